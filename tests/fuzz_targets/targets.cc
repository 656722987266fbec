#include "tests/fuzz_targets/targets.h"

#include <array>

namespace rigor::fuzz {

std::span<const Target> Targets() {
  static constexpr auto kTargets = std::to_array<Target>({
      {"protocol", FuzzProtocol},
      {"sql", FuzzSql},
      {"copy", FuzzCopy},
      {"value", FuzzValue},
      {"log", FuzzLog},
      {"page", FuzzPage},
  });
  return kTargets;
}

}  // namespace rigor::fuzz
