// The ranks of a split lattice, in a grid whose last axis counts fastest.
#pragma once

#include <algorithm>
#include <discretum/core/sites.hpp>
#include <discretum/distributed/mpi_line.hpp>

namespace discretum::detail {

class MpiPeers final : public Peers {
 public:
  MpiPeers(const Sites& sites, MPI_Comm communicator)
      : MpiPeers(sites, communicator, MpiPlace("split", communicator)) {}

  [[nodiscard]] Region region_of(int other) const override { return region_at(coordinates_of(other)); }

  [[nodiscard]] std::vector<Contact> contacts(Place halo) const override {
    const Place here = coordinates_of(rank);
    const Region wanted = region_at(here).widened(halo);
    const Place reach =
        Place::of([&](int axis) { return halo[axis] == 0 ? 0 : 1 + halo[axis] / (whole[axis] / ranks_[axis]); });
    const Region near = Region{here, here + Place{1, 1, 1}}.widened(reach);
    std::vector<Contact> found;
    (wraps_ ? near : near.within({{}, ranks_})).each([&](Place at) {
      if (at == here || region_at(at).within(wanted).count() == 0) return;
      const Place own = Place::of([&](int axis) { return resolve(at[axis], ranks_[axis], Edge::periodic, false); });
      found.push_back({static_cast<int>(ranks_.offset(own)), region_at(at).moved(-origin)});
    });
    return found;
  }

  void meet(Meeting purpose, std::span<double> values) override {
    if (!failure_) convene(purpose, values, nullptr);
    if (failure_) std::rethrow_exception(is_in_call() ? failure_ : std::exchange(failure_, nullptr));
  }

  void post(std::span<const Message> incoming, std::span<const Message> outgoing) override {
    const auto start = [&](std::span<const Message> messages, auto call) {
      constexpr std::size_t piece = std::size_t{1} << 30;  // that an int can count
      for (const auto& [other, data, bytes] : messages) {
        for (std::size_t done = 0; done < bytes; done += piece)
          call(static_cast<char*>(data) + done, static_cast<int>(smaller(piece, bytes - done)), MPI_BYTE, other,
               line_.tag(), line_.communicator(), &requests_.emplace_back());
      }
    };
    start(incoming, MPI_Irecv);
    start(outgoing, MPI_Isend);
  }

  void wait() override {
    MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
    requests_.clear();
  }

  void share(const void* own, void* all, std::size_t bytes) override {
    MPI_Allgather(own, static_cast<int>(bytes), MPI_BYTE, all, static_cast<int>(bytes), MPI_BYTE, line_.communicator());
  }

 private:
  MpiPeers(const Sites& sites, MPI_Comm communicator, MpiPlace place)
      : wraps_(sites.edge == Edge::periodic), line_(communicator) {
    rank = place.rank;
    size = place.size;
    whole = sites.extent;
    require_agreement(sites, communicator);
    ranks_ = arrangement();
    origin = region_at(coordinates_of(rank)).first;
  }

  // What a rank tells the others of its exception.
  struct Report {
    enum Kind : std::uint8_t { other, input, step } kind = other;
    double time = 0;
    std::int64_t count = 0;
    StepError::Cause cause{};
    char text[1000] = "discretum: a callable threw";
  };

  void part(const std::exception_ptr& own) override {
    if (!failure_) convene(Meeting::end, {}, own);
    if (const std::exception_ptr found = std::exchange(failure_, nullptr); found && !own) std::rethrow_exception(found);
  }

  // Sets failure_ on all ranks, or on none.
  void convene(Meeting purpose, std::span<double> values, const std::exception_ptr& own) {
    require_mpi("a run, a sum, a shift or a gather of a split lattice");
    // Lattices share the communicator, so ranks must agree on the lattice as well as the purpose, which is one byte.
    const double business = 256.0 * line_.tag() + static_cast<int>(purpose);
    double all[3 + most_values] = {own ? 1.0 * (size - rank) : 0.0, business, -business};
    std::ranges::transform(values, all + 3, [](double x) { return x <= infinity<double>() ? x : infinity<double>(); });
    MPI_Allreduce(MPI_IN_PLACE, all, 3 + most_values, MPI_DOUBLE, MPI_MAX, line_.communicator());
    std::copy_n(all + 3, values.size(), values.begin());
    if (all[0] > 0) {
      failure_ = failure_of(size - static_cast<int>(all[0]), own);
    } else if (all[1] != -all[2]) {
      failure_ = std::make_exception_ptr(InputError(
          "discretum: the ranks are in different calls; run, gather, and read a sum or a shift on every rank alike"));
    }
  }

