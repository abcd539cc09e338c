// The transpose of an implicit step. It differentiates the step's equations, not their iteration, and solves the result
// to rounding: by the same iteration, or for a stiff method with the same factors. Where that does not contract, and
// for constraints and implicit equations, it solves with the whole matrix.
#pragma once

#include <discretum/adjoint/invariant_adjoint.hpp>
#include <discretum/adjoint/projection_adjoint.hpp>
#include <discretum/adjoint/transposed_modes.hpp>
#include <discretum/adjoint/transposed_stages.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class Flow, Real T, Embedding E, Wanted W>
class ImplicitAdjoint {
  using M = NaturalOf<Flow>;
  using R = BaseOf<T>;
  using StepForm = FormFor<typename Layout<Flow, T>::Space, E>;
  using Equations = TransposedStages<Flow, T, E, W>;
  static constexpr int S = stages_of<E>;
  static constexpr int n = M::structure.unknowns;
  static constexpr int channels = Equations::channels;
  static constexpr bool constrained = Flow::structure.constraints > 0;
  static constexpr bool has_invariants = Flow::structure.invariants > 0;
  static constexpr int of_end = constrained ? 3 * n : has_invariants ? M::structure.state_size : 0;
  static constexpr bool iterates = !constrained && M::structure.form != Form::implicit;
  static constexpr bool has_factors = iterates && StepForm::outputs == Outputs::residuals;

 public:
  using L = typename Equations::L;

  // The end of a constrained step follows its stages.
  static constexpr int channels_of_step = channels + of_end;

  [[gnu::noinline]] static Outcome record(const ConsistentPoint<M, T>& start, Record<R, L>& record,
                                          [[maybe_unused]] int row, PointOf<M, T>* end) {
    const std::size_t size = Extent<M>(start.constants).of(channels_of_step);
    record.values.resize(record.steps.size() * size);
    const auto kernel = std::make_unique<StageRecorder<StepForm, E>>(start.constants, start.point);
    L* values = record.values.data();
    for (const Interval<R>& step : record.steps) {
      Row<T, constrained ? n : 0> impulse{};
      Outcome outcome = kernel->step(step, values, impulse.item);
      if constexpr (constrained) {
        PointOf<M, T> point{{step.to}, {}};
        kernel->unload(point);
        if (outcome.ok()) outcome = Consistency<Flow, T>(start.constants)(point);
        for (int j = 0; j < 3 * n; ++j) values[channels + j] = L::all(j < 2 * n ? point.values[j] : impulse[j - 2 * n]);
      }
      if constexpr (has_invariants) {
        for (int j = 0; j < of_end; ++j) values[channels + j] = L::all(kernel->arrival_.values[j]);
      }
      if (!outcome.ok()) return outcome;
      values += size;
    }
    if constexpr (Definition<E>::block > 1) {
      if (end != nullptr && row < S) kernel->unload_stage(row, record.steps.back(), *end);
    }
    if (end != nullptr && row == S) kernel->unload(*end);
    return {};
  }

  template <class F>
  static void each_node(const Extent<M>& extent, const Record<R, L>& record, std::size_t k, F f) {
    f(Equations::times_of(record.steps[k]), &record.values[k * extent.of(channels_of_step)], gain(record.steps[k], S));
  }

  template <class Integrals>
  static void back(const ConstantsOf<M, T>& constants, const Record<R, L>& record, int row,
                   Visit<M, T, Integrals>& visit) {
    std::make_unique<Walk<Integrals>>(constants, visit)->run(record, row);
  }

 private:
  DISCRETUM_FUSED static L gain(const Interval<R>& step, int row) {
    return L::all(step.length) * L::load(Equations::weights().rows[0][row]);
  }

  class Solver {
   public:
    Equations equations;
    Array<M, L, Equations::unknowns> x;

    explicit Solver(const ConstantsOf<M, T>& constants)
        : equations(constants), x(Extent<M>(constants)), extent_(constants), change_(extent_), factors_(constants) {}

    // After the equations have begun the step.
    [[gnu::noinline]] void solve(const Interval<R>& step, [[maybe_unused]] const L* values) {
      if constexpr (iterates) {
        predict(step.length);
        if constexpr (has_factors) {
          if (!factors_.prepare(step, values, rounds_ > quick_rounds)) no_derivative("the step is singular", step.from);
        }
        if (iterate()) [[likely]]
          return;
      }
      solve_whole(step);
    }

   private:
    static constexpr int most_rounds = 100;
    static constexpr int quick_rounds = M::on_sites ? 8 : 4;  // beyond which new factors cost less than they save
    static constexpr int most_stalls = 3;
    static constexpr int noise = 512;  // roundings of the largest value, on which an iteration may stall

    DISCRETUM_FUSED void predict(R length) {
      const R ratio = last_length_ == 0 || has_factors ? R(0) : R(length / last_length_);
      const bool is_alike = magnitude(ratio - 1) < R(0.01);
      extent_.template each<Equations::unknowns>([&](std::size_t i) DISCRETUM_FUSED {
        x[i] = L::all(ratio) * (is_alike ? x[i].mixed(Equations::weights().behind) : x[i]);
      });
      last_length_ = length;
    }

    [[gnu::noinline]] void correct(const L* from, bool whole, L* out) {
      equations.correction(from, whole, out);
      if constexpr (has_factors) factors_.solve(out);
    }

