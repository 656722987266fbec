#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "common/ids.h"
#include "common/isolation_level.h"
#include "common/waiter.h"
#include "engine/lock/locker.h"
#include "engine/lock/mode.h"
#include "engine/lock/options.h"

namespace rigor::table {

class TableStore;
struct TxnState;

// What to do about a lock that cannot be had at once. kNoWait throws 55P03.
enum class WaitPolicy : uint8_t { kWait, kNoWait, kSkip };

// The session's settings. Each is read when it is needed, so they may change at any time.
struct TxnOptions {
  lock::WaitOptions waits;
  size_t lock_escalation_threshold = 5000;
  bool synchronous_commit = true;
  bool early_lock_release = true;
  bool adaptive_update_locks = true;
  bool read_committed_snapshot = false;
};

// How far a transaction had come. A plain value: there is nothing to release.
struct Savepoint {
  Lsn last_record = Lsn::kNone;
  size_t increments = 0;
};

// An advisory lock's key: one bigint, or two integers.
struct AdvisoryKey {
  Oid database = Oid::kNone;
  int64_t value = 0;
  bool pair = false;
};
inline constexpr size_t kMaxAdvisoryLocks = 1'000'000;  // For one session. More fails with 53200.
enum class AdvisoryScope : uint8_t { kTransaction, kSession };

// One session's transactions, one after another. Used by one task at a time.
//
// Whatever waits may throw SqlError: a deadlock, a timeout, or what Waiter::CheckInterrupt throws. After any
// error, roll back to a savepoint or altogether before doing anything else: a failed write may be half made.
class Transaction {
 public:
  // `client` decides what this session's errors may tell of others; null shows all. Both outlive this.
  Transaction(TableStore& store, Waiter& waiter, int32_t backend, lock::WaitClient* client = nullptr);
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;
  // Requires that no transaction is active. Frees the session's advisory locks.
  ~Transaction();

  TxnOptions& options();
  Waiter& waiter();
  TableStore& store();

  // Cheap, and touches nothing that other sessions write.
  void Begin(IsolationLevel level);
  bool active() const;
  // Assigns one if there is none yet.
  TxnId id();
  IsolationLevel level() const;
  // These two require that no StatementView has begun.
  void set_level(IsolationLevel level);
  // For a transaction that is READ ONLY at top level: at REPEATABLE READ and above it then reads one
  // snapshot, taken by its first StatementView. Refusing its writes is the caller's job.
  void set_read_only(bool read_only);
  // Whether it has taken that snapshot, or has given way.
  bool has_snapshot() const;

  // Call before a statement takes its table locks. `lone` says that it is known to be the whole transaction.
  void BeginStatement(lock::StatementTagPtr tag, std::chrono::system_clock::time_point start, bool lone);
  // Renames the running statement.
  void set_statement(lock::StatementTagPtr tag);

  // Says what the caller can undo and run again, until the next call or statement. With `repeatable`, a READ
  // COMMITTED statement may throw StatementRestart to see a newer state; `after_deadlock` is for a victim.
  void set_restartable(bool repeatable, lock::Restartable after_deadlock);
  // Throws StatementRestart if the running statement has used a row that is newer than its snapshot, and can
  // start again. It has locked its rows, so the next run finds them unchanged.
  void RestartIfStale();
  // Call after a StatementRestart, once the statement's cursors are destroyed and its writes rolled back.
  // After a deadlock it waits for the survivor, and so may throw.
  void RestartStatement(lock::StatementRestart restart);

  // The deadlock that it is doomed by, or null.
  std::shared_ptr<lock::DeadlockReport> LostDeadlock() const;
  // Undoes all of a deadlock's victim, which stays active and keeps its turns. AwaitSurvivor must follow.
  void UndoForReplay();
  // Waits until the transaction that it lost to ends or stops being lively. Unless `then_wait_freely`, each
  // wait until ConcludeDeadlock fails with 40P01 at `deadline`, or once it is for a transaction that is not
  // lively.
  void AwaitSurvivor(Deadline deadline, bool then_wait_freely);
  void ConcludeDeadlock(lock::DeadlockReport& deadlock, lock::DeadlockReport::Outcome outcome);

