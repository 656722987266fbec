// Sums, averages and statistics.

#include <cmath>
#include <functional>

#include "engine/functions/accumulators.h"
#include "engine/functions/builtin_functions.h"
#include "engine/functions/numeric/arithmetic.h"
#include "engine/functions/numeric/inexact.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/numeric/float.h"
#include "engine/types/numeric/integer.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace {

template <bool kAverage>
class IntegerSum final : public Accumulator {
 public:
  void Add(const Call& call) override {
    sum_ += call[0].integer();
    ++count_;
  }

  Value Result(const Call& call) const override {
    if (count_ == 0) return {};
    if (call.result.oid == type::kInt8) return CheckedInteger(sum_, type::kInt8);
    const Value sum = numeric::FromScaled(sum_, 0);
    return kAverage ? numeric::Divide(sum, numeric::FromInt(count_)) : sum;
  }

 private:
  Int128 sum_ = 0;
  int64_t count_ = 0;
};

// For the other types, whose sums have the type of the result.
template <bool kAverage>
class ValueSum final : public Accumulator {
 public:
  void Add(const Call& call) override {
    const Value& next = call[0];
    if (count_++ == 0) {
      sum_ = next;
    } else if (next.kind() == Value::Kind::kNumeric) {
      sum_ = numeric::Add(sum_, next);
    } else if (next.kind() == Value::Kind::kFloat) {
      sum_ = AddFloats(sum_.real(), next.real(), call.result.oid);
    } else {
      sum_ = Value::Span(datetime::Add(sum_.interval(), next.interval()));
    }
  }

  Value Result(const Call& /*call*/) const override {
    if (!kAverage || count_ == 0) return sum_;
    const auto count = static_cast<double>(count_);
    if (sum_.kind() == Value::Kind::kNumeric) return numeric::Divide(sum_, numeric::FromInt(count_));
    if (sum_.kind() == Value::Kind::kFloat) return Value::Float((0.0 + sum_.real()) / count);
    return Value::Span(datetime::Divide(sum_.interval(), count));
  }

 private:
  Value sum_;
  int64_t count_ = 0;
};

template <typename Operation>
Value CombineBits(const Value& state, const Value& next, const Call& /*call*/) {
  return Value::Int(Operation()(state.integer(), next.integer()));
}

template <bool kSample, bool kRoot>
class ExactVariance final : public Accumulator {
 public:
  void Add(const Call& call) override {
    const Value next = call[0].kind() == Value::Kind::kInt ? numeric::FromInt(call[0].integer()) : call[0];
    sum_ = numeric::Add(sum_, next);
    squares_ = numeric::Add(squares_, numeric::Multiply(next, next));
    ++count_;
  }

  Value Result(const Call& /*call*/) const override {
    if (count_ < (kSample ? 2 : 1)) return {};
    if (!numeric::IsFinite(sum_)) return numeric::Nan();
    const Value dividend = numeric::Subtract(numeric::Multiply(numeric::FromInt(count_), squares_),
                                             numeric::Multiply(sum_, sum_));
    if (numeric::Sign(dividend) <= 0) return numeric::FromInt(0);
    const Value variance =
        numeric::Divide(dividend, numeric::FromScaled(Int128{count_} * (count_ - (kSample ? 1 : 0)), 0));
    return kRoot ? numeric::SquareRootToScale(variance, numeric::Scale(variance)) : variance;
  }

 private:
  Value sum_ = numeric::FromInt(0);
  Value squares_ = numeric::FromInt(0);
  int64_t count_ = 0;
};

// Sums, and sums of products of deviations from the mean, by the method of Youngs and Cramer.
struct Moments {
  void Add(double next_y, double next_x, bool is_pair) {
    count += 1;
    x += next_x;
    y += next_y;
    finite = finite && std::isfinite(next_x) && std::isfinite(next_y);
    const double dx = next_x * count - x;
    const double dy = next_y * count - y;
    const double weight = count == 1 ? 0 : 1 / (count * (count - 1));
    xx += dx * dx * weight;
    yy += dy * dy * weight;
    // For one argument PostgreSQL divides, which rounds differently.
    xy += is_pair || count == 1 ? dx * dy * weight : dx * dy / (count * (count - 1));
    for (const double sum : {x, y, xx, yy, xy}) CheckedFloat(sum, !finite, true);
  }

  double count = 0;
  double x = 0;
  double y = 0;
  double xx = 0;
  double yy = 0;
  double xy = 0;
  bool finite = true;
};

// For aggregates of (y, x), or of one argument that is both.
template <Value (*kFinish)(const Moments&)>
class MomentAccumulator final : public Accumulator {
 public:
  void Add(const Call& call) override {
    moments_.Add(call[0].real(), call.arguments.back().real(), call.arguments.size() == 2);
  }
  Value Result(const Call& /*call*/) const override { return kFinish(moments_); }

 private:
  Moments moments_;
};

Value FloatIf(bool defined, double value) { return defined ? Value::Float(value) : Value(); }

template <bool kSample, bool kRoot>
Value Covariance(const Moments& sums) {
  const double divisor = sums.count - (kSample ? 1 : 0);
  return FloatIf(divisor > 0, kRoot ? std::sqrt(sums.xy / divisor) : sums.xy / divisor);
}

