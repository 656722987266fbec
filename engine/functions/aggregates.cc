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

// Keeps the last argument of each row.
class CollectingAccumulator : public Accumulator {
 public:
  void Add(const Call& call) override {
    CheckArraySize(values_.size() + 1);
    heap_bytes_ += values_.emplace_back(call.arguments.back()).HeapBytes();
  }
  size_t HeapBytes() const override { return heap_bytes_ + values_.capacity() * sizeof(Value); }

 protected:
  const std::vector<Value>& values() const { return values_; }

 private:
  std::vector<Value> values_;
  size_t heap_bytes_ = 0;
};

class ArrayAccumulator final : public CollectingAccumulator {
 public:
  Value Result(const Call& /*call*/) const override {
    return values().empty() ? Value() : Value::Array(values());
  }
};

std::unique_ptr<Accumulator> RefuseArrayOfArrays() { throw Unsupported("an array of several dimensions"); }

class ModeAccumulator final : public CollectingAccumulator {
 public:
  Value Result(const Call& /*call*/) const override {
    Value mode;
    ptrdiff_t longest = 0;
    for (auto run = values().begin(); run != values().end();) {
      const auto end = std::find_if(run, values().end(), [&](const Value& value) { return value != *run; });
      if (end - run > longest) {
        longest = end - run;
        mode = *run;
      }
      run = end;
    }
    return mode;
  }
};

template <bool kContinuous>
class PercentileAccumulator final : public CollectingAccumulator {
 public:
  void Add(const Call& call) override {
    fractions_ = call[0];
    CollectingAccumulator::Add(call);
  }

  Value Result(const Call& /*call*/) const override {
    if (fractions_.kind() != Value::Kind::kArray) return At(fractions_);
    std::vector<Value> results;
    for (const Value& fraction : fractions_.elements()) results.push_back(At(fraction));
    return Value::Array(std::move(results), fractions_.lower_bound());
  }

 private:
  Value At(const Value& argument) const {
    if (argument.is_null()) return {};
    const double fraction = argument.real();
    if (std::isnan(fraction) || fraction < 0 || fraction > 1) {
      throw SqlError(sqlstate::kNumericValueOutOfRange, "percentile value {} is not between 0 and 1",
                     fraction);
    }
    const auto count = static_cast<double>(values().size());
    if (!kContinuous) return values()[static_cast<size_t>(std::max(std::ceil(fraction * count), 1.0)) - 1];
    const double position = fraction * (count - 1);
    const Value& low = values()[static_cast<size_t>(position)];
    const Value& high = values()[static_cast<size_t>(std::ceil(position))];
    if (&low == &high) return low;
    const double share = position - std::floor(position);
    if (low.kind() == Value::Kind::kFloat)
      return Value::Float(low.real() + share * (high.real() - low.real()));
    const Interval gap = datetime::Subtract(high.interval(), low.interval());
    return Value::Span(datetime::Add(low.interval(), datetime::Multiply(gap, share)));
  }

  Value fractions_;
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
