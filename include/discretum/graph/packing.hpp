// Finds the terms of a force that have one shape, such as those of sum_pairs, and puts them side by side in SIMD lanes.
//
// Vertices of equal shape form a class, which is cut into packs. One operation serves a pack, and a shuffle brings its
// operands into line. Each output is taken apart into constant multiples of such vertices, so sums of any length fit.
#pragma once

#include <discretum/graph/dependencies.hpp>
#include <discretum/graph/program.hpp>

namespace discretum::detail {

// In `request` each value is a pack. Its inputs are the time and the packs of positions, and its outputs match those.
struct Packing {
  Request request;
  Ids lanes;      // for each lane of each pack of positions, which position it holds. Spare lanes repeat the last.
  Ids constants;  // for each lane of each constant, its vertex in the scalar graph
  bool pays = false;
};

template <int Width>
class Packer {
 public:
  // Positions of one `kind` share packs.
  constexpr Packer(const Request& scalar, const Ids& kinds)
      : graph_(scalar.graph), signature_(scalar.signature), kinds_(kinds) {}

  [[nodiscard]] constexpr const Algebra& scalar_graph() const { return graph_; }

  constexpr Packing run() {
    Dependencies terms(graph_);
    for (int k = 0; k < kinds_.size; ++k) {
      first_term_[k] = terms_.size;
      take_apart(signature_.outputs[k], one);
    }
    first_term_[kinds_.size] = terms_.size;
    for (int k = 0; k < kinds_.size; ++k) join_class(signature_.inputs[1 + k], mix(1, static_cast<Shape>(kinds_[k])));
    const int position_classes = classes_.size;
    for (const Scaled& term : terms_) terms.add(term.factor);
    int scalar_cost = terms_.size;
    for (const Id id : terms) {
      if (graph_.vertex[id].op == Op::external || !fits_) return {};
      if (!varies(id) || shape_[id] != 0) continue;
      join_class(id, shape_of(id));
      ++scalar_cost;
    }
    Signature& packed = packing_.request.signature;
    packed.inputs.push(out().input(0, 0, 0, reads::time));
    for (int c = 0; c < classes_.size; ++c) pack_class(c, c < position_classes);
    for (int first = 0; first < packing_.lanes.size; first += Width)
      packed.outputs.push(add_up(&packing_.lanes[first]));
    packed.constants = packing_.constants.size / Width;
    packing_.pays = fits_ && Width / 4 * cost_ < scalar_cost;
    return packing_;
  }

 private:
  using Shape = unsigned long long;
  using Group = Row<Id, Width>;

  struct Scaled {
    Id coefficient;
    Id factor;
  };

  struct Class {
    Shape shape;
    Id first;
    Id last;
  };

  static constexpr Shape mix(Shape a, Shape b) { return (a ^ (a >> 29)) * 0x9E3779B97F4A7C15ULL + b + 1; }
  constexpr Algebra& out() { return packing_.request.graph; }
  [[nodiscard]] constexpr bool varies(Id x) const { return (graph_.reads_of(x) & reads::varying) != 0; }

  constexpr void take_apart(Id x, Id coefficient, int depth = 0) {
    if (x < 0) return take_apart(-x, -coefficient, depth);
    const Vertex v = graph_.vertex[x];
    if (terms_.size > most_scalars - 200) {
      fits_ = false;
    } else if (!varies(x)) {
      terms_.push({graph_.multiply(coefficient, x), one});
    } else if (v.op == Op::add && depth < 100) {
      take_apart(v.a, coefficient, depth + 1);
      take_apart(v.b, coefficient, depth + 1);
    } else if (v.op == Op::multiply && !varies(v.a) && depth < 100) {
      take_apart(v.b, graph_.multiply(coefficient, v.a), depth + 1);
    } else {
      terms_.push({coefficient, x});
    }
  }

  // All constants have one shape.
  [[nodiscard]] constexpr Shape shape_of(Id id) const {
    const Vertex v = graph_.vertex[id];
    if (v.op == Op::input) return 2;
    const auto of = [&](Id x) { return varies(x) ? mix(shape_[unsigned_id(x)], x < 0 ? 1 : 0) : 0; };
    return mix(mix(mix(static_cast<Shape>(v.op), of(v.a)), v.op == Op::power ? static_cast<Shape>(v.b) : of(v.b)),
               v.op == Op::select ? of(v.c) : static_cast<Shape>(v.c));
  }

  constexpr void join_class(Id id, Shape shape) {
    shape_[id] = shape;
    int c = classes_.size - 1;
    while (c >= 0 && classes_.item[c].shape != shape) --c;
    if (c >= 0) {
      next_[std::exchange(classes_.item[c].last, id)] = id;
    } else {
      classes_.push({shape, id, id});
      fits_ = fits_ && classes_.size < 200;
    }
  }

