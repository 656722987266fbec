#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "engine/history/history.h"
#include "engine/history/versions.h"

namespace rigor::history {

enum class AnomalyKind : uint8_t {
  kDirtyWrite,
  kDirtyRead,
  kLostUpdate,
  kUnrepeatableRead,
  kReadSkew,
  kWriteSkew,
  kPhantom,
  kMissingTransaction,
};

struct Anomaly {
  AnomalyKind kind = AnomalyKind::kDirtyRead;
  // Each leads from the transaction where the last ended. They close a cycle, except in a dirty read or
  // write, which has one, and in a missing transaction, where they lead back to the connection.
  std::vector<Conflict> conflicts;
};

// "lost update".
std::string_view NameOf(AnomalyKind kind);
std::string_view MeaningOf(AnomalyKind kind);
std::vector<IsolationLevel> LevelsAllowing(AnomalyKind kind);

// The cycles among committed transactions, by the versions that they read and made, and by the conflicts of
// their scans. Cycles that only dirty reads and writes explain are left out. Otherwise, if there is a cycle,
// it finds one. Its time is in proportion to the history's length.
std::vector<Anomaly> FindCycles(const History& history, const VersionOrder& versions,
                                std::span<const Conflict> scan_conflicts = {});

}  // namespace rigor::history
