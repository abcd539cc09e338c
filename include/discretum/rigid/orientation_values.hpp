// A point holds the quaternion q of an orientation, and D(q). A user gives a rotation and its angular velocity.
#pragma once

#include <discretum/core/elementary.hpp>
#include <discretum/graph/quaternions.hpp>
#include <discretum/model/values.hpp>

namespace discretum::detail {

// The values of one orientation, in a point or in a list of the same form.
template <Real T>
class Orientations {
  using R = BaseOf<T>;

 public:
  Orientations(const SymbolTable& table, const char* name, T* values, std::size_t sites)
      : name_(name),
        is_field_(table[table.find(name)].on_sites),
        sites_(sites),
        q_(values + static_cast<std::size_t>(table.slot(table[table.find(name)], 0)) * sites),
        v_(values + static_cast<std::size_t>(table.slot(table[table.find(name)], 1)) * sites) {}

  // The target with the shape in which this value is read: that of a matrix, or of a quaternion.
  template <class Value>
  static Target form_of(Target target, const Value& value) {
    if (target.derivative == 0 && row_length(value) != 4) target.shape = target.symbol.shape = {3, 3};
    return target;
  }

  // `given` has the elements of that form, each for all sites. A new rotation keeps the angular velocity, and the
  // other way round.
  void put(const Target& form, const T* given) {
    for (std::size_t site = 0; site < sites_; ++site) {
      const auto at = [&](int e) { return given[index(e, site)]; };
      Row<T, 4> q = read(q_, site);
      if (plain(quaternions::dot(q, q)) == 0) q[0] = T(1);
      Row<T, 3> u = half_spin(q, read(v_, site));
      for (int i = 0; form.derivative > 0 && i < form.shape.size(); ++i) u[form.offset + i] = at(i) / R(2);
      if (form.derivative == 0) q = unit(form.shape.columns > 0 ? of_matrix(at, site) : gathered(at), site);
      for (int e = 0; e < 4; ++e) {
        q_[index(e, site)] = q[e];
        v_[index(e, site)] = quaternions::from_body(q, u, e);
      }
    }
  }

  // Element i of the angular velocity at a site.
  [[nodiscard]] T spin(int i, std::size_t site) const { return R(2) * half_spin(read(q_, site), read(v_, site))[i]; }

  // From the derivatives of a cost by q and D(q), in `bar`, to those by q and the angular velocity, in the same places.
  void to_spins(Orientations bar) const {
    for (std::size_t site = 0; site < sites_; ++site) {
      const Row<T, 4> q = read(q_, site);
      const Row<T, 4> by_rate = read(bar.v_, site);
      const Row<T, 3> u = half_spin(q, read(v_, site));
      for (int e = 0; e < 4; ++e) {
        bar.q_[index(e, site)] -= quaternions::from_body(by_rate, u, e);
        bar.v_[index(e, site)] = e < 3 ? quaternions::in_body(q, by_rate, e) / R(2) : T(0);
      }
    }
  }

  // The way back.
  void to_rates(Orientations bar) const {
    for (std::size_t site = 0; site < sites_; ++site) {
      const Row<T, 4> q = read(q_, site);
      const Row<T, 3> u = half_spin(q, read(v_, site));
      Row<T, 3> by_spin;
      for (int i = 0; i < 3; ++i) by_spin[i] = R(2) * bar.v_[index(i, site)] / quaternions::dot(q, q);
      const Row<T, 4> by_rate = gathered([&](int e) { return quaternions::from_body(q, by_spin, e); });
      for (int e = 0; e < 4; ++e) {
        bar.q_[index(e, site)] += quaternions::from_body(by_rate, u, e);
        bar.v_[index(e, site)] = by_rate[e];
      }
    }
  }

