// Runs a program at each site or pair, and adds its outputs where they belong. That is the transpose of a stencil: what
// was read through an edge goes back to the site that the edge stands for.
#pragma once

#include <discretum/adjoint/site_aim.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <Real T>
struct SiteArrays {
  const T* state;
  const T* given;
  T* state_bar;
  T* field_bar;
  T* numbers;
  T* by_time;
};

enum class Scope : std::uint8_t { sites, pairs, whole };

// `Code` has a StencilCode `all`. Away from the edges, every place is a site.
template <class Code, bool AtEdge>
struct ScatterSource {
  using Externals = typename Code::Externals;

  static constexpr SiteCode code = [] {
    SiteGraph site = Code::all.site;
    Ids outputs = Code::all.outputs;
    substitute(site.model.graph, outputs, [&](Id id) {
      const Id base = site.base_of(id);
      return !AtEdge && site.is_input(base, input::field) && site.model.graph.vertex[base].b == Code::all.mask ? one
                                                                                                               : id;
    });
    return site_code(site, outputs, Code::all.constants);
  }();

  static constexpr Request request() { return code.request; }
};

template <class Code>
struct ScatterPairs {
  using Externals = typename Code::Externals;

  static constexpr SiteCode cutoffs() { return CutoffCode::of(Code::all.site, Code::all.outputs, Code::all.constants); }
};

template <class M, class Code, Scope Over, Real T>
class Scatter {
  using V = std::conditional_t<has_foreign<typename Code::Externals>, T, PackFor<T, 64>>;
  using Packed = SiteProgram<ScatterSource<Code, false>, T, V>;
  using Single = SiteProgram<ScatterSource<Code, true>, T>;
  static constexpr std::ptrdiff_t width = width_of<V>;
  static constexpr int count = Code::all.sinks.size;
  static constexpr Row<Sink, count> sinks = exactly<count>(Code::all.sinks);
  static constexpr int mask = Code::all.mask;
  static constexpr std::ptrdiff_t chunk = 256;  // sites, whose shifted outputs wait in the first cache

 public:
  explicit Scatter(const ConstantsOf<M, T>& constants) : constants_(constants), pairs_(constants.sites) {
    constexpr Diagnosis found = ScatterSource<Code, true>::code.diagnosis;
    static_cast<void>(Check<found>::ok);
    if constexpr (Over == Scope::sites && count > 0) find_edges();
  }

  template <class Fixed>
  [[gnu::noinline]] void operator()([[maybe_unused]] const Fixed& fixed, [[maybe_unused]] const T& time,
                                    [[maybe_unused]] const SiteArrays<T>& arrays, [[maybe_unused]] const T& scale) {
    if constexpr (count > 0) {
      Row<T*, count> to;
      for (int e = 0; e < count; ++e) {
        to[e] = sinks[e].from == From::total
                    ? arrays.numbers + sinks[e].channel
                    : (sinks[e].from == From::state ? arrays.state_bar : arrays.field_bar) + sinks[e].channel * sites();
      }
      const Single single(fixed, time);
      if constexpr (Over == Scope::whole) {
        const auto outputs = single([](int /*k*/) { return T(1); });
        for (int e = 0; e < count; ++e) *to[e] += scale * outputs[e];
      } else if constexpr (Over == Scope::pairs) {
        const auto source = [&](const SiteRead& read) {
          return (read.from == From::field ? constants_.fields->data() : arrays.state) + read.channel * sites();
        };
        if (const PairList* const list = pairs_.find(fixed, time, source))
          pair_rows::add_up<sink_of, V>(*list, Packed(fixed, time), sources_of<Packed>(arrays), to, scale);
        else
          over_pairs(Packed(fixed, time), single, arrays, to, scale);
      } else {
        within(Packed(fixed, time), arrays, to, scale);
        at_edges(single, time, arrays, to, scale);
      }
    }
  }

 private:
  // The sites that a place reads and adds to. A wall has a negative index.
  struct EdgePlace {
    Row<std::ptrdiff_t, Single::read_count> from;
    Row<std::ptrdiff_t, count> to;
  };

  [[nodiscard]] std::ptrdiff_t sites() const { return static_cast<std::ptrdiff_t>(constants_.sites.count()); }

  static constexpr pair_rows::To sink_of(int e) {
    using pair_rows::To;
    return sinks[e].from == From::total ? To::number : sinks[e].reach.partner ? To::partner : To::site;
  }

