// A scheme whose type is hidden, with its symbols known by name. One source file makes it, with <discretum/extend.hpp>.
// Others need only this header, and compile quickly.
#pragma once

#include <discretum/core/adaptive.hpp>
#include <discretum/core/grid.hpp>
#include <discretum/core/indexed_range.hpp>
#include <discretum/core/sites.hpp>
#include <iterator>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace discretum {

namespace detail {

// {"x", 1.0}, {"q", {1.0, 2.0}} or {"u", values}. Nested ranges are taken row by row.
template <Real T>
struct NamedValue {
  std::string name;
  std::vector<T> numbers;
  bool is_single = false;

  NamedValue(std::string symbol, std::initializer_list<T> list) : name(std::move(symbol)), numbers(list) {}

  template <class Value>
    requires Number<Value> || requires(const Value& range) { std::ranges::begin(range); }
  NamedValue(std::string symbol, const Value& value) : name(std::move(symbol)), is_single(Number<Value>) {
    add(value);
  }

 private:
  template <class Value>
  void add(const Value& value) {
    if constexpr (Number<Value>) {
      numbers.push_back(static_cast<T>(value));
    } else {
      for (const auto& each : value) add(each);
    }
  }
};

// The numbers of one name at all points. At each point they are an array with these extents, by rows.
template <Real T>
struct NamedColumn {
  std::string name;
  std::vector<std::size_t> extents;
  std::vector<T> numbers;
};

template <Real T>
struct ErasedPath {
  std::vector<NamedColumn<T>> columns;  // the first is "t"
  Statistics statistics;
};

template <Real T>
struct ErasedScheme {
  std::vector<std::string> unknowns;
  std::vector<std::string> parameters;

  ErasedScheme() = default;
  ErasedScheme(const ErasedScheme&) = delete;
  ErasedScheme& operator=(const ErasedScheme&) = delete;
  virtual ~ErasedScheme() = default;

  // `sites` may be null. After a failure, the path is the one so far.
  virtual ErasedPath<T> solve(const std::variant<Grid<T>, Adaptive<T>>& span, const Sites* sites,
                              const std::vector<NamedValue<T>>& values, std::optional<StepError>& error) const = 0;
};

// <discretum/extend.hpp> defines it, and a file that makes an AnyScheme must include that.
template <Real T, class S, class... Options>
class IncludeExtendHppToMakeAnyScheme;

}  // namespace detail

template <detail::Real T = double>
class AnyPath {
  struct At {
    const T* first = nullptr;
    std::size_t run = 1;     // numbers in a row
    std::size_t stride = 1;  // from one point to the next
    T operator()(std::size_t k) const { return first[k / run * stride + k % run]; }
  };

 public:
  explicit AnyPath(detail::ErasedPath<T> path)
      : path_(std::make_shared<const detail::ErasedPath<T>>(std::move(path))) {}

  [[nodiscard]] std::size_t size() const { return path_->columns[0].numbers.size(); }
  [[nodiscard]] Statistics statistics() const { return path_->statistics; }

  template <std::integral K>
  [[nodiscard]] T time(K k) const {
    return path_->columns[0].numbers[detail::checked_index(k, size())];
  }

  // The values of "x", "D(x)" or "momentum(x)" at all points. "q[1]" picks an element or a site. A whole vector or
  // field gives all its numbers at the first point, then at the next, and so on.
  detail::IndexedRange<At> operator[](std::string_view wanted) const {
    std::string name;
    std::vector<std::size_t> indices;
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      std::size_t index = 0;
      const char* const end = wanted.data() + wanted.size();
      const std::from_chars_result read = std::from_chars(wanted.data() + i + 1, end, index);
      if (wanted[i] == '[' && read.ec == std::errc{} && read.ptr != end && *read.ptr == ']') {
        indices.push_back(index);
        i = static_cast<std::size_t>(read.ptr - wanted.data());
      } else {
        name += wanted[i];
      }
    }
    const detail::NamedColumn<T>& column = find(name);
    At at{column.numbers.data(), 1, 1};
    for (const std::size_t extent : column.extents) at.stride = at.run *= extent;
    for (std::size_t axis = 0; axis < indices.size(); ++axis) {
      if (axis >= column.extents.size())
        detail::reject({name, " has ", column.extents.size(), " indices; give no more"});
      at.run /= column.extents[axis];
      at.first += at.run * detail::checked_index(indices[axis], column.extents[axis]);
    }
    return {path_, at, size() * at.run};
  }

 private:
  [[nodiscard]] const detail::NamedColumn<T>& find(const std::string& name) const {
    std::string names;
    for (const detail::NamedColumn<T>& column : path_->columns) {
      if (column.name == name) return column;
      detail::append(names, {names.empty() ? "" : ", ", column.name});
    }
    detail::reject({"the path has no \"", name, "\"; read one of ", names});
  }

  std::shared_ptr<const detail::ErasedPath<T>> path_;
};

// Copies share the scheme, and threads may use it at once.
template <detail::Real T = double>
class AnyScheme {
 public:
  using Values = std::vector<detail::NamedValue<T>>;

  struct Attempt {
    AnyPath<T> path;
    std::optional<StepError> error;
  };

  // The options, such as sites, events and every(n), go with each run.
  template <class S, std::copy_constructible... Options>
    requires requires { typename S::Tag; }
  AnyScheme(const S& scheme, const Options&... options)
      : scheme_(detail::IncludeExtendHppToMakeAnyScheme<T, S, Options...>::make(scheme, options...)) {}

  [[nodiscard]] std::vector<std::string> unknowns() const { return scheme_->unknowns; }
  [[nodiscard]] std::vector<std::string> parameters() const { return scheme_->parameters; }

  // The path so far, and the StepError if there was one. A lattice takes its sites before the values.
  template <class Span>
  [[nodiscard]] Attempt try_solve(const Span& span, const Values& values) const {
    return run(span, nullptr, values);
  }

  template <class Span, detail::GivesSites Given>
  [[nodiscard]] Attempt try_solve(const Span& span, const Given& sites, const Values& values) const {
    return run(span, &sites.sites, values);
  }

  template <class Span>
  AnyPath<T> solve(const Span& span, const Values& values) const {
    return raised(try_solve(span, values));
  }

  template <class Span, detail::GivesSites Given>
  AnyPath<T> solve(const Span& span, const Given& sites, const Values& values) const {
    return raised(try_solve(span, sites, values));
  }

 private:
  template <detail::Number G>
  static Grid<T> in_scalar(const Grid<G>& grid) {
    return detail::grid_in<T>(grid);
  }

  template <detail::Number G>
  static Adaptive<T> in_scalar(const Adaptive<G>& span) {
    return {static_cast<T>(span.from()), static_cast<T>(span.to()), span.tolerance()};
  }

  template <class Span>
  Attempt run(const Span& span, const detail::Sites* sites, const Values& values) const {
    std::optional<StepError> error;
    AnyPath<T> path(scheme_->solve(in_scalar(span), sites, values, error));
    return {std::move(path), std::move(error)};
  }

  static AnyPath<T> raised(Attempt attempt) {
    if (attempt.error) throw StepError(*attempt.error);
    return std::move(attempt.path);
  }

  std::shared_ptr<const detail::ErasedScheme<T>> scheme_;
};

}  // namespace discretum
