// Aggregates that do no arithmetic, and the signatures of the window functions.

#include <algorithm>
#include <cmath>

#include "common/error.h"
#include "engine/functions/accumulators.h"
#include "engine/functions/builtin_functions.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/limits.h"
#include "engine/types/tid.h"

namespace rigor {
namespace {

class CountAccumulator final : public Accumulator {
 public:
  void Add(const Call& /*call*/) override { ++count_; }
  Value Result(const Call& /*call*/) const override { return Value::Int(count_); }

 private:
  int64_t count_ = 0;
};

// Of equal values, which may print differently, PostgreSQL keeps the last, but the first for char(n).
template <int kDirection>
class ExtremeAccumulator final : public Accumulator {
 public:
  void Add(const Call& call) override {
    const int needed = call[0].kind() == Value::Kind::kPadded ? 1 : 0;
    if (best_.is_null() || Compare(call[0], best_) * kDirection >= needed) best_ = call[0];
  }
  Value Result(const Call& /*call*/) const override { return best_; }
  size_t HeapBytes() const override { return best_.HeapBytes(); }

 private:
  Value best_;
};

Value BothTrue(const Value& state, const Value& next, const Call& /*call*/) {
  return Value::Bool(state.boolean() && next.boolean());
}

Value EitherTrue(const Value& state, const Value& next, const Call& /*call*/) {
  return Value::Bool(state.boolean() || next.boolean());
}

class StringAccumulator final : public Accumulator {
 public:
  void Add(const Call& call) override {
    if (call[0].is_null()) return;
    if (started_ && !call[1].is_null()) text_ += call[1].text();
    started_ = true;
    text_ += call[0].text();
    CheckValueSize(text_.size());
  }
  Value Result(const Call& /*call*/) const override { return started_ ? Value::Text(text_) : Value(); }
  size_t HeapBytes() const override { return text_.capacity(); }

 private:
  std::string text_;
  bool started_ = false;
};

class ArrayAccumulator final : public Accumulator {
 public:
  void Add(const Call& call) override {
    CheckArraySize(values_.size() + 1);
    heap_bytes_ += values_.emplace_back(call[0]).HeapBytes();
  }
  Value Result(const Call& /*call*/) const override {
    return values_.empty() ? Value() : Value::Array(values_);
  }
  size_t HeapBytes() const override { return heap_bytes_ + values_.capacity() * sizeof(Value); }

 private:
  std::vector<Value> values_;
  size_t heap_bytes_ = 0;
};

std::unique_ptr<Accumulator> RefuseArrayOfArrays() { throw Unsupported("an array of several dimensions"); }

// The values arrive sorted, so the mode is the first value of the first longest run.
class ModeAccumulator final : public Accumulator {
 public:
  void Add(const Call& call) override {
    if (run_length_ == 0 || call[0] != run_value_) {
      run_value_ = call[0];
      run_length_ = 0;
    }
    if (++run_length_ <= mode_length_) return;
    mode_ = run_value_;
    mode_length_ = run_length_;
  }
  Value Result(const Call& /*call*/) const override { return mode_; }

 private:
  Value run_value_;
  int64_t run_length_ = 0;
  Value mode_;
  int64_t mode_length_ = 0;
};

// The values arrive sorted and their number is known, so it keeps only those that the fractions point at.
template <bool kContinuous>
class PercentileAccumulator final : public Accumulator {
 public:
  void ExpectRows(int64_t count) override { count_ = count; }

  void Add(const Call& call) override {
    if (next_row_ == 0) ChooseRows(call[0]);
    if (kept_.size() < wanted_rows_.size() && wanted_rows_[kept_.size()] == next_row_) {
      heap_bytes_ += kept_.emplace_back(call[1]).HeapBytes();
    }
    ++next_row_;
  }

  Value Result(const Call& /*call*/) const override {
    if (fractions_.kind() != Value::Kind::kArray) return At(fractions_);
    std::vector<Value> results;
    for (const Value& fraction : fractions_.elements()) results.push_back(At(fraction));
    return Value::Array(std::move(results), fractions_.lower_bound());
  }

