// Input and output of integers and object ids.

#include "engine/types/numeric/integer.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "engine/types/ascii.h"
#include "engine/types/forms.h"

namespace rigor {
namespace {

bool FitsObjectId(Int128 value) { return value >= INT32_MIN && value <= UINT32_MAX; }

// For the integer types and for oid, which also takes what int4 does.
int64_t ParseWholeNumber(std::string_view text, Oid type) {
  std::string_view rest = ascii::Trim(text);
  const bool negative = ascii::TakeSign(rest);
  uint64_t magnitude = 0;
  const auto [end, error] = std::from_chars(rest.begin(), rest.end(), magnitude);
  const Int128 value = negative ? -Int128{magnitude} : Int128{magnitude};
  if (error == std::errc::result_out_of_range ||
      !(IsIntegerType(type) ? FitsInteger(value, type) : FitsObjectId(value))) {
    throw SqlError(sqlstate::kNumericValueOutOfRange, "value \"{}\" is out of range for type {}",
                   Excerpt(text), FindBuiltinType(type)->sql_name);
  }
  if (error != std::errc() || end != rest.end()) throw InvalidInput(FindBuiltinType(type)->sql_name, text);
  return static_cast<int64_t>(value);
}

void AppendWholeNumber(std::string& out, const Value& value, Oid /*type*/, const EvalContext& /*context*/) {
  std::array<char, 20> digits;
  out.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value.integer()).ptr - digits.data());
}

Value ParseObjectId(std::string_view text, Type type, const EvalContext& context) {
  if (!IsRegType(type.oid) || (!text.empty() && std::ranges::all_of(text, ascii::IsDigit))) {
    return Value::Int(static_cast<uint32_t>(ParseWholeNumber(text, type.oid)));
  }
  if (text == "-") return Value::Int(0);
  if (context.catalog == nullptr) throw Unsupported("looking up a name here");
  return Value::ObjectId(context.catalog->ResolveObject(type.oid, text));
}

void AppendObjectId(std::string& out, const Value& value, Oid type, const EvalContext& context) {
  std::optional<std::string> name;
  if (IsRegType(type) && value.integer() == 0) {
    name = type == type::kRegoper || type == type::kRegoperator ? "0" : "-";
  } else if (IsRegType(type) && context.catalog != nullptr) {
    name = context.catalog->ObjectName(type, value.oid());
  }
  if (!name) return AppendWholeNumber(out, value, type, context);
  out += *name;
}

}  // namespace

void ThrowIntegerOutOfRange(Oid type) {
  throw SqlError(sqlstate::kNumericValueOutOfRange, "{} out of range", FindBuiltinType(type)->sql_name);
}

void ThrowDivisionByZero() { throw SqlError(sqlstate::kDivisionByZero, "division by zero"); }

constinit const TypeForms kIntegerForms = {
    [](std::string_view text, Type type, const EvalContext&) {
      return Value::Int(ParseWholeNumber(text, type.oid));
    },
    AppendWholeNumber,
    [](WireReader& reader, Oid type, const EvalContext&) {
      if (type == type::kInt2) return Value::Int(reader.Integer<int16_t>());
      return Value::Int(type == type::kInt4 ? reader.Integer<int32_t>() : reader.Integer<int64_t>());
    },
    [](std::string& out, const Value& value, Oid type, const EvalContext&) {
      if (type == type::kInt2) return AppendBigEndian<int16_t>(out, value.integer());
      if (type == type::kInt4) return AppendBigEndian<int32_t>(out, value.integer());
      AppendBigEndian(out, value.integer());
    },
};

constinit const TypeForms kObjectIdForms = {
    ParseObjectId,
    AppendObjectId,
    [](WireReader& reader, Oid, const EvalContext&) { return Value::Int(reader.Integer<uint32_t>()); },
    [](std::string& out, const Value& value, Oid, const EvalContext&) {
      AppendBigEndian(out, Raw(value.oid()));
    },
};

}  // namespace rigor
