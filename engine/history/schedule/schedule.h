#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/history/history.h"

// Takes a history as the order in which requests arrive, and shows what a scheduler makes of them. A
// transaction's age is the order of its first request. One that is aborted is not started again.
namespace rigor::history {

struct ScheduleOptions {
  bool thomas = false;  // For timestamp: skip a write that is obsolete, rather than abort.
  // For the schedulers that take levels.
  IsolationLevel level = IsolationLevel::kSerializable;
  std::map<uint64_t, IsolationLevel> levels;  // By transaction number, in place of `level`.
};

struct Step {
  enum class Outcome : uint8_t {
    kGranted,
    kWaits,
    kQueued,   // Behind a request of its own transaction that waits.
    kAborted,  // By the scheduler.
    kSkipped,
  };

  TxnIndex txn = 0;
  std::string request;
  Outcome outcome = Outcome::kGranted;
  std::string detail;
  std::vector<TxnIndex> waits_for;
};

struct Schedule {
  std::string_view scheduler;
  std::vector<Step> steps;
  History trace;  // What happened, with lock steps and waits.
  // The accesses and ends alone. Reads of snapshots are moved to where one copy of each item would show the
  // same.
  History output;
  std::vector<Position> places_in_trace;  // Of each operation of the output.
  std::vector<TxnIndex> aborted;          // By the scheduler, and not at their own request.
};

struct Scheduler {
  std::string_view name;
  std::string_view summary;
  bool takes_levels = true;
  Schedule (*run)(const History& requests, const ScheduleOptions& options) = nullptr;
};

std::span<const Scheduler> AllSchedulers();
// Null if there is none.
const Scheduler* FindScheduler(std::string_view name);
// Passes over the lock steps in `history`.
Schedule RunScheduler(const Scheduler& scheduler, const History& history, const ScheduleOptions& options);

// "granted", "waits".
std::string_view NameOf(Step::Outcome outcome);

// Adds "read-committed", "2=rc" or a list of those to `options`. Throws SqlError.
void ParseLevels(std::string_view text, const History& history, ScheduleOptions& options);

}  // namespace rigor::history
