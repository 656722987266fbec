#include "engine/lock/locker.h"

#include <algorithm>

#include "common/check.h"
#include "engine/lock/lock_table.h"

namespace rigor::lock {

Locker::Locker(LockTable& table, Waiter* waiter, int32_t backend, const WaitOptions& options,
               WaitClient* client)
    : table_(table), waiter_(waiter), backend_(backend), options_(options), client_(client) {
  table_.Register(*this);
}

Locker::~Locker() {
  RIGOR_CHECK(queues_.empty() && tables_.empty() && state_ == WaitState::kNone);
  table_.Unregister(*this);
}

void Locker::Begin() {
  BeginReplay();
  replays_ = 0;
  deadlock_.reset();
  if (!keeps_age_.load(kRelaxed)) birth_.store(Now(), kRelaxed);
  keeps_age_.store(false, kRelaxed);
}

void Locker::BeginReplay() {
  txn_.store(TxnId::kNone, kRelaxed);
  changed_rows_.store(0, kRelaxed);
  asked_to_give_way_.store(false, kRelaxed);
  if (!passed_.empty()) passed_ = {};
  ++replays_;
}

TxnId Locker::txn() {
  TxnId id = txn_.load();
  if (id != TxnId::kNone) return id;
  const TxnId fresh = table_.NewTxnId();
  return txn_.compare_exchange_strong(id, fresh) ? fresh : id;
}

bool Locker::HoldsTable(Oid table, ModeSet any_of) const {
  return std::ranges::any_of(tables_, [&](const TableLock& lock) {
    return lock.table == table && (SetOf(lock.claim.mode) & any_of) != 0;
  });
}

}  // namespace rigor::lock
