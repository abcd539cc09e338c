// A user's own methods and functions, concepts for their templates, and the making of an AnyScheme.
#pragma once

#include <discretum/discretum.hpp>
#include <discretum/extend/elementary.hpp>
#include <discretum/extend/erasure.hpp>
#include <discretum/extend/runge_kutta.hpp>

namespace discretum {

namespace detail {

template <class T>
inline constexpr bool is_any_path = false;
template <class S, Real T>
inline constexpr bool is_any_path<Path<S, T>> = true;

}  // namespace detail

// What `embed` takes and gives, and what `advance` and `solve` give.
template <class T>
concept ExpressionLike = detail::Expression<std::remove_cvref_t<T>>;
template <class T>
concept EmbeddingLike = detail::Embedding<std::remove_cvref_t<T>>;
template <class T>
concept SchemeLike = detail::SchemeType<std::remove_cvref_t<T>>;
template <class T>
concept StateLike = detail::is_state<std::remove_cvref_t<T>>;
template <class T>
concept PathLike = detail::is_any_path<std::remove_cvref_t<T>>;

}  // namespace discretum
