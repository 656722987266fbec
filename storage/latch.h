#pragma once

#include <atomic>
#include <cstdint>

namespace rigor::storage {

// Paces a thread that polls for another: it spins, then yields, then sleeps.
class Backoff {
 public:
  void Pause();

 private:
  uint32_t rounds_ = 0;
};

// A reader-writer latch that favours writers. It is not reentrant, even for readers.
//
// A latch that is seldom written can be read *biased*, as in BRAVO: the reader puts the latch's address in a
// slot of its own thread's cache line instead of counting itself in the latch, and a writer searches the
// slots.
class Latch {
 public:
  // Where a biased reader has put the address. Null for a counted reader.
  using ReaderSlot = std::atomic<const Latch*>*;

  // These fail only if a writer has claimed the latch.
  bool TryLockShared();
  bool TryLockBiased(ReaderSlot& reader_slot);
  void UnlockShared(ReaderSlot reader_slot);

  // Locking for writing takes two steps. A claim keeps out other writers and new readers; the claimant
  // may write once no reader is left. Unlock ends a claim at either stage.
  bool TryClaim();
  bool HasReaders() const;
  void AwaitReaders();
  void Unlock() { state_.fetch_and(~kClaimed, std::memory_order_release); }

  // Both steps, waiting as long as it takes.
  void Lock();

 private:
  static constexpr uint32_t kClaimed = 1U << 31;
  static constexpr uint32_t kBiasedRead = 1U << 30;  // There may be biased readers.
  static constexpr uint32_t kReaderCount = kBiasedRead - 1;

  std::atomic<uint32_t> state_ = 0;
};

// Holds a latch for biased reading.
class BiasedReadGuard {
 public:
  explicit BiasedReadGuard(Latch& latch);
  BiasedReadGuard(const BiasedReadGuard&) = delete;
  BiasedReadGuard& operator=(const BiasedReadGuard&) = delete;
  ~BiasedReadGuard() { latch_.UnlockShared(reader_slot_); }

 private:
  Latch& latch_;
  Latch::ReaderSlot reader_slot_ = nullptr;
};

class ExclusiveGuard {
 public:
  explicit ExclusiveGuard(Latch& latch) : latch_(latch) { latch_.Lock(); }
  ExclusiveGuard(const ExclusiveGuard&) = delete;
  ExclusiveGuard& operator=(const ExclusiveGuard&) = delete;
  ~ExclusiveGuard() { latch_.Unlock(); }

 private:
  Latch& latch_;
};

}  // namespace rigor::storage
