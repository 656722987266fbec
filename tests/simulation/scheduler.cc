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

class Fiber final : public Waiter {
 public:
  Fiber(const Task& task, Dice& dice)
      : dice_(dice),
        inside_(std::allocator_arg, context::fixedsize_stack(kStackBytes),
                [this, &task](context::fiber&& outside) {
                  outside_ = std::move(outside);
                  task(*this);
                  return std::move(outside_);
                }) {}

  bool finished() const { return !inside_; }
  bool runnable() const { return !finished() && (!parked_ || woken_); }
  void Resume() { inside_ = std::move(inside_).resume(); }

  void Park(Deadline /*deadline*/) override {
    parked_ = true;
    Yield();
    parked_ = woken_ = false;
  }
  void Wake() override { woken_ = true; }
  void Yield() override { outside_ = std::move(outside_).resume(); }

 private:
  uint32_t Pace() override {
    Yield();
    return 1 + dice_.Below(4);
  }

  Dice& dice_;
  context::fiber inside_;
  context::fiber outside_;
  bool parked_ = false;
  bool woken_ = false;
};

}  // namespace

void RunOnFibers(const std::vector<Task>& tasks, Dice& dice,
                 const std::function<void(bool all_parked)>& between) {
  std::deque<Fiber> fibers;
  for (const Task& task : tasks) fibers.emplace_back(task, dice);
  bool all_parked = false;
  while (!std::ranges::all_of(fibers, &Fiber::finished)) {
    between(all_parked);
    std::vector<Fiber*> runnable;
    for (Fiber& fiber : fibers) {
      if (fiber.runnable()) runnable.push_back(&fiber);
    }
    if (runnable.empty() && all_parked) Panic("the tasks wait for each other, and nothing has noticed");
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
