#pragma once

#include <pthread.h>

namespace rigor::table {

// Shared by writers, and held exclusively by a scan that grows a predicate. Unlike std::shared_mutex, it does
// not let a stream of writers starve the scan. Works with std::unique_lock and std::shared_lock.
class TableLatch {
 public:
  TableLatch() = default;
  TableLatch(const TableLatch&) = delete;
  TableLatch& operator=(const TableLatch&) = delete;
  ~TableLatch() { pthread_rwlock_destroy(&latch_); }

  void lock() { pthread_rwlock_wrlock(&latch_); }
  void unlock() { pthread_rwlock_unlock(&latch_); }
  void lock_shared() { pthread_rwlock_rdlock(&latch_); }
  void unlock_shared() { pthread_rwlock_unlock(&latch_); }

 private:
  pthread_rwlock_t latch_ = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
};

}  // namespace rigor::table
