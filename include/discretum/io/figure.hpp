// Curves with axes, ticks, labels and a legend, as SVG.
#pragma once

#include <array>
#include <discretum/io/axis.hpp>
#include <discretum/io/unicode.hpp>

namespace discretum::detail {

struct Series {
  std::string name;
  std::vector<double> x;
  std::vector<double> y;
  int colour = -1;  // or that of its place in the figure
  bool is_dotted = false;

  // The curve with the colour of place `index` in a figure, wherever it stands. So it looks the same in every plot.
  [[nodiscard]] Series coloured(int index) const {
    if (index < 0) reject({"the series '", name, "' is given colour ", index, "; count from 0"});
    return {name, x, y, index, is_dotted};
  }

  // The points alone, with no line between them.
  [[nodiscard]] Series dotted() const { return {name, x, y, colour, true}; }
};

struct Figure {
  std::vector<Series> curves;
  std::string x_label;
  std::string y_label;
  bool log_x = false;
  bool log_y = false;
};

class FigureWriter {
 public:
  explicit FigureWriter(const Figure& figure) : figure_(figure), x_(figure.log_x), y_(figure.log_y) {
    for (const Series& curve : figure.curves)
      each_point(curve, [&](double x, double y) { x_.include(x), y_.include(y); });
    x_.settle();
    y_.settle();
  }

  std::string write() {
    std::size_t longest = 0;
    const std::size_t listed = smaller(figure_.curves.size(), most_listed);
    for (std::size_t i = 0; i < listed; ++i) longest = larger(figure_.curves[i].name.size(), longest);
    const int full_width = left + width + 70 + 8 * static_cast<int>(smaller(longest, std::size_t{60}));
    append(svg_, {R"(<svg xmlns="http://www.w3.org/2000/svg" width=")", full_width, R"(" height=")", top + height + 55,
                  R"(" font-family="sans-serif" font-size="13">)", "\n",
                  R"(<rect width="100%" height="100%" fill="white"/>)", "\n"});
    write_axes();
    for (std::size_t i = 0; i < figure_.curves.size(); ++i) {
      const std::string colour =
          colour_of(figure_.curves[i].colour < 0 ? i : static_cast<std::size_t>(figure_.curves[i].colour));
      write_curve(figure_.curves[i], colour.c_str());
      if (i >= listed) continue;
      const int y = top + 10 + 19 * static_cast<int>(i);
      stroke(join({"M", left + width + 20, " ", y, "h22"}), colour.c_str(), 3);
      text(left + width + 48, y + 4, "start", figure_.curves[i].name);
    }
    return svg_ + "</svg>\n";
  }

 private:
  static constexpr int left = 95;
  static constexpr int top = 20;
  static constexpr int width = 560;
  static constexpr int height = 380;
  static constexpr int dot_size = 6;
  static constexpr std::size_t most_listed = 20;
  static constexpr std::size_t most_vertices = 20'000;
  // Okabe and Ito's colours, which stay apart for colour-blind readers.
  static constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"};

  using Pixel = std::array<double, 2>;

  // Further colours go round the hues by the golden angle, which never comes back, in three shades.
  static std::string colour_of(std::size_t index) {
    if (index < colours.size()) return colours[index];
    const double hue = 2.399963229728653 * static_cast<double>(index);
    const double shade = std::array{80.0, 170.0, 120.0}[index % 3];
    std::string code = "#";
    for (const double primary : {0.0, 2.0943951023931953, 4.1887902047863905}) {
      const auto level = static_cast<int>(shade + 79 * std::cos(hue - primary));
      code += {"0123456789abcdef"[level / 16], "0123456789abcdef"[level % 16]};
    }
    return code;
  }

  static double tenths(double value) { return std::round(10 * value) / 10; }

  template <class F>
  void each_point(const Series& curve, F f) const {
    for (std::size_t k = 0; k < curve.x.size(); ++k) {
      if (x_.shows(curve.x[k]) && y_.shows(curve.y[k])) f(curve.x[k], curve.y[k]);
    }
  }

