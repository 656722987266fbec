#include <array>
#include <map>

#include "engine/lock/report.h"
#include "engine/system/relations/relations.h"
#include "engine/table/table_store.h"

namespace rigor::system {
namespace {

using lock::LockReport;
using lock::TargetKind;

Value TxnValue(TxnId txn) { return Value::Int(static_cast<int64_t>(Raw(txn))); }

// NULL for a prepared transaction.
Value ProcessValue(const LockReport& lock) { return lock.backend != 0 ? Value::Int(lock.backend) : Value(); }

Value TimeValue(std::chrono::system_clock::time_point time) {
  constexpr std::chrono::sys_days kEpoch = std::chrono::year{2000} / 1 / 1;
  return Value::Int(std::chrono::duration_cast<std::chrono::microseconds>(time - kEpoch).count());
}

bool IsOnRelation(const LockReport& lock) {
  return lock.kind != TargetKind::kAdvisory && lock.kind != TargetKind::kName;
}

// kind, relation, key and mode.
void AppendLock(Row& row, const LockReport& lock, const lock::Viewer& viewer) {
  constexpr std::array kKinds = {"table", "key", "predicate", "advisory", "object", "turn", "range"};
  row.insert(row.end(), {Value::Text(kKinds[Raw(lock.kind)]),
                         IsOnRelation(lock) ? Value::Text(lock.object_name) : Value(),
                         lock.kind != TargetKind::kTable ? Value::Text(ShownKey(lock, &viewer)) : Value(),
                         Value::Text(NameOf(lock.mode))});
}

Value StatementValue(const LockReport& lock, const lock::Viewer& viewer) {
  return lock.statement.tag != nullptr ? Value::Text(ShownStatement(lock, &viewer)) : Value();
}

void ListRigorLocks(SystemScan& scan) {
  const lock::Viewer& viewer = scan.context.session.viewer();
  for (const LockReport& lock : scan.context.transaction.store().ListLocks()) {
    Row row = {TxnValue(lock.txn), ProcessValue(lock)};
    AppendLock(row, lock, viewer);
    row.insert(row.end(), {Value::Bool(lock.granted), StatementValue(lock, viewer)});
    scan.Add(std::move(row));
  }
}

void ListRigorWaits(SystemScan& scan) {
  const lock::Viewer& viewer = scan.context.session.viewer();
  for (const lock::WaitReport& wait : scan.context.transaction.store().ListWaits()) {
    Row row = {TxnValue(wait.waiter.txn), ProcessValue(wait.waiter), TxnValue(wait.blocker.txn),
               ProcessValue(wait.blocker)};
    AppendLock(row, wait.waiter, viewer);
    row.insert(row.end(),
               {Value::Text(DescribeTarget(wait.blocker, &viewer)), Value::Text(NameOf(wait.blocker.mode)),
                Value::Bool(wait.blocker.granted), TimeValue(wait.since), StatementValue(wait.waiter, viewer),
                StatementValue(wait.blocker, viewer)});
    scan.Add(std::move(row));
  }
}

void ListRigorDeadlocks(SystemScan& scan) {
  constexpr std::array kOutcomes = {"failed", "statement replayed", "transaction replayed"};
  const lock::Viewer& viewer = scan.context.session.viewer();
  for (const lock::DeadlockReport& deadlock : scan.context.transaction.store().RecentDeadlocks()) {
    std::vector<Value> members;
    members.reserve(deadlock.cycle.size());
    for (const lock::WaitReport& wait : deadlock.cycle) members.push_back(TxnValue(wait.waiter.txn));
    scan.Add({TimeValue(deadlock.time), TxnValue(deadlock.victim),
              ProcessValue(deadlock.cycle.front().waiter), Value::Array(std::move(members)),
              Value::Text(Explain(deadlock.cycle, &viewer)), Value::Text(kOutcomes[Raw(deadlock.outcome)])});
  }
}

void ListRigorTurns(SystemScan& scan) {
  constexpr std::array kTurns = {"none", "values", "absent values", "table"};
  const lock::Viewer& viewer = scan.context.session.viewer();
  for (const table::LessonReport& lesson : scan.context.transaction.store().ListLessons()) {
    scan.Add({Value::Text(lesson.table_name), StatementValue({.statement = {lesson.statement}}, viewer),
              Value::Text(kTurns[Raw(lesson.turn)]), Value::Bool(lesson.presumed),
              Value::Int(static_cast<int64_t>(lesson.patterns)),
              Value::Int(static_cast<int64_t>(lesson.deadlocks))});
  }
}

// classid, objid and objsubid. The key is one number, or two with a comma between.
Row AdvisoryIds(const LockReport& lock) {
  if (lock.kind != TargetKind::kAdvisory) return Row(3);
  const size_t comma = lock.key.find(',');
  const int64_t first = std::stoll(lock.key);
  if (comma == std::string::npos) {
    return {Value::Int(static_cast<uint32_t>(first >> 32)), Value::Int(static_cast<uint32_t>(first)),
            Value::Int(1)};
  }
  return {Value::Int(static_cast<uint32_t>(first)),
          Value::Int(static_cast<uint32_t>(std::stoll(lock.key.substr(comma + 1)))), Value::Int(2)};
}

void ListPostgresLocks(SystemScan& scan) {
  constexpr std::array kLockTypes = {"relation", "tuple", "predicate", "advisory",
                                     "object",   "turn",  "predicate"};
  table::TableStore& store = scan.context.transaction.store();
  std::map<TxnId, Value> wait_starts;
  for (const lock::WaitReport& wait : store.ListWaits()) wait_starts[wait.waiter.txn] = TimeValue(wait.since);
  std::map<int32_t, Oid> databases;

  for (const LockReport& lock : store.ListLocks()) {
    // Tools that read this view expect none, and they say nothing that the row locks do not.
    if (lock.granted && (lock.mode == lock::Mode::kIntentRead || lock.mode == lock::Mode::kIntentWrite))
      continue;
    const auto [database, is_new] = databases.try_emplace(lock.backend);
    if (is_new) database->second = scan.context.session.DatabaseOfBackend(lock.backend);
    const Row ids = AdvisoryIds(lock);
    scan.Add({Value::Text(kLockTypes[Raw(lock.kind)]),
              database->second != Oid::kNone ? Value::ObjectId(database->second) : Value(),
              IsOnRelation(lock) ? Value::ObjectId(lock.object) : Value(), Value(), Value(), Value(), Value(),
              ids[0], ids[1], ids[2], Value::Text(fmt::format("{}/{}", lock.backend, Raw(lock.txn))),
              ProcessValue(lock), Value::Text(NameOf(lock.mode)), Value::Bool(lock.granted),
              Value::Bool(false), lock.granted ? Value() : wait_starts[lock.txn]});
  }
}

}  // namespace

std::vector<SystemRelation> LockViews() {
  return {
      {.name = "rigor_locks",
       .columns = "transaction int8, pid int4, kind text, relation text, key text, mode text, "
                  "granted bool, statement text",
       .produce = ListRigorLocks},
      {.name = "rigor_waits",
       .columns = "transaction int8, pid int4, blocking_transaction int8, blocking_pid int4, "
                  "kind text, relation text, key text, mode text, blocking_lock text, "
                  "blocking_mode text, blocking_granted bool, since timestamptz, statement text, "
                  "blocking_statement text",
       .produce = ListRigorWaits},
      {.name = "rigor_deadlocks",
       .columns = "detected_at timestamptz, victim int8, victim_pid int4, transactions _int8, detail text, "
                  "outcome text",
       .produce = ListRigorDeadlocks},
      {.name = "rigor_turns",
       .columns = "relation text, statement text, turn text, presumed bool, patterns int8, deadlocks int8",
       .produce = ListRigorTurns},
      {.name = "pg_locks",
       .columns = "locktype text, database oid, relation oid, page int4, tuple int2, virtualxid text, "
                  "transactionid xid, classid oid, objid oid, objsubid int2, virtualtransaction text, "
                  "pid int4, mode text, granted bool, fastpath bool, waitstart timestamptz",
       .produce = ListPostgresLocks},
  };
}

}  // namespace rigor::system
