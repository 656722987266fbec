#include "common/waiter.h"

#include <algorithm>

#include "common/error.h"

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
  constexpr auto kTimeSlice = std::chrono::milliseconds(1);
  if (std::chrono::steady_clock::now() >= next_yield_) {
    Yield();
    next_yield_ = std::chrono::steady_clock::now() + kTimeSlice;
  }
  return kTicksPerClockRead;
}

}  // namespace rigor
