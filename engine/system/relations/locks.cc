#include <map>

#include "engine/lock/report.h"
#include "engine/system/relations/relations.h"
#include "engine/table/table_store.h"

// The views of locks, waits, deadlocks and turns.
namespace rigor::system {
namespace {

using namespace type;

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

std::string_view TargetKindName(TargetKind kind) {
  switch (kind) {
    case TargetKind::kTable: return "table";
    case TargetKind::kKey: return "key";
    case TargetKind::kPredicate: return "predicate";
    case TargetKind::kAdvisory: return "advisory";
    case TargetKind::kName: return "object";
    case TargetKind::kTurn: return "turn";
    case TargetKind::kRange: break;
  }
  return "range";
}

Value RelationValue(const LockReport& lock) { return ValueIf(IsOnRelation(lock), lock.object_name); }

Value KeyValue(const Context& context, const LockReport& lock) {
  return lock.kind != TargetKind::kTable ? Value::Text(ShownKey(lock, &context.session.viewer())) : Value();
}

Value StatementValue(const Context& context, const LockReport& lock) {
  return lock.statement.tag != nullptr ? Value::Text(ShownStatement(lock, &context.session.viewer()))
                                       : Value();
}

void ListRigorLocks(SystemScan& scan, Sink<LockReport> add) {
  for (const LockReport& lock : scan.context.transaction.store().ListLocks()) add(lock);
}

SystemRelation RigorLocks() {
  return Listed(
      {"rigor_locks"}, ListRigorLocks,
      {
          {"transaction", kInt8, [](const auto& lock) { return TxnValue(lock.txn); }},
          {"pid", kInt4, [](const auto& lock) { return ProcessValue(lock); }},
          {"kind", kText, [](const auto& lock) { return TargetKindName(lock.kind); }},
          {"relation", kText, [](const auto& lock) { return RelationValue(lock); }},
          {"key", kText, [](const auto& lock, Context& context) { return KeyValue(context, lock); }},
          {"mode", kText, [](const auto& lock) { return NameOf(lock.mode); }},
          {"granted", kBool, [](const auto& lock) { return lock.granted; }},
          {"statement", kText,
           [](const auto& lock, Context& context) { return StatementValue(context, lock); }},
      });
}

void ListRigorWaits(SystemScan& scan, Sink<lock::WaitReport> add) {
  for (const lock::WaitReport& wait : scan.context.transaction.store().ListWaits()) add(wait);
}

SystemRelation RigorWaits() {
  return Listed(
      {"rigor_waits"}, ListRigorWaits,
      {
          {"transaction", kInt8, [](const auto& wait) { return TxnValue(wait.waiter.txn); }},
          {"pid", kInt4, [](const auto& wait) { return ProcessValue(wait.waiter); }},
          {"blocking_transaction", kInt8, [](const auto& wait) { return TxnValue(wait.blocker.txn); }},
          {"blocking_pid", kInt4, [](const auto& wait) { return ProcessValue(wait.blocker); }},
          {"kind", kText, [](const auto& wait) { return TargetKindName(wait.waiter.kind); }},
          {"relation", kText, [](const auto& wait) { return RelationValue(wait.waiter); }},
          {"key", kText, [](const auto& wait, Context& context) { return KeyValue(context, wait.waiter); }},
          {"mode", kText, [](const auto& wait) { return NameOf(wait.waiter.mode); }},
          {"blocking_lock", kText,
           [](const auto& wait, Context& context) {
             return DescribeTarget(wait.blocker, &context.session.viewer());
           }},
          {"blocking_mode", kText, [](const auto& wait) { return NameOf(wait.blocker.mode); }},
          {"blocking_granted", kBool, [](const auto& wait) { return wait.blocker.granted; }},
          {"since", kTimestampTz, [](const auto& wait) { return TimeValue(wait.since); }},
          {"statement", kText,
           [](const auto& wait, Context& context) { return StatementValue(context, wait.waiter); }},
          {"blocking_statement", kText,
           [](const auto& wait, Context& context) { return StatementValue(context, wait.blocker); }},
      });
}

std::string_view OutcomeName(lock::DeadlockReport::Outcome outcome) {
  switch (outcome) {
    case lock::DeadlockReport::Outcome::kStatementReplayed: return "statement replayed";
    case lock::DeadlockReport::Outcome::kTransactionReplayed: return "transaction replayed";
    case lock::DeadlockReport::Outcome::kFailed: break;
  }
  return "failed";
}

Value MembersOf(const lock::DeadlockReport& deadlock) {
  Row members;
  for (const lock::WaitReport& wait : deadlock.cycle) members.push_back(TxnValue(wait.waiter.txn));
  return Value::Array(std::move(members));
}

void ListRigorDeadlocks(SystemScan& scan, Sink<lock::DeadlockReport> add) {
  for (const lock::DeadlockReport& deadlock : scan.context.transaction.store().RecentDeadlocks())
    add(deadlock);
}

SystemRelation RigorDeadlocks() {
  return Listed(
      {"rigor_deadlocks"}, ListRigorDeadlocks,
      {
          {"detected_at", kTimestampTz, [](const auto& deadlock) { return TimeValue(deadlock.time); }},
          {"victim", kInt8, [](const auto& deadlock) { return TxnValue(deadlock.victim); }},
          {"victim_pid", kInt4,
           [](const auto& deadlock) { return ProcessValue(deadlock.cycle.front().waiter); }},
          {"transactions", ArrayOf(kInt8), [](const auto& deadlock) { return MembersOf(deadlock); }},
          {"detail", kText,
           [](const auto& deadlock, Context& context) {
             return Explain(deadlock.cycle, &context.session.viewer());
           }},
          {"outcome", kText, [](const auto& deadlock) { return OutcomeName(deadlock.outcome); }},
      });
}

std::string_view TurnName(table::LessonReport::Turn turn) {
  switch (turn) {
    case table::LessonReport::Turn::kValues: return "values";
    case table::LessonReport::Turn::kAbsentValues: return "absent values";
    case table::LessonReport::Turn::kTable: return "table";
    case table::LessonReport::Turn::kNone: break;
  }
  return "none";
}

void ListRigorTurns(SystemScan& scan, Sink<table::LessonReport> add) {
  for (const table::LessonReport& lesson : scan.context.transaction.store().ListLessons()) add(lesson);
}

SystemRelation RigorTurns() {
  return Listed({"rigor_turns"}, ListRigorTurns,
                {
                    {"relation", kText, [](const auto& lesson) { return lesson.table_name; }},
                    {"statement", kText,
                     [](const auto& lesson, Context& context) {
                       return StatementValue(context, {.statement = {lesson.statement}});
                     }},
                    {"turn", kText, [](const auto& lesson) { return TurnName(lesson.turn); }},
                    {"presumed", kBool, [](const auto& lesson) { return lesson.presumed; }},
                    {"patterns", kInt8, [](const auto& lesson) { return lesson.patterns; }},
                    {"deadlocks", kInt8, [](const auto& lesson) { return lesson.deadlocks; }},
                });
}

std::string_view PostgresLockType(TargetKind kind) {
  switch (kind) {
    case TargetKind::kTable: return "relation";
    case TargetKind::kKey: return "tuple";
    case TargetKind::kAdvisory: return "advisory";
    case TargetKind::kName: return "object";
    case TargetKind::kTurn: return "turn";
    case TargetKind::kRange:
    case TargetKind::kPredicate: break;
  }
  return "predicate";
}

// How pg_locks splits an advisory lock's key. All are NULL for any other lock.
struct AdvisoryIds {
  Value high;
  Value low;
  Value parts;
};

// The key is one number, or two with a comma between.
AdvisoryIds AdvisoryIdsOf(const LockReport& lock) {
  if (lock.kind != TargetKind::kAdvisory) return {};
  const size_t comma = lock.key.find(',');
  const int64_t first = std::stoll(lock.key);
  if (comma == std::string::npos) {
    return {Value::Int(static_cast<uint32_t>(first >> 32)), Value::Int(static_cast<uint32_t>(first)),
            Value::Int(1)};
  }
  return {Value::Int(static_cast<uint32_t>(first)),
          Value::Int(static_cast<uint32_t>(std::stoll(lock.key.substr(comma + 1)))), Value::Int(2)};
}

struct PostgresLock {
  const LockReport& lock;
  Oid database;
  Value wait_start;
};

void ListPostgresLocks(SystemScan& scan, Sink<PostgresLock> add) {
  table::TableStore& store = scan.context.transaction.store();
  std::map<TxnId, Value> wait_starts;
  for (const lock::WaitReport& wait : store.ListWaits()) wait_starts[wait.waiter.txn] = TimeValue(wait.since);
  std::map<int32_t, Oid> databases;

  for (const LockReport& lock : store.ListLocks()) {
    // PostgreSQL has no intention locks, and the row locks already show what a granted one would.
    if (lock.granted && (lock.mode == lock::Mode::kIntentRead || lock.mode == lock::Mode::kIntentWrite))
      continue;
    const auto [database, is_new] = databases.try_emplace(lock.backend);
    if (is_new) database->second = scan.context.session.DatabaseOfBackend(lock.backend);
    add({lock, database->second, lock.granted ? Value() : wait_starts[lock.txn]});
  }
}

SystemRelation PgLocks() {
  return Listed(
      {"pg_locks"}, ListPostgresLocks,
      {
          {"locktype", kText, [](const auto& row) { return PostgresLockType(row.lock.kind); }},
          {"database", kOid,
           [](const auto& row) { return ValueIf(row.database != Oid::kNone, row.database); }},
          {"relation", kOid,
           [](const auto& row) { return ValueIf(IsOnRelation(row.lock), row.lock.object); }},
          {"page", kInt4, kNull},
          {"tuple", kInt2, kNull},
          {"virtualxid", kText, kNull},
          {"transactionid", kXid, kNull},
          {"classid", kOid, [](const auto& row) { return AdvisoryIdsOf(row.lock).high; }},
          {"objid", kOid, [](const auto& row) { return AdvisoryIdsOf(row.lock).low; }},
          {"objsubid", kInt2, [](const auto& row) { return AdvisoryIdsOf(row.lock).parts; }},
          {"virtualtransaction", kText,
           [](const auto& row) { return fmt::format("{}/{}", row.lock.backend, Raw(row.lock.txn)); }},
          {"pid", kInt4, [](const auto& row) { return ProcessValue(row.lock); }},
          {"mode", kText, [](const auto& row) { return NameOf(row.lock.mode); }},
          {"granted", kBool, [](const auto& row) { return row.lock.granted; }},
          {"fastpath", kBool, false},
          {"waitstart", kTimestampTz, [](const auto& row) { return row.wait_start; }},
      });
}

}  // namespace

std::vector<SystemRelation> LockViews() {
  return {RigorLocks(), RigorWaits(), RigorDeadlocks(), RigorTurns(), PgLocks()};
}

}  // namespace rigor::system
