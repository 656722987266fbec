#include <algorithm>

#include "engine/exec/operators/window_frame.h"

namespace rigor::exec {
namespace {

// Computes one call for each row of a partition in turn.
class WindowedCall {
 public:
  WindowedCall(Program& program, const plan::WindowCall& call, RowBuffer& rows, const WindowFrame& frame,
               size_t& width)
      : program_(program),
        call_(call),
        rows_(rows),
        frame_(frame),
        inputs_(program, call.args, call.filter, {}, width) {}

  const CallInputs& inputs() const { return inputs_; }

  void Reset() {
    accumulator_.reset();
    result_ = Value();
  }

  void SetColumn() { program_.column(call_.id) = Compute(); }

 private:
  Value Argument(int64_t row, size_t index) const { return inputs_.arguments(rows_.Read(row))[index]; }

  Value Compute() {
    const auto size = static_cast<double>(frame_.size());
    switch (call_.function->window) {
      case WindowFunction::kRowNumber: return Value::Int(frame_.current() + 1);
      case WindowFunction::kRank: return Value::Int(frame_.peers_start() + 1);
      case WindowFunction::kDenseRank: return Value::Int(frame_.groups_seen());
      case WindowFunction::kPercentRank:
        return Value::Float(static_cast<double>(frame_.peers_start()) / std::max(size - 1, 1.0));
      case WindowFunction::kCumeDist: return Value::Float(static_cast<double>(frame_.peers_end()) / size);
      case WindowFunction::kNtile: return Ntile();
      case WindowFunction::kLag: return Shifted(-1);
      case WindowFunction::kLead: return Shifted(1);
      case WindowFunction::kFirstValue: return InFrame(frame_.start(), 1, 1);
      case WindowFunction::kLastValue: return InFrame(frame_.end() - 1, -1, 1);
      case WindowFunction::kNthValue: return NthValue();
      case WindowFunction::kNone: break;
    }
    return Aggregate();
  }

  Value Ntile() const {
    const Value buckets = Argument(0, 0);
    if (buckets.is_null()) return {};
    if (buckets.integer() <= 0) {
      throw SqlError(sqlstate::kInvalidArgumentForNtileFunction,
                     "argument of ntile must be greater than zero");
    }
    // The first buckets have one row more than the others.
    const int64_t rows = frame_.size() / buckets.integer();
    const int64_t larger = frame_.size() % buckets.integer();
    const int64_t row = frame_.current();
    return Value::Int(1 + (row < larger * (rows + 1) ? row / (rows + 1) : (row - larger) / rows));
  }

  Value Shifted(int64_t direction) const {
    const Value offset = call_.args.size() > 1 ? Argument(frame_.current(), 1) : Value::Int(1);
    if (offset.is_null()) return {};
    const int64_t row = frame_.current() + direction * offset.integer();
    if (row >= 0 && row < frame_.size()) return Argument(row, 0);
    return call_.args.size() > 2 ? Argument(frame_.current(), 2) : Value();
  }

  Value NthValue() const {
    const Value nth = Argument(frame_.current(), 1);
    if (nth.is_null()) return {};
    if (nth.integer() <= 0) {
      throw SqlError(sqlstate::kInvalidArgumentForNthValueFunction,
                     "argument of nth_value must be greater than zero");
    }
    if (frame_.has_exclusion()) return InFrame(frame_.start(), 1, nth.integer());
    return InFrame(frame_.start() + nth.integer() - 1, 1, 1);
  }

  // The argument at the `nth` row of the frame, going from `row` in `direction`.
  Value InFrame(int64_t row, int64_t direction, int64_t nth) const {
    for (; row >= frame_.start() && row < frame_.end(); row += direction) {
      program_.waiter().Tick();
      if (!frame_.Excludes(row) && --nth == 0) return Argument(row, 0);
    }
    return {};
  }

  Call MakeCall(std::span<const Value> arguments) const {
    return {*call_.function, arguments, inputs_.types(), call_.type, *program_.frame().context};
  }

  // Goes on from the frame of the row before, if this one only adds to it.
  Value Aggregate() {
    if (accumulator_ == nullptr || added_start_ != frame_.start() || frame_.has_exclusion()) {
      accumulator_ = call_.function->aggregate();
      added_start_ = added_end_ = frame_.start();
    } else if (added_end_ == frame_.end()) {
      return result_;
    }
    for (; added_end_ < frame_.end(); ++added_end_) {
      program_.waiter().Tick();
      const std::span<const Value> row = rows_.Read(added_end_);
      if (!frame_.Excludes(added_end_) && inputs_.Feeds(*call_.function, row)) {
        accumulator_->Add(MakeCall(inputs_.arguments(row)));
        CheckUnspillable(accumulator_->HeapBytes(), "An aggregate");
      }
    }
    return result_ = accumulator_->Result(MakeCall({}));
  }

  Program& program_;
  const plan::WindowCall& call_;
  RowBuffer& rows_;
  const WindowFrame& frame_;
  CallInputs inputs_;

  std::unique_ptr<Accumulator> accumulator_;
  int64_t added_start_ = 0;
  int64_t added_end_ = 0;
  Value result_;
};

// Reads one partition at a time into a buffer.
class WindowOperator final : public UnaryOperator {
 public:
  WindowOperator(Program& program, const plan::PlanNode& node, const plan::Window& window)
      : UnaryOperator(program, node),
        columns_(program, node.inputs[0]->outputs),
        partitions_(program, window.partition_by),
        width_(columns_.size()),
        window_frame_(program, window, rows_, width_) {
    for (const plan::WindowCall& call : window.calls) {
      calls_.emplace_back(program, call, rows_, window_frame_, width_);
    }
    ahead_.resize(width_);
  }

  void Open() override {
    window_frame_.Open();
    window_frame_.StartPartition();
    partitions_.Reset();
    rows_.Clear();
    input().Open();
    ReadAhead();
  }

  bool Next() override {
    if (window_frame_.current() + 1 == window_frame_.size()) {
      if (!has_ahead_) return false;
      ReadPartition();
    }
    program().waiter().Tick();
    columns_.Set(rows_.Read(window_frame_.current() + 1));
    window_frame_.Advance();
    for (WindowedCall& call : calls_) call.SetColumn();
    return true;
  }

  void Close() noexcept override {
    rows_.Clear();
    SetNull(ahead_);
    for (WindowedCall& call : calls_) call.Reset();
    input().Close();
  }

  uint64_t spilled_bytes() const override { return rows_.spilled_bytes(); }

 private:
  // Returns whether there was another row of the same partition.
  bool ReadAhead() {
    has_ahead_ = input().Next();
    if (!has_ahead_) return false;
    columns_.CopyTo(ahead_);
    window_frame_.Evaluate(ahead_);
    for (const WindowedCall& call : calls_) call.inputs().Evaluate(frame(), ahead_);
    return !partitions_.StartsRun();
  }

  void ReadPartition() {
    rows_.Start(program().context(), width_);
    do {
      rows_.Append(ahead_);
    } while (ReadAhead());
    window_frame_.StartPartition();
    for (WindowedCall& call : calls_) call.Reset();
  }

  ColumnList columns_;
  KeyRuns partitions_;
  size_t width_;
  RowBuffer rows_;  // The input's columns, the frame's places, and then the inputs of each call.
  WindowFrame window_frame_;
  std::vector<WindowedCall> calls_;
  Row ahead_;
  bool has_ahead_ = false;
};

}  // namespace

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::WindowNode& step) {
  return std::make_unique<WindowOperator>(program, node, step.window);
}

}  // namespace rigor::exec
