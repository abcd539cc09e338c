// The sides of its switches on which a run is, and what it does when it comes to one: cross, turn back or slide.
#pragma once

#include <discretum/driver/probe.hpp>
#include <discretum/model/term_text.hpp>
#include <discretum/model/watch_programs.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class M, Real T>
class Regime {
  using R = BaseOf<T>;
  using Flow = SwitchedModel<M>;
  static constexpr int n = M::structure.switches;
  static constexpr RegimeSlots slots{M::structure};
  static constexpr int undefined = Locking::unlocked;  // the side of a function that is NaN
  static constexpr auto switches = exactly<n>(M::derivation.switches);

 public:
  // The switches, then the ends of a slide: towards the other sides, and towards its own.
  static constexpr int functions = n + 2;
  using Sample = Reading<R, functions>;
  using Search = ZeroSearch<R, functions>;

  // A switch whose time moves, and the point just before it.
  struct Jump {
    int which;
    ConsistentPoint<M, T> before;
  };

  explicit Regime(R direction) : direction_(direction) {}

  std::optional<Jump> take_jump() { return std::exchange(last_jump_, std::nullopt); }

  [[nodiscard]] bool is_unlocked() const { return unlocked_; }

  [[nodiscard]] static bool has_jump(const Search& search) {
    for (int j = 0; j < n; ++j) {
      if (search.fired(j) && switches[j].jumps) return true;
    }
    return false;
  }

  // Each function is above zero for as long as the regime holds. A function at rest on its zero, or one that is NaN,
  // only tells whether it still is.
  [[nodiscard]] Sample margins(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    Sample at = read(constants, point);
    for (int j = 0; j < n; ++j) {
      const int side = side_of(at.value[j]);
      if (is_sliding() && side_[j] != other_[j]) check_sliding(j, at, constants);
      if (is_watched(j) && side != undefined && (side_[j] == 1 || side_[j] == -1)) {
        at.value[j] *= static_cast<R>(side_[j]);
        at.slope[j] *= static_cast<R>(side_[j]);
      } else {
        set_flag(at, j, !is_watched(j) || side == side_[j]);
      }
    }
    at.value[n + 1] = 1 - at.value[n];
    at.slope[n + 1] = -at.slope[n];
    for (int j = n; j < functions; ++j) {
      if (!is_sliding() || !is_finite(at.value[j])) set_flag(at, j, !is_sliding());
    }
    return at;
  }

  // Takes the sides that the point is on.
  void start(ConsistentPoint<M, T>& now) {
    lead_ = -1;
    unlocked_ = false;
    on_zero_ = {};
    for (int j = 0; j < n; ++j) side_[j] = other_[j] = undefined;
    const Sample at = look(now);
    Row<int, n> heading{};
    for (int j = 0; j < n; ++j) {
      side_[j] = other_[j] = side_of(at.value[j]);
      heading[j] = side_[j] == 0 ? Search::sign_of(at.slope[j]) : 0;
    }
    arrive(now, heading, -1);
    collapse(now);
  }

  // Goes on from the zero that the search has found, just after the time `before`.
  void pass(ConsistentPoint<M, T>& now, const Search& search, [[maybe_unused]] const ConsistentPoint<M, T>& before) {
    const Sample at = read(now.constants, now.point);
    Row<int, n> heading{};
    int jumping = -1;
    for (int j = 0; j < n; ++j) {
      on_zero_[j] = search.is_leaving(j) && !search.fired(j);
      const bool is_tied = !on_zero_[j] && side_[j] != 0 && is_watched(j) && magnitude(at.value[j]) <= 4 * at.noise[j];
      if (is_tied) heading[j] = Search::sign_of(at.slope[j]);
      if (!search.fired(j)) continue;
      heading[j] = at.value[j] != 0 ? side_of(at.value[j]) : side_[j] == undefined ? 1 : -side_[j];
      if (switches[j].jumps && side_[j] == -heading[j] && jumping < 0) jumping = j;
    }
    const bool was_sliding = is_sliding();
    unlocked_ = false;
    if (search.fired(n) || search.fired(n + 1)) stop_sliding(search.fired(n + 1));
    arrive(now, heading, jumping);
    if constexpr (is_tangent<T>) {
      if (jumping >= 0) jump(now, jumping, before);
    }
    if (jumping < 0 && !was_sliding) collapse(now);
  }

  // Leaves each switch to its function, but for those along which the run slides.
  void unlock(ConsistentPoint<M, T>& now, const Search& search) {
    for (int j = 0; j < n; ++j) on_zero_[j] = search.is_leaving(j);
    unlocked_ = true;
    static_cast<void>(look(now));
  }

  // The constants `free`, with each jump as it is in `locked`, so far as they then still `serve`.
  template <std::predicate<const ConstantsOf<M, T>&> Serve>
  static ConstantsOf<M, T> with_jumps_locked(ConstantsOf<M, T> free, const ConstantsOf<M, T>& locked, Serve serve) {
    for (int j = 0; j < n; ++j) {
      if (!switches[j].jumps) continue;
      ConstantsOf<M, T> trial = free;
      for (const int slot : {slots.side(j), slots.other_side(j)}) trial.values[slot] = locked.values[slot];
      if (serve(trial)) free = trial;
    }
    return free;
  }