  static constexpr bool is_parameter(const SiteRead& read) {
    return read.from == From::field && read.channel < M::field_channels;
  }

  template <class Program>
  [[nodiscard]] DISCRETUM_FUSED Row<const T*, Program::read_count> sources_of(const SiteArrays<T>& arrays) const {
    Row<const T*, Program::read_count> sources{};
    repeat<Program::read_count>([&](auto k) DISCRETUM_FUSED {
      constexpr SiteRead read = Program::reads[k];
      if constexpr (read.from == From::edge)
        sources[k] = constants_.edge_channel(read.channel);
      else if constexpr (read.from != From::field)
        sources[k] = arrays.state + read.channel * sites();
      else if constexpr (is_parameter(read))
        sources[k] = constants_.fields->data() + read.channel * sites();
      else if constexpr (read.channel < mask)
        sources[k] = arrays.given + (read.channel - M::field_channels) * sites();
    });
    return sources;
  }

  [[nodiscard]] DISCRETUM_FUSED std::ptrdiff_t offset(Reach reach) const {
    return constants_.sites.extent.offset(constants_.sites.step(reach));
  }

  DISCRETUM_COLD void find_edges() {
    const Sites& all = constants_.sites;
    Place margin;
    inner_ = all.all();
    const auto note = [&](const SiteRead& read) {
      all.require_axes(read.reach);
      const Place step = all.step(read.reach);
      inner_ = inner_.within(all.all().moved(-step));
      if (all.edge == Edge::fixed && read.from == From::field && read.channel == mask)
        margin = margin.at_least(step.either_way());
    };
    for (int k = 0; k < Single::read_count; ++k) note(Single::reads[k]);
    for (int e = 0; e < count; ++e) note(sinks[e]);
    inner_.end.column = inner_.first.column + inner_.extent().column / width * width;
    const auto add = [&](Place at) {
      const auto index = [&](const SiteRead& read) {
        return read.from == From::total ? 0 : all.index(at + all.step(read.reach), is_parameter(read));
      };
      EdgePlace& place = edges_.emplace_back();
      for (int k = 0; k < Single::read_count; ++k) place.from[k] = index(Single::reads[k]);
      for (int e = 0; e < count; ++e) place.to[e] = index(sinks[e]);
    };
    all.all().widened(margin).each(add, inner_);
    waiting_.resize(static_cast<std::size_t>(count * chunk));
  }

  DISCRETUM_FUSED static void add_to(T* place, const V& factor, const V& value) {
    detail::store_pack<V>(fused(factor, value, load_pack<V>(place)), place);
  }

  // An output for the site beside would overlap the last store, and stall on it. So those are added afterwards.
  DISCRETUM_FUSED void within(const Packed& program, const SiteArrays<T>& arrays, Row<T*, count> to, const T& scale) {
    auto sources = sources_of<Packed>(arrays);
    Row<std::ptrdiff_t, Packed::read_count> steps{};
    repeat<Packed::read_count>([&](int k) DISCRETUM_FUSED { steps[k] = offset(Packed::reads[k].reach); });
    Row<std::ptrdiff_t, count> shifts;
    Row<V, count> totals;
    repeat<count>([&](int e) DISCRETUM_FUSED {
      shifts[e] = offset(sinks[e].reach);
      totals[e] = V(T(0));
    });
    const V factor(scale);
    T* const waiting = waiting_.data();
    inner_.each_row([&](Place row) DISCRETUM_FUSED {
      const std::ptrdiff_t first = constants_.sites.extent.offset(row);
      for (std::ptrdiff_t begin = first, stop = first + inner_.extent().column; begin < stop; begin += chunk) {
        const std::ptrdiff_t end = smaller(begin + chunk, stop);
        for (std::ptrdiff_t i = begin; i < end; i += width) {
          const auto outputs =
              program([&](int k) DISCRETUM_FUSED { return load_pack<V>(sources[k] + (steps[k] + i)); });
          repeat<count>([&](auto e) DISCRETUM_FUSED {
            if constexpr (sinks[e].from == From::total)
              totals[e] = totals[e] + outputs[e];
            else if constexpr (sinks[e].reach.is_here())
              add_to(to[e] + i, factor, outputs[e]);
            else
              detail::store_pack<V>(outputs[e], waiting + (e * chunk + i - begin));
          });
        }
        repeat<count>([&](auto e) DISCRETUM_FUSED {
          for (std::ptrdiff_t i = begin; !sinks[e].reach.is_here() && i < end; i += width)
            add_to(to[e] + (shifts[e] + i), factor, load_pack<V>(waiting + (e * chunk + i - begin)));
        });
      }
    });
    repeat<count>([&](auto e) DISCRETUM_FUSED {
      if constexpr (sinks[e].from == From::total) *to[e] += scale * sum_of_lanes(totals[e]);
    });
  }

