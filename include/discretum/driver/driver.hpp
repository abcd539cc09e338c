// A Driver goes from point to point of a span, with the kernel of a Method. It knows neither its formulas nor its
// layout.
#pragma once

#include <discretum/core/adaptive.hpp>
#include <discretum/driver/probe.hpp>
#include <optional>

namespace discretum::detail {

//   finished(), index()       whether it is at the end, and how many points it has passed;
//   advance_by(count, now)    moves on by so many points, or to the end. After a failure, if the index has changed,
//                             `now` is the last good point;
//   advance_one(now)          the same for one point, in a run that may be restarted;
//   points_before(time)       how many points it can pass without reaching that time;
//   is_on_point()             false between a restart and the next point;
//   Stepping                  the scheme that takes its steps.
// One that takes events also has restart(now), which goes on from within the last stretch, after a reset. And it has
// pause_at(time), which it then lands on and does not pass, and is_paused().
template <class D, class Now, class R>
concept Driver = requires(D driver, Now& now, R time) {
  typename D::Stepping;
  { D::is_on_grid&& driver.finished() && driver.is_on_point() } -> std::same_as<bool>;
  { driver.index() + driver.points_before(time) } -> std::same_as<std::int64_t>;
  { driver.advance_one(now) } -> std::same_as<std::optional<StepError>>;
  { driver.next_length() } -> std::convertible_to<R>;
  { driver.statistics() } -> std::same_as<Statistics>;
};

}  // namespace discretum::detail
