// Whether f has a pole on the way between two points. A root beyond one is not the root that a guess stands for.
//
// A pole may be narrow, and both ends of the way far from it. But it still keeps f from being a cubic. So the middle of
// each piece is set against Hermite's cubic through its ends. Where f is smooth, that defect falls by 16 when a piece
// is halved. At a pole it grows, and halving the worst piece leads to where f is huge.
#pragma once

#include <discretum/steady/vector_field.hpp>

namespace discretum::detail::inline DISCRETUM_TARGET::steady {

template <class M, Real R>
class PoleSearch {
  using Vector = std::vector<R>;

 public:
  // `terms` has the size of the terms of each row.
  static bool finds_one(const VectorField<M, R>& field, const Vector& from, const Vector& to, const Vector& terms) {
    return PoleSearch(field, from, to, terms).search(from, to);
  }

 private:
  // Two samples halve a piece, so these reach any pole that rounding lets the ends see.
  static constexpr std::size_t most_samples = 4 * std::numeric_limits<R>::digits;
  // A bump that is so much higher than all that the ends show counts as a pole. Shorter steps still cross it.
  static constexpr int towering = 100;
  // One fall of the defect may be chance, as when a piece has left another pole behind.
  static constexpr int falls_needed = 2;

  struct Sample {
    Vector y;
    Vector f;
    Vector slope;  // over the whole way
  };

  struct Piece {
    std::size_t first;  // of the samples
    std::size_t middle;
    std::size_t last;
    R share;  // of the way
    Vector defects;
    R worst;  // of those, as a share of the size of its row
    int falls;
  };

  PoleSearch(const VectorField<M, R>& field, const Vector& from, Vector to, Vector terms)
      : field_(field), way_(std::move(to)), sizes_(std::move(terms)) {
    for (std::size_t j = 0; j < way_.size(); ++j) way_[j] -= from[j];
  }

  bool search(const Vector& from, const Vector& to) {
    if (!take_sample(from) || !take_sample(to)) return false;
    for (std::size_t i = 0; i < sizes_.size(); ++i) {
      for (const Sample& end : samples_) sizes_[i] += magnitude(end.f[i]) + magnitude(end.slope[i]);
    }
    if (!add_piece(0, 1, nullptr)) return true;
    while (!pieces_.empty() && samples_.size() < most_samples) {
      const auto worst = std::ranges::max_element(pieces_, {}, &Piece::worst);
      const Piece whole = std::move(*worst);
      pieces_.erase(worst);
      if (!add_piece(whole.first, whole.middle, &whole) || !add_piece(whole.middle, whole.last, &whole)) return true;
    }
    return false;
  }

  // It fails where the model is not defined. An infinite slope, as of sqrt at 0, is no guide.
  bool take_sample(const Vector& y) {
    try {
      auto [f, slope] = field_.along(y, way_);
      if (!std::ranges::all_of(f, [](const R& x) { return is_finite(x); })) return false;
      std::ranges::replace_if(slope, [](const R& x) { return !is_finite(x); }, R(0));
      samples_.push_back({y, std::move(f), std::move(slope)});
      return true;
    } catch (const InputError&) {
      return false;
    }
  }

  // It fails at a pole. A piece that is smooth is not kept.
  bool add_piece(std::size_t first, std::size_t last, const Piece* whole) {
    constexpr int roundings = 64;
    constexpr int least_fall = 8;
    Vector y = samples_[first].y;
    for (std::size_t j = 0; j < y.size(); ++j) y[j] = (y[j] + samples_[last].y[j]) / 2;
    if (!take_sample(y)) return false;
    Piece piece{first, samples_.size() - 1, last, whole == nullptr ? R(1) : R(whole->share / 2), sizes_, R(0), 0};
    const Sample& a = samples_[first];
    const Sample& b = samples_[last];
    bool has_fallen = whole != nullptr;
    for (std::size_t i = 0; i < sizes_.size(); ++i) {
      const R& found = samples_.back().f[i];
      if (sizes_[i] > 0 && magnitude(found) > towering * sizes_[i]) return false;
      const R cubic = (a.f[i] + b.f[i]) / 2 + piece.share * (a.slope[i] - b.slope[i]) / 8;
      const R defect = piece.defects[i] = magnitude(R(found - cubic));
      if (sizes_[i] == 0 || defect <= roundings * epsilon<R>() * sizes_[i]) continue;
      piece.worst = larger(R(defect / sizes_[i]), piece.worst);
      has_fallen = has_fallen && least_fall * defect <= whole->defects[i];
    }
    piece.falls = has_fallen ? whole->falls + 1 : 0;
    if (piece.worst > 0 && piece.falls < falls_needed) pieces_.push_back(std::move(piece));
    return true;
  }

  const VectorField<M, R>& field_;
  Vector way_;
  Vector sizes_;
  std::vector<Sample> samples_;
  std::vector<Piece> pieces_;
};

}  // namespace discretum::detail::inline DISCRETUM_TARGET::steady
