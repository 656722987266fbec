#pragma once

#include <absl/functional/function_ref.h>

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/logger.h"
#include "engine/lock/report.h"
#include "engine/table/table.h"
#include "engine/table/turns/lesson_report.h"
#include "engine/txn/options.h"

namespace rigor {
class FileSystem;
}

namespace rigor::table {

class Observer;
struct StoreParts;

using StoreOptions = txn::Options;

struct PreparedInfo {
  TxnId id = TxnId::kNone;
  std::string gid;
  std::string payload;
};

struct TreeSize {
  uint64_t entries = 0;  // Uncommitted and recently deleted ones too.
  uint64_t bytes = 0;    // With its large values.
};

// A data folder's tables with their log and their locks: one for the whole server. Thread-safe.
class TableStore {
 public:
  using EntryVisitor = absl::FunctionRef<void(std::string_view key, std::string_view value)>;

  // Creates the folder or recovers it, which may take long. Throws SqlError if it is in use or damaged.
  TableStore(FileSystem& files, const std::string& folder, const StoreOptions& options, Logger& logger);
  TableStore(const TableStore&) = delete;
  TableStore& operator=(const TableStore&) = delete;
  // Requires that every Transaction and Table is destroyed. Call Checkpoint first for a quick next start.
  ~TableStore();

  // Requires that no transaction is active. `observer` must outlive this.
  void set_observer(Observer& observer);

  // Requires that the trees exist. Keep the result for as long as the layout holds.
  TablePtr Open(TableLayout layout);

  // Needs no lock. Zeros for a tree that is gone.
  TreeSize SizeOf(TreeId tree);

  // The committed entries of the system tree, in key order. For start-up.
  void ReadSystem(EntryVisitor visit);
  void ReadCounters(EntryVisitor visit);

  // Returns once a checkpoint that began after the call is durable. Parks, and does not block the thread.
  void Checkpoint(Waiter& waiter);

  std::vector<PreparedInfo> ListPrepared();
  // Commits or rolls back. `publish` is given the payload at the point where Transaction::Commit calls its
  // own. Throws 42704 if there is no such transaction.
  void FinishPrepared(Waiter& waiter, std::string_view gid, bool commit,
                      const std::function<void(std::string_view payload)>& publish);

  // The backends that this one waits for, each once. 0 stands for a prepared transaction.
  std::vector<int32_t> BlockingBackends(int32_t backend);
  std::vector<lock::LockReport> ListLocks();
  std::vector<lock::WaitReport> ListWaits();
  std::vector<lock::DeadlockReport> RecentDeadlocks();
  std::vector<LessonReport> ListLessons();

  // For this layer and its tests.
  StoreParts& parts() { return *parts_; }

 private:
  std::unique_ptr<StoreParts> parts_;
};

}  // namespace rigor::table
