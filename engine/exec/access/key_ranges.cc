#include "engine/exec/access/key_ranges.h"

#include <algorithm>

#include "engine/exec/program.h"

namespace rigor::exec {
namespace {

using OptionalBound = std::optional<ValueBound>;

// Compares two lower bounds, with `side` -1, or two upper ones, with 1.
int CompareBounds(const OptionalBound& left, const OptionalBound& right, int side) {
  if (!left || !right) return side * (static_cast<int>(!left) - static_cast<int>(!right));
  const int order = Compare(left->value, right->value);
  return order != 0 ? order : side * (static_cast<int>(left->inclusive) - static_cast<int>(right->inclusive));
}

bool Spans(const OptionalBound& lower, const OptionalBound& upper) {
  if (!lower || !upper) return true;
  const int order = Compare(lower->value, upper->value);
  return order < 0 || (order == 0 && lower->inclusive && upper->inclusive);
}

bool IsOneValue(const ColumnRange& range) {
  return range.lower && range.upper && range.lower->value == range.upper->value;
}

void MergeOverlaps(std::vector<ColumnRange>& ranges) {
  if (ranges.size() < 2) return;
  std::ranges::sort(ranges, [](const ColumnRange& left, const ColumnRange& right) {
    return CompareBounds(left.lower, right.lower, -1) < 0;
  });
  size_t last = 0;
  for (size_t next = 1; next < ranges.size(); ++next) {
    if (!Spans(ranges[next].lower, ranges[last].upper)) {
      ranges[++last] = ranges[next];
    } else if (CompareBounds(ranges[next].upper, ranges[last].upper, 1) > 0) {
      ranges[last].upper = ranges[next].upper;
    }
  }
  ranges.resize(last + 1);
}

std::vector<ColumnRange> Intersect(std::span<const ColumnRange> left, std::span<const ColumnRange> right) {
  std::vector<ColumnRange> both;
  while (!left.empty() && !right.empty()) {
    const bool left_starts_last = CompareBounds(left[0].lower, right[0].lower, -1) > 0;
    std::span<const ColumnRange>& ends_first =
        CompareBounds(left[0].upper, right[0].upper, 1) < 0 ? left : right;
    const OptionalBound& lower = (left_starts_last ? left : right)[0].lower;
    if (Spans(lower, ends_first[0].upper)) both.push_back({lower, ends_first[0].upper});
    ends_first = ends_first.subspan(1);
  }
  return both;
}

table::KeyBound AsKeyBound(const OptionalBound& bound) {
  return bound ? table::KeyBound{&bound->value, bound->inclusive} : table::KeyBound{};
}

}  // namespace

KeyRanges::KeyRanges(Program& program, const plan::ScanNode& scan) : equal_(scan.keys.size()) {
  for (const plan::KeyPart& key : scan.keys) {
    parts_.push_back({Compile(program, key.filter), key.type, key.descending != scan.backward,
                      key.nulls_first != scan.backward});
  }
}

KeyRanges::Filter KeyRanges::Compile(Program& program, const plan::KeyFilter& source) {
  Filter filter{&source, program.Compile(source.value)};
  for (const plan::KeyFilter& operand : source.operands) filter.operands.push_back(Compile(program, operand));
  return filter;
}

void KeyRanges::Compute(const EvalFrame& frame) {
  exhausted_ = false;
  for (Part& part : parts_) {
    Evaluate(part.filter, part.type, frame, part.values);
    part.position = 0;
    exhausted_ |= part.size() == 0;
  }
}

void KeyRanges::Evaluate(const Filter& filter, Oid type, const EvalFrame& frame, ValueSet& into) {
  into.ranges.clear();
  into.has_null = false;
  Collect(filter, type, frame, into);
  MergeOverlaps(into.ranges);
}

void KeyRanges::Collect(const Filter& filter, Oid type, const EvalFrame& frame, ValueSet& into) {
  using Kind = plan::KeyFilter::Kind;
  const plan::KeyFilter& source = *filter.source;
  const auto add = [&](ColumnRange range) {
    if (!range.empty && Spans(range.lower, range.upper)) into.ranges.push_back(std::move(range));
  };
  const auto add_compared = [&](const Value& value) {
    add(RangeForComparison(type, source.compared, source.comparison, value, *frame.context));
  };
  Value scratch;
  const Value& value = filter.value != nullptr ? filter.value->Read(frame, scratch) : scratch;
  switch (source.kind) {
    case Kind::kCompare: add_compared(value); break;
    case Kind::kAnyOf:
      if (!value.is_null()) std::ranges::for_each(value.elements(), add_compared);
      break;
    case Kind::kLike:
      if (!value.is_null()) add(RangeForLike(value.text()));
      break;
    case Kind::kNull: into.has_null = true; break;
    case Kind::kNotNull: add({}); break;
    case Kind::kOr:
      for (const Filter& operand : filter.operands) Collect(operand, type, frame, into);
      break;
    case Kind::kAnd: {
      ValueSet all;
      ValueSet next;
      Evaluate(filter.operands[0], type, frame, all);
      for (const Filter& operand : std::span(filter.operands).subspan(1)) {
        Evaluate(operand, type, frame, next);
        all = {Intersect(all.ranges, next.ranges), all.has_null && next.has_null};
      }
      std::ranges::for_each(all.ranges, add);
      into.has_null |= all.has_null;
    }
  }
}

const ColumnRange* KeyRanges::Part::current() const {
  const bool after_null = values.has_null && null_comes_first;
  if (values.has_null && position == (null_comes_first ? 0 : values.ranges.size())) return nullptr;
  const size_t index = position - (after_null ? 1 : 0);
  return &values.ranges[descends ? values.ranges.size() - 1 - index : index];
}

const table::KeyRange* KeyRanges::Next() {
  if (exhausted_) return nullptr;
  range_ = {};
  size_t equal_count = 0;
  for (const Part& part : parts_) {
    const ColumnRange* values = part.current();
    if (values == nullptr || IsOneValue(*values)) {
      equal_[equal_count++] = values == nullptr ? Value() : values->lower->value;
    } else {
      range_ = {.lower = AsKeyBound(values->lower), .upper = AsKeyBound(values->upper), .not_null = true};
    }
  }
  range_.equal = std::span(equal_).first(equal_count);
  Advance();
  return &range_;
}

void KeyRanges::Advance() {
  for (size_t i = parts_.size(); i-- > 0;) {
    if (++parts_[i].position < parts_[i].size()) return;
    parts_[i].position = 0;
  }
  exhausted_ = true;
}

void KeyRanges::Forget() noexcept {
  constexpr size_t kMaxKeptRanges = 64;
  for (Part& part : parts_) {
    part.values.ranges.clear();
    if (part.values.ranges.capacity() > kMaxKeptRanges) part.values = {};
  }
  ForgetLargeValues(equal_);
  exhausted_ = true;
}

}  // namespace rigor::exec
