// The arithmetic and bitwise operators, and the functions that every type of number has.

#include "engine/functions/numeric/arithmetic.h"

#include <cmath>
#include <functional>
#include <numeric>

#include "engine/functions/builtin_functions.h"
#include "engine/types/numeric/float.h"
#include "engine/types/numeric/integer.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace {

template <typename Operation>
Value IntegerOperation(const Call& call) {
  return CheckedInteger(Operation()(Int128{call[0].integer()}, Int128{call[1].integer()}), call.result.oid);
}

Value DivideIntegers(const Call& call) {
  if (call[1].integer() == 0) ThrowDivisionByZero();
  if (call[1].integer() == -1) return CheckedInteger(-Int128{call[0].integer()}, call.result.oid);
  return Value::Int(call[0].integer() / call[1].integer());
}

Value IntegerModulo(const Call& call) {
  if (call[1].integer() == 0) ThrowDivisionByZero();
  return Value::Int(call[1].integer() == -1 ? 0 : call[0].integer() % call[1].integer());
}

uint64_t IntegerMagnitude(const Value& value) {
  const auto bits = static_cast<uint64_t>(value.integer());
  return value.integer() < 0 ? -bits : bits;
}

Value AbsoluteInteger(const Call& call) { return CheckedInteger(IntegerMagnitude(call[0]), call.result.oid); }

Value IntegerGcd(const Call& call) {
  return CheckedInteger(std::gcd(IntegerMagnitude(call[0]), IntegerMagnitude(call[1])), call.result.oid);
}

Value IntegerLcm(const Call& call) {
  const uint64_t left = IntegerMagnitude(call[0]);
  const uint64_t right = IntegerMagnitude(call[1]);
  return CheckedInteger(left == 0 ? 0 : Int128{left / std::gcd(left, right)} * right, call.result.oid);
}

// The count wraps at the machine word, and bits that leave the type are lost.
int ShiftCount(const Call& call) {
  return static_cast<int>(call[1].integer() & (call.result.oid == type::kInt8 ? 63 : 31));
}

Value ShiftBitsLeft(const Call& call) {
  const int64_t shifted = call[0].integer() << ShiftCount(call);
  if (call.result.oid == type::kInt2) return Value::Int(static_cast<int16_t>(shifted));
  return Value::Int(call.result.oid == type::kInt4 ? static_cast<int32_t>(shifted) : shifted);
}

Value ShiftBitsRight(const Call& call) { return Value::Int(call[0].integer() >> ShiftCount(call)); }

// A double holds enough bits that rounding its result again gives the correctly rounded float.
Value FloatResult(double result, Oid type, bool may_be_infinite, bool may_be_zero) {
  return Value::Float(CheckedFloat(type == type::kFloat4 ? static_cast<float>(result) : result,
                                   may_be_infinite, may_be_zero));
}

Value MultiplyFloats(const Call& call) {
  const double left = call[0].real();
  const double right = call[1].real();
  return FloatResult(left * right, call.result.oid, std::isinf(left) || std::isinf(right),
                     left == 0 || right == 0);
}

Value DivideFloats(const Call& call) {
  const double left = call[0].real();
  const double right = call[1].real();
  if (right == 0 && !std::isnan(left)) ThrowDivisionByZero();
  return FloatResult(left / right, call.result.oid, std::isinf(left), left == 0 || std::isinf(right));
}

Value AbsoluteFloat(const Call& call) { return Value::Float(std::abs(call[0].real())); }

template <Value (*kOperation)(const Value&, const Value&)>
Value NumericOperation(const Call& call) {
  return kOperation(call[0], call[1]);
}

Value AbsoluteNumeric(const Call& call) {
  return numeric::Sign(call[0]) < 0 ? numeric::Negate(call[0]) : call[0];
}

Value Unchanged(const Call& call) { return call[0]; }

// Which overloads one entry of the table stands for, among the types of a family.
enum class Operands : uint8_t {
  kOne,
  kAlike,
  kAnyPair,  // The result has the wider type.
  kWithInt4,
};

struct FamilyEntry {
  std::string_view name;
  Operands operands;
  ScalarBody body;
};

