#include <algorithm>

#include "engine/exec/access/access.h"
#include "engine/exec/operators/join.h"
#include "engine/exec/operators/join_table.h"
#include "engine/plan/bound/walk.h"

namespace rigor::exec {
namespace {

// Lends an operator to another that wants to own its input.
class BorrowedOperator final : public Operator {
 public:
  explicit BorrowedOperator(Operator& lender) : lender_(lender) {}

  void Open() override { lender_.Open(); }
  bool Next() override { return lender_.Next(); }
  void Stop() noexcept override {}
  void Close() noexcept override {}

 private:
  Operator& lender_;
};

// Those of the right side's columns that are read once a pair of rows is found.
plan::ColumnSet StoredColumns(const plan::PlanNode& node, const plan::HashJoinNode& step) {
  plan::ColumnSet all = OwnOutputs(*node.inputs[1]);
  if (!step.conditions.empty()) return all;
  return plan::optimize::Difference(all, plan::optimize::Difference(all, node.outputs));
}

// The outer columns on which the table depends.
plan::ColumnSet TableDependencies(const plan::PlanNode& node, const plan::HashJoinNode& step) {
  std::vector<plan::ColumnId> read = node.inputs[1]->dependencies;
  for (const plan::ExprPtr& key : step.right_keys) {
    if (key->has(plan::kHasSubquery)) return node.dependencies;
    plan::ForEachColumn(key, [&](plan::ColumnId id) {
      if (plan::optimize::Contains(node.dependencies, id)) read.push_back(id);
    });
  }
  return read;
}

// If the right side does not fit, both sides are split by hash and joined batch by batch. A batch that cannot
// be split further is joined in chunks of its right side, with one pass over its left side for each.
class HashJoinOperator final : public BinaryOperator {
 public:
  HashJoinOperator(Program& program, const plan::PlanNode& node, const plan::HashJoinNode& step)
      : BinaryOperator(program, node),
        kind_(step.kind),
        left_keys_(program.Compile(step.left_keys)),
        right_keys_(program.Compile(step.right_keys)),
        condition_(program.CompileAll(step.conditions)),
        left_columns_(program, OwnOutputs(*node.inputs[0])),
        right_columns_(program, StoredColumns(node, step)),
        watch_(program, TableDependencies(node, step)),
        must_read_again_(node.inputs[1]->must_run_again()),
        keep_node_{.step = plan::KeepNode{}, .inputs = {node.inputs[0]}},
        keeping_left_(MakeKeep(program, keep_node_, std::make_unique<BorrowedOperator>(left()))),
        left_record_(left_keys_.size() + left_columns_.size()),
        right_record_(right_keys_.size() + right_columns_.size()),
        table_(right_keys_.size(), right_columns_.size(), StopsAtFirstMatch(kind_) && condition_ == nullptr) {
  }

  void Open() override {
    has_left_ = false;
    candidate_ = JoinTable::kNoRow;
    if (watch_.Changed() || spilled_ || must_read_again_) ReadRight();
    if (spilled_) {
      left_done_ = true;  // With the table empty, Next goes on to the first batch.
    } else {
      left_done_ = table_.size() == 0 && !GivesUnmatchedRows(kind_);
      left_done_ ? left().Stop() : left().Open();
    }
    ResetUnmatched();
  }

  bool Next() override {
    while (true) {
      if (has_left_ && NextOfLeftRow()) return true;
      if (!left_done_) {
        left_done_ = !ReadLeft();
      } else if (NextUnmatchedRight()) {
        return true;
      } else if (!spilled_ || !NextChunk()) {
        return false;
      }
    }
  }

  void Close() noexcept override {
    Clear();
    watch_.Forget();
    SetNull(left_record_);
    SetNull(right_record_);
    BinaryOperator::Close();
  }

  uint64_t spilled_bytes() const override { return file_.size_bytes(); }

 private:
  struct Batch {
    Tape left;
    Tape right;
    int level = 0;  // Of the split that made it.
  };

  std::span<const Value> KeyOf(const Row& record) const { return std::span(record).first(left_keys_.size()); }
  bool IsFull() const { return table_.memory_bytes() > HashMemoryBytes(program().context()); }

  void Clear() {
    table_.Clear();
    right_matched_.clear();
    left_matched_.clear();
    batch_.reset();
    batches_.clear();
    file_.Clear();
    spilled_ = false;
    last_chunk_ = true;
  }

  void ReadRight() {
    Clear();
    Partitions partitions;
    for (right().Open(); right().Next();) {
      EvaluateInto(right_keys_, frame(), right_record_);
      if (kind_ != JoinKind::kFull && HasNull(KeyOf(right_record_))) continue;
      right_columns_.CopyTo(std::span(right_record_).subspan(right_keys_.size()));
      if (spilled_) {
        partitions.Append(HashRow(KeyOf(right_record_)), right_record_);
        continue;
      }
      table_.Add(right_record_);
      spilled_ = IsFull();
      if (spilled_) {
        partitions.Open(program().context(), file_, 0);
        table_.MoveTo(partitions);
      }
    }
    if (spilled_) SplitLeft(partitions.Take());
  }

