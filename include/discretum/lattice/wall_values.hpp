// The values beyond the two walls, for each channel of a lattice.
//
// A wall that moves comes with the call, and so is no part of the model's type. Its formula is behind a pointer, and
// works on plain numbers. It gives its first derivatives too, from which any tangent is put together.
#pragma once

#include <discretum/core/containers.hpp>
#include <discretum/numeric/dual.hpp>
#include <memory>
#include <vector>

namespace discretum::detail {

template <Real R>
class WallFormula {
 public:
  std::vector<int> slots;  // of the model's constants that it reads

  virtual ~WallFormula() = default;

  // For 0 its value, for 1 its slope by the time, and for 2 + i that by the constant in slots[i].
  [[nodiscard]] virtual R operator()(R time, const R* constants, std::size_t which) const = 0;
};

// A wall that moves is NaN among the values, so that nothing can go on in silence if its formula is lost.
template <Real T, int Channels, int Count>
struct WallValues : Row<Row<T, 2>, Channels> {
  using R = BaseOf<T>;
  using Formulas = Row<Row<std::shared_ptr<const WallFormula<R>>, 2>, Channels>;

  std::shared_ptr<const Formulas> formulas;

  [[nodiscard]] bool moves(int channel, int side) const { return !is_finite(plain((*this)[channel][side])); }

  [[nodiscard]] const WallFormula<R>* formula(int channel, int side) const {
    return formulas ? (*formulas)[channel][side].get() : nullptr;
  }

  // Without a formula, the wall stands at `value`.
  void set(int channel, int side, const T& value, std::shared_ptr<const WallFormula<R>> moving = {}) {
    (*this)[channel][side] = moving ? T(std::numeric_limits<R>::quiet_NaN()) : value;
    if (!moving && !formulas) return;
    const auto own = formulas ? std::make_shared<Formulas>(*formulas) : std::make_shared<Formulas>();
    (*own)[channel][side] = std::move(moving);
    formulas = own;
  }

  [[nodiscard]] DISCRETUM_FUSED T at(int channel, int side, const T& time, const Row<T, Count>& constants) const {
    const WallFormula<R>* const moving = formula(channel, side);
    return moving == nullptr ? (*this)[channel][side] : evaluate(*moving, time, constants);
  }

  // See WallFormula. It is zero for a wall that stands.
  [[nodiscard]] R slope(int channel, int side, const T& time, const Row<T, Count>& constants, std::size_t which) const {
    const WallFormula<R>* const moving = formula(channel, side);
    if (moving == nullptr) return plain((*this)[channel][side]) * 0;
    return (*moving)(plain(time), plain_values(constants).item, which);
  }

 private:
  static Row<R, Count> plain_values(const Row<T, Count>& constants) {
    Row<R, Count> values;
    for (int i = 0; i < Count; ++i) values[i] = plain(constants[i]);
    return values;
  }

  [[gnu::noinline]] static T evaluate(const WallFormula<R>& moving, const T& time, const Row<T, Count>& constants) {
    const Row<R, Count> values = plain_values(constants);
    T value(moving(plain(time), values.item, 0));
    for (std::size_t i = 0; is_tangent<T> && i <= moving.slots.size(); ++i) {
      const T& input = i == 0 ? time : constants[moving.slots[i - 1]];
      if (const T change = input - T(plain(input)); change != T(0))
        value += change * T(moving(plain(time), values.item, 1 + i));
    }
    return value;
  }
};

}  // namespace discretum::detail
