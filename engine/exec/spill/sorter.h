#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/spill/tape.h"

namespace rigor::exec {

// Sorts records by keys that compare as bytes and of which none is a prefix of another, as AppendKey makes
// them. Stable. Past work_mem it writes sorted runs, and merges them.
class Sorter {
 public:
  struct Record {
    std::string_view key;
    std::string_view payload;
  };

  // With a `limit`, no more than that many records will be read.
  void Start(const Context& context, std::optional<uint64_t> limit = std::nullopt);
  // False if a record with this key cannot be among the first `limit`.
  bool Wants(std::string_view key) const { return !has_cutoff_ || key < cutoff_; }
  void Add(std::string_view key, std::string_view payload);

  // Ends the adding.
  void Sort();
  // Valid until the next call.
  bool Next(Record& record);
  void Clear();

  uint64_t spilled_bytes() const { return file_.size_bytes(); }

 private:
  struct Entry {
    uint64_t prefix;  // The first bytes of the key, as a number.
    uint64_t offset;  // Of the record in `records_`.
  };

  // The next record of a run that is being merged.
  struct Head {
    Record record;
    size_t run;
  };

  Record RecordAt(const Entry& entry) const;
  void SortEntries(std::span<Entry> entries);
  void DropBeyondLimit();
  void WriteRun();
  void StartMerge(size_t first_run, size_t end_run);
  bool NextMerged(Record& record);

  const Context* context_ = nullptr;
  std::optional<uint64_t> limit_;
  bool has_cutoff_ = false;
  std::string cutoff_;

  std::string records_;
  std::string spare_;
  std::vector<Entry> entries_;
  size_t next_entry_ = 0;

  SpillFile file_;
  std::vector<Tape> runs_;
  std::vector<Head> heads_;  // A heap. The first is the least.
  bool head_taken_ = false;
};

}  // namespace rigor::exec
