#include "engine/history/schedule/lock_client.h"

#include "common/error.h"

namespace rigor::history {

lock::Mode ModeOf(Action lock) {
  if (lock == Action::kLockShared) return lock::Mode::kRead;
  return lock == Action::kLockIncrement ? lock::Mode::kIncrement : lock::Mode::kWrite;
}

LockClient::LockClient(lock::LockTable& table, int32_t age, lock::DeadlockPolicy policy,
                       std::function<void()> on_wake)
    : table_(table),
      on_wake_(std::move(on_wake)),
      options_{policy},
      locker_(table, this, age, options_, nullptr) {
  locker_.Begin();
}

LockClient::Answer LockClient::Request(std::string_view item, Action mode) {
  if (Try(item, mode)) return doomed() ? Answer::kAborted : Answer::kGranted;
  fiber_ = std::make_unique<Fiber>();
  fiber_->Assign([this, item, mode] {
    try {
      table_.Acquire(locker_, {.target = {.key = item}, .mode = ModeOf(mode)});
    } catch (const SqlError&) {
      refused_ = true;
    }
  });
  return Resume();
}

LockClient::Answer LockClient::Resume() {
  fiber_->Resume();
  if (fiber_->busy()) return Answer::kWaiting;
  fiber_.reset();
  return refused_ || doomed() ? Answer::kAborted : Answer::kGranted;
}

bool LockClient::Try(std::string_view item, Action mode) {
  return table_.Acquire(locker_, {.target = {.key = item}, .mode = ModeOf(mode), .wait = false}) !=
         lock::Outcome::kRefused;
}

void LockClient::Release(std::string_view item, Action mode) {
  table_.Release(locker_, {.key = item}, ModeOf(mode));
}

void LockClient::End() {
  if (waiting()) {
    Raise(Interrupt::kTerminate);
    Resume();
  }
  table_.EndTransaction(locker_);
}

}  // namespace rigor::history
