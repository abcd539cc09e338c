// The kernel that each model of the benchmarks gets, and a bound on its work. A slow path gives the same results, so
// only this keeps the speed.
#include "support/lattice.hpp"
#include "support/solar_system.hpp"
#include "support/stiff.hpp"

namespace {

template <class S>
using OnGrid = detail::KernelOf<std::remove_const_t<S>, double>;

template <class S>
using ModelOf = typename std::remove_const_t<S>::Model;

template <class Kernel, template <class...> class Template>
constexpr bool is_a = false;

template <template <class...> class Template, class... Arguments>
constexpr bool is_a<Template<Arguments...>, Template> = true;

template <class S, template <class...> class Form>
constexpr bool iterates_as =
    std::same_as<OnGrid<S>, detail::ImplicitKernel<Form<detail::ArraySpace<ModelOf<S>, double>>, typename S::Tag>>;

// A model with no switch is stepped with no search.
template <class S>
constexpr bool is_searched =
    is_a<typename detail::SpanTraits<Adaptive<double>>::Loop<std::remove_const_t<S>, double>, detail::SwitchingDriver>;

constexpr int widest = detail::width_of<detail::PackFor<double, 64>>;

template <class Source>
constexpr auto shuffles_in =
    std::ranges::count(detail::Compiled<Source>::program.code, detail::Op::shuffle, &detail::Instruction::op);

// Newton never steps in, and a step takes no more than so many passes over its stages.
void check_work(const Statistics& work, int stages, double most_passes) {
  CHECK(work.jacobians == 0);
  CHECK_LE(static_cast<double>(work.evaluations) / stages / static_cast<double>(work.steps + work.rejected),
           most_passes);
}

}  // namespace