  // A row that is put aside may yet match, so its scan must not give back its lock.
  void SplitLeft(std::vector<Tape> right_tapes) {
    Partitions partitions;
    partitions.Open(program().context(), file_, 0);
    for (keeping_left_->Open(); keeping_left_->Next();) {
      EvaluateInto(left_keys_, frame(), left_record_);
      left_columns_.CopyTo(std::span(left_record_).subspan(left_keys_.size()));
      partitions.Append(HashRow(KeyOf(left_record_)), left_record_);
    }
    AddBatches(partitions.Take(), std::move(right_tapes), 0);
  }

  void AddBatches(std::vector<Tape> left_tapes, std::vector<Tape> right_tapes, int level) {
    for (size_t i = 0; i < left_tapes.size(); ++i) {
      batches_.push_back({std::move(left_tapes[i]), std::move(right_tapes[i]), level});
    }
  }

  std::vector<Tape> Split(Tape& tape, Row& record, int level) {
    Partitions partitions;
    partitions.Open(program().context(), file_, level);
    for (tape.Rewind(); tape.Next(record);) partitions.Append(HashRow(KeyOf(record)), record);
    return partitions.Take();
  }

  void LoadChunk() {
    table_.Clear();
    last_chunk_ = false;
    while (!last_chunk_ && !IsFull()) {
      last_chunk_ = !batch_->right.Next(right_record_);
      if (!last_chunk_) table_.Add(right_record_);
    }
  }

  bool NextBatch() {
    while (!batches_.empty()) {
      batch_ = std::move(batches_.back());
      batches_.pop_back();
      LoadChunk();
      if (last_chunk_ || !table_.has_several_keys() || batch_->level == Partitions::kMaxLevel) {
        left_matched_.assign(last_chunk_ ? 0 : batch_->left.size(), false);
        return true;
      }
      const int level = batch_->level + 1;
      AddBatches(Split(batch_->left, left_record_, level), Split(batch_->right, right_record_, level), level);
    }
    return false;
  }

  bool NextChunk() {
    if (!last_chunk_) {
      LoadChunk();
    } else if (!NextBatch()) {
      return false;
    }
    batch_->left.Rewind();
    left_number_ = 0;
    left_done_ = false;
    ResetUnmatched();
    return true;
  }

  [[gnu::flatten]] bool ReadLeft() {
    if (spilled_) {
      if (!batch_->left.Next(left_record_)) return false;
      left_columns_.Set(std::span(left_record_).subspan(left_keys_.size()));
      matched_ = !left_matched_.empty() && left_matched_[left_number_];
    } else {
      if (!left().Next()) return false;
      EvaluateInto(left_keys_, frame(), left_record_);
      matched_ = false;
    }
    const bool settled = HasNull(KeyOf(left_record_)) || (matched_ && StopsAtFirstMatch(kind_));
    candidate_ = settled ? JoinTable::kNoRow : table_.First(KeyOf(left_record_));
    has_left_ = true;
    return true;
  }

  [[gnu::flatten]] bool NextOfLeftRow() {
    while (candidate_ != JoinTable::kNoRow) {
      program().waiter().Tick();
      const uint32_t row = std::exchange(candidate_, table_.After(candidate_));
      right_columns_.Set(table_.row(row));
      if (condition_ != nullptr && !condition_->Holds(frame())) continue;
      matched_ = true;
      if (kind_ == JoinKind::kFull) right_matched_[row] = true;
      if (StopsAtFirstMatch(kind_)) candidate_ = JoinTable::kNoRow;
      if (kind_ != JoinKind::kAnti) return true;
    }
    has_left_ = false;
    if (!left_matched_.empty()) left_matched_[left_number_++] = matched_;
    if (matched_ || !last_chunk_ || !GivesUnmatchedRows(kind_)) return false;
    right_columns_.SetNull();
    return true;
  }

  void ResetUnmatched() {
    next_unmatched_ = 0;
    if (kind_ == JoinKind::kFull) right_matched_.assign(table_.size(), false);
  }

  bool NextUnmatchedRight() {
    while (next_unmatched_ < right_matched_.size()) {
      program().waiter().Tick();
      if (right_matched_[next_unmatched_++]) continue;
      left_columns_.SetNull();
      right_columns_.Set(table_.row(next_unmatched_ - 1));
      return true;
    }
    return false;
  }

  JoinKind kind_;
  Evaluators left_keys_;
  Evaluators right_keys_;
  EvaluatorPtr condition_;
  ColumnList left_columns_;
  ColumnList right_columns_;
  ColumnWatch watch_;
  bool must_read_again_;
  plan::PlanNode keep_node_;
  OperatorPtr keeping_left_;
  Row left_record_;
  Row right_record_;
  JoinTable table_;

  bool has_left_ = false;
  bool left_done_ = false;
  bool matched_ = false;
  uint32_t candidate_ = JoinTable::kNoRow;
  std::vector<bool> right_matched_;  // For a full join.
  uint32_t next_unmatched_ = 0;

  bool spilled_ = false;
  SpillFile file_;
  std::vector<Batch> batches_;
  std::optional<Batch> batch_;
  bool last_chunk_ = true;
  std::vector<bool> left_matched_;  // For a batch of several chunks.
  uint64_t left_number_ = 0;
};

}  // namespace

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::HashJoinNode& step) {
  return std::make_unique<HashJoinOperator>(program, node, step);
}

}  // namespace rigor::exec
