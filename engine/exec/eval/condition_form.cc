#include "engine/exec/eval/condition_form.h"

#include <algorithm>

#include "engine/exec/eval/compiler.h"
#include "engine/plan/bound/walk.h"
#include "engine/plan/deparse/deparse.h"

namespace rigor::exec {

class ConditionForm::Bound final : public table::RowCondition {
 public:
  Bound(std::shared_ptr<const ConditionForm> form, Row parameters, const EvalContext& context)
      : form_(std::move(form)), parameters_(std::move(parameters)), context_(context.Frozen()) {}

  bool Matches(std::span<const Value> row) const override {
    const Frame frame = FrameOf(row);
    for (const Conjunct& conjunct : form_->conjuncts_) {
      if (!conjunct.test->Holds(frame)) return false;
    }
    return true;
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
  Frame FrameOf(std::span<const Value> row) const {
    return {.columns = row.data(), .parameters = parameters_.data(), .context = &context_};
  }

  std::shared_ptr<const ConditionForm> form_;
  Row parameters_;
  EvalContext context_;
};

ConditionForm::ConditionForm(const plan::ExprList& conjuncts, std::vector<std::string> column_names)
    : expr_(plan::MakeAnd(conjuncts)), column_names_(std::move(column_names)) {
  for (const plan::ExprPtr& expr : conjuncts) {
    Conjunct conjunct{eval::Compiler(nullptr, true).Compile(expr)};
    plan::Walk(expr, [&](const plan::ExprPtr& node) {
      if (const auto* column = node->As<plan::ColumnRef>()) conjunct.columns.push_back(Raw(column->id));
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
