// A state in a file, from which a run goes on exactly as from the state. docs/output.md has the format.
#pragma once

#include <discretum/io/captured_data.hpp>
#include <discretum/io/fingerprint.hpp>
#include <discretum/io/sites_text.hpp>
#include <discretum/lattice/site_setup.hpp>

namespace discretum {
namespace detail {

// Version 2 adds the event at which a state lies, version 3 walls that move, version 4 three axes, a box and a
// network, and version 5 the data of callables. A state is written in the first version that can hold it.
inline constexpr int checkpoint_version = 5;

// Calls visit(name, values, count) for each record after the head, in the order of the file. `values`, `fields` and
// `edges` are where the point and the parameters on sites and on edges keep theirs.
template <class M, class Fixed, class Value, class Visit>
void each_record(Fixed& constants, Value* values, Value* fields, Value* edges, Visit visit) {
  std::size_t sites = 1;
  std::size_t edge_count = 0;
  if constexpr (M::on_sites) sites = constants.sites.count(), edge_count = Edges::count_in(constants.sites);
  visit("numbers", constants.values.item, static_cast<std::size_t>(M::structure.numbers));
  for (int v = 0; v < M::table.size(); ++v) {
    const Variable& variable = M::table[v];
    const std::string name = as_word(variable.name);
    const auto size = static_cast<std::size_t>(variable.shape.size());
    if (!variable.is_unknown() && !variable.on_sites) visit(name, &constants.values[variable.first], size);
    if (variable.on_edges)
      visit(name, edges + static_cast<std::size_t>(first_field_channel(M::table, v, true)) * edge_count,
            size * edge_count);
    if (!variable.is_unknown() && variable.on_sites && !variable.on_edges)
      visit(name, fields + static_cast<std::size_t>(first_field_channel(M::table, v)) * sites, size * sites);
    for (int level = 0; level < (M::on_sites ? variable.order : variable.levels); ++level) {
      const int slot = M::table.slot(variable, level);
      const bool is_momentum = M::structure.is_action() && level == 2;
      visit(is_momentum ? join({"momentum(", name, ")"}) : element_name(name.c_str(), {}, -1, level),
            values + static_cast<std::size_t>(slot) * sites, size * sites);
      if constexpr (M::on_sites) {
        for (int i = 0; i < variable.shape.size(); ++i) visit("outside", constants.walls[slot + i].item, 2);
      }
    }
  }
}

template <class M, Real T>
void write_checkpoint(OutputFile& file, const ConsistentPoint<M, T>& now, int event) {
  int version = event >= 0 ? 2 : 1;
  if constexpr (M::on_sites) {
    const Sites& sites = now.constants.sites;
    for (int i = 0; i < 2 * M::channels; ++i) version = now.constants.walls.moves(i / 2, i % 2) ? 3 : version;
    if (sites.axes == 3 || sites.box[0] > 0 || sites.edges) version = 4;
  }
  const std::vector<capture::Digest> data = capture::digests(now.constants.externals);
  if (std::ranges::any_of(data, [](const capture::Digest& each) { return each.text != capture::unknown; })) version = 5;
  std::string text = join({"discretum state ", version, "\nmodel ", Fingerprint<M>::text(), "\ndigits ",
                           std::numeric_limits<T>::digits, "\ntime "});
  detail::append_digits(text, now.point.time);
  if (version >= 2) append(text, {"\nevent ", event});
  if (version >= 5) {
    append(text, {"\ndata ", data.size()});
    for (const capture::Digest& each : data) append(text, {" ", each.text});
  }
  const auto write = [&](const std::string& name, const T* values, std::size_t count) {
    append(text, {"\n", name, " ", count});
    for (std::size_t i = 0; i < count; ++i) {
      text += count > 8 && i % 8 == 0 ? '\n' : ' ';
      if (name == "outside" && !is_finite(values[i]))
        text += "moving";
      else
        detail::append_digits(text, values[i]);
      if (text.size() > 65536) file.write(std::exchange(text, {}));
    }
  };
  if constexpr (M::on_sites) {
    const auto& [fields, edges] = std::tie(now.constants.fields, now.constants.edge_values);
    text += SitesText::of(now.constants.sites);
    detail::each_record<M, const ConstantsOf<M, T>, const T>(now.constants, now.point.values->data(),
                                                             fields ? fields->data() : nullptr,
                                                             edges ? edges->data() : nullptr, write);
  } else {
    detail::each_record<M>(now.constants, now.point.values.item, now.point.values.item, now.point.values.item, write);
  }
  file.write(text + "\nend\n");
}

// Returns the version.
template <Real T>
std::uint64_t read_head(WordReader& in, const std::string& model) {
  if (!in.is_done() && (in.word() != "discretum" || in.word() != "state"))
    in.refuse({"does not begin with 'discretum state'; give a file from write_state"});
  const auto version = in.number<std::uint64_t>("the version");
  if (version < 1 || version > checkpoint_version)
    in.refuse({"has version ", version, ", and this library reads up to version ", checkpoint_version,
               "; use a later discretum"});
  if (!in.ends_with("end")) in.refuse({"is cut short, since its last word is not 'end'; use an earlier one"});
  in.expect("model");
  if (in.word() != model)
    in.refuse({"is of another model; give read_state the scheme that made it, under any embedding"});
  in.expect("digits");
  if (const int digits = in.number<int>("the digits"); digits != std::numeric_limits<T>::digits) {
    const char* type = digits == std::numeric_limits<float>::digits         ? "float"
                       : digits == std::numeric_limits<double>::digits      ? "double"
                       : digits == std::numeric_limits<long double>::digits ? "long double"
                                                                            : "its type";
    in.refuse({"has numbers of ", digits, " digits; read it with read_state<", type, ">"});
  }
  return version;
}

// Data that either side cannot know are taken to agree.
inline void check_data(WordReader& in, const std::vector<capture::Digest>& data) {
  in.expect("data");
  in.expect(join({data.size()}));
  for (const auto& [own, owner] : data) {
    if (in.skip(capture::unknown)) continue;
    if (const auto stored = in.number<std::uint64_t>("the data"); own != capture::unknown && own != join({stored}))
      in.refuse({"is of another model, with other data in ", owner, "; give the same data"});
  }
}

template <Real T, class S>
State<typename S::Model, T> parse_checkpoint(std::string_view text, const std::string& file, const S& scheme) {
  using M = typename S::Model;
  WordReader in(text, file);
  const std::uint64_t version = detail::read_head<T>(in, Fingerprint<M>::text());
  ConsistentPoint<M, T> now;
  in.expect("time");
  now.point.time = in.number<T>("the time");
  if (version >= 2 && in.word() != "event")
    in.refuse({"has version ", version, " but no event; it is damaged, or needs a later discretum"});
  const int event = version >= 2 ? larger(in.number<int>("the event"), -1) : -1;
  const auto captured = detail::captured_by<T>(scheme);
  if (version >= 5) check_data(in, capture::digests(captured.externals));
  const auto read = [&](const std::string& name, T* values, std::size_t count) {
    in.expect(name);
    in.expect(join({count}));
    for (std::size_t i = 0; i < count; ++i)
      values[i] = version >= 3 && name == "outside" && in.skip("moving") ? std::numeric_limits<T>::quiet_NaN()
                                                                         : in.number<T>(name);
  };
  if constexpr (M::on_sites) {
    now.constants.sites = SitesText::read(in, version, M::channels + M::field_channels);
    const auto values = allocate_sites<T>(now.constants.sites.count(), M::channels);
    const auto fields = allocate_sites<T>(now.constants.sites.count(), M::field_channels);
    const auto edges = allocate_sites<T>(Edges::count_in(now.constants.sites), M::edge_channels);
    detail::each_record<M>(now.constants, values->data(), fields->data(), edges->data(), read);
    now.constants.edge_values = edges;
    now.point.values = values;
    now.constants.fields = fields;
  } else {
    detail::each_record<M>(now.constants, now.point.values.item, now.point.values.item, now.point.values.item, read);
  }
  in.expect("end");
  if (!in.is_done()) in.refuse({"goes on after 'end'; it is damaged"});

  now.constants.externals = captured.externals;
  for (int i = 0; i < M::structure.numbers; ++i) {
    if (now.constants.values[i] != captured.values[i])
      in.refuse({"is of another model, with ", now.constants.values[i], " where this one has ", captured.values[i],
                 "; give the same numbers"});
  }
  // Settling a copy checks the values, and works out the constants that follow from them.
  ConsistentPoint<M, T> settled = now;
  try {
    Setup<M, T> setup(settled);
    setup.collect();
    setup.template finish<false>();
  } catch (const InputError& error) {
    in.refuse({"holds no possible state: ", without_prefix(error)});
  }
  now.constants = settled.constants;
  return State<M, T>(std::move(now), event);
}

}  // namespace detail

// Replaces the file in one move, so a crash leaves the old one whole. Every rank of a split lattice makes the call, and
// rank 0 writes the whole.
template <class M, detail::Real T>
void write_state(const std::string& name, const detail::State<M, T>& state) {
  const auto write = [&](const detail::ConsistentPoint<M, T>& now) {
    detail::replace_file(name, [&](detail::OutputFile& file) { detail::write_checkpoint(file, now, state.which()); });
  };
  if constexpr (M::on_sites) {
    const auto write_whole = [&] {
      const auto whole = detail::shares::gathered(detail::Access::consistent(state));
      if (whole.constants.sites.count() > 0) write(whole);
      return true;
    };
    detail::joint::call<M>(write_whole, state);
  } else {
    write(detail::Access::consistent(state));
  }
}

// The scheme must have the model that made the state. T is the scalar type of that run.
template <detail::Number T = double, detail::SchemeType S>
detail::State<typename S::Model, detail::RealFor<T>> read_state(const std::string& name, const S& scheme) {
  return detail::parse_checkpoint<detail::RealFor<T>>(detail::read_file(name), name, scheme);
}

}  // namespace discretum
