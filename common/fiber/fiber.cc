#include "common/fiber/fiber.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <boost/context/preallocated.hpp>
#include <boost/context/stack_context.hpp>
#include <new>

#if defined(RIGOR_ASAN)
#include <sanitizer/asan_interface.h>
#include <sanitizer/common_interface_defs.h>
#elif defined(RIGOR_TSAN)
#include <sanitizer/tsan_interface.h>
#endif

namespace rigor {

// Room for the deepest statement that the parser allows. ASan's frames are many times as large.
#if defined(RIGOR_ASAN)
constexpr size_t kFiberStackBytes = size_t{128} << 20;
#else
constexpr size_t kFiberStackBytes = size_t{8} << 20;
#endif

namespace {

// Maps a stack with a guard page below it. Boost's own allocator only asserts that the guard could be made,
// and that is the call which fails when the process has used up vm.max_map_count.
struct GuardedStackAllocator {
  static boost::context::stack_context allocate() {
    const size_t guard_bytes = sysconf(_SC_PAGESIZE);
    boost::context::stack_context stack;
    stack.size = guard_bytes + kFiberStackBytes;
    void* bottom =
        mmap(nullptr, stack.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (bottom == MAP_FAILED) throw std::bad_alloc();
    stack.sp = static_cast<char*>(bottom) + stack.size;
    if (mprotect(bottom, guard_bytes, PROT_NONE) != 0) {
      deallocate(stack);
      throw std::bad_alloc();
    }
    return stack;
  }

  static void deallocate(const boost::context::stack_context& stack) noexcept {
    munmap(static_cast<char*>(stack.sp) - stack.size, stack.size);
  }
};

}  // namespace

// Tells a sanitizer which stack is running. The caller brackets each switch with Enter and Return, the
// fiber with Entered and Leave.
#if defined(RIGOR_ASAN)
class Fiber::Sanitizer {
 public:
  explicit Sanitizer(const boost::context::stack_context& stack)
      : bottom_(static_cast<char*>(stack.sp) - stack.size), size_(stack.size) {}
  // Only the outermost frames never return, and so leave their poison behind.
  ~Sanitizer() {
    constexpr size_t kOutermostBytes = size_t{64} << 10;
    __asan_unpoison_memory_region(static_cast<const char*>(bottom_) + size_ - kOutermostBytes,
                                  kOutermostBytes);
  }

  void Create() {}
  void Created() {}
  void Enter() { __sanitizer_start_switch_fiber(&caller_frames_, bottom_, size_); }
  void Entered() { __sanitizer_finish_switch_fiber(frames_, &caller_bottom_, &caller_size_); }
  void Leave() { __sanitizer_start_switch_fiber(&frames_, caller_bottom_, caller_size_); }
  void Return() { __sanitizer_finish_switch_fiber(caller_frames_, nullptr, nullptr); }

 private:
  const void* bottom_;
  size_t size_;
  void* frames_ = nullptr;
  const void* caller_bottom_ = nullptr;
  size_t caller_size_ = 0;
  void* caller_frames_ = nullptr;
};
#elif defined(RIGOR_TSAN)
class Fiber::Sanitizer {
 public:
  explicit Sanitizer(const boost::context::stack_context& /*stack*/) {}
  ~Sanitizer() { __tsan_destroy_fiber(fiber_); }

  // Inlined, since a function that returns on another fiber than it began on unbalances both call stacks.
  [[gnu::always_inline]] void Create() { Enter(); }
  [[gnu::always_inline]] void Created() { Return(); }
  [[gnu::always_inline]] void Enter() { __tsan_switch_to_fiber(fiber_, 0); }
  void Entered() {}
  void Leave() {}
  [[gnu::always_inline]] void Return() { __tsan_switch_to_fiber(caller_, 0); }

 private:
  void* fiber_ = __tsan_create_fiber(0);
  void* caller_ = __tsan_get_current_fiber();
};
#else
class Fiber::Sanitizer {
 public:
  explicit Sanitizer(const boost::context::stack_context& /*stack*/) {}

  void Create() {}
  void Created() {}
  void Enter() {}
  void Entered() {}
  void Leave() {}
  void Return() {}
};
#endif

Fiber::Fiber() {
  const boost::context::stack_context stack = GuardedStackAllocator::allocate();
  sanitizer_ = std::make_unique<Sanitizer>(stack);
  sanitizer_->Create();
  self_ = boost::context::fiber(
      std::allocator_arg, boost::context::preallocated(stack.sp, stack.size, stack), GuardedStackAllocator(),
      [this](boost::context::fiber&& caller) { return RunJobs(std::move(caller)); });
  sanitizer_->Created();
}

// With no job, RunJobs returns, which frees the stack.
Fiber::~Fiber() { Resume(); }

void Fiber::Resume() {
  sanitizer_->Enter();
  self_ = std::move(self_).resume();
  sanitizer_->Return();
}

void Fiber::Suspend() {
  sanitizer_->Leave();
  caller_ = std::move(caller_).resume();
  sanitizer_->Entered();
}

boost::context::fiber Fiber::RunJobs(boost::context::fiber&& caller) {
  sanitizer_->Entered();
  caller_ = std::move(caller);
  while (job_) {
    job_();
    job_ = nullptr;
    Suspend();
  }
  sanitizer_->Leave();
  return std::move(caller_);
}

std::unique_ptr<Fiber> FiberPool::Take() {
  if (idle_.empty()) return std::make_unique<Fiber>();
  std::unique_ptr<Fiber> fiber = std::move(idle_.back());
  idle_.pop_back();
  unneeded_ = std::min(unneeded_, idle_.size());
  return fiber;
}

void FiberPool::Give(std::unique_ptr<Fiber> fiber) {
  if (idle_.size() < kMaxIdleFibers) idle_.push_back(std::move(fiber));
}

void FiberPool::Shrink() {
  idle_.erase(idle_.begin(), idle_.begin() + static_cast<ptrdiff_t>(unneeded_));
  unneeded_ = idle_.size();
}

}  // namespace rigor
