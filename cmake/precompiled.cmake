# Precompiles discretum.hpp for the project's own programs, which saves a fifth of their build. g++ takes the variant
# in the .gch folder whose flags fit, or else the header itself. CMake's own way would hide the library's warnings.
set(stub ${PROJECT_BINARY_DIR}/precompiled.cpp)
set(folder ${stub}.gch)
set(DISCRETUM_PRECOMPILED -include${stub})
file(CONFIGURE OUTPUT ${stub} CONTENT "#include <discretum/discretum.hpp>\n")
file(MAKE_DIRECTORY ${folder})

# A precompiled header forgets the pragmas with which numeric/simd.hpp hides the false warnings of g++ 12 about its own
# AVX-512 intrinsics.
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -march=${DISCRETUM_ARCH} -dM -E -xc++ /dev/null
                OUTPUT_VARIABLE macros ERROR_QUIET)
if(macros MATCHES __AVX512F__)
  list(APPEND DISCRETUM_PRECOMPILED -Wno-uninitialized -Wno-maybe-uninitialized)
endif()

foreach(level O0 O2)
  add_library(precompiled_${level} OBJECT ${stub})
  target_compile_options(precompiled_${level} PRIVATE -${level} -xc++-header)
  target_link_libraries(precompiled_${level} PRIVATE discretum::discretum)
  add_custom_command(OUTPUT ${folder}/${level} DEPENDS precompiled_${level} $<TARGET_OBJECTS:precompiled_${level}>
                     COMMAND ${CMAKE_COMMAND} -E copy $<TARGET_OBJECTS:precompiled_${level}> ${folder}/${level})
  list(APPEND DISCRETUM_PRECOMPILED_FILES ${folder}/${level})
endforeach()
add_custom_target(precompiled DEPENDS ${DISCRETUM_PRECOMPILED_FILES})
