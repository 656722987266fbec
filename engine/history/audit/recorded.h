#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "engine/history/audit/record_format.h"
#include "engine/history/history.h"

namespace rigor::history {

// A recording as a history, with what only a server can tell about it.
struct Recorded {
  History history;
  std::vector<Conflict> scan_conflicts;  // Between committed transactions.
  std::vector<Conflict> dirty_reads;
  // These two are by position.
  std::vector<bool> is_overwrite;  // An update that makes no use of the row's old values.
  std::vector<bool> is_shown;      // A read by a statement that writes nothing, and so one for the client.

  std::optional<event::Stop::Reason> stop;
  size_t gaps = 0;
};

// Throws as ForEachEvent.
Recorded LoadRecording(std::string_view file);

}  // namespace rigor::history
