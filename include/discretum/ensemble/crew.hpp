// Members in the lanes of one pack that each go their own way. The lanes take the steps. A member's own run hears of a
// step only if it keeps a point there, if an event may lie within it, or if it has failed.
//
// Under error control each member has its own time, and a lane that is done takes the next. On a grid all keep step.
#pragma once

#include <discretum/ensemble/each.hpp>
#include <discretum/ensemble/member_lanes.hpp>
#include <discretum/ensemble/member_pace.hpp>
#include <discretum/ensemble/member_run.hpp>
#include <discretum/ensemble/member_watch.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <bool KeepsPaths, class S, Real T, class Span, class Storage, class... Arguments>
class Crew {
  using M = typename S::Model;
  using N = FullLanes<T>;
  using C = typename N::Part;
  using Mask = MaskOf<C>;
  static constexpr int width = N::count;
  static constexpr bool is_adaptive = SpanTraits<Span>::adaptive;
  static constexpr bool has_events = count_of<Option::event, Arguments...> > 0;
  static constexpr bool looks_within = has_events || count_of<Option::at_times, Arguments...> > 0;
  using Kernel = MemberKernelOf<S, N, is_adaptive>;
  using Loop = LentDriver<typename SpanTraits<Span>::template Loop<S, T>, M, T>;
  using Watcher = MemberWatch<M, N, Arguments...>;

 public:
  Crew(const Span& span, const std::vector<State<M, T>>& starts, Storage& results, const Arguments&... arguments)
      : span_(span), ends_(detail::ends_of(span)), starts_(starts), results_(results), arguments_(arguments...) {}

  // On a grid there are no more members than lanes.
  void run(std::size_t first, std::size_t end) {
    next_ = first;
    end_ = end;
    for (int lane = 0; lane < width; ++lane) hire(lane);
    while (!in_all_lanes(!(going_ > C(0)))) {
      board();
      const Mask called = travel();
      for (int lane = 0; lane < width; ++lane) {
        if (has(called, lane)) attend(lane);
      }
    }
  }

 private:
  struct Member {
    std::size_t index;
    ConsistentPoint<M, T> now;
    Resumption resumed;
    std::shared_ptr<PathStorage<M, T>> path = KeepsPaths ? std::make_shared<PathStorage<M, T>>() : nullptr;
    Loop driver;
    MemberRun<S, T, Loop, Arguments..., Resumption> run;
    Work known;  // the work of the kernel that its counts have

    Member(const Crew& crew, std::size_t i, const Arguments&... arguments)
        : index(i),
          now(Access::consistent(crew.starts_[i])),
          resumed(has_events ? Resumption::among(PerMember<Arguments>::of(arguments, crew.results_.first + i)...)
                             : Resumption{}),
          driver(crew.span_, now, arguments...),
          run(driver, now, crew.ends_, path.get(), arguments..., resumed) {
      if constexpr (KeepsPaths) detail::make_room(*path, crew.span_, now, arguments...);
    }
  };

  template <class Controlled>
  struct PaceOf : std::type_identity<Unused> {};
  template <class Controlled>
    requires is_adaptive
  struct PaceOf<Controlled> : std::type_identity<MemberPace<C, S::kernel_kind, Controlled::error_order>> {};

  static bool has(const Mask& mask, int lane) { return select(mask, C(1), C(0)).data[lane] != 0; }

  // NOLINTBEGIN(bugprone-unchecked-optional-access): a lane that is going has a member, and a kernel

  // Gives a lane the next member that has steps for it.
  void hire(int lane) {
    going_.data[lane] = 0;
    while (next_ < end_) {
      arguments_.unpack([&](const Arguments&... arguments) { members_[lane].emplace(*this, next_++, arguments...); });
      members_[lane]->run.begin();
      if (send_on(lane, true)) return;
    }
  }

