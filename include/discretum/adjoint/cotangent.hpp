// What a pass backward carries: the derivatives of a cost by the state, by the constants and by the time.
//
// Values lie as in a point on sites: all sites of one channel, then all of the next. A model of fixed size has one
// site. The channels of equations are the slots of their point. Those of an action are q and v in a point, and q and p
// between steps.
#pragma once

#include <discretum/discretum.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::adjoint {

template <class M>
using NaturalOf = typename NaturalChoice<M>::type;

template <class M>
inline constexpr int channels_of = M::structure.is_action() ? 2 * M::structure.unknowns : M::structure.state_size;

// A stage also has the multipliers of the constraints.
template <class M>
inline constexpr int stage_channels_of = channels_of<M> + M::structure.constraints;

template <class M>
inline constexpr int field_channels_of = first_field_channel(M::table, M::table.size());

// How many sites a run has. Of a model of fixed size the compiler knows that.
template <class M>
class Extent {
 public:
  template <class Fixed>
  explicit Extent([[maybe_unused]] const Fixed& constants) {
    if constexpr (M::on_sites) {
      if (constants.sites.peers) reject({"this call takes no split lattice; gather the state, or call sensitivity"});
      sites_ = constants.sites.count();
    }
  }

  // The index of a channel's first site, and so the number of values before it.
  [[nodiscard]] DISCRETUM_FUSED std::size_t of(int channels) const {
    return static_cast<std::size_t>(channels) * (M::on_sites ? sites_ : 1);
  }

  // Calls f(index) for each value of so many channels.
  template <int Channels, class F>
  DISCRETUM_FUSED void each(F f) const {
    for (std::size_t i = 0, end = of(Channels); i < end; ++i) f(i);
  }

 private:
  std::size_t sites_ = 1;
};

// Values that begin as zero.
template <class M, class V, int Channels>
class Array {
  static constexpr bool in_place = !M::on_sites && Channels * sizeof(V) <= most_bytes_in_place / 4;

 public:
  explicit Array([[maybe_unused]] const Extent<M>& extent) {
    if constexpr (!in_place) values_.resize(extent.of(Channels));
    clear();
  }

  [[nodiscard]] DISCRETUM_FUSED std::size_t size() const {
    if constexpr (in_place)
      return Channels;
    else
      return values_.size();
  }

  [[nodiscard]] DISCRETUM_FUSED V* data() { return values_.data(); }
  [[nodiscard]] DISCRETUM_FUSED const V* data() const { return values_.data(); }
  DISCRETUM_FUSED V& operator[](std::size_t i) { return data()[DISCRETUM_INDEX(i, size())]; }
  DISCRETUM_FUSED const V& operator[](std::size_t i) const { return data()[DISCRETUM_INDEX(i, size())]; }

  DISCRETUM_FUSED void clear() {
    if constexpr (in_place) {
      repeat<Channels, (Channels <= 48)>([&](int i) DISCRETUM_FUSED { data()[i] = V(BaseOf<V>(0)); });
    } else {
      std::fill(values_.begin(), values_.end(), V(BaseOf<V>(0)));
    }
  }

 private:
  std::conditional_t<in_place, std::array<V, static_cast<std::size_t>(Channels)>, Buffer<V>> values_;
};

// One number, or the stages of a step in lanes. Lanes past the last stage carry no weight.
template <class L>
struct Stages {
  using Part = L;
  using Number = L;
  static constexpr int count = 1;
  static constexpr int parts = 1;

  DISCRETUM_FUSED static L all(const L& x) { return x; }
  DISCRETUM_FUSED static L total(const L& x) { return x; }
  DISCRETUM_FUSED static L get(const L& x, int /*stage*/) { return x; }
  DISCRETUM_FUSED static void add(L& x, int /*stage*/, const L& value) { x += value; }

  template <class U>
  DISCRETUM_FUSED static U& part(U& x, int /*p*/) {
    return x;  // NOLINT(bugprone-return-const-ref-from-parameter): it is a view of its argument
  }
};

template <class V, int S>
struct Stages<Lanes<V, S>> {
  using L = Lanes<V, S>;
  using Part = V;
  using Number = ScalarOf<V>;
  static constexpr int count = S;
  static constexpr int parts = L::parts;

  DISCRETUM_FUSED static L all(const Number& x) { return L::all(x); }
  DISCRETUM_FUSED static Number total(const L& x) { return x.total(); }
  DISCRETUM_FUSED static Number get(const L& x, int stage) { return x[stage]; }

  DISCRETUM_FUSED static void add(L& x, int stage, const Number& value) {
    if constexpr (Batch<V>)
      x.part[stage / L::width].data[stage % L::width] += value;
    else
      x.part[stage] += value;
  }

  template <class U>
  DISCRETUM_FUSED static auto& part(U& x, int p) {
    return x.part[p];
  }
};

template <class V>
DISCRETUM_INLINE ScalarOf<V> sum_of_lanes(const V& x) {
  return detail::fold_lanes(x, [](const V& a, const V& b) DISCRETUM_FUSED { return V(a + b); });
}

// By what else than the state a program differentiates. The last bit stands for all further variables of the table.
struct Wanted {
  std::uint64_t variables = 0;
  bool time = false;

  static constexpr std::uint64_t bit_of(int variable) { return std::uint64_t{1} << smaller(variable, 63); }
  [[nodiscard]] constexpr bool has(int variable) const { return (variables & bit_of(variable)) != 0; }
};

// An element of a parameter: its slot among the constants, and its channel among the fields, or -1.
struct Element {
  int slot;
  int field;
};

constexpr List<Element, most_scalars> wanted_elements(const SymbolTable& table, Wanted wanted) {
  List<Element, most_scalars> found;
  for (int v = 0; v < table.size(); ++v) {
    const bool is_wanted = !table[v].is_unknown() && !table[v].supplied && !table[v].on_edges && wanted.has(v);
    for (int e = 0; is_wanted && e < table[v].shape.size(); ++e)
      found.push({table[v].first + e, table[v].on_sites ? first_field_channel(table, v) + e : -1});
  }
  return found;
}

template <class M, Wanted W>
struct WantedElements {
  static constexpr auto all = wanted_elements(M::table, W);
  static constexpr int count = all.size;
  static constexpr Row<Element, count> list = exactly<count>(all);
};

// The derivatives by the parameters.
template <class M, Real T>
struct Sums {
  Array<M, T, field_channels_of<M>> fields;
  Row<T, M::structure.constants> constants{};

  explicit Sums(const Extent<M>& extent) : fields(extent) {}
};

template <class M, Real T>
struct Cotangent {
  Array<M, T, channels_of<M>> carried;
  Sums<M, T> sums;
  T time = T(0);

  explicit Cotangent(const Extent<M>& extent) : carried(extent), sums(extent) {}

  void add(const T& weight, const Cotangent& other) {
    for (std::size_t i = 0; i < carried.size(); ++i) carried[i] += weight * other.carried[i];
    for (std::size_t i = 0; i < sums.fields.size(); ++i) sums.fields[i] += weight * other.sums.fields[i];
    for (int i = 0; i < M::structure.constants; ++i) sums.constants[i] += weight * other.sums.constants[i];
    time += weight * other.time;
  }

  // Calls f with each value but the time.
  template <class F>
  void each(F f) const {
    for (std::size_t i = 0; i < carried.size(); ++i) f(carried[i]);
    for (std::size_t i = 0; i < sums.fields.size(); ++i) f(sums.fields[i]);
    for (int i = 0; i < M::structure.constants; ++i) f(sums.constants[i]);
  }
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::adjoint
