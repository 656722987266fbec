#include "engine/history/schedule/timestamp.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/history/schedule/ledger.h"

namespace rigor::history {
namespace {

class TimestampOrdering {
 public:
  TimestampOrdering(const History& requests, bool thomas)
      : requests_(requests),
        thomas_(thomas),
        ledger_(requests, [](TxnIndex) {}),
        items_(requests.items.size()) {}

  Schedule Run() && {
    for (const Operation& request : requests_.operations) {
      if (ledger_.HasEnded(request.txn)) {
        ledger_.Note(request, Step::Outcome::kSkipped, NameOf(requests_, request.txn) + " was aborted");
      } else if (IsEnd(request.action)) {
        ledger_.Grant(request, "");
      } else {
        Decide(request);
      }
    }
    return std::move(ledger_).Finish();
  }

 private:
  struct Times {
    uint32_t read = 0;
    std::vector<uint32_t> writes;  // Ascending.
  };

  // An abort takes its writes back, and so their times.
  uint32_t WriteTime(Times& times) const {
    while (!times.writes.empty() && ledger_.HasAborted(ledger_.OfAge(times.writes.back())))
      times.writes.pop_back();
    return times.writes.empty() ? 0 : times.writes.back();
  }

  void Decide(const Operation& request) {
    Times& times = items_[request.item];
    const std::string& item = requests_.items[request.item];
    const uint32_t now = ledger_.AgeOf(request.txn);
    const uint32_t written = WriteTime(times);
    const std::string stamp = fmt::format("TS({})={}", NameOf(requests_, request.txn), now);
    if (IsChange(request.action) && now < times.read) {
      ledger_.Abort(request.txn, &request, fmt::format("too late: {} < RT({})={}", stamp, item, times.read));
    } else if (now < written && thomas_ && request.action == Action::kWrite) {
      ledger_.Note(request, Step::Outcome::kSkipped,
                   fmt::format("Thomas write rule: {} < WT({})={}", stamp, item, written));
      ledger_.Depend(request.txn, ledger_.OfAge(written),
                     fmt::format("its {} was skipped", Spell(requests_, request)));
    } else if (now < written) {
      ledger_.Abort(request.txn, &request, fmt::format("too late: {} < WT({})={}", stamp, item, written));
    } else {
      if (request.action != Action::kWrite) times.read = std::max(times.read, now);
      if (request.action != Action::kRead) times.writes.push_back(now);
      ledger_.Grant(request,
                    fmt::format("{0}  RT({1})={2}  WT({1})={3}", stamp, item, times.read, WriteTime(times)));
    }
  }

  const History& requests_;
  const bool thomas_;
  Ledger ledger_;
  std::vector<Times> items_;
};

}  // namespace

Schedule RunTimestampOrdering(const History& requests, const ScheduleOptions& options) {
  return TimestampOrdering(requests, options.thomas).Run();
}

}  // namespace rigor::history
