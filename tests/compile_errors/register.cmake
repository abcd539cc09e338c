# A test that `source` fails to compile once the macro `case` is defined. See expect.cmake.
function(refusal name source case words symbol options)
  add_test(NAME ${name}
           COMMAND ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER} -DSOURCE=${source} -DCASE=${case}
                   "-DFOLDERS=$<TARGET_PROPERTY:compile_errors,INCLUDE_DIRECTORIES>" "-DWORDS=${words}" "-DSYMBOL=${symbol}"
                   "-DOPTIONS=${options}" -P ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/expect.cmake)
endfunction()

# Each `#ifdef NAME  // words | symbol` block of cases.cpp is a program that must fail to compile.
if(DISCRETUM_ONLY AND NOT compile_errors MATCHES "${DISCRETUM_ONLY}")
  return()
endif()

set(cases ${CMAKE_CURRENT_LIST_DIR}/cases.cpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${cases})
# With no block chosen, it must compile.
discretum_program(compile_errors SOURCES ${cases} LIBRARIES Eigen3::Eigen)

file(STRINGS ${cases} blocks REGEX "^#ifdef ")
foreach(block IN LISTS blocks)
  string(REGEX MATCH "^#ifdef ([A-Z_]+) +// ([^|]*[^| ]) *\\|? *(.*)$" matched "${block}")
  set(options "")
  if(DISCRETUM_PRECOMPILED AND NOT CMAKE_MATCH_1 STREQUAL FAST_MATH)  # which must come before the header
    set(options $<TARGET_PROPERTY:compile_errors,COMPILE_OPTIONS>)
  endif()
  discretum_is_chosen(chosen refuses_${CMAKE_MATCH_1})
  if(chosen)
    refusal(refuses_${CMAKE_MATCH_1} ${cases} ${CMAKE_MATCH_1} "${CMAKE_MATCH_2}" "${CMAKE_MATCH_3}" "${options}")
  endif()
endforeach()

if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  refusal(refuses_unsafe_math ${cases} NO_BLOCK "build without -funsafe" "" -funsafe-math-optimizations)
  # The guard needs no header of the system, so it can be tried for other processors.
  foreach(processor aarch64 riscv64)
    refusal(refuses_unsafe_math_on_${processor} ${CMAKE_CURRENT_LIST_DIR}/other_processor.cpp NO_BLOCK "build without -funsafe" ""
            "--target=${processor}-linux-gnu;-funsafe-math-optimizations")
  endforeach()
endif()