  constexpr void pack_class(int c, bool of_positions) {
    for (Id id = classes_[c].first; id != zero;) {
      Group members{};
      for (int lane = 0; lane < Width; ++lane) {
        members[lane] = id != zero ? id : members[lane - 1];
        id = id != zero ? next_[id] : zero;
      }
      Ids& inputs = packing_.request.signature.inputs;
      const Id pack = of_positions ? out().input(1, inputs.size, 0, reads::position) : operate(members);
      if (of_positions) inputs.push(pack);
      for (int lane = Width - 1; lane >= 0; --lane) {
        pack_[members[lane]] = pack;
        lane_[members[lane]] = lane;
      }
      for (int lane = 0; of_positions && lane < Width; ++lane) {
        int k = 0;
        while (signature_.inputs[1 + k] != members[lane]) ++k;
        packing_.lanes.push(k);
      }
    }
  }

  constexpr Id operate(const Group& members) {
    const Vertex v = graph_.vertex[members[0]];
    if (v.op == Op::input) return packing_.request.signature.inputs[0];
    const auto operand = [&](int Vertex::* field) {
      Group ids{};
      for (int lane = 0; lane < Width; ++lane) ids[lane] = graph_.vertex[members[lane]].*field;
      return gather(ids);
    };
    ++cost_;
    const Id a = operand(&Vertex::a);
    const Id b = v.op == Op::power || v.b == zero ? v.b : operand(&Vertex::b);
    return rebuild(out(), v, a, b, v.op == Op::select ? operand(&Vertex::c) : v.c);
  }

  // A pack with these vertices in its lanes. They are all constant, or else all of one sign.
  constexpr Id gather(const Group& ids) {
    if (!varies(ids[0])) {
      fits_ = fits_ && packing_.constants.size + 2 * Width < most_scalars;
      for (int lane = 0; fits_ && lane < Width; ++lane) packing_.constants.push(ids[lane]);
      return out().input(2, packing_.constants.size / Width - 1, 0, reads::constants);
    }
    const Id first = pack_[unsigned_id(ids[0])];
    Id result = first;
    Row<bool, Width> placed{};
    for (bool is_first = true, done = false; !done; is_first = false) {
      Id second = zero;
      unsigned mask = 0;
      bool moves = false;
      done = true;
      for (int lane = 0; lane < Width; ++lane) {
        const Id id = unsigned_id(ids[lane]);
        const bool in_first = is_first && pack_[id] == first;
        if (!placed[lane] && !in_first && second == zero) second = pack_[id];
        const bool in_second = !placed[lane] && !in_first && pack_[id] == second;
        const int held = next_[id] == zero ? larger(lane, lane_[id]) : lane_[id];  // spare lanes repeat the last
        const int from = in_first ? held : in_second ? Width + held : lane;
        placed[lane] = placed[lane] || in_first || in_second;
        done = done && placed[lane];
        moves = moves || from != lane;
        mask |= static_cast<unsigned>(from) << (4 * lane);
      }
      if (moves) result = out().raw(Op::shuffle, result, second == zero ? result : second, static_cast<int>(mask));
      cost_ += moves ? 8 / Width : 0;
    }
    return ids[0] < 0 ? -result : result;
  }

  // Two running sums halve the latency. A lane that has run out of terms takes another's, times zero.
  constexpr Id add_up(const int* positions) {
    Id sums[2] = {zero, zero};
    Row<int, Width> next{};
    Group fixed{};
    for (int lane = 0; lane < Width; ++lane) next[lane] = first_term_[positions[lane]];
    for (int round = 0;; ++round) {
      Group coefficients{};
      Group factors{};
      Id any = zero;
      for (int lane = 0; lane < Width; ++lane) {
        for (; next[lane] < first_term_[positions[lane] + 1] && factors[lane] == zero; ++next[lane]) {
          const Scaled term = terms_[next[lane]];
          if (term.factor == one) fixed[lane] = graph_.add(fixed[lane], term.coefficient);
          if (term.factor != one) coefficients[lane] = term.coefficient, any = factors[lane] = term.factor;
        }
      }
      if (any == zero) break;
      for (Id& factor : factors.item) factor = factor == zero ? any : factor;
      const Id coefficient = gather(coefficients);
      sums[round % 2] = out().add(sums[round % 2], out().multiply(coefficient, gather(factors)));
      ++cost_;
    }
    bool has_fixed = false;
    for (const Id id : fixed.item) has_fixed = has_fixed || id != zero;
    return out().add(sums[0], has_fixed ? out().add(sums[1], gather(fixed)) : sums[1]);
  }

  Algebra graph_;
  Signature signature_;
  Ids kinds_;
  Packing packing_;
  List<Scaled, most_scalars> terms_;
  int first_term_[most_scalars]{};
  List<Class, 512> classes_;
  Shape shape_[Graph::capacity]{};
  Id next_[Graph::capacity]{};  // in its class
  Id pack_[Graph::capacity]{};
  int lane_[Graph::capacity]{};
  int cost_ = 0;
  bool fits_ = true;
};

}  // namespace discretum::detail