  size_t HeapBytes() const override { return heap_bytes_ + kept_.capacity() * sizeof(Value); }

 private:
  // Among the rows, counted from 0. Only a continuous percentile lies between two.
  double PositionOf(const Value& argument) const {
    const double fraction = argument.real();
    if (std::isnan(fraction) || fraction < 0 || fraction > 1) {
      throw SqlError(sqlstate::kNumericValueOutOfRange, "percentile value {} is not between 0 and 1",
                     fraction);
    }
    const auto count = static_cast<double>(count_);
    return kContinuous ? fraction * (count - 1) : std::max(std::ceil(fraction * count), 1.0) - 1;
  }

  void ChooseRows(const Value& fractions) {
    fractions_ = fractions;
    const bool several = fractions.kind() == Value::Kind::kArray;
    for (const Value& fraction : several ? fractions.elements() : std::span(&fractions, 1)) {
      if (fraction.is_null()) continue;
      const double position = PositionOf(fraction);
      wanted_rows_.push_back(static_cast<int64_t>(position));
      wanted_rows_.push_back(static_cast<int64_t>(std::ceil(position)));
    }
    std::ranges::sort(wanted_rows_);
    wanted_rows_.erase(std::unique(wanted_rows_.begin(), wanted_rows_.end()), wanted_rows_.end());
  }

  const Value& ValueOfRow(double row) const {
    return kept_.at(std::ranges::lower_bound(wanted_rows_, static_cast<int64_t>(row)) - wanted_rows_.begin());
  }

  Value At(const Value& fraction) const {
    if (fraction.is_null()) return {};
    const double position = PositionOf(fraction);
    const Value& low = ValueOfRow(position);
    const Value& high = ValueOfRow(std::ceil(position));
    if (&low == &high) return low;
    const double share = position - std::floor(position);
    if (low.kind() == Value::Kind::kFloat)
      return Value::Float(low.real() + share * (high.real() - low.real()));
    const Interval gap = datetime::Subtract(high.interval(), low.interval());
    return Value::Span(datetime::Add(low.interval(), datetime::Multiply(gap, share)));
  }

