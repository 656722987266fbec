#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>

namespace rigor {

using Deadline = std::chrono::steady_clock::time_point;
inline constexpr Deadline kNoDeadline = Deadline::max();

// Why a task should stop what it is doing, weakest first. A stronger cause replaces a weaker one.
enum class Interrupt : uint8_t {
  kNone,
  kCancel,      // 57014. Ends the statement.
  kWounded,     // 40001. An older transaction needs this one's locks.
  kTerminate,   // 57P01. This and the next end the connection, and are never cleared.
  kClientGone,  // 08006.
};

// How one sequential task (a session, or background work) waits. The server implements it with fibers,
// tests with threads or a seeded scheduler.
//
// Only Wake and Raise may be called from other tasks. Never park, yield or tick while holding a latch,
// inside a catch block, or in a destructor that unwinding runs.
class Waiter {
 public:
  Waiter() = default;
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;
  virtual ~Waiter() = default;

  // Returns after a Wake, one made since the last Park included, or at the deadline. It may also return
  // for no reason, so test the condition in a loop. Never throws.
  virtual void Park(Deadline deadline) = 0;

  // May be called with a latch held. The caller must know that the waiter is alive: as a rule it holds
  // the latch that the woken task needs to leave its queue. A late Wake must be harmless.
  virtual void Wake() = 0;

  // Lets the other tasks of this thread run. Never throws.
  virtual void Yield() = 0;

  // Parks until a Wake, `deadline` or the statement's deadline. Throws as CheckInterrupt, before parking.
  void ParkInterruptibly(Deadline deadline = kNoDeadline);

  // Call for each row or step of a long loop. About every millisecond it yields and calls CheckInterrupt.
  void Tick() {
    if (--ticks_left_ != 0) return;
    ticks_left_ = Pace();
    CheckInterrupt();
  }

  // Throws the SqlError for a raised interrupt, or 57014 once the statement's deadline has passed.
  void CheckInterrupt();

  void Raise(Interrupt cause);
  // Forgets `cause` if it is what is raised.
  void Clear(Interrupt cause);
  Interrupt raised() const { return raised_.load(); }

  void set_statement_deadline(Deadline deadline) { statement_deadline_ = deadline; }

 protected:
  // Yields if the time slice is used up, and returns the number of ticks until the next call. A seeded
  // scheduler replaces it, so that no clock decides.
  virtual uint32_t Pace();

 private:
  std::atomic<Interrupt> raised_ = Interrupt::kNone;
  uint32_t ticks_left_ = 1;
  Deadline statement_deadline_ = kNoDeadline;
  Deadline next_yield_;
};

}  // namespace rigor
