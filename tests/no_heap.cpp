// Counts allocations, so it is a program of its own.
#include <cstdlib>
#include <new>
#include "plane_chain.hpp"
#include "support/common.hpp"

namespace {
long allocations = 0;

template <class Work>
long allocations_in(Work work) {
  const long before = allocations;
  work();
  return allocations - before;
}
}  // namespace

void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
void* operator new(std::size_t size, std::align_val_t alignment) {
  ++allocations;
  const auto unit = static_cast<std::size_t>(alignment);
  if (void* memory = std::aligned_alloc(unit, (size / unit + 1) * unit)) return memory;
  throw std::bad_alloc();
}
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { std::free(memory); }
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

TEST_CASE_TEMPLATE("advance touches no heap", E, Verlet, Gauss<4>, Radau<3>) {
  const auto scheme = embed<E>(D(D(x)) == -k * sin(x));
  const auto ignore = observe([](const auto&) {});
  CHECK(allocations_in([&] { advance(scheme, Grid{0, 1, 100}, x = 1, D(x) = 0, k = 1, ignore); }) == 0);
  CHECK(allocations_in([&] { advance(scheme, Grid{0, 1, 10}, x = 1e-3, D(x) = 0, k = 1e4); }) == 0);
  CHECK(allocations_in([&] { solve(scheme, Grid{0, 1, 100}, x = 1, D(x) = 0, k = 1); }) > 0);
}

TEST_CASE("nor do a stepper, error control, events and callables") {
  const auto table = external([values = std::vector{1.0, 2.0}](double /*time*/) { return values[1]; });
  const auto scheme = embed<Radau<3>>(D(D(x)) == table(t) - k * x);
  CHECK(allocations_in([&] {
          auto s = stepper(scheme, 0.1, x = 1, D(x) = 0, k = 1);
          auto copy = s;
          copy.set(k = 2);
          copy.step();
          s = copy;
          advance(scheme, Adaptive{0.1, 10}, s.state(), on(falls(x - 1), D(x) = -D(x)), on(crosses(D(x))));
        }) == 0);
}

TEST_CASE("further implicit steps of a lattice or a tree allocate nothing") {
  constexpr auto u = field<"u">;
  const auto check = [&](const auto& scheme, const auto& sites) {
    const auto over = [&](const auto& span) {
      return allocations_in([&] { advance(scheme, span, sites, u = 0.5, D(u) = 0); });
    };
    over(Grid{0, 1, 20});
    CHECK(over(Grid{0, 4, 80}) == over(Grid{0, 1, 20}));
    CHECK(over(Adaptive{0, 16}) == over(Adaptive{0, 4}));
  };
  check(embed<Gauss<2>>(integral(sum(square(D(u)) / 2 - square(shift<1>(u) - u) / 2))), Fixed{20});
  check(embed<Gauss<2>>(integral(plane_chain::of_field(u))), Chain{3});
}
