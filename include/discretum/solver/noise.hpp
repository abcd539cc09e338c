// The rounding noise of an iteration, measured where it stalls. See evidence.hpp.
//
// The noise of a channel becomes a floor under its scale, and the iteration goes on. So one that diverges gains
// nothing by it. The floors serve the next steps too, and fade, so that they are measured again now and then.
#pragma once

#include <array>
#include <discretum/solver/evidence.hpp>
#include <vector>

namespace discretum::detail::inline DISCRETUM_TARGET::evidence {

// With `Grouped`, each group of cells has its own. A track is one channel of one group.
template <Real T, int Channels, bool Grouped>
class Noise {
  using R = BaseOf<T>;
  using Parts = Components<T>;
  using PerTrack = std::conditional_t<Grouped, std::vector<T>, std::array<T, static_cast<std::size_t>(Channels)>>;

 public:
  [[nodiscard]] DISCRETUM_FUSED bool is_known() const { return is_known_; }

  // The change of channel k that is no more than noise.
  [[nodiscard]] DISCRETUM_FUSED T at(std::size_t group, int k) const {
    return Grouped && !is_known_ ? T(0) : floors_[group * Channels + static_cast<std::size_t>(k)];
  }

  void forget() { *this = {}; }

  // After a step, in which the values had the scales size(cell, k). Where those shrink fast, so do the terms.
  template <Rounds P, class Size>
  DISCRETUM_COLD void fade(const P& rounds, Size size) {
    for (std::size_t track = 0; track < floors_.size(); ++track) {
      if (floors_[track] == T(0)) continue;
      const T now = largest(rounds, track, size);
      each_part([&](auto at) {
        R& floor = at(floors_[track]);
        R& share = at(shares_[track]);
        if (share == 0) share = most_shrinking * floor / (at(now) + tiny<R>());
        floor = smaller(R(R(fading) * floor), R(share * (at(now) + tiny<R>())));
      });
    }
    if (++age_ == oldest) forget();
  }

  // The iteration has stalled at z. `weights` turn its changes into relative ones, which have to fall below `level`.
  // Returns whether noise is to blame in some channel, which then has a higher floor.
  template <Rounds P>
  DISCRETUM_COLD bool explain(const P& rounds, const typename P::Vector& z, const typename P::Vector& weights,
                              const R& level) {
    return (*Placed<Search<P>>(rounds, z, weights, level)).raise(*this);
  }

 private:
  static constexpr float fading = 0.97F;     // a floor lasts some fifty steps, so that measuring costs a hundredth
  static constexpr int oldest = 400;         // steps, by when one that was not needed again has faded by 1e5
  static constexpr int most_shrinking = 16;  // of a scale, that leaves its floor alone

  // Calls f(at) for each component, where at(x) is that component of a T.
  template <class F>
  static void each_part(F f) {
    for (int part = 0; part < Parts::count; ++part) f([part](auto& x) -> auto& { return Parts::at(x, part); });
  }

  static int channel_of(std::size_t track) { return static_cast<int>(track % Channels); }

  // The largest size of f(cell, k) in a track.
  template <Rounds P, class F>
  static T largest(const P& rounds, std::size_t track, F f) {
    using V = typename P::Stages::Part;
    V most(0);
    rounds.each_in(static_cast<int>(track / Channels), [&](auto cell) {
      const typename P::Stages sizes = magnitude(f(cell, channel_of(track)));
      for (const V& size : sizes.part) most = larger(size, most);
    });
    return rounds.largest(most);
  }

  template <Rounds P>
  static PerTrack zeros([[maybe_unused]] const P& rounds) {
    if constexpr (Grouped)
      return PerTrack(static_cast<std::size_t>(rounds.groups()) * Channels, T(0));
    else
      return {};
  }

  template <Rounds P>
  class Search {
    using Vector = typename P::Vector;
    using L = typename P::Stages;

   public:
    Search(const P& rounds, const Vector& z, const Vector& weights, const R& level)
        : rounds_(rounds), z_(z), level_(level), next_(rounds.room()), trial_(rounds.room()), found_(rounds.room()) {
      rounds.next(z, 0, next_);
      for (std::size_t track = 0; track < stall_.size(); ++track) {
        stall_[track] = distance(next_, z, track);
        relative_[track] = largest(rounds, track, [&](auto cell, int k) {
          const L change = next_[cell][k] - z[cell][k];
          return L::from_parts([&](int p) { return scaling::weighed(change.part[p], weights[cell][k].part[p]); });
        });
      }
    }

    bool raise(Noise& noise) {
      shake();
      if constexpr (!P::may_jump) {
        if (is_open() && (noise.is_known_ || !has_helped_)) bisect();
      }
      if (!has_helped_) return !is_open();
      if (!noise.is_known_) noise.floors_ = noise.shares_ = zeros(rounds_);
      each_value([&](std::size_t track, auto at) {
        if (!(at(noise_[track]) > at(noise.floors_[track]))) return;
        at(noise.floors_[track]) = at(noise_[track]);
        at(noise.shares_[track]) = 0;
      });
      noise.is_known_ = true;
      noise.age_ = 0;
      return true;
    }

