# Compiles one case. Its only error must be ours and hold WORDS, the output must name SYMBOL, and fit in 40 lines
# and 100 kB.
list(TRANSFORM FOLDERS PREPEND -I)
execute_process(COMMAND ${COMPILER} -std=c++20 -fsyntax-only -w ${OPTIONS} ${FOLDERS} -D${CASE} ${SOURCE}
                RESULT_VARIABLE status ERROR_VARIABLE output)
string(REGEX MATCH "error: [^\n]*" first "${output}")
string(FIND "${first}" "${WORDS}" words_at)
string(REGEX REPLACE "[^\n]" "" newlines "${output}")
string(LENGTH "${newlines}" lines)
string(LENGTH "${output}" letters)
string(REGEX MATCHALL "[0-9]: error: " errors "${output}")
list(LENGTH errors count)

if(status EQUAL 0)
  message(FATAL_ERROR "it compiled")
elseif(NOT first MATCHES "discretum: " OR words_at LESS 0)
  message(FATAL_ERROR "the first error does not say '${WORDS}':\n${first}")
elseif(SYMBOL AND NOT output MATCHES "Culprit[^\n]*\"${SYMBOL}(\"|\\\\0)")
  message(FATAL_ERROR "the error does not name '${SYMBOL}':\n${output}")
elseif(lines GREATER 40 OR letters GREATER 100000 OR count GREATER 1)
  message(FATAL_ERROR "there are ${count} errors, in ${lines} lines:\n${output}")
endif()
