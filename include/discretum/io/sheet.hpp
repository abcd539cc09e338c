// Headings and equations, laid out as plain text or as LaTeX for the package amsmath.
#pragma once

#include <discretum/io/notation.hpp>

namespace discretum::detail {

class Sheet {
 public:
  explicit Sheet(const Notation& notation) : n_(notation) {}

  void words(const std::string& line) {
    close();
    append(text_, {n_.is_latex() ? Notation::escaped(line) : line, "\n"});
  }

  // A line is broken between its pieces when it gets long.
  void formula(const std::vector<std::string>& pieces) {
    append(text_, {n_.is_latex() ? (open_ ? " \\\\\n  & " : "\\begin{align*}\n  & ") : "  "});
    open_ = true;
    std::size_t length = 0;
    for (const std::string& piece : pieces) {
      if (length > 0 && length + piece.size() > (n_.is_latex() ? 220U : 110U)) {
        append(text_, {n_.pick("\n     ", " \\\\\n  & \\qquad {}")});
        length = 0;
      }
      append(text_, {&piece == pieces.data() ? "" : " ", piece});
      length += piece.size() + 1;
    }
    if (!n_.is_latex()) text_ += '\n';
  }

  void equation(std::vector<std::string> left, std::vector<std::string> right) {
    right[0].insert(0, "= ");
    left.insert(left.end(), right.begin(), right.end());
    formula(left);
  }

  std::string finish() {
    close();
    return text_;
  }

 private:
  void close() {
    if (open_ && n_.is_latex()) text_ += "\n\\end{align*}\n";
    open_ = false;
  }

  Notation n_;
  std::string text_;
  bool open_ = false;
};

}  // namespace discretum::detail
