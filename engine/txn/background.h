#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "common/error.h"
#include "common/waiter.h"
#include "engine/txn/checkpoint.h"

namespace rigor::txn {

// The threads that purge and checkpoint a recovered folder, if its options ask for them.
class Background {
 public:
  explicit Background(DataFolder& folder);
  Background(const Background&) = delete;
  Background& operator=(const Background&) = delete;
  ~Background();

  // Returns once a checkpoint that began after the call is durable. Throws what that checkpoint threw.
  void Checkpoint(Waiter& waiter);

 private:
  struct Demand {
    Waiter& waiter;
    bool done = false;
    std::optional<Diagnostic> failure;
  };

  void PurgeLoop();
  void CheckpointLoop();
  bool IsCheckpointDue(const CheckpointResult& last, std::chrono::steady_clock::time_point last_time);

  DataFolder& folder_;
  std::mutex latch_;
  std::condition_variable changed_;
  bool stopping_ = false;
  std::vector<Demand*> demands_;
  std::vector<std::thread> threads_;
};

}  // namespace rigor::txn