constexpr FamilyEntry kIntegerEntries[] = {
    {"+", Operands::kAnyPair, IntegerOperation<std::plus<>>},
    {"-", Operands::kAnyPair, IntegerOperation<std::minus<>>},
    {"*", Operands::kAnyPair, IntegerOperation<std::multiplies<>>},
    {"/", Operands::kAnyPair, DivideIntegers},
    {"%", Operands::kAlike, IntegerModulo},
    {"mod", Operands::kAlike, IntegerModulo},
    {"&", Operands::kAlike, IntegerOperation<std::bit_and<>>},
    {"|", Operands::kAlike, IntegerOperation<std::bit_or<>>},
    {"#", Operands::kAlike, IntegerOperation<std::bit_xor<>>},
    {"<<", Operands::kWithInt4, ShiftBitsLeft},
    {">>", Operands::kWithInt4, ShiftBitsRight},
    {"~", Operands::kOne, [](const Call& call) { return Value::Int(~call[0].integer()); }},
    {"+", Operands::kOne, Unchanged},
    {"-", Operands::kOne,
     [](const Call& call) { return CheckedInteger(-Int128{call[0].integer()}, call.result.oid); }},
    {"@", Operands::kOne, AbsoluteInteger},
    {"abs", Operands::kOne, AbsoluteInteger},
};

constexpr FamilyEntry kWideIntegerEntries[] = {
    {"gcd", Operands::kAlike, IntegerGcd},
    {"lcm", Operands::kAlike, IntegerLcm},
};

constexpr FamilyEntry kFloatEntries[] = {
    {"+", Operands::kAnyPair,
     [](const Call& call) { return AddFloats(call[0].real(), call[1].real(), call.result.oid); }},
    {"-", Operands::kAnyPair,
     [](const Call& call) { return AddFloats(call[0].real(), -call[1].real(), call.result.oid); }},
    {"*", Operands::kAnyPair, MultiplyFloats},
    {"/", Operands::kAnyPair, DivideFloats},
    {"+", Operands::kOne, Unchanged},
    {"-", Operands::kOne, [](const Call& call) { return Value::Float(-call[0].real()); }},
    {"@", Operands::kOne, AbsoluteFloat},
    {"abs", Operands::kOne, AbsoluteFloat},
};

constexpr FamilyEntry kNumericEntries[] = {
    {"+", Operands::kAlike, NumericOperation<numeric::Add>},
    {"-", Operands::kAlike, NumericOperation<numeric::Subtract>},
    {"*", Operands::kAlike, NumericOperation<numeric::Multiply>},
    {"/", Operands::kAlike, NumericOperation<numeric::Divide>},
    {"%", Operands::kAlike, NumericOperation<numeric::Modulo>},
    {"mod", Operands::kAlike, NumericOperation<numeric::Modulo>},
    {"div", Operands::kAlike, NumericOperation<numeric::DivideTruncating>},
    {"+", Operands::kOne, Unchanged},
    {"-", Operands::kOne, [](const Call& call) { return numeric::Negate(call[0]); }},
    {"@", Operands::kOne, AbsoluteNumeric},
    {"abs", Operands::kOne, AbsoluteNumeric},
};

// `family` goes from narrow to wide.
void AddFamily(FunctionRegistry& registry, Signature family, std::span<const FamilyEntry> entries) {
  for (const FamilyEntry& entry : entries) {
    for (size_t i = 0; i < family.size(); ++i) {
      const Oid type = family[i];
      const auto add = [&](Signature arguments) { registry.Add({entry.name, arguments, type, entry.body}); };
      if (entry.operands == Operands::kOne) {
        add({type});
      } else {
        add({type, entry.operands == Operands::kWithInt4 ? type::kInt4 : type});
      }
      for (size_t narrower = 0; entry.operands == Operands::kAnyPair && narrower < i; ++narrower) {
        add({type, family[narrower]});
        add({family[narrower], type});
      }
    }
  }
}

}  // namespace

Value AddFloats(double left, double right, Oid type) {
  return FloatResult(left + right, type, std::isinf(left) || std::isinf(right), true);
}

void AddArithmetic(FunctionRegistry& registry) {
  AddFamily(registry, {type::kInt2, type::kInt4, type::kInt8}, kIntegerEntries);
  AddFamily(registry, {type::kInt4, type::kInt8}, kWideIntegerEntries);
  AddFamily(registry, {type::kFloat4, type::kFloat8}, kFloatEntries);
  AddFamily(registry, {type::kNumeric}, kNumericEntries);
}

}  // namespace rigor
