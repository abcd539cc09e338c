// Implicit steps on a lattice, by fixed point or by sparse Newton. An unknown's scale is its largest value on any site.
#pragma once

#include <discretum/lattice/site_newton.hpp>
#include <discretum/lattice/site_points.hpp>
#include <discretum/lattice/site_stages.hpp>
#include <discretum/lattice/tiled_kernel.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T, Collocation E>
class SiteKernel {
  using A = SiteStages<M, T, E>;
  using V = typename A::V;
  static constexpr int S = stages_of<E>;
  static constexpr int channels = M::channels;
  static constexpr bool is_newton = choose_kernel<E>(M::structure) == KernelKind::newton;
  static constexpr bool conjugates = M::structure.is_action();

 public:
  static constexpr bool is_small = false;
  static constexpr int error_order = is_newton ? S + 1 : order_of<E>;
  Work work;

  SiteKernel(const ConstantsOf<M, T>& constants, const PointOf<M, T>& start) : a_(constants, start) {}

  Outcome step(const Interval<T>& interval) {
    Outcome outcome = solve(interval, nullptr, true);
    if (is_newton && !outcome.ok()) outcome = solve(interval, nullptr, false);
    if constexpr (is_newton) {
      const T most_noise = ConservedSums<T, 1>::most_noise();
      if (outcome.ok() && newton_.is_past_pole(a_.patch)) outcome = {Cause::folds};
      if (outcome.ok() && newton_.noise_over(interval.length) > most_noise / 64 &&
          restore_sums(interval.length) > most_noise)
        outcome = {Cause::loses_sum};
    }
    if (outcome.ok()) commit(interval);
    return outcome;
  }

  Outcome attempt(const Interval<T>& interval, const Tolerances<T>& tolerances, T& error) {
    bool amplifies_noise = false;
    if constexpr (is_newton) {
      amplifies_noise = newton_.noise_over(interval.length) > share * tolerances.relative;
      if (amplifies_noise && stays_at_rest(interval)) return {};
    }
    if (const Outcome outcome = solve(interval, &tolerances, true); !outcome.ok()) return outcome;
    if constexpr (is_newton) {
      error = filtered_error(interval, tolerances);
      if (S > 1 && error <= 1) error = larger(error, forcing_error(interval, tolerances));
      if (amplifies_noise && error <= 1) error = larger(error, restore_sums(interval.length) / tolerances.relative);
    } else {
      error = larger(error_of_modes_, decay_error(interval, tolerances));
    }
    refused_ = !(error <= 1);
    if (refused_) return {Cause::too_coarse};
    commit(interval);
    return {};
  }

  [[nodiscard]] static bool seems_stiff() { return false; }

  [[nodiscard]] bool keeps_factors() const
    requires is_newton
  {
    return !newton_.stale;
  }

  void unload(PointOf<M, T>& point) const { a_.unload(A::start, S - 1, point); }
  void unload_stage(int stage, const Interval<T>& /*interval*/, PointOf<M, T>& point) const {
    a_.unload(A::values + stage, stage, point);
  }

 private:
  static constexpr float share = 0.03F;  // of the tolerance, to which a step is iterated

  static const Tableau<T, S>& w() { return tableau_in<E, T>(); }

  void commit(const Interval<T>& interval) {
    if constexpr (Definition<E>::block > 1) a_.place(w(), conjugates, A::rates, interval.length);
    a_.copy(A::result, A::start);
    a_.copy(A::rates, A::earlier, S);
    last_length_ = interval.length;
  }

  [[nodiscard]] typename A::Sizes noise_of_rates() const {
    typename A::Sizes sizes;
    typename A::Sizes noise;
    for (int c = 0; c < channels; ++c) sizes[c] = a_.size_of(A::start, c);
    for (int c = 0; c < channels; ++c) noise[c] = 2 * epsilon<T>() * newton_.terms(c, sizes);
    return noise;
  }

  // As in scheme/controlled_kernel.hpp, once the last step has moved nothing by more than rounding can.
  bool stays_at_rest(const Interval<T>& interval) {
    const typename A::Sizes noise = noise_of_rates();
    const auto is_noise = [&](int array, T share_of_noise) {
      for (int i = 0; i < S * channels; ++i) {
        if (!(a_.size_of(array + i / channels, i % channels) <= share_of_noise * noise[i % channels])) return false;
      }
      return true;
    };
    // A smooth mode of a fine lattice has rates below the noise, and still moves.
    if (!is_noise(A::earlier, 8 * epsilon<T>() / newton_.noise_over(last_length_))) return false;
    predict(interval.length, false);
    for (int i = 0; i < S; ++i) a_.defect(interval.at(w().c[i]), A::start, A::rates + i, A::changes + i);
    work.evaluations += S;
    return is_noise(A::changes, 1);
  }

