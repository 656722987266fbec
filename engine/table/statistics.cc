#include "engine/table/statistics.h"

#include "engine/table/parts.h"
#include "engine/table/table_store.h"

namespace rigor::table {

Statistics StatisticsOf(TableStore& store) {
  txn::DataFolder& folder = store.parts().folder;
  const lock::WaitGraph::Totals waits = store.parts().locks.graph().totals();
  const storage::StoreStatistics pages = folder.store().statistics();
  return {.lock_waits = waits.waits,
          .lock_wait_time = waits.wait_time,
          .waiting_now = waits.waiting_now,
          .deadlocks = waits.deadlocks,
          .replays = waits.replays,
          .log_flushes = folder.log().flush_count(),
          .log_flush_time = folder.log().flush_time(),
          .log_disk_bytes = folder.log().disk_bytes(),
          .pages_fetched = pages.pages_fetched,
          .pages_read = pages.pages_read,
          .pages_written = pages.pages_written,
          .data_file_bytes = pages.file_bytes,
          .checkpoint_age = std::chrono::steady_clock::now() - folder.checkpoint_time().load()};
}

}  // namespace rigor::table
