#include "engine/session/metrics.h"

#include <algorithm>

#include "engine/session/engine.h"
#include "engine/table/statistics.h"

namespace rigor::session {
namespace {

std::string_view AbortCauseName(AbortCause cause) {
  switch (cause) {
    case AbortCause::kRollback: return "rollback";
    case AbortCause::kDeadlock: return "deadlock";
    case AbortCause::kSerialization: return "serialization";
    case AbortCause::kLockTimeout: return "lock_timeout";
    case AbortCause::kCanceled: return "canceled";
    case AbortCause::kConstraint: return "constraint";
    case AbortCause::kDisconnect: return "disconnect";
    case AbortCause::kError: break;
  }
  return "error";
}

double InSeconds(std::chrono::nanoseconds time) { return std::chrono::duration<double>(time).count(); }

}  // namespace

AbortCause AbortCauseOf(SqlState error) {
  if (error == sqlstate::kDeadlockDetected) return AbortCause::kDeadlock;
  if (error == sqlstate::kSerializationFailure) return AbortCause::kSerialization;
  if (error == sqlstate::kLockNotAvailable) return AbortCause::kLockTimeout;
  if (error == sqlstate::kQueryCanceled) return AbortCause::kCanceled;
  if (error.code().starts_with("23")) return AbortCause::kConstraint;
  const bool ends_session = error == sqlstate::kConnectionFailure || error == sqlstate::kAdminShutdown ||
                            error == sqlstate::kIdleInTransactionSessionTimeout;
  return ends_session ? AbortCause::kDisconnect : AbortCause::kError;
}

std::vector<Metric> ReadMetrics(Engine& engine) {
  std::vector<Metric> metrics;
  const auto add = [&](std::string_view name, auto value, std::string_view description) {
    metrics.push_back({name, description, static_cast<double>(value)});
  };
  const Outcomes& outcomes = engine.outcomes();
  add("rigor_commits_total", outcomes.commits.Sum(), "Transactions that committed, read-only ones too.");
  for (size_t cause = 0; cause < outcomes.aborts.size(); ++cause) {
    add("rigor_aborts_total", outcomes.aborts[cause].load(), "Transactions that were rolled back, by cause.");
    metrics.back().cause = AbortCauseName(static_cast<AbortCause>(cause));
  }
  add("rigor_connections", engine.backends().Count(), "Sessions that are open.");
  add("rigor_plans_total", engine.CountPlansMade(),
      "Statements that were planned, for want of a cached plan.");

  const table::Statistics store = table::StatisticsOf(engine.store());
  add("rigor_lock_waits_total", store.lock_waits, "Waits for a lock that have ended.");
  add("rigor_lock_wait_seconds_total", InSeconds(store.lock_wait_time), "Time that those waits took.");
  add("rigor_lock_waiters", store.waiting_now, "Sessions that are waiting for a lock.");
  add("rigor_deadlocks_total", store.deadlocks, "Cycles of waits that were found and broken.");
  add("rigor_deadlock_replays_total", store.replays,
      "Deadlocks whose victim was run again, unseen by its client.");
  add("rigor_log_flushes_total", store.log_flushes, "Flushes of the log.");
  add("rigor_log_flush_seconds_total", InSeconds(store.log_flush_time), "Time that those flushes took.");
  add("rigor_log_bytes", store.log_disk_bytes, "Size of the log's files.");
  add("rigor_buffer_hits_total", store.pages_fetched - std::min(store.pages_fetched, store.pages_read),
      "Pages that were found in memory.");
  add("rigor_buffer_reads_total", store.pages_read, "Pages that were read from the data file.");
  add("rigor_buffer_writes_total", store.pages_written, "Pages that were written to the data file.");
  add("rigor_data_bytes", store.data_file_bytes, "Size of the data file.");
  add("rigor_checkpoint_age_seconds", InSeconds(store.checkpoint_age),
      "Time since the last checkpoint, or since the start if that is less.");
  return metrics;
}

}  // namespace rigor::session
