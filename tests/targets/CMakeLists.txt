# One program from source files that are built with different -march, linked in both orders.
if(DISCRETUM_ONLY AND NOT test_targets MATCHES "${DISCRETUM_ONLY}")
  return()
endif()

set_property(DIRECTORY PROPERTY COMPILE_OPTIONS -Wall -Wextra)
foreach(part main plain_part native_part)
  string(REGEX REPLACE ".*_" "" source ${part})
  add_library(targets_${part} OBJECT ${source}.cpp)
  target_compile_definitions(targets_${part} PRIVATE PART=${part})
  target_link_libraries(targets_${part} PRIVATE discretum::discretum Eigen3::Eigen)
endforeach()
target_compile_options(targets_native_part PRIVATE -march=native)

foreach(order "plain;native" "native;plain")
  list(GET order 0 first)
  list(GET order 1 second)
  add_executable(test_targets_${first} $<TARGET_OBJECTS:targets_${first}_part> $<TARGET_OBJECTS:targets_${second}_part>
                                       $<TARGET_OBJECTS:targets_main>)
  set_target_properties(test_targets_${first} PROPERTIES LINKER_LANGUAGE CXX)
  add_test(NAME test_targets_${first} COMMAND test_targets_${first})
endforeach()
