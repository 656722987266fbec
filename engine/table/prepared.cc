#include "engine/table/prepared.h"

#include <absl/cleanup/cleanup.h>

#include <deque>

#include "engine/table/txn_state.h"

namespace rigor::table {
namespace {

// A key's description, kept since no layout is at hand after a restart.
class SavedKeyFormat final : public lock::KeyFormat {
 public:
  explicit SavedKeyFormat(std::string_view text) : text_(text) {}
  std::string DescribeKey(std::string_view /*key*/) const override { return text_; }

 private:
  std::string text_;
};

// A table's rows in the order of their keys.
class BareRowSpace final : public lock::KeySpace {
 public:
  BareRowSpace(TreeId tree, Oid table, std::string name)
      : tree_(tree), table_(table), name_(std::move(name)) {}

  TreeId tree() const override { return tree_; }
  bool KeyOf(std::span<const Value> /*row*/, std::string_view row_key, std::string& key) const override {
    key = row_key;
    return true;
  }
  std::string DescribeKey(std::string_view /*key*/) const override { return ""; }
  std::string DescribeSpan(const lock::Span& /*span*/, size_t /*prefix_bytes*/) const override {
    return "(in the range that it read before the restart)";
  }
  Oid table() const override { return table_; }
  std::string_view table_name() const override { return name_; }

 private:
  TreeId tree_;
  Oid table_;
  std::string name_;
};

void SaveLocks(TxnState& txn, std::string& out) {
  txn.store.locks.ForEachLock(txn.locker, [&](const lock::Target& target, const lock::Claim& claim) {
    if (claim.for_session || target.kind == lock::TargetKind::kTurn) return;
    AppendVarint(out, 1 + Raw(target.kind));
    AppendVarint(out, target.space);
    AppendSized(out, target.key);
    AppendVarint(out, Raw(target.object));
    AppendSized(out, target.object_name);
    AppendVarint(out, Raw(claim.mode));
    AppendSized(out, target.format != nullptr ? target.format->DescribeKey(target.key) : target.key);
  });
  AppendVarint(out, 0);
}

// A table made after a savepoint may be gone again.
bool IsGone(const TxnState& txn, const TableUse& use) {
  return txn.store.folder.store().FindTree(use.state().rows->id()) == nullptr;
}

void SaveUses(const TxnState& txn, std::string& out) {
  const lock::Span all_rows{"", "\xff"};
  for (const auto& use : txn.uses) {
    const TreeId tree = use->state().rows->id();
    if (IsGone(txn, *use)) continue;
    AppendVarint(out, Raw(tree));
    AppendVarint(out, Raw(use->table()));
    AppendSized(out, use->name());
    AppendVarint(out, use->predicates().size());
    for (const auto& predicate : use->predicates()) {
      const lock::Span& span = predicate->space->tree() == tree ? predicate->covered() : all_rows;
      AppendSized(out, span.low);
      AppendSized(out, span.high);
    }
  }
  AppendVarint(out, 0);
}

std::string SaveState(TxnState& txn, std::string_view gid, std::string_view payload) {
  std::string out;
  AppendSized(out, gid);
  AppendSized(out, payload);
  AppendVarint(out, txn.created_trees.size());
  for (const TreeId tree : txn.created_trees) AppendVarint(out, Raw(tree));
  SaveLocks(txn, out);
  SaveUses(txn, out);
  txn.increments.Save(out);
  for (const auto& use : txn.uses) {
    if (!IsGone(txn, *use)) use->SaveImplicitLocks(out);
  }
  return out;
}

void RestoreLocks(ByteReader& reader, TxnState& txn, std::deque<SavedKeyFormat>& formats) {
  while (const uint64_t kind = reader.Varint()) {
    lock::Request request{.target = {static_cast<lock::TargetKind>(kind - 1), reader.Varint(), reader.Sized(),
                                     static_cast<Oid>(reader.Varint()), reader.Sized()},
                          .mode = static_cast<lock::Mode>(reader.Varint()),
                          .force = true};
    request.target.format = &formats.emplace_back(reader.Sized());
    txn.store.locks.Acquire(txn.locker, request);
  }
}

// Null after a restart.
const TableUse* FindLiveUse(const TxnState* original, const TableUse& restored) {
  if (original == nullptr) return nullptr;
  const auto same_table = [&](const auto& use) { return &use->state() == &restored.state(); };
  return std::ranges::find_if(original->uses, same_table)->get();
}

void RestoreUses(ByteReader& reader, TxnState& txn, const TxnState* original) {
  while (const uint64_t tree = reader.Varint()) {
    const auto table = static_cast<Oid>(reader.Varint());
    TableUse& use = txn.Use(txn.store.StateOf(TreeId{tree}), table, reader.Sized());
    const TableUse* live = FindLiveUse(original, use);
    const auto space = std::make_shared<BareRowSpace>(TreeId{tree}, table, use.name());
    for (uint64_t i = 0, count = reader.Varint(); i < count; ++i) {
      lock::PredicateTerms terms{.space = space, .statement = txn.locker.statement()};
      lock::Span keys{std::string(reader.Sized()), std::string(reader.Sized())};
      if (live != nullptr) {
        const lock::Predicate& exact = *live->predicates()[i];
        terms = static_cast<const lock::PredicateTerms&>(exact);
        keys = exact.covered();
      }
      terms.owner = &txn.locker;
      lock::PredicatePtr predicate = use.AddPredicate(std::move(terms));
      use.state().predicates.Cover(*predicate, keys);
      use.KeepPredicate(std::move(predicate));
    }
  }
}

}  // namespace

struct PreparedSet::Prepared {
  explicit Prepared(TableStore& store) : txn(store, nullptr, 0, nullptr) {}
  ~Prepared() { txn.ReleaseAll(false); }

