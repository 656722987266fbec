// generate_series and generate_subscripts.

#include "common/error.h"
#include "engine/functions/builtin_functions.h"
#include "engine/functions/datetime/arithmetic.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace {

class Series final : public RowSource {
 public:
  Series(Value start, Value end, Value step, TimeZone zone = {})
      : next_(std::move(start)),
        end_(std::move(end)),
        step_(std::move(step)),
        zone_(zone),
        direction_(DirectionOf(step_)) {
    if (direction_ == 0) throw SqlError(sqlstate::kInvalidParameterValue, "step size cannot equal zero");
  }

  bool Next(std::span<Value> row) override {
    if (next_.is_null() || Compare(next_, end_) == direction_) return false;
    row[0] = std::exchange(next_, Following());
    return true;
  }

 private:
  static int DirectionOf(const Value& step) {
    if (step.kind() == Value::Kind::kNumeric) return numeric::Sign(step);
    return Compare(step, step.kind() == Value::Kind::kInt ? Value::Int(0) : Value::Span({}));
  }

  // NULL past the range of int8.
  Value Following() const {
    if (step_.kind() == Value::Kind::kNumeric) return numeric::Add(next_, step_);
    if (step_.kind() == Value::Kind::kInterval)
      return Value::Int(datetime::AddInterval(next_.integer(), step_.interval(), zone_));
    int64_t sum = 0;
    return __builtin_add_overflow(next_.integer(), step_.integer(), &sum) ? Value() : Value::Int(sum);
  }

  Value next_;
  Value end_;
  Value step_;
  TimeZone zone_;
  int direction_;
};

std::unique_ptr<RowSource> GenerateSeries(const Call& call) {
  const bool is_numeric = call.result.oid == type::kNumeric;
  for (const Value& argument : call.arguments) {
    if (is_numeric && !numeric::IsFinite(argument)) {
      throw SqlError(sqlstate::kInvalidParameterValue, "the bounds and step of a series cannot be {}",
                     numeric::IsNan(argument) ? "NaN" : "infinity");
    }
  }
  const Value one = is_numeric ? numeric::FromInt(1) : Value::Int(1);
  return std::make_unique<Series>(call[0], call[1], call.size() == 3 ? call[2] : one,
                                  datetime::ZoneOfArgument(call, 0));
}

std::unique_ptr<RowSource> GenerateSubscripts(const Call& call) {
  if (call[1].integer() != 1) return ListRows({});
  const Value first = Value::Int(call[0].lower_bound());
  const Value last = Value::Int(first.integer() + std::ssize(call[0].elements()) - 1);
  if (call.size() == 3 && call[2].boolean()) return std::make_unique<Series>(last, first, Value::Int(-1));
  return std::make_unique<Series>(first, last, Value::Int(1));
}

constexpr Function kSeriesFunctions[] = {
    SetFunction("generate_series", {type::kTimestamp, type::kTimestamp, type::kInterval}, type::kTimestamp,
                GenerateSeries),
    SetFunction("generate_series", {type::kTimestampTz, type::kTimestampTz, type::kInterval},
                type::kTimestampTz, GenerateSeries, kStable),
    SetFunction("generate_subscripts", {type::kAnyArray, type::kInt4}, type::kInt4, GenerateSubscripts),
    SetFunction("generate_subscripts", {type::kAnyArray, type::kInt4, type::kBool}, type::kInt4,
                GenerateSubscripts),
};

}  // namespace

void AddSeries(FunctionRegistry& registry) {
  registry.Add(kSeriesFunctions);
  for (const Oid type : {type::kInt4, type::kInt8, type::kNumeric}) {
    registry.Add(SetFunction("generate_series", {type, type}, type, GenerateSeries));
    registry.Add(SetFunction("generate_series", {type, type, type}, type, GenerateSeries));
  }
}

}  // namespace rigor
