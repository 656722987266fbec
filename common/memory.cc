#include "common/memory.h"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <mutex>
#include <new>
#include <utility>

#include "common/error.h"

namespace rigor::memory {
namespace {

constexpr size_t kPieceBytes = 1 << 20;
constexpr size_t kPieceCount = kReserveBytes / kPieceBytes;
// Larger allocations may use only half of the reserve, so that a statement which goes on making values until
// its next safe point leaves enough for the small ones of everybody else.
constexpr size_t kMaxSmallBytes = 64 << 10;
constexpr auto kRefillInterval = std::chrono::milliseconds(10);

// Address space that is mapped and never touched. Unmapping a piece lets malloc have it.
class Reserve {
 public:
  bool is_low() const { return low_.load(std::memory_order_relaxed); }

  void Fill() {
    const std::lock_guard guard(latch_);
    const auto now = std::chrono::steady_clock::now();
    if (now < next_fill_) return;
    for (; count_ < kPieceCount; ++count_) {
      pieces_[count_] =
          mmap(nullptr, kPieceBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      if (pieces_[count_] == MAP_FAILED) break;
    }
    low_ = count_ < kPieceCount;
    if (low_) next_fill_ = now + kRefillInterval;
  }

  // Returns false if no more than `kept_pieces` are left.
  bool ReleasePiece(size_t kept_pieces) {
    const std::lock_guard guard(latch_);
    if (count_ <= kept_pieces) return false;
    munmap(pieces_[--count_], kPieceBytes);
    low_ = true;
    // Or another thread would take the piece back before this one has used it.
    next_fill_ = std::chrono::steady_clock::now() + kRefillInterval;
    return true;
  }

 private:
  std::mutex latch_;
  std::array<void*, kPieceCount> pieces_{};
  size_t count_ = 0;
  std::atomic<bool> low_ = false;
  std::chrono::steady_clock::time_point next_fill_;
};

// Operator new has no argument to take these from.
constinit Reserve reserve;
constinit thread_local bool drew_on_reserve = false;
constinit thread_local int must_not_fail_depth = 0;
constinit std::atomic<uint64_t> refusal_countdown = 0;
constinit std::atomic<size_t> refusal_min_bytes = 0;

bool IsRefusedForTest(size_t bytes) {
  uint64_t left = refusal_countdown.load(std::memory_order_relaxed);
  if (left == 0 || bytes < refusal_min_bytes) [[likely]]
    return false;
  return refusal_countdown.compare_exchange_strong(left, left - 1) && left == 1;
}

void* AskSystem(size_t bytes, size_t alignment) {
  if (alignment <= alignof(std::max_align_t)) return std::malloc(std::max<size_t>(bytes, 1));
  void* block = nullptr;
  return posix_memalign(&block, alignment, bytes) == 0 ? block : nullptr;
}

[[gnu::noinline]] void* DrawOnReserve(size_t bytes, size_t alignment) {
  const bool may_fail = must_not_fail_depth == 0;
  if (may_fail && bytes > kMaxServedBytes) return nullptr;
  while (reserve.ReleasePiece(may_fail && bytes > kMaxSmallBytes ? kPieceCount / 2 : 0)) {
    if (void* block = AskSystem(bytes, alignment)) {
      drew_on_reserve = true;
      return block;
    }
  }
  return nullptr;
}

void* Allocate(size_t bytes, size_t alignment = 0) {
  void* block = IsRefusedForTest(bytes) ? nullptr : AskSystem(bytes, alignment);
  if (block == nullptr) block = DrawOnReserve(bytes, alignment);
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

}  // namespace

void KeepReserve() { reserve.Fill(); }

void ThrowIfShort() {
  if (drew_on_reserve) [[unlikely]] {
    SqlError error(sqlstate::kOutOfMemory, "out of memory");
    drew_on_reserve = false;
    throw SqlError(std::move(error));
  }
  if (reserve.is_low()) [[unlikely]]
    reserve.Fill();
}

void RequireAvailable(size_t bytes) {
  if (bytes <= kMaxServedBytes) return;
  void* const probe = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (probe == MAP_FAILED) throw std::bad_alloc();
  munmap(probe, bytes);
}

MustNotFail::MustNotFail() { ++must_not_fail_depth; }
MustNotFail::~MustNotFail() { --must_not_fail_depth; }

bool RefuseAllocation(uint64_t count, size_t min_bytes) {
  refusal_min_bytes = min_bytes;
  return refusal_countdown.exchange(count) == 0;
}

}  // namespace rigor::memory

// A sanitizer brings its own of each form, so all must be replaced together. If delete were inlined, the
// compiler would see free() on what new returned, and warn.
// NOLINTBEGIN(readability-named-parameter,readability-inconsistent-declaration-parameter-name)
void* operator new(size_t bytes) { return rigor::memory::Allocate(bytes); }
void* operator new[](size_t bytes) { return rigor::memory::Allocate(bytes); }
void* operator new(size_t bytes, std::align_val_t alignment) {
  return rigor::memory::Allocate(bytes, static_cast<size_t>(alignment));
}
void* operator new[](size_t bytes, std::align_val_t alignment) {
  return rigor::memory::Allocate(bytes, static_cast<size_t>(alignment));
}
// Who asks in this way can do without, and so gets nothing from the reserve.
void* operator new(size_t bytes, const std::nothrow_t&) noexcept {
  return rigor::memory::AskSystem(bytes, 0);
}
void* operator new[](size_t bytes, const std::nothrow_t&) noexcept {
  return rigor::memory::AskSystem(bytes, 0);
}
void* operator new(size_t bytes, std::align_val_t alignment, const std::nothrow_t&) noexcept {
  return rigor::memory::AskSystem(bytes, static_cast<size_t>(alignment));
}
[[gnu::noinline]] void operator delete(void* block) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete[](void* block) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete(void* block, size_t) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete[](void* block, size_t) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete(void* block, std::align_val_t) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete[](void* block, std::align_val_t) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete(void* block, size_t, std::align_val_t) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete[](void* block, size_t, std::align_val_t) noexcept { std::free(block); }
// NOLINTEND(readability-named-parameter,readability-inconsistent-declaration-parameter-name)
