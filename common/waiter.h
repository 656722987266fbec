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

  // The clock that times waits for locks. Any task may ask. A seeded scheduler replaces it.
  virtual Deadline Now() const { return std::chrono::steady_clock::now(); }

  // Marks a place where another thread could get in between two steps. It does nothing, except under a seeded
  // scheduler, which runs all tasks on one thread and may switch here.
  void MayBePreempted() {
    if (preemptible_) Yield();
  }

  // Parks until a Wake, `deadline` or the statement's deadline. Throws as CheckInterrupt, before parking.
  void ParkInterruptibly(Deadline deadline = kNoDeadline);

  // Call for each row or step of a long loop. Every 250 microseconds it yields and calls CheckInterrupt.
  void Tick() {
    if (--ticks_left_ != 0) return;
    ticks_left_ = Pace();
    CheckInterrupt();
  }

  // Counts as `steps` Ticks.
  void Tick(uint32_t steps) {
    ticks_left_ = steps < ticks_left_ ? ticks_left_ - steps + 1 : 1;
    Tick();
  }
  // Call when the task starts to run after being idle, so that its first Tick need not yield.
  void StartTimeSlice() { next_yield_ = {}; }

  // Throws the SqlError for a raised interrupt, or 57014 once the statement's deadline has passed.
  void CheckInterrupt();

  void Raise(Interrupt cause);
  // Forgets `cause` if it is what is raised.
  void Clear(Interrupt cause);
  Interrupt raised() const { return raised_.load(); }

  void set_statement_deadline(Deadline deadline) { statement_deadline_ = deadline; }

  // Since when the task has been waiting for its client or sleeping, or kNoDeadline. Any task may ask.
  Deadline idle_since() const { return idle_since_.load(std::memory_order_relaxed); }
  void BecomeIdle() { idle_since_.store(Now(), std::memory_order_relaxed); }
  void BecomeBusy() { idle_since_.store(kNoDeadline, std::memory_order_relaxed); }

 protected:
  explicit Waiter(bool preemptible) : preemptible_(preemptible) {}

  // Yields if the time slice is used up, and returns the number of ticks until the next call. A seeded
  // scheduler replaces it, so that no clock decides.
  virtual uint32_t Pace();

 private:
  std::atomic<Interrupt> raised_ = Interrupt::kNone;
  uint32_t ticks_left_ = 1;
  Deadline statement_deadline_ = kNoDeadline;
  Deadline next_yield_;  // Zero until the time slice's first Pace.
  std::atomic<Deadline> idle_since_ = kNoDeadline;
  const bool preemptible_ = false;
};

// Ticks for a loop whose steps may take a nanosecond or a second, as a user's expression may. It looks at the
// clock after every step at first, and less often only once the steps have proved quick.
class Pacer {
 public:
  explicit Pacer(Waiter& waiter) : waiter_(waiter) {}

  void Tick() {
    if (--steps_left_ == 0) Measure();
  }

 private:
  void Measure();

  Waiter& waiter_;
  uint32_t steps_left_ = 2;  // A loop of one step never reads the clock.
  uint32_t interval_ = 1;
  Deadline measured_at_;
};

}  // namespace rigor
