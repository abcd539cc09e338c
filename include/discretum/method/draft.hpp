// The stages of the early rounds of an iteration, with fewer operations and a shorter chain of them.
//
// The gains are folded into the matrices. Their rounding is then no longer symplectic, which does no harm, since the
// rounds that end a step place the stages exactly.
#pragma once

#include <discretum/numeric/lanes.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <class L>
concept CanDraft = HasPairs<typename L::Part> && L::in_registers && L::count % L::width == 0;

// x -> y + W (gain x). Each lane serves its own row and that of its neighbour, and the two exchange those sums once.
//
// A few values in registers wait for the longest chain of operations, and go along the diagonals of a Mixer. Many are
// bound by the number of operations. They lie `InMemory`, from where a pair of stages reaches all lanes with no
// shuffle.
template <CanDraft L, bool InMemory>
class Draft {
  using V = typename L::Part;
  static constexpr int S = L::count;
  static constexpr Indices<L::width> lanes{};

 public:
  DISCRETUM_FUSED Draft(const Mixer<double, S>& matrix, const L& gain) {
    if constexpr (InMemory) {
      weigh_columns(matrix.columns, gain);
    } else {
      repeat<S / 2>([&](auto pair) DISCRETUM_FUSED {
        const L gains = L::all(stages_of(gain, pair));
        own_[pair] = L::load(matrix.diagonals[2 * pair]) * gains;
        lent_[pair] = L::load(matrix.diagonals[2 * pair + 1]) * gains;
      });
    }
  }

  DISCRETUM_FUSED Draft(const typename Mixer<double, S>::Column* columns, const L& gain)
    requires InMemory
  {
    weigh_columns(columns, gain);
  }

  // The order in which y has its lanes.
  DISCRETUM_FUSED static L arranged(const L& y) { return InMemory ? exchanged(y) : y; }

  DISCRETUM_FUSED L operator()(const L& x, const L& y) const {
    if constexpr (InMemory) return sum(own_, x, exchanged(sum(lent_, x, y)));
    return sum(own_, x, y) + exchanged(sum(lent_, x, L(-0.0)));
  }

 private:
  using Halves = Row<L, S / 2>;

  template <int Pair>
  DISCRETUM_FUSED static V stages_of(const L& x, Index<Pair> /*pair*/) {
    if constexpr (InMemory) return LanePairs::spread(x.part, Pair);
    return detail::exchange_lanes<V, 2 * Pair % L::width>(x.part[2 * Pair / L::width], lanes);
  }

  DISCRETUM_FUSED static L sum(const Halves& weights, const L& x, L total) {
    repeat<S / 2>([&](auto pair) DISCRETUM_FUSED {
      const V stages = stages_of(x, pair);
      total = L::from_parts([&](int p) DISCRETUM_FUSED { return fused(weights[pair].part[p], stages, total.part[p]); });
    });
    return total;
  }

  DISCRETUM_FUSED static L exchanged(const L& x) {
    return L::from_parts([&](int p) DISCRETUM_FUSED { return detail::exchange_lanes<V, 1>(x.part[p], lanes); });
  }

  template <class Columns>
  DISCRETUM_FUSED void weigh_columns(const Columns& columns, const L& gain) {
    repeat<S / 2>([&](auto pair) DISCRETUM_FUSED {
      const L even = L::load(columns[2 * pair]);
      const L odd = L::load(columns[2 * pair + 1]);
      const V gains = stages_of(gain, pair);
      repeat<L::parts>([&](int p) DISCRETUM_FUSED {
        own_[pair].part[p] = gains * LanePairs::alternate<0>(even.part[p], odd.part[p], lanes);
        lent_[pair].part[p] = gains * LanePairs::alternate<1>(even.part[p], odd.part[p], lanes);
      });
    });
  }

  Halves own_;
  Halves lent_;
};

// What stands in for the StageWeights of a frame. The optimiser drops those that a form does not use.
template <class F>
struct DraftWeights {
  using L = typename F::L;
  using Matrix = Draft<L, F::lies_in_memory>;

  Matrix position;
  Matrix momentum;
  Matrix twice;  // H e
  L elapsed;     // H c

  DISCRETUM_FUSED explicit DraftWeights(const F& frame)
      : position(frame.weights.position, frame.gain),
        momentum(frame.weights.momentum, frame.gain),
        twice(frame.weights.twice, L(frame.interval.length) * frame.gain),
        elapsed(Matrix::arranged(L(frame.interval.length) * L::load(frame.weights.time))) {}
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
