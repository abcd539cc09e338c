cmake_minimum_required(VERSION 3.21)
project(discretum VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Equations of motion as written on paper, compiled to fused loops")

option(DISCRETUM_TESTS "Build the tests and the examples" ${PROJECT_IS_TOP_LEVEL})
option(DISCRETUM_INSTALL "Add the rules for cmake --install and CPack" ${PROJECT_IS_TOP_LEVEL})
option(DISCRETUM_BENCHMARKS "Build the benchmarks" OFF)

include(cmake/dependencies.cmake)
if(DISCRETUM_MISSING)
  message(FATAL_ERROR " ${DISCRETUM_MISSING}")
endif()

add_library(discretum INTERFACE)
add_library(discretum::discretum ALIAS discretum)
target_include_directories(discretum INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(discretum INTERFACE cxx_std_20)
target_include_directories(discretum SYSTEM INTERFACE $<BUILD_INTERFACE:${DISCRETUM_BOOST_DIR}>
                           $<BUILD_INTERFACE:${DISCRETUM_XSIMD_DIR}>)

include(cmake/components.cmake)

if(DISCRETUM_INSTALL)
  include(cmake/package.cmake)
endif()
if(DISCRETUM_TESTS OR DISCRETUM_BENCHMARKS)
  include(cmake/development.cmake)
endif()
if(DISCRETUM_TESTS)
  enable_testing()
  add_subdirectory(dsl_examples)
  add_subdirectory(tests)
endif()
if(DISCRETUM_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
