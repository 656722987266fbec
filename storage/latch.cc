#include "storage/latch.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <span>
#include <thread>

namespace rigor::storage {
namespace {

constexpr uint32_t kSpinRounds = 100;
constexpr uint32_t kYieldRounds = 30;
constexpr std::chrono::microseconds kSleepInterval{50};

struct alignas(64) NoteLine {
  std::array<std::atomic<const Latch*>, 8> notes;
};

// Shared by all latches, because it belongs to the threads. Past this many, threads share lines.
std::array<NoteLine, 128> note_lines;
std::atomic<uint64_t> note_lines_taken = 0;

NoteLine& OwnNoteLine() {
  thread_local NoteLine* line = nullptr;
  if (line == nullptr) line = &note_lines[note_lines_taken++ % note_lines.size()];
  return *line;
}

Latch::ReaderSlot TakeNote(const Latch* latch) {
  for (std::atomic<const Latch*>& reader_slot : OwnNoteLine().notes) {
    const Latch* empty = nullptr;
    if (reader_slot.load(std::memory_order_relaxed) == nullptr &&
        reader_slot.compare_exchange_strong(empty, latch)) {
      return &reader_slot;
    }
  }
  return nullptr;
}

bool IsNoted(const Latch* latch) {
  const size_t count = std::min<uint64_t>(note_lines_taken, note_lines.size());
  for (const NoteLine& line : std::span(note_lines).first(count)) {
    for (const std::atomic<const Latch*>& reader_slot : line.notes) {
      if (reader_slot == latch) return true;
    }
  }
  return false;
}

}  // namespace

void Backoff::Pause() {
  if (rounds_ >= kSpinRounds + kYieldRounds) return std::this_thread::sleep_for(kSleepInterval);
  if (++rounds_ > kSpinRounds) return std::this_thread::yield();
#ifdef __x86_64__
  __builtin_ia32_pause();
#endif
}

bool Latch::TryLockShared() {
  uint32_t state = state_.load(std::memory_order_relaxed);
  while ((state & kClaimed) == 0) {
    if (state_.compare_exchange_weak(state, state + 1)) return true;
  }
  return false;
}

// The reader notes the latch and then looks for a claim; a writer claims and then looks for notes. All four
// steps are sequentially consistent, so at least one of the two sees the other.
bool Latch::TryLockBiased(ReaderSlot& reader_slot) {
  reader_slot = nullptr;
  if ((state_.load(std::memory_order_relaxed) & kClaimed) != 0) return false;
  reader_slot = TakeNote(this);
  if (reader_slot == nullptr) return TryLockShared();
  uint32_t state = state_;
  if ((state & kBiasedRead) == 0) state = state_.fetch_or(kBiasedRead);
  if ((state & kClaimed) == 0) return true;
  UnlockShared(reader_slot);
  reader_slot = nullptr;
  return false;
}

void Latch::UnlockShared(ReaderSlot reader_slot) {
  if (reader_slot != nullptr) {
    reader_slot->store(nullptr, std::memory_order_release);
  } else {
    state_.fetch_sub(1, std::memory_order_release);
  }
}

bool Latch::TryClaim() {
  return (state_.load(std::memory_order_relaxed) & kClaimed) == 0 &&
         (state_.fetch_or(kClaimed) & kClaimed) == 0;
}

bool Latch::HasReaders() const {
  const uint32_t state = state_;
  return (state & kReaderCount) != 0 || ((state & kBiasedRead) != 0 && IsNoted(this));
}

void Latch::AwaitReaders() {
  for (Backoff backoff; HasReaders();) backoff.Pause();
  if ((state_.load(std::memory_order_relaxed) & kBiasedRead) != 0) state_ &= ~kBiasedRead;
}

void Latch::Lock() {
  for (Backoff backoff; !TryClaim();) backoff.Pause();
  AwaitReaders();
}

BiasedReadGuard::BiasedReadGuard(Latch& latch) : latch_(latch) {
  for (Backoff backoff; !latch_.TryLockBiased(reader_slot_);) backoff.Pause();
}

}  // namespace rigor::storage