  void stroke(const std::string& outline, const char* colour, double thickness, const char* cap = "round") {
    append(svg_, {R"(<path fill="none" stroke-linejoin="round" stroke-linecap=")", cap, R"(" stroke=")", colour,
                  R"(" stroke-width=")", thickness, R"(" d=")", outline, "\"/>\n"});
  }

  void text(double x, double y, const char* anchor, const std::string& words, bool upright = false) {
    append(svg_, {R"(<text text-anchor=")", anchor, R"(" transform="translate()", tenths(x), " ", tenths(y),
                  upright ? ") rotate(-90)\">" : ")\">"});
    unicode::each_letter(words, [&](char32_t letter, std::string_view bytes) {
      const bool is_forbidden = letter < ' ' || letter == 0xFFFE || letter == 0xFFFF;
      svg_ += letter == '<'   ? "&lt;"
              : letter == '>' ? "&gt;"
              : letter == '&' ? "&amp;"
              : letter == '"' ? "&quot;"
              : is_forbidden  ? " "
                              : bytes;
    });
    svg_ += "</text>\n";
  }

  void write_axes() {
    for (const Tick& tick : x_.ticks()) {
      stroke(join({"M", tenths(left + width * tick.share), " ", top, "v", height + 4}), "#dddddd", 1);
      text(left + width * tick.share, top + height + 19, "middle", tick.label);
    }
    for (const Tick& tick : y_.ticks()) {
      stroke(join({"M", left - 4, " ", tenths(top + height * (1 - tick.share)), "h", width + 4}), "#dddddd", 1);
      text(left - 8, top + height * (1 - tick.share) + 4, "end", tick.label);
    }
    stroke(join({"M", left, " ", top, "h", width, "v", height, "h", -width, "z"}), "#444444", 1);
    text(left + width / 2.0, top + height + 43, "middle", figure_.x_label + x_.offset());
    text(18, top + height / 2.0, "middle", figure_.y_label + y_.offset(), true);
  }

  // Points that the eye cannot tell apart are one. A curve that is still long is drawn as the pixels that it covers.
  void write_curve(const Series& curve, const char* colour) {
    std::vector<Pixel> pixels;
    each_point(curve, [&](double x, double y) {
      const Pixel at{tenths(left + width * x_.share(x)), tenths(top + height * (1 - y_.share(y)))};
      if (pixels.empty() || magnitude(at[0] - pixels.back()[0]) + magnitude(at[1] - pixels.back()[1]) >= 0.7)
        pixels.push_back(at);
    });
    if (pixels.size() > most_vertices / smaller(figure_.curves.size(), std::size_t{10})) {
      if (curve.is_dotted) return stroke(dots_at(pixels), colour, dot_size);
      return stroke(covered_by(pixels), colour, 1, "butt");
    }
    std::string line;
    std::string dots;
    for (const Pixel& at : pixels) {
      if (!curve.is_dotted) append(line, {line.empty() ? "M" : "L", at[0], " ", at[1]});
      if (curve.is_dotted || curve.x.size() <= 30 || pixels.size() == 1) append(dots, {"M", at[0], " ", at[1], "h0.1"});
    }
    if (!line.empty()) stroke(line, colour, 1.5);
    if (!dots.empty()) stroke(dots, colour, dot_size);
  }

  // One dot stands for all within a square of half its size, so there are at most 24,000 of them.
  static std::string dots_at(const std::vector<Pixel>& pixels) {
    constexpr std::size_t side = dot_size / 2;
    constexpr std::size_t rows = (top + height) / side + 2;
    std::vector<bool> is_taken(((left + width) / side + 2) * rows);
    std::string dots;
    for (const Pixel& at : pixels) {
      const std::size_t square = static_cast<std::size_t>(at[0]) / side * rows + static_cast<std::size_t>(at[1]) / side;
      if (!is_taken[square]) append(dots, {"M", at[0], " ", at[1], "h0.1"});
      is_taken[square] = true;
    }
    return dots;
  }

  // Runs of pixels, column by column.
  static std::string covered_by(const std::vector<Pixel>& pixels) {
    constexpr std::size_t rows = top + height + 2;
    std::vector<char> inked((left + width + 2) * rows);
    for (std::size_t k = 1; k < pixels.size(); ++k) {
      const Pixel move{pixels[k][0] - pixels[k - 1][0], pixels[k][1] - pixels[k - 1][1]};
      const int steps = 1 + static_cast<int>(larger(magnitude(move[0]), magnitude(move[1])));
      for (int i = 0; i <= steps; ++i) {
        inked[static_cast<std::size_t>(pixels[k - 1][0] + move[0] * i / steps) * rows +
              static_cast<std::size_t>(pixels[k - 1][1] + move[1] * i / steps)] = 1;
      }
    }
    std::string outline;
    for (std::size_t at = 1, first = 0; at < inked.size(); ++at) {
      if (inked[at] > inked[at - 1]) first = at;
      if (inked[at] < inked[at - 1]) append(outline, {"M", first / rows, ".5 ", first % rows, "v", at - first});
    }
    return outline;
  }

  const Figure& figure_;
  Axis x_;
  Axis y_;
  std::string svg_;
};

}  // namespace discretum::detail
