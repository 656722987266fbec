#pragma once

#include <optional>

#include "engine/table/cursor.h"
#include "engine/table/scan/row_judge.h"

namespace rigor::table {

// How one range of one scan is isolated.
struct Protocol {
  Sight sight = Sight::kCommitted;
  std::optional<lock::Mode> row_mode;  // Held on each matching row.
  bool locks_key = false;              // row_mode is taken on the range's one key, present or not.
  bool locks_predicate = false;
};

Sight ChooseSight(IsolationLevel level, bool has_snapshot, const ScanOptions& options);

// Where a level becomes locks. `learned` says that plain reads are to take U locks.
Protocol ChooseProtocol(IsolationLevel level, Sight sight, const ScanOptions& options, bool whole_key,
                        bool learned);

}  // namespace rigor::table
