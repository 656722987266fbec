#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <mutex>
#include <new>
#include <vector>

#include "storage/latch.h"
#include "storage/page_id.h"

namespace rigor::storage {

// Memory for one page. Holding its latch also keeps the page from being evicted. A frame that holds no page
// stays claimed. Frames are never freed, so a stale pointer to one may safely be latched and then checked.
struct alignas(64) Frame {
  Latch latch;
  std::atomic<PageId> page = PageId::kNone;
  std::atomic<Location> location;
  std::atomic<bool> dirty = false;  // It differs from what its slot holds.
  std::atomic<bool> referenced = false;
  char* block = nullptr;
};

// The frames, and the clock that picks which to reuse. Thread-safe. Frames go in and out latched for writing.
class FramePool {
 public:
  FramePool(size_t pool_bytes, size_t page_bytes);

  // An empty frame if the pool has one, or may and can grow. Otherwise one whose page has not been used
  // lately, for the caller to evict. If all are latched, the pool grows past its size.
  Frame& Take();
  // An empty frame, even if the pool must grow past its size.
  Frame& TakeEmpty();
  void Return(Frame& frame);

  std::vector<Frame*> List();
  size_t CountInUse() const;

 private:
  struct FreeSlab {
    void operator()(char* slab) const { ::operator delete(slab, alignment); }
    std::align_val_t alignment;
  };

  // These require the latch.
  Frame* FindVictim();
  Frame& PopEmpty();
  // Returns false if the system has no memory for one that is not `needed`.
  bool AddSlab(bool needed);

  const size_t page_bytes_;
  const size_t capacity_;
  mutable std::mutex latch_;
  std::vector<std::unique_ptr<char, FreeSlab>> slabs_;
  std::deque<Frame> frames_;
  std::vector<Frame*> empty_;
  size_t hand_ = 0;
};

}  // namespace rigor::storage
