// A libFuzzer target: any bytes give a state or a discretum::Error. scripts/fuzz runs it.
#include <discretum/io.hpp>
#include "support/stored_models.hpp"

namespace {

template <class Scheme, class Probe>
void try_reading(std::string_view text, const Scheme& scheme, const Probe& probe) {
  try {
    const auto state = discretum::detail::parse_checkpoint<double>(text, "input", scheme);
    if (!std::isfinite(state[probe])) std::abort();
  } catch (const discretum::Error& error) {
    if (!std::string_view(error.what()).starts_with("discretum: ")) std::abort();
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t count) {
  using namespace stored;
  try_reading({bytes, count}, spring, energy);
  try_reading({bytes, count}, rod, sum(D(u)));
  return 0;
}