TEST_CASE("the outer solar system") {
  const auto gauss = embed<Gauss<8>>(solar::action);
  static_assert(iterates_as<decltype(gauss), detail::SecondOrderForm> && !is_searched<decltype(gauss)>);
  static_assert(widest < 4 || std::derived_from<OnGrid<decltype(embed<Verlet>(solar::action))>,
                                                detail::PackedPhases<ModelOf<decltype(gauss)>, double>>);
  // Three axes, each with two ends of two packs of pairs and five terms of each body. No other lane moves.
  static_assert(widest < 8 || shuffles_in<detail::PackedSource<ModelOf<decltype(gauss)>, 8>> <= 3L * (4 + 5));
  const auto work = [&](const auto& span) {
    return solve(gauss, span, solar::q = sky::positions, D(solar::q) = sky::velocities, solar::m = sky::masses,
                 solar::G = sky::gravity)
        .statistics();
  };
  check_work(work(Grid{0.0, 200'000.0, 250}), 8, 10);
  const Statistics adaptive = work(Adaptive{0.0, 200'000.0, {1e-12, 1e-12}});
  check_work(adaptive, 8, 9);
  CHECK_LT(adaptive.steps + adaptive.rejected, 425);
}

TEST_CASE("the double pendulum") {
  const auto scheme = embed<Gauss<8>>(
      integral(square(D(x)) + square(D(y)) / 2 + D(x) * D(y) * cos(x - y) + 2 * g * cos(x) + g * cos(y)));
  static_assert(iterates_as<decltype(scheme), detail::CanonicalForm> && !is_searched<decltype(scheme)>);
  const auto work = [&](const auto& span) {
    return solve(scheme, span, x = 1, y = 0.5, D(x) = 0, D(y) = 0, g = 9.81).statistics();
  };
  check_work(work(Grid{0, 10, 60}), 8, 13);
  const Statistics adaptive = work(Adaptive{0, 10, {1e-9, 1e-9}});
  check_work(adaptive, 8, 10);
  CHECK_LT(adaptive.steps + adaptive.rejected, 125);
}

TEST_CASE("the swinging spring, and Hénon and Heiles's star") {
  constexpr auto q = var<"q", 3>;
  const auto spring = embed<Gauss<8>>(integral(dot(D(q), D(q)) / 2 - k / 2 * square(norm(q) - 1) - 10 * q[2_c]));
  const auto star =
      embed<Gauss<8>>(integral((square(D(x)) + square(D(y)) - x * x - y * y) / 2 - x * x * y + pow<3>(y) / 3));
  static_assert(iterates_as<decltype(spring), detail::SecondOrderForm> &&
                iterates_as<decltype(star), detail::SecondOrderForm>);
  check_work(solve(spring, Grid{0, 50, 200}, q = {0.1, 0.0, -1.5}, D(q) = {0.0, 0.1, 0.0}, k = 30).statistics(), 8, 9);
  check_work(solve(star, Grid{0, 200, 200}, x = 0, y = 0.1, D(x) = 0.35, D(y) = 0.1).statistics(), 8, 9);
}

// The last bit of a large angle moves the force by far more than its own rounding.
TEST_CASE("rounds on the noise do not add up from step to step") {
  const auto rotor = embed<Gauss<8>>(integral(square(D(x)) / 2 + cos(x)));
  check_work(solve(rotor, Grid{0, 100, 1000}, x = 1e4, D(x) = 3).statistics(), 8, 5);
}

TEST_CASE("the rounds that a close encounter needs are dropped again") {
  const auto kepler = embed<Gauss<8>>(integral((square(D(x)) + square(D(y))) / 2 + 1 / norm(vec(x, y))));
  const auto orbits = solve(kepler, Grid{0, 20 * pi, 1000}, x = 0.1, y = 0, D(x) = 0, D(y) = std::sqrt(19.0));
  check_work(orbits.statistics(), 8, 4.5);
  CHECK_NEAR(orbits.back()[x * D(y) - y * D(x)], 0.1 * std::sqrt(19.0), 1e-14);
}

TEST_CASE("a grid leaves out a stage that only the estimate reads") {
  check_work(solve(embed<Dopri5>(D(x) == -x), Grid{0, 1, 10}, x = 1).statistics(), 6, 1);
}

TEST_CASE("the stiff problems") {
  using namespace stiff;
  const auto hires_scheme = embed<Radau<5>>(hires);
  const auto robertson = embed<Radau<5>>(robertson_a, robertson_b, robertson_c);
  static_assert(hires_scheme.kernel_kind == detail::KernelKind::newton &&
                detail::JacobianSource<ModelOf<decltype(hires_scheme)>>::plan.fits);
  CHECK_LT(solve(hires_scheme, Adaptive{0, hires_time, {1e-7, 1e-11}}, h = hires_start).statistics().evaluations, 2850);
  CHECK_LT(solve(robertson, Adaptive{0, 1e5, {1e-7, 1e-13}}, a = 1, b = 0, c = 0).statistics().evaluations, 2200);
}

TEST_CASE("Lorenz's system, alone and in an ensemble") {
  const auto lorenz = embed<RK4>(D(x) == 10 * (y - x), D(y) == x * (28 - z) - y, D(z) == x * y - 8.0 / 3 * z);
  const auto pendulum = embed<RK4>(D(D(x)) == -9.81 * sin(x));
  static_assert(is_a<OnGrid<decltype(lorenz)>, detail::ExplicitKernel> && OnGrid<decltype(lorenz)>::is_small);
  static_assert(detail::MemberLanes<std::remove_const_t<decltype(lorenz)>, double>::possible);
  static_assert(detail::MemberLanes<std::remove_const_t<decltype(pendulum)>, double>::possible);
  check_work(solve(lorenz, Grid{0, 1, 100}, x = 1, y = 1, z = 1).statistics(), 4, 1);
}

TEST_CASE("the chain of Fermi, Pasta, Ulam and Tsingou") {
  constexpr auto stretch = shift<1>(u) - u;
  const auto chain = embed<Verlet>(integral(sum(0.5 * square(D(u)) - 0.5 * square(stretch) - 0.25 * pow<4>(stretch))));
  using M = ModelOf<decltype(chain)>;
  static_assert(std::same_as<OnGrid<decltype(chain)>,
                             detail::TiledKernel<M, double, Verlet, detail::PatchPhases<M, double, Verlet>>>);
  // Each spring is worked out once, and serves both its ends.
  static_assert(detail::SiteProgramOf<M, detail::inner_rates<2>, double>::outputs > M::channels);
  check_work(solve(chain, Grid{0, 1, 100}, Fixed{100}, u = 0.1, D(u) = 0, every(100)).statistics(), 1, 1);
}

TEST_CASE("an exponent that is written as a number") {
  const auto scheme = embed<Verlet>(integral(0.5 * pow(D(x), 2) + g * cos(x)));
  static_assert(OnGrid<decltype(scheme)>::Specialised::structure.form == detail::Form::constant_mass);
  check_work(solve(scheme, Grid{0, 1, 100}, x = 1, D(x) = 0, g = 1).statistics(), 1, 1.01);
}
