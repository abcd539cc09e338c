// What stands behind an AnyScheme: the way from names to the slots of a model, and back.
#pragma once

#include <discretum/any.hpp>
#include <discretum/lattice/site_layout.hpp>
#include <discretum/lattice/site_setup.hpp>
#include <discretum/run/solve.hpp>

namespace discretum::detail {

// The values of a model that a call can give by name.
class NamedTargets {
 public:
  explicit NamedTargets(const SymbolTable& table) : table_(table) {
    for (const Variable& variable : table) {
      const Token symbol{variable.role, variable.on_edges ? 3 : variable.on_sites ? 1 : 0, 0, 0, variable.shape,
                         variable.name};
      const int levels = variable.role == Syntax::integral || variable.supplied ? 0
                         : variable.is_unknown()                                ? variable.whole_levels
                                                                                : 1;
      for (int level = 0; level < levels; ++level) {
        const bool is_momentum = table.has_momenta() && level == 2;
        all_.push_back({symbol, variable.shape, 0, is_momentum ? 0 : level, is_momentum, true});
      }
    }
  }

  [[nodiscard]] const std::vector<Target>& all() const { return all_; }

  // The target of each name, once all that the model needs are known to be there once.
  template <Real T>
  [[nodiscard]] std::vector<Target> resolve(const std::vector<NamedValue<T>>& values) const {
    std::vector<Target> given;
    for (const NamedValue<T>& value : values) {
      const auto found = std::ranges::find_if(
          all_, [&](const Target& each) { return takes_value(each) && each.name() == value.name; });
      if (found == all_.end()) reject({"the model takes no value for \"", value.name, "\"; give ", names()});
      if (has(given, *found))
        reject({value.name, " is given twice; keep one value, and only one of a velocity and its momentum"});
      given.push_back(*found);
    }
    for (const Target& each : all_) {
      const bool is_needed = each.is_parameter() || each.derivative < variable_of(each).order;
      if (is_needed && takes_value(each) && !has(given, each))
        reject({each.name(), " has no value; add {\"", each.name(), "\", value} to the call"});
    }
    return given;
  }

 private:
  [[nodiscard]] const Variable& variable_of(const Target& target) const {
    return table_[table_.find(target.symbol.name)];
  }
  [[nodiscard]] bool takes_value(const Target& target) const { return !variable_of(target).defined; }

  static bool has(const std::vector<Target>& given, const Target& wanted) {
    const auto level = [](const Target& target) { return target.momentum ? 1 : target.derivative; };
    return std::ranges::any_of(given, [&](const Target& each) {
      return each.symbol.name == wanted.symbol.name && level(each) == level(wanted);
    });
  }

  [[nodiscard]] std::string names() const {
    std::string list;
    for (const Target& each : all_) {
      if (takes_value(each)) append(list, {list.empty() ? "" : ", ", each.name()});
    }
    return list;
  }

