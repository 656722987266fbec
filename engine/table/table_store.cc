#include "engine/table/table_store.h"

#include "common/check.h"
#include "engine/table/parts.h"
#include "engine/table/prepared.h"
#include "engine/txn/recovery.h"

namespace rigor::table {
namespace {

void VisitPayloads(const storage::BTree& tree,
                   absl::FunctionRef<void(std::string_view, txn::Version&)> visit) {
  tree.Visit({}, [&](std::string_view key, std::string_view value) {
    txn::Version version = txn::Version::Of(value);
    visit(key, version);
    return true;
  });
}

}  // namespace

TableState::TableState(txn::DataFolder& folder, storage::TreeHandle tree, lock::WaitGraph& graph)
    : rows(std::move(tree)),
      large_values(folder, rows->id()),
      predicates(graph),
      escrow(*rows, graph),
      implicit(graph) {}

StoreParts::StoreParts(FileSystem& files, const std::string& path, const txn::Options& options,
                       Logger& logger)
    : folder(files, path, options, logger), locks(folder.next_txn(), logger) {
  folder.set_free_listener([this](TreeId tree) {
    const std::lock_guard guard(states_latch);
    states.erase(tree);
  });
}

StoreParts::~StoreParts() = default;

std::shared_ptr<TableState> StoreParts::StateOf(TreeId tree) {
  const std::lock_guard guard(states_latch);
  if (const auto found = states.find(tree); found != states.end()) return found->second;
  return states[tree] = std::make_shared<TableState>(folder, GetTree(tree), locks.graph());
}

storage::TreeHandle StoreParts::GetTree(TreeId tree) {
  storage::TreeHandle handle = folder.store().FindTree(tree);
  // A plan may be made, before its table is locked, from a catalog that has just become stale.
  if (handle == nullptr) {
    throw SqlError(sqlstate::kSerializationFailure,
                   "a table or index was dropped while the statement was planned")
        .Hint("Retry the transaction.");
  }
  return handle;
}

std::vector<std::shared_ptr<TableState>> StoreParts::ListStates() {
  std::vector<std::shared_ptr<TableState>> list;
  const std::lock_guard guard(states_latch);
  list.reserve(states.size());
  for (const auto& [tree, state] : states) list.push_back(state);
  return list;
}

TableStore::TableStore(FileSystem& files, const std::string& folder, const StoreOptions& options,
                       Logger& logger)
    : parts_(std::make_unique<StoreParts>(files, folder, options, logger)) {
  const std::vector<txn::TxnEntry> prepared = txn::Recover(parts_->folder);
  parts_->system_tree = parts_->GetTree(txn::kSystemTree);
  parts_->counter_tree = parts_->GetTree(txn::kCounterTree);
  parts_->prepared = std::make_unique<PreparedSet>(*this);
  for (const txn::TxnEntry& txn_entry : prepared) parts_->prepared->Recover(txn_entry);
  parts_->background.emplace(parts_->folder);
}

TableStore::~TableStore() {
  parts_->background.reset();
  parts_->prepared.reset();
}

void TableStore::set_observer(Observer& observer) { parts_->observer = &observer; }

TablePtr TableStore::Open(TableLayout layout) { return std::make_shared<Table>(std::move(layout), *parts_); }

TreeSize TableStore::SizeOf(TreeId tree) {
  const storage::TreeHandle handle = parts_->folder.store().FindTree(tree);
  if (handle == nullptr) return {};
  const storage::TreeHandle annex = parts_->folder.store().FindTree(txn::AnnexOf(tree));
  const uint64_t pages = handle->page_count() + (annex != nullptr ? annex->page_count() : 0);
  return {handle->entry_count(), pages * parts_->folder.options().page_bytes};
}

void TableStore::ReadSystem(EntryVisitor visit) {
  std::string buffer;
  VisitPayloads(*parts_->system_tree, [&](std::string_view key, txn::Version& version) {
    while (version.header && parts_->folder.txn_table().Lookup(version.header->writer).active) {
      parts_->folder.StepBack(version, buffer);
    }
    if (version.live()) visit(key, version.payload);
  });
}

void TableStore::ReadCounters(EntryVisitor visit) {
  VisitPayloads(*parts_->counter_tree,
                [&](std::string_view key, txn::Version& version) { visit(key, version.payload); });
}

void TableStore::Checkpoint(Waiter& waiter) { parts_->background->Checkpoint(waiter); }

std::vector<PreparedInfo> TableStore::ListPrepared() { return parts_->prepared->List(); }

void TableStore::FinishPrepared(Waiter& waiter, std::string_view gid, bool commit,
                                const std::function<void(std::string_view payload)>& publish) {
  parts_->prepared->Finish(waiter, gid, commit, publish);
}

std::vector<int32_t> TableStore::BlockingBackends(int32_t backend) {
  return parts_->locks.graph().BlockingBackends(backend);
}

std::vector<lock::LockReport> TableStore::ListLocks() {
  std::vector<lock::LockReport> locks = parts_->locks.ListLocks();
  for (const auto& state : parts_->ListStates()) {
    state->predicates.ListLocks(locks);
    state->implicit.ListLocks(locks);
  }
  std::ranges::move(parts_->locks.graph().ListUnqueued(), std::back_inserter(locks));
  return locks;
}

std::vector<lock::WaitReport> TableStore::ListWaits() { return parts_->locks.graph().ListWaits(); }

std::vector<lock::DeadlockReport> TableStore::RecentDeadlocks() {
  return parts_->locks.graph().RecentDeadlocks();
}

std::vector<LessonReport> TableStore::ListLessons() { return parts_->lessons.List(); }

}  // namespace rigor::table
