#include <gtest/gtest.h>

#include "common/error.h"
#include "common/thread_waiter.h"

namespace rigor {
namespace {

std::string InterruptState(Waiter& waiter) {
  try {
    waiter.CheckInterrupt();
  } catch (const SqlError& error) {
    return std::string(error.state().code());
  }
  return "none";
}

TEST(Waiter, ACancelEndsOneStatement) {
  ThreadWaiter waiter;
  waiter.Raise(Interrupt::kCancel);
  EXPECT_EQ(InterruptState(waiter), "57014");
  EXPECT_EQ(InterruptState(waiter), "none");
}

TEST(Waiter, TerminationOutranksACancelAndStays) {
  ThreadWaiter waiter;
  waiter.Raise(Interrupt::kTerminate);
  waiter.Raise(Interrupt::kCancel);
  EXPECT_EQ(InterruptState(waiter), "57P01");
  EXPECT_EQ(InterruptState(waiter), "57P01");
}

}  // namespace
}  // namespace rigor