  PreparedInfo info;
  std::deque<SavedKeyFormat> formats;
  TxnState txn;
};

PreparedSet::PreparedSet(TableStore& store) : store_(store) {}
PreparedSet::~PreparedSet() = default;

std::unique_ptr<PreparedSet::Prepared> PreparedSet::Restore(TxnId id, std::string_view state,
                                                            const TxnState* original) {
  auto prepared = std::make_unique<Prepared>(store_);
  ByteReader reader(state);
  prepared->info = {id, std::string(reader.Sized()), std::string(reader.Sized())};
  TxnState& txn = prepared->txn;
  txn.flush_before_release = true;
  txn.locker.set_txn(id);
  txn.locker.set_statement(std::make_shared<lock::StatementTag>(
      lock::StatementTag{.text = fmt::format("PREPARE TRANSACTION '{}'", prepared->info.gid)}));
  for (uint64_t count = reader.Varint(); count > 0; --count)
    txn.store.folder.NoteCreator(TreeId{reader.Varint()}, id);
  RestoreLocks(reader, txn, prepared->formats);
  RestoreUses(reader, txn, original);
  txn.increments.Restore(reader);
  // What release 1 prepared ends here.
  if (!reader.empty()) {
    for (const auto& use : txn.uses) {
      use->RestoreImplicitLocks(reader);
      if (const TableUse* live = FindLiveUse(original, *use)) use->TakeExactKeysOf(*live);
    }
  }
  return prepared;
}

void PreparedSet::Prepare(TxnState& txn, const std::string& gid, std::string_view payload, size_t limit) {
  {
    const std::lock_guard guard(latch_);
    if (by_gid_.contains(gid)) {
      throw SqlError(sqlstate::kDuplicateObject, "transaction identifier \"{}\" is already in use", gid);
    }
    if (by_gid_.size() >= limit) {
      throw SqlError(sqlstate::kOutOfMemory, "maximum number of prepared transactions reached")
          .Hint(fmt::format("Increase max_prepared_transactions (currently {}).", limit));
    }
    by_gid_[gid] = nullptr;
  }
  std::unique_ptr<Prepared> prepared;
  const absl::Cleanup publish = [&] {
    const std::lock_guard guard(latch_);
    if (prepared == nullptr) {
      by_gid_.erase(gid);
    } else {
      by_gid_[gid] = std::move(prepared);
    }
  };
  const std::string state = SaveState(txn, gid, payload);
  txn.Reserve(1, state.size());
  prepared = Restore(txn.writer.id(), state, &txn);
  const Lsn record = txn.writer.Prepare(state);
  prepared->txn.writer.TakeOver(txn.writer);
  prepared->txn.observer = std::move(txn.observer);
  txn.ReleaseAll(false);
  txn.store.folder.log().WaitDurable(record, *txn.waiter);
}

void PreparedSet::Recover(const txn::TxnEntry& txn_entry) {
  std::string bytes;
  store_.parts().folder.log().Read(txn_entry.prepare, bytes);
  std::unique_ptr<Prepared> prepared = Restore(txn_entry.id, txn::Record::Decode(bytes).state, nullptr);
  prepared->txn.writer.Resume(txn_entry);
  const std::string gid = prepared->info.gid;
  by_gid_[gid] = std::move(prepared);
}

void PreparedSet::Finish(Waiter& waiter, std::string_view gid, bool commit,
                         const std::function<void(std::string_view payload)>& publish) {
  std::unique_ptr<Prepared> prepared;
  std::unique_lock guard(latch_);
  const auto entry = by_gid_.find(gid);
  if (entry == by_gid_.end()) {
    throw SqlError(sqlstate::kUndefinedObject, "prepared transaction with identifier \"{}\" does not exist",
                   gid);
  }
  if (entry->second == nullptr) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "prepared transaction with identifier \"{}\" is busy", gid);
  }
  prepared = std::move(entry->second);
  guard.unlock();

  TxnState& txn = prepared->txn;
  const auto announce = [&] {
    if (publish) publish(prepared->info.payload);
  };
  std::optional<Diagnostic> failure;
  if (commit) {
    const Lsn prepared_up_to = txn.writer.last();
    lock::Locker applier(txn.store.locks, &waiter, 0, txn.options.waits, nullptr);
    try {
      txn.Commit(waiter, applier, announce);
    } catch (const SqlError& error) {
      failure = error.diagnostic();
    }
    if (failure) txn.writer.UndoTo(prepared_up_to, waiter);
    txn.store.locks.EndTransaction(applier);
  } else {
    announce();
    txn.Rollback(waiter);
  }

  guard.lock();
  if (failure) {
    entry->second = std::move(prepared);
    throw SqlError(*failure);
  }
  by_gid_.erase(entry);
}

std::vector<PreparedInfo> PreparedSet::List() {
  std::vector<PreparedInfo> list;
  const std::lock_guard guard(latch_);
  for (const auto& [gid, prepared] : by_gid_) {
    if (prepared != nullptr) list.push_back(prepared->info);
  }
  return list;
}

}  // namespace rigor::table