  // Tells a lane what to do with its member next, or ends the member's run. Returns whether the lane goes on.
  bool send_on(int lane, bool is_new) {
    Member& member = *members_[lane];
    std::int64_t steps = most_steps_at_once;
    if constexpr (is_adaptive) {
      steps = smaller(steps, member.driver.steps_to_lend());
    } else {
      while (!member.run.is_over() && !member.driver.is_on_point()) member.run.step(nullptr);
      steps = span_.step() == 0 ? 0 : smaller(steps, span_.intervals() - member.driver.index());
    }
    if (steps <= 0) member.run.finish();
    if (member.run.is_over()) return discharge(member), false;
    going_.data[lane] = 1;
    allowed_.data[lane] = static_cast<T>(smaller(steps, member.run.steps_to_keep()));
    steps_.data[lane] = refusals_.data[lane] = 0;
    next_time_.data[lane] = member.run.next_time();
    trusted_.data[lane] = member.run.trusted();
    member.known = kernel_ ? kernel_->work : Work{};
    if (member.driver.has_left() || is_new) seat(lane, member);
    return true;
  }

  void discharge(Member& member) {
    if constexpr (KeepsPaths) {
      member.path->statistics = member.driver.statistics();
      results_.values[member.index] = Path<S, T>(std::move(member.path));
    } else {
      results_.keep_end(member.index, member.now, member.run.stopped_by(), member.run.error.has_value(),
                        member.driver.index());
    }
    if (member.run.error) results_.fail(member.index, *member.run.error);
  }

  // The first member takes all lanes, so that those which stay empty compute what can be computed.
  void seat(int lane, const Member& member) {
    const bool is_first = !kernel_ && in_all_lanes(seated_ == C(0));
    for (int each = is_first ? 0 : lane; each < (is_first ? width : lane + 1); ++each) {
      for (int i = 0; i < M::structure.constants; ++i)
        constants_.values[i].part[0].data[each] = member.now.constants.values[i];
      for (int i = 0; i < M::structure.state_size; ++i)
        point_.values[i].part[0].data[each] = member.now.point.values[i];
      point_.time.data[each] = member.now.point.time;
      seated_.data[each] = 1;
      if constexpr (is_adaptive) pace_.length.data[each] = member.driver.next_length();
    }
    constants_.externals = member.now.constants.externals;
    static_cast<PointOf<M, N>&>(point_).time = member.now.point.time;
    if constexpr (is_adaptive) {
      const Tolerances<T> given = member.driver.tolerances();
      std::copy_n(given.absolute, M::structure.state_size, absolute_.item);
      relative_ = given.relative;
      longest_ = member.driver.longest();
    }
  }

  // Starts the members that have been seated.
  void board() {
    const Mask seated = std::exchange(seated_, C(0)) > C(0);
    if (in_all_lanes(!seated)) return;
    const Kernel kernel(constants_, static_cast<const PointOf<M, N>&>(point_));
    const Watcher watch =
        arguments_.unpack([&](const Arguments&... arguments) { return Watcher(constants_, point_, arguments...); });
    if (!kernel_) kernel_.emplace(kernel), watch_.emplace(watch);
    watch_->adopt(seated, watch);
    if constexpr (is_adaptive) {
      kernel_->adopt(seated, kernel, point_.time);
      pace_.time = point_.time;
      pace_.controller.adopt(seated, decltype(pace_){}.controller);
    } else {
      kernel_->adopt(seated, kernel, span_.time(index_));
    }
  }

  // Steps until some members call for their runs, and returns those.
  [[gnu::noinline]] Mask travel() {
    const Mask going = going_ > C(0);
    const C direction(ends_.to < ends_.from ? T(-1) : T(1));
    for (;;) {
      if constexpr (looks_within || !is_adaptive) before_ = point_;
      const C from = point_.time;
      const auto [moved, is_stuck] = step(going);
      const C length = point_.time - from;
      steps_ = steps_ + select(moved, C(1), C(0));
      refusals_ = refusals_ + select(moved, C(0), C(1));
      Mask is_idle = steps_ < allowed_ && direction * point_.time < direction * next_time_;
      if constexpr (has_events) {
        is_idle = watch_->is_clear(point_, length, moved) && is_idle && magnitude(length) <= trusted_;
        const C doubled = C(2) * magnitude(length);
        trusted_ =
            select(moved && is_idle, select(trusted_ < C(infinity<T>()), larger(trusted_, doubled), doubled), trusted_);
      }
      if (const Mask called = going && (is_stuck || (moved && !is_idle)); !in_all_lanes(!called)) {
        moved_ = moved && !is_stuck;
        return called;
      }
    }
  }

