#include "tests/simulation/connection.h"

#include "engine/session/session_state.h"
#include "engine/table/txn_state.h"

namespace rigor::simulation {

Connection::Connection(session::Engine& engine, Waiter& waiter, Sabotage sabotage)
    : sabotage_(sabotage), session_(engine, waiter, *this) {
  session_.Open({.user = "postgres", .database = "postgres"});
  if (sabotage == Sabotage::kSkipReplayComparison) session_.state().replayer().SkipComparisons();
}

void Connection::Idle(Deadline until) {
  for (Waiter& waiter = session_.state().waiter(); waiter.Now() < until; session_.CheckIdle())
    waiter.Park(until);
}

std::string Connection::Run(const std::string& sql) {
  has_rows_ = false;
  reply_.clear();
  session_.CheckIdle();
  BreakLocks();
  try {
    session_.RunQuery(sql);
  } catch (const SqlError& error) {
    reply_ = fmt::format("error {}", error.state().code());
  }
  if (reply_.starts_with("error")) session_.Fail();
  session_.BecomeIdle([](std::string_view /*name*/, std::string_view /*value*/) {});
  if (sabotage_ != Sabotage::kReplyBeforeDurable) session_.AwaitDurability();
  BreakLocks();
  return reply_;
}

void Connection::SendRow(const Row& row, const session::RowFormat& /*format*/) {
  if (!reply_.empty()) reply_ += "; ";
  for (const Value& value : row) {
    if (&value != row.data()) reply_ += ',';
    reply_ += value.is_null() ? "null" : std::to_string(value.integer());
  }
}

void Connection::Complete(std::string_view tag) {
  if (reply_.empty()) reply_ = has_rows_ ? "no rows" : tag;
}

void Connection::BreakLocks() {
  table::TxnState& txn = session_.state().transaction().state();
  gave_way_ |= txn.gave_way;
  if (sabotage_ == Sabotage::kWriteAfterGivingWay && std::exchange(txn.gave_way, false)) {
    txn.pin.Release(std::exchange(txn.snapshot, Lsn::kNone));
  }
  for (const auto& use : txn.uses) {
    if (sabotage_ == Sabotage::kDropPredicates) use->DropPredicatesOf(txn.locker.statement().number);
    if (sabotage_ == Sabotage::kFreeReadLocks) {
      txn.store.locks.ReleaseIf(txn.locker, [](const lock::Queue&, const lock::Claim& claim) {
        return claim.mode == lock::Mode::kRead;
      });
    }
  }
}

}  // namespace rigor::simulation
