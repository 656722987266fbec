#include "engine/txn/background.h"

#include "common/memory.h"
#include "engine/txn/purge.h"

namespace rigor::txn {
namespace {

constexpr std::chrono::milliseconds kBusyInterval{20};
constexpr std::chrono::milliseconds kIdleInterval{200};
constexpr std::chrono::seconds kCheckpointRetryInterval{1};
constexpr size_t kPurgeSliceRecords = 20'000;

}  // namespace

Background::Background(DataFolder& folder) : folder_(folder) {
  if (!folder.options().background_threads) return;
  threads_.emplace_back([this] { PurgeLoop(); });
  threads_.emplace_back([this] { CheckpointLoop(); });
}

Background::~Background() {
  {
    const std::lock_guard guard(latch_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void Background::Checkpoint(Waiter& waiter) {
  std::unique_lock guard(latch_);
  if (threads_.empty()) {
    TakeCheckpoint(folder_);
    return;
  }
  Demand demand{waiter};
  demands_.push_back(&demand);
  changed_.notify_all();
  while (!demand.done) {
    guard.unlock();
    waiter.Park(kNoDeadline);
    guard.lock();
  }
  if (demand.failure) throw SqlError(*demand.failure);
}

void Background::PurgeLoop() {
  const memory::MustNotFail has_no_statement_to_fail;
  Lsn last_end = Lsn::kNone;
  std::unique_lock guard(latch_);
  while (!stopping_) {
    guard.unlock();
    const bool more = Purge(folder_, kPurgeSliceRecords);
    const Lsn end = folder_.log().end_lsn();
    guard.lock();
    if (!more && !stopping_) changed_.wait_for(guard, end != last_end ? kBusyInterval : kIdleInterval);
    last_end = end;
  }
}

bool Background::IsCheckpointDue(const CheckpointResult& last,
                                 std::chrono::steady_clock::time_point last_time) {
  const Options& options = folder_.options();
  // Half, since the log grows on while the checkpoint is written.
  const uint64_t due_bytes =
      folder_.log().IsShortOfRoom() ? options.segment_bytes : options.max_wal_bytes / 2;
  const uint64_t written_bytes = Raw(folder_.log().end_lsn()) - Raw(last.redo);
  // What a long transaction or snapshot held back is let go even if nothing more is written.
  const bool log_released = Raw(folder_.txn_table().settled()) >= Raw(last.oldest_needed) + due_bytes &&
                            !folder_.txn_table().NextPurge();
  return written_bytes >= due_bytes || log_released || folder_.store().NeedsCheckpointForRoom() ||
         (written_bytes > 0 && std::chrono::steady_clock::now() - last_time >= options.checkpoint_timeout);
}

void Background::CheckpointLoop() {
  const memory::MustNotFail has_no_statement_to_fail;
  const Lsn opened_redo = folder_.store().opened_state().redo_lsn;
  CheckpointResult last{opened_redo, opened_redo};
  auto last_time = std::chrono::steady_clock::now();
  std::unique_lock guard(latch_);
  while (!stopping_) {
    if (demands_.empty() && !IsCheckpointDue(last, last_time)) {
      changed_.wait_for(guard, kIdleInterval);
      continue;
    }
    const std::vector<Demand*> served = std::exchange(demands_, {});
    guard.unlock();
    std::optional<Diagnostic> failure;
    try {
      last = TakeCheckpoint(folder_);
      last_time = std::chrono::steady_clock::now();
    } catch (const SqlError& error) {
      failure = error.diagnostic();
      folder_.logger().Write(LogLevel::kError, fmt::format("checkpoint failed: {}", error.what()));
    }
    guard.lock();
    for (Demand* demand : served) {
      demand->done = true;
      demand->failure = failure;
      demand->waiter.Wake();
    }
    if (failure && !stopping_) changed_.wait_for(guard, kCheckpointRetryInterval);
  }
}

}  // namespace rigor::txn
