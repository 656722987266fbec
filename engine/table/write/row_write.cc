#include <algorithm>
#include <list>

#include "common/check.h"
#include "engine/table/scan/scanner.h"
#include "engine/table/write/row_keys.h"
#include "engine/table/write/unique_keys.h"

namespace rigor::table {
namespace {

using lock::Mode;
using Status = WriteResult::Status;
using Image = std::optional<std::span<const Value>>;

// A row's key in one index.
struct Entry {
  std::string_view value() const { return std::string_view(key).substr(0, value_bytes); }

  std::string key;         // Empty if the row is not in the index.
  size_t value_bytes = 0;  // The part of it that must be unique; 0 if none must.
  std::string payload;
};

struct IndexChange {
  const Index* index = nullptr;
  Entry removed;
  Entry added;
};

// Whether a write that has been announced needs no locks. See TableState::users.
bool IsAlone(const TableUse& use) { return use.writes_in_bulk() && use.state().users == 1; }

// For a bulk load that is alone on its table, a row with a new key and no index to keep up needs only be
// stored. Returns false if it is not that simple.
bool TryInsertAlone(TxnState& txn, const Table& table, std::span<const Value> row, std::string& key) {
  if (!table.layout().indexes.empty() || txn.observer != nullptr) return false;
  TableUse& use = txn.Use(table);
  if (!IsAlone(use) || !HasOnlySmallValues(row)) return false;
  txn.waiter->Tick();
  std::string payload;
  RowEncoder(txn, use.state().large_values).Encode(row, {}, payload);
  AppendRowKey(table, row, {}, key);
  txn.Reserve(1, key.size() + payload.size());
  const lock::Write write{.new_row = row, .new_key = key, .spaces = table.parts().spaces};
  lock::PredicateSet::Check check(use.state().predicates, txn.locker, write, use.predicate_count());
  if (!check.Pass() || !IsAlone(use) || !txn.writer.WriteIfAbsent(*use.state().rows, key, payload))
    return false;
  use.NoteWrite();
  return true;
}

bool IsWriteOf(const StatementView& statement, const txn::Header& header) {
  return header.writer == statement.transaction().state().writer.id() &&
         header.record > statement.start().last_record;
}

// One insert, update or delete: it locks, checks uniqueness, waits out predicates, and changes the trees.
class RowWrite {
 public:
  RowWrite(const StatementView& statement, const Table& table, std::string_view old_key, Image old_row,
           Image new_row, Cursor* source)
      : statement_(statement),
        txn_(statement.transaction().state()),
        table_(table),
        primary_(table.parts().primary()),
        use_(txn_.Use(table)),
        old_key_(old_key),
        old_row_(old_row),
        new_row_(new_row),
        source_(source != nullptr ? &source->scanner() : nullptr),
        encoder_(txn_, use_.state().large_values) {}

  WriteResult Run(const Arbiters& arbiters) {
    txn_.waiter->Tick();
    txn_.HoldOn();
    use_.Prepare(Mode::kWrite);
    if (old_row_ && IsAlreadyWritten()) return {Status::kAlreadyWritten};
    PlanChanges(arbiters);

    const lock::Write write{.row = primary_.LockTarget(old_row_ ? old_key_ : new_key_),
                            .old_row = old_row_,
                            .new_row = new_row_,
                            .new_key = new_key_,
                            .spaces = table_.parts().spaces};
    txn_.turns.BeforeWrite(table_, write, log_bytes_);
    lock::PredicateSet::Check check(use_.state().predicates, txn_.locker, write, use_.predicate_count());
    if (IsAlone(use_) && TryAlone(check)) return {.row_key = new_row_ ? new_key_ : old_key_};
    if (source_ != nullptr) source_->LockDeferredRow();
    do {
      WriteResult result = LockKeys(arbiters);
      places_.clear();
      if (result.status == Status::kDuplicate) return result;
      ReserveLog();
      if (check.Pass()) {
        Apply(check);
        result.row_key = new_row_ ? new_key_ : old_key_;
        return result;
      }
      for (const FreshKey& fresh : fresh_)
        places_.emplace_back(use_, *fresh.index, fresh.key, Mode::kKeyWrite);
      fresh_.clear();
      if (source_ != nullptr) source_->GiveBackRow();
      use_.AwaitPredicates(check, write);
    } while (source_ == nullptr || source_->RetakeRow());
    return {Status::kRetry};
  }

 private:
  struct FreshKey {
    const Index* index;
    std::string_view key;
  };

  void ReserveLog() { txn_.Reserve(2 + 2 * changes_.size(), log_bytes_); }

