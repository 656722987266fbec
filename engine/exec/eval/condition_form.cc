#include "engine/exec/eval/condition_form.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>

#include "engine/exec/eval/compiler.h"
#include "engine/functions/column_range.h"
#include "engine/plan/bound/walk.h"
#include "engine/plan/deparse/deparse.h"

namespace rigor::exec {

class ConditionForm::Bound final : public table::RowCondition {
 public:
  Bound(std::shared_ptr<const ConditionForm> form, Row parameters, const EvalContext& context)
      : form_(std::move(form)),
        parameters_(std::move(parameters)),
        context_(context.Frozen()),
        waiter_(context.waiter) {
    for (const Conjunct& conjunct : form_->conjuncts_) {
      if (!conjunct.simple || !AddRange(*conjunct.simple)) break;
    }
  }

  bool Matches(std::span<const Value> row) const override {
    return InRanges(row) && (ranges_.size() == form_->conjuncts_.size() || MatchesRest(row, context_));
  }

  bool costly() const override { return form_->costly_; }

  bool MatchesWithTicks(std::span<const Value> row) const override {
    if (!InRanges(row)) return false;
    if (!ticking_context_) ticking_context_.emplace(context_).waiter = waiter_;
    return MatchesRest(row, *ticking_context_);
  }

  void AddEqualities(lock::Equalities& equalities) const override {
    for (const Conjunct& conjunct : form_->conjuncts_) {
      if (!conjunct.equality) continue;
      const Equated& equated = *conjunct.equality;
      const ColumnRange range =
          RangeForComparison(equated.column_type, equated.compared_type, Comparison::kEqual,
                             parameters_[equated.parameter], context_);
      if (!range.empty && range.lower) equalities.push_back({equated.column, range.lower->value});
    }
  }

  bool MayMatch(std::span<const Value> row, std::span<const int> unknown) const override {
    for (const Conjunct& conjunct : form_->conjuncts_) {
      const bool known = std::ranges::find_first_of(conjunct.columns, unknown) == conjunct.columns.end();
      if (known && !conjunct.test->Holds(FrameOf(row))) return false;
    }
    return true;
  }

  std::string Describe() const override {
    const auto name = [&](plan::ColumnId id) { return form_->column_names_[Raw(id)]; };
    return plan::DisplayExpression(form_->expr_, {.column = name, .parameters = parameters_, .pretty = true},
                                   context_);
  }

 private:
  struct IntegerRange {
    int column;
    int64_t least = INT64_MIN;
    int64_t most = INT64_MAX;
  };

  // False if the conjunct does not come to a range of integers.
  bool AddRange(const Simple& simple) {
    const Value& bound = parameters_[simple.parameter];
    if (bound.kind() != Value::Kind::kInt || simple.comparison == Comparison::kNotEqual) return false;
    const int64_t at = bound.integer();
    if (at == INT64_MIN || at == INT64_MAX) return false;
    const int64_t gap = Satisfies(simple.comparison, 0) ? 0 : 1;
    IntegerRange& range = ranges_.emplace_back(IntegerRange{simple.column});
    if (!Satisfies(simple.comparison, -1)) range.least = at + gap;
    if (!Satisfies(simple.comparison, 1)) range.most = at - gap;
    return true;
  }

  bool InRanges(std::span<const Value> row) const {
    for (const IntegerRange& range : ranges_) {
      const Value& value = row[range.column];
      if (value.is_null() || value.integer() < range.least || value.integer() > range.most) return false;
    }
    return true;
  }

  [[gnu::noinline]] bool MatchesRest(std::span<const Value> row, const EvalContext& context) const {
    EvalFrame frame = FrameOf(row);
    frame.context = &context;
    for (const Conjunct& conjunct : std::span(form_->conjuncts_).subspan(ranges_.size())) {
      if (!conjunct.test->Holds(frame)) return false;
    }
    return true;
  }

  EvalFrame FrameOf(std::span<const Value> row) const {
    return {.columns = row.data(), .parameters = parameters_.data(), .context = &context_};
  }

  std::shared_ptr<const ConditionForm> form_;
  Row parameters_;
  EvalContext context_;
  // Only the statement that made it uses these.
  Waiter* const waiter_;
  mutable std::optional<EvalContext> ticking_context_;
  // The first conjuncts, as long as they only bound an integer, a date or a time, which most filters do.
  absl::InlinedVector<IntegerRange, 2> ranges_;
};

std::optional<ConditionForm::Simple> ConditionForm::AsSimple(const plan::Expr& expr) {
  const auto* call = expr.As<plan::FunctionCall>();
  if (call == nullptr || call->function->comparison == Comparison::kNone) return std::nullopt;
  const auto* column = expr.args[0]->As<plan::ColumnRef>();
  const auto* parameter = expr.args[1]->As<plan::Parameter>();
  if (column == nullptr || parameter == nullptr) return std::nullopt;
  return Simple{static_cast<int>(Raw(column->id)), call->function->comparison, parameter->index};
}

std::optional<ConditionForm::Equated> ConditionForm::AsEquality(const plan::Expr& expr) {
  const auto* call = expr.As<plan::FunctionCall>();
  if (call == nullptr || call->function->comparison != Comparison::kEqual) return std::nullopt;
  for (const size_t side : {0, 1}) {
    const plan::Expr& compared = *expr.args[side];
    const bool is_cast = compared.Is<plan::Coercion>() && compared.type.typmod == kNoTypmod;
    const plan::Expr& bare = is_cast ? *compared.args[0] : compared;
    const auto* column = bare.As<plan::ColumnRef>();
    const auto* parameter = expr.args[1 - side]->As<plan::Parameter>();
    if (column != nullptr && parameter != nullptr && BoundsColumnExactly(bare.type.oid, compared.type.oid)) {
      return Equated{static_cast<int>(Raw(column->id)), bare.type.oid, compared.type.oid, parameter->index};
    }
  }
  return std::nullopt;
}

ConditionForm::ConditionForm(const plan::ExprList& conjuncts, std::vector<std::string> column_names)
    : expr_(plan::MakeAnd(conjuncts)), column_names_(std::move(column_names)) {
  for (const plan::ExprPtr& expr : conjuncts) {
    Conjunct conjunct{eval::Compiler(nullptr, true).Compile(expr), AsSimple(*expr), AsEquality(*expr)};
    plan::Walk(expr, [&](const plan::ExprPtr& node) {
      if (const auto* column = node->As<plan::ColumnRef>()) conjunct.columns.push_back(Raw(column->id));
      if (const auto* call = node->As<plan::FunctionCall>())
        costly_ |= call->function->comparison == Comparison::kNone;
      if (eval::IsMembershipTest(*node) && node->args[1]->Is<plan::Parameter>()) {
        list_parameters_.push_back(node->args[1]->As<plan::Parameter>()->index);
      }
      return true;
    });
    conjuncts_.push_back(std::move(conjunct));
  }
}

table::RowConditionPtr ConditionForm::Bind(Row parameters, const EvalContext& context) const {
  for (const uint32_t index : list_parameters_) parameters[index] = eval::SortList(parameters[index]);
  return std::make_shared<Bound>(shared_from_this(), std::move(parameters), context);
}

}  // namespace rigor::exec
