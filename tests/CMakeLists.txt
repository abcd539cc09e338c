find_package(doctest CONFIG REQUIRED)

# Most tests make dozens of schemes and take few steps, so they are not optimised. Those named here need the speed,
# or test what the optimiser does to the kernels.
set(optimised "^(lanes|long_|large_)")
set(DISCRETUM_OPTIMISE -O2 CACHE STRING "The flag for those tests that are optimised")
set(DISCRETUM_OTHERS -O0 CACHE STRING "The flag for the other tests")

add_library(test_main OBJECT support/main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest)
target_include_directories(test_main PUBLIC . ../dsl_examples)

file(GLOB tests CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS tests)
  get_filename_component(name ${source} NAME_WE)
  set(level ${DISCRETUM_OTHERS})
  if(name MATCHES "${optimised}")
    set(level ${DISCRETUM_OPTIMISE})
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

# Programs that were written against a release. They are never edited, which scripts/lint checks.
file(GLOB released CONFIGURE_DEPENDS released/*.cpp)
foreach(source IN LISTS released)
  get_filename_component(name ${source} NAME_WE)
  discretum_program(released_${name} SOURCES ${source} OPTIONS ${DISCRETUM_OTHERS} LIBRARIES Eigen3::Eigen)
endforeach()

add_subdirectory(mpi)
add_subdirectory(targets)
include(compile_errors/register.cmake)
include(support/manual.cmake)
