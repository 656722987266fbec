#include "engine/exec/program.h"

#include <algorithm>

#include "engine/exec/spill/row_buffer.h"
#include "engine/exec/write/row_writer.h"

namespace rigor::exec {

struct Program::Returned {
  RowBuffer rows;
  uint64_t given = 0;
};

Program::Program(const Executable& executable, Context& context, Instrument instrument)
    : executable_(executable),
      context_(&context),
      columns_(executable.plan().column_count),
      frame_{.columns = columns_.data()},
      operators_(*this, std::move(instrument)),
      root_(operators_.Build(*plan().root)),
      result_(Compile(plan().result)),
      row_(result_.size()),
      returned_(std::make_unique<Returned>()) {}

Program::~Program() { End(); }

void Program::Begin(Context& context, Arguments arguments) {
  context_ = &context;
  literals_ = &arguments.literals;
  frame_.parameters = arguments.parameters.data();
  frame_.literals = arguments.literals.scalars.data();
  frame_.context = &context.eval;
  ++run_;
  row_count_ = 0;
  stage_ = Stage::kNew;
}

const Row* Program::Next() {
  if (stage_ == Stage::kNew) {
    stage_ = Stage::kRunning;
    root_->Open();
    if (bound().writes) RunWrites();
  }
  if (stage_ == Stage::kRunning && Produce(row_)) {
    ++row_count_;
    return &row_;
  }
  if (stage_ == Stage::kWritten && returned_->given < returned_->rows.size()) {
    std::ranges::copy(returned_->rows.Read(returned_->given++), row_.begin());
    return &row_;
  }
  End();
  return nullptr;
}

bool Program::Produce(Row& row) {
  if (!root_->Next()) return false;
  for (size_t i = 0; i < result_.size(); ++i) row[i] = result_[i]->Read(frame_, row[i]);
  return true;
}

void Program::RunWrites() {
  const bool is_query = bound().query() != nullptr;
  if (!row_.empty()) returned_->rows.Start(*context_, row_.size());
  while (Produce(row_)) {
    if (!row_.empty()) returned_->rows.Append(row_);
    if (is_query) ++row_count_;
  }
  operators_.FinishCommonTables();
  CloseOperators();
  stage_ = Stage::kWritten;
  FinishWrites(*context_);
}

void Program::CloseOperators() noexcept {
  root_->Close();
  operators_.Close();
}

void Program::End() noexcept {
  if (stage_ == Stage::kDone) return;
  if (stage_ == Stage::kRunning) CloseOperators();
  stage_ = Stage::kDone;
  if (returned_->rows.size() != 0) returned_->rows.Clear();
  returned_->given = 0;
  ForgetLargeValues(columns_);
  ForgetLargeValues(row_);
}

EvaluatorPtr Program::Compile(const plan::ExprPtr& expr) {
  return expr == nullptr ? nullptr : CompileExpression(expr, this);
}

Evaluators Program::Compile(const plan::ExprList& list) {
  Evaluators evaluators;
  evaluators.reserve(list.size());
  for (const plan::ExprPtr& expr : list) evaluators.push_back(Compile(expr));
  return evaluators;
}

EvaluatorPtr Program::CompileAll(const plan::ExprList& conditions) {
  return conditions.empty() ? nullptr : Compile(plan::MakeAnd(conditions));
}

EvaluatorPtr Program::CompileSubquery(const plan::ExprPtr& subquery) {
  return operators_.CompileSubquery(subquery);
}

void ForgetLargeValues(std::span<Value> values) noexcept {
  constexpr size_t kMaxKeptBytes = 1024;
  for (Value& value : values) {
    if (value.HeapBytes() > kMaxKeptBytes) value = {};
  }
}

}  // namespace rigor::exec
