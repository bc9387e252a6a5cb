// libFuzzer's entry points. DUNLIN_FUZZ_TARGET names the target, whose seeds go into the current folder.

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "fuzz/targets.h"
#include "support/paths.h"

namespace {

const dunlin::FuzzTarget* chosen = nullptr;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer's names
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  const char* name = std::getenv("DUNLIN_FUZZ_TARGET");
  const auto& targets = dunlin::fuzz_targets();
  chosen =
      &targets.at(std::ranges::find(targets, name ? name : "", &dunlin::FuzzTarget::name) - targets.begin());
  int count = 0;
  for (const std::string& seed : chosen->seeds()) dunlin::write_text("seed-" + std::to_string(++count), seed);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  chosen->run({reinterpret_cast<const char*>(data), size});
  return 0;
}
// NOLINTEND(readability-identifier-naming)
