#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>

// What the machine, or the container, allows this process. `root` is where /proc and /sys are.
namespace rigor::server {

// The cores' worth of time that its control groups allow, rounded up. Nothing if they set no limit.
std::optional<size_t> CpuQuota(const std::filesystem::path& root = "/");

// The cores that it may run on, or its quota if that is less.
size_t CountCores(const std::filesystem::path& root = "/");

// About how many sessions can run or wait at once, each on a stack of its own. Nothing if that is unknown.
std::optional<size_t> MaxStacks(const std::filesystem::path& root = "/");

}  // namespace rigor::server
