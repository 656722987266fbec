#pragma once

#include <cstdint>

#include "engine/exec/operators/steps.h"
#include "engine/exec/spill/row_buffer.h"

namespace rigor::exec {

// Finds the frame of each row of a partition in turn. It keeps what it needs of a row at fixed places in it.
class WindowFrame {
 public:
  // Takes the places from `width` on, and adds them to it.
  WindowFrame(Program& program, const plan::Window& window, RowBuffer& rows, size_t& width);

  // Evaluates and checks the offsets.
  void Open();
  // Fills its places for the input's current row, which must be the one after that of the last call.
  void Evaluate(std::span<Value> row);

  void StartPartition();
  // Moves to the next row, whose columns must be set.
  void Advance();

  int64_t size() const { return static_cast<int64_t>(rows_.size()); }
  int64_t current() const { return current_; }
  // The rows that the window's order does not tell from the current one.
  int64_t peers_start() const { return peers_start_; }
  int64_t peers_end() const { return peers_end_; }
  int64_t groups_seen() const { return groups_seen_; }
  // Ends are exclusive, and never before the start. Neither ever moves back.
  int64_t start() const { return start_.position; }
  int64_t end() const { return std::max(start_.position, end_.position); }
  bool has_exclusion() const { return frame_.exclusion != ast::Frame::Exclusion::kNone; }
  bool Excludes(int64_t row) const;

 private:
  struct Bound {
    Bound(Program& program, const plan::FrameBound& bound, bool is_end, size_t& width);

    plan::FrameBound::Kind kind;
    bool is_end;
    EvaluatorPtr offset;
    EvaluatorPtr range_limit;
    EvaluatorPtr range_key;
    std::optional<plan::ColumnId> offset_column;
    size_t key_place = 0;
    int64_t distance = 0;  // In rows or groups. Negative for PRECEDING.
    int64_t position = 0;
  };

  void EvaluateOffset(Bound& bound) const;
  int64_t GroupOf(int64_t row) { return rows_.Read(row)[group_place_].integer(); }
  void Move(Bound& bound);
  void MoveByValue(Bound& bound);

  Program& program_;
  const plan::Window& window_;
  const plan::Frame& frame_;
  RowBuffer& rows_;
  KeyRuns peers_;
  size_t group_place_;
  int64_t last_group_ = 0;
  Bound start_;
  Bound end_;

  int64_t current_ = -1;
  int64_t peers_start_ = 0;
  int64_t peers_end_ = 0;
  int64_t groups_seen_ = 0;
};

}  // namespace rigor::exec
