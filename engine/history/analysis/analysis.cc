#include "engine/history/analysis/analysis.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

namespace rigor::history {
namespace {

// Keeps one anomaly for each kind, pair of transactions and item.
class AnomalyList {
 public:
  AnomalyList(const History& history, std::vector<Anomaly>& anomalies)
      : history_(history), anomalies_(anomalies) {}

  void Add(Anomaly anomaly) {
    if (counts_[anomaly.kind] == kMaxViolations) return;
    const Operation& first = history_[anomaly.conflicts.front().first];
    const Operation& second = history_[anomaly.conflicts.front().second];
    if (!seen_.emplace(anomaly.kind, first.txn, second.txn, first.item).second) return;
    ++counts_[anomaly.kind];
    anomalies_.push_back(std::move(anomaly));
  }

 private:
  const History& history_;
  std::vector<Anomaly>& anomalies_;
  std::set<std::tuple<AnomalyKind, TxnIndex, TxnIndex, ItemIndex>> seen_;
  std::map<AnomalyKind, size_t> counts_;
};

void JudgeReads(const History& history, std::span<const Conflict> reads, Analysis& analysis,
                AnomalyList& anomalies) {
  for (const Conflict& read : reads) {
    const Transaction& writer = history.TxnAt(read.first);
    const Transaction& reader = history.TxnAt(read.second);
    if (writer.end < read.second) continue;
    const std::string reads_from =
        fmt::format("{} reads {}", Spell(history, read.second), Spell(history, read.first));
    analysis.cascadeless.Break(fmt::format("{} before T{} ends", reads_from, writer.number),
                               {read.first, read.second});
    anomalies.Add({AnomalyKind::kDirtyRead, {read}});
    if (reader.fate != Fate::kCommitted || (writer.fate == Fate::kCommitted && writer.end < reader.end))
      continue;
    analysis.recoverable.Break(
        writer.fate == Fate::kCommitted
            ? fmt::format("{}, and T{} commits before T{}", reads_from, reader.number, writer.number)
            : fmt::format("{}, and T{} commits though T{} aborts", reads_from, reader.number, writer.number),
        {read.first, read.second, reader.end});
  }
}

void JudgeOverlaps(const History& history, Analysis& analysis, AnomalyList& anomalies) {
  ForEachConflict(history, IsAccess, [&](const Conflict& conflict) {
    const Transaction& earlier = history.TxnAt(conflict.first);
    if (earlier.end < conflict.second) return;
    const auto complain = [&](Property& property) {
      if (property.violations.size() == kMaxViolations) return;
      property.Break(fmt::format("{} follows {} before T{} ends", Spell(history, conflict.second),
                                 Spell(history, conflict.first), earlier.number),
                     {conflict.first, conflict.second});
    };
    complain(analysis.rigorous);
    if (!IsChange(history[conflict.first].action)) return;
    complain(analysis.strict);
    if (IsChange(history[conflict.second].action)) anomalies.Add({AnomalyKind::kDirtyWrite, {conflict}});
  });
}

std::vector<Cascade> FindCascades(const History& history, std::span<const Conflict> reads) {
  std::vector<std::vector<Conflict>> readers(history.transactions.size());
  for (const Conflict& read : reads) readers[history[read.first].txn].push_back(read);
  std::vector<Cascade> cascades;
  for (TxnIndex aborted = 0; aborted < readers.size(); ++aborted) {
    if (history.Commits(aborted) || readers[aborted].empty()) continue;
    Cascade& cascade = cascades.emplace_back(Cascade{aborted});
    std::vector<bool> doomed(readers.size());
    doomed[aborted] = true;
    std::vector<TxnIndex> reached = {aborted};
    for (size_t next = 0; next < reached.size(); ++next) {
      for (const Conflict& read : readers[reached[next]]) {
        const TxnIndex reader = history[read.second].txn;
        if (doomed[reader]) continue;
        doomed[reader] = true;
        reached.push_back(reader);
        cascade.reads.push_back(read);
      }
    }
  }
  return cascades;
}

}  // namespace

void Property::Break(std::string reason, std::vector<Position> operations) {
  if (violations.size() < kMaxViolations) violations.push_back({std::move(reason), std::move(operations)});
}

Analysis Analyze(const History& history) {
  Analysis analysis{.graph = BuildConflictGraph(history, IsAccess, Aborted::kLeftOut)};
  analysis.view = JudgeView(history, analysis.graph);
  analysis.two_phase = JudgeTwoPhase(history);

  AnomalyList anomalies(history, analysis.anomalies);
  for (Anomaly& cycle : FindCycles(history, VersionOrder(history))) anomalies.Add(std::move(cycle));
  const std::vector<Conflict> reads = ReadsFrom(history);
  JudgeReads(history, reads, analysis, anomalies);
  JudgeOverlaps(history, analysis, anomalies);
  analysis.cascades = FindCascades(history, reads);

  const auto is_lock_step = [](Action action) { return IsLock(action) || action == Action::kUnlock; };
  if (std::ranges::any_of(history.operations, is_lock_step, &Operation::action)) {
    analysis.locks = JudgeLockSteps(history);
    if (!analysis.locks->two_phase.holds()) analysis.two_phase = analysis.locks->two_phase;
  }
  return analysis;
}

}  // namespace rigor::history
