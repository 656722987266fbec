// The comparison operators of every type.

#include <algorithm>

#include "common/error.h"
#include "engine/functions/builtin_functions.h"
#include "engine/types/tid.h"

namespace rigor {
namespace {

template <Comparison kComparison>
constexpr Function ComparisonOperator(std::string_view symbol) {
  return {.name = symbol,
          .result = type::kBool,
          .scalar =
              [](const Call& call) { return Value::Bool(Satisfies(kComparison, Compare(call[0], call[1]))); },
          .comparison = kComparison};
}

constexpr Function kComparisonOperators[] = {
    ComparisonOperator<Comparison::kEqual>("="),   ComparisonOperator<Comparison::kNotEqual>("<>"),
    ComparisonOperator<Comparison::kLess>("<"),    ComparisonOperator<Comparison::kLessOrEqual>("<="),
    ComparisonOperator<Comparison::kGreater>(">"), ComparisonOperator<Comparison::kGreaterOrEqual>(">="),
};

// Any two types of a family can be compared.
constexpr Signature kComparisonFamilies[] = {
    {type::kInt2, type::kInt4, type::kInt8},
    {type::kFloat4, type::kFloat8},
    {type::kText, type::kName},
    {type::kBool},
    {type::kNumeric},
    {type::kBpchar},
    {type::kChar},
    {type::kBytea},
    {type::kUuid},
    {type::kOid},
    {type::kTid},
    {type::kXid},
    {type::kOidVector},
    {type::kAclItem},
    {type::kDate},
    {type::kTime},
    {type::kTimestamp},
    {type::kTimestampTz},
    {type::kInterval},
    {type::kJsonb},
    {type::kAnyArray},
    {type::kAnyEnum},
    {type::kRecord},
};

bool EqualsXid(const Call& call) { return call[0].integer() == static_cast<uint32_t>(call[1].integer()); }

constexpr Function kXidFunctions[] = {
    {"=",
     {type::kXid, type::kInt4},
     type::kBool,
     [](const Call& call) { return Value::Bool(EqualsXid(call)); }},
    {"<>",
     {type::kXid, type::kInt4},
     type::kBool,
     [](const Call& call) { return Value::Bool(!EqualsXid(call)); }},
    {kXidOfTransaction,
     {type::kInt8},
     type::kXid,
     [](const Call& call) {
       return Value::Int(std::max(static_cast<uint32_t>(call[0].integer()), uint32_t{1}));
     },
     kInternal},
};

int64_t CountNulls(const Call& call) { return std::ranges::count_if(call.arguments, &Value::is_null); }

constexpr Function kNullCounters[] = {
    {"num_nulls",
     {type::kAny},
     type::kInt4,
     [](const Call& call) { return Value::Int(CountNulls(call)); },
     kTakesNulls | kVariadic},
    {"num_nonnulls",
     {type::kAny},
     type::kInt4,
     [](const Call& call) { return Value::Int(std::ssize(call.arguments) - CountNulls(call)); },
     kTakesNulls | kVariadic},
};

}  // namespace

void AddComparisons(FunctionRegistry& registry) {
  for (Function function : kComparisonOperators) {
    for (const Signature& family : kComparisonFamilies) {
      for (const Oid left : family) {
        for (const Oid right : family) {
          function.arguments = {left, right};
          registry.Add(function);
        }
      }
    }
  }
  registry.Add(kXidFunctions);
  registry.Add(kNullCounters);
}

}  // namespace rigor
