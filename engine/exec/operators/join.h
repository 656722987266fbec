#pragma once

#include "engine/exec/operators/steps.h"
#include "engine/plan/optimize/analysis.h"

// What the ways of joining share.
namespace rigor::exec {

using plan::JoinKind;

inline bool GivesUnmatchedRows(JoinKind kind) { return kind != JoinKind::kInner && kind != JoinKind::kSemi; }
inline bool StopsAtFirstMatch(JoinKind kind) { return kind == JoinKind::kSemi || kind == JoinKind::kAnti; }

// A grouping by a column of an outer query gives that column, but does not own it.
inline plan::ColumnSet OwnOutputs(const plan::PlanNode& node) {
  return plan::optimize::Difference(node.outputs, node.dependencies);
}

}  // namespace rigor::exec
