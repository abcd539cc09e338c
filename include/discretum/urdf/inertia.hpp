// The inertia of a body that is made of several links of a file.
#pragma once

#include <discretum/tree/robot_description.hpp>
#include <span>

namespace discretum::detail::robots {

// Its tensor is about its own centre.
struct Part {
  std::string link;
  double mass;
  Vector centre;
  Matrix inertia;
};

struct Inertia {
  double mass = 0;
  Vector centre{};
  Vector moments{};   // xx, yy and zz, about the centre
  Vector products{};  // yz, zx and xy

  // Steiner's theorem moves each part's inertia to the common centre.
  explicit Inertia(std::span<const Part> parts) {
    for (const Part& piece : parts) mass += piece.mass;
    for (const Part& piece : parts) {
      for (std::size_t i = 0; mass > 0 && i < 3; ++i) centre[i] += piece.mass / mass * piece.centre[i];
    }
    for (const Part& piece : parts) {
      for (std::size_t i = 0; i < 3; ++i) {
        const double u = piece.centre[(i + 1) % 3] - centre[(i + 1) % 3];
        const double v = piece.centre[(i + 2) % 3] - centre[(i + 2) % 3];
        moments[i] += piece.inertia[i][i] + piece.mass * (u * u + v * v);
        products[i] += piece.inertia[(i + 1) % 3][(i + 2) % 3] - piece.mass * u * v;
      }
    }
  }

  // Whether no principal moment is negative, so that no turn has a negative energy. A file rounds its numbers, which
  // can put the zero moment of a rod slightly below. So the tensor is first shifted by that much. Its eigenvalues are
  // then all at least zero if its trace, the sum of its principal minors and its determinant are.
  [[nodiscard]] bool is_possible() const {
    constexpr double slack = 1e-4;  // of the trace, for files with four digits
    const double trace = moments[0] + moments[1] + moments[2];
    const double scale = trace + 3 * noise();
    if (scale <= 0) return moments == Vector{} && products == Vector{};
    Vector d{};
    Vector p{};
    for (std::size_t i = 0; i < 3; ++i) {
      d[i] = (moments[i] + noise()) / scale + slack;
      p[i] = products[i] / scale;
    }
    double minors = 0;
    double determinant = d[0] * d[1] * d[2] + 2 * p[0] * p[1] * p[2];
    for (std::size_t i = 0; i < 3; ++i) {
      minors += d[(i + 1) % 3] * d[(i + 2) % 3] - p[i] * p[i];
      determinant -= d[i] * p[i] * p[i];
    }
    return minors >= 0 && determinant >= 0;
  }

  // About the axis of its own joint, which is z, even a moment within that slack would reverse a torque.
  [[nodiscard]] bool turns_backward() const {
    return moments[2] + mass * (centre[0] * centre[0] + centre[1] * centre[1]) < -noise();
  }

 private:
  // An exporter leaves a point mass such moments as -5e-20, from taking its own Steiner's term away. The bound is that
  // of a radius of gyration of 0.1 micrometres.
  [[nodiscard]] double noise() const { return 1e-14 * mass; }
};

}  // namespace discretum::detail::robots