  std::exception_ptr failure_of(int culprit, const std::exception_ptr& own) const {
    Report report = report_of(own);
    MPI_Bcast(&report, sizeof report, MPI_BYTE, culprit, line_.communicator());
    const std::string text = join({report.text, " (on rank ", culprit, ")"});
    return report.kind == Report::step
               ? std::make_exception_ptr(StepError(text, report.time, report.count, report.cause))
           : report.kind == Report::input ? std::make_exception_ptr(InputError(text))
                                          : std::make_exception_ptr(Error(text));
  }

  static Report report_of(const std::exception_ptr& failure) {
    Report report;
    try {
      if (failure) std::rethrow_exception(failure);
    } catch (const std::exception& error) {
      if (dynamic_cast<const InputError*>(&error) != nullptr) report.kind = Report::input;
      if (const auto* const step = dynamic_cast<const StepError*>(&error))
        report = {Report::step, step->time(), step->step(), step->cause()};
      report.text[std::string_view(error.what()).copy(report.text, sizeof report.text - 1)] = '\0';
    } catch (...) {
      return report;
    }
    return report;
  }

  static void require_agreement(const Sites& sites, MPI_Comm communicator) {
    constexpr int count = 5;
    long long all[2 * count] = {sites.extent.layer, sites.extent.row, sites.extent.column, sites.axes,
                                static_cast<int>(sites.edge)};
    for (int i = 0; i < count; ++i) all[count + i] = -all[i];
    MPI_Allreduce(MPI_IN_PLACE, all, 2 * count, MPI_LONG_LONG, MPI_MAX, communicator);
    for (int i = 0; i < count; ++i) {
      if (all[i] != -all[count + i])
        reject({"the ranks gave split different sites; give every rank the whole lattice"});
    }
  }

  // The ranks along each axis that leave the least border. Of equal ones it takes that with the longest rows.
  [[nodiscard]] Place arrangement() const {
    Place best;
    std::ptrdiff_t least = 0;
    for (std::ptrdiff_t columns = 1; columns <= size; ++columns) {
      for (std::ptrdiff_t rows = 1; size % columns == 0 && rows * columns <= size; ++rows) {
        const Place counts{size / columns / rows, rows, columns};
        std::ptrdiff_t border = 0;
        for (int axis = 0; axis < Place::axes; ++axis) border += (counts[axis] - 1) * (whole.volume() / whole[axis]);
        if (counts.volume() != size || counts.at_most(whole) != counts || (best != Place{} && border >= least))
          continue;
        best = counts;
        least = border;
      }
    }
    if (best == Place{})
      reject({whole.volume(), " sites cannot be split into ", size,
              " boxes; give more sites, or another number of ranks"});
    return best;
  }

  [[nodiscard]] Place coordinates_of(int other) const { return ranks_.place(other); }

  // Coordinates beyond the ranks give periodic images. The first boxes of an axis are longer by one.
  [[nodiscard]] Region region_at(Place coordinates) const {
    const auto start = [&](Place at) {
      return Place::of([&](int axis) {
        const std::ptrdiff_t own = resolve(at[axis], ranks_[axis], Edge::periodic, false);
        return (at[axis] - own) / ranks_[axis] * whole[axis] + own * (whole[axis] / ranks_[axis]) +
               smaller(own, whole[axis] % ranks_[axis]);
      });
    };
    return {start(coordinates), start(coordinates + Place{1, 1, 1})};
  }

  bool wraps_;
  Place ranks_;
  MpiLine line_;
  std::vector<MPI_Request> requests_;
  std::exception_ptr failure_;  // that all ranks know of, until their call ends
};

}  // namespace discretum::detail
