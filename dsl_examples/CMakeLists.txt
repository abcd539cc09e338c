# Each example checks its own result, so each is a test. They also put the library's templates through -Wconversion.
file(GLOB examples CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS examples)
  get_filename_component(name ${source} NAME_WE)
  discretum_program(example_${name} SOURCES ${source} OPTIONS -O2 -Wconversion)
endforeach()