  // As in scheme/newton_form.hpp.
  T restore_sums(T length) {
    const auto sites = static_cast<T>(a_.patch.constants().sites.count());
    typename A::Sizes noise = noise_of_rates();
    typename A::Sizes means[2];
    for (int c = 0; c < channels; ++c) {
      noise[c] *= 4 * magnitude(length);
      CompensatedSum<T, 2> sums{};
      a_.each_site([&](std::ptrdiff_t i, std::size_t /*site*/) {
        sums = sums.plus({a_.channel(A::start, c)[i], a_.channel(A::result, c)[i]});
      });
      for (int k = 0; k < 2; ++k) means[k][c] = sums.value[k] / sites;
    }
    const typename A::Sizes change = newton_.conserved_sums().correction(means[0], means[1], noise);
    T largest = 0;
    for (int c = 0; c < channels; ++c) {
      a_.each_site([&](std::ptrdiff_t i, std::size_t /*site*/) { a_.channel(A::result, c)[i] += change[c]; });
      largest =
          larger(magnitude(change[c]) / (a_.size_of(A::start, c) + a_.size_of(A::result, c) + tiny<T>()), largest);
    }
    return largest;
  }

  // The largest of an array's values, each relative to what the tolerance allows its rate, plus `least`.
  T weighed(int array, int c, T length, const Tolerances<T>& tolerances, T least) const {
    const bool by_itself = A::carries_momenta && c < A::n;
    const V relative(tolerances.relative / (by_itself ? 1 : magnitude(length)));
    const T absolute = tolerances.absolute[c] / magnitude(length);
    const V floor((by_itself ? smaller(absolute, tolerances.absolute[A::n + c]) : absolute) + least + tiny<T>());
    return a_.largest([&](std::ptrdiff_t i) {
      const V size = larger(magnitude(load_pack<V>(a_.channel(by_itself ? A::rates : A::start, c) + i)),
                            magnitude(length * load_pack<V>(a_.channel(A::rates + S - 1, c) + i)));
      return magnitude(load_pack<V>(a_.channel(array, c) + i)) / fused(relative, size, floor);
    });
  }

  void predict(T length, bool extrapolates) {
    const T ratio = magnitude(length) <= 3 * magnitude(last_length_) ? length / last_length_ : T(0);
    for (int i = 0; i < S; ++i) {
      for (int c = 0; c < channels; ++c) {
        a_.combine(A::rates + i, -1, c, a_.channel(A::earlier, c),
                   [&](int j) { return extrapolates ? lagrange(w().c, j, 1 + ratio * w().c[i]) : T(0); });
      }
    }
  }

  enum class Residual : std::uint8_t { at_noise, significant, run_away };

  // Far enough out, the rounding errors of a model can swamp any residual. So one that has grown beyond all proportion
  // within this step, and is not small beside its rate, belongs to no solution.
  Residual judge_residual(const typename A::Sizes& sizes) {
    const T far = 1 / detail::apply<fn::Sqrt>(epsilon<T>());
    Residual worst = Residual::at_noise;
    for (int c = 0; c < channels; ++c) {
      T residual = 0;
      for (int i = 0; i < S; ++i) residual = larger(a_.size_of(A::changes + i, c), residual);
      if (first_residual_[c] == 0) first_residual_[c] = residual;
      if (residual > far * first_residual_[c] && far * residual > a_.size_of(A::rates + S - 1, c))
        worst = Residual::run_away;
      if (worst == Residual::at_noise && !(residual <= 4 * S * epsilon<T>() * newton_.terms(c, sizes)))
        worst = Residual::significant;
    }
    return worst;
  }

