// The mechanics of a tree at one time: its momenta, the velocities that go with others, and its accelerations.
#pragma once

#include <discretum/numeric/scaling.hpp>
#include <discretum/solver/newton.hpp>
#include <discretum/tree/linkage.hpp>
#include <optional>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Lists of values have all links of one scalar, then all of the next, as in a point.
template <OnTree M, Real T>
class LinkPoint {
  using Walks = Linkage<M, T>;
  using R = BaseOf<T>;
  static constexpr int n = M::structure.unknowns;

  static constexpr Row<int, n> pivots = exactly<n>(LinkSources<M>::mass.pivots);

  template <class V>
  using Memories = Buffer<typename Walks::template Memory<V, 1>>;

 public:
  // `values` has the positions, then the velocities.
  LinkPoint(const Walks& walks, const T& time, const T* values)
      : walks_(walks), time_(time), count_(walks.size()), links_(count_) {
    each([&](std::size_t i, int k) {
      at(i, Walks::position + k) = values[index(i, k)];
      at(i, Walks::velocity + k) = values[index(i, n + k)];
    });
    sweep();
  }

  T& at(std::size_t link, int slot) { return links_[link].slots[slot].part[0]; }

  // The values of the n slots from `first` on.
  void copy(int first, T* to) {
    each([&](std::size_t i, int k) { to[index(i, k)] = at(i, first + k); });
  }

  void factor() { walks_.factor(links_.data(), Lanes<T, 1>::all(time_)); }

  // Those with which the momenta are p. The point's own are the guess.
  bool find_velocities(const T* p, T* velocities) {
    std::vector<T> v(count_ * n);
    copy(Walks::velocity, v.data());
    each([&](std::size_t i, int k) { at(i, Walks::wanted + k) = p[index(i, k)]; });
    const bool found = invert(v, true, [&](const std::vector<T>& trial) {
      each([&](std::size_t i, int k) { at(i, Walks::velocity + k) = trial[index(i, k)]; });
      sweep();
    });
    std::copy(v.begin(), v.end(), velocities);
    return found;
  }

  // Those with which D of the momenta is the force, or NaN. The momenta are lost.
  std::vector<T> accelerations() {
    // A dual number for Newton's method would pass over a derivative that an external function lacks.
    using Rate = std::conditional_t<LinkSources<M>::sweeping.momenta_call, Dual<T, 1>, NoisyDual<T>>;
    Memories<Rate> duals(count_);
    const auto differentiate = [&](const std::vector<T>& trial) {
      seed(duals, [&](std::size_t i, int slot, Rate& x) {
        x.slope[0] = slot < n ? at(i, n + slot) : trial[index(i, slot - n)];
      });
      Rate time(time_);
      time.slope[0] = T(1);
      walks_.sweep(duals.data(), Lanes<Rate, 1>::all(time));
      each([&](std::size_t i, int k) {
        at(i, Walks::momentum + k) = duals[i].slots[Walks::momentum + k].part[0].slope[0];
      });
    };
    std::vector<T> a(count_ * n, T(0));
    each([&](std::size_t i, int k) { at(i, Walks::wanted + k) = at(i, Walks::force + k); });
    differentiate(a);
    if (!invert(a, false, differentiate)) a.assign(a.size(), T(std::numeric_limits<R>::quiet_NaN()));
    return a;
  }

  // Calls f(link, row, other link, column, value) for M^-1 dF/dq, and for M^-1 (dF/dv - dP/dq) in the columns from n
  // on. Those are the slopes of the accelerations that matter to a step. The momenta are lost.
  template <class F>
  void each_slope(F f) {
    constexpr int together = NoisyDual<T>::directions / 2;
    Memories<NoisyDual<T>> duals(count_);
    factor();
    for (std::size_t first = 0; first < count_ * n; first += together) {
      seed(duals, [&](std::size_t i, int slot, NoisyDual<T>& x) {
        if (const std::size_t d = index(i, slot % n) - first; d < together)
          x.slope[d + (slot < n ? 0 : together)] = T(1);
      });
      walks_.sweep(duals.data(), Lanes<NoisyDual<T>, 1>::all(NoisyDual<T>(time_)));
      for (std::size_t d = 0; d < together + together; ++d) {
        const std::size_t by = first + d % together;
        if (by >= count_ * n) continue;
        each([&](std::size_t i, int k) {
          at(i, Walks::wanted + k) = duals[i].slots[Walks::force + k].part[0].slope[d];
          at(i, Walks::momentum + k) =
              d < together ? T(0) : duals[i].slots[Walks::momentum + k].part[0].slope[d - together];
        });
        walks_.solve(links_.data());
        const int column = static_cast<int>(by / count_) + (d < together ? 0 : n);
        each([&](std::size_t i, int k) { f(i, k, by % count_, column, at(i, Walks::correction + k)); });
      }
    }
  }

  // The size of the inverse of a pivot of the mass matrix, after `factor`.
  [[nodiscard]] R inverse(std::size_t link, int k) const {
    return pivots[k] < 0 ? R(1) : magnitude(plain(links_[link].notes[0].factors[pivots[k]]));
  }

