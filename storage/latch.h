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
// Readers of a latch that is seldom written can take it *quietly*: they note it in a cache line of their
// own thread instead of counting themselves in the latch, and a writer searches those lines.
class Latch {
 public:
  // Where a quiet reader has noted its latch. Null for a counted reader.
  using Note = std::atomic<const Latch*>*;

  // These fail only if a writer has claimed the latch.
  bool TryLockShared();
  bool TryLockQuietly(Note& note);
  void UnlockShared(Note note);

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
  static constexpr uint32_t kReadQuietly = 1U << 30;  // There may be quiet readers.
  static constexpr uint32_t kReaderCount = kReadQuietly - 1;

  std::atomic<uint32_t> state_ = 0;
};

// Holds a latch quietly for reading.
class QuietGuard {
 public:
  explicit QuietGuard(Latch& latch);
  QuietGuard(const QuietGuard&) = delete;
  QuietGuard& operator=(const QuietGuard&) = delete;
  ~QuietGuard() { latch_.UnlockShared(note_); }

 private:
  Latch& latch_;
  Latch::Note note_ = nullptr;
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