Value Correlation(const Moments& sums) {
  return FloatIf(sums.xx != 0 && sums.yy != 0, sums.xy / std::sqrt(sums.xx * sums.yy));
}
Value Slope(const Moments& sums) { return FloatIf(sums.xx != 0, sums.xy / sums.xx); }
Value Intercept(const Moments& sums) {
  return FloatIf(sums.xx != 0, (sums.y - sums.x * sums.xy / sums.xx) / sums.count);
}
Value Determination(const Moments& sums) {
  return FloatIf(sums.xx != 0, sums.yy == 0 ? 1 : sums.xy * sums.xy / (sums.xx * sums.yy));
}
Value MeanOfX(const Moments& sums) { return FloatIf(sums.count > 0, sums.x / sums.count); }
Value MeanOfY(const Moments& sums) { return FloatIf(sums.count > 0, sums.y / sums.count); }
template <double Moments::* kSum>
Value SumOfProducts(const Moments& sums) {
  return FloatIf(sums.count > 0, sums.*kSum);
}

template <Value (*kFinish)(const Moments&)>
constexpr Function PairAggregate(std::string_view name) {
  return AggregateFunction(name, {type::kFloat8, type::kFloat8}, type::kFloat8,
                           NewAccumulator<MomentAccumulator<kFinish>>);
}

constexpr Function kNumberAggregates[] = {
    AggregateFunction("sum", {type::kInt2}, type::kInt8, NewAccumulator<IntegerSum<false>>),
    AggregateFunction("sum", {type::kInt4}, type::kInt8, NewAccumulator<IntegerSum<false>>),
    AggregateFunction("sum", {type::kInt8}, type::kNumeric, NewAccumulator<IntegerSum<false>>),
    AggregateFunction("sum", {type::kNumeric}, type::kNumeric, NewAccumulator<ValueSum<false>>),
    AggregateFunction("sum", {type::kFloat4}, type::kFloat4, NewAccumulator<ValueSum<false>>),
    AggregateFunction("sum", {type::kFloat8}, type::kFloat8, NewAccumulator<ValueSum<false>>),
    AggregateFunction("sum", {type::kInterval}, type::kInterval, NewAccumulator<ValueSum<false>>),
    AggregateFunction("avg", {type::kNumeric}, type::kNumeric, NewAccumulator<ValueSum<true>>),
    AggregateFunction("avg", {type::kFloat4}, type::kFloat8, NewAccumulator<ValueSum<true>>),
    AggregateFunction("avg", {type::kFloat8}, type::kFloat8, NewAccumulator<ValueSum<true>>),
    AggregateFunction("avg", {type::kInterval}, type::kInterval, NewAccumulator<ValueSum<true>>),
    PairAggregate<Covariance<true, false>>("covar_samp"),
    PairAggregate<Covariance<false, false>>("covar_pop"),
    PairAggregate<Correlation>("corr"),
    PairAggregate<Slope>("regr_slope"),
    PairAggregate<Intercept>("regr_intercept"),
    PairAggregate<Determination>("regr_r2"),
    PairAggregate<MeanOfX>("regr_avgx"),
    PairAggregate<MeanOfY>("regr_avgy"),
    PairAggregate<SumOfProducts<&Moments::xx>>("regr_sxx"),
    PairAggregate<SumOfProducts<&Moments::yy>>("regr_syy"),
    PairAggregate<SumOfProducts<&Moments::xy>>("regr_sxy"),
};

template <bool kSample, bool kRoot>
void AddVariance(FunctionRegistry& registry, std::string_view name) {
  for (const Oid type : {type::kInt2, type::kInt4, type::kInt8, type::kNumeric}) {
    registry.Add(
        AggregateFunction(name, {type}, type::kNumeric, NewAccumulator<ExactVariance<kSample, kRoot>>));
  }
  for (const Oid type : {type::kFloat4, type::kFloat8}) {
    registry.Add(AggregateFunction(name, {type}, type::kFloat8,
                                   NewAccumulator<MomentAccumulator<Covariance<kSample, kRoot>>>));
  }
}

}  // namespace

void AddNumberAggregates(FunctionRegistry& registry) {
  registry.Add(kNumberAggregates);
  for (const Oid type : {type::kInt2, type::kInt4, type::kInt8}) {
    registry.Add(AggregateFunction("avg", {type}, type::kNumeric, NewAccumulator<IntegerSum<true>>));
    registry.Add(AggregateFunction("bit_and", {type}, type,
                                   NewAccumulator<FoldAccumulator<CombineBits<std::bit_and<>>>>));
    registry.Add(AggregateFunction("bit_or", {type}, type,
                                   NewAccumulator<FoldAccumulator<CombineBits<std::bit_or<>>>>));
    registry.Add(AggregateFunction("bit_xor", {type}, type,
                                   NewAccumulator<FoldAccumulator<CombineBits<std::bit_xor<>>>>));
  }
  AddVariance<true, false>(registry, "variance");
  AddVariance<true, false>(registry, "var_samp");
  AddVariance<false, false>(registry, "var_pop");
  AddVariance<true, true>(registry, "stddev");
  AddVariance<true, true>(registry, "stddev_samp");
  AddVariance<false, true>(registry, "stddev_pop");
}

}  // namespace rigor
