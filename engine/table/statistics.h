#pragma once

#include <chrono>
#include <cstdint>

namespace rigor::table {

class TableStore;

// How a store is doing. Counts and times are totals since it was opened.
struct Statistics {
  uint64_t lock_waits = 0;
  std::chrono::nanoseconds lock_wait_time{};
  uint64_t waiting_now = 0;
  uint64_t deadlocks = 0;
  uint64_t replays = 0;  // The deadlocks that no client heard of.

  uint64_t log_flushes = 0;
  std::chrono::nanoseconds log_flush_time{};
  uint64_t log_disk_bytes = 0;

  uint64_t pages_fetched = 0;
  uint64_t pages_read = 0;
  uint64_t pages_written = 0;
  uint64_t data_file_bytes = 0;
  std::chrono::nanoseconds checkpoint_age{};  // Since the opening, if there has been no checkpoint.
};

Statistics StatisticsOf(TableStore& store);

}  // namespace rigor::table