  // One sweep. The change is in units of what is allowed. Only Newton judges the residual.
  T sweep(const Interval<T>& interval, const Tolerances<T>* tolerances, Outcome& blamed, Residual& residual) {
    a_.place(w(), conjugates, A::rates, interval.length);
    for (int i = 0; i < S; ++i) a_.defect(interval.at(w().c[i]), A::values + i, A::rates + i, A::changes + i);
    work.evaluations += S;
    typename A::Sizes sizes;
    for (int c = 0; c < channels; ++c) sizes[c] = larger(a_.size_of(A::start, c), a_.size_of(A::values + S - 1, c));
    if constexpr (is_newton) {
      residual = judge_residual(sizes);
      newton_.solve(a_.patch, A::changes);
    }
    T worst = 0;
    for (int c = 0; c < channels; ++c) {
      for (int i = 0; i < S; ++i)
        a_.combine(A::rates + i, A::rates + i, c, a_.channel(A::changes, c), [&](int j) { return T(i == j ? 1 : 0); });
      const T rounding = (is_newton ? 8 * S * S : 8) * epsilon<T>() *
                         (sizes[c] / magnitude(interval.length) + a_.size_of(A::rates + S - 1, c));
      for (int i = 0; i < S; ++i) {
        const bool is_weighed = tolerances != nullptr && !(A::carries_momenta && c >= A::n);
        const T change = is_weighed ? weighed(A::changes + i, c, interval.length, *tolerances, rounding / share) / share
                         : tolerances != nullptr ? T(0)
                                                 : a_.size_of(A::changes + i, c) / (rounding + tiny<T>());
        if (!(change <= worst)) blamed = {is_finite(change) ? Cause::no_convergence : Cause::not_finite, c};
        if (!is_finite(change)) return change;
        worst = larger(change, worst);
      }
    }
    return worst;
  }

  Outcome solve(const Interval<T>& interval, const Tolerances<T>* tolerances, bool extrapolates) {
    if constexpr (is_newton) {
      if (!newton_.prepare(a_.patch, a_.patch.array(A::start), interval, work)) return {Cause::singular, 0};
    }
    predict(interval.length, extrapolates);
    first_residual_ = {};
    const ModeEstimate<T> modes(S, M::structure.second_order ? 2 : 1,
                                magnitude(interval.length) <= 3 * magnitude(last_length_));
    error_of_modes_ = 0;
    Contraction<T> contraction(1, is_newton && tolerances != nullptr);
    Outcome outcome{Cause::no_convergence};
    const int most = tolerances == nullptr ? 100 : is_newton ? 12 : 40;
    for (int sweeps = 1, stalls = 0; sweeps <= most && stalls <= most / 20 && outcome.cause == Cause::no_convergence;
         ++sweeps) {
      Residual residual = Residual::significant;
      const T change = sweep(interval, tolerances, outcome, residual);
      if (sweeps == modes.sweep && change > 4) error_of_modes_ = modes.weight * share * change;
      const Verdict verdict = contraction.judge(change);
      const bool settled = verdict == Verdict::converged || (residual == Residual::at_noise && sweeps > 1) ||
                           (verdict == Verdict::stalled && change <= 512);
      if (settled && outcome.cause != Cause::not_finite && residual != Residual::run_away) {
        if constexpr (is_newton) newton_.stale = sweeps > (tolerances == nullptr ? 6 : 3);
        return finish(interval.length);
      }
      if (verdict != Verdict::stalled) continue;
      ++stalls;
      // On a grid, the last resort is to take the Jacobian again where the iteration has got to.
      if constexpr (is_newton) {
        newton_.stale = true;
        if (!extrapolates && !newton_.prepare(a_.patch, a_.patch.array(A::values + S - 1), interval, work))
          return {Cause::singular, 0};
      }
    }
    if constexpr (is_newton) newton_.stale = true;
    return outcome;
  }

  Outcome finish(T length) {
    if constexpr (M::structure.second_order) a_.place(w(), conjugates, A::rates, length);
    for (int c = 0; c < channels; ++c) {
      a_.combine(A::result, A::start, c, a_.channel(A::rates, c), [&](int j) { return length * w().b[j]; });
      if (!is_finite(a_.size_of(A::result, c))) return {Cause::not_finite, c};
    }
    return {};
  }

  T measured(int array, const Interval<T>& interval, const Tolerances<T>& tolerances) const {
    T worst = 0;
    for (int c = 0; c < (A::carries_momenta ? A::n : channels); ++c) {
      const T own = weighed(array, c, interval.length, tolerances, 0);
      worst = is_finite(own) ? larger(own, worst) : infinity<T>();
    }
    return worst;
  }

  // The defects at the probe's nodes go where the changes were, and their mean to the scratch array.
  void probe_defects(const Interval<T>& interval) {
    const ProbeWeights<T, S>& probe = probe_weights<E, T>();
    const Tableau<T, S>& between = tableau_in<Probe<E>, T>();
    for (int i = 0; i < S; ++i) {
      for (int c = 0; c < channels; ++c)
        a_.combine(A::changes + i, -1, c, a_.channel(A::rates, c), [&](int j) { return probe.values.columns[j][i]; });
    }
    a_.place(between, false, A::changes, interval.length);
    for (int i = 0; i < S; ++i) a_.defect(interval.at(between.c[i]), A::values + i, A::changes + i, A::changes + i);
    work.evaluations += S;
    for (int c = 0; c < channels; ++c)
      a_.combine(A::scratch, -1, c, a_.channel(A::changes, c), [&](int j) { return between.b[j]; });
  }

