// What a run has done, in as much detail as a pass backward needs to take its steps again.
//
// Memory grows like the root of the number of steps, on two levels. Steps come in legs of about that many, and only the
// start of a leg is kept. If the entries still outgrow that, as the times of adaptive steps do, the journal keeps a
// copy of the whole driver and begins a new chapter. An earlier chapter is written again by running from its copy.
#pragma once

#include <discretum/adjoint/cotangent.hpp>
#include <variant>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

// Steps of a fresh kernel, with the same constants. It may have no length.
template <class M, Real T>
struct Leg {
  ConsistentPoint<M, T> start;
  BaseOf<T> end;
  std::int64_t first = -1;  // the points of a grid that it runs between, if it steps by whole blocks
  std::int64_t last = -1;
  std::vector<BaseOf<T>> inner = {};  // otherwise, the times between its steps
};

// A zero whose time moves: of the events that have fired, or of a switch.
template <class M, Real T>
struct Passage {
  Leg<M, T> arrival;  // it ends on the zero
  ConsistentPoint<M, T> zero;
  std::vector<State<M, T>> fired = {};  // what each event has read
  ConsistentPoint<M, T> after = {};
  int which_switch = -1;
};

// Held values change.
template <Real R>
struct Change {
  R time;
};

// What a pass backward will ask for.
template <Real R>
struct Plan {
  std::span<const R> observations;  // in the order of the run. A leg begins with each step that has one
  std::int64_t leg_steps;           // that fit the cache
  bool is_stepwise;                 // each adaptive step is a leg
};

// The run is on numbers U, and its entries are of numbers T.
template <class M, Real U, Real T, int Block>
class Journal {
  using R = BaseOf<T>;
  using Now = ConsistentPoint<M, U>;

 public:
  using Entry = std::variant<Leg<M, T>, std::shared_ptr<const Passage<M, T>>, Change<R>>;

  struct Argument {
    static constexpr Option kind = Option::journal;
    Journal* journal;
  };

  // `grid` is null under error control.
  Journal(const Grid<R>* grid, const Ends<R>& ends, const Plan<R>& plan, const Now& start)
      : grid_(grid), ends_(ends), plan_(plan), first_(kept(start)) {}