  SymbolTable table_;
  std::vector<Target> all_;
};

inline namespace DISCRETUM_TARGET {

template <Real T, class S, class... Options>
class Erasure final : public ErasedScheme<T> {
  using M = typename S::Model;
  static constexpr bool needs_adaptive =
      ((kind_of<Options> >= Option::max_step && kind_of<Options> <= Option::tolerance) || ...);

 public:
  explicit Erasure(const S& scheme, const Options&... options) : scheme_(scheme), options_(options...) {
    for (const Variable& variable : M::table) {
      if (variable.role != Syntax::integral && !variable.supplied)
        (variable.is_unknown() ? this->unknowns : this->parameters).emplace_back(variable.name);
    }
  }

  ErasedPath<T> solve(const std::variant<Grid<T>, Adaptive<T>>& span, const Sites* sites,
                      const std::vector<NamedValue<T>>& values, std::optional<StepError>& error) const override {
    const auto run = [&]<class Span>(const Span& given) -> Attempt<S, T> {
      if constexpr (SpanTraits<Span>::adaptive && !controls_error<typename S::Tag>) {
        reject(
            {"this scheme's embedding has no estimate of its error; give a Grid, or embed with Dopri5, Dop853, Gauss "
             "or Radau"});
      } else if constexpr (!SpanTraits<Span>::adaptive && needs_adaptive) {
        reject({"this scheme was made with options of Adaptive; give Adaptive{a, b} in place of the Grid"});
      } else {
        const Span exact = SpanTraits<Span>::template in<S, T>(given);
        const auto record = [&](const Options&... options) {
          ConsistentPoint<M, T> now = start(detail::ends_of(exact).from, sites, values, options...);
          return detail::record_from<S>(now, exact, options...);
        };
        const auto jointly = [&](const Options&... options) {
          return joint::call<M>([&] { return record(options...); }, options..., sites != nullptr ? *sites : Sites{});
        };
        return std::apply(jointly, options_);
      }
    };
    const Attempt<S, T> attempt = std::visit(run, span);
    error = attempt.error;
    return erased(Access::storage(attempt.path));
  }

 private:
  ConsistentPoint<M, T> start(T time, const Sites* given, const std::vector<NamedValue<T>>& values,
                              const Options&... options) const {
    Periodic sites(1);
    for_each_option<Option::sites>([&](const auto& own) { sites.sites = own.sites; }, options...);
    if (given != nullptr) sites.sites = *given;
    if (M::on_sites != (given != nullptr || count_of<Option::sites, Options...> > 0))
      reject({M::on_sites ? "a lattice needs its sites; give Periodic{n} or the like before the values"
                          : "the model has no fields; drop the sites from the call"});
    const std::vector<Target> targets = targets_.resolve(values);
    ConsistentPoint<M, T> now;
    auto setup = detail::collect_start(now, scheme_, time, options..., sites);
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i].is_single ? setup.put(targets[i], values[i].numbers[0])
                          : setup.put(in_pairs(targets[i]), values[i].numbers);
    }
    setup.template finish<true>();
    return now;
  }

  // Here a complex number is its two parts.
  static Target in_pairs(Target target) {
    if (target.shape.is_complex) target.shape = {target.shape.size()};
    return target;
  }

  ErasedPath<T> erased(const PathStorage<M, T>& path) const {
    ErasedPath<T> result{{{"t", {}, {}}}, path.statistics};
    for (const auto& point : path.points) result.columns[0].numbers.push_back(point.time);
    std::size_t sites = 1;
    if constexpr (M::on_sites) sites = path.constants.sites.count();
    for (const Target& target : targets_.all()) {
      if (M::on_sites && (target.momentum || (target.is_parameter() && target.symbol.is_field()))) continue;
      NamedColumn<T> column{target.name(), {}, {}};
      if (target.symbol.is_field()) column.extents.push_back(sites);
      for (const int extent : {target.shape.rows, target.shape.columns, target.shape.is_complex ? 2 : 0}) {
        if (extent > 0) column.extents.push_back(static_cast<std::size_t>(extent));
      }
      const auto slot = static_cast<std::size_t>(target.slot_in(M::table));
      const auto size = static_cast<std::size_t>(target.shape.size());
      const std::size_t places = target.is_parameter() ? 1 : sites;
      for (std::size_t k = 0; k < path.points.size(); ++k) {
        const T* const first = target.is_parameter() ? path.constants_at(k).values.item : path.points[k].all().data();
        for (std::size_t i = 0; i < (target.symbol.is_field() ? places : 1) * size; ++i)
          column.numbers.push_back(first[(slot + i % size) * places + i / size]);
      }
      result.columns.push_back(std::move(column));
    }
    return result;
  }

  S scheme_;
  std::tuple<Options...> options_;
  NamedTargets targets_{M::table};
};

}  // namespace DISCRETUM_TARGET

template <Real T, class S, class... Options>
class IncludeExtendHppToMakeAnyScheme {
  static_assert(((kind_of<Options> != Option::none) && ...),
                "discretum: an AnyScheme takes options such as sites and events; give values to its solve, by name");
  static constexpr Diagnosis found = [] {
    ArgumentCheck check(S::Model::table,
                        {.adaptive = controls_error<typename S::Tag>, .on_sites = S::Model::on_sites, .revises = true});
    (check.add(std::type_identity<Options>{}), ...);
    const Diagnosis all = check.finish();
    return all.fault == Fault::needs_sites ? Diagnosis{} : all;
  }();

 public:
  static std::shared_ptr<const ErasedScheme<T>> make(const S& scheme, const Options&... options) {
    if constexpr (Check<found>::ok) return std::make_shared<const Erasure<T, S, Options...>>(scheme, options...);
    return nullptr;
  }
};

}  // namespace discretum::detail
