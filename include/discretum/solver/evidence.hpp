// An iteration ends on evidence. This is the one test for an implicit step, for its tangents and for its adjoint.
//
// The iteration z <- z - P r(z) has solved r(z) = 0 when r is small against the tolerance, or against the rounding of
// the terms that make it up. Of those terms the values themselves are at hand, and Contraction holds each change
// against them. Two things are left that it cannot know, and both are measured on the equations themselves.
//
// Noise: a force that a symmetry cancels is no more than the rounding of terms that z does not show. If an iteration
// stalls, its inputs are shaken by a few roundings. Whatever that moves by as much as the stall does, cannot be known
// better. See Noise.
//
// The matrix: the change is P r, and with a Jacobian far larger than the true one it is small whatever r is. So after
// Newton's method r itself is tested: it must be small, or be seen to move by a good part of itself when z moves within
// the tolerance. See Balance.
//
// Each bound has the units of what it bounds, and a dual number has one for each of its components.
#pragma once

#include <discretum/numeric/lanes.hpp>
#include <discretum/numeric/scaling.hpp>
#include <discretum/numeric/storage.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::evidence {

// An iteration, for the rare times that it is looked into. A Vector is made from room(), and has all stages of each
// channel at each cell as v[cell][k].
//   each(f)                      calls f(cell, k) for all of those;
//   groups(), each_in(group, f)  sort the cells into groups, in each of which a channel has one scale. A lattice is
//                                one group, and each link of a tree is one, since it may be a hinge or a slider;
//   largest(sizes)               gives the largest in a part of the Stages, for each component of a Number;
//   shake(v, sample)             multiplies each value by Shake::factor;
//   residual(z, sample, out)     gives r(z). Unless `sample` is 0, what the step is given is shaken first;
//   next(z, sample, out)         does so for z - P r(z);
//   is_judged(k)                 tells whether a channel has to settle;
//   may_jump                     tells whether r has jumps that are not those of rounding.
template <class P>
concept Rounds = requires(const P& rounds, typename P::Vector& v, int sample) {
  typename P::Number;
  requires std::constructible_from<typename P::Vector, decltype(rounds.room())>;
  { P::channels } -> std::convertible_to<int>;
  { P::may_jump&& P::is_judged(0) } -> std::same_as<bool>;
  { rounds.groups() } -> std::same_as<int>;
  rounds.shake(v, sample);
  rounds.residual(v, sample, v);
  rounds.next(v, sample, v);
};

// Factors a few roundings off 1, which look random and are the same in every run.
struct Shake {
  static constexpr int roundings = 32;  // so many that even the smallest factor changes a number

  template <Real R>
  DISCRETUM_DEVICE static R factor(std::size_t site, int channel, int sample) {
    // The finaliser of Steele, Lea and Flood's SplitMix.
    std::uint64_t bits = (std::uint64_t{site} << 20U) + static_cast<std::uint64_t>(channel) +
                         (static_cast<std::uint64_t>(sample) << 56U);
    bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
    const int count = roundings / 4 + static_cast<int>((bits >> 32U) % (roundings - roundings / 4));
    return 1 + static_cast<R>(bits >> 63U == 0 ? count : -count) * epsilon<R>();
  }
};

// A residual that moves by 1/8 of itself within the tolerance vanishes within 8 tolerances. The tolerance of an
// iteration is a smaller share than that of the step's.
inline constexpr int margin = 8;

// By how much a residual has come nearer to zero. One that grows along Newton's way shows a matrix with the wrong sign:
// the root that lies near is then an unstable one, which the step has jumped to.
template <class V, int S>
DISCRETUM_KERNEL inline Lanes<V, S> progress(const Lanes<V, S>& from, const Lanes<V, S>& to) {
  return (magnitude(from) - magnitude(to) + magnitude(from - to)) * Lanes<V, S>(0.5F);
}

// What is left of a residual beyond the amount by which it was seen to move, relative to a weight.
template <class V, int S>
DISCRETUM_KERNEL inline scaling::Relative<V> excess(const Lanes<V, S>& residual, const Lanes<V, S>& moved,
                                                    const Lanes<V, S>& weight) {
  using L = Lanes<V, S>;
  const L left = larger(magnitude(residual) - L(margin) * moved, L(0));
  scaling::Relative<V> worst(0);
  repeat<L::parts, L::in_registers>(
      [&](int p) DISCRETUM_FUSED { worst = larger(scaling::relative(left.part[p], weight.part[p]), worst); });
  return worst;
}

// By how much the residuals at z are seen to move, as z and what the step is given move by little. `moved` begins with
// what is known of that. small(moved) tells whether the residuals are small against it, as a bool or as a mask for the
// members of an ensemble.
template <Rounds P, class Small>
class Balance {
  using Vector = typename P::Vector;

 public:
  using Mask = std::invoke_result_t<Small, Vector&>;

  DISCRETUM_DEVICE Balance(const P& rounds, const Vector& z, const Vector& residual, Vector& moved, Small small)
      : rounds_(rounds),
        z_(z),
        residual_(residual),
        moved_(moved),
        small_(small),
        trial_(rounds.room()),
        found_(rounds.room()) {}

  // Whether the residuals are no more than the rounding of their terms.
  DISCRETUM_COLD DISCRETUM_DEVICE Mask by_rounding(int first = 1, int last = samples) {
    for (int sample = first; sample <= last; ++sample) {
      trial_ = z_;
      rounds_.shake(trial_, sample);
      if (visit(sample)) break;
    }
    return small_(moved_);
  }

  // Whether they are that, or vanish within the tolerance, which lies `reach` times as far as the last change. A
  // residual may have stood still by chance, or because that change was too small to pass a step of the rounding.
  template <class Reach>
  DISCRETUM_COLD DISCRETUM_DEVICE Mask by_tolerance(const Reach& reach) {
    if (in_all_lanes(by_rounding(1, 1))) return Mask(true);
    rounds_.next(z_, 0, trial_);
    if (visit(0)) return Mask(true);
    const auto stride = P::Stages::all(smaller(reach, Reach(furthest)));
    rounds_.each([&](auto cell, int k) { trial_[cell][k] = z_[cell][k] + stride * (trial_[cell][k] - z_[cell][k]); });
    return visit(0) ? Mask(true) : by_rounding(2);
  }

 private:
  static constexpr int samples = 6;     // in each, the terms of a site may cancel by a chance of about 1 in 50
  static constexpr int furthest = 256;  // changes; further out, the rounding errors of a change would excuse a residual

  DISCRETUM_DEVICE bool visit(int sample) {
    rounds_.residual(trial_, sample, found_);
    rounds_.each([&](auto cell, int k) {
      const auto& from = residual_[cell][k];
      const auto& to = found_[cell][k];
      moved_[cell][k] = larger(sample == 0 ? progress(from, to) : magnitude(to - from), moved_[cell][k]);
    });
    return in_all_lanes(small_(moved_));
  }

  const P& rounds_;
  const Vector& z_;
  const Vector& residual_;
  Vector& moved_;
  Small small_;
  Vector trial_;
  Vector found_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::evidence
