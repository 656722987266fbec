#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/history/anomaly.h"
#include "engine/history/history.h"

// The races that happened in a recording.
namespace rigor::history {

inline constexpr size_t kMaxListedRows = 10;

// The anomalies that have one kind and one set of statement shapes.
struct Finding {
  // Connections of a pool serve many users, so the two statements may be unrelated.
  bool is_suspicion() const { return kind == AnomalyKind::kMissingTransaction; }

  AnomalyKind kind = AnomalyKind::kDirtyRead;
  size_t count = 0;
  std::vector<std::string> statements;  // One of each shape.
  std::vector<std::string> rows;        // The first few.
  size_t row_count = 0;
  std::string mend;

  // One of them: its transactions, or of a long one the part that matters.
  History example;
  std::vector<Conflict> conflicts;
};

struct Audit {
  size_t transactions = 0;
  size_t operations = 0;  // Reads, writes and scans.
  size_t waits = 0;
  bool complete = false;           // The recording was stopped, and not cut short.
  std::vector<std::string> notes;  // On what it may have missed.
  std::vector<Finding> findings;   // The most frequent first, and suspicions last.
};

// `file` is the bytes of a recording. Throws SqlError if they are not.
Audit AuditRecording(std::string_view file);

}  // namespace rigor::history