  // These three are as in scheme/controlled_kernel.hpp.
  T decay_error(const Interval<T>& interval, const Tolerances<T>& tolerances) {
    const ProbeWeights<T, S>& probe = probe_weights<E, T>();
    const T noise = larger(T(share), 8 * epsilon<T>() / tolerances.relative);
    Row<T, S + 1> sizes{};
    for (int i = 0; i < S; ++i) {
      for (int c = 0; c < channels; ++c)
        a_.combine(A::scratch, -1, c, a_.channel(A::rates, c), [&](int j) { return probe.legendre.columns[j][i]; });
      sizes[i] = measured(A::scratch, interval, tolerances);
    }
    probe_defects(interval);
    for (int i = 0; i < S; ++i) sizes[S] = larger(measured(A::changes + i, interval, tolerances), sizes[S]);
    return error_from_decay<S>(sizes, order_of<E>, measured(A::scratch, interval, tolerances) - 2 * noise);
  }

  T forcing_error(const Interval<T>& interval, const Tolerances<T>& tolerances) {
    probe_defects(interval);
    newton_.filter_mean(a_.patch, a_.patch.array(A::scratch));
    return margin_of_forcing * measured(A::scratch, interval, tolerances);
  }

  T filtered_error(const Interval<T>& interval, const Tolerances<T>& tolerances) {
    T effective = 1;
    for (int c = 0; c < channels; ++c)
      effective =
          smaller(effective, tolerances.relative + tolerances.absolute[c] / (a_.size_of(A::result, c) + tiny<T>()));
    const T widening = widening_.factor(effective, S, order_of<E>);
    a_.copy(A::start, A::values);
    for (int round = 0;; ++round) {
      for (int c = 0; c < channels; ++c)
        a_.combine(A::changes, -1, c, a_.channel(A::rates, c), [&](int j) { return lagrange(w().c, j, T(0)); });
      a_.defect(interval.from, A::values, A::changes, A::changes);
      ++work.evaluations;
      newton_.filter(a_.patch, a_.patch.array(A::changes), a_.patch.array(A::scratch),
                     a_.patch.array(A::changes + S - 1));
      T error = measured(A::changes, interval, tolerances) / widening;
      if (S > 1) error = larger(margin_of_modes * measured(A::changes + S - 1, interval, tolerances), error);
      const bool is_last = error <= 1 || round == 1 || !refused_;
      if (!is_last) add_scratch(A::values, interval.length);
      if (is_last && order_of<E> == 1) add_scratch(A::result, interval.length / 2);
      if (is_last) return error;
    }
  }

  void add_scratch(int array, T weight) {
    for (int c = 0; c < channels; ++c)
      a_.each_site([&](std::ptrdiff_t i, std::size_t /*site*/) {
        a_.channel(array, c)[i] += weight * a_.channel(A::scratch, c)[i];
      });
  }

  A a_;
  std::conditional_t<is_newton, SiteNewton<M, T, E>, Unused> newton_ = decltype(newton_)();
  Widening<T> widening_;
  Row<T, channels> first_residual_{};  // of this step, the first that is not zero
  T last_length_ = 0;
  T error_of_modes_ = 0;
  bool refused_ = true;
};

template <class M, Real T, Embedding E>
constexpr auto site_kernel_type() {
  constexpr KernelKind kind = choose_kernel<E>(M::structure);
  if constexpr (kind == KernelKind::tableau) {
    return std::type_identity<TiledKernel<M, T, E, PatchTableau<M, T, E>>>{};
  } else if constexpr (kind == KernelKind::splitting) {
    return std::type_identity<TiledKernel<M, T, E, PatchSplitting<M, T, E>>>{};
  } else if constexpr (std::same_as<E, InnerOf<E>>) {
    return std::type_identity<SiteKernel<M, T, E>>{};
  } else {
    return std::type_identity<ComposedKernel<SiteKernel<M, T, InnerOf<E>>, E, T>>{};
  }
}

template <OnSites M, Real T, Embedding E>
struct Kernels<M, T, E> {
  using Fixed = typename decltype(site_kernel_type<M, T, E>())::type;
  using Controlled = Fixed;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
