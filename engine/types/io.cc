#include "engine/types/io.h"

#include <algorithm>

#include "engine/types/ascii.h"
#include "engine/types/cast.h"
#include "engine/types/forms.h"
#include "engine/types/tid.h"

namespace rigor {
namespace {

constexpr size_t kMaxExcerptBytes = 200;

constexpr TypeForms kBoolForms = {
    [](std::string_view text, Type, const EvalContext&) {
      const std::optional<bool> value = ParseBool(text);
      if (!value) throw InvalidInput("boolean", text);
      return Value::Bool(*value);
    },
    [](std::string& out, const Value& value, Oid, const EvalContext&) { out += value.boolean() ? 't' : 'f'; },
    [](WireReader& reader, Oid, const EvalContext&) { return Value::Bool(reader.Integer<uint8_t>() != 0); },
    [](std::string& out, const Value& value, Oid, const EvalContext&) {
      out += value.boolean() ? '\1' : '\0';
    },
};

Value ParseEnumLabel(std::string_view text, Type type, const EvalContext& context) {
  const TypeInfo& info = context.Describe(type.oid);
  const auto found = std::ranges::find(info.labels, text, &EnumLabel::label);
  if (found == info.labels.end()) {
    throw SqlError(sqlstate::kInvalidTextRepresentation, "invalid input value for enum {}: \"{}\"",
                   info.sql_name, Excerpt(text));
  }
  return Value::Float(found->order);
}

void AppendEnumLabel(std::string& out, const Value& value, Oid type, const EvalContext& context) {
  const TypeInfo& info = context.Describe(type);
  const auto found = std::ranges::lower_bound(info.labels, value.real(), {}, &EnumLabel::order);
  if (found == info.labels.end() || found->order != value.real()) {
    throw SqlError(sqlstate::kUnsafeNewEnumValueUsage, "a value of enum {} is newer than this statement",
                   info.sql_name);
  }
  out += found->label;
}

constexpr TypeForms kEnumForms = {ParseEnumLabel, AppendEnumLabel, ParseTextAsBinary, AppendTextAsBinary};

constexpr TypeForms kPseudoTypeForms = {
    [](std::string_view, Type type, const EvalContext& context) -> Value {
      throw SqlError(sqlstate::kFeatureNotSupported, "cannot accept a value of type {}",
                     context.Describe(type.oid).name);
    },
    [](std::string&, const Value&, Oid type, const EvalContext& context) {
      throw SqlError(sqlstate::kFeatureNotSupported, "cannot display a value of type {}",
                     context.Describe(type).name);
    },
    ParseTextAsBinary,
    AppendTextAsBinary,
};

const TypeForms& FormsOfOtherType(const TypeInfo& info) {
  if (info.is_array()) return kArrayForms;
  if (info.is_enum()) return kEnumForms;
  return IsRegType(info.oid) ? kObjectIdForms : kPseudoTypeForms;
}

const TypeForms& FormsOf(Oid type, const EvalContext& context) {
  switch (Raw(type)) {
    case Raw(type::kBool): return kBoolForms;
    case Raw(type::kInt2):
    case Raw(type::kInt4):
    case Raw(type::kInt8): return kIntegerForms;
    case Raw(type::kOid):
    case Raw(type::kXid): return kObjectIdForms;
    case Raw(type::kTid): return kTidForms;
    case Raw(type::kFloat4):
    case Raw(type::kFloat8): return kFloatForms;
    case Raw(type::kNumeric): return kNumericForms;
    case Raw(type::kText):
    case Raw(type::kVarchar):
    case Raw(type::kBpchar):
    case Raw(type::kName):
    case Raw(type::kUnknown):
    case Raw(type::kAclItem):
    case Raw(type::kPgNodeTree):
    case Raw(type::kVoid): return kStringForms;
    case Raw(type::kChar): return kByteForms;
    case Raw(type::kBytea): return kByteaForms;
    case Raw(type::kUuid): return kUuidForms;
    case Raw(type::kDate):
    case Raw(type::kTime):
    case Raw(type::kTimestamp):
    case Raw(type::kTimestampTz): return kDateTimeForms;
    case Raw(type::kInterval): return kIntervalForms;
    case Raw(type::kJson):
    case Raw(type::kJsonb): return kJsonForms;
    case Raw(type::kInt2Vector):
    case Raw(type::kOidVector): return kVectorForms;
    case Raw(type::kRecord): return kRecordForms;
    default: return FormsOfOtherType(context.Describe(type));
  }
}

}  // namespace

Value ParseText(std::string_view text, Type type, const EvalContext& context) {
  Value value = FormsOf(type.oid, context).parse_text(text, type, context);
  if (type.typmod == kNoTypmod) return value;
  return ApplyTypmod(value, type, CastContext::kAssignment);
}

void AppendText(std::string& out, const Value& value, Oid type, const EvalContext& context) {
  FormsOf(type, context).append_text(out, value, type, context);
}

std::string ToText(const Value& value, Oid type, const EvalContext& context) {
  std::string text;
  AppendText(text, value, type, context);
  return text;
}

Value ParseBinary(std::string_view bytes, Type type, const EvalContext& context) {
  WireReader reader(bytes);
  const Value value = FormsOf(type.oid, context).parse_binary(reader, type.oid, context);
  if (!reader.empty()) {
    throw SqlError(sqlstate::kInvalidBinaryRepresentation, "incorrect binary data format for type {}",
                   context.Describe(type.oid).sql_name);
  }
  return ApplyTypmod(value, type, CastContext::kAssignment);
}

void AppendBinary(std::string& out, const Value& value, Oid type, const EvalContext& context) {
  FormsOf(type, context).append_binary(out, value, type, context);
}

Value ParseTextAsBinary(WireReader& reader, Oid type, const EvalContext& context) {
  return ParseText(ToUtf8(reader.Rest(), context.client_encoding), {type}, context);
}

void AppendTextAsBinary(std::string& out, const Value& value, Oid type, const EvalContext& context) {
  if (!NeedsConversion(context.client_encoding)) return AppendText(out, value, type, context);
  out += FromUtf8(ToText(value, type, context), context.client_encoding);
}

bool InputDependsOnContext(Oid type) {
  const TypeInfo* info = FindBuiltinType(type);
  if (info == nullptr) return true;
  if (info->is_array()) return InputDependsOnContext(info->element);
  return info->category == TypeCategory::kDateTime || type == type::kInterval || IsRegType(type);
}

std::optional<bool> ParseBool(std::string_view text) {
  struct Spelling {
    std::string_view word;
    size_t shortest;  // The length of the shortest prefix that is accepted for the word.
    bool value;
  };
  static constexpr Spelling kSpellings[] = {{"true", 1, true}, {"false", 1, false}, {"yes", 1, true},
                                            {"no", 1, false},  {"on", 2, true},     {"off", 2, false},
                                            {"1", 1, true},    {"0", 1, false}};
  text = ascii::Trim(text);
  for (const Spelling& spelling : kSpellings) {
    if (text.size() >= spelling.shortest && ascii::StartsWithIgnoringCase(spelling.word, text)) {
      return spelling.value;
    }
  }
  return std::nullopt;
}

std::string Excerpt(std::string_view text) {
  if (text.size() <= kMaxExcerptBytes) return std::string(text);
  return std::string(ClipToBytes(text, kMaxExcerptBytes)) + "...";
}

SqlError InvalidInput(std::string_view type_name, std::string_view text) {
  return {sqlstate::kInvalidTextRepresentation, "invalid input syntax for type {}: \"{}\"", type_name,
          Excerpt(text)};
}

}  // namespace rigor
