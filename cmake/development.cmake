# Settings for the project's own programs. None of them reaches a user of discretum::discretum.
set(DISCRETUM_ARCH native CACHE STRING "The -march of the project's own programs; empty for the compiler's default")
set(DISCRETUM_ONLY "" CACHE STRING "A regular expression for the tests and examples to build; empty for all")

# These take longest to compile. They are built by the preset `thorough`, or if DISCRETUM_ONLY names them.
set(DISCRETUM_SLOW "^(test_(large_.*|wide_mechanisms|moving_walls|multiprecision|drivers|lattices|three_forms|properties|functions|gradients_.*|long_(.*tolerances|robots|test_set|gradients|optimal_robots|rigid_bodies|exponents)|orientation.*|floating_robots|split|fleets|neighbours|gradients|trees|implicit_lattices|random_runs|steady_states|optima|boundary_conditions|sliding|crowded_events)|example_(melting|power_grid|robot_arm|swing_up|wave_speed|rolling_disc|guiding_centre))$")
option(DISCRETUM_THOROUGH "Build the slow tests in place of the others" OFF)
if(DISCRETUM_THOROUGH)
  set(DISCRETUM_ONLY "${DISCRETUM_SLOW}")
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall -Wextra)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # g++ collects no garbage below 1 GB, which saves a sixth of its time.
  add_compile_options(--param=ggc-min-heapsize=1048576)
endif()
if(DISCRETUM_ARCH)
  add_compile_options(-march=${DISCRETUM_ARCH})
endif()

if(DISCRETUM_TESTS AND (DISCRETUM_THOROUGH OR NOT DISCRETUM_ONLY) AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  include(${CMAKE_CURRENT_LIST_DIR}/precompiled.cmake)
endif()

# Sets `result` to whether this build has the program.
function(discretum_is_chosen result name)
  if((DISCRETUM_ONLY AND NOT name MATCHES "${DISCRETUM_ONLY}") OR (NOT DISCRETUM_ONLY AND name MATCHES "${DISCRETUM_SLOW}"))
    set(${result} OFF PARENT_SCOPE)
  else()
    set(${result} ON PARENT_SCOPE)
  endif()
endfunction()

# A program that is also a test, if it is chosen.
function(discretum_program name)
  cmake_parse_arguments(PARSE_ARGV 1 ARG "" "" "SOURCES;OPTIONS;LIBRARIES")
  discretum_is_chosen(chosen ${name})
  if(NOT chosen)
    return()
  endif()
  add_executable(${name} ${ARG_SOURCES})
  target_compile_options(${name} PRIVATE ${ARG_OPTIONS})
  target_link_libraries(${name} PRIVATE discretum::discretum ${ARG_LIBRARIES})
  if(DISCRETUM_PRECOMPILED)
    add_dependencies(${name} precompiled)
    set_source_files_properties(${ARG_SOURCES} PROPERTIES OBJECT_DEPENDS "${DISCRETUM_PRECOMPILED_FILES}")
    target_compile_options(${name} PRIVATE ${DISCRETUM_PRECOMPILED})
  endif()
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300)
endfunction()

# Open MPI on this machine alone: through shared memory and the loopback interface, for any user and number of ranks.
set(DISCRETUM_LOCAL_MPI OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_oob_tcp_if_include=lo
    OMPI_MCA_plm=isolated)
