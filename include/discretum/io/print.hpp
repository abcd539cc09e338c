// Expressions and schemes as text and as LaTeX.
#pragma once

#include <discretum/io/scheme_text.hpp>
#include <ostream>

namespace discretum {

template <detail::Expression E>
std::string to_string(const E& expression) {
  return detail::written(expression, false);
}

// For math mode.
template <detail::Expression E>
std::string to_latex(const E& expression) {
  return detail::written(expression, true);
}

template <detail::Embedding E, detail::Expression... Parts>
std::string to_string(const detail::Scheme<E, Parts...>& scheme) {
  return detail::SchemeWriter(detail::blueprint_of(scheme, false), false).write();
}

// Paragraphs and align* environments, which need the package amsmath.
template <detail::Embedding E, detail::Expression... Parts>
std::string to_latex(const detail::Scheme<E, Parts...>& scheme) {
  return detail::SchemeWriter(detail::blueprint_of(scheme, true), true).write();
}

namespace detail {

template <class Printable>
  requires(Expression<Printable> || is_scheme<Printable>)
std::ostream& operator<<(std::ostream& out, const Printable& printable) {
  return out << discretum::to_string(printable);
}

}  // namespace detail
}  // namespace discretum