   private:
    // A stall counts as noise up to this multiple of what was seen of it. Either is one sample, and a stall may be the
    // sum of several roundings.
    static constexpr int spread = 16;
    static constexpr int most_passes = 8;  // each finds the tracks that the noise of those before it drives

    template <class F>
    void each_value(F f) const {
      for (std::size_t track = 0; track < stall_.size(); ++track) each_part([&](auto at) { f(track, at); });
    }

    [[nodiscard]] T distance(const Vector& a, const Vector& b, std::size_t track) const {
      return largest(rounds_, track, [&](auto cell, int k) { return a[cell][k] - b[cell][k]; });
    }

    // Whether a value has not settled, and no noise is known to blame.
    template <class At>
    [[nodiscard]] bool is_open(std::size_t track, At at) const {
      return P::is_judged(channel_of(track)) && !(at(relative_[track]) <= level_) && at(noise_[track]) == 0;
    }

    [[nodiscard]] bool is_open() const {
      bool any = false;
      each_value([&](std::size_t track, auto at) { any = any || is_open(track, at); });
      return any;
    }

    // Takes the stall of each track for noise if two iterates that rounding cannot tell apart lead that far apart.
    // Returns whether that is news.
    bool compare(const Vector& a, const Vector& b) {
      bool is_news = false;
      for (std::size_t track = 0; track < stall_.size(); ++track) {
        const T apart = distance(a, b, track);
        each_part([&](auto at) {
          const R& seen = at(apart);
          if (at(noise_[track]) > 0 || !(at(stall_[track]) <= spread * seen) || seen == 0 || !is_finite(seen)) return;
          has_helped_ = has_helped_ || is_open(track, at);
          at(noise_[track]) = larger(R(2 * at(stall_[track])), R(seen / Shake::roundings));
          is_news = true;
        });
      }
      return is_news;
    }

    // A track whose noise is known makes its next change too, which passes that noise on to those that read it.
    void shake() {
      for (int pass = 1; pass <= most_passes && is_open(); ++pass) {
        trial_ = z_;
        each_value([&](std::size_t track, auto at) {
          if (at(noise_[track]) == 0) return;
          rounds_.each_in(static_cast<int>(track / Channels), [&, k = channel_of(track)](auto cell) {
            if constexpr (is_tangent<T>) {
              for (int i = 0; i < L::count; ++i) at(trial_[cell][k].part[i]) = at(next_[cell][k].part[i]);
            } else {
              trial_[cell][k] = next_[cell][k];
            }
          });
        });
        rounds_.shake(trial_, pass);
        rounds_.next(trial_, pass, found_);
        if (!compare(found_, next_) && pass > 1) return;
      }
    }

    // The largest difference in any open track, relative to its stall.
    [[nodiscard]] R gap(const Vector& a, const Vector& b) const {
      R most = 0;
      each_value([&](std::size_t track, auto at) {
        if (!is_open(track, at)) return;
        const T apart = distance(a, b, track);
        most = larger(R(at(apart) / at(stall_[track])), most);
      });
      return most;
    }

    // Near x = 0, 1 - exp(x) is a staircase whose steps are far wider than the rounding of x, so shaking does not show
    // them. But an iteration that stalls on one hops across it. Halving the hop then leaves the jump, where it would
    // halve a slope.
    void bisect() {
      Placed<Vector> low(next_);
      Placed<Vector> high(rounds_.room());
      const auto visit = [&](const R& share, Vector& out) {
        rounds_.each(
            [&](auto cell, int k) { trial_[cell][k] = z_[cell][k] + L(share) * (next_[cell][k] - z_[cell][k]); });
        rounds_.next(trial_, 0, out);
      };
      visit(1, *high);
      R left = gap(*low, *high);
      const R least = R(1) / spread;
      R from = 0;
      R width = 1;
      while (width > 2 * epsilon<R>() && left > least) {
        width /= 2;
        visit(from + width, found_);
        const R below = gap(*low, found_);
        const R above = gap(found_, *high);
        (below < above ? *low : *high) = found_;
        from += below < above ? width : R(0);
        left = larger(below, above);
      }
      if (left > least) compare(*low, *high);
    }

    const P& rounds_;
    const Vector& z_;
    R level_;
    Vector next_;
    Vector trial_;
    Vector found_;
    PerTrack stall_ = zeros(rounds_);  // the size of the next change
    PerTrack relative_ = stall_;       // the same, by the weights
    PerTrack noise_ = stall_;
    bool has_helped_ = false;
  };

  PerTrack floors_{};
  PerTrack shares_{};  // the most that each floor may be of its scale
  int age_ = 0;
  bool is_known_ = false;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::evidence
