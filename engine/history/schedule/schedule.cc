#include "engine/history/schedule/schedule.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <array>

#include "common/error.h"
#include "engine/history/schedule/locking.h"
#include "engine/history/schedule/timestamp.h"

namespace rigor::history {
namespace {

template <LockingRules Rules>
Schedule Locking(const History& requests, const ScheduleOptions& options) {
  return RunLocking(requests, Rules, options);
}

using lock::DeadlockPolicy;
using Take = LockingRules::Take;
using Free = LockingRules::Free;

constexpr Scheduler kSchedulers[] = {
    {"global", "one lock on everything", true,
     Locking<LockingRules{.one_lock = true, .only_exclusive = true}>},
    {"exclusive", "X locks only, held to the end", true, Locking<LockingRules{.only_exclusive = true}>},
    {"2pl", "frees each lock as early as it may", true, Locking<LockingRules{.free = Free::kAllEarly}>},
    {"strict", "holds X locks to the end", true, Locking<LockingRules{.free = Free::kSharedEarly}>},
    {"rigorous", "holds all locks to the end, as the server does", true, Locking<LockingRules{}>},
    {"wound-wait", "an older transaction aborts a younger one in its way", true,
     Locking<LockingRules{.policy = DeadlockPolicy::kWoundWait}>},
    {"wait-die", "a younger transaction aborts rather than wait for an older one", true,
     Locking<LockingRules{.policy = DeadlockPolicy::kWaitDie}>},
    {"conservative", "takes all its locks at once, or none", true,
     Locking<LockingRules{.take = Take::kAllAtOnce}>},
    {"ordered", "takes its locks in the order of the items' names", true,
     Locking<LockingRules{.take = Take::kInOrder}>},
    {"timestamp", "takes no lock, and aborts what comes too late", false, RunTimestampOrdering},
    {"multiversion", "as rigorous, but read-only transactions read snapshots", false,
     Locking<LockingRules{.snapshots = true}>},
};

IsolationLevel ParseLevel(const std::string& text) {
  constexpr std::array<std::array<std::string_view, 2>, 4> kSpellings = {{{"ru", "readuncommitted"},
                                                                          {"rc", "readcommitted"},
                                                                          {"rr", "repeatableread"},
                                                                          {"ser", "serializable"}}};
  std::string word = absl::AsciiStrToLower(text);
  std::erase_if(word, [](char c) { return c == ' ' || c == '-' || c == '_'; });
  for (size_t level = 0; level < kSpellings.size(); ++level) {
    if (word == kSpellings[level][0] || word == kSpellings[level][1])
      return static_cast<IsolationLevel>(level);
  }
  throw SqlError(sqlstate::kInvalidParameterValue, "there is no isolation level \"{}\"", text)
      .Hint("Use read-uncommitted, read-committed, repeatable-read or serializable, or ru, rc, rr or ser.");
}

}  // namespace

std::span<const Scheduler> AllSchedulers() { return kSchedulers; }

const Scheduler* FindScheduler(std::string_view name) {
  const Scheduler* found = std::ranges::find(kSchedulers, name, &Scheduler::name);
  return found == std::end(kSchedulers) ? nullptr : found;
}

Schedule RunScheduler(const Scheduler& scheduler, const History& history, const ScheduleOptions& options) {
  History requests = history.Blank();
  for (const Operation& operation : history.operations) {
    if (IsAccess(operation.action) || IsEnd(operation.action)) requests.Append(operation);
  }
  Schedule schedule =
      scheduler.run(requests, scheduler.takes_levels ? options : ScheduleOptions{options.thomas});
  schedule.scheduler = scheduler.name;
  return schedule;
}

std::string_view NameOf(Step::Outcome outcome) {
  switch (outcome) {
    case Step::Outcome::kGranted: return "granted";
    case Step::Outcome::kWaits: return "waits";
    case Step::Outcome::kQueued: return "queued";
    case Step::Outcome::kAborted: return "aborted";
    case Step::Outcome::kSkipped: break;
  }
  return "skipped";
}

void ParseLevels(std::string_view text, const History& history, ScheduleOptions& options) {
  const std::vector<std::string> entries = absl::StrSplit(std::string(text), ',');
  for (const std::string& entry : entries) {
    const size_t mark = entry.find_first_of("=:");
    if (mark == std::string::npos) {
      options.level = ParseLevel(entry);
      continue;
    }
    const size_t digits = entry.find_first_not_of(" tT");
    uint64_t number = 0;
    if (!absl::SimpleAtoi(entry.substr(digits, mark - digits), &number) ||
        !std::ranges::binary_search(history.transactions, number, {}, &Transaction::number)) {
      throw SqlError(sqlstate::kInvalidParameterValue, "the history has no transaction \"{}\"",
                     entry.substr(0, mark));
    }
    options.levels[number] = ParseLevel(entry.substr(mark + 1));
  }
}

}  // namespace rigor::history
