#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/lock/mode.h"
#include "engine/lock/options.h"

// Locks, waits and deadlocks as plain data, for views and messages.
namespace rigor::lock {

// Prepared transactions store these by number, so a new one goes last.
// These numbers are on disk, in prepared transactions.
enum class TargetKind : uint8_t {
  kTable = 0,
  kKey = 1,
  kPredicate = 2,
  kAdvisory = 3,
  kName = 4,
  kTurn = 5,
  kRange = 6,
};

// A lock that is held or wanted.
struct LockReport {
  TxnId txn = TxnId::kNone;
  int32_t backend = 0;  // 0 for a prepared transaction.
  TargetKind kind = TargetKind::kTable;
  Oid object = Oid::kNone;  // The table; for an advisory lock, the database.
  std::string object_name;
  std::string key;  // "(id)=(7)", "where color = 'blue'", "42"; empty for a table.
  Mode mode = Mode::kAccessShare;
  bool granted = true;
  StatementRun statement;
};

// One edge of the waits-for graph. `blocker` is not granted if it is only ahead in the queue.
struct WaitReport {
  LockReport waiter;
  LockReport blocker;
  std::chrono::system_clock::time_point since;
};

struct DeadlockReport {
  // What came of it for the victim.
  enum class Outcome : uint8_t { kFailed, kStatementReplayed, kTransactionReplayed };

  std::chrono::system_clock::time_point time;
  TxnId victim = TxnId::kNone;
  std::vector<WaitReport> cycle;  // The victim's wait first.
  Outcome outcome = Outcome::kFailed;
};

// These hide what `viewer` may not see. A null viewer sees all.
std::string ShownKey(const LockReport& lock, const Viewer* viewer);
std::string ShownStatement(const LockReport& lock, const Viewer* viewer);
// "accounts (id)=(7)".
std::string DescribeTarget(const LockReport& lock, const Viewer* viewer);
// A line for each: "Transaction 812 wants to write accounts (id)=(7), which 813 read in: SELECT ...".
std::string Explain(const std::vector<WaitReport>& waits, const Viewer* viewer);
// What to change so that this cycle does not form.
std::string DeadlockHint(const std::vector<WaitReport>& cycle);

}  // namespace rigor::lock
