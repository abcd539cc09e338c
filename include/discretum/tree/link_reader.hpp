// The value of any expression on a tree: a range over the links, or one value if all its fields are within sums.
#pragma once

#include <discretum/lattice/site_reader.hpp>
#include <discretum/tree/link_point.hpp>

namespace discretum::detail {

// (q, v, the accelerations, the forces, the momenta) -> the elements of E.
template <OnTree M, Expression E>
struct LinkReadout {
  using Externals = typename ReadoutSource<M, E>::Externals;

  static constexpr LinkCode code = [] {
    LinkGraph tree = M::tree;
    Derivation& model = tree.model;
    if (shape_of<E>.sort >= Sort::equation)
      model.report(shape_of<E>.sort == Sort::invalid ? Fault::reported : Fault::not_readable);
    const Specialisations none;
    LinkContext context(tree, external_slots<Externals>.item + ReadoutSource<M, E>::own_externals, none, true);
    Ids roots;
    for (const Id id : model.ok() ? lower(model.graph, context, tokens_of<E>) : Scalars{}) roots.push(id);
    if (model.ok()) tree.flatten(roots);
    LinkPlan plan = LinkPlan::of(tree, 3);
    for (int i = 0; i < 2 * M::structure.unknowns; ++i)
      plan.given.push(tree.momentum(i % M::structure.unknowns, 1 - i / M::structure.unknowns));
    plan.results = roots;
    LinkCode found = plan.code(model, M::structure.constants + number_count<E>);
    found.request.signature.as_written = true;
    return found;
  }();

  static constexpr Request request() { return code.request; }
};

template <OnTree M, Expression E, Real T>
class Reader<M, E, T> {
  using Source = LinkReadout<M, E>;
  using Element = Shaped<T, shape_of<E>.rows, shape_of<E>.columns, shape_of<E>.is_complex>;
  using Values = Row<T, shape_of<E>.size()>;
  static constexpr int n = M::structure.unknowns;
  static constexpr bool is_range = varies_by_site(tokens_of<E>);

  struct AtLink {
    const Values* all = nullptr;
    BaseOf<T> time{};

    Element operator()(std::size_t link) const {
      if (!all_finite(all[link])) detail::reject_reading(plain(all[link][blame(all[link]).culprit]), time);
      return detail::shaped<T, shape_of<E>.rows, shape_of<E>.columns, shape_of<E>.is_complex>(all[link].item);
    }
  };

 public:
  using Value = std::conditional_t<is_range, IndexedRange<AtLink>, Element>;

  Reader() = default;
  explicit Reader(const E& expression) : own_{detail::numbers_in<T>(expression), detail::externals_in(expression)} {}

  static constexpr bool can_compute() {
    return Source::code.diagnosis.ok() && !has_foreign<typename Source::Externals>;
  }

  [[nodiscard]] Values elements(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    static_assert(!is_range, "discretum: an event on a tree watches one number; write it with sum");
    return of_links(constants, point)[0];
  }

  // f(elements), or a vector with that for each link.
  template <class F>
  auto map(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point, F f) const {
    const std::vector<Values> all = of_links(constants, point);
    if constexpr (is_range) {
      std::vector<decltype(f(all[0]))> values(all.size());
      std::ranges::transform(all, values.begin(), f);
      return values;
    } else {
      return f(all[0]);
    }
  }

  Value operator()(const ConstantsOf<M, T>& constants, const PointOf<M, T>& point) const {
    const auto all = std::make_shared<const std::vector<Values>>(of_links(constants, point));
    if constexpr (is_range)
      return {all, {all->data(), point.time}, all->size()};
    else
      return AtLink{all->data(), point.time}(0);
  }

 private:
  // Of the five kinds of value that are given.
  static constexpr bool needs(int kind) {
    const Id* const first = Source::code.is_needed.item + static_cast<std::ptrdiff_t>(kind) * n;
    return std::count(first, first + n, one) > 0;
  }

  [[nodiscard, gnu::noinline]] std::vector<Values> of_links(const ConstantsOf<M, T>& constants,
                                                            const PointOf<M, T>& point) const {
    const std::size_t count = constants.sites.count();
    std::vector<Values> all(count);
    if constexpr (constexpr Diagnosis found = Source::code.diagnosis; Check<found>::ok) {
      const std::size_t each = n * count;
      std::vector<T> given(point.values->begin(), point.values->end());
      given.resize(5 * each);
      if constexpr (needs(2) || needs(3) || needs(4)) {
        const Linkage<M, T> walks(constants);
        LinkPoint<M, T> now(walks, point.moving_time(), given.data());
        now.copy(Linkage<M, T>::force, &given[3 * each]);
        now.copy(Linkage<M, T>::momentum, &given[4 * each]);
        if constexpr (needs(2)) std::ranges::copy(now.accelerations(), &given[2 * each]);
      }
      using Program = LinkProgram<M, Source, T>;
      Buffer<typename Program::template Notes<T>> notes(count);
      Program(constants, detail::joined(constants, own_))
          .run(
              Topology::of<M, T>(constants), point.moving_time(), [&](std::size_t i) -> auto& { return notes[i]; },
              [&](std::size_t i, int k) { return given[static_cast<std::size_t>(k) * count + i]; },
              [&](std::size_t i, int k, const T& value) { all[i][k] = value; });
    }
    return all;
  }

  Constants<T, number_count<E>, ExternalsOf<E>> own_;
};

}  // namespace discretum::detail
