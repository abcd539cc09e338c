// Plots of paths and of any series, as SVG files.
#pragma once

#include <discretum/io/figure.hpp>
#include <discretum/io/file.hpp>
#include <discretum/io/table.hpp>
#include <discretum/model/values.hpp>

namespace discretum {
namespace detail {

struct Scales {
  bool log_x;
  bool log_y;
};

struct Labels {
  std::string x;
  std::string y;
};

template <class T>
concept PlotOption = std::same_as<T, Scales> || std::same_as<T, Labels>;

template <class T>
concept PlotPart = PlotOption<T> || std::same_as<T, Series> || std::same_as<T, std::vector<Series>>;

template <class Part>
void add_to_figure(Figure& figure, const Part& part) {
  if constexpr (std::same_as<Part, Scales>) {
    figure.log_x = part.log_x;
    figure.log_y = part.log_y;
  } else if constexpr (std::same_as<Part, Labels>) {
    figure.x_label = part.x;
    figure.y_label = part.y;
  } else if constexpr (std::same_as<Part, Series>) {
    figure.curves.push_back(part);
  } else if constexpr (PlotPart<Part>) {
    figure.curves.insert(figure.curves.end(), part.begin(), part.end());
  }
}

inline void write_figure(const std::string& name, const Figure& figure) {
  for (const Series& curve : figure.curves) {
    if (curve.x.size() != curve.y.size())
      reject({"the series '", curve.name, "' has ", curve.x.size(), " and ", curve.y.size(),
              " values; give ranges of one length"});
    for (std::size_t k = 0; k < curve.x.size(); ++k) {
      if (!is_finite(curve.x[k]) || !is_finite(curve.y[k]))
        reject({"point ", k, " of the series '", curve.name, "' is not finite; leave it out"});
    }
  }
  const std::string svg = FigureWriter(figure).write();
  OutputFile file(name);
  file.write(svg);
  file.close();
}

// The columns of a table against column `across`, which is 0 for the time and 1 for the first expression.
template <class S, Real T, Expression... Es>
Figure figure_of(const Path<S, T>& path, const Es&... expressions) {
  const Table<S, T, Es...> table(path, expressions...);
  const std::vector<std::string> names = table.names();
  const std::size_t across = sizeof...(Es) > 1 && names.size() > 2 ? 1 : 0;
  if (names.size() > 102)
    reject({"the plot would have ", names.size() - 1, " curves; give at most 100, or plot one state with series"});
  Figure figure{{}, names[across], names.size() == across + 2 ? names.back() : ""};
  for (std::size_t c = across + 1; c < names.size(); ++c) figure.curves.push_back({names[c], {}, {}});
  std::vector<T> row;
  for (std::size_t k = 0; k < table.rows(); ++k) {
    table.read(k, row);
    for (std::size_t c = 0; c < figure.curves.size(); ++c) {
      figure.curves[c].x.push_back(static_cast<double>(row[across]));
      figure.curves[c].y.push_back(static_cast<double>(row[across + 1 + c]));
    }
  }
  return figure;
}

template <class Part>
auto expressions_among(const Part& part) {
  if constexpr (Expression<Part>) {
    return std::tie(part);
  } else {
    return std::tuple{};
  }
}

}  // namespace detail

// Logarithmic axes leave out the points that are not above zero.
inline constexpr detail::Scales log_log{true, true};
inline constexpr detail::Scales log_x{true, false};
inline constexpr detail::Scales log_y{false, true};

inline detail::Labels axis_labels(std::string horizontal, std::string vertical) {
  return {std::move(horizontal), std::move(vertical)};
}

// A curve through (x[k], y[k]).
template <detail::SizedRange X, detail::SizedRange Y>
detail::Series series(std::string name, const X& x, const Y& y) {
  detail::Series curve{std::move(name), {}, {}};
  for (const auto& value : x) curve.x.push_back(static_cast<double>(value));
  for (const auto& value : y) curve.y.push_back(static_cast<double>(value));
  return curve;
}

// Any series, or vectors of them, and options.
template <detail::PlotPart... Parts>
void write_svg(const std::string& name, const Parts&... parts) {
  detail::Figure figure;
  (detail::add_to_figure(figure, parts), ...);
  detail::write_figure(name, figure);
}

// The first of several expressions is the horizontal axis. One alone, or the whole state, is drawn against the time.
template <class S, detail::Real T, class... Parts>
  requires((detail::Expression<Parts> || detail::PlotPart<Parts>) && ...)
void write_svg(const std::string& name, const detail::Path<S, T>& path, const Parts&... parts) {
  const auto draw = [&](const auto&... expressions) { return detail::figure_of(path, expressions...); };
  detail::Figure figure = std::apply(draw, std::tuple_cat(detail::expressions_among(parts)...));
  (detail::add_to_figure(figure, parts), ...);
  detail::write_figure(name, figure);
}

}  // namespace discretum