  // Returns the members that have moved, and those that are stuck. On a grid, the state of those is lost.
  DISCRETUM_FUSED std::pair<Mask, Mask> step(const Mask& going) {
    if constexpr (is_adaptive) {
      const auto [moved, is_stuck] = pace_.attempt(*kernel_, going, ends_.to, longest_, {relative_, absolute_.item});
      kernel_->unload(point_);
      point_.time = pace_.time;
      return {moved, is_stuck};
    } else {
      static_cast<void>(kernel_->step(detail::block_from<typename S::Tag>(span_, index_, span_.step())));
      kernel_->unload(point_);
      point_.time = C(span_.time(++index_));
      N poison(0);
      for (const int slot : carried_slots<M>.item) poison += point_.values[slot] - point_.values[slot];
      const Mask moved = poison.part[0] == C(0);
      return {moved, !moved};
    }
  }

  // The point of a lane, if it is sound.
  static std::optional<PointOf<M, T>> point_of(const MemberPoint<M, N>& all, int lane, const Member& member) {
    PointOf<M, T> point{{all.time.data[lane]}, {}};
    for (int i = 0; i < M::structure.state_size; ++i) point.values[i] = all.values[i][lane];
    if (!Consistency<M, T>(member.now.constants)(point).ok()) return std::nullopt;
    return point;
  }

  void attend(int lane) {
    Member& member = *members_[lane];
    const bool has_moved = has(moved_, lane);
    const Statistics counts{static_cast<std::int64_t>(steps_.data[lane]) - (has_moved ? 1 : 0),
                            is_adaptive ? static_cast<std::int64_t>(refusals_.data[lane]) : 0,
                            kernel_->work.evaluations - member.known.evaluations,
                            kernel_->work.jacobians - member.known.jacobians};
    const auto to = has_moved ? point_of(point_, lane, member) : std::nullopt;
    // Without events or times, the start of the step is never read.
    const auto from = counts.steps == 0 ? member.now.point
                      : has_moved && !looks_within
                          ? to
                          : point_of(has_moved || !is_adaptive ? before_ : point_, lane, member);
    if (from) member.run.skip_to(*from, counts, trusted_.data[lane]);
    if constexpr (is_adaptive) member.driver.propose(pace_.length.data[lane]);
    if (from && (to || !is_adaptive) && !member.run.error) {
      member.run.step(to ? &*to : nullptr);
    } else {
      member.run.finish();
    }
    if (!send_on(lane, false)) hire(lane);
  }
  // NOLINTEND(bugprone-unchecked-optional-access)

  static constexpr std::int64_t most_steps_at_once = 1 << 20;  // which a float can count

  const Span& span_;
  Ends<T> ends_;
  const std::vector<State<M, T>>& starts_;
  Storage& results_;
  ArgumentList<Arguments...> arguments_;
  std::size_t next_ = 0;
  std::size_t end_ = 0;
  Row<std::optional<Member>, width> members_;

  ConstantsOf<M, N> constants_{};
  MemberPoint<M, N> point_{};
  MemberPoint<M, N> before_{};
  std::optional<Kernel> kernel_;
  std::optional<Watcher> watch_;
  typename PaceOf<Kernel>::type pace_{};
  std::int64_t index_ = 0;  // on a grid
  Row<T, M::structure.state_size> absolute_{};
  T relative_ = 0;
  T longest_ = 0;

  // For each lane. The first two are flags.
  C going_ = C(0);
  C seated_ = C(0);  // its member is not yet in the kernel
  C steps_ = C(0);   // since its run last heard of it
  C refusals_ = C(0);
  C allowed_ = C(0);  // steps, before its run must hear
  C next_time_ = C(0);
  C trusted_ = C(0);  // see ZeroSearch
  Mask moved_ = Mask(false);
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
