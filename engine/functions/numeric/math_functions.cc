// The mathematical functions of float8 and numeric.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "engine/functions/builtin_functions.h"
#include "engine/functions/numeric/inexact.h"
#include "engine/types/numeric/big_decimal.h"
#include "engine/types/numeric/float.h"
#include "engine/types/numeric/integer.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;
constexpr int64_t kMaxFactorial = 32177;  // The largest whose factorial fits a numeric.

int SignOfFloat(double value) {
  return std::isnan(value) ? 1 : static_cast<int>(value > 0) - static_cast<int>(value < 0);
}

// A function of the C library, which reports an argument outside its domain by NaN.
template <double (*kFunction)(double)>
Value FloatFunction(const Call& call) {
  const double result = kFunction(call[0].real());
  if (std::isnan(result) && !std::isnan(call[0].real())) {
    throw SqlError(sqlstate::kNumericValueOutOfRange, "input is out of range");
  }
  return Value::Float(result);
}

template <double (*kFunction)(double)>
Value FloatLogarithm(const Call& call) {
  numeric::CheckLogarithmArgument(SignOfFloat(call[0].real()));
  return Value::Float(kFunction(call[0].real()));
}

Value FloatSquareRoot(const Call& call) {
  numeric::CheckSquareRootArgument(SignOfFloat(call[0].real()));
  return Value::Float(std::sqrt(call[0].real()));
}

Value FloatExponential(const Call& call) {
  const bool infinite = std::isinf(call[0].real());
  return Value::Float(CheckedFloat(std::exp(call[0].real()), infinite, infinite));
}

Value FloatPower(const Call& call) {
  const double base = call[0].real();
  const double exponent = call[1].real();
  if (!std::isnan(exponent)) {
    numeric::CheckPowerArguments(SignOfFloat(base), SignOfFloat(exponent), std::floor(exponent) == exponent);
  }
  const bool infinite = std::isinf(base) || std::isinf(exponent);
  return Value::Float(CheckedFloat(std::pow(base, exponent), infinite, infinite || base == 0));
}

Value ConvertAngle(double angle, double converted) {
  return Value::Float(CheckedFloat(converted, std::isinf(angle), angle == 0));
}

// Extended precision makes the results at 30, 45, 60 and 90 degrees exact once they are rounded.
constexpr long double kPreciseRadiansPerDegree = std::numbers::pi_v<long double> / 180;

long double PreciseSine(long double degrees) {
  degrees = std::remainder(degrees, 360.0L);
  if (std::abs(degrees) > 90) degrees = std::copysign(180.0L, degrees) - degrees;
  return std::sin(degrees * kPreciseRadiansPerDegree) + 0.0L;
}

long double PreciseCosine(double degrees) {
  return PreciseSine(90 - std::abs(std::remainder(degrees, 360.0L)));
}

double SineOfDegrees(double degrees) { return static_cast<double>(PreciseSine(degrees)); }
double CosineOfDegrees(double degrees) { return static_cast<double>(PreciseCosine(degrees)); }
double TangentOfDegrees(double degrees) {
  return static_cast<double>(PreciseSine(degrees) / PreciseCosine(degrees)) + 0.0;
}
double CotangentOfDegrees(double degrees) {
  return static_cast<double>(PreciseCosine(degrees) / PreciseSine(degrees)) + 0.0;
}
double Cotangent(double radians) { return 1 / std::tan(radians); }

template <long double (*kInverse)(long double)>
double InDegrees(double value) {
  return static_cast<double>(kInverse(value) / kPreciseRadiansPerDegree);
}

Value Random(const Call& /*call*/) {
  thread_local std::mt19937_64 generator(uint64_t{std::random_device()()} << 32 | std::random_device()());
  return Value::Float(static_cast<double>(generator() >> 11) * 0x1p-53);
}

template <numeric::Rounding kRounding>
Value RoundNumeric(const Call& call) {
  return numeric::Round(call[0], call.size() == 2 ? call[1].integer() : 0, kRounding);
}

template <Value (*kFunction)(const Value&)>
Value NumericFunction(const Call& call) {
  return kFunction(call[0]);
}

Value NumericPower(const Call& call) { return numeric::Power(call[0], call[1]); }

Value CommonLogarithm(const Value& value) { return numeric::Logarithm(numeric::FromInt(10), value); }
Value SignOfNumeric(const Value& value) {
  return numeric::IsNan(value) ? value : numeric::FromInt(numeric::Sign(value));
}
Value ScaleOfNumeric(const Value& value) {
  return numeric::IsFinite(value) ? Value::Int(numeric::Scale(value)) : Value();
}
Value LeastScale(const Value& value) { return ScaleOfNumeric(numeric::TrimScale(value)); }

