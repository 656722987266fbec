#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "common/fiber/fiber.h"
#include "common/waiter.h"
#include "engine/history/history.h"
#include "engine/lock/lock_table.h"

namespace rigor::history {

lock::Mode ModeOf(Action lock);

// One transaction's side of the server's lock table. A request that must wait is parked on a fiber, so that
// one thread can play every transaction, in an order that it chooses.
class LockClient final : private Waiter {
 public:
  enum class Answer : uint8_t { kGranted, kWaiting, kAborted };

  // Make them oldest first. `on_wake` says that Resume is due, or that it has been wounded.
  LockClient(lock::LockTable& table, int32_t age, lock::DeadlockPolicy policy, std::function<void()> on_wake);
  ~LockClient() override = default;

  // `item` must outlive the request.
  Answer Request(std::string_view item, Action mode);
  Answer Resume();
  // Never waits.
  bool Try(std::string_view item, Action mode);
  void Release(std::string_view item, Action mode);
  // Withdraws a request that waits, and frees every lock.
  void End();

  bool waiting() const { return fiber_ != nullptr; }
  bool doomed() const { return locker_.doomed(); }
  void CountChange() { locker_.CountChangedRow(); }

 private:
  void Park(Deadline /*deadline*/) override { fiber_->Suspend(); }
  void Wake() override { on_wake_(); }
  void Yield() override {}

  lock::LockTable& table_;
  const std::function<void()> on_wake_;
  const lock::WaitOptions options_;
  lock::Locker locker_;
  std::unique_ptr<Fiber> fiber_;
  bool refused_ = false;
};

}  // namespace rigor::history
