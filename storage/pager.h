#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <mutex>
#include <span>
#include <utility>

#include "common/error.h"
#include "common/ids.h"
#include "common/striped_counter.h"
#include "storage/btree.h"
#include "storage/data_file.h"
#include "storage/frame_pool.h"
#include "storage/io_threads.h"
#include "storage/latch.h"
#include "storage/manifest.h"
#include "storage/page_table.h"
#include "storage/slot_allocator.h"

namespace rigor::storage {

enum class Access : uint8_t {
  kRead,
  kBiasedRead,  // For pages that all threads read and few write.
  kWrite,
};

// A latched page, and the only way to its bytes.
class PageGuard {
 public:
  PageGuard() = default;
  PageGuard(PageGuard&& other) noexcept
      : frame_(std::exchange(other.frame_, nullptr)),
        reader_slot_(other.reader_slot_),
        access_(other.access_) {}
  PageGuard& operator=(PageGuard&& other) noexcept {
    Release();
    frame_ = std::exchange(other.frame_, nullptr);
    reader_slot_ = other.reader_slot_;
    access_ = other.access_;
    return *this;
  }
  ~PageGuard() { Release(); }

  explicit operator bool() const { return frame_ != nullptr; }
  PageId id() const { return frame_->page.load(std::memory_order_relaxed); }
  // Pager::Edit gives them for writing.
  const char* contents() const { return frame_->block + kBlockChecksumBytes; }

  void Release() {
    if (frame_ == nullptr) return;
    access_ == Access::kWrite ? frame_->latch.Unlock() : frame_->latch.UnlockShared(reader_slot_);
    frame_ = nullptr;
  }

 private:
  friend class Pager;

  PageGuard(Frame& frame, Access access, Latch::ReaderSlot reader_slot)
      : frame_(&frame), reader_slot_(reader_slot), access_(access) {}

  Frame* frame_ = nullptr;
  Latch::ReaderSlot reader_slot_ = nullptr;
  Access access_ = Access::kRead;
};

// A page that was not in memory, and where it lay then. It holds nothing, so the page may be read by another
// task, changed or freed before this is used; `version` then tells.
struct MissedPage {
  PageId id = PageId::kNone;
  Location location;
  uint32_t version = 0;
};

// The buffer pool: pages by id, read in and written out as needed. Thread-safe. Whoever allocates, edits or
// frees a page of a live tree must hold cut_gate() for reading.
class Pager {
 public:
  Pager(DataFile& file, const StoredCheckpoint& checkpoint, const StoreOptions& options);

  size_t contents_bytes() const { return page_bytes_ - kBlockChecksumBytes; }
  Latch& cut_gate() { return cut_gate_; }
  SlotAllocator& slots() { return slots_; }
  PageTable& table() { return table_; }

  // The caller holds a latch that keeps the page from being freed. Throws the error of Damage, or 58030.
  // If the page is not in memory and `missed` is given, sets that and returns no page instead of reading it.
  PageGuard Fetch(const BTree& tree, PageId id, Access access, MissedPage* missed = nullptr);
  // Brings the page into memory, unless it has changed since it was missed. Parks, ignoring interrupts, if
  // that takes a wait for the disk. Requires that no latch is held. Throws as Fetch does.
  void AwaitPage(const BTree& tree, const MissedPage& page, Waiter& waiter);
  SqlError Damage(const BTree& tree, PageId id, std::string_view fault) const;

  // Call before a change that may add `page_count` pages, beyond the few that any change may need.
  void EnsureRoom(uint64_t page_count, OnFullDisk on_full);

  // None of these fails. A new page holds zeros; see PageTable::Allocate for `owner`.
  PageGuard Allocate(PageId owner);
  std::span<char> Edit(PageGuard& page);
  void Free(PageGuard page);
  // Does not read the page. Nobody else may be able to reach it.
  void Free(PageId id);

  // At a checkpoint's cut.
  void StartNextEpoch();
  // Returns once every page is in its slot as it was at the last cut, or throws.
  void WritePagesOfCut();

  StoreStatistics statistics() const;

 private:
  static PageGuard TryLatch(Frame& frame, PageId id, Access access);
  bool IsStillMissing(const MissedPage& page);
  void ReadIn(const BTree& tree, const MissedPage& page);
  bool TryReadInWithoutWaiting(const MissedPage& page);
  void Install(Frame& frame, const MissedPage& page);
  Frame& TakeFrame();
  void WriteOut(Frame& frame);
  void RetryFailedEviction();
  bool IsOwedToCheckpoint(const Frame& frame) const;
  void PreserveForCheckpoint(Frame& frame);

  DataFile& file_;
  const size_t page_bytes_;
  const bool condemn_damaged_pages_;
  alignas(64) Latch cut_gate_;
  std::atomic<Frame*> failed_eviction_ = nullptr;
  alignas(64) SlotAllocator slots_;
  alignas(64) PageTable table_;
  alignas(64) FramePool pool_;
  StripedCounter pages_fetched_;
  std::atomic<uint64_t> pages_read_ = 0;
  std::atomic<uint64_t> pages_written_ = 0;

  std::mutex failure_latch_;
  std::exception_ptr checkpoint_failure_;  // Why a page of the last cut was lost.

  std::atomic<Deadline> disk_is_slow_until_ = Deadline();
  IoThreads io_threads_;
};

}  // namespace rigor::storage
