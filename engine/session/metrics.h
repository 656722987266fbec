#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>
#include <vector>

#include "common/sql_state.h"
#include "common/striped_counter.h"

namespace rigor::session {

class Engine;

// Why a transaction was rolled back.
enum class AbortCause : uint8_t {
  kRollback,  // The client asked, though nothing had failed.
  kDeadlock,
  kSerialization,
  kLockTimeout,
  kCanceled,
  kConstraint,
  kDisconnect,
  kError,  // Any other.
};

AbortCause AbortCauseOf(SqlState error);

// How the transactions of all sessions have ended.
struct Outcomes {
  StripedCounter commits;
  std::array<std::atomic<uint64_t>, static_cast<size_t>(AbortCause::kError) + 1> aborts{};
};

// One figure, named as Prometheus wants: a name that ends in _total only ever grows.
struct Metric {
  std::string_view name;
  std::string_view description;
  double value = 0;
  std::string_view cause;  // Tells apart the figures of one name, which are next to each other.
};

// Thread-safe, and never parks.
std::vector<Metric> ReadMetrics(Engine& engine);

}  // namespace rigor::session
