// The rows and the columns of docs/combinations.md. Each model has an amplitude that goes as cos(sqrt(k) t).
#pragma once

#include <array>
#include <discretum/multibody.hpp>

namespace cells {
using namespace discretum;

inline constexpr auto x = var<"x">;
inline constexpr auto q = var<"q", 2>;
inline constexpr auto u = field<"u">;
inline constexpr auto k = param<"k">;

struct OfFixedSize {
  static constexpr auto amplitude = x;
  static auto started(auto call) { return call(x = 1.0, D(x) = 0.0); }
  static auto held(auto call, double last) { return call(x = between(1.0, last)); }
};

struct equations : OfFixedSize {
  template <class E>
  static auto scheme() {
    return embed<E>(D(D(x)) == -k * x);
  }
};

// It holds a total derivative, which changes no motion but makes the momentum read the position.
struct action : OfFixedSize {
  template <class E>
  static auto scheme() {
    if constexpr (std::same_as<E, Gauss<2>>)
      return embed<E>(integral(square(D(x)) - k * x * x + x * D(x)));
    else
      return embed<E>(integral(square(D(x)) - k * x * x));
  }
};

struct constrained_action {
  static constexpr auto amplitude = q[1_c];
  static auto started(auto call) { return call(q = 1.0, D(q) = 0.0); }
  static auto held(auto call, double last) { return call(q = between(1.0, last)); }

  template <class E>
  static auto scheme() {
    return embed<E>(integral(dot(D(q), D(q)) - 2 * k * square(q[0_c])), constraint(q[0_c] == q[1_c]));
  }
};

// It turns about z, and its angle from the start is the amplitude less 1.
struct rigid_body {
  static constexpr auto R = orientation<"R">;
  static constexpr auto amplitude = 1 + atan2(R[1_c][0_c], R[0_c][0_c]);
  static auto started(auto call) { return call(R = quaternion(1, 0, 0, 0), angular_velocity(R) = 0.0); }
  static auto held(auto call, double last) {
    return call(angular_velocity(R) = between(1.0, last), R = quaternion(1, 0, 0, 0));
  }

  template <class E>
  static auto scheme() {
    return embed<E>(integral(dot(angular_velocity(R), angular_velocity(R)) - k * square(amplitude)));
  }
};

// The momentum of x is sinh(y).
struct first_order_action {
  static constexpr auto y = var<"y">;
  static constexpr auto amplitude = x;
  static auto started(auto call) { return call(x = 1.0, y = 0.0); }
  static auto held(auto call, double last) { return call(x = between(1.0, last), y = 0.0); }

  template <class E>
  static auto scheme() {
    return embed<E>(integral(2 * sinh(y) * D(x) - square(sinh(y)) - k * x * x));
  }
};

// Four sites that swing against each other.
struct OfSites {
  static constexpr auto amplitude = sqrt(sum(u * u) / 4);
  static auto started(auto call) { return call(Periodic{4}, u = {1.0, -1.0, 1.0, -1.0}, D(u) = 0.0); }
  static auto held(auto call, double last) { return call(Periodic{4}, u = between(1.0, last)); }
};

struct lattice_equations : OfSites {
  template <class E>
  static auto scheme() {
    return embed<E>(D(D(u)) == k / 4 * (shift<1>(u) - 2 * u + shift<-1>(u)));
  }
};

struct lattice_action : OfSites {
  template <class E>
  static auto scheme() {
    return embed<E>(integral(sum(square(D(u)) - k / 4 * square(shift<1>(u) - u))));
  }
};

// Two links, whose running sums swing like the sites above.
struct tree_action {
  static constexpr auto amplitude = sum(u);
  static auto started(auto call) { return call(Chain{2}, u = {-1.0, 2.0}, D(u) = 0.0); }
  static auto held(auto call, double last) { return call(Chain{2}, u = between(1.0, last)); }

  template <class E>
  static auto scheme() {
    return embed<E>(integral(sum(square(D(running_sum(u))) - k * square(running_sum(u)))));
  }
};

// A method of order 2 errs by less than `allowed` on this grid.
inline constexpr Grid grid{0.0, 1.0, 200};
inline constexpr double allowed = 2e-5;
inline constexpr double w = 1.2;
inline constexpr std::array stiffness{1.0, w* w, 2.0};

// `run` makes the call, and `error` sets its result against the solution.
template <class M, class E>
struct OnGrid {
  static auto run() {
    return M::started([](auto... start) { return solve(M::template scheme<E>(), grid, k = w * w, start...); });
  }
  static double error() { return run().at(0.777)[M::amplitude] - std::cos(0.777 * w); }
};

template <class M, class E>
struct UnderControl {
  static auto run() {
    return M::started(
        [](auto... start) { return advance(M::template scheme<E>(), Adaptive{0.0, 1.0}, k = w * w, start...); });
  }
  static double error() { return run()[M::amplitude] - std::cos(w); }
};

template <class M, class E>
struct WithEvent {
  static auto run() {
    return M::started([](auto... start) {
      return advance(M::template scheme<E>(), grid, k = w * w, on(falls(M::amplitude - 0.5), stop), start...);
    });
  }
  static double error() { return run().time() - std::acos(0.5) / w; }
};

template <class M, class E>
struct ByStepper {
  static auto run() {
    return M::started([](auto... start) { return stepper(M::template scheme<E>(), grid.step(), k = w * w, start...); });
  }
  static double error() {
    auto loop = run();
    for (int i = 0; i < grid.intervals(); ++i) loop.step();
    return loop.state()[M::amplitude] - std::cos(w);
  }
};

template <class M, class E>
struct Varied {
  static auto run() {
    return M::started([](auto... start) {
      return sensitivity(M::template scheme<E>(), grid, with_respect_to(k), k = w * w, start...);
    });
  }
  static double error() { return run()(M::amplitude, k) + std::sin(w) / (2 * w); }
};

template <class M, class E>
struct Many {
  static auto run() {
    return M::started(
        [](auto... start) { return advance_ensemble(M::template scheme<E>(), grid, k = each(stiffness), start...); });
  }
  static double error() { return run()[1][M::amplitude] - std::cos(w); }
};

template <class M, class E>
struct ManyVaried {
  static auto run() {
    return M::started([](auto... start) {
      return sensitivity(M::template scheme<E>(), grid, with_respect_to(k), k = each(stiffness), start...);
    });
  }
  static double error() { return run()[1](M::amplitude, k) + std::sin(w) / (2 * w); }
};

template <class M, class E>
struct Held {
  static auto run() {
    return M::held([](auto... ends) { return solve(M::template scheme<E>(), grid, k = w * w, ends...); }, std::cos(w));
  }
  static double error() { return run()[100][M::amplitude] - std::cos(w / 2); }
};

}  // namespace cells
