// Gives each equation an unknown of its own, by augmenting paths.
#pragma once

#include <discretum/graph/graph.hpp>
#include <initializer_list>

namespace discretum::detail {

// Which unknowns each equation reads.
struct Incidence {
  Ids start{{0}, 1};  // of each equation's run in `unknowns`, and the end of the last
  List<int, Graph::capacity> unknowns;

  constexpr void end_equation() { start.push(unknowns.size); }
  [[nodiscard]] constexpr int equations() const { return start.size - 1; }
};

class Matching {
 public:
  constexpr explicit Matching(const Incidence& incidence) : incidence_(incidence) {
    for (int e = 0; e < incidence.equations(); ++e) {
      if (!place(e, e + 1)) left_over.push(e);
    }
  }

  // The equation of an unknown, or -1.
  [[nodiscard]] constexpr int equation_of(int unknown) const { return holder_[unknown] - 1; }

  Ids left_over;  // equations

 private:
  constexpr bool place(int e, int round) {
    for (const bool displace : {false, true}) {
      for (int i = incidence_.start[e]; i < incidence_.start[e + 1]; ++i) {
        const int k = incidence_.unknowns[i];
        if (holder_[k] != 0) {
          if (!displace || visited_[k] == round) continue;
          visited_[k] = round;
          if (!place(holder_[k] - 1, round)) continue;
        }
        holder_[k] = e + 1;
        return true;
      }
    }
    return false;
  }

  const Incidence& incidence_;
  int holder_[most_scalars]{};
  int visited_[most_scalars]{};
};

}  // namespace discretum::detail
