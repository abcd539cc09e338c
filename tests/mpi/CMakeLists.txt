# Real ranks on this machine, even if it has fewer cores, or the tests run as root.
if(DISCRETUM_ONLY AND NOT test_ranks MATCHES "${DISCRETUM_ONLY}")
  return()
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
add_executable(test_ranks ranks.cpp)
target_include_directories(test_ranks PRIVATE ..)
target_link_libraries(test_ranks PRIVATE discretum::discretum doctest::doctest MPI::MPI_CXX)

foreach(ranks 1 2 3)
  add_test(NAME test_ranks_${ranks} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:test_ranks>)
  set_tests_properties(test_ranks_${ranks} PROPERTIES TIMEOUT 120 ENVIRONMENT "${DISCRETUM_LOCAL_MPI}")
endforeach()
