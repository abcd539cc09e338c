# What find_package(discretum) reads.
include(${CMAKE_CURRENT_LIST_DIR}/dependencies.cmake)
if(DISCRETUM_MISSING)
  set(discretum_FOUND FALSE)
  set(discretum_NOT_FOUND_MESSAGE "${DISCRETUM_MISSING}")
elseif(NOT TARGET discretum::discretum)
  include(${CMAKE_CURRENT_LIST_DIR}/discretumTargets.cmake)
  set_property(TARGET discretum::discretum APPEND PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${DISCRETUM_BOOST_DIR} ${DISCRETUM_XSIMD_DIR})
endif()
