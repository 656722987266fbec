#include "common/descriptors.h"

#include <sys/resource.h>

#include <algorithm>
#include <cstdint>

namespace rigor {
namespace {

constexpr int64_t kMaxReservedDescriptors = 1024;

}  // namespace

bool MayKeepDescriptor(int descriptor, DescriptorUse use) {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const auto count = static_cast<int64_t>(std::min<rlim_t>(limit.rlim_cur, INT32_MAX));
  const int64_t reserve = std::min(count / 4, kMaxReservedDescriptors);
  const int64_t place_in_reserve = descriptor - (count - reserve);
  switch (use) {
    case DescriptorUse::kConnection: return place_in_reserve < 0;
    case DescriptorUse::kRefusedConnection: return place_in_reserve < reserve / 8;
    case DescriptorUse::kTemporaryFile: return place_in_reserve < reserve / 4;
  }
  return false;
}

}  // namespace rigor