 private:
  template <class Value>
  static std::size_t row_length(const Value& value) {
    if constexpr (depth_of<Value> > 1)
      return detail::length_of(value) == 0 ? 0 : row_length(detail::element_at(value, 0));
    else if constexpr (depth_of<Value> == 1)
      return detail::length_of(value);
    else
      return 0;
  }

  [[nodiscard]] std::size_t index(int e, std::size_t site) const { return static_cast<std::size_t>(e) * sites_ + site; }

  template <class At>
  static Row<T, 4> gathered(At at) {
    return {at(0), at(1), at(2), at(3)};
  }

  [[nodiscard]] Row<T, 4> read(const T* first, std::size_t site) const {
    return gathered([&](int e) { return first[index(e, site)]; });
  }

  static Row<T, 3> half_spin(const Row<T, 4>& q, const Row<T, 4>& v) {
    Row<T, 3> u;
    for (int i = 0; i < 3; ++i) u[i] = quaternions::in_body(q, v, i) / quaternions::dot(q, q);
    return u;
  }

  [[nodiscard]] std::string place(std::size_t site) const {
    return is_field_ ? join({name_, " at site ", site}) : join({name_});
  }

  [[nodiscard]] Row<T, 4> unit(Row<T, 4> q, std::size_t site) const {
    R largest = 0;
    for (const T& x : q.item) largest = larger(magnitude(plain(x)), largest);
    if (largest == 0) reject({"the quaternion of ", place(site), " is zero; give quaternion(1, 0, 0, 0) for no turn"});
    for (T& x : q.item) x = x / largest;
    const R length = detail::apply<fn::Sqrt>(plain(quaternions::dot(q, q)));
    for (T& x : q.item) x = x / length;
    return q;
  }

  // 4 q q' is linear in the matrix. Its row with the largest diagonal is a multiple of q that is far from zero.
  template <class At>
  [[nodiscard]] Row<T, 4> of_matrix(At at, std::size_t site) const {
    const auto r = [&](int i, int j) -> T { return at(i % 3 * 3 + j % 3); };
    require_rotation([&](int i, int j) -> R { return plain(r(i, j)); }, site);
    Row<Row<T, 4>, 4> products;
    products[0][0] = T(1) + r(0, 0) + r(1, 1) + r(2, 2);
    int best = 0;
    for (int i = 0; i < 3; ++i) {
      products[1 + i][1 + i] = T(1) + r(i, i) - r(i + 1, i + 1) - r(i + 2, i + 2);
      products[0][1 + i] = products[1 + i][0] = r(i + 2, i + 1) - r(i + 1, i + 2);
      products[1 + i][1 + (i + 1) % 3] = products[1 + (i + 1) % 3][1 + i] = r(i, i + 1) + r(i + 1, i);
      if (plain(products[1 + i][1 + i]) > plain(products[best][best])) best = 1 + i;
    }
    return products[best];
  }

  template <class Element>
  void require_rotation(Element r, std::size_t site) const {
    const R slack = larger(R(1e-5), R(32 * epsilon<R>()));  // a matrix that is typed with six digits passes
    R determinant = 0;
    for (int i = 0; i < 3; ++i) {
      determinant += r(0, i) * (r(1, i + 1) * r(2, i + 2) - r(1, i + 2) * r(2, i + 1));
      for (int j = i; j < 3; ++j) {
        const R product = r(i, 0) * r(j, 0) + r(i, 1) * r(j, 1) + r(i, 2) * r(j, 2);
        if (magnitude(product - (i == j ? 1 : 0)) <= slack) continue;
        reject({"the matrix for ", place(site), " is no rotation, since rows ", i, " and ", j, " have the product ",
                product, "; give rows of length 1 at right angles, to six digits, or a quaternion"});
      }
    }
    if (determinant < 0)
      reject({"the matrix for ", place(site), " is no rotation but a reflection; change the sign of one row"});
  }

  const char* name_;
  bool is_field_;
  std::size_t sites_;
  T* q_;
  T* v_;
};

}  // namespace discretum::detail
