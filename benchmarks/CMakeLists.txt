# One program for each file. All, and the peers inside them, get the same flags.
add_compile_options(-O3 -DNDEBUG)
include_directories(../tests ../dsl_examples)

file(GLOB benchmarks CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS benchmarks)
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} ${source})
  target_link_libraries(bench_${name} PRIVATE discretum::discretum)
endforeach()

set(folders "-I$<JOIN:$<TARGET_PROPERTY:bench_compile_time,INCLUDE_DIRECTORIES>, -I>")
target_compile_definitions(bench_compile_time PRIVATE
  "COMPILE_COMMAND=\"${CMAKE_CXX_COMPILER} -std=c++20 -O3 -march=${DISCRETUM_ARCH} ${folders} ${PROJECT_SOURCE_DIR}\"")
