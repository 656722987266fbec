#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/history/anomaly.h"
#include "engine/history/conflict_graph.h"
#include "engine/history/history.h"

// The textbook's verdicts on a history that has one copy of each item, and in which every transaction ends.
namespace rigor::history {

// Deciding view-serializability takes time that doubles with each transaction.
inline constexpr size_t kMaxViewTransactions = 20;
// For each property, and for each kind of anomaly.
inline constexpr size_t kMaxViolations = 100;

struct Violation {
  std::string reason;
  std::vector<Position> operations;
};

struct Property {
  bool holds() const { return violations.empty(); }
  void Break(std::string reason, std::vector<Position> operations);

  std::vector<Violation> violations;
};

struct ViewVerdict {
  std::optional<bool> serializable;  // Unknown if there is a cycle among too many transactions.
  std::vector<TxnIndex> order;
};

// Who must roll back because `aborted` did.
struct Cascade {
  TxnIndex aborted = 0;
  std::vector<Conflict> reads;  // For each of them, the read that dooms it.
};

// One transaction's lock on one item, in one mode.
struct Hold {
  Position from = 0;
  Position to = 0;
};

struct LockVerdicts {
  Property legal;        // No two hold locks that clash, and only a held lock is freed.
  Property well_formed;  // Each access is under a lock that allows it.
  Property two_phase;
  std::vector<Position> lock_points;  // By transaction. kNone for one that locks nothing.
  std::vector<Hold> holds;
  ConflictGraph graph;
};

struct Analysis {
  ConflictGraph graph;
  ViewVerdict view;
  Property recoverable;
  Property cascadeless;
  Property strict;
  Property rigorous;
  Property two_phase;  // With lock steps, these must be two-phase too.
  std::vector<Cascade> cascades;
  std::optional<LockVerdicts> locks;  // If there are lock steps.
  std::vector<Anomaly> anomalies;
};

Analysis Analyze(const History& history);

// The parts of it.
ViewVerdict JudgeView(const History& history, const ConflictGraph& graph);
Property JudgeTwoPhase(const History& history);
LockVerdicts JudgeLockSteps(const History& history);

}  // namespace rigor::history