  static ConsistentPoint<M, T> kept(const Now& now) {
    if constexpr (std::same_as<U, T>)
      return now;
    else
      return detail::lifted<T>(now);
  }

  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }
  [[nodiscard]] std::size_t chapters() const { return copies_.size() + 1; }
  [[nodiscard]] std::size_t chapter() const { return chapter_; }

  // The start of the run, with the sides of its switches.
  [[nodiscard]] const ConsistentPoint<M, T>& first() const { return first_; }

  // The next run writes this chapter again.
  void reopen(std::size_t chapter) {
    clear();
    chapter_ = chapter;
    is_replay_ = true;
    is_restored_ = chapter == 0;
  }

  // Before each stretch, with all that the run would need to go on. Returns whether it should.
  template <class Loop, class... Parts>
  bool mark(Loop& driver, Parts&... parts) {
    using Copy = std::tuple<Loop, Parts...>;
    if (is_replay_ && !std::exchange(is_restored_, true)) {
      std::tie(driver, parts...) = *std::static_pointer_cast<const Copy>(copies_[chapter_ - 1].parts);
      clear();
    }
    const std::int64_t index = driver.index();
    if (is_replay_) return index < end_of_chapter();
    const bool is_new = index > std::exchange(marked_, index);
    if (is_new && index % Block == 0 && bytes_ > larger(least_chapter, 4 * root_of(index) * leg_bytes_)) {
      copies_.push_back({index, std::make_shared<const Copy>(driver, parts...)});
      chapter_ = copies_.size();
      clear();
    }
    return true;
  }

  // How many points of a grid may be passed at once.
  [[nodiscard]] std::int64_t idle_points(std::int64_t index) const {
    const std::int64_t length = leg_length(0);
    std::int64_t end = smaller((index / length + 1) * length, is_replay_ ? end_of_chapter() : grid_->intervals());
    const std::size_t next =
        first_failing(plan_.observations.size(), [&](std::size_t k) { return owner_of(k) <= index; });
    if (next < plan_.observations.size()) end = smaller(owner_of(next), end);
    return end - index;
  }

  template <class Loop>
  void depart(const Now& now, const Loop& driver) {
    from_ = now;
    from_index_ = driver.index();
    if constexpr (Loop::is_on_grid) by_blocks_ = driver.steps_by_blocks();
    awaits_sides_ = false;
    has_departed_ = true;
  }

  template <class Loop>
  void arrive(const Now& now, const Loop& driver) {
    if (grid_ == nullptr) return take_step(now.point.time);
    if (!by_blocks_) return add({kept(from_), now.point.time});
    const std::size_t next =
        first_failing(plan_.observations.size(), [&](std::size_t k) { return owner_of(k) < from_index_; });
    const bool is_observed = next < plan_.observations.size() && owner_of(next) == from_index_;
    if (!is_open_ || is_observed || from_index_ % leg_length(0) == 0) add({kept(from_), now.point.time, from_index_});
    open().end = now.point.time;
    open().last = driver.index();
    is_open_ = true;
  }

  // The run has found the zero of some events, each of which then fires.
  void meet(const Now& zero) {
    zero_ = zero;
    fired_.clear();
  }

  void fire(const State<M, U>& state) { fired_.emplace_back(kept(Access::consistent(state)), state.which()); }

  // They have cut the step short. On a grid, the step to its next point then begins at the zero.
  void cut(const Now& after, bool stops, bool splits_step) {
    const R time = after.point.time;
    if (grid_ == nullptr) take_step(time);
    add_passage({{kept(grid_ == nullptr ? zero_ : from_), time}, kept(zero_), fired_, kept(after)});
    awaits_sides_ = !stops && (grid_ == nullptr || !splits_step);
    if (awaits_sides_) add({kept(after), time});
  }

  // The switches have new sides.
  template <class Jump>
  void turn(const Now& now, const std::optional<Jump>& jump) {
    if (awaits_sides_) open().start.constants = kept(jump ? jump->before : now).constants;
    if (!has_departed_) first_ = kept(now);
    awaits_sides_ = is_open_ = false;
    if (!jump) return;
    const ConsistentPoint<M, T> before = kept(jump->before);
    add_passage({{before, before.point.time}, before, {}, {}, jump->which});
    add({kept(now), now.point.time});
  }

  void add(Leg<M, T> leg) {
    leg_bytes_ = sizeof(Entry) + (M::on_sites ? bytes_of(leg.start.point) : 0);
    bytes_ += leg_bytes_;
    entries_.emplace_back(std::move(leg));
    is_open_ = false;
  }

  void change(R time) {
    entries_.emplace_back(Change<R>{time});
    awaits_sides_ = is_open_ = false;
  }

 private:
  // Below this, a second run would cost more than the memory is worth.
  static constexpr std::size_t least_chapter = 256 << 10;

  struct Copied {
    std::int64_t index;
    std::shared_ptr<const void> parts;
  };

  static std::size_t root_of(std::int64_t steps) {
    return 1 + static_cast<std::size_t>(std::sqrt(static_cast<double>(steps)));
  }

  [[nodiscard]] std::int64_t end_of_chapter() const {
    return chapter_ < copies_.size() ? copies_[chapter_].index : std::numeric_limits<std::int64_t>::max();
  }

  // In points.
  [[nodiscard]] std::int64_t leg_length(std::int64_t so_far) const {
    return Block * larger(plan_.leg_steps,
                          static_cast<std::int64_t>(root_of(grid_ == nullptr ? so_far : grid_->intervals() / Block)));
  }

  // The point that begins the block of an observation.
  [[nodiscard]] std::int64_t owner_of(std::size_t observation) const {
    return ends_.point_before(*grid_, plan_.observations[observation]) / Block * Block;
  }

  Leg<M, T>& open() { return std::get<Leg<M, T>>(entries_.back()); }

  void clear() {
    entries_.clear();
    bytes_ = 0;
    awaits_sides_ = is_open_ = false;
  }

  void add_passage(Passage<M, T> passage) {
    bytes_ += (3 + passage.fired.size()) * leg_bytes_;
    entries_.emplace_back(std::make_shared<const Passage<M, T>>(std::move(passage)));
    is_open_ = false;
  }

  void take_step(R to) {
    const R from = from_.point.time;
    if (to == from) return;
    const std::span<const R> times = plan_.observations;
    const std::size_t next = first_failing(times.size(), [&](std::size_t k) { return ends_.before(times[k], from); });
    if (!is_open_ || plan_.is_stepwise || (next < times.size() && ends_.before(times[next], to)) ||
        std::ssize(open().inner) >= leg_length(from_index_)) {
      add({kept(from_), to});
    } else {
      open().inner.push_back(std::exchange(open().end, to));
      bytes_ += 2 * sizeof(R);
    }
    is_open_ = true;
  }

  const Grid<R>* grid_;
  Ends<R> ends_;
  Plan<R> plan_;
  ConsistentPoint<M, T> first_;
  std::vector<Entry> entries_;
  std::vector<Copied> copies_;  // from before each chapter but the first
  std::size_t chapter_ = 0;
  std::size_t bytes_ = 0;
  std::size_t leg_bytes_ = sizeof(Entry);
  std::int64_t marked_ = 0;
  Now from_;
  std::int64_t from_index_ = 0;
  Now zero_;
  std::vector<State<M, T>> fired_;
  bool by_blocks_ = false;
  bool is_open_ = false;       // the last entry is a leg that the next step may join
  bool awaits_sides_ = false;  // it is the instant after a reset
  bool has_departed_ = false;
  bool is_replay_ = false;
  bool is_restored_ = false;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