  int64_t count_ = 0;
  int64_t next_row_ = 0;
  Value fractions_;
  std::vector<int64_t> wanted_rows_;  // Ascending.
  std::vector<Value> kept_;           // The values of those rows that have arrived.
  size_t heap_bytes_ = 0;
};

constexpr AggregateBody kNewContinuous = NewAccumulator<PercentileAccumulator<true>>;
constexpr AggregateBody kNewDiscrete = NewAccumulator<PercentileAccumulator<false>>;

constexpr Function kGeneralAggregates[] = {
    AggregateFunction("regr_count", {type::kFloat8, type::kFloat8}, type::kInt8,
                      NewAccumulator<CountAccumulator>),
    AggregateFunction("count", {}, type::kInt8, NewAccumulator<CountAccumulator>),
    AggregateFunction("count", {type::kAny}, type::kInt8, NewAccumulator<CountAccumulator>),
    AggregateFunction("bool_and", {type::kBool}, type::kBool, NewAccumulator<FoldAccumulator<BothTrue>>),
    AggregateFunction("every", {type::kBool}, type::kBool, NewAccumulator<FoldAccumulator<BothTrue>>),
    AggregateFunction("bool_or", {type::kBool}, type::kBool, NewAccumulator<FoldAccumulator<EitherTrue>>),
    AggregateFunction("string_agg", {type::kText, type::kText}, type::kText,
                      NewAccumulator<StringAccumulator>, kTakesNulls),
    AggregateFunction("string_agg", {type::kBytea, type::kBytea}, type::kBytea,
                      NewAccumulator<StringAccumulator>, kTakesNulls),
    AggregateFunction("array_agg", {type::kAnyNonArray}, type::kAnyArray, NewAccumulator<ArrayAccumulator>,
                      kTakesNulls),
    AggregateFunction("array_agg", {type::kAnyArray}, type::kAnyArray, RefuseArrayOfArrays, kTakesNulls),
    AggregateFunction("mode", {type::kAnyElement}, type::kAnyElement, NewAccumulator<ModeAccumulator>,
                      kOrderedSet),
    AggregateFunction("percentile_cont", {type::kFloat8, type::kFloat8}, type::kFloat8, kNewContinuous,
                      kOrderedSet),
    AggregateFunction("percentile_cont", {type::kFloat8, type::kInterval}, type::kInterval, kNewContinuous,
                      kOrderedSet),
    AggregateFunction("percentile_cont", {type::kFloat8Array, type::kFloat8}, type::kFloat8Array,
                      kNewContinuous, kOrderedSet),
    AggregateFunction("percentile_disc", {type::kFloat8, type::kAnyElement}, type::kAnyElement, kNewDiscrete,
                      kOrderedSet),
    AggregateFunction("percentile_disc", {type::kFloat8Array, type::kAnyElement}, type::kAnyArray,
                      kNewDiscrete, kOrderedSet),
};

constexpr Oid kTypesWithExtremes[] = {
    type::kInt2,    type::kInt4,      type::kInt8,        type::kFloat4,   type::kFloat8, type::kNumeric,
    type::kOid,     type::kText,      type::kBpchar,      type::kDate,     type::kTime,   type::kInterval,
    type::kAnyEnum, type::kTimestamp, type::kTimestampTz, type::kAnyArray, type::kTid};

constexpr Function Window(std::string_view name, Signature arguments, Oid result, WindowFunction window) {
  return {.name = name, .arguments = arguments, .result = result, .flags = kTakesNulls, .window = window};
}

constexpr Signature kOffsetWithDefault = {type::kAnyCompatible, type::kInt4, type::kAnyCompatible};

constexpr Function kWindowFunctions[] = {
    Window("row_number", {}, type::kInt8, WindowFunction::kRowNumber),
    Window("rank", {}, type::kInt8, WindowFunction::kRank),
    Window("dense_rank", {}, type::kInt8, WindowFunction::kDenseRank),
    Window("percent_rank", {}, type::kFloat8, WindowFunction::kPercentRank),
    Window("cume_dist", {}, type::kFloat8, WindowFunction::kCumeDist),
    Window("ntile", {type::kInt4}, type::kInt4, WindowFunction::kNtile),
    Window("lag", {type::kAnyElement}, type::kAnyElement, WindowFunction::kLag),
    Window("lag", {type::kAnyElement, type::kInt4}, type::kAnyElement, WindowFunction::kLag),
    Window("lag", kOffsetWithDefault, type::kAnyCompatible, WindowFunction::kLag),
    Window("lead", {type::kAnyElement}, type::kAnyElement, WindowFunction::kLead),
    Window("lead", {type::kAnyElement, type::kInt4}, type::kAnyElement, WindowFunction::kLead),
    Window("lead", kOffsetWithDefault, type::kAnyCompatible, WindowFunction::kLead),
    Window("first_value", {type::kAnyElement}, type::kAnyElement, WindowFunction::kFirstValue),
    Window("last_value", {type::kAnyElement}, type::kAnyElement, WindowFunction::kLastValue),
    Window("nth_value", {type::kAnyElement, type::kInt4}, type::kAnyElement, WindowFunction::kNthValue),
};

}  // namespace

void AddGeneralAggregates(FunctionRegistry& registry) {
  registry.Add(kGeneralAggregates);
  for (const Oid type : kTypesWithExtremes) {
    registry.Add(AggregateFunction("min", {type}, type, NewAccumulator<ExtremeAccumulator<-1>>));
    registry.Add(AggregateFunction("max", {type}, type, NewAccumulator<ExtremeAccumulator<1>>));
  }
  registry.Add(kWindowFunctions);
}

}  // namespace rigor
