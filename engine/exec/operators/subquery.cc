#include "engine/exec/operators/subquery.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>

#include "engine/types/limits.h"

namespace rigor::exec {
namespace {

using SubqueryKind = plan::Subquery::Kind;

class SubqueryResult final : public Evaluator {
 public:
  SubqueryResult(SubqueryRunner& runner, uint32_t column) : runner_(runner), result_column_(column) {}

  Value Evaluate(const EvalFrame& /*frame*/) const override { return runner_.Result(result_column_); }

 private:
  SubqueryRunner& runner_;
  uint32_t result_column_;
};

// ALL is computed as the negation of ANY with the comparison negated.
class QuantifiedSubquery final : public Evaluator {
 public:
  QuantifiedSubquery(SubqueryRunner& runner, const plan::Expr& expr)
      : runner_(runner),
        comparisons_(expr.As<plan::Subquery>()->comparisons),
        all_(expr.As<plan::Subquery>()->kind == SubqueryKind::kAll),
        operands_(runner.program().Compile(expr.args)) {
    const Comparison wanted = all_ ? Comparison::kNotEqual : Comparison::kEqual;
    for (size_t i = 0; i < comparisons_.size(); ++i) {
      types_.push_back({expr.args[i]->type, expr.As<plan::Subquery>()->query->targets[i].expr->type});
      hashes_ &= comparisons_[i]->comparison == wanted;
    }
  }

  Value Evaluate(const EvalFrame& frame) const override {
    absl::InlinedVector<Value, 2> operands(operands_.size());
    EvaluateInto(operands_, frame, operands);
    const Truth any = runner_.Prepare() ? SearchKept(operands, frame) : SearchAnew(operands, frame);
    return any == Truth::kUnknown ? Value() : Value::Bool((any == Truth::kTrue) != all_);
  }

 private:
  enum class Truth : uint8_t { kFalse, kUnknown, kTrue };  // So OR is the greater, and AND the lesser.

  Truth TestOne(size_t index, const Value& left, const Value& right, const EvalFrame& frame) const {
    const Function& function = *comparisons_[index];
    if (function.is_strict() && (left.is_null() || right.is_null())) return Truth::kUnknown;
    const Value result =
        function.comparison != Comparison::kNone
            ? Value::Bool(Satisfies(function.comparison, Compare(left, right)))
            : function.scalar(
                  {function, std::array{left, right}, types_[index], {type::kBool}, *frame.context});
    if (result.is_null()) return Truth::kUnknown;
    return result.boolean() != all_ ? Truth::kTrue : Truth::kFalse;
  }

  Truth Test(std::span<const Value> operands, std::span<const Value> row, const EvalFrame& frame) const {
    Truth truth = Truth::kTrue;
    for (size_t i = 0; i < operands.size() && truth != Truth::kFalse; ++i) {
      truth = std::min(truth, TestOne(i, operands[i], row[i], frame));
    }
    return truth;
  }

  Truth SearchAnew(std::span<const Value> operands, const EvalFrame& frame) const {
    Truth any = Truth::kFalse;
    while (const Row* row = runner_.NextRow()) {
      any = std::max(any, Test(operands, *row, frame));
      if (any == Truth::kTrue) break;
    }
    runner_.Stop();
    return any;
  }

  Truth SearchKept(std::span<const Value> operands, const EvalFrame& frame) const {
    const bool looks_up = hashes_ && !HasNull(operands);
    if (looks_up && runner_.whole_rows().Contains(operands)) return Truth::kTrue;
    // If equality decides and there is no equal row, the rest can at best make the answer unknown.
    const Truth best = hashes_ ? Truth::kUnknown : Truth::kTrue;
    Truth any = Truth::kFalse;
    const auto search = [&](RowSet& rows) {
      if (any == best) return;
      rows.ForEach([&](std::span<const Value> row) {
        frame.context->Tick();
        any = std::max(any, Test(operands, row, frame));
        return any != best;
      });
    };
    if (!looks_up) search(runner_.whole_rows());
    search(runner_.partial_rows());
    return any;
  }

