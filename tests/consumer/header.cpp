// A program on the header of one component, which calls its library; or else on all headers that need none.
#if defined(WITH_sparse)
#include <discretum/sparse.hpp>
int main() { return Eigen::SparseMatrix<double>(2, 2).nonZeros() == 0 ? 0 : 1; }

#elif defined(WITH_urdf)
#include <discretum/urdf.hpp>
int main() { return discretum::read_urdf("crane.urdf").size() == 3 ? 0 : 1; }

#elif defined(WITH_optimise)
#include <discretum/optimise.hpp>
int main() { return Ipopt::IsValid(Ipopt::SmartPtr<Ipopt::IpoptApplication>(IpoptApplicationFactory())) ? 0 : 1; }

#elif defined(WITH_mpi) || defined(WITH_distributed)
#ifdef WITH_mpi
#include <discretum/mpi.hpp>
#else
#include <discretum/distributed.hpp>
#endif
int main() {
  try {
    static_cast<void>(discretum::over(MPI_COMM_WORLD));
  } catch (const discretum::InputError&) {
    return 0;  // MPI has said that it is not started
  }
  return 1;
}

#elif defined(WITH_cuda)
#include <discretum/cuda.hpp>
int main() {
  int version = 0;
  return cudaRuntimeGetVersion(&version) == cudaSuccess && version > 0 ? 0 : 1;
}

#else
#include <discretum/boundary.hpp>
#include <discretum/complex.hpp>
#include <discretum/extend.hpp>
#include <discretum/gradient.hpp>
#include <discretum/io.hpp>
#include <discretum/multibody.hpp>
#include <discretum/neighbours.hpp>
int main() { return discretum::to_string(sinc(discretum::var<"x">)) == "sinc(x)" ? 0 : 1; }
#endif
