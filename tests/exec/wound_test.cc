#include "tests/exec/engine_fixture.h"

namespace rigor {
namespace {

// Lets a wound arrive at a chosen tick.
class WoundingWaiter final : public Waiter {
 public:
  void Park(Deadline /*deadline*/) override {}
  void Wake() override {}
  void Yield() override {}

  int ticks_until_wound = 0;

 private:
  uint32_t Pace() override {
    if (ticks_until_wound == 1) Raise(Interrupt::kWounded);
    if (ticks_until_wound > 0) --ticks_until_wound;
    return 1;
  }
};

using Wound = EngineFixture;

TEST_F(Wound, DoesNotFailARollbackWheneverItArrives) {
  WoundingWaiter waiter;
  LocalSession session(engine, waiter);
  session.Run("create table t (a int)");
  int tick = 0;
  while (waiter.ticks_until_wound == 0) {
    session.Run("begin; insert into t values (1)");
    waiter.ticks_until_wound = ++tick;
    EXPECT_EQ(session.Try("rollback"), "") << "at tick " << tick;
    EXPECT_EQ(other.Run("select count(*) from t"), "0");
  }
  EXPECT_GT(tick, 1);
}

}  // namespace
}  // namespace rigor