  // The index of the last value in whose velocity the mass matrix is singular to rounding, if any. The momenta are
  // lost. shaken(link, k) gives that `inverse` with the constants off by a few roundings.
  template <class Shaken>
  std::optional<std::size_t> singular_value(Shaken shaken) {
    constexpr float suspect = 1e-9F;  // a pivot this much smaller than another may be mere rounding error
    factor();
    R least = infinity<R>();
    each([&](std::size_t i, int k) { least = smaller(least, inverse(i, k)); });
    std::optional<std::size_t> found;
    Memories<NoisyDual<T>> duals;
    each([&](std::size_t i, int k) {
      if (is_finite(inverse(i, k)) && (pivots[k] < 0 || inverse(i, k) * R(suspect) < least)) return;
      if (duals.empty()) {
        duals.resize(count_);
        seed(duals, [](std::size_t /*link*/, int /*slot*/, NoisyDual<T>& x) { x.noise = magnitude(x.value); });
        walks_.factor(duals.data(), Lanes<NoisyDual<T>, 1>::all(NoisyDual<T>(time_)));
      }
      const R noise = epsilon<R>() * plain(duals[i].notes[0].factors[pivots[k]].noise);
      // A lever that is the rounding error of a constant looks exact, and leaves a pivot of the order of its square.
      // One that is so small for its units alone does not move when the constants are shaken.
      const bool is_tiny = 64 * epsilon<R>() * epsilon<R>() * inverse(i, k) > least;
      if (!(noise < inverse(i, k)) || (is_tiny && !(4 * magnitude(R(shaken(i, k) - inverse(i, k))) < inverse(i, k))))
        found = index(i, k);
    });
    each([&](std::size_t i, int k) { at(i, Walks::wanted + k) = at(i, Walks::momentum + k) = T(0); });
    walks_.solve(links_.data());
    for (std::size_t j = 0; !found && j < count_ * n; ++j) {
      if (!is_finite(at(j % count_, Walks::correction + static_cast<int>(j / count_)))) found = j;
    }
    return found;
  }

 private:
  // Newton's method for the x with which evaluate(x) leaves the momenta as wanted. The first evaluation has been made.
  template <class Evaluate>
  struct Inversion {
    LinkPoint& point;
    std::vector<T>& x;
    bool moves_mass;
    Evaluate evaluate;
    std::vector<T> step = x;
    std::vector<T> trial = x;
    R last = infinity<R>();

    // For most Lagrangians the first step is exact, and the second only confirms it.
    Correction correct(int iteration) {
      if (iteration == 0 || (moves_mass && iteration > 1)) point.factor();
      point.walks_.solve(point.links_.data());
      point.copy(Walks::correction, step.data());
      const auto slot = [&](int first) { return [&, first](std::size_t i, int k) { return point.at(i, first + k); }; };
      const R of_x =
          point.relative(slot(Walks::correction), [&](std::size_t i, int k) { return x[point.index(i, k)]; });
      const R of_momenta = point.relative(
          [&](std::size_t i, int k) { return T(point.at(i, Walks::wanted + k) - point.at(i, Walks::momentum + k)); },
          slot(Walks::wanted));
      const R change = smaller(of_x, of_momenta);
      const bool has_stalled =
          2 * change > std::exchange(last, change) && (change * change < epsilon<R>() || has_no_energy());
      if (!(change <= 16 * epsilon<R>() || has_stalled)) return {{Cause::no_convergence}};
      for (std::size_t j = 0; j < x.size(); ++j) x[j] += step[j];
      return {{}, true};
    }

    // A value that a symmetry makes zero never settles relative to itself. But the energy of the step, against that of
    // x, compares values of any units.
    [[nodiscard]] bool has_no_energy() const {
      R of_step = 0;
      R of_x = 0;
      point.each([&](std::size_t i, int k) {
        const R wanted = plain(point.at(i, Walks::wanted + k));
        of_step += magnitude(R(plain(step[point.index(i, k)]) * (wanted - plain(point.at(i, Walks::momentum + k)))));
        of_x += magnitude(R(plain(x[point.index(i, k)]) * wanted));
      });
      return of_step <= epsilon<R>() * of_x;
    }

    Trial try_step(float share) {
      for (std::size_t j = 0; j < x.size(); ++j) trial[j] = x[j] + R(share) * step[j];
      evaluate(trial);
      bool finite = true;
      point.each([&](std::size_t i, int k) { finite = finite && is_finite(point.at(i, Walks::momentum + k)); });
      return finite ? Trial::better : Trial::not_finite;
    }

    void move() { x = trial; }
  };

  template <class Evaluate>
  bool invert(std::vector<T>& x, bool moves_mass, Evaluate evaluate) {
    Inversion<Evaluate> problem{*this, x, moves_mass, evaluate};
    return Newton{200, 60}.solve(problem).ok();
  }

  // The largest change, relative to the largest size of the same scalar at any link.
  template <class Change, class Size>
  R relative(Change change, Size size) const {
    R worst = 0;
    for (int k = 0; k < n; ++k) {
      T scale(0);
      for (std::size_t i = 0; i < count_; ++i) scale = larger(magnitude(size(i, k)), scale);
      const T weight = scaling::weight(scale, tiny<R>());
      for (std::size_t i = 0; i < count_; ++i) {
        const R own = scaling::relative(change(i, k), weight);
        worst = own <= worst ? worst : is_finite(own) ? own : infinity<R>();
      }
    }
    return worst;
  }

  [[nodiscard]] std::size_t index(std::size_t link, int k) const { return static_cast<std::size_t>(k) * count_ + link; }

  template <class F>
  void each(F f) const {
    for (std::size_t i = 0; i < count_; ++i) {
      for (int k = 0; k < n; ++k) f(i, k);
    }
  }

  void sweep() { walks_.sweep(links_.data(), Lanes<T, 1>::all(time_)); }

  // Copies the positions and the velocities, and calls f(link, slot, copy) for each.
  template <class Duals, class F>
  void seed(Duals& duals, F f) {
    for (std::size_t i = 0; i < count_; ++i) {
      for (int slot = 0; slot < 2 * n; ++slot) f(i, slot, duals[i].slots[slot].part[0] = at(i, slot));
    }
  }

  const Walks& walks_;
  T time_;
  std::size_t count_;
  Memories<T> links_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
