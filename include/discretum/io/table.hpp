// A path as a table: the time, then one column for each element of some expressions, or of the whole state.
#pragma once

#include <discretum/io/expression_text.hpp>
#include <discretum/run/path.hpp>

namespace discretum::detail {

template <class T, class Value>
void append_elements(std::vector<T>& row, const Value& value) {
  if constexpr (SizedRange<Value>) {
    for (const auto& part : value) detail::append_elements(row, part);
  } else if constexpr (is_complex_number<Value>) {
    row.insert(row.end(), {value.real(), value.imag()});
  } else {
    row.push_back(value);
  }
}

template <class Value>
void append_names(std::vector<std::string>& names, const std::string& name, const Value& value) {
  if constexpr (SizedRange<Value>) {
    std::size_t i = 0;
    for (const auto& part : value) detail::append_names(names, join({name, "[", i++, "]"}), part);
  } else if constexpr (is_complex_number<Value>) {
    names.insert(names.end(), {join({"real(", name, ")"}), join({"imag(", name, ")"})});
  } else {
    names.push_back(name);
  }
}

template <class S, Real T, Expression... Es>
class Table {
  using M = typename S::Model;

 public:
  explicit Table(const Path<S, T>& path, const Es&... expressions) : path_(path), expressions_(expressions...) {}

  [[nodiscard]] std::size_t rows() const { return path_.size(); }

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> names{"t"};
    if (rows() == 0) return names;
    const State<M, T> first = path_.front();
    std::apply([&](const Es&... each) { (detail::append_names(names, name_of(each), first[each]), ...); },
               expressions_);
    each_stored(first, [&](const Variable& unknown, int level, std::size_t site, int element, const T& /*value*/) {
      const std::string name =
          join({element_name(unknown.name, {}, -1, level), unknown.on_sites ? join({"[", site, "]"}) : ""});
      names.push_back(element_name(name.c_str(), unknown.shape, element, 0));
    });
    return names;
  }

  void read(std::size_t k, std::vector<T>& row) const {
    const State<M, T> state = path_[k];
    row.assign(1, state.time());
    std::apply([&](const Es&... each) { (detail::append_elements(row, state[each]), ...); }, expressions_);
    each_stored(state, [&](const Variable& /*unknown*/, int /*level*/, std::size_t /*site*/, int /*element*/,
                           const T& value) { row.push_back(value); });
  }

 private:
  template <Expression E>
  static std::string name_of(const E& expression) {
    const Notation notation(false);
    const Written text = ExpressionWriter(notation, detail::numbers_in<double>(expression).item).write(tokens_of<E>);
    return shape_of<E>.rows > 0 || M::on_sites ? notation.within(text, Binds::atom) : text.text;
  }

  // The unknowns, then the derivatives that take starting values.
  template <class F>
  static void each_stored(const State<M, T>& state, F f) {
    const auto& [constants, point] = Access::consistent(state);
    for (int level = 0, more = sizeof...(Es) == 0; more != 0; ++level) {
      more = 0;
      for (const Variable& unknown : M::table) {
        if (unknown.role != Syntax::unknown || level >= smaller(larger(unknown.order, 1), unknown.whole_levels))
          continue;
        more = 1;
        const int slot = M::table.slot(unknown, level);
        if constexpr (M::on_sites) {
          const std::size_t count = constants.sites.count();
          for (std::size_t site = 0; site < (unknown.on_sites ? count : 1); ++site) {
            for (int i = 0; i < unknown.shape.size(); ++i)
              f(unknown, level, site, i, (*point.values)[static_cast<std::size_t>(slot + i) * count + site]);
          }
        } else {
          for (int i = 0; i < unknown.shape.size(); ++i) f(unknown, level, 0, i, point.values[slot + i]);
        }
      }
    }
  }

  const Path<S, T>& path_;
  std::tuple<const Es&...> expressions_;
};

}  // namespace discretum::detail
