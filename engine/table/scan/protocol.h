#pragma once

#include <optional>

#include "engine/table/cursor.h"

namespace rigor::table {

// Which version of a row a scan reads.
enum class ReadMode : uint8_t {
  kSnapshot,
  kNewest,             // Committed or not.
  kCommitted,          // The newest, once no uncommitted change can matter.
  kStatementSnapshot,  // READ COMMITTED's: a snapshot, which moves on after a wait.
};

// How one range of one scan is isolated.
struct Protocol {
  ReadMode read_mode = ReadMode::kCommitted;
  std::optional<lock::Mode> row_mode;  // Held on each matching row.
  bool locks_key = false;              // row_mode is taken on the range's one key, present or not.
  bool locks_predicate = false;
  bool guards_moves = false;  // See lock::Predicate::Kind::kMoveGuard.
};

// `reads_freely` is as in StatementView.
ReadMode ChooseReadMode(IsolationLevel level, bool reads_freely, const ScanOptions& options);

// Where a level becomes locks. `learned` says that plain reads are to take U locks.
Protocol ChooseProtocol(IsolationLevel level, ReadMode read_mode, const ScanOptions& options, bool whole_key,
                        bool learned);

}  // namespace rigor::table
