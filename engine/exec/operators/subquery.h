#pragma once

#include "engine/exec/operators/steps.h"
#include "engine/exec/spill/row_set.h"

namespace rigor::exec {

// Runs one subquery for all the expressions that hold it. What it found is kept for as long as the outer
// columns that it reads stay the same.
class SubqueryRunner {
 public:
  SubqueryRunner(Program& program, const plan::Subquery& subquery);

  Program& program() const { return program_; }

  // For kScalar, a column of the only row, or NULL. For kExists and kArray, the result is column 0.
  const Value& Result(uint32_t column);

  // For kAny and kAll: says how to get the rows. If the same ones were wanted last time too, they are in
  // whole_rows() and partial_rows(). If not, the subquery has been opened for NextRow.
  bool Prepare();
  RowSet& whole_rows() { return whole_rows_; }
  RowSet& partial_rows() { return partial_rows_; }  // Those with a NULL.
  const Row* NextRow();
  void Stop() { root_->Stop(); }

  void Close();

 private:
  bool RunsForEachRow() const;
  void Run();
  void ReadArray();

  Program& program_;
  plan::Subquery::Kind kind_;
  const plan::Subplan& subplan_;
  OperatorPtr root_;
  ColumnList columns_;
  ColumnWatch watch_;
  Row row_;
  Row result_;
  std::vector<bool> was_read_;  // For each column of `result_`, since the last run.
  bool has_rows_ = false;
  RowSet whole_rows_;
  RowSet partial_rows_;
};

// `expr` is the Subquery. `runner` must outlive the result.
EvaluatorPtr MakeSubqueryEvaluator(SubqueryRunner& runner, const plan::ExprPtr& expr);

}  // namespace rigor::exec
