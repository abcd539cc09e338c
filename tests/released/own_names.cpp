// A program with names of its own that a library of this kind might want, called on the library's objects.
#include <discretum/discretum.hpp>
#include <discretum/io.hpp>
#include <discretum/sparse.hpp>
using namespace discretum;

struct Chain {};
struct Box {};
struct Tree {};
struct Network {};
struct Switch {};
struct Tableau {};
struct AnyScheme {};
struct Band {};
namespace memory {}
namespace unicode {}
constexpr int floating = 1, duration = 2, gpu = 3;

// Each takes anything, so a rival that argument-dependent lookup finds either wins or makes the call ambiguous.
#define OWN(name)                                   \
  template <class... Arguments>                     \
  constexpr Chain name(const Arguments&... /*x*/) { \
    return {};                                      \
  }

OWN(gradient)
OWN(parent)
OWN(table)
OWN(spline)
OWN(minimise)
OWN(linearise)
OWN(rotation)
OWN(inverse)
OWN(trace)
OWN(held)
OWN(of)
OWN(split)
OWN(within)
OWN(lock)

template <class... Objects>
bool are_own(const Objects&... objects) {
  const std::array all{gradient(objects...), parent(objects...),    table(objects...),    spline(objects...),
                       minimise(objects...), linearise(objects...), rotation(objects...), inverse(objects...),
                       trace(objects...),    held(objects...),      of(objects...),       split(objects...),
                       within(objects...),   lock(objects...)};
  return std::same_as<typename decltype(all)::value_type, Chain>;
}

int main() {
  constexpr auto x = var<"x">;
  constexpr auto u = field<"u">;
  const auto scheme = embed<Dopri5>(D(x) == -sign(x) * x);
  const Grid grid{0.0, 1.0, 10};
  const auto path = solve(scheme, grid, x = 1.0);
  const auto lattice = advance(embed<RK4>(D(u) == -u), grid, Periodic{3}, u = 1.0);
  [[maybe_unused]] const std::tuple<Chain, Box, Tree, Network, Switch, Tableau, AnyScheme, Band> own;
  const bool right = are_own(x) && are_own(sin(x), x) && are_own(scheme) && are_own(path) && are_own(path.back()) &&
                     are_own(lattice) && are_own(u, 1.0, 2.0) && are_own(scheme, grid, x = 1.0) &&
                     are_own(scheme, path.back(), with_respect_to(x)) && floating + duration == gpu;
  return right ? 0 : 1;
}