template <bool kMultiple>
Value CommonFactor(const Call& call) {
  if (!numeric::IsFinite(call[0]) || !numeric::IsFinite(call[1])) return numeric::Nan();
  const int scale = std::max(numeric::Scale(call[0]), numeric::Scale(call[1]));
  const mpz_class left = numeric::Rescale(numeric::Widen(call[0]), scale).coefficient;
  const mpz_class right = numeric::Rescale(numeric::Widen(call[1]), scale).coefficient;
  return numeric::Narrow({kMultiple ? mpz_class(lcm(left, right)) : mpz_class(gcd(left, right)), scale});
}

Value Factorial(const Call& call) {
  if (call[0].integer() < 0) {
    throw SqlError(sqlstate::kNumericValueOutOfRange, "factorial of a negative number is undefined");
  }
  if (call[0].integer() > kMaxFactorial) throw numeric::Overflow();
  return numeric::Narrow({mpz_class::factorial(call[0].integer()), 0});
}

// How many whole buckets lie before a value that is between the bounds.
int64_t BucketsBefore(const Call& call) {
  const int64_t count = call[3].integer();
  if (call[0].kind() == Value::Kind::kFloat) {
    const double share =
        (call[0].real() / 2 - call[1].real() / 2) / (call[2].real() / 2 - call[1].real() / 2);
    return std::isnan(share) ? 0
                             : std::min(static_cast<int64_t>(share * static_cast<double>(count)), count - 1);
  }
  const Value scaled = numeric::Multiply(numeric::Subtract(call[0], call[1]), numeric::FromInt(count));
  return *numeric::ToInt(numeric::DivideTruncating(scaled, numeric::Subtract(call[2], call[1])));
}

Value WidthBucket(const Call& call) {
  const auto invalid = [](const char* message) {
    return SqlError(sqlstate::kInvalidArgumentForWidthBucketFunction, message);
  };
  if (call[3].integer() <= 0) throw invalid("count must be greater than zero");
  for (size_t i = 0; i < 3; ++i) {
    const bool is_float = call[i].kind() == Value::Kind::kFloat;
    if (is_float ? std::isnan(call[i].real()) : numeric::IsNan(call[i])) {
      throw invalid("operand, lower bound, and upper bound cannot be NaN");
    }
    if (i > 0 && (is_float ? std::isinf(call[i].real()) : !numeric::IsFinite(call[i]))) {
      throw invalid("lower and upper bounds must be finite");
    }
  }
  const int direction = Compare(call[2], call[1]);
  if (direction == 0) throw invalid("lower bound cannot equal upper bound");
  if (Compare(call[0], call[1]) * direction < 0) return Value::Int(0);
  const bool beyond = Compare(call[0], call[2]) * direction >= 0;
  return CheckedInteger((beyond ? call[3].integer() : BucketsBefore(call)) + 1, type::kInt4);
}

// A function of one argument. Either body may be missing.
struct MathEntry {
  std::string_view name;
  ScalarBody of_float;
  ScalarBody of_numeric = nullptr;
};

