#include "tests/simulation/scheduler.h"

#include <boost/context/fiber.hpp>
#include <boost/context/fixedsize_stack.hpp>
#include <deque>
#include <latch>
#include <thread>

#include "common/check.h"
#include "common/thread_waiter.h"

namespace rigor::simulation {
namespace {

namespace context = boost::context;

constexpr size_t kStackBytes = 120 << 10;
constexpr std::chrono::minutes kStuckAfter{10};

class Fiber final : public Waiter {
 public:
  Fiber(const Task& task, Dice& dice, const Deadline& now)
      : Waiter(/*preemptible=*/true),
        dice_(dice),
        now_(now),
        inside_(std::allocator_arg, context::fixedsize_stack(kStackBytes),
                [this, &task](context::fiber&& outside) {
                  outside_ = std::move(outside);
                  task(*this);
                  return std::move(outside_);
                }) {}

  bool finished() const { return !inside_; }
  bool runnable() const { return !finished() && (woken_ || parked_until_ <= now_); }
  Deadline parked_until() const { return finished() ? kNoDeadline : parked_until_; }
  void Resume() { inside_ = std::move(inside_).resume(); }

  Deadline Now() const override { return now_; }
  void Park(Deadline deadline) override {
    parked_until_ = deadline;
    Yield();
    parked_until_ = {};
    woken_ = false;
  }
  void Wake() override { woken_ = true; }
  void Yield() override { outside_ = std::move(outside_).resume(); }

 private:
  uint32_t Pace() override {
    Yield();
    return 1 + dice_.Below(4);
  }

  Dice& dice_;
  const Deadline& now_;
  context::fiber inside_;
  context::fiber outside_;
  Deadline parked_until_;
  bool woken_ = false;
};

}  // namespace

void RunOnFibers(const std::vector<Task>& tasks, Dice& dice, Deadline& now,
                 const std::function<void(bool all_parked)>& between) {
  std::deque<Fiber> fibers;
  for (const Task& task : tasks) fibers.emplace_back(task, dice, now);
  const Deadline start = now;
  bool all_parked = false;
  while (!std::ranges::all_of(fibers, &Fiber::finished)) {
    between(all_parked);
    std::vector<Fiber*> runnable;
    for (Fiber& fiber : fibers) {
      if (fiber.runnable()) runnable.push_back(&fiber);
    }
    now += std::chrono::microseconds(dice.Below(200));
    if (runnable.empty() && all_parked) {
      now = std::max(now, std::ranges::min_element(fibers, {}, &Fiber::parked_until)->parked_until());
    }
    if (now > start + kStuckAfter) Panic("the tasks wait for each other, and nothing has noticed");
    all_parked = runnable.empty();
    if (!all_parked) runnable[dice.Below(runnable.size())]->Resume();
  }
}

void RunOnThreads(const std::vector<Task>& tasks) {
  std::latch start(static_cast<ptrdiff_t>(tasks.size()));
  std::vector<std::jthread> threads;
  threads.reserve(tasks.size());
  for (const Task& task : tasks) {
    threads.emplace_back([&] {
      ThreadWaiter waiter;
      start.arrive_and_wait();
      task(waiter);
    });
  }
}

}  // namespace rigor::simulation
