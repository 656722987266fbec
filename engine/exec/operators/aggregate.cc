#include <algorithm>

#include "engine/exec/operators/steps.h"
#include "engine/exec/spill/key_table.h"
#include "engine/exec/spill/sorter.h"

namespace rigor::exec {
namespace {

constexpr size_t kAccumulatorBytes = 64;

// One aggregate call, for all the groups that are in memory.
//
// A row normally goes straight into its group's accumulator. It is instead *put aside* in a sorter, which can
// spill, if the call has DISTINCT or ORDER BY, or once accumulators that grow, such as array_agg's, have
// filled memory. Those rows are added when their group is finished, so only one group at a time is complete
// in memory.
class GroupedCall {
 public:
  GroupedCall(Program& program, const plan::Aggregate& call, size_t& width)
      : program_(program),
        call_(call),
        inputs_(program, call.args, call.filter, ExpressionsOf(call.order_by), width),
        counts_rows_(call.function->name == "count"),
        sorts_(call.distinct || !call.order_by.empty()),
        ordered_set_(call.function->has(kOrderedSet)),
        grows_(call.type.oid != type::kNumeric && program.context().eval.Describe(call.type.oid).length < 0),
        direct_argument_(sorts_ || !call.function->is_strict() ? nullptr : inputs_.only_argument()),
        counts_all_(counts_rows_ && !sorts_ && inputs_.empty()),
        arguments_(call.args.size()) {}

  const CallInputs& inputs() const { return inputs_; }
  size_t memory_bytes() const { return memory_bytes_; }
  uint64_t spilled_bytes() const { return sorter_.spilled_bytes(); }

  void Start() {
    Clear();
    if (sorts_) StartPuttingAside();
  }

  void Clear() {
    Recycle(counts_);
    Recycle(accumulators_);
    memory_bytes_ = 0;
    SetNull(arguments_);
    if (!puts_aside_) return;
    puts_aside_ = false;
    sorter_.Clear();
    Recycle(key_);
    Recycle(payload_);
  }

  void AddGroup() {
    if (counts_rows_ || ordered_set_) counts_.push_back(0);
    if (!counts_rows_) accumulators_.push_back(call_.function->aggregate());
    memory_bytes_ += counts_rows_ ? sizeof(int64_t) : kAccumulatorBytes;
  }

  // Takes the program's current row. `row` is room for the inputs, which the usual calls do without.
  void AddCurrent(uint32_t group, const EvalFrame& frame, std::span<Value> row) {
    if (counts_all_) {
      ++counts_[group];
    } else if (direct_argument_ != nullptr) {
      const Value& argument = direct_argument_->Read(frame, arguments_[0]);
      if (!argument.is_null()) Accumulate(group, {&argument, 1});
    } else {
      inputs_.Evaluate(frame, row);
      Add(group, row);
    }
  }

  [[gnu::noinline]] void Add(uint32_t group, std::span<const Value> row) {
    if (!inputs_.Feeds(*call_.function, row)) return;
    sorts_ ? PutAside(group, inputs_.arguments(row), inputs_.more(row))
           : Accumulate(group, inputs_.arguments(row));
  }

  void EndInput() {
    if (!puts_aside_) return;
    sorter_.Sort();
    has_record_ = sorter_.Next(record_);
  }

  // Sets the call's column. Takes the groups in order.
  void Finish(uint32_t group) {
    if (ordered_set_) accumulators_[group]->ExpectRows(counts_[group]);
    if (puts_aside_) AccumulateSorted(group);
    Value& result = program_.column(call_.id);
    if (counts_rows_) {
      result = Value::Int(counts_[group]);
      return;
    }
    const std::unique_ptr<Accumulator> accumulator = std::move(accumulators_[group]);
    result = accumulator->Result(MakeCall({}));
  }

 private:
  Call MakeCall(std::span<const Value> arguments) const {
    return {*call_.function, arguments, inputs_.types(), call_.type, *program_.frame().context};
  }

  void Accumulate(uint32_t group, std::span<const Value> arguments) {
    if (counts_rows_) {
      ++counts_[group];
      return;
    }
    grows_ ? AccumulateGrowing(group, arguments) : accumulators_[group]->Add(MakeCall(arguments));
  }

