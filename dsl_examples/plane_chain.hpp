// Unit masses at the ends of unit rods, in a plane. Each angle is from the rod before, and the first from straight
// down.
#pragma once

#include <discretum/multibody.hpp>

namespace plane_chain {
using namespace discretum;

// For any number of links.
constexpr auto of_field(auto a) {
  const auto angle = running_sum(a);
  const auto r = running_sum(vec(sin(angle), -cos(angle)));
  return sum(0.5 * dot(D(r), D(r)) - 9.81 * r[1_c]);
}

// The same with one var.
template <int N>
inline constexpr auto q = var<"q", N>;

template <int N, int I = 0>
constexpr auto written_out(auto angle_before, auto end_before) {
  const auto angle = angle_before + q<N>[boost::hana::llong_c<I>];
  const auto r = end_before + vec(sin(angle), -cos(angle));
  const auto term = 0.5 * dot(D(r), D(r)) - 9.81 * r[1_c];
  if constexpr (I + 1 == N)
    return term;
  else
    return term + written_out<N, I + 1>(angle, r);
}

template <int N>
constexpr auto written_out() {
  return written_out<N>(0_c, 0_c);
}

inline std::vector<double> start(std::size_t links) {
  std::vector<double> angles(links);
  angles[0] = 0.5;
  return angles;
}

// From rest there, Pinocchio 3.9 under explicit solvers finds this first angle at t = 2.
struct Reference {
  std::size_t links;
  double angle;
};

inline constexpr std::array<Reference, 5> references{
    {{4, -0.366385751740}, {7, -0.292420764381}, {12, -0.169239324597}, {20, -0.049530206161}, {50, 0.121778828924}}};

}  // namespace plane_chain
