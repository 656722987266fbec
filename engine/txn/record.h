#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/txn/version.h"

// The log's records. They name trees and keys, never pages. docs/storage.md gives the bytes.
namespace rigor::txn {

enum class RecordType : uint8_t {
  kWrite = 1,     // A transaction's change to an entry.
  kRedoOnly = 2,  // A change that is never undone: a compensation, or with no transaction a purge or counter.
  kCreateTree = 3,    // Undone by kFreeTree.
  kScheduleDrop = 4,  // The purge frees the tree if the transaction commits.
  kFreeTree = 5,
  kCommit = 6,
  kAbort = 7,  // Everything has been undone.
  kPrepare = 8,
  kLoad = 9,  // Entries added to the end of a tree that the transaction has created. Undone with the tree.
};

// Turns one payload into another and back, leaving out the bytes that they share at each end.
struct Patch {
  static Patch Between(std::string_view before, std::string_view after);

  Patch Reversed() const { return {prefix_bytes, suffix_bytes, added, removed}; }
  // Appends the result to `out`. Throws XX001 unless `from` has the size that the patch was made for.
  void Apply(std::string_view from, std::string& out) const;

  uint64_t prefix_bytes = 0;
  uint64_t suffix_bytes = 0;
  std::string_view removed;
  std::string_view added;
};

// Views the bytes that it was decoded from, or those of its maker.
struct Record {
  // An upper bound on a record's size, beyond its key and the payloads.
  static constexpr size_t kOverheadBytes = 128;

  // Throws XX001.
  static Record Decode(std::string_view bytes);
  // Replaces the contents of `out`.
  void Encode(std::string& out) const;

  RecordType type = RecordType::kWrite;
  TxnId txn = TxnId::kNone;
  // The transaction's next record to undo once this one is undone or, if it is not undoable, applied.
  Lsn previous = Lsn::kNone;

  TreeId tree = TreeId::kNone;

  // For kWrite and kRedoOnly: the entry's header before and after, or none where there is no entry. A record
  // cannot know its own position, so a new header that points to this very record has kNone for it.
  std::string_view key;
  std::optional<Header> before;
  std::optional<Header> after;
  Patch patch;

  std::string_view entries;  // For kLoad: a sized key and a sized payload for each.

  bool has_garbage = false;  // For kCommit: the purge has work in this transaction's records.
  std::string_view
      state;  // For kPrepare: what the layer above needs to finish it. Empty: it is no longer prepared.
};

}  // namespace rigor::txn
