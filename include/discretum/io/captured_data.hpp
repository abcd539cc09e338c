// A digest of the data that a callable of a model holds, by which a checkpoint tells it from one with other data. Files
// keep it, so what goes into it must never change.
#pragma once

#include <array>
#include <bit>
#include <discretum/extend/elementary.hpp>
#include <discretum/io/file.hpp>
#include <discretum/io/fingerprint.hpp>

namespace discretum::detail::capture {

// The bytes of a callable are its data, but for two kinds. An address differs from run to run, and so does padding.
// Both show at compile time: bit_cast is no constant for a type with a pointer, a reference or a union in it, nor is a
// byte of padding in its result.
template <class F>
using Bytes = std::array<unsigned char, sizeof(F)>;

inline constexpr std::size_t most_bytes = 16384;  // beyond which the test below is slow to compile

// Bytes of 1 are valid in a number of any type, and in a bool.
template <class F>
constexpr F all_ones() {
  Bytes<F> bytes{};
  bytes.fill(1);
  return std::bit_cast<F>(bytes);
}

template <class F>
constexpr bool keeps_ones(std::size_t from, std::size_t to) {
  const auto bytes = std::bit_cast<Bytes<F>>(capture::all_ones<F>());
  for (; from < to; ++from) {
    if (bytes[from] != 1) return false;
  }
  return true;
}

template <class F, std::size_t From, std::size_t To>
concept HasNoPadding = requires { typename std::bool_constant<capture::keeps_ones<F>(From, To)>; };

template <class F>
concept PlainData =
    !std::is_empty_v<F> && std::is_trivially_copyable_v<F> && sizeof(F) <= most_bytes && HasNoPadding<F, 0, 0>;

// Adds the bytes that are not padding, which it finds by halving the range. It returns false if one does not come back
// as it went in. That is so for a long double, whose unused bytes g++ takes for data.
template <PlainData F, std::size_t From = 0, std::size_t To = sizeof(F)>
bool add_bytes(Hash& hash, const F& f) {
  if constexpr (HasNoPadding<F, From, To>) {
    hash.add({reinterpret_cast<const char*>(std::addressof(f)) + From, To - From});
    return std::bool_constant<capture::keeps_ones<F>(From, To)>::value;
  } else if constexpr (To - From > 1) {
    return capture::add_bytes<F, From, (From + To) / 2>(hash, f) && capture::add_bytes<F, (From + To) / 2, To>(hash, f);
  }
  return true;
}

// A number, or any nesting of ranges and tuples of them.
template <class Data>
void add_numbers(Hash& hash, const Data& data) {
  if constexpr (std::ranges::range<Data>) {
    for (const auto& part : data) capture::add_numbers(hash, part);
    hash.add(";");
  } else if constexpr (requires { std::tuple_size<Data>::value; }) {
    std::apply([&](const auto&... parts) { (capture::add_numbers(hash, parts), ...); }, data);
  } else if constexpr (std::same_as<Data, double> || std::same_as<Data, float>) {
    // Digits would take ten times as long for a large table. Adding zero makes -0 and 0 one number.
    const auto bits = std::bit_cast<std::uint64_t>(static_cast<double>(data) + 0.0);
    for (int shift = 0; shift < 64; shift += 8) hash.add(static_cast<char>(bits >> shift));
  } else if constexpr (std::integral<Data>) {
    hash.add(join({+data, " "}));
  } else {
    std::string digits;
    detail::append_digits(digits, data);
    hash.add(digits + " ");
  }
}

// Returns whether the callable has data that can be known.
template <class F>
bool add_data(Hash& hash, const F& f) {
  if constexpr (requires { f.captured(); }) {
    capture::add_numbers(hash, f.captured());
    return true;
  } else if constexpr (requires { f.knots->x, f.knots->y, f.knots->bend; }) {  // a piece of a table or a spline
    capture::add_numbers(hash, std::tie(f.knots->x, f.knots->y));
    return true;
  } else if constexpr (PlainData<F>) {
    return capture::add_bytes(hash, f);
  } else {
    return false;
  }
}

inline constexpr const char* unknown = "-";

template <class F>
std::string digest_of(const F& f) {
  Hash hash;
  return capture::add_data(hash, f) ? hash.text() : unknown;
}

struct Digest {
  std::string text;
  std::string owner;  // for a message
};

template <class Entry, int Arity>
Digest of(const Called<Primitive<Entry>, Arity>& called) {
  const bool is_piece = requires { called.entry.get().knots->bend; };
  return {capture::digest_of(called.entry.get()), is_piece ? "a table or a spline" : join({"'", Entry::name, "'"})};
}

// The derivatives follow from the function, and may be left out where an embedding does not need them.
template <class... Fs, int Arity>
Digest of(const Called<External<Fs...>, Arity>& called) {
  return {capture::digest_of(hana::at_c<0>(called.functions).get()), "an external function"};
}

// One for each callable, in the order of the model's tape.
template <class... Callables>
std::vector<Digest> digests(const hana::tuple<Callables...>& externals) {
  return hana::unpack(externals, [](const auto&... each) { return std::vector<Digest>{capture::of(each)...}; });
}

}  // namespace discretum::detail::capture
