#include "engine/exec/operators/operator_tree.h"

#include <map>

#include "common/overloaded.h"
#include "engine/exec/access/access.h"
#include "engine/exec/operators/common_tables.h"
#include "engine/exec/operators/subquery.h"

namespace rigor::exec {

struct OperatorTree::State {
  // The Program is not whole yet when this is made.
  CommonTables& common_tables() {
    if (!tables) tables.emplace(program.bound().common_tables.size());
    return *tables;
  }

  Program& program;
  Instrument instrument;
  std::optional<CommonTables> tables;
  std::map<std::pair<const plan::Query*, plan::Subquery::Kind>, std::unique_ptr<SubqueryRunner>> subqueries;
};

OperatorTree::OperatorTree(Program& program, Instrument instrument)
    : state_(std::make_unique<State>(State{program, std::move(instrument)})) {}

OperatorTree::~OperatorTree() = default;

OperatorPtr OperatorTree::Build(const plan::PlanNode& node) {
  Program& program = state_->program;
  const auto input = [&] { return node.inputs.empty() ? nullptr : Build(*node.inputs[0]); };
  OperatorPtr made = std::visit(
      Overloaded{
          [&](const plan::ScanNode& step) { return MakeScan(program, step); },
          [&](const plan::SystemScanNode& step) { return MakeSystemScan(program, step); },
          [&](const plan::KeepNode&) { return MakeKeep(program, node, input()); },
          [&](const plan::LockRowsNode&) { return MakeLockRows(program, node, input()); },
          [&](const plan::ModifyNode&) { return MakeModify(program, node, input()); },
          [&](const plan::WithNode&) { return MakeWith(program, node, state_->common_tables()); },
          [&](const plan::RecursionNode&) { return MakeRecursion(program, node, state_->common_tables()); },
          [&](const plan::CommonScanNode& step) {
            return MakeCommonScan(program, step, state_->common_tables());
          },
          [&](const auto& step) { return MakeOperator(program, node, step); },
      },
      node.step);
  if (state_->instrument) return state_->instrument(node, std::move(made));
  return made;
}

EvaluatorPtr OperatorTree::CompileSubquery(const plan::ExprPtr& subquery) {
  const plan::Subquery& node = *subquery->As<plan::Subquery>();
  std::unique_ptr<SubqueryRunner>& runner = state_->subqueries[{node.query.get(), node.kind}];
  if (runner == nullptr) runner = std::make_unique<SubqueryRunner>(state_->program, node);
  return MakeSubqueryEvaluator(*runner, subquery);
}

void OperatorTree::FinishCommonTables() {
  if (state_->tables) state_->tables->FinishWriters();
}

void OperatorTree::Close() noexcept {
  for (const auto& [query, runner] : state_->subqueries) {
    if (runner != nullptr) runner->Close();
  }
}

}  // namespace rigor::exec
