#include "common/waiter.h"

#include <algorithm>
#include <utility>

#include "common/error.h"
#include "common/memory.h"

namespace rigor {

void Waiter::ParkInterruptibly(Deadline deadline) {
  CheckInterrupt();
  Park(std::min(deadline, statement_deadline_));
}

void Waiter::CheckInterrupt() {
  switch (raised()) {
    case Interrupt::kNone: break;
    case Interrupt::kCancel:
      Clear(Interrupt::kCancel);
      throw SqlError(sqlstate::kQueryCanceled, "canceling statement due to user request");
    case Interrupt::kWounded:
      throw SqlError(sqlstate::kSerializationFailure, "transaction was aborted to let an older one proceed")
          .Hint("Retry the transaction on the same connection, where it keeps its age.");
    case Interrupt::kTerminate:
      throw SqlError(sqlstate::kAdminShutdown, "terminating connection due to administrator command").Fatal();
    case Interrupt::kClientGone:
      throw SqlError(sqlstate::kConnectionFailure, "connection to client lost").Fatal();
  }
  memory::ThrowIfShort();
  if (statement_deadline_ != kNoDeadline && std::chrono::steady_clock::now() >= statement_deadline_) {
    statement_deadline_ = kNoDeadline;
    throw SqlError(sqlstate::kQueryCanceled, "canceling statement due to statement timeout");
  }
}

void Waiter::Raise(Interrupt cause) {
  Interrupt current = raised();
  while (current < cause && !raised_.compare_exchange_weak(current, cause)) {
  }
  Wake();
}

void Waiter::Clear(Interrupt cause) { raised_.compare_exchange_strong(cause, Interrupt::kNone); }

uint32_t Waiter::Pace() {
  constexpr uint32_t kTicksPerClockRead = 128;
  constexpr auto kTimeSlice = std::chrono::microseconds(250);
  const Deadline now = Now();
  if (next_yield_ == Deadline()) next_yield_ = now + kTimeSlice;
  if (now >= next_yield_) {
    Yield();
    next_yield_ = Now() + kTimeSlice;
  }
  return kTicksPerClockRead;
}

void Pacer::Measure() {
  constexpr uint32_t kLongestInterval = 32;
  constexpr auto kQuick = std::chrono::microseconds(100);
  const Deadline now = waiter_.Now();
  const bool quick = now - std::exchange(measured_at_, now) < kQuick;
  steps_left_ = interval_ = quick ? std::min(2 * interval_, kLongestInterval) : 1;
  waiter_.Tick(quick ? interval_ : UINT32_MAX);
}

}  // namespace rigor
