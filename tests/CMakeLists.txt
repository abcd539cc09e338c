find_package(doctest CONFIG REQUIRED)

# Most tests make dozens of schemes and take few steps, so they are not optimised.
set(DISCRETUM_OPTIMISE -O2 CACHE STRING "The flag for the tests named lanes*, of what the optimiser does to the kernels")
set(DISCRETUM_LONG -O1 CACHE STRING "The flag for those named long_* and large_*, which need some speed")
set(DISCRETUM_OTHERS -O0 CACHE STRING "The flag for the other tests")

add_library(test_main OBJECT support/main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest)
target_include_directories(test_main PUBLIC . ../dsl_examples)

file(GLOB tests CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS tests)
  get_filename_component(name ${source} NAME_WE)
  set(level ${DISCRETUM_OTHERS})
  if(name MATCHES "^lanes")
    set(level ${DISCRETUM_OPTIMISE})
  elseif(name MATCHES "^(long|large)_")
    set(level ${DISCRETUM_LONG})
  endif()
  discretum_program(test_${name} SOURCES ${source} OPTIONS ${level} LIBRARIES test_main)
endforeach()

find_package(Eigen3 CONFIG REQUIRED)
find_package(Threads REQUIRED)
target_link_libraries(test_main PUBLIC Eigen3::Eigen Threads::Threads)
if(TARGET test_ensembles OR TARGET test_large_lattices)
  find_package(OpenMP REQUIRED)
  foreach(threaded test_ensembles test_large_lattices)
    if(TARGET ${threaded})
      target_link_libraries(${threaded} PRIVATE OpenMP::OpenMP_CXX)
    endif()
  endforeach()
endif()

foreach(name test_long_robots test_floating_robots test_long_optimal_robots test_optima test_hard_optima)
  if(TARGET ${name})
    target_link_libraries(${name} PRIVATE discretum::urdf discretum::optimise)
  endif()
endforeach()

if(TARGET test_long_robots)
  target_link_libraries(test_long_robots PRIVATE console_bridge)
endif()

# Models of all layouts, and the laws that hold for all of them.
set(DISCRETUM_ZOO "*" CACHE STRING "The files of tests/zoo/models that test_zoo takes, as a list of patterns")
list(TRANSFORM DISCRETUM_ZOO REPLACE "^.+$" "zoo/models/\\0.cpp" OUTPUT_VARIABLE groups)
file(GLOB zoo CONFIGURE_DEPENDS zoo/*.cpp ${groups})
discretum_program(test_zoo SOURCES ${zoo} OPTIONS ${DISCRETUM_OTHERS} LIBRARIES test_main discretum::urdf)

# Programs that were written against a release. They are never edited, which scripts/lint checks.
file(GLOB released CONFIGURE_DEPENDS released/*.cpp)
foreach(source IN LISTS released)
  get_filename_component(name ${source} NAME_WE)
  discretum_program(released_${name} SOURCES ${source} OPTIONS ${DISCRETUM_OTHERS} LIBRARIES Eigen3::Eigen)
endforeach()

add_subdirectory(mpi)
add_subdirectory(targets)
include(compile_errors/register.cmake)
include(combinations/register.cmake)
include(support/manual.cmake)
