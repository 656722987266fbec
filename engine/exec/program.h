#pragma once

#include <cstdint>
#include <memory>
#include <unordered_map>
#include <vector>

#include "engine/exec/eval/evaluator.h"
#include "engine/exec/operators/operator_tree.h"
#include "engine/exec/statement.h"
#include "engine/plan/optimize/plan.h"

namespace rigor::exec {

class TableScan;

// A plan's operators with their state. It serves one run at a time, for any session, and is kept for the
// next.
class Program final : private RunState {
 public:
  // `context` serves only to open the tables. `executable` must outlive this.
  Program(const Executable& executable, Context& context, Instrument instrument = nullptr);
  Program(const Program&) = delete;
  Program& operator=(const Program&) = delete;
  ~Program() override;

  // One run, as in Execution.
  void Begin(Context& context, Arguments arguments);
  const Row* Next();
  void End() noexcept;
  uint64_t row_count() const { return row_count_; }

  // The rest is for operators. What these give stays at one address, and the first three never change.
  const plan::BoundStatement& bound() const { return executable_.bound(); }
  const plan::Plan& plan() const { return executable_.plan(); }
  OperatorTree& operators() { return operators_; }
  const EvalFrame& frame() const { return frame_; }
  Value& column(plan::ColumnId id) { return columns_[Raw(id)]; }
  const uint64_t& run() const override { return run_; }

  // Those of the run at hand. While operators are being made there is a context, but there are no literals.
  Context& context() const { return *context_; }
  Waiter& waiter() const { return context_->waiter(); }
  const plan::LiteralValues& literals() const { return *literals_; }

  EvaluatorPtr Compile(const plan::ExprPtr& expr);  // Null for null.
  Evaluators Compile(const plan::ExprList& list);
  EvaluatorPtr CompileAll(const plan::ExprList& conditions);  // Their AND, or null if there is none.

  // For the steps above a scan that lock or write its rows.
  std::unordered_map<const plan::ScanNode*, TableScan*>& scans() { return scans_; }
  void CountWrittenRow() { ++row_count_; }

 private:
  EvaluatorPtr CompileSubquery(const plan::ExprPtr& subquery) override;
  bool Produce(Row& row);
  void RunWrites();
  void CloseOperators() noexcept;

  const Executable& executable_;
  Context* context_;
  const plan::LiteralValues* literals_ = nullptr;
  Row columns_;
  EvalFrame frame_;
  uint64_t run_ = 0;

  std::unordered_map<const plan::ScanNode*, TableScan*> scans_;
  OperatorTree operators_;
  OperatorPtr root_;
  Evaluators result_;

  enum class Stage : uint8_t { kNew, kRunning, kWritten, kDone };
  Stage stage_ = Stage::kDone;
  Row row_;
  uint64_t row_count_ = 0;
  struct Returned;
  std::unique_ptr<Returned> returned_;  // The result of a statement that writes.
};

// For a buffer that is kept for the next run: sets to NULL the values that hold much memory.
void ForgetLargeValues(std::span<Value> values) noexcept;

}  // namespace rigor::exec