constexpr MathEntry kMathEntries[] = {
    {"round", FloatFunction<std::rint>, RoundNumeric<numeric::Rounding::kHalfAwayFromZero>},
    {"trunc", FloatFunction<std::trunc>, RoundNumeric<numeric::Rounding::kTowardZero>},
    {"floor", FloatFunction<std::floor>, RoundNumeric<numeric::Rounding::kFloor>},
    {"ceil", FloatFunction<std::ceil>, RoundNumeric<numeric::Rounding::kCeiling>},
    {"ceiling", FloatFunction<std::ceil>, RoundNumeric<numeric::Rounding::kCeiling>},
    {"sign",
     [](const Call& call) {
       return Value::Float(std::isnan(call[0].real()) ? 0 : SignOfFloat(call[0].real()));
     },
     NumericFunction<SignOfNumeric>},
    {"sqrt", FloatSquareRoot, NumericFunction<numeric::SquareRoot>},
    {"exp", FloatExponential, NumericFunction<numeric::Exponential>},
    {"ln", FloatLogarithm<std::log>, NumericFunction<numeric::NaturalLogarithm>},
    {"log", FloatLogarithm<std::log10>, NumericFunction<CommonLogarithm>},
    {"log10", FloatLogarithm<std::log10>, NumericFunction<CommonLogarithm>},
    {"trim_scale", nullptr, NumericFunction<numeric::TrimScale>},
    {"|/", FloatSquareRoot},
    {"||/", FloatFunction<std::cbrt>},
    {"cbrt", FloatFunction<std::cbrt>},
    {"degrees",
     [](const Call& call) { return ConvertAngle(call[0].real(), call[0].real() / kRadiansPerDegree); }},
    {"radians",
     [](const Call& call) { return ConvertAngle(call[0].real(), call[0].real() * kRadiansPerDegree); }},
    {"sin", FloatFunction<std::sin>},
    {"cos", FloatFunction<std::cos>},
    {"tan", FloatFunction<std::tan>},
    {"cot", FloatFunction<Cotangent>},
    {"asin", FloatFunction<std::asin>},
    {"acos", FloatFunction<std::acos>},
    {"atan", FloatFunction<std::atan>},
    {"sind", FloatFunction<SineOfDegrees>},
    {"cosd", FloatFunction<CosineOfDegrees>},
    {"tand", FloatFunction<TangentOfDegrees>},
    {"cotd", FloatFunction<CotangentOfDegrees>},
    {"asind", FloatFunction<InDegrees<std::asin>>},
    {"acosd", FloatFunction<InDegrees<std::acos>>},
    {"atand", FloatFunction<InDegrees<std::atan>>},
    {"sinh", FloatFunction<std::sinh>},
    {"cosh", FloatFunction<std::cosh>},
    {"tanh", FloatFunction<std::tanh>},
    {"asinh", FloatFunction<std::asinh>},
    {"acosh", FloatFunction<std::acosh>},
    {"atanh", FloatFunction<std::atanh>},
};

constexpr Function kOtherMathFunctions[] = {
    {"pi", {}, type::kFloat8, [](const Call&) { return Value::Float(std::numbers::pi); }},
    {"random", {}, type::kFloat8, Random, kVolatile},
    {"atan2",
     {type::kFloat8, type::kFloat8},
     type::kFloat8,
     [](const Call& call) { return Value::Float(std::atan2(call[0].real(), call[1].real())); }},
    {"atan2d",
     {type::kFloat8, type::kFloat8},
     type::kFloat8,
     [](const Call& call) {
       return Value::Float(
           static_cast<double>(atan2l(call[0].real(), call[1].real()) / kPreciseRadiansPerDegree));
     }},
    {"round",
     {type::kNumeric, type::kInt4},
     type::kNumeric,
     RoundNumeric<numeric::Rounding::kHalfAwayFromZero>},
    {"trunc", {type::kNumeric, type::kInt4}, type::kNumeric, RoundNumeric<numeric::Rounding::kTowardZero>},
    {"log",
     {type::kNumeric, type::kNumeric},
     type::kNumeric,
     [](const Call& call) { return numeric::Logarithm(call[0], call[1]); }},
    {"scale", {type::kNumeric}, type::kInt4, NumericFunction<ScaleOfNumeric>},
    {"min_scale", {type::kNumeric}, type::kInt4, NumericFunction<LeastScale>},
    {"gcd", {type::kNumeric, type::kNumeric}, type::kNumeric, CommonFactor<false>},
    {"lcm", {type::kNumeric, type::kNumeric}, type::kNumeric, CommonFactor<true>},
    {"factorial", {type::kInt8}, type::kNumeric, Factorial},
    {"width_bucket", {type::kFloat8, type::kFloat8, type::kFloat8, type::kInt4}, type::kInt4, WidthBucket},
    {"width_bucket", {type::kNumeric, type::kNumeric, type::kNumeric, type::kInt4}, type::kInt4, WidthBucket},
};

}  // namespace

void AddMathFunctions(FunctionRegistry& registry) {
  for (const MathEntry& entry : kMathEntries) {
    if (entry.of_float != nullptr) registry.Add({entry.name, {type::kFloat8}, type::kFloat8, entry.of_float});
    if (entry.of_numeric != nullptr)
      registry.Add({entry.name, {type::kNumeric}, type::kNumeric, entry.of_numeric});
  }
  for (const std::string_view name : {"^", "power", "pow"}) {
    registry.Add({name, {type::kFloat8, type::kFloat8}, type::kFloat8, FloatPower});
    registry.Add({name, {type::kNumeric, type::kNumeric}, type::kNumeric, NumericPower});
  }
  registry.Add(kOtherMathFunctions);
}

}  // namespace rigor
