#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/waiter.h"
#include "engine/txn/data_folder.h"

namespace rigor::txn {

// The logged side of one transaction after another: its changes, their undoing, and its end. It takes no
// lock; the caller's keep other writers off the keys. Used by one task at a time.
class Writer {
 public:
  explicit Writer(DataFolder& folder) : folder_(folder) {}
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  // An unfinished transaction is left to recovery, as in a crash.
  ~Writer();

  // Takes over a transaction that recovery found, or one that has been prepared.
  void Resume(const TxnEntry& txn_entry);
  void TakeOver(Writer& prepared);

  bool started() const { return entry_.id != TxnId::kNone; }
  TxnId id() const { return entry_.id; }
  Lsn last() const { return entry_.last; }
  const TxnEntry& txn_entry() const { return entry_; }

  // Call before changes, with no latch held. `bytes` is the size of their keys and their old and new
  // payloads. May park, and throws 53100 on a full disk.
  void Reserve(TxnId id, Waiter& waiter, size_t changes, size_t bytes);

  // Sets an entry or, with no payload, marks it deleted. Requires that no latch is held: if it needs a page
  // from the disk it parks, ignoring interrupts, on the waiter of the last Reserve.
  void Write(storage::BTree& tree, std::string_view key, std::optional<std::string_view> payload);
  // The same, but only if the tree has no entry with this key, not even a deleted one. Returns whether it
  // wrote.
  bool WriteIfAbsent(storage::BTree& tree, std::string_view key, std::string_view payload);
  // Adds entries to the end of a tree that this transaction has created, with one record for each leaf. They
  // cannot be undone but with the tree. `entries` are as in a kLoad record, in key order. Requires a Reserve
  // for each entry.
  void Load(storage::BTree& tree, std::string_view entries);
  TreeId CreateTree();
  void ScheduleDrop(TreeId tree);

  // Undoes the changes after `last`, which is an earlier last(). Yields and parks, but never throws.
  void UndoTo(Lsn last, Waiter& waiter);
  // Shows the writes that UndoTo would undo, newest first. Yields, but never throws.
  void VisitWritesAfter(Lsn last, Waiter& waiter, absl::FunctionRef<void(const Record&)> visit) const;
  // The same for recovery, which can report damage where UndoTo must stop the server. Calls `pause` now and
  // then. With no waiter, a page miss blocks the thread.
  void UndoOrThrow(Lsn last, absl::FunctionRef<void()> pause, Waiter* waiter = nullptr);

  // These two require started(), and end the transaction. Each returns its record without waiting for it. If
  // a commit is not synchronous, those who read its writes wait for `depends` instead.
  Lsn Commit(bool synchronous, Lsn depends);
  Lsn Abort(Waiter& waiter);
  // Logs that the transaction is prepared, and returns the record. Requires a Reserve for `state`.
  Lsn Prepare(std::string_view state);

 private:
  Record MakeRecord(RecordType type, TreeId tree = TreeId::kNone) const {
    return {.type = type, .txn = entry_.id, .previous = entry_.last, .tree = tree};
  }
  bool Put(storage::BTree& tree, std::string_view key, std::optional<std::string_view> payload,
           bool may_replace);
  bool UndoWrite(const Record& record, storage::BTree& tree, Waiter* waiter);
  void NoteGarbage();
  void Reset();

  DataFolder& folder_;
  Waiter* waiter_ = nullptr;  // That of the last Reserve.
  TxnEntry entry_;
  Lsn last_garbage_ = Lsn::kNone;  // No later record leaves anything to purge. kNone if that is not known.
  wal::Reservation reservation_;
  std::string value_;
};

}  // namespace rigor::txn
