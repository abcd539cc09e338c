// A member and a plan of each kind that travels to a GPU. Nothing here runs: compare_layouts.py finds how each pass of
// nvcc lays them out.
#include <discretum/cuda.hpp>
using namespace discretum;

// The offset of the value is its alignment.
template <class T>
struct Aligned {
  char before;
  T value;
};

template <class Member>
struct Cargo {
  Aligned<Member> member;
  Aligned<typename Member::Plan> plan;
};

template <class S, template <class> class Span>
struct InBothTypes {
  Cargo<detail::Voyager<std::remove_const_t<S>, float, Span<float>>> in_float;
  Cargo<detail::Voyager<std::remove_const_t<S>, double, Span<double>>> in_double;
};

template <class S>
struct OnBothSpans {
  InBothTypes<S, Grid> on_grid;
  InBothTypes<S, Adaptive> adaptive;
};

constexpr auto x = var<"x">;
constexpr auto y = var<"y">;
constexpr auto k = param<"k">;
constexpr auto spring = integral(square(D(x)) / 2 - square(k * x) / 2);

// An empty member is where the passes are likeliest to differ, so some models have no constant.
constexpr auto bare = embed<Euler>(D(x) == -x);
constexpr auto decay = embed<Euler>(D(x) == -k * x);
constexpr auto tableau = embed<Dop853>(D(x) == k * y * cos(t), D(y) == -x);
constexpr auto splitting = embed<Composed<Verlet, 4>>(spring);
constexpr auto constant_mass = embed<Gauss<3>>(integral(square(D(x)) + cos(x)));
constexpr auto varying_mass = embed<Gauss<3>>(integral(square(D(x)) / (1 + x * x)));
constexpr auto equations = embed<Lobatto<3>>(D(x) == y, D(y) == -k * sin(x));
constexpr auto stiff = embed<Radau<3>>(D(x) == -1e4 * (x - k * y), D(y) == -x * y);

struct Travelling {
  InBothTypes<decltype(bare), Grid> without_constants;
  InBothTypes<decltype(decay), Grid> euler;
  OnBothSpans<decltype(tableau)> runge_kutta;
  InBothTypes<decltype(splitting), Grid> verlet;
  OnBothSpans<decltype(constant_mass)> gauss;
  OnBothSpans<decltype(varying_mass)> gauss_with_momenta;
  OnBothSpans<decltype(equations)> lobatto;
  OnBothSpans<decltype(stiff)> radau;
  Aligned<detail::launching::Outline> outline;
};

// The comparison must find this difference, which changes no size.
struct Swapped {
#ifdef __CUDA_ARCH__
  int first, second;
#else
  int second, first;
#endif
};

struct Described {
  Travelling travelling;
  Swapped swapped;
};

// A use puts the type among the debugging information.
void on_host(Described* all) { all->swapped.first = 0; }
int main() {}