  void begin(Search& search, const ConsistentPoint<M, T>& now) const {
    const Sample at = margins(now.constants, now.point);
    search.begin(at);
    for (int j = 0; j < functions; ++j) {
      if (at.value[j] <= 0 || (j < n && on_zero_[j])) search.leave(j, 1);
    }
  }

  // Such as "D(x) = 0 and y - 1 = 0", for the switches that `chosen` picks.
  template <class Chosen>
  DISCRETUM_COLD static std::string conditions(const ConstantsOf<M, T>& constants, Chosen chosen) {
    const TermText text = TermText::of<M>(constants);
    std::string list;
    for (int j = 0; j < n; ++j) {
      if (chosen(j)) append(list, {list.empty() ? "" : " and ", text(switches[j].function), " = 0"});
    }
    return list;
  }

 private:
  [[nodiscard]] bool is_sliding() const { return lead_ >= 0; }

  static int side_of(R value) { return value == 0 || Search::sign_of(value) != 0 ? Search::sign_of(value) : undefined; }

  // A function that holds a sliding switch has one value for each of its sides.
  [[nodiscard]] bool is_watched(int j) const { return !is_sliding() || (side_[j] == other_[j] && !is_nested(j)); }

  static bool is_nested(int j) {
    return switches[j].nested || (M::structure.form == Form::implicit && reads_highest[j]);
  }

  static constexpr Row<bool, n> reads_highest = [] {
    Row<bool, n> reads{};
    const Derivation& model = M::derivation;
    for (int j = 0; M::structure.form == Form::implicit && j < n; ++j) {
      for (const Id id : Dependencies(model.graph, Ids{{switches[j].function}, 1})) {
        const Vertex v = model.graph.vertex[id];
        reads[j] = reads[j] || (model.is_unknown(id) && v.c == model.order[v.b]);
      }
    }
    return reads;
  }();

  static void set_flag(Sample& at, int j, bool holds) {
    at.value[j] = holds ? 1 : -1;
    at.slope[j] = std::numeric_limits<R>::quiet_NaN();
    at.noise[j] = 0;
  }

  [[nodiscard]] Sample read(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    Sample at{point.time};
    watching::read<SwitchSource<Flow>>(constants, point, direction_, 0, at);
    return at;
  }

  // Writes the regime into the constants, and reads the functions under it. Their slopes are NaN if it has no solution.
  Sample look(ConsistentPoint<M, T>& now) const {
    auto& values = now.constants.values;
    values[slots.engaged] = T(1);
    values[slots.sliding] = T(static_cast<R>(lead_ + 1));
    for (int j = 0; j < n; ++j) {
      const bool is_free = side_[j] == other_[j] && (unlocked_ || !is_watched(j));
      values[slots.side(j)] = T(static_cast<R>(is_free ? undefined : side_[j]));
      values[slots.other_side(j)] = T(static_cast<R>(is_free ? undefined : other_[j]));
    }
    const bool solved = Consistency<Flow, T>(now.constants)(now.point).ok();
    Sample at = read(now.constants, now.point);
    for (int j = 0; !solved && j < n; ++j) at.slope[j] = std::numeric_limits<R>::quiet_NaN();
    return at;
  }

  // The point with the sliding switches on these sides.
  [[nodiscard]] ConsistentPoint<M, T> on_one_side(ConsistentPoint<M, T> now, const Row<int, n>& sides) const {
    Regime single = *this;
    for (int j = 0; j < n; ++j)
      single.side_[j] = single.other_[j] = side_[j] == other_[j] && !is_watched(j) ? undefined : sides[j];
    single.lead_ = -1;
    static_cast<void>(single.look(now));
    return now;
  }

  // `heading` has the side that each switch on its zero is heading for, and 0 for the others.
  void arrive(ConsistentPoint<M, T>& now, const Row<int, n>& heading, int preferred) {
    for (int j = 0; j < n; ++j) {
      if (heading[j] == 0) continue;
      side_[j] = other_[j] = heading[j];
      on_zero_[j] = true;
    }
    if (is_sliding()) review_slide(now);
    const Sample at = follow_nested(now);
    Row<bool, n> repelled{};
    int lead = -1;
    for (int j = 0; j < n; ++j) {
      if (heading[j] == 0 || side_[j] != heading[j] || side_[j] == undefined || !is_watched(j)) continue;
      if (at.value[j] == 0 && at.slope[j] == 0) side_[j] = other_[j] = 0;
      repelled[j] = Search::sign_of(at.slope[j]) == -heading[j];
      if (repelled[j] && slides[j] && (lead < 0 || j == preferred)) lead = j;
    }
    if (lead >= 0) {
      if (is_sliding()) stick_on_several(now.constants, now.point.time, repelled);
      for (int j = 0; j < n; ++j) other_[j] = repelled[j] ? -side_[j] : side_[j];
      lead_ = lead;
      review_slide(now);
    }
    static_cast<void>(follow_nested(now));
  }

