// Loops that run on OpenMP's threads, if the program is built with it.
#pragma once

#include <cstddef>
#include <exception>
#ifdef _OPENMP
#include <omp.h>
#endif

namespace discretum::detail {

// Within a parallel region, as in a member of an ensemble, the threads are taken. omp_get_max_threads still gives their
// number there, and a lattice would make work space for each.
inline int most_threads() {
#ifdef _OPENMP
  return omp_in_parallel() != 0 ? 1 : omp_get_max_threads();
#else
  return 1;
#endif
}

// Calls body(index, thread) for each index below `count`, on at most so many threads, which take `chunk` indices at a
// time. Of several exceptions, that of the lowest index is thrown, so that it does not depend on the threads.
template <class Body>
void in_parallel(std::size_t count, [[maybe_unused]] int threads, [[maybe_unused]] std::size_t chunk, Body body) {
#ifdef _OPENMP
  if (threads > 1 && count > 1) {
    std::exception_ptr failure;
    std::size_t failed = count;
#pragma omp parallel for num_threads(threads) schedule(dynamic, chunk)
    for (std::size_t i = 0; i < count; ++i) {
      try {
        body(i, omp_get_thread_num());
      } catch (...) {
#pragma omp critical(discretum_failure)
        if (i < failed) {
          failed = i;
          failure = std::current_exception();
        }
      }
    }
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  for (std::size_t i = 0; i < count; ++i) body(i, 0);
}

}  // namespace discretum::detail
