# Each example checks its own result, so each is a test. They also put the library's templates through -Wconversion.
file(GLOB examples CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS examples)
  get_filename_component(name ${source} NAME_WE)
  discretum_program(example_${name} SOURCES ${source} OPTIONS -O2 -Wconversion)
endforeach()

if(TARGET example_robot_arm)
  target_link_libraries(example_robot_arm PRIVATE discretum::urdf)
endif()

foreach(name rate_constants swing_up wave_speed)
  if(TARGET example_${name})
    target_link_libraries(example_${name} PRIVATE discretum::optimise)
  endif()
endforeach()

# Without the precompiled header, which main.cpp must not need.
set(DISCRETUM_PRECOMPILED "")
discretum_program(example_two_files SOURCES two_files/main.cpp two_files/model.cpp OPTIONS -O1 -Wconversion)