  [[gnu::noinline]] void AccumulateGrowing(uint32_t group, std::span<const Value> arguments) {
    if (puts_aside_) return PutAside(group, arguments, {});
    Accumulator& accumulator = *accumulators_[group];
    const size_t before = accumulator.HeapBytes();
    memory_bytes_ += Grow(accumulator, arguments) - before;
    // A lone group gains nothing by waiting: its result must fit into memory anyway.
    if (memory_bytes_ > HashMemoryBytes(program_.context()) && accumulators_.size() > 1) StartPuttingAside();
  }

  // Returns the accumulator's new size.
  size_t Grow(Accumulator& accumulator, std::span<const Value> arguments) const {
    accumulator.Add(MakeCall(arguments));
    const size_t bytes = accumulator.HeapBytes();
    if (bytes > HashMemoryBytes(program_.context())) CheckUnspillable(bytes, "An aggregate");
    return bytes;
  }

  void StartPuttingAside() {
    sorter_.Start(program_.context());
    puts_aside_ = true;
  }

  // The sort is stable, so without ORDER BY a group's rows keep their order.
  [[gnu::noinline]] void PutAside(uint32_t group, std::span<const Value> arguments,
                                  std::span<const Value> sort_keys) {
    key_.clear();
    AppendKey(key_, Value::Int(group));
    for (size_t i = 0; i < sort_keys.size(); ++i) {
      AppendKey(key_, sort_keys[i], {call_.order_by[i].descending, call_.order_by[i].nulls_first});
    }
    if (call_.distinct) {
      for (const Value& argument : arguments) AppendKey(key_, argument);
    }
    payload_.clear();
    if (!counts_rows_) AppendRow(payload_, arguments);
    sorter_.Add(key_, payload_);
    if (ordered_set_) ++counts_[group];
  }

  void AccumulateSorted(uint32_t group) {
    std::string prefix;
    AppendKey(prefix, Value::Int(group));
    key_.clear();
    for (; has_record_ && record_.key.starts_with(prefix); has_record_ = sorter_.Next(record_)) {
      if (call_.distinct) {
        if (record_.key == key_) continue;
        key_ = record_.key;
      }
      if (counts_rows_) {
        ++counts_[group];
      } else {
        ReadRow(record_.payload, arguments_);
        Grow(*accumulators_[group], arguments_);
      }
    }
  }

  Program& program_;
  const plan::Aggregate& call_;
  CallInputs inputs_;
  const bool counts_rows_;
  const bool sorts_;
  const bool ordered_set_;
  const bool grows_;  // Whether its state can be large.
  const Evaluator* const direct_argument_;
  const bool counts_all_;

  std::vector<int64_t> counts_;  // Of each group's rows, for count and for an ordered-set aggregate.
  std::vector<std::unique_ptr<Accumulator>> accumulators_;
  size_t memory_bytes_ = 0;

  bool puts_aside_ = false;
  Sorter sorter_;
  Sorter::Record record_;
  bool has_record_ = false;
  std::string key_;
  std::string payload_;
  Row arguments_;
};

std::vector<plan::ColumnId> KeyIds(const plan::AggregateNode& step) {
  std::vector<plan::ColumnId> ids;
  ids.reserve(step.keys.size());
  for (const plan::GroupKey& key : step.keys) ids.push_back(key.id);
  return ids;
}

// Groups by hashing. Once memory is full, the rows of further groups are split by hash and grouped in later
// passes. Without aggregates, it gives each group as soon as it meets it.
class AggregateOperator final : public UnaryOperator {
 public:
  AggregateOperator(Program& program, const plan::PlanNode& node, const plan::AggregateNode& step)
      : UnaryOperator(program, node), key_columns_(program, KeyIds(step)), groups_(step.keys.size()) {
    for (const plan::GroupKey& key : step.keys) keys_.push_back(program.Compile(key.expr));
    size_t width = keys_.size();
    for (const plan::Aggregate& call : step.aggregates) {
      calls_.push_back(std::make_unique<GroupedCall>(program, call, width));
    }
    row_.resize(width);
  }

  void Open() override {
    ClearSpilled();
    StartPass();
    if (keys_.empty()) AddGroup(0);
    input().Open();
  }

