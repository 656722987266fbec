#include "engine/session/check/folder_check.h"

#include <set>
#include <utility>

#include "common/file_system_overlay.h"
#include "common/thread_waiter.h"
#include "engine/session/session_state.h"
#include "engine/table/parts.h"
#include "engine/table/verify.h"
#include "engine/txn/invariants.h"
#include "engine/txn/purge.h"
#include "storage/backup.h"

namespace rigor::session {
namespace {

// Compiling a table's index expressions takes a session, which then has nothing to say.
class AbsentClient final : public Client {
 public:
  void DescribeRows(const RowFormat& /*format*/) override {}
  void SendRow(const Row& /*row*/, const RowFormat& /*format*/) override {}
  void Complete(std::string_view /*tag*/) override {}
  void Notify(std::string_view /*severity*/, const Diagnostic& /*notice*/) override {}
  void NotifyAtOnce(const Diagnostic& /*notice*/) override {}
  void MarkOutput() override {}
  bool CanTakeBackOutput() const override { return true; }
  void TakeBackOutput() override {}
  void BeginCopyIn(bool /*binary*/, size_t /*column_count*/) override {}
  std::optional<std::string_view> ReadCopyData() override { return std::nullopt; }
  void BeginCopyOut(bool /*binary*/, size_t /*column_count*/) override {}
  void WriteCopyData(std::string_view /*row*/) override {}
  void EndCopyOut() override {}
};

class EngineChecker {
 public:
  explicit EngineChecker(Engine& engine)
      : engine_(engine), folder_(engine.store().parts().folder), catalog_(engine.catalog().Latest()) {}

  FolderReport Run() && {
    txn::PurgeAll(folder_);
    NameTree(txn::kSystemTree, "the catalog");
    NameTree(txn::kCounterTree, "the sequences");
    for (const catalog::Database* database : catalog_->Databases()) {
      for (const catalog::Schema* schema : catalog_->Schemas(database->oid)) {
        for (const catalog::Relation* relation : catalog_->Relations(schema->oid)) {
          if (relation->table() != nullptr && !relation->system()) CheckTable(*database, *schema, *relation);
        }
      }
    }
    ListTrees();
    for (std::string& fault : txn::CheckInvariants(folder_)) report_.faults.push_back(std::move(fault));
    // A table's own check stops at its first bad page, which this finds again.
    for (storage::Fault& fault : folder_.store().Check()) {
      if (!unreadable_.contains(fault.message)) report_.faults.push_back(std::move(fault.message));
    }
    return std::move(report_);
  }

 private:
  void NameTree(TreeId id, std::string description) {
    named_.insert(id);
    if (const storage::TreeHandle tree = folder_.store().FindTree(id)) {
      tree->set_description(std::move(description));
    } else {
      report_.faults.push_back(fmt::format("{} has lost its tree, {}", description, Raw(id)));
    }
  }

  // Returns whether they all exist.
  bool NameTrees(const catalog::Database& database, const catalog::Schema& schema,
                 const catalog::Relation& table) {
    const size_t fault_count = report_.faults.size();
    const auto describe = [&](std::string_view kind, const catalog::Relation& relation) {
      return fmt::format("{} \"{}.{}.{}\"", kind, database.name, schema.name, relation.name);
    };
    NameTree(table.table()->tree, describe("table", table));
    if (const TreeId annex = txn::AnnexOf(table.table()->tree); folder_.store().FindTree(annex) != nullptr)
      NameTree(annex, describe("the large values of table", table));
    for (const catalog::Relation* index : catalog_->Indexes(table.oid)) {
      if (!index->index()->clustered()) NameTree(index->index()->tree, describe("index", *index));
    }
    return report_.faults.size() == fault_count;
  }

  table::TablePtr OpenTable(const catalog::Database& database, const catalog::Relation& table) {
    ThreadWaiter waiter;
    AbsentClient client;
    SessionState state(engine_, waiter, client);
    exec::Context context = state.NewContext();
    const auto scope = std::make_shared<const catalog::Scope>(
        catalog_, catalog::Viewpoint{database.oid, catalog::kBootstrapRole});
    return engine_.services().tables.Open(context, scope, table);
  }

  void CheckTable(const catalog::Database& database, const catalog::Schema& schema,
                  const catalog::Relation& relation) {
    ++report_.table_count;
    if (!NameTrees(database, schema, relation)) return;
    const table::TablePtr table = OpenTable(database, relation);
    // Opening it has given its trees their short names.
    NameTrees(database, schema, relation);
    try {
      table::TableReport checked = table::VerifyTable(engine_.store(), *table);
      report_.row_count += checked.row_count;
      for (std::string& fault : checked.faults) report_.faults.push_back(std::move(fault));
    } catch (const SqlError& error) {
      report_.faults.push_back(*unreadable_.insert(error.what()).first);
    }
  }

  void ListTrees() {
    for (const TreeId id : folder_.store().ListTrees()) {
      const storage::TreeHandle tree = folder_.store().FindTree(id);
      report_.trees.push_back(
          {id, tree->description(), tree->entry_count(), tree->page_count() * page_bytes_});
      const bool is_prepared = folder_.txn_table().Lookup(folder_.CreatorOf(txn::OwnerOf(id))).active;
      if (!named_.contains(id) && !is_prepared)
        report_.faults.push_back(fmt::format("tree {} belongs to nothing", Raw(id)));
    }
  }

  Engine& engine_;
  txn::DataFolder& folder_;
  const catalog::SnapshotPtr catalog_;
  const uint64_t page_bytes_ = folder_.store().statistics().page_bytes;
  std::set<TreeId> named_;
  std::set<std::string> unreadable_;
  FolderReport report_;
};

// For a folder that recovery cannot open: the pages of its last checkpoint, without their tables' names.
void CheckPagesOnly(FileSystem& files, const std::string& folder, FolderReport& report) {
  try {
    for (storage::Fault& fault : storage::Store(files, folder, {}).Check())
      report.faults.push_back(std::move(fault.message));
  } catch (const SqlError& error) {
    if (!report.faults.front().starts_with(error.what())) report.faults.emplace_back(error.what());
  }
}

}  // namespace

FolderReport CheckEngine(Engine& engine) { return EngineChecker(engine).Run(); }

FolderReport CheckFolder(FileSystem& files, const std::string& folder, const std::string& scratch_folder,
                         Logger& logger) {
  storage::RequireDataFolder(files, folder);
  FolderReport report;
  try {
    const std::unique_ptr<FileSystem> overlay = MakeOverlayFileSystem(files, scratch_folder);
    Engine engine(*overlay, folder, Settings(), {}, logger, table::StoreOptions{.background_threads = false});
    return CheckEngine(engine);
  } catch (const SqlError& error) {
    if (error.state() != sqlstate::kDataCorrupted) throw;
    report.faults.push_back(
        fmt::format("{}; a server cannot start on this folder. {}", error.what(), error.diagnostic().hint));
  }
  CheckPagesOnly(*MakeOverlayFileSystem(files, scratch_folder), folder, report);
  return report;
}

FolderReport SalvageFolder(FileSystem& files, const std::string& folder, Logger& logger) {
  storage::RequireDataFolder(files, folder);
  Engine engine(files, folder, Settings(), {}, logger,
                table::StoreOptions{.salvage = true, .background_threads = false});
  FolderReport report = CheckEngine(engine);
  engine.Shutdown();
  return report;
}

}  // namespace rigor::session