  // Lets it trade its read locks for a snapshot once it has kept a writer waiting for `patience`, or has
  // waited that long for an idle one. That ends with its first write or lock above ACCESS SHARE. 0 forbids
  // it.
  void AllowGivingWay(std::chrono::milliseconds patience);
  // Call while the session is idle.
  void GiveWayIfAsked();

  // Held until the transaction ends. Returns false only with kSkip. `name` is for explanations. The weak
  // modes, up to kRowExclusive, are cheap.
  bool LockTable(Oid table, std::string_view name, lock::Mode mode, WaitPolicy policy = WaitPolicy::kWait);
  // A lock on anything else that DDL must guard, such as a name in a schema, in kShare or kExclusive. Locks
  // conflict if `space` and `name` are equal. `name` appears in explanations.
  bool LockName(Oid space, std::string_view name, lock::Mode mode, WaitPolicy policy = WaitPolicy::kWait);

  // `mode` is kShare or kExclusive. Those of the session count how often they were taken.
  bool LockAdvisory(AdvisoryKey key, lock::Mode mode, AdvisoryScope scope, WaitPolicy policy);
  // Returns whether the session held it.
  bool UnlockAdvisory(AdvisoryKey key, lock::Mode mode);
  void UnlockAllAdvisory();

  // A new, empty tree, which goes away if this is rolled back.
  TreeId CreateTree();
  // Frees the tree some time after commit. Requires ACCESS EXCLUSIVE on its table.
  void DropTree(TreeId tree);

  // Sets or erases an entry of the system tree, which holds the catalog. Takes no lock: the caller's must
  // keep other writers off this key. A transaction that has done this holds its locks until it is durable.
  void WriteSystem(std::string_view key, std::optional<std::string_view> value);
  // Sets or erases a counter, such as a sequence's, at once and for good: rollback does not undo it. The
  // caller orders the writes to one key. May park. Pass the result to DependOn in every session that shows a
  // value which it covers.
  Lsn WriteCounter(std::string_view key, std::optional<std::string_view> value);

  Savepoint Mark() const;
  // Undoes the writes since `savepoint`, and keeps every lock. Requires !doomed(), and that the cursors
  // opened since are closed. Yields, but never throws.
  void RollbackTo(const Savepoint& savepoint);
  // Whether it lost a deadlock or was wounded. Then only Rollback will do, and at once, savepoints or not. An
  // idle transaction learns of a wound through Interrupt::kWounded and its waiter's Wake.
  bool doomed() const;

  // Returns once the commit, and all that the transaction read, is durable. `publish` runs when nothing can
  // fail any more, before the locks are freed, and must not throw. If Commit throws, call Rollback. This and
  // Rollback require that every Cursor and StatementView is destroyed.
  void Commit(const std::function<void()>& publish = nullptr);
  // Does nothing if no transaction is active. Yields, but never throws.
  void Rollback();
  // Hands the transaction and its locks to the store, durably. `payload` comes back from the store, after a
  // restart too. Throws 42710 if `gid` is in use, and 53200 if `limit` transactions are prepared already.
  void Prepare(const std::string& gid, std::string_view payload, size_t limit);

  // Call this before any row, error or notice goes to the client. Cheap if there is nothing to wait for.
  // Never throws; parks, so not in a catch block.
  void AwaitDependencies();
  // Makes AwaitDependencies wait until the record at `lsn` is durable.
  void DependOn(Lsn lsn);

  // See TxnObserver.
  void NoteOverwrite();

  // Call when a portal stops early and stays open. Gives back the locks on what its cursors read ahead.
  void PauseCursors();

  // For this layer.
  TxnState& state() { return *state_; }

 private:
  std::unique_ptr<TxnState> state_;
};

}  // namespace rigor::table
