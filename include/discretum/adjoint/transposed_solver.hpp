// Solves the transposed equations of an implicit step to rounding: by the step's own iteration, or for a stiff method
// with its factors. Where that does not contract, and for constraints and implicit equations, it solves with the whole
// matrix. Every iteration ends by the test of solver/evidence.hpp.
#pragma once

#include <discretum/adjoint/transposed_modes.hpp>
#include <discretum/adjoint/transposed_stages.hpp>
#include <discretum/solver/affine.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Flow, Real T, Embedding E, Wanted W>
class TransposedSolver {
  using M = NaturalOf<Flow>;
  using R = BaseOf<T>;
  using StepForm = FormFor<typename Layout<Flow, T>::Space, E>;
  using Equations = TransposedStages<Flow, T, E, W>;
  using L = typename Equations::L;
  using V = typename L::Part;
  static constexpr int S = stages_of<E>;
  static constexpr int unknowns = Equations::unknowns;
  static constexpr bool iterates = Flow::structure.constraints == 0 && M::structure.form != Form::implicit;
  static constexpr bool has_factors = iterates && StepForm::outputs == Outputs::residuals;
  static constexpr bool has_groups = M::structure.on_tree;

  // An Array that can also be read as v[site][channel].
  struct Vector {
    Array<M, L, unknowns> flat;
    Extent<M> extent;

    template <class Value>
    struct Site {
      Value* first;
      Extent<M> extent;
      DISCRETUM_FUSED Value& operator[](int k) const { return first[extent.of(k)]; }
    };

    explicit Vector(const Extent<M>& of) : flat(of), extent(of) {}
    DISCRETUM_FUSED Site<L> operator[](std::size_t site) { return {flat.data() + site, extent}; }
    DISCRETUM_FUSED Site<const L> operator[](std::size_t site) const { return {flat.data() + site, extent}; }
  };

 public:
  Equations equations;

  explicit TransposedSolver(const ConstantsOf<M, T>& constants)
      : equations(constants),
        extent_(constants),
        x_(extent_),
        change_(extent_),
        weights_(extent_),
        residual_(extent_),
        factors_(constants) {}

  // After the equations have begun the step. Returns the solution.
  [[gnu::noinline]] const L* solve(const Interval<R>& step, [[maybe_unused]] const L* values) {
    if constexpr (iterates) {
      predict(step.length);
      if constexpr (has_factors) {
        if (!factors_.prepare(step, values, rounds_ > quick_rounds)) no_derivative("the step is singular", step.from);
      }
      if (iterate()) [[likely]]
        return x_.flat.data();
    }
    solve_whole(step, values);
    return x_.flat.data();
  }

 private:
  static constexpr int most_rounds = 100;
  static constexpr int quick_rounds = M::on_sites ? 8 : 4;  // beyond which new factors cost less than they save
  static constexpr int most_stalls = 3;
  static constexpr std::size_t largest_dense = 200;  // unknowns, beyond which an iteration is tried first
  static constexpr std::size_t largest_stored = 5000;

  // What turns a residual into a change.
  enum class Way : std::uint8_t { usual, krylov, coupled };

  // See solver/evidence.hpp.
  struct Rounds {
    using Number = T;
    using Stages = L;
    using Vector = TransposedSolver::Vector;
    static constexpr int channels = unknowns;
    static constexpr bool may_jump = false;  // the equations are linear

    TransposedSolver& of;

    static constexpr bool is_judged(int /*k*/) { return true; }
    [[nodiscard]] const Extent<M>& room() const { return of.extent_; }
    [[nodiscard]] int groups() const { return has_groups ? static_cast<int>(room().of(1)) : 1; }
    static T largest(const V& sizes) { return largest_lane(sizes); }

    template <class F>
    DISCRETUM_FUSED void each_in(int group, F f) const {
      const auto first = static_cast<std::size_t>(group);
      for (std::size_t site = first; site < (has_groups ? first + 1 : room().of(1)); ++site) f(site);
    }

    template <class F>
    DISCRETUM_FUSED void each(F f) const {
      for (int k = 0; k < channels; ++k) {
        for (std::size_t site = 0; site < room().of(1); ++site) f(site, k);
      }
    }

    void shake(Vector& x, int sample) const {
      each([&](std::size_t site, int k) { x[site][k] = x[site][k] * L(evidence::Shake::factor<R>(site, k, sample)); });
    }

