// The derivatives of a program for one site, or for one pair, by the values of the state and the sums that it reads.
#pragma once

#include <discretum/lattice/site_program.hpp>
#include <discretum/numeric/dual.hpp>

namespace discretum::detail {

struct SlopePlace {
  int output;
  int input;  // the place of `read` among the reads of the program
  SiteRead read;
};

// A number that carries derivatives uses up one of those that were given of an external function.
template <class M, SiteCode (*Build)(LatticeDerivation), bool OnTangents>
struct SlopeSource {
  using Externals = typename M::Externals;

  struct Found {
    SiteCode code;
    List<SlopePlace, most_records> places;
    bool lacks_some = false;  // those are NaN, since they need a derivative of an external function that was not given
  };

  static constexpr Found found = [] {
    LatticeDerivation lattice = M::lattice;
    const SiteCode& of = SiteSource<M, Build>::code;
    const Signature& signature = of.request.signature;
    Algebra& graph = lattice.model.graph = of.request.graph;
    Found result;
    Ids slopes;
    for (int output = 0; output < signature.outputs.size; ++output) {
      for (const Partial partial : gradient(graph, signature.outputs[output], reads::position | reads::velocity)) {
        const auto input =
            static_cast<int>(std::ranges::find(signature.inputs, partial.input) - signature.inputs.begin()) - 1;
        const SiteRead read = of.reads[input];
        if (read.from != From::state && (read.from != From::outer || !M::has_pairs)) continue;
        result.places.push({output, input, read});
        slopes.push(partial.derivative);
      }
    }
    int orders[std::size(switching::orders_of<Externals>)]{};
    for (int i = 0; const int given : switching::orders_of<Externals>)
      orders[i++] = OnTangents && given > 1 ? given - 1 : given;
    const Ids all = slopes;
    switching::forgo_missing_derivatives(graph, slopes, orders);
    result.lacks_some = !std::ranges::equal(all, slopes);
    result.code = site_code(lattice, slopes, M::structure.constants);
    return result;
  }();
  static constexpr SiteCode code = found.code;

  static constexpr Request request() { return code.request; }
};

template <class M, SiteCode (*Build)(LatticeDerivation), Real T>
class SiteSlopes {
  using R = BaseOf<T>;
  using Source = SlopeSource<M, Build, is_tangent<T>>;
  using Values = SiteProgramOf<M, Build, T>;
  static constexpr bool lacks_some = Source::found.lacks_some;

 public:
  static constexpr int count = Source::found.places.size;
  static constexpr Row<SlopePlace, count> places = exactly<count>(Source::found.places);

  SiteSlopes(const ConstantsOf<M, T>& constants, T time) : program_(constants, time), values_(constants, time) {}

  // One for each place, with get(read) for any SiteRead. A slope that is not finite cannot steer Newton's method, and
  // is zero here.
  template <class Get>
  [[nodiscard]] Row<R, count> with(Get get) const {
    const Row<T, count> exact = program_.with(get);
    Row<R, count> slopes{};
    for (int e = 0; e < count; ++e) {
      R slope = plain(exact[e]);
      if constexpr (lacks_some) {
        if (!is_finite(slope)) slope = difference(places[e], get);
      }
      slopes[e] = is_finite(slope) ? slope : R(0);
    }
    return slopes;
  }

 private:
  // The nudge is in proportion to the values of that one unknown which the program reads, so units do not matter.
  template <class Get>
  [[nodiscard]] R difference(const SlopePlace& place, Get get) const {
    Row<T, Values::read_count> inputs{};
    R size = 0;
    for (int k = 0; k < Values::read_count; ++k) {
      const SiteRead read = Values::reads[k];
      inputs[k] = get(read);
      if (read.from == place.read.from && read.channel == place.read.channel)
        size = larger(magnitude(plain(inputs[k])), size);
    }
    const auto value = [&] { return plain(values_([&](int k) { return inputs[k]; })[place.output]); };
    const R nudge = detail::apply<fn::Sqrt>(epsilon<R>()) * (size > 0 ? size : R(1));
    const R before = value();
    inputs[place.input] += T(nudge);
    return (value() - before) / nudge;
  }

  SiteProgram<Source, T> program_;
  std::conditional_t<lacks_some, Values, Unused> values_;
};

}  // namespace discretum::detail
