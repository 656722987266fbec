#include "storage/pager.h"

#include <algorithm>
#include <chrono>
#include <cstring>
#include <vector>

#include "common/check.h"

namespace rigor::storage {
namespace {

constexpr int kMaxFailedEvictions = 4;
constexpr size_t kPagesPerWriteBack = 256;
// Longer than a thread is usually preempted for, and as short as the kernel's pauses of a heavy writer.
constexpr std::chrono::milliseconds kSlowDiskThreshold{10};

}  // namespace

Pager::Pager(DataFile& file, const StoredCheckpoint& checkpoint, const StoreOptions& options)
    : file_(file),
      page_bytes_(file.page_bytes()),
      condemn_damaged_pages_(options.condemn_damaged_pages),
      slots_(file, checkpoint.ListBlocks()),
      table_(slots_, checkpoint, page_bytes_),
      pool_(options.pool_bytes, page_bytes_),
      io_threads_(options.io_threads) {}

[[gnu::noinline]] SqlError Pager::Damage(const BTree& tree, PageId id, std::string_view fault) const {
  return SqlError(sqlstate::kDataCorrupted, "page {} of {} in file \"{}\" is damaged: {}", Raw(id),
                  tree.description(), file_.path(), fault)
      .Hint("Stop the server and run \"rigor check\" to see what else is affected.");
}

// Never waits for a frame that holds another page, which would break the latch order.
PageGuard Pager::TryLatch(Frame& frame, PageId id, Access access) {
  Latch::ReaderSlot reader_slot = nullptr;
  const bool latched = access == Access::kWrite  ? frame.latch.TryClaim()
                       : access == Access::kRead ? frame.latch.TryLockShared()
                                                 : frame.latch.TryLockBiased(reader_slot);
  if (!latched) return {};
  PageGuard guard(frame, access, reader_slot);
  if (guard.id() != id) return {};
  if (access == Access::kWrite) frame.latch.AwaitReaders();
  if (!frame.referenced.load(std::memory_order_relaxed))
    frame.referenced.store(true, std::memory_order_relaxed);
  return guard;
}

PageGuard Pager::Fetch(const BTree& tree, PageId id, Access access, MissedPage* missed) {
  if (Raw(id) >= table_.size()) throw Damage(tree, id, "there is no such page");
  pages_fetched_.IncrementRoughly();
  PageTable::Entry& entry = table_[id];
  for (Backoff backoff;; backoff.Pause()) {
    if (Frame* const frame = entry.frame.load(std::memory_order_acquire)) [[likely]] {
      if (PageGuard guard = TryLatch(*frame, id, access)) return guard;
      continue;
    }
    // In this order. If the page has no frame after its version was read, then every change that the version
    // counts has reached the slot, and any later change raises the version.
    const uint32_t version = entry.version;
    if (entry.frame != nullptr) continue;
    const MissedPage page{id, entry.location(), version};
    if (missed != nullptr) {
      *missed = page;
      return {};
    }
    ReadIn(tree, page);
  }
}

void Pager::AwaitPage(const BTree& tree, const MissedPage& page, Waiter& waiter) {
  if (io_threads_.enabled() && TryReadInWithoutWaiting(page)) return;
  io_threads_.Run([&] { ReadIn(tree, page); }, waiter);
}

bool Pager::IsStillMissing(const MissedPage& page) {
  const PageTable::Entry& entry = table_[page.id];
  return entry.frame == nullptr && entry.version == page.version;
}

[[gnu::noinline]] void Pager::ReadIn(const BTree& tree, const MissedPage& page) {
  if (!IsStillMissing(page)) return;
  Frame& frame = TakeFrame();
  try {
    if (file_.ReadBlock(page.location, {frame.block, page_bytes_})) return Install(frame, page);
  } catch (const SqlError&) {
    pool_.Return(frame);
    throw;
  }
  pool_.Return(frame);
  // If the page was changed or freed meanwhile, its slot may hold anything, and that is no damage.
  if (!IsStillMissing(page)) return;
  if (condemn_damaged_pages_) table_.Condemn(page.id);
  throw Damage(tree, page.id, fmt::format("wrong checksum in slot {}", Raw(page.location.slot)));
}

// Handing a page to another thread and back costs several times as much as copying it from the kernel's
// cache. Making room may write a dirty page to that cache, and few file systems can say beforehand whether a
// write will wait. So once this has been slow, it is not tried again for ten times as long as it took.
bool Pager::TryReadInWithoutWaiting(const MissedPage& page) {
  const Deadline start = std::chrono::steady_clock::now();
  if (start < disk_is_slow_until_.load(std::memory_order_relaxed)) return false;
  Frame& frame = TakeFrame();
  const bool read = file_.TryReadBlock(page.location, {frame.block, page_bytes_});
  read ? Install(frame, page) : pool_.Return(frame);
  const Deadline end = std::chrono::steady_clock::now();
  if (end - start >= kSlowDiskThreshold) disk_is_slow_until_ = end + 10 * (end - start);
  return read;
}

// Makes `frame`, which has been read from the page's slot, the page's frame; or gives it back if it is stale.
//
// This publishes the frame and then checks the version, while Free raises the version and then looks for a
// frame. So if they race, either this sees that the page is freed, or Free sees the frame and waits for it.
void Pager::Install(Frame& frame, const MissedPage& page) {
  PageTable::Entry& entry = table_[page.id];
  Frame* expected = nullptr;
  if (!entry.frame.compare_exchange_strong(expected, &frame)) return pool_.Return(frame);
  if (entry.version != page.version) {
    // Allocate may already have used the id again, and replaced the frame.
    expected = &frame;
    entry.frame.compare_exchange_strong(expected, nullptr);
    return pool_.Return(frame);
  }
  ++pages_read_;
  frame.page = page.id;
  frame.location = page.location;
  frame.referenced = true;
  frame.latch.Unlock();
}

Frame& Pager::TakeFrame() {
  for (int failures = 0; failures < kMaxFailedEvictions; ++failures) {
    Frame& frame = pool_.Take();
    if (frame.page == PageId::kNone) return frame;
    try {
      WriteOut(frame);
      table_[frame.page.exchange(PageId::kNone)].frame = nullptr;
      return frame;
    } catch (const SqlError&) {
      frame.latch.Unlock();
      failed_eviction_ = &frame;
    }
  }
  return pool_.TakeEmpty();
}

void Pager::WriteOut(Frame& frame) {
  if (!frame.dirty) return;
  file_.WriteBlock(frame.location, {frame.block, page_bytes_});
  frame.dirty = false;
  ++pages_written_;
}

// While pages cannot be written, each change may cost memory. So changes fail until one can be again.
void Pager::RetryFailedEviction() {
  Frame* frame = failed_eviction_.load(std::memory_order_relaxed);
  if (frame == nullptr) return;
  if (frame->dirty) {
    // The caller itself may hold it.
    if (!frame->latch.TryClaim()) return;
    const PageGuard claim(*frame, Access::kWrite, nullptr);
    if (frame->latch.HasReaders()) return;
    WriteOut(*frame);
  }
  failed_eviction_.compare_exchange_strong(frame, nullptr);
}

void Pager::EnsureRoom(uint64_t page_count, OnFullDisk on_full) {
  try {
    slots_.EnsureRoom(page_count);
    RetryFailedEviction();
  } catch (const SqlError&) {
    if (on_full == OnFullDisk::kFail) throw;
  }
}

PageGuard Pager::Allocate(PageId owner) {
  Frame& frame = TakeFrame();
  std::memset(frame.block, 0, page_bytes_);
  const PageId id = table_.Allocate(owner);
  frame.page = id;
  frame.location = table_[id].stored.location;
  frame.dirty = true;
  frame.referenced = true;
  table_[id].frame = &frame;
  return {frame, Access::kWrite, nullptr};
}

bool Pager::IsOwedToCheckpoint(const Frame& frame) const {
  return frame.dirty && frame.location.load().epoch != slots_.epoch();
}

// If the write fails, it is the checkpoint that fails and not the change.
void Pager::PreserveForCheckpoint(Frame& frame) {
  if (!IsOwedToCheckpoint(frame)) return;
  try {
    WriteOut(frame);
  } catch (const SqlError&) {
    const std::lock_guard guard(failure_latch_);
    checkpoint_failure_ = std::current_exception();
  }
}

std::span<char> Pager::Edit(PageGuard& page) {
  RIGOR_CHECK(page.access_ == Access::kWrite);
  Frame& frame = *page.frame_;
  if (!frame.dirty) ++table_[page.id()].version;
  if (frame.location.load().epoch != slots_.epoch()) {
    PreserveForCheckpoint(frame);
    frame.location = table_.Relocate(page.id());
  }
  if (!frame.dirty) frame.dirty = true;
  return {frame.block + kBlockChecksumBytes, contents_bytes()};
}

void Pager::Free(PageGuard page) {
  RIGOR_CHECK(page.access_ == Access::kWrite);
  const PageId id = page.id();
  Frame& frame = *std::exchange(page.frame_, nullptr);
  PreserveForCheckpoint(frame);
  ++table_[id].version;
  table_[id].frame = nullptr;
  pool_.Return(frame);
  table_.Free(id);
}

void Pager::Free(PageId id) {
  ++table_[id].version;  // Before looking for a frame: see Install.
  for (Backoff backoff;; backoff.Pause()) {
    Frame* const frame = table_[id].frame;
    if (frame == nullptr) return table_.Free(id);
    if (PageGuard guard = TryLatch(*frame, id, Access::kWrite)) return Free(std::move(guard));
  }
}

void Pager::StartNextEpoch() {
  const std::lock_guard guard(failure_latch_);
  checkpoint_failure_ = nullptr;
  slots_.StartNextEpoch();
}

void Pager::WritePagesOfCut() {
  std::vector<std::pair<Slot, Frame*>> owed;
  for (Frame* frame : pool_.List()) {
    if (IsOwedToCheckpoint(*frame)) owed.emplace_back(frame->location.load().slot, frame);
  }
  std::ranges::sort(owed);
  size_t count = 0;
  for (const auto& [slot, frame] : owed) {
    for (Backoff backoff; IsOwedToCheckpoint(*frame); backoff.Pause()) {
      if (!frame->latch.TryLockShared()) continue;
      const PageGuard guard(*frame, Access::kRead, nullptr);
      if (IsOwedToCheckpoint(*frame)) WriteOut(*frame);
    }
    if (++count % kPagesPerWriteBack == 0) file_.StartWriteBack();
  }
  const std::lock_guard guard(failure_latch_);
  if (checkpoint_failure_) std::rethrow_exception(checkpoint_failure_);
}

StoreStatistics Pager::statistics() const {
  return {.page_bytes = page_bytes_,
          .file_bytes = file_.size_bytes(),
          .pages_in_use = table_.CountPagesInUse(),
          .pages_in_memory = pool_.CountInUse(),
          .pages_fetched = pages_fetched_.Sum(),
          .pages_read = pages_read_,
          .pages_written = pages_written_};
}

}  // namespace rigor::storage