    DISCRETUM_COLD void residual(const Vector& x, int sample, Vector& out) const {
      const T* const given = of.equations.carried();
      Array<M, T, channels_of<M>> shaken(room());
      for (std::size_t i = 0; sample > 0 && i < shaken.size(); ++i)
        shaken[i] = given[i] * evidence::Shake::factor<R>(i, channels, sample);
      of.equations.carry(sample > 0 ? shaken.data() : given);
      of.correct(x.flat.data(), true, out.flat.data());
      of.equations.carry(given);
    }

    DISCRETUM_COLD void next(const Vector& x, int sample, Vector& out) const {
      residual(x, sample, out);
      of.to_change(out.flat.data());
      each([&](std::size_t site, int k) { out[site][k] += x[site][k]; });
    }
  };

  DISCRETUM_FUSED static R level() { return 4 * epsilon<R>(); }

  DISCRETUM_FUSED void predict(R length) {
    const R ratio = last_length_ == 0 || has_factors ? R(0) : R(length / last_length_);
    const bool is_alike = magnitude(ratio - 1) < R(0.01);
    extent_.template each<unknowns>([&](std::size_t i) DISCRETUM_FUSED {
      x_.flat[i] = L::all(ratio) * (is_alike ? x_.flat[i].mixed(Equations::weights().behind) : x_.flat[i]);
    });
    last_length_ = length;
  }

  [[gnu::noinline]] void correct(const L* from, bool whole, L* out) { equations.correction(from, whole, out); }

  DISCRETUM_FUSED void precondition([[maybe_unused]] L* residual) const {
    if constexpr (has_factors) factors_.solve(residual);
  }

  DISCRETUM_FUSED void to_change(L* residual) {
    if constexpr (has_factors && M::on_sites) {
      if (way_ == Way::coupled) return factors_.solve_coupled(residual);
    }
    precondition(residual);
    if (way_ == Way::krylov) [[unlikely]]
      by_krylov(residual);
  }

  // The scale of a value is the largest of its channel, over all stages and over the sites of its group.
  template <class Size>
  DISCRETUM_FUSED void set_weights(Vector& weights, Size size) {
    const Rounds all{*this};
    for (int group = 0; group < all.groups(); ++group) {
      for (int k = 0; k < unknowns; ++k) {
        V most(T(0));
        all.each_in(group, [&](std::size_t site) DISCRETUM_FUSED {
          const L sizes = size(site, k);
          repeat<L::parts, L::in_registers>([&](int p) DISCRETUM_FUSED { most = larger(sizes.part[p], most); });
        });
        const T noise = noise_.at(static_cast<std::size_t>(group), k) * (1 / level());
        const L weight = L::all(scaling::weight(T(largest_lane(most) + noise), tiny<R>()));
        all.each_in(group, [&](std::size_t site) DISCRETUM_FUSED { weights[site][k] = weight; });
      }
    }
  }

  // The first rounds need no judge, since a step takes about as many as the last.
  bool iterate() {
    Contraction<R> contraction(level(), level(), true);
    const int unwatched = has_factors || way_ != Way::usual ? 0 : rounds_ - 2;
    R change = infinity<R>();
    bool is_scaled = false;
    int stalls = 0;
    for (rounds_ = 1; rounds_ <= most_rounds && stalls <= most_stalls; ++rounds_) {
      correct(x_.flat.data(), true, change_.flat.data());
      if constexpr (has_factors) residual_.flat = change_.flat;
      to_change(change_.flat.data());
      extent_.template each<unknowns>([&](std::size_t i) DISCRETUM_FUSED { x_.flat[i] += change_.flat[i]; });
      if (rounds_ <= unwatched) continue;
      if (!is_scaled)
        set_weights(weights_, [&](std::size_t site, int k) DISCRETUM_FUSED { return magnitude(x_[site][k]); });
      scaling::Relative<V> worst(0);
      extent_.template each<unknowns>([&](std::size_t i) DISCRETUM_FUSED {
        repeat<L::parts, L::in_registers>([&](int p) DISCRETUM_FUSED {
          worst = larger(scaling::relative(change_.flat[i].part[p], weights_.flat[i].part[p]), worst);
        });
      });
      change = largest_lane(worst);
      is_scaled = change <= R(0.5);
      const auto [converged, stalled] = contraction.judge(change, true);
      if (converged) {
        if (!is_balanced(change)) break;
        if (noise_.is_known()) fade_noise();
        return true;
      }
      if (!stalled || !(is_scaled || rounds_ > unknowns + 2)) continue;
      if (is_finite(change) &&
          contraction.is_noise([&] { return noise_.explain(Rounds{*this}, x_, weights_, level()); }))
        is_scaled = false;
      else
        ++stalls;
    }
    noise_.forget();
    rounds_ = has_factors ? most_rounds : 0;
    return false;
  }

