#pragma once

#include <span>
#include <string_view>

#include "engine/table/scan/scanner.h"

namespace rigor::table {

// A scan that neither locks nor waits. It reads the statement's snapshot or, with ReadMode::kNewest, dirty.
class SnapshotScan : public Scanner {
 public:
  SnapshotScan(const StatementView& statement, const Table& table, const ScanOptions& options,
               ReadMode read_mode);

  bool Next(std::span<Value> row) override;

 protected:
  // Moves to the next row of the range that is there in any version. Returns false at the range's end.
  bool NextCandidate(Lsn snapshot, std::string_view& key, Candidate& candidate) {
    while (has_entry()) {
      if (TakeEntry(snapshot, key, candidate)) return true;
    }
    return Refill(snapshot, key, candidate);
  }

 private:
  bool Find(std::span<Value> row);
  bool Refill(Lsn snapshot, std::string_view& key, Candidate& candidate);
};

}  // namespace rigor::table
