#include "engine/exec/operators/window_frame.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "engine/types/numeric/numeric.h"

namespace rigor::exec {
namespace {

using BoundKind = plan::FrameBound::Kind;
using FrameUnit = ast::Frame::Unit;

// Beyond any partition, and safe to add to a position.
constexpr int64_t kMaxFrameDistance = int64_t{1} << 60;

bool IsNotANumber(const Value& value) {
  if (value.kind() == Value::Kind::kFloat) return std::isnan(value.real());
  return value.kind() == Value::Kind::kNumeric && numeric::IsNan(value);
}

bool IsValidRangeOffset(const Value& offset) {
  switch (offset.kind()) {
    case Value::Kind::kFloat: return offset.real() >= 0;
    case Value::Kind::kNumeric: return !numeric::IsNan(offset) && numeric::Sign(offset) >= 0;
    case Value::Kind::kInterval: return Compare(offset, Value::Span({})) >= 0;
    default: return offset.integer() >= 0;
  }
}

}  // namespace

WindowFrame::Bound::Bound(Program& program, const plan::FrameBound& bound, bool is_end, size_t& width)
    : kind(bound.kind),
      is_end(is_end),
      offset(program.Compile(bound.offset)),
      range_limit(program.Compile(bound.range_limit)),
      range_key(program.Compile(bound.range_key)),
      offset_column(bound.offset_column) {
  if (range_key != nullptr) key_place = width++;
}

WindowFrame::WindowFrame(Program& program, const plan::Window& window, RowBuffer& rows, size_t& width)
    : program_(program),
      window_(window),
      frame_(window.frame),
      rows_(rows),
      peers_(program, ExpressionsOf(window.order_by)),
      group_place_(width++),
      start_(program, frame_.start, false, width),
      end_(program, frame_.end, true, width) {}

void WindowFrame::Open() {
  peers_.Reset();
  EvaluateOffset(start_);
  EvaluateOffset(end_);
}

void WindowFrame::EvaluateOffset(Bound& bound) const {
  if (bound.offset == nullptr) return;
  const std::string_view side = bound.is_end ? "ending" : "starting";
  const Value offset = bound.offset->Evaluate(program_.frame());
  if (offset.is_null())
    throw SqlError(sqlstate::kNullValueNotAllowed, "frame {} offset must not be null", side);
  if (bound.offset_column) program_.column(*bound.offset_column) = offset;
  if (frame_.unit == FrameUnit::kRange) {
    if (IsValidRangeOffset(offset)) return;
    throw SqlError(sqlstate::kInvalidPrecedingOrFollowingSize,
                   "invalid preceding or following size in window function");
  }
  if (offset.integer() < 0) {
    throw SqlError(sqlstate::kInvalidPrecedingOrFollowingSize, "frame {} offset must not be negative", side);
  }
  bound.distance =
      std::min(offset.integer(), kMaxFrameDistance) * (bound.kind == BoundKind::kPreceding ? -1 : 1);
}

void WindowFrame::Evaluate(std::span<Value> row) {
  if (peers_.StartsRun()) ++last_group_;
  row[group_place_] = Value::Int(last_group_);
  for (const Bound* bound : {&start_, &end_}) {
    if (bound->range_key != nullptr) EvaluateInto(*bound->range_key, program_.frame(), row[bound->key_place]);
  }
}

void WindowFrame::StartPartition() {
  current_ = -1;
  peers_end_ = groups_seen_ = start_.position = end_.position = 0;
}

void WindowFrame::Advance() {
  if (++current_ == peers_end_) {
    peers_start_ = current_;
    ++groups_seen_;
    const int64_t group = GroupOf(current_);
    if (window_.order_by.empty()) peers_end_ = size();
    for (; peers_end_ < size() && GroupOf(peers_end_) == group; ++peers_end_) program_.waiter().Tick();
  }
  Move(start_);
  Move(end_);
}

void WindowFrame::Move(Bound& bound) {
  const int64_t past = bound.is_end ? 1 : 0;
  if (bound.kind == BoundKind::kUnboundedPreceding) return;
  if (bound.kind == BoundKind::kUnboundedFollowing) {
    bound.position = size();
  } else if (frame_.unit == FrameUnit::kRows) {
    bound.position = std::clamp<int64_t>(current_ + bound.distance + past, 0, size());
  } else if (frame_.unit == FrameUnit::kGroups) {
    const int64_t group = GroupOf(current_) + bound.distance + past;
    for (; bound.position < size() && GroupOf(bound.position) < group; ++bound.position)
      program_.waiter().Tick();
  } else if (bound.kind == BoundKind::kCurrentRow || rows_.Read(current_)[bound.key_place].is_null()) {
    bound.position = bound.is_end ? peers_end_ : peers_start_;
  } else {
    MoveByValue(bound);
  }
}

void WindowFrame::MoveByValue(Bound& bound) {
  const plan::SortKey& sort = window_.order_by.front();
  Value limit = bound.range_limit->Evaluate(program_.frame());
  // Infinity minus infinity. As in PostgreSQL, every number is then within the bound.
  if (IsNotANumber(limit) && !IsNotANumber(rows_.Read(current_)[bound.key_place])) {
    const double end = std::numeric_limits<double>::infinity() * (bound.is_end != sort.descending ? 1 : -1);
    limit = limit.kind() == Value::Kind::kFloat ? Value::Float(end) : numeric::FromDouble(end);
  }
  const auto is_passed = [&](const Value& key) {
    if (key.is_null()) return sort.nulls_first;
    const int order = sort.descending ? Compare(limit, key) : Compare(key, limit);
    return bound.is_end ? order <= 0 : order < 0;
  };
  for (; bound.position < size() && is_passed(rows_.Read(bound.position)[bound.key_place]);
       ++bound.position) {
    program_.waiter().Tick();
  }
}

bool WindowFrame::Excludes(int64_t row) const {
  const bool is_peer = row >= peers_start_ && row < peers_end_;
  switch (frame_.exclusion) {
    case ast::Frame::Exclusion::kCurrentRow: return row == current_;
    case ast::Frame::Exclusion::kGroup: return is_peer;
    case ast::Frame::Exclusion::kTies: return is_peer && row != current_;
    case ast::Frame::Exclusion::kNone: break;
  }
  return false;
}

}  // namespace rigor::exec