  SubqueryRunner& runner_;
  std::vector<const Function*> comparisons_;
  bool all_;
  Evaluators operands_;
  std::vector<std::array<Type, 2>> types_;
  bool hashes_ = true;
};

}  // namespace

SubqueryRunner::SubqueryRunner(Program& program, const plan::Subquery& subquery)
    : program_(program),
      kind_(subquery.kind),
      subplan_(program.plan().subplans.at(subquery.query.get())),
      root_(program.operators().Build(*subplan_.root)),
      columns_(program, IdsOf(subquery.query->visible())),
      watch_(program, subplan_.root->dependencies),
      row_(columns_.size()),
      result_(kind_ == SubqueryKind::kScalar ? columns_.size() : 1),
      was_read_(result_.size()),
      whole_rows_(columns_.size()),
      partial_rows_(columns_.size()) {}

// As in PostgreSQL, one that reads no outer column runs once even if it is volatile.
bool SubqueryRunner::RunsForEachRow() const {
  return subplan_.is_volatile && !subplan_.root->dependencies.empty();
}

// In SET (a, b) = (SELECT ...), both columns must come from one run. So a volatile subquery runs again only
// when a column is asked for a second time.
const Value& SubqueryRunner::Result(uint32_t column) {
  const bool is_stale = RunsForEachRow() && was_read_[column];
  if (watch_.Changed() || is_stale) Run();
  was_read_[column] = true;
  return result_[column];
}

void SubqueryRunner::Run() {
  was_read_.assign(was_read_.size(), false);
  root_->Open();
  if (kind_ == SubqueryKind::kExists) {
    result_[0] = Value::Bool(root_->Next());
  } else if (kind_ == SubqueryKind::kArray) {
    ReadArray();
  } else if (!root_->Next()) {
    SetNull(result_);
  } else {
    columns_.CopyTo(result_);
    if (root_->Next()) {
      throw SqlError(sqlstate::kCardinalityViolation,
                     "more than one row returned by a subquery used as an expression");
    }
  }
  root_->Stop();
}

void SubqueryRunner::ReadArray() {
  std::vector<Value> elements;
  size_t bytes = 0;
  while (const Row* row = NextRow()) {
    CheckArraySize(elements.size() + 1);
    CheckUnspillable(bytes += MemoryOf(*row), "The result of a subquery");
    elements.push_back(row->front());
  }
  result_[0] = Value::Array(std::move(elements));
}

bool SubqueryRunner::Prepare() {
  const bool must_run = watch_.Changed() || RunsForEachRow();
  if (must_run) has_rows_ = false;
  if (has_rows_) return true;
  root_->Open();
  if (must_run && !subplan_.root->dependencies.empty()) return false;
  whole_rows_.Clear();
  partial_rows_.Clear();
  while (const Row* row = NextRow()) {
    (HasNull(*row) ? partial_rows_ : whole_rows_).AddIfAbsent(program_.context(), *row);
  }
  has_rows_ = true;
  return true;
}

const Row* SubqueryRunner::NextRow() {
  if (!root_->Next()) return nullptr;
  columns_.CopyTo(row_);
  return &row_;
}

void SubqueryRunner::Close() {
  root_->Close();
  watch_.Forget();
  SetNull(row_);
  SetNull(result_);
  whole_rows_.Clear();
  partial_rows_.Clear();
}

EvaluatorPtr MakeSubqueryEvaluator(SubqueryRunner& runner, const plan::ExprPtr& expr) {
  const plan::Subquery& subquery = *expr->As<plan::Subquery>();
  if (subquery.comparisons.empty()) return std::make_unique<SubqueryResult>(runner, subquery.column);
  return std::make_unique<QuantifiedSubquery>(runner, *expr);
}

}  // namespace rigor::exec