  // Returns false, having done nothing, if another transaction has come or a key is taken.
  bool TryAlone(lock::PredicateSet::Check& check) {
    ReserveLog();
    const auto is_taken = [&](const IndexChange& change) {
      return change.added.value_bytes != 0 && !change.index->layout().parts.empty() &&
             FindOccupant(txn_, *change.index, change.added.value(), old_key_);
    };
    const bool free = check.Pass() && IsAlone(use_) && std::ranges::none_of(changes_, is_taken);
    free ? Apply(check) : check.Finish();
    return free;
  }

  bool IsAlreadyWritten() {
    const bool has_large_values = use_.state().large_values.any();
    if (const size_t bytes = source_ != nullptr && !has_large_values ? source_->UnwrittenRowBytes() : 0) {
      log_bytes_ += bytes;
      return false;
    }
    txn::Header header;
    const bool found = primary_.entries().Get(
        old_key_,
        [&](std::string_view value) {
          header = txn::Header::Read(value);
          log_bytes_ += value.size();
          if (has_large_values) encoder_.Replace(value.substr(txn::Header::kBytes));
        },
        *txn_.waiter);
    if (found && IsWriteOf(statement_, header)) return true;
    RIGOR_CHECK(found && !header.deleted);
    return false;
  }

  static Entry EntryOf(const Index& index, const Image& row, std::string_view row_key) {
    Entry entry;
    if (!row || !index.Includes(*row)) return entry;
    const bool complete = index.AppendParts(*row, entry.key);
    if (index.layout().uniqueness != Uniqueness::kNone && (complete || !index.layout().nulls_distinct)) {
      entry.value_bytes = entry.key.size();
    }
    entry.key += row_key;
    if (!index.layout().included.empty()) entry.payload = index.PayloadOf(*row, entry.key.size());
    return entry;
  }

  void PlanChanges(const Arbiters& arbiters) {
    if (new_row_) {
      encoder_.Encode(*new_row_, old_row_.value_or(std::span<const Value>()), payload_);
      AppendRowKey(table_, *new_row_, old_key_, new_key_);
    }
    log_bytes_ += payload_.size() + old_key_.size() + new_key_.size();
    if (old_key_ != new_key_) {
      changes_.push_back({&primary_, {old_key_, old_key_.size()}, {new_key_, new_key_.size()}});
    }
    for (const Index& index : table_.parts().secondary()) {
      IndexChange change{&index, EntryOf(index, old_row_, old_key_), EntryOf(index, new_row_, new_key_)};
      if (change.removed.key == change.added.key) {
        if (change.removed.payload == change.added.payload) continue;
        // Only included values change, so the entry is overwritten and its key needs no lock.
        log_bytes_ += change.removed.payload.size();
        change.removed = {};
        change.added.value_bytes = 0;
      }
      index.CheckKeySize(change.added.key);
      log_bytes_ += change.removed.key.size() + change.removed.payload.size() + change.added.key.size() +
                    change.added.payload.size();
      changes_.push_back(std::move(change));
    }
    if (arbiters.indexes.empty()) return;
    std::stable_partition(changes_.begin(), changes_.end(),
                          [&](const IndexChange& change) { return arbiters.Has(change.index->position()); });
  }

  void LockToChange(const Index& index, std::string_view key) {
    if (use_.Lock(index, key, Mode::kKeyWrite)) fresh_.push_back({&index, key});
  }

  void GiveBackKeys() {
    for (const FreshKey& fresh : fresh_) use_.Unlock(*fresh.index, fresh.key, Mode::kKeyWrite);
    fresh_.clear();
  }

  WriteResult LockKeys(const Arbiters& arbiters) {
    WriteResult result;
    for (const IndexChange& change : changes_) {
      const Index& index = *change.index;
      if (change.removed.value_bytes != 0) {
        if (!index.is_primary()) LockToChange(primary_, old_key_);
        LockToChange(index, change.removed.value());
      }
      if (change.added.value_bytes == 0) continue;
      const std::string_view value = change.added.value();
      if (index.layout().parts.empty()) {
        LockToChange(index, value);
      } else if (index.layout().uniqueness == Uniqueness::kDeferrable) {
        LockToChange(index, value);
        if (FindOccupant(txn_, index, value, old_key_)) result.deferred.push_back(index.position());
      } else if (std::optional<Occupant> occupant = Claim(index, value)) {
        // Say that T1's upsert finds no duplicate in arbiter A but one in arbiter B, and so updates B's row.
        // If T2 could then insert T1's value into A and commit first, T1 would have met that row instead. So
        // the locks on the other arbiters' values are kept, as key shares.
        for (const FreshKey& fresh : fresh_) {
          if (fresh.index != &index && arbiters.Has(fresh.index->position()))
            use_.Lock(*fresh.index, fresh.key, Mode::kKeyShare);
        }
        GiveBackKeys();
        if (share_is_fresh_ && arbiters.locks_row && !index.is_primary() && arbiters.Has(index.position())) {
          use_.Unlock(index, value, Mode::kKeyShare);
        }
        return {Status::kDuplicate, index.position(), std::move(occupant->row_key)};
      }
    }
    return result;
  }

