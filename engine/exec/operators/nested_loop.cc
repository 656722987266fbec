#include "engine/exec/operators/join.h"

namespace rigor::exec {
namespace {

class NestedLoopOperator final : public BinaryOperator {
 public:
  NestedLoopOperator(Program& program, const plan::PlanNode& node, const plan::NestedLoopNode& step)
      : BinaryOperator(program, node),
        kind_(step.kind),
        condition_(program.CompileAll(step.conditions)),
        right_columns_(program, OwnOutputs(*node.inputs[1])) {}

  void Open() override {
    if (in_right_) right().Stop();
    in_right_ = false;
    left().Open();
  }

  bool Next() override {
    while (true) {
      if (!in_right_) {
        if (!left().Next()) return false;
        right().Open();
        in_right_ = true;
        matched_ = false;
      }
      if (!NextMatch()) {
        in_right_ = false;
        if (matched_ || !GivesUnmatchedRows(kind_)) continue;
        right_columns_.SetNull();
        return true;
      }
      matched_ = true;
      if (StopsAtFirstMatch(kind_)) {
        right().Stop();
        in_right_ = false;
      }
      if (kind_ != JoinKind::kAnti) return true;
    }
  }

 private:
  bool NextMatch() {
    while (right().Next()) {
      if (condition_ == nullptr || condition_->Holds(frame())) return true;
    }
    return false;
  }

  JoinKind kind_;
  EvaluatorPtr condition_;
  ColumnList right_columns_;
  bool in_right_ = false;
  bool matched_ = false;
};

}  // namespace

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::NestedLoopNode& step) {
  return std::make_unique<NestedLoopOperator>(program, node, step);
}

}  // namespace rigor::exec
