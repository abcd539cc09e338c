// One pass of a formula over a grid, a tile at a time.
#pragma once

#include <discretum/calculus/sample_input.hpp>
#include <discretum/calculus/samples.hpp>
#include <discretum/calculus/unroll.hpp>
#include <discretum/model/readout.hpp>
#include <tuple>

namespace discretum::detail::inline DISCRETUM_TARGET {

// Source has `formula`, and the type Model, with the table of symbols and the callables.
template <class Source>
struct TiledSource {
  using Externals = typename Source::Model::Externals;
  static constexpr Tiling tiling = Unroller<>(Source::formula).run();
  static constexpr Request request() { return tiling.request; }
};

template <class Source, Real T, class Inputs>
class StencilPass {
  using Tiled = TiledSource<Source>;
  using Program = Evaluator<Tiled, T>;
  static constexpr int width = Tiled::tiling.width;
  static constexpr int size = Source::formula.roots.size;
  static constexpr int carried = Tiled::tiling.is_integral.size;
  static constexpr int read_count = Tiled::tiling.reads.size;
  static constexpr int rule_count = Tiled::tiling.rules.size;
  static constexpr auto is_integral = exactly<carried>(Tiled::tiling.is_integral);
  static constexpr auto reads = exactly<read_count>(Tiled::tiling.reads);
  static constexpr auto rules = exactly<rule_count>(Tiled::tiling.rules);
  using Carried = Row<T, carried>;
  using Tile = Row<T, width * size>;

 public:
  template <class Fixed>
  StencilPass(const Grid<T>& grid, Fixed constants, const Inputs& inputs)
      : grid_(grid), inputs_(inputs), program_(with_step(constants, grid.step())) {
    if (const std::int64_t fewer = grid.intervals() - grid.intervals() % width; fewer != grid.intervals()) {
      reject({"the operators work in blocks of ", width, " intervals, but the grid has ", grid.intervals(), "; use ",
              fewer > 0 ? join({fewer, " or "}) : "", fewer + width});
    }
  }

  [[nodiscard]] DISCRETUM_COLD Stretch domain() const {
    std::vector<Stretch> found;
    for (const DomainRule& rule : rules.item) {
      Stretch own{0, grid_.intervals()};
      for (const int operand : rule.operands) own = operand < 0 ? own : own & found[static_cast<std::size_t>(operand)];
      each_input([&](const auto& input, int variable) { own = variable == rule.variable ? input.covers : own; });
      if (rule.stencil >= 0) own = result_domain(Stencil::unpack(rule.stencil), own) & Stretch{0, grid_.intervals()};
      found.push_back(own);
    }
    if (found.back().empty()) {
      reject({"the result exists at no point of a grid of ", grid_.intervals(),
              " intervals; give a finer grid, or nest fewer operators"});
    }
    return found.back();
  }

  // Writes the elements at the wanted points, one point after another. With `Dense` unset, only a few are wanted.
  template <bool Dense>
  [[gnu::noinline]] void run(Stretch wanted, T* __restrict out) const {
    Stretch inner = Dense ? Stretch{larger(wanted.first, std::int64_t{0}), wanted.last - width + 1}
                          : Stretch{0, wanted.first - width};
    repeat<read_count>([&](auto i) {
      const Stretch covers = covered_by<reads[i].variable>();
      inner = inner & Stretch{covers.first - reads[i].offset, covers.last - reads[i].offset};
    });
    Carried carry{};
    std::int64_t base = std::int64_t{-width} * Tiled::tiling.warm_up;
    for (; base <= wanted.last && !inner.holds(base); base += width) carry = edge_tile(base, carry, wanted, out);
    const StencilPass self = *this;
    bool finite = true;
    while (base <= inner.last) {
      const std::int64_t first = base;
      for (const std::int64_t last = smaller(inner.last, first + std::int64_t{255} * width); base <= last;
           base += width) {
        [[maybe_unused]] const Tile values = self.template tile<false>(base, carry);
        if constexpr (Dense)
          repeat<width * size>([&](int i) DISCRETUM_FUSED { out[(base - wanted.first) * size + i] = values[i]; });
      }
      if constexpr (Dense)
        finite = finite && has_finite_sum(out + (first - wanted.first) * size, (base - first) * size);
    }
    for (; base <= wanted.last; base += width) carry = edge_tile(base, carry, wanted, out);
    if (finite) return;
    for (std::int64_t i = 0; i < (wanted.last - wanted.first + 1) * size; ++i)
      require_finite(out[i], wanted.first + i / size);
  }

