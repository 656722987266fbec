#include "engine/history/schedule/ledger.h"

#include <fmt/core.h>

#include <algorithm>

namespace rigor::history {

Ledger::Ledger(const History& requests, std::function<void(TxnIndex)> on_end)
    : on_end_(std::move(on_end)),
      schedule_{.trace = requests.Blank()},
      copy_(schedule_.trace),
      ages_(requests.transactions.size()),
      dependents_(ages_.size()),
      snapshots_(ages_.size()) {
  for (const Operation& request : requests.operations) {
    if (ages_[request.txn] != 0) continue;
    by_age_.push_back(request.txn);
    ages_[request.txn] = by_age_.size();
  }
}

void Ledger::Note(const Operation& request, Step::Outcome outcome, std::string detail,
                  std::vector<TxnIndex> waits_for) {
  schedule_.steps.push_back(
      {request.txn, Spell(schedule_.trace, request), outcome, std::move(detail), std::move(waits_for)});
}

void Ledger::Remark(const std::string& text) {
  std::string& detail = schedule_.steps.back().detail;
  detail.append(detail.empty() ? "" : "; ").append(text);
}

void Ledger::Trace(Action action, TxnIndex txn, ItemIndex item) {
  schedule_.trace.Append({.action = action, .txn = txn, .item = item, .implied = true});
}

ItemIndex Ledger::AddItem(std::string name) {
  schedule_.trace.items.push_back(std::move(name));
  return schedule_.trace.items.size() - 1;
}

void Ledger::Grant(const Operation& request, std::string detail) {
  History& trace = schedule_.trace;
  const Position now = trace.size();
  Note(request, Step::Outcome::kGranted, std::move(detail));
  trace.Append({request.action, request.txn, request.item});
  if (IsChange(request.action)) copy_.NoteChange(now);
  if (request.action == Action::kRead) {
    for (const Position change : copy_.Visible(request.item, now)) {
      Depend(request.txn, trace[change].txn, "it read " + Spell(trace, change));
    }
  }
  if (IsEnd(request.action)) on_end_(request.txn);
  if (request.action == Action::kAbort) Cascade(request.txn);
}

void Ledger::GrantFromSnapshot(const Operation& read) {
  History& trace = schedule_.trace;
  Snapshot& snapshot = snapshots_[read.txn];
  snapshot.taken = std::min(snapshot.taken, trace.size());
  std::string seen = "the first version";
  for (Position at = 0; at < trace.size(); ++at) {
    if (!IsChange(trace[at].action) || trace[at].item != read.item) continue;
    if (trace.Commits(trace[at].txn) && trace.TxnAt(at).end < snapshot.taken) {
      seen = "the version of " + NameOf(trace, trace[at].txn);
    } else if (!HasAborted(trace[at].txn)) {
      snapshot.stale = true;
    }
  }
  Note(read, Step::Outcome::kGranted, fmt::format("reads {} from its snapshot", seen));
  trace.Append({read.action, read.txn, read.item});
}

void Ledger::Abort(TxnIndex txn, const Operation* request, std::string reason) {
  const Operation abort{Action::kAbort, txn};
  Note(request != nullptr ? *request : abort, Step::Outcome::kAborted, std::move(reason));
  schedule_.trace.Append(abort);
  schedule_.aborted.push_back(txn);
  on_end_(txn);
  Cascade(txn);
}

void Ledger::Depend(TxnIndex txn, TxnIndex source, std::string why) {
  std::vector<Dependent>& dependents = dependents_[source];
  if (txn == source || HasEnded(source) || std::ranges::count(dependents, txn, &Dependent::txn) != 0) return;
  dependents.push_back({txn, std::move(why)});
}

void Ledger::Cascade(TxnIndex aborted) {
  const History& trace = schedule_.trace;
  for (const Dependent& dependent : dependents_[aborted]) {
    if (!trace.Commits(dependent.txn)) continue;
    Remark(fmt::format("too late to roll back {}, though {}", NameOf(trace, dependent.txn), dependent.why));
  }
  for (const Dependent& dependent : dependents_[aborted]) {
    if (HasEnded(dependent.txn)) continue;
    Abort(dependent.txn, nullptr,
          fmt::format("in cascade after {}: {}", NameOf(trace, aborted), dependent.why));
  }
}

// Writers hold their locks to the end, so what those had done that were unfinished at the snapshot can be put
// after all the rest without changing what anyone read. The reader's reads go in between.
void Ledger::MoveReadsToSnapshot(TxnIndex reader, std::vector<Position>& order) const {
  const History& trace = schedule_.trace;
  const Position taken = snapshots_[reader].taken;
  const auto first_read = std::ranges::find(order, taken);
  const auto unfinished = std::stable_partition(order.begin(), first_read, [&](Position at) {
    return trace.TxnAt(at).end < taken || snapshots_[trace[at].txn].taken != kNone;
  });
  std::stable_partition(unfinished, order.end(), [&](Position at) {
    return trace[at].txn == reader && trace[at].action == Action::kRead;
  });
}

Schedule Ledger::Finish() && {
  const History& trace = schedule_.trace;
  std::vector<Position> order;
  for (Position at = 0; at < trace.size(); ++at) {
    if (IsAccess(trace[at].action) || IsEnd(trace[at].action)) order.push_back(at);
  }
  for (const TxnIndex txn : by_age_) {
    if (snapshots_[txn].stale) MoveReadsToSnapshot(txn, order);
  }
  schedule_.output = trace.Blank();
  for (const Position at : order) schedule_.output.Append(trace[at]);
  schedule_.places_in_trace = std::move(order);
  AssignVersions(schedule_.output);
  std::ranges::sort(schedule_.aborted);
  return std::move(schedule_);
}

}  // namespace rigor::history
