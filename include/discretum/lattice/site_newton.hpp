// Simplified Newton on a lattice: the sparse Jacobian from the stencil, and one factorisation for each eigenvalue of
// the collocation matrix. See scheme/newton_form.hpp.
#pragma once

#include <complex>
#include <discretum/lattice/patch.hpp>

namespace discretum::detail {

template <Real T>
struct SparseEntry {
  std::ptrdiff_t row;
  std::ptrdiff_t column;
  T value;
};

// The factors of I - shift J. <discretum/sparse.hpp> defines it.
template <Real T>
class SparseFactors;

struct StencilEntry {
  int channel;
  SiteRead by;
};

struct SiteJacobian {
  SiteCode code;
  List<StencilEntry, most_scalars> entries;
};

constexpr SiteJacobian site_jacobian(LatticeDerivation lattice) {
  SiteJacobian jacobian;
  const Ids rates = site_rates_of(lattice.model);
  Ids values;
  for (int c = 0; c < rates.size; ++c) {
    for (const Partial partial : gradient(lattice.model.graph, rates[c], reads::position | reads::velocity)) {
      const Id base = lattice.base_of(partial.input);
      if (!lattice.model.is_unknown(base)) continue;
      jacobian.entries.push({c, {From::state, lattice.model.slot_of(base), lattice.reach_of(partial.input)}});
      values.push(partial.derivative);
    }
  }
  jacobian.code = site_code(lattice, values, lattice.model.structure.constants);
  return jacobian;
}

constexpr SiteCode site_jacobian_code(LatticeDerivation lattice) { return site_jacobian(lattice).code; }

template <class M, Real T, Collocation E>
class SiteNewton {
  static constexpr int stages = stages_of<E>;
  static constexpr int channels = M::channels;
  using Program = SiteProgramOf<M, site_jacobian_code, T>;
  using Vector = std::vector<std::complex<T>>;
  static constexpr auto stencil = exactly<Program::outputs>(site_jacobian(M::lattice).entries);

 public:
  bool stale = true;

  // Returns whether the matrices are regular.
  bool prepare(const Patch<M, T>& patch, const T* y, const Interval<T>& interval, Work& work) {
    const bool renews = std::exchange(stale, false);
    if (renews) {
      linearise(patch, y, interval.from);
      ++work.jacobians;
    }
    if (!renews && magnitude(interval.length - length_) <= T(1e-6) * magnitude(length_)) return true;
    length_ = 0;
    for (int m = 0; m < Basis::modes; ++m) {
      factors_[m].reset();
      if (basis().back.re[m][0] == 0 && basis().back.im[m][0] == 0) continue;
      factors_[m] = std::make_shared<const SparseFactors<T>>(size(patch), entries_, interval.length * value(m));
      if (!factors_[m]->is_regular()) return false;
    }
    length_ = interval.length;
    return true;
  }

  // Replaces the residuals of the stages, in the arrays from `first` on, by the corrections.
  void solve(Patch<M, T>& patch, int first) const {
    Row<Vector, Basis::modes> z;
    for (int m = 0; m < Basis::modes; ++m) {
      if (!factors_[m]) continue;
      z[m].resize(static_cast<std::size_t>(size(patch)));
      for (int j = 0; j < stages; ++j) {
        const std::complex<T> weight(basis().into.re[j][m], basis().into.im[j][m]);
        each_value(patch, [&](std::ptrdiff_t here, std::size_t there) {
          z[m][there] += weight * patch.array(first + j)[here];
        });
      }
      factors_[m]->solve(z[m]);
    }
    for (int i = 0; i < stages; ++i) {
      each_value(patch, [&](std::ptrdiff_t here, std::size_t there) {
        T sum = 0;
        for (int m = 0; m < Basis::modes; ++m)
          sum += factors_[m] ? basis().back.re[m][i] * z[m][there].real() - basis().back.im[m][i] * z[m][there].imag()
                             : T(0);
        patch.array(first + i)[here] = sum;
      });
    }
  }

  // Replaces a defect by the error that it causes, per length. `real` gets the real part, with its sign.
  void filter(Patch<M, T>& patch, T* defect, T* real) const {
    Vector z(static_cast<std::size_t>(size(patch)));
    each_value(patch, [&](std::ptrdiff_t here, std::size_t there) { z[there] = value(0) * defect[here]; });
    factors_[0]->solve(z);
    each_value(patch, [&](std::ptrdiff_t here, std::size_t there) {
      defect[here] = magnitude(z[there].real()) + magnitude(z[there].imag());
      real[here] = z[there].real();
    });
  }

  // The size of the terms that make up a rate, given that of each channel.
  [[nodiscard]] T terms(int channel, const Row<T, channels>& sizes) const {
    T sum = 0;
    for (int e = 0; e < Program::outputs; ++e)
      sum += stencil[e].channel == channel ? largest_[e] * sizes[stencil[e].by.channel] : T(0);
    return sum;
  }

 private:
  using Basis = Eigenbasis<T, stages>;

  static const Basis& basis() { return eigenbasis<E, T>(); }
  static std::complex<T> value(int m) { return {basis().values.re[m], basis().values.im[m]}; }
  static std::ptrdiff_t size(const Patch<M, T>& patch) {
    return static_cast<std::ptrdiff_t>(patch.constants().sites.count()) * channels;
  }

  // The matrix takes the values site by site.
  template <class F>
  static void each_value(const Patch<M, T>& patch, F f) {
    patch.each_run({0, patch.length_of(patch.constants().sites)},
                   [&](std::ptrdiff_t here, std::ptrdiff_t there, std::ptrdiff_t count) {
                     for (int c = 0; c < channels; ++c) {
                       for (std::ptrdiff_t i = 0; i < count; ++i)
                         f(c * patch.stride() + here + i, static_cast<std::size_t>((there + i) * channels + c));
                     }
                   });
  }

  void linearise(const Patch<M, T>& patch, const T* y, T time) {
    const Sites& sites = patch.constants().sites;
    const auto values = allocate_sites<T>(sites.count(), channels);
    patch.store({0, patch.length_of(sites)}, y, values->data());
    const SiteView<M, T> view(patch.constants(), time, values->data());
    const Program program(patch.constants(), time);
    entries_.clear();
    largest_ = {};
    for (std::size_t site = 0; site < sites.count(); ++site) {
      const Place place = sites.place(site);
      const auto slopes = program.with([&](const SiteRead& read) { return view.stored(read, place); });
      for (int e = 0; e < Program::outputs; ++e) {
        const std::ptrdiff_t other = sites.index(place + sites.step(stencil[e].by.reach.i, stencil[e].by.reach.j));
        if (other < 0 || !is_finite(slopes[e])) continue;
        entries_.push_back({static_cast<std::ptrdiff_t>(site) * channels + stencil[e].channel,
                            other * channels + stencil[e].by.channel, slopes[e]});
        largest_[e] = larger(magnitude(slopes[e]), largest_[e]);
      }
    }
  }

  std::vector<SparseEntry<T>> entries_;
  Row<T, Program::outputs> largest_{};
  Row<std::shared_ptr<const SparseFactors<T>>, Basis::modes> factors_;
  T length_ = 0;
};

}  // namespace discretum::detail