  DISCRETUM_COLD void fade_noise() {
    noise_.fade(Rounds{*this}, [&](std::size_t site, int k) { return x_[site][k]; });
  }

  // Whether the residuals are small too. Beside x, their terms are the derivatives by the end of the step.
  DISCRETUM_FUSED bool is_balanced([[maybe_unused]] R change) {
    if constexpr (has_factors) {
      set_weights(weights_, [&](std::size_t site, int k) DISCRETUM_FUSED {
        return magnitude(x_[site][k]) +
               L::all(T(magnitude(T(equations.carried()[extent_.of(k) + site] * last_length_))));
      });
      const auto small = [&](auto moved) DISCRETUM_FUSED {
        scaling::Relative<V> worst(0);
        extent_.template each<unknowns>([&](std::size_t i) DISCRETUM_FUSED {
          worst = larger(evidence::excess(residual_.flat[i], moved(i), weights_.flat[i]), worst);
        });
        return largest_lane(worst) <= evidence::margin * level();
      };
      if (small([](std::size_t /*i*/) DISCRETUM_FUSED { return L(R(0)); })) return true;
      correct(x_.flat.data(), true, change_.flat.data());
      extent_.template each<unknowns>([&](std::size_t i) DISCRETUM_FUSED {
        const L earlier = std::exchange(residual_.flat[i], change_.flat[i]);
        change_.flat[i] = rounds_ > 1 ? evidence::progress(earlier, residual_.flat[i]) : L(R(0));
      });
      const auto small_against = [&](const Vector& moved) {
        return small([&](std::size_t i) { return moved.flat[i]; });
      };
      const Rounds all{*this};
      return small_against(change_) ||
             evidence::Balance<Rounds, decltype(small_against)>(all, x_, residual_, change_, small_against)
                 .by_tolerance(R(level() / (change + tiny<R>())));
    }
    return true;
  }

  void spread(const T* from, L* to) const {
    std::fill_n(to, x_.flat.size(), L(R(0)));
    for (std::size_t i = 0; i < x_.flat.size() * S; ++i) Stages<L>::add(to[i / S], static_cast<int>(i % S), from[i]);
  }

  void gather(const L* from, T* to) const {
    for (std::size_t i = 0; i < x_.flat.size() * S; ++i) to[i] = from[i / S][static_cast<int>(i % S)];
  }

  // The change as a function of x, or its linear part, with the stages side by side. It works in the two vectors.
  auto flat_change(Vector& in, Vector& out) {
    return [this, &in, &out](const T* trial, bool whole, T* change) {
      spread(trial, in.flat.data());
      correct(in.flat.data(), whole, out.flat.data());
      precondition(out.flat.data());
      gather(out.flat.data(), change);
    };
  }

  DISCRETUM_COLD void by_krylov(L* change) {
    Vector in(extent_);
    Vector out(extent_);
    std::vector<T> flat(x_.flat.size() * S);
    gather(change, flat.data());
    AffineSolver<T>::by_krylov(flat, flat_change(in, out));
    spread(flat.data(), change);
  }

  DISCRETUM_COLD void solve_whole(const Interval<R>& step, [[maybe_unused]] const L* values) {
    const std::size_t size = x_.flat.size() * S;
    if constexpr (iterates) {
      if (size > largest_dense) {
        way_ = Way::krylov;
        if constexpr (has_factors && M::on_sites) way_ = factors_.couple(step, values) ? Way::coupled : way_;
        x_.flat.clear();
        const bool is_solved = iterate() && std::all_of(x_.flat.data(), x_.flat.data() + x_.flat.size(),
                                                        [](const L& x) { return is_finite(x.total()); });
        way_ = Way::usual;
        rounds_ = has_factors ? most_rounds : 0;
        if (is_solved) return;
      }
    }
    flat_.assign(size, T(0));
    if (size > largest_stored || !whole_.by_elimination(flat_, flat_change(x_, change_)))
      no_derivative("the transposed equations of the step have no solution; take shorter steps", step.from);
    spread(flat_.data(), x_.flat.data());
  }

  Extent<M> extent_;
  Vector x_;
  Vector change_;
  Vector weights_;
  std::conditional_t<has_factors, Vector, Unused> residual_;  // before the last change
  std::conditional_t<has_factors, TransposedModes<StepForm, E>, Unused> factors_;
  evidence::Noise<T, unknowns, has_groups> noise_;
  AffineSolver<T> whole_;
  std::vector<T> flat_;
  R last_length_ = 0;
  int rounds_ = 0;
  Way way_ = Way::usual;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
