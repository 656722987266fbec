#include "storage/frame_pool.h"

#include <sys/mman.h>

#include <algorithm>

#include "common/memory.h"

namespace rigor::storage {
namespace {

constexpr size_t kHugePageBytes = 2 << 20;
constexpr size_t kMinSlabFrames = 8;

}  // namespace

FramePool::FramePool(size_t pool_bytes, size_t page_bytes)
    : page_bytes_(page_bytes), capacity_(std::max(pool_bytes / page_bytes, kMinSlabFrames)) {}

bool FramePool::AddSlab(bool needed) {
  const size_t missing = capacity_ - std::min(capacity_, frames_.size());
  const size_t count =
      needed ? kMinSlabFrames : std::clamp(missing, kMinSlabFrames, kHugePageBytes / page_bytes_);
  const size_t bytes = count * page_bytes_;
  const bool huge = bytes == kHugePageBytes;
  const std::align_val_t alignment{huge ? kHugePageBytes : page_bytes_};
  const memory::MustNotFail under_latches;
  char* const slab = static_cast<char*>(needed ? ::operator new(bytes, alignment)
                                               : ::operator new(bytes, alignment, std::nothrow));
  if (slab == nullptr) return false;
  slabs_.emplace_back(slab, FreeSlab{alignment});
  // The first slab is touched a page at a time, to keep a small server small.
  if (huge && slabs_.size() > 1) madvise(slab, bytes, MADV_HUGEPAGE);
  for (size_t i = count; i > 0; --i) {
    Frame& frame = frames_.emplace_back();
    frame.block = slab + (i - 1) * page_bytes_;
    frame.latch.Lock();
    empty_.push_back(&frame);
  }
  return true;
}

Frame& FramePool::PopEmpty() {
  if (empty_.empty() && !AddSlab(/*needed=*/false)) AddSlab(/*needed=*/true);
  Frame& frame = *empty_.back();
  empty_.pop_back();
  return frame;
}

Frame* FramePool::FindVictim() {
  // The third turn of the clock takes a page however busy it is.
  for (size_t step = 0; step < 3 * frames_.size(); ++step) {
    hand_ = (hand_ + 1) % frames_.size();
    Frame& frame = frames_[hand_];
    if (frame.referenced.exchange(false, std::memory_order_relaxed) && step < 2 * frames_.size()) continue;
    if (!frame.latch.TryClaim()) continue;
    if (!frame.latch.HasReaders()) return &frame;
    frame.latch.Unlock();
  }
  return nullptr;
}

Frame& FramePool::Take() {
  const std::lock_guard guard(latch_);
  const bool is_full = empty_.empty() && (frames_.size() >= capacity_ || !AddSlab(/*needed=*/false));
  Frame* const victim = is_full ? FindVictim() : nullptr;
  return victim != nullptr ? *victim : PopEmpty();
}

Frame& FramePool::TakeEmpty() {
  const std::lock_guard guard(latch_);
  return PopEmpty();
}

void FramePool::Return(Frame& frame) {
  frame.page = PageId::kNone;
  frame.dirty = false;
  const std::lock_guard guard(latch_);
  empty_.push_back(&frame);
}

std::vector<Frame*> FramePool::List() {
  const std::lock_guard guard(latch_);
  std::vector<Frame*> frames;
  frames.reserve(frames_.size());
  for (Frame& frame : frames_) frames.push_back(&frame);
  return frames;
}

size_t FramePool::CountInUse() const {
  const std::lock_guard guard(latch_);
  return frames_.size() - empty_.size();
}

}  // namespace rigor::storage
