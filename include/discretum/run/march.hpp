// The loop over a grid.
#pragma once

#include <discretum/core/grid.hpp>
#include <discretum/scheme/embed.hpp>
#include <optional>

namespace discretum::detail {

[[gnu::cold, gnu::noinline]] inline StepError step_error(const SymbolTable& table, Outcome outcome, double time,
                                                         std::int64_t step) {
  const std::string name = table.slot_name(outcome.culprit);
  std::string cause =
      join({"no convergence in ", name, "; take shorter steps, and check that the model is smooth there"});
  if (outcome.cause == Cause::not_finite) {
    cause = join({name, " is not finite; check that the model is defined there, or take shorter steps"});
  } else if (outcome.cause == Cause::singular) {
    cause = join({"the matrix is singular in ", name, "; change the step, and check that no mass vanishes there"});
  }
  return {join({"discretum: step ", step, ", from t = ", time, ", failed: ", cause}), time, step};
}

template <Embedding E>
void require_whole_blocks(std::int64_t intervals) {
  constexpr int block = Definition<E>::block;
  if (const std::int64_t fewer = intervals - intervals % block; fewer != intervals) {
    reject({Definition<E>::name, "<", block, "> works in blocks of ", block, " intervals, but the grid has ", intervals,
            "; use ", fewer > 0 ? join({fewer, " or "}) : "", fewer + block});
  }
}

// A kernel on a grid. Every kind of run goes through the one compiled loop in `run_to`, so what is kept or observed
// cannot change the result, even in its last bit.
template <class S, Real T>
class March {
  using M = typename S::Model;
  using Kernel = decltype(make_kernel<S, T>({}, {}));
  static constexpr int block = Definition<typename S::Tag>::block;

 public:
  March(const Grid<T>& grid, const ConstantsOf<M, T>& constants, const PointOf<M, T>& start)
      : kernel_(make_kernel<S, T>(constants, start)), grid_(grid), length_(grid.step() * block), start_(start) {}

  // Calls keep(point) at each stride-th point and at the last. If a step fails, the last is the one where it began.
  template <class Keep>
  std::optional<StepError> run(std::int64_t stride, Keep keep) {
    PointOf<M, T> point = start_;
    keep(point);
    for (std::int64_t kept = 0; kept < grid_.intervals();) {
      const std::int64_t k = grid_.intervals() - kept > stride ? kept + stride : grid_.intervals();
      Outcome outcome = length_ == 0 ? Outcome{} : run_to(k);
      if (!outcome.ok()) {
        if (reached_ > kept && read(reached_, point).ok()) keep(point);
        return step_error(M::table, outcome, static_cast<double>(grid_.time(reached_)), reached_);
      }
      if (outcome = read(k, point); !outcome.ok()) {
        return step_error(M::table, outcome, static_cast<double>(grid_.time(reached_ - block)), reached_ - block);
      }
      keep(point);
      kept = k;
    }
    return std::nullopt;
  }

 private:
  [[nodiscard]] DISCRETUM_FUSED Interval<T> block_from(std::int64_t k) const {
    return {grid_.time(k), grid_.time(k + block), length_};
  }

  // Steps until point k is reached or passed.
  [[gnu::noinline]] Outcome run_to(std::int64_t k) {
    Outcome outcome;
    std::int64_t reached = reached_;
    while (reached < k && (outcome = kernel_.step(block_from(reached))).ok()) reached += block;
    reached_ = reached;
    return outcome;
  }

  // Point k must lie in the last block. Those inside a block are its stages.
  Outcome read(std::int64_t k, PointOf<M, T>& point) const {
    point.time = grid_.time(k);
    if (length_ == 0) return {};
    if constexpr (block > 1) {
      if (k < reached_) {
        const int stage = static_cast<int>(k % block) - Definition<typename S::Tag>::first_node;
        return kernel_.read_stage(stage, block_from(reached_ - block), point);
      }
    }
    return kernel_.read(point);
  }

  Kernel kernel_;
  Grid<T> grid_;
  T length_;
  PointOf<M, T> start_;
  std::int64_t reached_ = 0;
};

}  // namespace discretum::detail
