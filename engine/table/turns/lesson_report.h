#pragma once

#include <cstdint>
#include <string>

#include "engine/lock/options.h"

namespace rigor::table {

// What has been learned about one statement shape on one table, as a view shows it.
struct LessonReport {
  enum class Turn : uint8_t {
    kNone,
    kValues,
    kAbsentValues,  // Only when its search finds nothing.
    kTable,
  };

  Oid table = Oid::kNone;
  std::string table_name;
  lock::StatementTagPtr statement;
  Turn turn = Turn::kNone;
  bool presumed = false;  // Nothing has yet shown that it needs the turn.
  uint64_t patterns = 0;  // The commits that have shown it.
  uint64_t deadlocks = 0;
};

}  // namespace rigor::table
