#include "engine/lock/locker.h"

#include <algorithm>

#include "common/check.h"
#include "engine/lock/lock_table.h"

namespace rigor::lock {

Locker::Locker(LockTable& table, Waiter* waiter, int32_t backend, const WaitOptions& options,
               const Viewer* viewer)
    : table_(table), waiter_(waiter), backend_(backend), options_(options), viewer_(viewer) {
  table_.Register(*this);
}

Locker::~Locker() {
  RIGOR_CHECK(queues_.empty() && tables_.empty() && state_ == WaitState::kNone);
  table_.Unregister(*this);
}

void Locker::Begin() {
  txn_.store(TxnId::kNone, kRelaxed);
  changed_rows_.store(0, kRelaxed);
  passed_.clear();
  if (!keeps_age_.load(kRelaxed)) {
    birth_ns_.store(std::chrono::steady_clock::now().time_since_epoch().count(), kRelaxed);
  }
  keeps_age_.store(false, kRelaxed);
}

TxnId Locker::txn() {
  TxnId id = txn_.load();
  if (id != TxnId::kNone) return id;
  const TxnId fresh = table_.NewTxnId();
  return txn_.compare_exchange_strong(id, fresh) ? fresh : id;
}

bool Locker::HasPassed(uint64_t ticket) const { return std::ranges::find(passed_, ticket) != passed_.end(); }

}  // namespace rigor::lock
