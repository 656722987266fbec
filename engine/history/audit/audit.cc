#include "engine/history/audit/audit.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "engine/history/audit/recorded.h"
#include "engine/history/conflict_graph.h"

namespace rigor::history {
namespace {

// A transaction with more operations than this is shown in part.
constexpr size_t kMaxExampleOperations = 8;

using Programs = std::vector<std::vector<Position>>;  // Each transaction's operations.

Programs ProgramsOf(const History& history) {
  Programs programs(history.transactions.size());
  for (Position at = 0; at < history.size(); ++at) programs[history[at].txn].push_back(at);
  return programs;
}

// What `earlier` showed its client of each row, and `later` then overwrote unseen.
void FindBlindOverwrites(const Recorded& recorded, const VersionOrder& versions,
                         std::span<const Position> earlier, std::span<const Position> later,
                         std::vector<Anomaly>& anomalies) {
  const History& history = recorded.history;
  if (std::ranges::none_of(later, [&](Position at) { return recorded.is_overwrite[at]; })) return;
  struct Known {
    Position read = kNone;
    uint64_t version = 0;
  };
  absl::flat_hash_map<ItemIndex, Known> known;
  for (const Position at : earlier) {
    const Operation& operation = history[at];
    if (recorded.is_shown[at]) known[operation.item] = {at, operation.version};
    if (IsChange(operation.action) && history.Commits(operation.txn) && known.contains(operation.item)) {
      known[operation.item].version = operation.version;
    }
  }
  for (const Position at : later) {
    const Operation& operation = history[at];
    if (!IsAccess(operation.action) || operation.incidental || operation.undone) continue;
    const auto row = known.extract(operation.item);
    if (!row || !recorded.is_overwrite[at]) continue;
    const Position change = versions.NextChange(operation.item, row.mapped().version);
    if (change == kNone || history[change].version >= operation.version) continue;
    if (history.TxnAt(change).connection == history.TxnAt(at).connection) continue;
    anomalies.push_back({AnomalyKind::kMissingTransaction, {{row.mapped().read, change}, {change, at}}});
  }
}

void FindMissingTransactions(const Recorded& recorded, const VersionOrder& versions, const Programs& programs,
                             std::vector<Anomaly>& anomalies) {
  const History& history = recorded.history;
  absl::flat_hash_map<uint64_t, TxnIndex> latest;  // By connection.
  for (Position at = 0; at < history.size(); ++at) {
    const TxnIndex txn = history[at].txn;
    if (programs[txn].front() != at) continue;
    const auto [previous, is_first] = latest.emplace(history.transactions[txn].connection, txn);
    if (!is_first && history.Commits(txn)) {
      FindBlindOverwrites(recorded, versions, programs[previous->second], programs[txn], anomalies);
    }
    previous->second = txn;
  }
}

// One for each shape, in the order of the conflicts.
std::vector<const RecordedStatement*> StatementsOf(const History& history,
                                                   std::span<const Conflict> conflicts,
                                                   bool only_stale_reads = false) {
  std::vector<const RecordedStatement*> statements;
  const auto add = [&](Position at) {
    const RecordedStatement& statement = history.statements[history[at].statement];
    if (std::ranges::count(statements, statement.shape, &RecordedStatement::shape) == 0)
      statements.push_back(&statement);
  };
  for (const Conflict& conflict : conflicts) {
    if (!only_stale_reads || !IsChange(history[conflict.first].action)) add(conflict.first);
    if (!only_stale_reads) add(conflict.second);
  }
  return statements;
}

std::string MendOf(const History& history, const Anomaly& anomaly) {
  const auto quoted = [&](Position at) {
    return fmt::format("\"{}\"", history.statements[history[at].statement].text);
  };
  std::string reads;
  for (const RecordedStatement* statement : StatementsOf(history, anomaly.conflicts, true)) {
    reads += fmt::format("{}\"{}\"", reads.empty() ? "" : " and ", statement->text);
  }
  switch (anomaly.kind) {
    case AnomalyKind::kDirtyWrite:
    case AnomalyKind::kDirtyRead:
      return fmt::format("Run {} at READ COMMITTED or above.", quoted(anomaly.conflicts.front().second));
    case AnomalyKind::kLostUpdate:
    case AnomalyKind::kUnrepeatableRead:
    case AnomalyKind::kWriteSkew:
      return fmt::format("Run at REPEATABLE READ or above, or add FOR UPDATE to {}.", reads);
    case AnomalyKind::kReadSkew:
      return fmt::format("Run at REPEATABLE READ or above, or add FOR SHARE to {}.", reads);
    case AnomalyKind::kPhantom:
      return "Run at SERIALIZABLE. FOR UPDATE cannot lock a row that is not there yet.";
    case AnomalyKind::kMissingTransaction: break;
  }
  const Position write = anomaly.conflicts.back().second;
  return fmt::format("Put one transaction around {} and {}{}.", reads, quoted(write),
                     history.TxnAt(write).level < IsolationLevel::kRepeatableRead
                         ? ", and add FOR UPDATE to the first"
                         : "");
}

void CutExample(const History& history, const Programs& programs, const Anomaly& anomaly, Finding& finding) {
  std::set<Position> shown;
  std::map<TxnIndex, TxnIndex> txns;
  for (const Conflict& conflict : anomaly.conflicts) {
    shown.insert({conflict.first, conflict.second});
    txns.insert({{history[conflict.first].txn, 0}, {history[conflict.second].txn, 0}});
  }
  for (const auto& [txn, unused] : txns) {
    if (history.transactions[txn].end != kNone) shown.insert(history.transactions[txn].end);
    if (programs[txn].size() > 2 * kMaxExampleOperations) continue;
    std::vector<Position> program = programs[txn];
    std::erase_if(program, [&](Position at) { return history[at].incidental; });
    if (program.size() <= kMaxExampleOperations) shown.insert(program.begin(), program.end());
  }

  History& example = finding.example;
  const auto item_of = [&](ItemIndex item) -> ItemIndex {
    if (item == kNone) return kNone;
    const size_t place = std::ranges::find(example.items, history.items[item]) - example.items.begin();
    if (place == example.items.size()) example.items.push_back(history.items[item]);
    return place;
  };
  std::map<Position, Position> places;
  for (auto& [txn, place] : txns) place = kNone;
  for (const Position at : shown) {
    Operation operation = history[at];
    TxnIndex& txn = txns[operation.txn];
    if (txn == kNone) {
      txn = example.transactions.size();
      example.transactions.push_back(history.TxnAt(at));
    }
    operation.txn = txn;
    operation.item = item_of(operation.item);
    if (operation.statement != kNone) {
      example.statements.push_back(history.statements[operation.statement]);
      operation.statement = example.statements.size() - 1;
    }
    places[at] = example.size();
    example.Append(operation);
  }
  for (const Conflict& conflict : anomaly.conflicts) {
    finding.conflicts.push_back(
        {places[conflict.first], places[conflict.second], item_of(conflict.crossing_row)});
  }
}

std::vector<Finding> Group(const History& history, const Programs& programs,
                           std::span<const Anomaly> anomalies) {
  struct Members {
    const Anomaly* simplest = nullptr;
    size_t count = 0;
    std::set<ItemIndex> rows;
  };
  std::map<std::pair<AnomalyKind, std::set<uint64_t>>, Members> groups;
  for (const Anomaly& anomaly : anomalies) {
    std::set<uint64_t> shapes;
    for (const RecordedStatement* statement : StatementsOf(history, anomaly.conflicts))
      shapes.insert(statement->shape);
    Members& group = groups[{anomaly.kind, std::move(shapes)}];
    if (group.count++ == 0 || anomaly.conflicts.size() < group.simplest->conflicts.size())
      group.simplest = &anomaly;
    for (const Conflict& conflict : anomaly.conflicts) group.rows.insert(ItemOf(history, conflict));
  }

  std::vector<Finding> findings;
  for (const auto& [key, group] : groups) {
    Finding& finding = findings.emplace_back(Finding{.kind = key.first,
                                                     .count = group.count,
                                                     .row_count = group.rows.size(),
                                                     .mend = MendOf(history, *group.simplest)});
    for (const RecordedStatement* statement : StatementsOf(history, group.simplest->conflicts)) {
      finding.statements.push_back(statement->text);
    }
    for (auto row = group.rows.begin(); row != group.rows.end() && finding.rows.size() < kMaxListedRows;
         ++row) {
      finding.rows.push_back(history.items[*row]);
    }
    CutExample(history, programs, *group.simplest, finding);
  }
  std::ranges::stable_sort(findings, {}, [](const Finding& finding) {
    return std::pair(finding.is_suspicion(), SIZE_MAX - finding.count);
  });
  return findings;
}

std::vector<std::string> NotesOn(const Recorded& recorded) {
  using Reason = event::Stop::Reason;
  std::vector<std::string> notes;
  if (!recorded.stop)
    notes.emplace_back("The recording has no end: the server is still recording, or it crashed.");
  if (recorded.stop == Reason::kFull) {
    notes.emplace_back("The recording reached record_history_limit, and holds nothing after that.");
  }
  if (recorded.stop == Reason::kSlowDisk)
    notes.emplace_back("The recording stopped early: the disk did not keep up.");
  if (recorded.gaps != 0) {
    notes.push_back(
        fmt::format("A phantom may be missed: in {} of the transactions, a scan or a write had more work "
                    "around it than the server compares.",
                    recorded.gaps));
  }
  return notes;
}

}  // namespace

Audit AuditRecording(std::string_view file) {
  const Recorded recorded = LoadRecording(file);
  const History& history = recorded.history;
  const VersionOrder versions(history);
  const Programs programs = ProgramsOf(history);

  std::vector<Anomaly> anomalies = FindCycles(history, versions, recorded.scan_conflicts);
  for (const Conflict& read : recorded.dirty_reads) anomalies.push_back({AnomalyKind::kDirtyRead, {read}});
  FindMissingTransactions(recorded, versions, programs, anomalies);

  Audit audit{.complete = recorded.stop == event::Stop::Reason::kAsked,
              .notes = NotesOn(recorded),
              .findings = Group(history, programs, anomalies)};
  for (const Operation& operation : history.operations) {
    ++(IsEnd(operation.action)             ? audit.transactions
       : operation.action == Action::kWait ? audit.waits
                                           : audit.operations);
  }
  return audit;
}

}  // namespace rigor::history