  bool Next() override {
    while (given_ == groups_.size() || (reading_ && !calls_.empty())) {
      if (reading_) {
        Read();
      } else if (!NextPass()) {
        return false;
      }
    }
    program().waiter().Tick();
    key_columns_.Set(groups_.key(given_));
    for (const auto& call : calls_) call->Finish(given_);
    ++given_;
    return true;
  }

  void Close() noexcept override {
    ClearSpilled();
    groups_.Clear();
    for (const auto& call : calls_) call->Clear();
    SetNull(row_);
    input().Close();
  }

  uint64_t spilled_bytes() const override {
    uint64_t bytes = file_.size_bytes();
    for (const auto& call : calls_) bytes += call->spilled_bytes();
    return bytes;
  }

 private:
  struct Pass {
    Tape tape;
    int level = 0;  // How many splits its rows have been through.
  };

  std::span<const Value> key() const { return std::span(row_).first(keys_.size()); }
  int level() const { return pass_ ? pass_->level : 0; }

  void ClearSpilled() {
    pass_.reset();
    passes_.clear();
    partitions_.Clear();
    file_.Clear();
  }

  void StartPass() {
    groups_.Clear();
    for (const auto& call : calls_) call->Start();
    given_ = 0;
    reading_ = true;
  }

  bool NextPass() {
    if (passes_.empty()) return false;
    pass_ = std::move(passes_.back());
    passes_.pop_back();
    StartPass();
    return true;
  }

  // Sets the keys in `row_`, and for a row that was spilled the inputs too.
  bool NextRow() {
    if (pass_) return pass_->tape.Next(row_);
    if (!input().Next()) return false;
    EvaluateInto(keys_, frame(), row_);
    return true;
  }

  [[gnu::flatten]] void Read() {
    while (NextRow()) {
      const uint32_t group = keys_.empty() ? 0 : FindGroup();
      if (group == KeyTable::kAbsent) continue;
      if (calls_.empty() && group == given_) return;
      for (const auto& call : calls_) pass_ ? call->Add(group, row_) : call->AddCurrent(group, frame(), row_);
    }
    EndInput();
  }

  [[gnu::noinline]] void EndInput() {
    reading_ = false;
    for (const auto& call : calls_) call->EndInput();
    for (Tape& tape : partitions_.Take()) passes_.push_back({std::move(tape), level() + 1});
  }

  // kAbsent if the row is left for a later pass.
  uint32_t FindGroup() {
    const uint64_t hash = HashRow(key());
    const uint32_t group = groups_.Find(key(), hash);
    return group != KeyTable::kAbsent ? group : AddGroupOrSpill(hash);
  }

  [[gnu::noinline]] uint32_t AddGroupOrSpill(uint64_t hash) {
    if (partitions_.empty()) {
      if (HasRoom()) return AddGroup(hash);
      partitions_.Open(program().context(), file_, level());
    }
    if (!pass_) {
      for (const auto& call : calls_) call->inputs().Evaluate(frame(), row_);
    }
    partitions_.Append(hash, row_);
    return KeyTable::kAbsent;
  }

  bool HasRoom() const {
    size_t bytes = groups_.memory_bytes();
    for (const auto& call : calls_) bytes += call->memory_bytes();
    if (bytes <= HashMemoryBytes(program().context())) return true;
    if (level() <= Partitions::kMaxLevel) return false;
    CheckUnspillable(bytes, "A grouping");
    return true;
  }

  uint32_t AddGroup(uint64_t hash) {
    for (const auto& call : calls_) call->AddGroup();
    return groups_.Add(key(), hash);
  }

  Evaluators keys_;
  ColumnList key_columns_;
  std::vector<std::unique_ptr<GroupedCall>> calls_;
  Row row_;  // The keys, and then the inputs of each call.

  KeyTable groups_;
  uint32_t given_ = 0;
  bool reading_ = false;

  SpillFile file_;
  Partitions partitions_;
  std::vector<Pass> passes_;
  std::optional<Pass> pass_;
};

}  // namespace

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::AggregateNode& step) {
  return std::make_unique<AggregateOperator>(program, node, step);
}

}  // namespace rigor::exec