  // Either locks `value` for adding it, or returns the row that has it, with a key-share lock to keep it so.
  std::optional<Occupant> Claim(const Index& index, std::string_view value) {
    const lock::Outcome outcome = use_.TryLock(index, value, Mode::kKeyWrite);
    if (outcome == lock::Outcome::kTaken) fresh_.push_back({&index, value});
    if (outcome == lock::Outcome::kRefused) {
      if (std::optional<Occupant> occupant = ShareOccupied(index, value)) return occupant;
      LockToChange(index, value);
    }
    std::optional<Occupant> occupant = FindOccupant(txn_, index, value, old_key_);
    if (occupant) share_is_fresh_ = use_.Lock(index, value, Mode::kKeyShare);
    return occupant;
  }

  // A duplicate need not wait for those who read or update the row that is in its way. Behind an uncommitted
  // insert it does not share either, since of several who wait there the first should get the key.
  std::optional<Occupant> ShareOccupied(const Index& index, std::string_view value) {
    std::optional<Occupant> occupant = FindOccupant(txn_, index, value, old_key_);
    if (!occupant) return occupant;
    const lock::Outcome outcome = use_.TryLock(index, value, Mode::kKeyShare);
    if (outcome == lock::Outcome::kRefused) {
      if (occupant->changing) return std::nullopt;
      use_.Lock(index, value, Mode::kKeyShare);
    }
    occupant = FindOccupant(txn_, index, value, old_key_);
    share_is_fresh_ = outcome != lock::Outcome::kAlreadyHeld;
    if (!occupant && share_is_fresh_) use_.Unlock(index, value, Mode::kKeyShare);
    return occupant;
  }

  // The row changes first and so is undone last: while an index entry is in doubt, its row says so.
  void Apply(lock::PredicateSet::Check& check) {
    txn::Writer& writer = txn_.writer;
    if (old_row_ && old_key_ != new_key_) writer.Write(primary_.entries(), old_key_, std::nullopt);
    if (new_row_) writer.Write(primary_.entries(), new_key_, payload_);
    if (txn_.observer != nullptr) {
      txn_.observer->Wrote(table_, old_key_, old_row_, new_key_, new_row_, log_bytes_, writer.last());
    }
    for (const IndexChange& change : changes_) {
      if (change.index->is_primary()) continue;
      if (!change.removed.key.empty())
        writer.Write(change.index->entries(), change.removed.key, std::nullopt);
      if (!change.added.key.empty())
        writer.Write(change.index->entries(), change.added.key, change.added.payload);
    }
    check.Finish();
    if (old_row_) txn_.increments.Absorb(use_.state(), old_key_);
    use_.NoteWrite();
    if (use_.writes_in_bulk()) {
      // The headers stand for these locks now.
      GiveBackKeys();
      if (source_ != nullptr) source_->ForgetRowLock();
    }
    // This may take long, so it waits until no reader waits for the announced write.
    encoder_.Finish();
  }

  const StatementView& statement_;
  TxnState& txn_;
  const Table& table_;
  const Index& primary_;
  TableUse& use_;
  const std::string old_key_;
  const Image old_row_;
  const Image new_row_;
  Scanner* const source_;

  RowEncoder encoder_;
  std::string new_key_;
  std::string payload_;
  size_t log_bytes_ = 0;
  absl::InlinedVector<IndexChange, 3> changes_;
  absl::InlinedVector<FreshKey, 4> fresh_;
  std::list<TableUse::Place> places_;
  bool share_is_fresh_ = false;  // The key-share lock on a duplicate's value.
};

}  // namespace

WriteResult Table::Insert(const StatementView& statement, std::span<const Value> row,
                          const Arbiters& arbiters) const {
  if (WriteResult result; TryInsertAlone(statement.transaction().state(), *this, row, result.row_key))
    return result;
  return RowWrite(statement, *this, {}, std::nullopt, row, nullptr).Run(arbiters);
}

WriteResult Table::Update(const StatementView& statement, std::string_view key,
                          std::span<const Value> old_row, std::span<const Value> new_row,
                          Cursor* source) const {
  return RowWrite(statement, *this, key, old_row, new_row, source).Run({});
}

WriteResult Table::Delete(const StatementView& statement, std::string_view key,
                          std::span<const Value> old_row, Cursor* source) const {
  return RowWrite(statement, *this, key, old_row, std::nullopt, source).Run({});
}

bool Table::WasWrittenBy(const StatementView& statement, std::string_view key) const {
  bool written = false;
  parts_->primary().entries().Get(
      key, [&](std::string_view value) { written = IsWriteOf(statement, txn::Header::Read(value)); },
      statement.transaction().waiter());
  return written;
}

}  // namespace rigor::table
