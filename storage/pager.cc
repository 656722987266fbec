#include "storage/pager.h"

#include <algorithm>
#include <cstring>
#include <vector>

#include "common/check.h"

namespace rigor::storage {
namespace {

constexpr int kMaxFailedEvictions = 4;
constexpr size_t kPagesPerWriteBack = 256;

}  // namespace

Pager::Pager(DataFile& file, const StoredCheckpoint& checkpoint, const StoreOptions& options)
    : file_(file),
      page_bytes_(file.page_bytes()),
      condemn_damaged_pages_(options.condemn_damaged_pages),
      slots_(file, checkpoint.ListBlocks()),
      table_(slots_, checkpoint, page_bytes_),
      pool_(options.pool_bytes, page_bytes_) {}

[[gnu::noinline]] SqlError Pager::Damage(const BTree& tree, PageId id, std::string_view fault) const {
  return SqlError(sqlstate::kDataCorrupted, "page {} of {} in file \"{}\" is damaged: {}", Raw(id),
                  tree.description(), file_.path(), fault)
      .Hint("Stop the server and run \"rigor check\" to see what else is affected.");
}

// Never waits for a frame that holds another page, which would break the latch order.
PageGuard Pager::TryLatch(Frame& frame, PageId id, Access access) {
  Latch::Note note = nullptr;
  const bool latched = access == Access::kWrite  ? frame.latch.TryClaim()
                       : access == Access::kRead ? frame.latch.TryLockShared()
                                                 : frame.latch.TryLockQuietly(note);
  if (!latched) return {};
  PageGuard guard(frame, access, note);
  if (guard.id() != id) return {};
  if (access == Access::kWrite) frame.latch.AwaitReaders();
  if (!frame.referenced.load(std::memory_order_relaxed))
    frame.referenced.store(true, std::memory_order_relaxed);
  return guard;
}

PageGuard Pager::Fetch(const BTree& tree, PageId id, Access access) {
  if (Raw(id) >= table_.size()) throw Damage(tree, id, "there is no such page");
  pages_fetched_.IncrementRoughly();
  const PageTable::Entry& entry = table_[id];
  for (Backoff backoff;; backoff.Pause()) {
    Frame* const frame = entry.frame.load(std::memory_order_acquire);
    if (frame == nullptr) {
      ReadIn(tree, id);
    } else if (PageGuard guard = TryLatch(*frame, id, access)) {
      return guard;
    }
  }
}

[[gnu::noinline]] void Pager::ReadIn(const BTree& tree, PageId id) {
  PageTable::Entry& entry = table_[id];
  Frame& frame = TakeFrame();
  Frame* absent = nullptr;
  if (!entry.frame.compare_exchange_strong(absent, &frame)) return pool_.Return(frame);
  const Location location = entry.stored.location;
  try {
    if (!file_.ReadBlock(location, {frame.block, page_bytes_})) {
      if (condemn_damaged_pages_) table_.Condemn(id);
      throw Damage(tree, id, fmt::format("wrong checksum in slot {}", Raw(location.slot)));
    }
  } catch (const SqlError&) {
    entry.frame = nullptr;
    pool_.Return(frame);
    throw;
  }
  ++pages_read_;
  frame.page = id;
  frame.location = location;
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
  table_[id].frame = nullptr;
  pool_.Return(frame);
  table_.Free(id);
}

void Pager::Free(PageId id) {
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
