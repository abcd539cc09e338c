// A graph of scalar operations in which equal subexpressions are one vertex. It is built at compile time.
//
// The code in this folder is written for the compiler's interpreter: clang allows a million statements for one
// constant, so it uses built-in arrays and few calls.
#pragma once

#include <cstdint>
#include <discretum/core/containers.hpp>
#include <discretum/core/scalar.hpp>

namespace discretum::detail {

// A vertex by its index. -id is its negative, which so costs no vertex and is always seen through.
using Id = int;
inline constexpr Id zero = 0;
inline constexpr Id one = 1;

constexpr Id unsigned_id(Id x) { return x < 0 ? -x : x; }

// nvcc pays in memory for the whole capacity of every list: at the full one, 15 GB for a pendulum.
#ifdef __CUDACC__
inline constexpr int capacity_divisor = 16;
#else
inline constexpr int capacity_divisor = 1;
#endif

// The most scalars in one value or one state.
inline constexpr int most_scalars = (1 << 15) / capacity_divisor;
using Ids = List<Id, most_scalars>;

// clang pays for the whole capacity of a list whose items have default values. Those lists are shorter.
inline constexpr int most_records = (1 << 12) / smaller(capacity_divisor, 8);
inline constexpr int most_instructions = (1 << 15) / smaller(capacity_divisor, 8);

enum class Op : std::uint8_t {
  ratio,  // the constant a / b
  input,  // a, b and c mean what its maker says
  power,  // a^(b / c)
  negate,
  add,
  subtract,
  multiply,
  divide,
  less,
  call,      // function c of a and, unless it has one argument, b
  select,    // b where a is not zero, else c
  argument,  // a list of arguments: a, then the list b
  external,  // what ExternalCode c names, at the arguments a
  shuffle,   // lanes of the packs a and b, picked by four bits each of c
  stencil,   // the discrete operator c on a
  // in programs only
  sine_and_cosine,
  extremum,  // a select that is a min or a max
  load,
  load_constant,
  store,
};

// One derivative of a user's callable.
struct ExternalCode {
  int slot;
  int order;
  int index;  // among the derivatives of that order

  static constexpr int indices = 1 << 12;

  static constexpr ExternalCode unpack(int code) { return {code / indices / 8, code / indices % 8, code % indices}; }
  [[nodiscard]] constexpr int packed() const { return (slot * 8 + order) * indices + index; }
};

// What a vertex depends on, as a set of bits. A program is cut into phases along them.
namespace reads {
inline constexpr unsigned constants = 1;  // values that are fixed for a run
inline constexpr unsigned time = 2;
inline constexpr unsigned position = 4;
inline constexpr unsigned velocity = 8;  // or a higher derivative
inline constexpr unsigned late = 16;     // inputs that the caller makes from earlier outputs
inline constexpr unsigned varying = time | position | velocity | late;
inline constexpr unsigned link = 32;  // it differs from one link of a tree to the next
}  // namespace reads

struct Vertex {
  Op op;
  int a;
  int b;
  int c;
  unsigned reads;
  bool nonnegative;
  Id next;  // in its bucket
};

// Operands come before the vertices that use them.
class Graph {
 public:
  static constexpr int capacity = (1 << 17) / capacity_divisor;

  Vertex vertex[capacity]{};
  int size = 2;

  constexpr Graph() {
    vertex[zero] = {Op::ratio, 0, 1, 0, 0, true, 0};
    vertex[one] = {Op::ratio, 1, 1, 0, 0, true, 0};
  }

  // Once full, the graph answers with nonsense. Its user reports that.
  [[nodiscard]] constexpr bool is_full() const { return size == capacity; }

  [[nodiscard]] constexpr unsigned reads_of(Id x) const { return vertex[x < 0 ? -x : x].reads; }

  [[nodiscard]] constexpr unsigned reads_of(const Ids& list) const {
    unsigned all = 0;
    for (const Id x : list) all |= reads_of(x);
    return all;
  }

  template <class Predicate>
  [[nodiscard]] constexpr bool has_input(Predicate holds) const {
    for (Id id = 0; id < size; ++id) {
      if (vertex[id].op == Op::input && holds(vertex[id])) return true;
    }
    return false;
  }

  [[nodiscard]] constexpr int argument_count(Id list) const {
    return list == zero ? 0 : 1 + argument_count(vertex[list].b);
  }

  // Whether a choice is a min or a max: one between the two sides of its own comparison.
  [[nodiscard]] constexpr bool is_extremum(const Vertex& v) const {
    if (v.op != Op::select) return false;
    const Vertex test = vertex[unsigned_id(v.a)];
    return test.op == Op::less && ((v.b == test.a && v.c == test.b) || (v.b == test.b && v.c == test.a));
  }

  constexpr Id input(int a, int b, int c, unsigned depends_on) { return intern(Op::input, a, b, c, depends_on, false); }

  // The vertex for an operation, exactly as given.
  constexpr Id raw(Op op, Id a, Id b = zero, int c = 0, bool nonnegative = false) {
    const unsigned depends_on = vertex[a < 0 ? -a : a].reads | (op == Op::power ? 0 : vertex[b < 0 ? -b : b].reads) |
                                (op == Op::select ? vertex[c < 0 ? -c : c].reads : 0);
    return intern(op, a, b, c, depends_on, nonnegative);
  }

  constexpr Id intern(Op op, int a, int b, int c, unsigned depends_on, bool nonnegative) {
    const auto bucket = (static_cast<int>(op) * 977LL + a * 7919LL + b * 131LL + c * 3571LL) & (buckets - 1);
    for (Id id = head_[bucket]; id != zero; id = vertex[id].next) {
      if (vertex[id].a == a && vertex[id].b == b && vertex[id].op == op && vertex[id].c == c) return id;
    }
    if (size == capacity) return one;
    vertex[size] = {op, a, b, c, depends_on, nonnegative, head_[bucket]};
    return head_[bucket] = size++;
  }

 private:
  static constexpr int buckets = (1 << 12) / capacity_divisor;

  Id head_[buckets]{};
};

}  // namespace discretum::detail