    // The scale of a value is the largest of its channel, over all stages and sites.
    template <class F>
    DISCRETUM_FUSED void each_size(const Array<M, L, Equations::unknowns>& of, F f) const {
      for (int c = 0; c < Equations::unknowns; ++c) {
        typename L::Part most(T(0));
        for (std::size_t i = extent_.of(c); i < extent_.of(c + 1); ++i)
          repeat<L::parts, L::in_registers>([&](int p)
                                                DISCRETUM_FUSED { most = larger(magnitude(of[i].part[p]), most); });
        f(c, most);
      }
    }

    // The first rounds need no judge, since a step takes about as many as the last.
    bool iterate() {
      using V = typename L::Part;
      Contraction<R> contraction(4 * epsilon<R>(), true);
      const int unwatched = has_factors ? 0 : rounds_ - 2;
      Row<T, Equations::unknowns> weights{};
      R change = infinity<R>();
      int stalls = 0;
      for (rounds_ = 1; rounds_ <= most_rounds && stalls <= most_stalls; ++rounds_) {
        correct(x.data(), true, change_.data());
        extent_.template each<Equations::unknowns>([&](std::size_t i) DISCRETUM_FUSED { x[i] += change_[i]; });
        if (rounds_ <= unwatched) continue;
        if (change > R(0.5))
          each_size(x, [&](int c, const V& size) { weights[c] = scaling::weight(largest_lane(size), tiny<R>()); });
        scaling::Relative<V> worst(0);
        each_size(change_, [&](int c, const V& size)
                               DISCRETUM_FUSED { worst = larger(scaling::relative(size, V(weights[c])), worst); });
        change = largest_lane(worst);
        const auto [converged, stalled] = contraction.judge(change, true);
        if (converged || (stalled && is_noise())) return true;
        stalls += stalled && (change <= R(0.5) || rounds_ > Equations::unknowns + 2) ? 1 : 0;
      }
      rounds_ = has_factors ? most_rounds : 0;
      return false;
    }

    // A channel may be no more than the rounding errors of the others.
    [[nodiscard]] DISCRETUM_COLD bool is_noise() const {
      const auto largest = [&](const Array<M, L, Equations::unknowns>& of) {
        T most(0);
        each_size(of, [&](int /*c*/, const auto& size) { most = larger(largest_lane(size), most); });
        return most;
      };
      return scaling::relative(largest(change_), scaling::weight(largest(x), tiny<R>())) <= noise * epsilon<R>() &&
             is_finite(largest(x));
    }

    DISCRETUM_COLD void solve_whole(const Interval<R>& step) {
      const auto spread = [&](const T* from) {
        x.clear();
        for (std::size_t i = 0; i < flat_.size(); ++i) Stages<L>::add(x[i / S], static_cast<int>(i % S), from[i]);
      };
      const auto correction = [&](const T* trial, bool whole, T* out) {
        spread(trial);
        correct(x.data(), whole, change_.data());
        for (std::size_t i = 0; i < flat_.size(); ++i) out[i] = change_[i / S][static_cast<int>(i % S)];
      };
      flat_.assign(x.size() * S, T(0));
      const bool is_large = iterates && flat_.size() > largest_dense;
      if (!(is_large && whole_.by_refinement(flat_, correction)) &&
          (flat_.size() > largest_stored || !whole_.by_elimination(flat_, correction)))
        no_derivative("the transposed equations of the step have no solution; take shorter steps", step.from);
      spread(flat_.data());
    }

    static constexpr std::size_t largest_dense = 200;  // unknowns, beyond which a Krylov method is tried first
    static constexpr std::size_t largest_stored = 5000;

    Extent<M> extent_;
    Array<M, L, Equations::unknowns> change_;
    std::conditional_t<has_factors, TransposedModes<StepForm, E>, Unused> factors_;
    AffineSolver<T> whole_;
    std::vector<T> flat_;
    R last_length_ = 0;
    int rounds_ = 0;
  };

  template <class Integrals>
  class Walk {
    using Source = Integrand<Flow, W, Integrals, L>;

   public:
    Walk(const ConstantsOf<M, T>& constants, Visit<M, T, Integrals>& visit)
        : extent_(constants),
          visit_(visit),
          solver_(constants),
          integrand_(constants, visit.integrals),
          source_(extent_),
          project_(constants) {}

    [[gnu::noinline]] void run(const Record<R, L>& record, int row) {
      for (std::size_t k = record.steps.size(); k-- > 0; row = S) {
        const Interval<R>& step = record.steps[k];
        const L* const values = &record.values[k * extent_.of(channels_of_step)];
        if constexpr (of_end > 0) {
          Row<T, of_end> end;
          for (int j = 0; j < of_end; ++j) end[j] = values[channels + j][0];
          if (row == S) visit_.note(T(step.to), project_(step.to, end.item, visit_.bar), T(0));
        }
        source_.clear();
        integrand_(Equations::times_of(step), values, gain(step, row), source_.data(), visit_);
        solver_.equations.begin(step, row, values, visit_.bar.carried.data(),
                                Source::exists ? source_.data() : nullptr);
        solver_.solve(step, values);
        solver_.equations.finish(solver_.x.data(), visit_);
      }
    }

   private:
    Extent<M> extent_;
    Visit<M, T, Integrals>& visit_;
    Solver solver_;
    Source integrand_;
    Array<M, L, Source::exists ? channels_of<M> : 0> source_;
    std::conditional_t<constrained, ProjectionAdjoint<Flow, T, W>,
                       std::conditional_t<has_invariants, InvariantAdjoint<Flow, T, W>, Unused>>
        project_;
  };
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
