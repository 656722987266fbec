#pragma once

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>

#include "common/waiter.h"
#include "engine/txn/data_folder.h"
#include "engine/txn/version.h"

namespace rigor::txn {

// Decides which version of an entry a snapshot sees, for one session. It allocates nothing until it has made
// a long walk through the log. Used by one task at a time, with no latch held.
//
// Each header or version that it is given must have been copied from its leaf after the snapshot was taken,
// and the snapshot must still be held. If the snapshot has been taken away, the answers are worthless and a
// walk may throw XX001. So call Pin::Validate before using an answer, and before passing on an error.
class VersionReader {
 public:
  // Walks of fewer steps are not remembered.
  static constexpr size_t kMinRememberedSteps = 8;
  // The memory for remembered versions. A single version that is larger is remembered alone.
  static constexpr size_t kMaxRememberedBytes = 1 << 20;

  struct View {
    Lsn snapshot = Lsn::kNone;
    TxnId own = TxnId::kNone;
    Lsn own_last = Lsn::kNone;  // The writes of `own` up to this record are visible, and later ones are not.
  };

  explicit VersionReader(DataFolder& folder) : folder_(folder), txn_table_(folder.txn_table()) {}

  // Whether the version with this header was committed before `snapshot`. If so, raises `dependency` to what
  // must be durable before it is shown. False for a version that has been undone since it was copied.
  bool Sees(const Header& header, Lsn snapshot, Lsn& dependency) {
    if (header.record < txn_table_.settled() || header.writer == TxnId::kNone) return true;
    if (header.record >= snapshot) return false;
    if (header.writer != last_.writer || snapshot != last_.snapshot) LookUp(header.writer, snapshot);
    if (last_.seen) dependency = std::max(dependency, last_.depends);
    return last_.seen;
  }

  // Steps `version`, of the entry `key`, back to the one that `view` sees. Its payload may then point into
  // `buffer`. Raises `dependency` as Sees does. Ticks as it walks the log, so it may yield and throw.
  void StepBackToVisible(TreeId tree, std::string_view key, Version& version, std::string& buffer,
                         const View& view, Waiter& waiter, Lsn& dependency);

  // Frees the remembered versions. Call at the end of each transaction.
  void Clear() {
    if (remembered_bytes_ != 0) ForgetAll();
  }

  // The log records read so far.
  uint64_t step_count() const { return step_count_; }
  size_t remembered_bytes() const { return remembered_bytes_; }

 private:
  // Whether a snapshot sees a writer never changes: one that is active now will commit after the snapshot.
  struct LastLookup {
    TxnId writer = TxnId::kNone;
    Lsn snapshot = Lsn::kNone;
    bool seen = false;
    Lsn depends = Lsn::kNone;
  };

  // The committed version of an entry that a snapshot sees. No later write changes it.
  struct Remembered {
    std::optional<Header> header;
    std::string payload;
    Lsn depends;
    size_t steps;
  };
  using EntryAtSnapshot = std::tuple<TreeId, Lsn, std::string>;

  static size_t BytesOf(const EntryAtSnapshot& entry, const Remembered& version);

  void LookUp(TxnId writer, Lsn snapshot);
  void Step(Version& version, std::string& buffer, Waiter& waiter);
  void Remember(EntryAtSnapshot&& entry, Remembered&& version);
  void ForgetShorterWalks();
  void ForgetAll();

  DataFolder& folder_;
  const TxnTable& txn_table_;
  LastLookup last_;
  absl::flat_hash_map<EntryAtSnapshot, Remembered> remembered_;
  size_t remembered_bytes_ = 0;
  uint64_t step_count_ = 0;
};

}  // namespace rigor::txn
