# Each `#ifdef NAME  // words | symbol` block of cases.cpp is a program that must fail to compile.
if(DISCRETUM_ONLY AND NOT compile_errors MATCHES "${DISCRETUM_ONLY}")
  return()
endif()

set(cases ${CMAKE_CURRENT_LIST_DIR}/cases.cpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${cases})
discretum_program(compile_errors SOURCES ${cases})  # with no block chosen, it must compile

set(folders "$<TARGET_PROPERTY:compile_errors,INCLUDE_DIRECTORIES>")
file(STRINGS ${cases} blocks REGEX "^#ifdef ")
foreach(block IN LISTS blocks)
  string(REGEX MATCH "^#ifdef ([A-Z_]+) +// ([^|]*[^| ]) *\\|? *(.*)$" matched "${block}")
  set(options "")
  if(DISCRETUM_PRECOMPILED AND NOT CMAKE_MATCH_1 STREQUAL FAST_MATH)  # which must come before the header
    set(options $<TARGET_PROPERTY:compile_errors,COMPILE_OPTIONS>)
  endif()
  add_test(NAME refuses_${CMAKE_MATCH_1}
           COMMAND ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER} "-DFOLDERS=${folders}" -DSOURCE=${cases}
                   -DCASE=${CMAKE_MATCH_1} "-DWORDS=${CMAKE_MATCH_2}" "-DSYMBOL=${CMAKE_MATCH_3}"
                   "-DOPTIONS=${options}" -P ${CMAKE_CURRENT_LIST_DIR}/expect.cmake)
endforeach()

if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  add_test(NAME refuses_unsafe_math
           COMMAND ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER} "-DFOLDERS=${folders}" -DSOURCE=${cases} -DCASE=NO_BLOCK
                   "-DWORDS=build without -funsafe" -DOPTIONS=-funsafe-math-optimizations -P ${CMAKE_CURRENT_LIST_DIR}/expect.cmake)
endif()
