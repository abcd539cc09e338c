// Values that differ from member to member.
#pragma once

#include <bit>
#include <discretum/call/arguments.hpp>
#include <discretum/call/state.hpp>
#include <discretum/model/values.hpp>

namespace discretum {
namespace detail {

template <class Range>
struct Each {
  Range values;
};

// Tells whether processes were given the same values.
struct Digest {
  std::uint64_t hash = 0;

  template <class Value>
  void add(const Value& value) {
    if constexpr (is_state<Value>) {
      add(Access::consistent(value).constants.values.item);
      add(Access::consistent(value).point.all());
    } else if constexpr (SizedRange<Value>) {
      for (std::size_t k = 0; k < detail::length_of(value); ++k) add(detail::element_at(value, k));
    } else if constexpr (is_complex_number<Value>) {
      add(std::array{value.real(), value.imag()});
    } else {
      hash = (hash ^ hash >> 29) * 0x9E3779B97F4A7C15ULL + std::bit_cast<std::uint64_t>(detail::to_real<double>(value));
    }
  }
};

template <class Argument>
struct PerMember {
  using type = Argument;

  // NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): the arguments outlive the call
  static const Argument& of(const Argument& argument, std::size_t /*member*/) { return argument; }
  static void count(const Argument& /*argument*/, std::optional<std::size_t>& /*members*/) {}
  static void digest(const Argument& /*argument*/, Digest& /*all*/) {}
};

DISCRETUM_COLD inline void agree_on_count(std::optional<std::size_t>& members, std::size_t count,
                                          const std::string& name) {
  if (members && *members != count)
    reject({name, " has ", count, " members, but another `each` has ", *members, "; give ranges of one length"});
  members = count;
}

template <class Symbol, class Range>
struct PerMember<Binding<Symbol, Each<Range>>> {
  using Argument = Binding<Symbol, Each<Range>>;
  using type = Binding<Symbol, ElementOf<std::remove_cvref_t<Range>>>;

  static type of(const Argument& argument, std::size_t member) {
    return {detail::element_at(argument.value.values, member)};
  }
  static void count(const Argument& argument, std::optional<std::size_t>& members) {
    agree_on_count(members, detail::length_of(argument.value.values), target_in<Symbol>.name());
  }

  static void digest(const Argument& argument, Digest& all) { all.add(argument.value.values); }
};

// A range of states.
template <class Range>
struct PerMember<Each<Range>> {
  using type = ElementOf<std::remove_cvref_t<Range>>;

  static type of(const Each<Range>& argument, std::size_t member) {
    return detail::element_at(argument.values, member);
  }
  static void count(const Each<Range>& argument, std::optional<std::size_t>& members) {
    agree_on_count(members, detail::length_of(argument.values), "the range of states");
  }

  static void digest(const Each<Range>& argument, Digest& all) { all.add(argument.values); }
};

template <class Argument>
using MemberArgument = typename PerMember<Argument>::type;

template <class Argument>
inline constexpr bool is_per_member = !std::same_as<MemberArgument<Argument>, Argument>;

}  // namespace detail

// One value for each member: x = each(starts). Or one state for each, as in each(earlier_ensemble).
template <class R>
  requires detail::SizedRange<std::remove_cvref_t<R>>
constexpr detail::Each<detail::Held<R>> each(R&& values) {
  return {std::forward<R>(values)};
}

}  // namespace discretum