  DISCRETUM_FUSED void at_edges(const Single& program, const T& time, const SiteArrays<T>& arrays,
                                const Row<T*, count>& to, const T& scale) const {
    [[maybe_unused]] const auto sources = sources_of<Single>(arrays);
    for (const EdgePlace& place : edges_) {
      const auto outputs = program([&](auto k) DISCRETUM_FUSED -> T {
        constexpr SiteRead read = Single::reads[k];
        const std::ptrdiff_t site = place.from[k];
        if constexpr (read.from != From::field)
          return site < 0 ? constants_.walls.at(read.channel, site == low_wall ? 0 : 1, time, constants_.values)
                          : sources[k][site];
        else if constexpr (read.channel == mask)
          return T(site < 0 ? 0 : 1);
        else
          return site < 0 ? T(0) : sources[k][site];
      });
      repeat<count>([&](int e) DISCRETUM_FUSED {
        if (place.to[e] >= 0)
          to[e][place.to[e]] += scale * outputs[e];
        else if (constants_.walls.formulas && sinks[e].from == From::state)
          through_wall(sinks[e].channel, place.to[e] == low_wall ? 0 : 1, time, arrays, scale * outputs[e]);
      });
    }
  }

  [[gnu::noinline]] void through_wall(int channel, int side, const T& time, const SiteArrays<T>& arrays,
                                      const T& bar) const {
    const auto* const formula = constants_.walls.formula(channel, side);
    for (std::size_t i = 0; formula != nullptr && bar != T(0) && i <= formula->slots.size(); ++i) {
      T* const to = i == 0 ? arrays.by_time : arrays.numbers + formula->slots[i - 1];
      if (to != nullptr) *to += bar * T(constants_.walls.slope(channel, side, time, constants_.values, 1 + i));
    }
  }

  DISCRETUM_FUSED void over_pairs(const Packed& packed, const Single& single, const SiteArrays<T>& arrays,
                                  const Row<T*, count>& to, const T& scale) const {
    const auto meet = [&]<class Program>(const Program& program, std::ptrdiff_t i, std::ptrdiff_t first,
                                         std::ptrdiff_t end) DISCRETUM_FUSED {
      using U = std::conditional_t<std::same_as<Program, Packed>, V, T>;
      [[maybe_unused]] const auto sources = sources_of<Program>(arrays);
      Row<U, count> own;
      repeat<count>([&](int e) DISCRETUM_FUSED { own[e] = U(T(0)); });
      for (std::ptrdiff_t j = first; j < end; j += width_of<U>) {
        const auto outputs = program([&](int k) DISCRETUM_FUSED {
          return Program::reads[k].reach.partner ? load_pack<U>(sources[k] + j) : U(sources[k][i]);
        });
        repeat<count>([&](auto e) DISCRETUM_FUSED {
          if constexpr (sinks[e].reach.partner)
            detail::store_pack<U>(fused(U(scale), outputs[e], load_pack<U>(to[e] + j)), to[e] + j);
          else
            own[e] = own[e] + outputs[e];
        });
      }
      repeat<count>([&](auto e) DISCRETUM_FUSED {
        if constexpr (!sinks[e].reach.partner)
          to[e][sinks[e].from == From::total ? 0 : i] += scale * sum_of_lanes(own[e]);
      });
    };
    for (std::ptrdiff_t i = 0; i + 1 < sites(); ++i) {
      const std::ptrdiff_t whole = i + 1 + (sites() - i - 1) % width;
      meet(single, i, i + 1, whole);
      meet(packed, i, whole, sites());
    }
  }

  const ConstantsOf<M, T>& constants_;
  std::conditional_t<Over == Scope::pairs, Pairs<ScatterPairs<Code>, T>, Unused> pairs_;
  Region inner_;  // the places that are taken in packs
  std::vector<EdgePlace> edges_;
  Buffer<T> waiting_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
