// libFuzzer's entry point. RIGOR_FUZZ_TARGET names the target; scripts/fuzz runs it.
#include <cstdint>
#include <cstdlib>

#include "common/check.h"
#include "tests/fuzz_targets/targets.h"

namespace {

const rigor::fuzz::Target& ChosenTarget() {
  const char* const name = std::getenv("RIGOR_FUZZ_TARGET");
  for (const rigor::fuzz::Target& target : rigor::fuzz::Targets()) {
    if (name != nullptr && target.name == name) return target;
  }
  rigor::Panic("RIGOR_FUZZ_TARGET must name a folder of tests/fuzz/corpus");
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const rigor::fuzz::Target& target = ChosenTarget();
  target.run({reinterpret_cast<const char*>(data), size});
  return 0;
}
