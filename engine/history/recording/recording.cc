#include "engine/history/recording/recording.h"

namespace rigor::history {

uint64_t Recording::Join() {
  const std::lock_guard guard(latch_);
  active_.insert(active_.end(), next_txn_);
  return next_txn_++;
}

void Recording::Leave(uint64_t txn) {
  constexpr uint64_t kTransactionsPerSweep = 1024;
  const std::lock_guard guard(latch_);
  active_.erase(txn);
  if (active_.empty() || *active_.begin() >= generations_[0]) {
    horizon_ = generations_[2];
    generations_ = {next_txn_, generations_[0], generations_[1]};
  }
  if (txn % kTransactionsPerSweep == 0) ForgetIdleTables();
}

void Recording::ForgetIdleTables() {
  absl::erase_if(tables_, [&](const auto& table) {
    return table.second.use_count() == 1 && table.second->IsAllBefore(horizon_);
  });
}

std::shared_ptr<RecentWork> Recording::WorkOn(TreeId table) {
  const std::lock_guard guard(latch_);
  std::shared_ptr<RecentWork>& work = tables_[table];
  if (work == nullptr) work = std::make_shared<RecentWork>(table);
  return work;
}

}  // namespace rigor::history
