#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/ids.h"
#include "common/waiter.h"
#include "storage/entry_batch.h"
#include "storage/page_id.h"

namespace rigor::storage {

class Misses;
class Pager;
class ValueReader;

inline constexpr size_t kMaxValueBytes = size_t{1} << 30;
// How much of a new value its writer may still patch once the change is certain.
inline constexpr size_t kValueHeadBytes = 32;

enum class Direction { kForward, kBackward };

// Where a visit starts: at `key`, or at the nearest key in its direction.
struct Seek {
  std::optional<std::string_view> key;  // None: at the first key, or going backward at the last.
  bool inclusive = true;
  Direction direction = Direction::kForward;
  // Where the entries run out: going forward before this key, and going backward after it.
  std::optional<std::string_view> end;
};

// What to do with one key.
struct EntryChange {
  enum class Kind { kKeep, kPut, kErase };

  static EntryChange Keep() { return {Kind::kKeep, {}}; }
  // `value` must stay valid until Modify returns, and must not point into the old value.
  static EntryChange Put(std::string_view value) { return {Kind::kPut, value}; }
  // Of an absent key, the same as Keep.
  static EntryChange Erase() { return {Kind::kErase, {}}; }

  Kind kind;
  std::string_view value;
};

struct Entry {
  std::string_view key;
  std::string_view value;
};

enum class OnFullDisk {
  kFail,     // Throw 53100 before changing anything.
  kProceed,  // For undo, redo and purge: use the room held back, and after that memory.
};

// An ordered map from bytes to bytes. Thread-safe. A damaged page throws XX001 naming the file and the tree,
// before anything is changed.
//
// A call that is given a Waiter requires that no latch is held. If it needs a page from the disk, it releases
// its own latches and parks, ignoring interrupts. The other calls never park, and block the thread instead.
//
// Callbacks run under a leaf's latch. They must not park, change a tree or use this one. They may use the
// log, and a visitor may read another tree if all callers nest in the same order (index, then table).
// A visitor or `decide` may throw.
class BTree {
 public:
  // Returns whether to go on. The views last until it returns.
  using Visitor = absl::FunctionRef<bool(std::string_view key, std::string_view value)>;
  using Decide = absl::FunctionRef<EntryChange(std::optional<std::string_view> old_value)>;
  using Logged = absl::FunctionRef<void(std::span<char> value_head)>;

  // Trees come from a Store.
  BTree(Pager& pager, TreeId id, PageId root, uint64_t entry_count, uint64_t page_count);
  BTree(const BTree&) = delete;
  BTree& operator=(const BTree&) = delete;
  ~BTree();

  // All return whether `key` is present. `read` is shown the value in place, at most once.
  bool Get(std::string_view key, std::string& value, Waiter& waiter) const;
  bool Get(std::string_view key, absl::FunctionRef<void(std::string_view value)> read, Waiter& waiter) const;
  bool Get(std::string_view key, std::string& value) const;
  bool Get(std::string_view key, absl::FunctionRef<void(std::string_view value)> read) const;

  // Replaces `batch` by the next entries in the seek's direction, as one leaf held them at one instant: at
  // least one unless none is left, at most `max_entries`, and no more after about 256 kB of overflow values.
  // Returns true if no entry is left after them. False means that there may be more. `from.key` may be a key
  // of `batch` itself, but `from.end` may not.
  bool Copy(const Seek& from, size_t max_entries, EntryBatch& batch, Waiter& waiter) const;

  // Shows entries in order until `visitor` returns false, and then returns false; returns true if the
  // entries ran out. Each leaf is seen at one instant, and no latch is held from one leaf to the next: an
  // entry that is present throughout is seen exactly once.
  bool Visit(const Seek& from, Visitor visitor) const;

  // Reads and changes one key atomically. `decide` may be called several times, and its last answer counts.
  // Unless that is to keep, `logged` is then called exactly once, under the same hold of the latch, when
  // nothing can fail any more; it must not throw. It may overwrite `value_head`, the first kValueHeadBytes of
  // the new value (all of a shorter one, nothing for an erase), and may still read the old value. No
  // checkpoint cuts between `logged` and the change.
  // Throws 54000 if a key or value to put is too long. Must not be called under a CutGuard.
  void Modify(std::string_view key, Decide decide, Logged logged, OnFullDisk on_full = OnFullDisk::kFail,
              Waiter* waiter = nullptr);

  // Builds a tree from the bottom up. Adds as many of `entries` as fill the last leaf to nine tenths, at
  // least one, and returns their number. Their keys must ascend and follow all that the tree has, and nobody
  // else may be changing it. `logged` is told the number, and is called as by Modify; it may overwrite the
  // values in place. Throws as Modify.
  size_t Append(std::span<const Entry> entries, absl::FunctionRef<void(size_t count)> logged);

  // Modify with a fixed answer and nothing to log.
  void Put(std::string_view key, std::string_view value, OnFullDisk on_full = OnFullDisk::kFail);
  void Erase(std::string_view key, OnFullDisk on_full = OnFullDisk::kFail);

  // How errors name the tree, as in: table "accounts". Until it is set, as in: tree 17.
  void set_description(std::string description);
  std::string description() const;

  TreeId id() const { return id_; }
  uint64_t entry_count() const { return entry_count_.load(std::memory_order_relaxed); }
  uint64_t page_count() const { return page_count_.load(std::memory_order_relaxed); }
  // 2,711 with pages of 8 kB; about a third of a page.
  size_t max_key_bytes() const;

 private:
  friend class Store;
  friend class TreePages;

  bool Find(std::string_view key, absl::FunctionRef<void(std::string_view value)> read, Waiter* waiter) const;
  // Returns false, having changed nothing, if a page was missed.
  bool TryModify(std::string_view key, Decide decide, Logged logged, OnFullDisk on_full, Misses& misses,
                 ValueReader& old_value);

  Pager& pager_;
  const TreeId id_;
  const PageId root_;
  std::atomic<bool> dropped_ = false;
  mutable std::mutex description_latch_;
  std::string description_;
  alignas(64) std::atomic<uint64_t> entry_count_;
  mutable std::atomic<uint64_t> page_count_;
};

}  // namespace rigor::storage
