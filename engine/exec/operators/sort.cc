// Sorting, and the operators that read runs of equal rows from a sort.
#include <algorithm>

#include "engine/exec/operators/steps.h"
#include "engine/exec/spill/sorter.h"

namespace rigor::exec {
namespace {

class SortOperator final : public UnaryOperator {
 public:
  SortOperator(Program& program, const plan::PlanNode& node, const plan::SortNode& step)
      : UnaryOperator(program, node),
        step_(step),
        keys_(program.Compile(ExpressionsOf(step.keys))),
        limit_(program.Compile(step.limit)),
        offset_(program.Compile(step.offset)),
        columns_(program, node.outputs) {}

  void Open() override { sorted_ = false; }

  bool Next() override {
    if (!sorted_) SortInput();
    Sorter::Record record;
    if (!sorter_.Next(record)) return false;
    columns_.Decode(record.payload);
    return true;
  }

  void Close() noexcept override {
    sorter_.Clear();
    Recycle(key_);
    Recycle(payload_);
    input().Close();
  }

  uint64_t spilled_bytes() const override { return sorter_.spilled_bytes(); }

 private:
  // The LimitOperator above has refused negative counts.
  std::optional<uint64_t> WantedRows() const {
    const Value limit = limit_ != nullptr ? limit_->Evaluate(frame()) : Value();
    if (limit.is_null()) return std::nullopt;
    const Value offset = offset_ != nullptr ? offset_->Evaluate(frame()) : Value();
    return static_cast<uint64_t>(limit.integer()) + (offset.is_null() ? 0 : offset.integer());
  }

  // By the first key. False if either is NULL.
  bool IsWorse(const Value& value, const Value& other) const {
    if (other.is_null() || value.is_null()) return false;
    const int order = Compare(value, other);
    return step_.keys[0].descending ? order < 0 : order > 0;
  }

  void SortInput() {
    sorter_.Start(program().context(), WantedRows());
    Value scratch;
    Value bar;  // The best first key of a row that was not wanted. No row with a worse one will be.
    for (input().Open(); input().Next();) {
      key_.clear();
      Value first;
      if (!keys_.empty()) {
        const Value& value = keys_[0]->Read(frame(), scratch);
        if (IsWorse(value, bar)) continue;
        first = value;
      }
      for (size_t i = 0; i < keys_.size(); ++i) {
        AppendKey(key_, i == 0 ? first : keys_[i]->Read(frame(), scratch),
                  {step_.keys[i].descending, step_.keys[i].nulls_first});
      }
      if (!sorter_.Wants(key_)) {
        if (!first.is_null()) bar = std::move(first);
        continue;
      }
      payload_.clear();
      columns_.Encode(payload_);
      sorter_.Add(key_, payload_);
    }
    sorter_.Sort();
    sorted_ = true;
  }

  const plan::SortNode& step_;
  Evaluators keys_;
  EvaluatorPtr limit_;
  EvaluatorPtr offset_;
  ColumnList columns_;
  Sorter sorter_;
  std::string key_;
  std::string payload_;
  bool sorted_ = false;
};

class UniqueOperator final : public UnaryOperator {
 public:
  UniqueOperator(Program& program, const plan::PlanNode& node, const plan::UniqueNode& step)
      : UnaryOperator(program, node), runs_(program, step.keys) {}

  void Open() override {
    runs_.Reset();
    input().Open();
  }

  bool Next() override {
    while (input().Next()) {
      if (runs_.StartsRun()) return true;
    }
    return false;
  }

 private:
  KeyRuns runs_;
};

class SetOperationOperator final : public UnaryOperator {
 public:
  SetOperationOperator(Program& program, const plan::PlanNode& node, const plan::SetOperationNode& step)
      : UnaryOperator(program, node),
        step_(step),
        columns_(program, step.columns),
        row_(columns_.size()),
        ahead_(columns_.size()),
        counts_(step.operand_count) {}

  void Open() override {
    copies_ = 0;
    input().Open();
    ReadAhead();
  }

  bool Next() override {
    while (copies_ <= 0) {
      if (!has_ahead_) return false;
      CountRun();
    }
    program().waiter().Tick();
    --copies_;
    columns_.Set(row_);
    return true;
  }

 private:
  void ReadAhead() {
    has_ahead_ = input().Next();
    if (!has_ahead_) return;
    columns_.CopyTo(ahead_);
    ahead_operand_ = program().column(step_.operand).integer();
  }

  void CountRun() {
    std::ranges::fill(counts_, 0);
    row_.swap(ahead_);
    do {
      int64_t& count = counts_[ahead_operand_];
      count = step_.all ? count + 1 : 1;
      ReadAhead();
    } while (has_ahead_ && ahead_ == row_);
    copies_ = counts_[0];
    for (const int64_t count : std::span(counts_).subspan(1)) {
      copies_ = step_.kind == plan::SetOperation::Kind::kExcept ? copies_ - count : std::min(copies_, count);
    }
  }

  const plan::SetOperationNode& step_;
  ColumnList columns_;
  Row row_;
  int64_t copies_ = 0;  // Of `row_`, still to be given.
  Row ahead_;
  size_t ahead_operand_ = 0;
  bool has_ahead_ = false;
  std::vector<int64_t> counts_;
};

}  // namespace

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::SortNode& step) {
  return std::make_unique<SortOperator>(program, node, step);
}

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::UniqueNode& step) {
  return std::make_unique<UniqueOperator>(program, node, step);
}

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::SetOperationNode& step) {
  return std::make_unique<SetOperationOperator>(program, node, step);
}

}  // namespace rigor::exec