 private:
  // Results are tested while they are still in the cache. A sum that overflows only causes a search that finds nothing.
  DISCRETUM_FUSED static bool has_finite_sum(const T* values, std::int64_t count) {
    constexpr int together = 4 * width_of<PackFor<T, 64>>;
    using Sums = Lanes<PackFor<T, 64>, together>;
    Sums sums = Sums::all(T(0));
    std::int64_t i = 0;
    for (; i + together <= count; i += together) sums = sums + Sums::load(values + i);
    T sum = sums.total();
    for (; i < count; ++i) sum += values[i];
    return is_finite(sum);
  }

  template <class Fixed>
  static Constants<T, Program::given_constants, typename Tiled::Externals> with_step(const Fixed& given, T step) {
    Constants<T, Program::given_constants, typename Tiled::Externals> all{{}, given.externals};
    for (int i = 0; i + 2 < Program::given_constants; ++i) all.values[i] = given.values[i];
    all.values[Program::given_constants - 2] = step;
    all.values[Program::given_constants - 1] = 1 / step;
    return all;
  }

  template <class F>
  void each_input(F f) const {
    repeat<static_cast<int>(std::tuple_size_v<Inputs>)>([&](auto v) {
      if constexpr (requires { std::get<v>(inputs_).covers; }) f(std::get<v>(inputs_), v);
    });
  }

  template <int Variable>
  [[nodiscard]] DISCRETUM_FUSED Stretch covered_by() const {
    if constexpr (Variable < 0) {
      return {0, grid_.intervals()};
    } else {
      return std::get<Variable>(inputs_).covers;
    }
  }

  // At an edge, a read beyond the samples takes the nearest. It reaches only results that do not exist.
  template <bool AtEdge>
  DISCRETUM_FUSED Tile tile(std::int64_t base, Carried& carry) const {
    Row<T, Program::memory_size> memory;
    repeat<carried>([&](int i) DISCRETUM_FUSED { memory[i] = carry[i]; });
    repeat<read_count>([&](auto i) DISCRETUM_FUSED {
      constexpr SampleRead read = reads[i];
      std::int64_t k = base + read.offset;
      if constexpr (AtEdge) k = smaller(larger(k, covered_by<read.variable>().first), covered_by<read.variable>().last);
      if constexpr (read.variable < 0) {
        memory[carried + i] = grid_.time(k);
      } else {
        memory[carried + i] = std::get<read.variable>(inputs_).template get<T>(k, read.element);
      }
    });
    program_.run(memory);
    Tile values;
    repeat<width * size>([&](int i) DISCRETUM_FUSED { values[i] = memory[Program::first_output + i]; });
    repeat<carried>([&](int i) DISCRETUM_FUSED { carry[i] = memory[Program::first_output + width * size + i]; });
    return values;
  }

  [[gnu::noinline]] Carried edge_tile(std::int64_t base, Carried carry, Stretch wanted, T* out) const {
    const Tile values = tile<true>(base, carry);
    for (int i = 0; i < width * size; ++i) {
      if (!wanted.holds(base + i / size)) continue;
      require_finite(values[i], base + i / size);
      out[(base - wanted.first) * size + i] = values[i];
    }
    for (int i = 0; base < 0 && i < carried; ++i) carry[i] = is_integral[i] != 0 ? T(0) : carry[i];
    return carry;
  }

  void require_finite(T value, std::int64_t k) const {
    if (is_finite(value)) return;
    each_input([](const auto& input, int /*variable*/) { input.template require_finite<T>(); });
    reject({"the result is ", value, " at point ", k, ", t = ", grid_.time(k),
            grid_.step() == 0 ? "; give a grid with two different ends"
                              : "; keep its functions and divisions within their domains"});
  }

  Grid<T> grid_;
  Inputs inputs_;
  Program program_;
};

namespace stencil_passes {

// The formula of Source wherever it exists.
template <class Source, Shape Extents, Real T, class Fixed, class Inputs>
Samples<Shaped<T, Extents.rows, Extents.columns, Extents.is_complex>> over_all(const Grid<T>& grid,
                                                                               const Fixed& constants,
                                                                               const Inputs& inputs) {
  const StencilPass<Source, T, Inputs> pass(grid, constants, inputs);
  const Stretch domain = pass.domain();
  Samples<Shaped<T, Extents.rows, Extents.columns, Extents.is_complex>> result(
      static_cast<std::size_t>(domain.first), static_cast<std::size_t>(domain.last - domain.first + 1), grid.size());
  pass.template run<true>(domain, reinterpret_cast<T*>(result.begin()));
  return result;
}

}  // namespace stencil_passes
}  // namespace discretum::detail::inline DISCRETUM_TARGET
