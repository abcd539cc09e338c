// A vertex of a model's graph at run time, as text for a message.
#pragma once

#include <discretum/model/model.hpp>
#include <vector>

namespace discretum::detail {

template <class M>
inline constexpr auto vertices_of = [] {
  Row<Vertex, M::derivation.graph.size> copy{};
  for (int i = 0; i < M::derivation.graph.size; ++i) copy.item[i] = M::derivation.graph.vertex[i];
  return copy;
}();

class TermText {
 public:
  template <class M, class Fixed>
  static TermText of(const Fixed& constants) {
    TermText text(vertices_of<M>.item, M::table);
    for (int i = 0; i < M::structure.numbers; ++i)
      text.numbers_.push_back(static_cast<double>(plain(constants.values[i])));
    return text;
  }

  [[nodiscard]] DISCRETUM_COLD std::string operator()(Id id) const { return write(id, sum, 0); }

 private:
  // How tightly the surroundings bind.
  enum Place : std::uint8_t { sum, product, power };

  // Deeper parts are left out, which keeps a message short.
  static constexpr int deepest = 9;

  TermText(const Vertex* vertices, SymbolTable table) : vertices_(vertices), table_(table) {}

  [[nodiscard]] bool is_reciprocal(Id id) const {
    return vertices_[id].op == Op::power && vertices_[id].b == -1 && vertices_[id].c == 1;
  }

  [[nodiscard]] DISCRETUM_COLD std::string input_text(const Vertex& v) const {
    if (v.a == input::time) return join({"t"});
    if (v.a == input::elsewhere) return join({"shift(", (*this)(v.b), ")"});
    if (v.a == input::field) return join({table_[v.c].name});
    for (const Variable& variable : table_) {
      const int element = v.b - variable.first;
      if (variable.is_unknown() == (v.a == input::unknown) && element >= 0 && element < variable.shape.size())
        return element_name(variable.name, variable.shape, element, v.c);
    }
    return static_cast<std::size_t>(v.b) < numbers_.size() ? join({numbers_[static_cast<std::size_t>(v.b)]})
                                                           : join({"..."});
  }

  [[nodiscard]] DISCRETUM_COLD std::string write(Id id, Place place, int depth) const {
    const auto part = [&](Id x, Place inner) { return write(x, inner, depth + 1); };
    const auto within = [&](Place own, std::initializer_list<Piece> pieces) {
      return join({own < place ? "(" : "", join(pieces), own < place ? ")" : ""});
    };
    if (id < 0) return within(sum, {"-", write(-id, product, depth)});
    const Vertex& v = vertices_[id];
    if (v.op == Op::input) return input_text(v);
    if (v.op == Op::ratio) return v.b == 1 ? join({v.a}) : within(product, {v.a, "/", v.b});
    if (depth > deepest) return join({"..."});
    switch (v.op) {
      case Op::add:
        return within(sum, {part(v.a, sum), v.b < 0 ? " - " : " + ", part(unsigned_id(v.b), v.b < 0 ? product : sum)});
      case Op::less: return within(sum, {part(v.a, sum), " < ", part(v.b, sum)});
      case Op::select: return join({"where(", part(v.a, sum), ", ", part(v.b, sum), ", ", part(v.c, sum), ")"});
      case Op::multiply:
        if (is_reciprocal(v.b)) return within(product, {part(v.a, product), "/", part(vertices_[v.b].a, power)});
        if (is_reciprocal(v.a)) return within(product, {part(v.b, product), "/", part(vertices_[v.a].a, power)});
        return within(product, {part(v.a, product), "*", part(v.b, product)});
      case Op::power:
        if (is_reciprocal(id)) return within(product, {"1/", part(v.a, power)});
        if (v.b == 1 && v.c == 2) return join({"sqrt(", part(v.a, sum), ")"});
        return v.c == 1 && v.b > 0 ? join({part(v.a, power), "^", v.b})
                                   : join({part(v.a, power), "^(", v.b, "/", v.c, ")"});
      case Op::call:
        if (v.c == function_index<fn::Damped>) return within(product, {part(v.a, product), "*", part(v.b, product)});
        if (v.c == function_index<fn::Carry>) return write(v.a, place, depth);
        if (v.c == function_index<fn::Rooted>) return join({"sqrt(", part(v.a, sum), ")^2"});
        return join({Functions::names[v.c], "(", part(v.a, sum), Functions::arities[v.c] == 2 ? ", " : "",
                     Functions::arities[v.c] == 2 ? part(v.b, sum) : "", ")"});
      default: return join({"external(...)"});
    }
  }

  const Vertex* vertices_;
  SymbolTable table_;
  std::vector<double> numbers_;
};

}  // namespace discretum::detail
