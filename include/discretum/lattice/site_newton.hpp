// Simplified Newton on a lattice: the sparse Jacobian from the stencil, and one factorisation for each eigenvalue of
// the collocation matrix. See scheme/newton_form.hpp.
#pragma once

#include <complex>
#include <discretum/lattice/patch.hpp>
#include <discretum/numeric/compensated.hpp>
#include <discretum/numeric/conserved_sums.hpp>
#include <optional>

namespace discretum::detail::inline DISCRETUM_TARGET {

template <Real T>
struct SparseEntry {
  std::ptrdiff_t row;
  std::ptrdiff_t column;
  T value;
};

// An order of the values of a line of sites in which its matrix is a narrow band. A ring is folded flat.
struct Band {
  std::ptrdiff_t sites;
  std::ptrdiff_t channels;
  bool is_ring;
  std::ptrdiff_t reach;  // in sites

  [[nodiscard]] std::size_t half_width() const {
    return static_cast<std::size_t>(((is_ring ? 2 : 1) * reach + 1) * channels - 1);
  }

  [[nodiscard]] std::size_t place(std::ptrdiff_t site, std::ptrdiff_t channel) const {
    return static_cast<std::size_t>((!is_ring           ? site
                                     : 2 * site < sites ? 2 * site
                                                        : 2 * (sites - site) - 1) *
                                        channels +
                                    channel);
  }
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
      factors_[m] =
          std::make_shared<const SparseFactors<T>>(size(patch), entries_, interval.length * value(m), band(patch));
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

  // Replaces a defect by the error that it causes, per length. `real` gets the real part, with its sign, and with
  // several stages `of_modes` gets the estimate from all modes.
  void filter(Patch<M, T>& patch, T* defect, T* real, T* of_modes) const {
    for (int m = Basis::modes - 1; m >= 0; --m) {
      const bool is_first = m == Basis::modes - 1;
      const Vector z = factors_[m] ? filtered(patch, defect, m) : Vector(static_cast<std::size_t>(size(patch)));
      each_value(patch, [&](std::ptrdiff_t here, std::size_t there) {
        const T part = basis().error.re[m] * z[there].real() - basis().error.im[m] * z[there].imag();
        if (stages > 1) of_modes[here] = is_first ? part : of_modes[here] + part;
        if (m > 0) return;
        const std::complex<T> error = value(0) * z[there];
        defect[here] = magnitude(error.real()) + magnitude(error.imag());
        real[here] = error.real();
      });
    }
  }

  // Takes what is stiff out of a mean defect.
  void filter_mean(Patch<M, T>& patch, T* mean) const {
    const Vector z = filtered(patch, mean, 0);
    each_value(patch, [&](std::ptrdiff_t here, std::size_t there) {
      mean[here] = magnitude(z[there].real()) + magnitude(z[there].imag());
    });
  }

  // Whether some site grows so fast by itself that the matrix has passed a singular one, and the step a stray root. The
  // inverse of a matrix that has not is positive where neighbours only feed each other.
  [[nodiscard]] bool is_past_pole(const Patch<M, T>& patch) const {
    const auto has_outgrown = [&](const T& rate) { return rate * length_ * basis().values.re[0] > 1; };
    if (basis().values.im[0] != 0 || std::none_of(growth_.begin(), growth_.end(), has_outgrown)) return false;
    Vector z(static_cast<std::size_t>(size(patch)));
    for (std::size_t i = 0; i < z.size(); ++i) z[i] = has_outgrown(growth_[i]) ? 1 : 0;
    factors_[0]->solve(z);
    for (std::size_t i = 0; i < z.size(); ++i) {
      if (has_outgrown(growth_[i]) && z[i].real() < 0) return true;
    }
    return false;
  }

  // The relative error that the rounding of the rates can cause in a step of this length.
  [[nodiscard]] T noise_over(T length) const {
    T fastest = 0;
    for (int e = 0; e < Program::outputs; ++e)
      fastest = stencil[e].channel == stencil[e].by.channel ? larger(largest_[e], fastest) : fastest;
    return epsilon<T>() * fastest * magnitude(length);
  }

  // Those of the sums of the channels over all sites.
  [[nodiscard]] const ConservedSums<T, channels>& conserved_sums() {
    if (sums_.is_known()) return sums_;
    Row<Row<CompensatedSum<T, 1>, channels>, channels> totals{};
    Row<Row<T, channels>, channels> sizes{};
    for (const SparseEntry<T>& entry : entries_) {
      // Uneven weights keep the columns of different sites from cancelling.
      const T value = entry.value * static_cast<T>(1 << (entry.column / channels % 3));
      auto& total = totals[static_cast<int>(entry.row % channels)][static_cast<int>(entry.column % channels)];
      total = total.plus({value});
      sizes[static_cast<int>(entry.row % channels)][static_cast<int>(entry.column % channels)] += magnitude(value);
    }
    sums_.find([&](auto add) {
      for (int i = 0; i < channels * channels; ++i)
        add(i / channels, i % channels, totals[i / channels][i % channels].value[0], sizes[i / channels][i % channels]);
    });
    return sums_;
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

  // Beyond this width a general sparse factorisation does better.
  static constexpr std::size_t widest_band = 40;

  static std::optional<Band> band(const Patch<M, T>& patch) {
    const Sites& sites = patch.constants().sites;
    const Band line{sites.extent.column, channels, sites.edge == Edge::periodic, M::ghosts.i};
    return !sites.is_plane && line.half_width() <= widest_band ? std::optional(line) : std::nullopt;
  }

  Vector filtered(const Patch<M, T>& patch, const T* values, int mode) const {
    Vector z(static_cast<std::size_t>(size(patch)));
    each_value(patch, [&](std::ptrdiff_t here, std::size_t there) { z[there] = values[here]; });
    factors_[mode]->solve(z);
    return z;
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
    entries_.reserve(sites.count() * Program::outputs);
    growth_.assign(M::structure.linear ? 0 : sites.count() * channels, T(0));
    largest_ = {};
    for (std::size_t site = 0; site < sites.count(); ++site) {
      const Place place = sites.place(site);
      const auto slopes = program.with([&](const SiteRead& read) { return view.stored(read, place); });
      for (int e = 0; e < Program::outputs; ++e) {
        const std::ptrdiff_t other = sites.index(place + sites.step(stencil[e].by.reach.i, stencil[e].by.reach.j));
        if (other < 0 || !is_finite(slopes[e])) continue;
        entries_.push_back({static_cast<std::ptrdiff_t>(site) * channels + stencil[e].channel,
                            other * channels + stencil[e].by.channel, slopes[e]});
        if (!growth_.empty() && stencil[e].channel == stencil[e].by.channel)
          growth_[static_cast<std::size_t>(entries_.back().row)] += slopes[e];
        largest_[e] = larger(magnitude(slopes[e]), largest_[e]);
      }
    }
  }

  std::vector<SparseEntry<T>> entries_;
  std::vector<T> growth_;  // of each value, if its channel is moved on all sites at once
  ConservedSums<T, channels> sums_;
  Row<T, Program::outputs> largest_{};
  Row<std::shared_ptr<const SparseFactors<T>>, Basis::modes> factors_;
  T length_ = 0;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET
