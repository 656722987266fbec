#include "server/machine.h"

#include <absl/strings/str_split.h>
#include <sched.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

namespace rigor::server {
namespace {

// Where there is no limit, version 2 of control groups has "max" for the quota, and version 1 has -1.
std::optional<size_t> QuotaOfGroup(const std::filesystem::path& group) {
  int64_t quota = 0;
  int64_t period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  if (quota <= 0 || period <= 0) return std::nullopt;
  return (quota - 1) / period + 1;
}

}  // namespace

std::optional<size_t> CpuQuota(const std::filesystem::path& root) {
  std::optional<size_t> least;
  std::ifstream groups(root / "proc/self/cgroup");
  // Each line is number:controllers:path. Version 2 names no controllers.
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() != 3) continue;
    const std::vector<std::string> controllers = absl::StrSplit(fields[1], ',');
    if (!fields[1].empty() && std::ranges::count(controllers, "cpu") == 0) continue;
    // Every ancestor's limit holds. A container may see its own group as the top, and none of the path.
    for (auto group = std::filesystem::path(fields[2]).relative_path();; group = group.parent_path()) {
      const std::optional<size_t> quota = QuotaOfGroup(root / "sys/fs/cgroup" / fields[1] / group);
      if (quota && (!least || *quota < *least)) least = quota;
      if (group.empty()) break;
    }
  }
  return least;
}

size_t CountCores(const std::filesystem::path& root) {
  cpu_set_t allowed;
  const size_t cores = sched_getaffinity(0, sizeof(allowed), &allowed) == 0
                           ? CPU_COUNT(&allowed)
                           : std::max(1U, std::thread::hardware_concurrency());
  return std::min(cores, CpuQuota(root).value_or(cores));
}

std::optional<size_t> MaxStacks(const std::filesystem::path& root) {
  constexpr size_t kMapsPerStack = 2;  // With its guard page.
  size_t maps = 0;
  if (!(std::ifstream(root / "proc/sys/vm/max_map_count") >> maps)) return std::nullopt;
  return maps / kMapsPerStack;
}

}  // namespace rigor::server