  // The function of a switch may jump with another switch within it.
  Sample follow_nested(ConsistentPoint<M, T>& now) {
    Sample at = look(now);
    for (int j = 0; j < n; ++j) {
      const bool is_clear =
          side_[j] == undefined || !on_zero_[j] ||
          !(magnitude(at.value[j]) <= 8 * (at.noise[j] + epsilon<R>() * magnitude(at.time * at.slope[j])));
      if (!is_nested(j) || !is_watched(j) || !is_clear || side_of(at.value[j]) == side_[j]) continue;
      side_[j] = other_[j] = side_of(at.value[j]);
      on_zero_[j] = false;
      at = look(now);
    }
    return at;
  }

  // The slide holds if both sides push towards the surface.
  void review_slide(const ConsistentPoint<M, T>& now) {
    const auto slopes_on = [&](const Row<int, n>& sides) {
      const ConsistentPoint<M, T> single = on_one_side(now, sides);
      return read(single.constants, single.point).slope;
    };
    const Row<R, functions> own = slopes_on(side_);
    const Row<R, functions> other = slopes_on(other_);
    for (int j = 0; j < n; ++j) push_[j] = magnitude(own[j] - other[j]);
    if (Search::sign_of(own[lead_]) != -side_[lead_] || !is_finite(push_[lead_])) return stop_sliding(true);
    if (Search::sign_of(other[lead_]) != side_[lead_]) stop_sliding(false);
  }

  void stop_sliding(bool to_own_side) {
    for (int j = 0; j < n; ++j) {
      on_zero_[j] = on_zero_[j] || side_[j] != other_[j];
      side_[j] = other_[j] = to_own_side ? side_[j] : other_[j];
    }
    lead_ = -1;
  }

  // Conditions that slide together must be of one surface, so that the lead's share holds them all.
  void check_sliding(int j, const Sample& at, const ConstantsOf<M, T>& constants) const {
    if (j != lead_ && magnitude(at.slope[j]) > detail::apply<fn::Sqrt>(epsilon<R>()) * push_[j])
      stick_on_several(constants, at.time, {});
  }

  [[noreturn]] DISCRETUM_COLD void stick_on_several(const ConstantsOf<M, T>& constants, R time,
                                                    const Row<bool, n>& more) const {
    throw Failure{StepError::Cause::sticks,
                  join({"the run sticks on several switches at once, where ",
                        conditions(constants, [&](int j) { return more[j] || side_[j] != other_[j]; }),
                        "; it can slide along only one, so smooth the others, as tanh(x / width) does sign(x)"}),
                  static_cast<double>(time)};
  }

  // Runs that begin just off a surface on which this one slides are on it at once.
  void collapse([[maybe_unused]] ConsistentPoint<M, T>& now) {
    if constexpr (is_tangent<T>) {
      if (is_sliding()) jump(now, lead_, on_one_side(now, side_));
    }
  }

  // If the switch comes later by a delay, the rates from before it act for that long in place of those after it.
  void jump(ConsistentPoint<M, T>& now, int j, const ConsistentPoint<M, T>& before) {
    last_jump_ = Jump{j, before};
    const T function = Evaluator<typename SwitchSource<Flow>::Values, T>(before.constants)
                           .template outputs<n>(before.point.moving_time(), watching::inputs_of(before.point))[j];
    const T delay = watching::delay_of(function, direction_ * read(before.constants, before.point).slope[j]);
    const auto earlier = Motion<Flow, T>::rates(before.constants, before.point);
    const auto later = Motion<Flow, T>::rates(now.constants, now.point);
    auto jumps = now.point.zero_rates();
    Motion<Flow, T>::each_carried(
        now.point, [&](std::size_t i) { jumps[i] = earlier[i] == later[i] ? R(0) : R(earlier[i] - later[i]); });
    if (!watching::add_motion<Flow>(now.point, delay, [&](std::size_t i) { return jumps[i]; }) ||
        !Consistency<Flow, T>(now.constants)(now.point).ok()) {
      throw Failure{
          StepError::Cause::not_differentiable,
          join({"the run only grazes the switch where ", conditions(now.constants, [&](int i) { return i == j; }),
                ", or that holds an external function without its derivative; no sensitivity exists there"}),
          static_cast<double>(now.point.time)};
    }
  }

  static constexpr Row<bool, most_switches> slides = Flow::plan.slides;

  R direction_;
  Row<int, n> side_{};
  Row<int, n> other_{};
  Row<bool, n> on_zero_{};
  Row<R, n> push_{};  // the jump in the slope of each sliding function
  int lead_ = -1;     // the switch whose function sets the share of a slide
  bool unlocked_ = false;
  std::conditional_t<is_tangent<T>, std::optional<Jump>, Unused> last_jump_ = decltype(last_jump_)();
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
