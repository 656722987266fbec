#include "engine/plan/bind/names/object_names.h"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "common/error.h"
#include "engine/plan/bind/binder.h"
#include "engine/types/encoding.h"

namespace rigor::plan {
namespace {

// PostgreSQL's oids, which clients compare with. Each is followed by that of the output function.
constexpr uint32_t kArrayInput = 750;
constexpr uint32_t kArrayReceive = 2400;
constexpr uint32_t kEnumInput = 3506;
constexpr uint32_t kEnumReceive = 3532;
// Four for each built-in type, by its place among them.
constexpr uint32_t kFirstConversionOid = 10000;

// The arguments of the function that reads a type from `source`.
std::vector<Oid> InputArguments(const TypeInfo& type, Oid source) {
  static constexpr std::array kWithModifier{type::kRecord,      type::kNumeric, type::kBpchar,
                                            type::kVarchar,     type::kTime,    type::kTimestamp,
                                            type::kTimestampTz, type::kInterval};
  if (type.is_enum()) return {source, type::kOid};
  if (type.oid == type::kTextArray || std::ranges::count(kWithModifier, type.oid) > 0)
    return {source, type::kOid, type::kInt4};
  return {source};
}

bool HasOwnConversions(const TypeInfo& type) {
  return !type.is_enum() && (!type.is_array() || !type.name.starts_with('_'));
}

std::string ConversionPrefix(const TypeInfo& type) {
  const bool separated = type.category == TypeCategory::kDateTime ||
                         type.category == TypeCategory::kTimespan || type.category == TypeCategory::kPseudo ||
                         type.oid == type::kNumeric || type.oid == type::kUuid || type.oid == type::kJson ||
                         type.oid == type::kJsonb;
  return separated ? type.name + "_" : type.name;
}

// Takes one identifier off the front of `text`.
std::optional<std::string> TakeIdentifier(std::string_view& text) {
  std::string name;
  if (!text.starts_with('"')) {
    const size_t end = std::min(text.find_first_of(". \t\n\r"), text.size());
    name = absl::AsciiStrToLower(std::string(text.substr(0, end)));
    text.remove_prefix(end);
  }
  for (bool first = true; text.starts_with('"'); first = false) {
    const size_t end = text.find('"', 1);
    if (end == std::string_view::npos) return std::nullopt;
    name.append(first ? "" : "\"").append(text.substr(1, end - 1));
    text.remove_prefix(end + 1);
  }
  if (name.empty()) return std::nullopt;
  return std::string(ClipToBytes(name, kMaxNameBytes));
}

void SkipSpaces(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n\r"), text.size()));
}

int32_t TypmodOf(const TypeInfo& type, const std::vector<int32_t>& modifiers) {
  if (modifiers.empty()) return kNoTypmod;
  if (type.oid != type::kInterval)
    return MakeTypmod(type, std::vector<int64_t>(modifiers.begin(), modifiers.end()));
  constexpr int32_t kFullPrecision = 0xffff;
  constexpr int32_t kMaxPrecision = 6;
  const int32_t fields = modifiers[0] & ast::interval_fields::kAll;
  if (modifiers.size() > 2 || (modifiers.size() == 2 && modifiers[1] < 0)) {
    throw SqlError(sqlstate::kInvalidParameterValue, "invalid INTERVAL type modifier");
  }
  if (modifiers.size() == 1 && fields == ast::interval_fields::kAll) return kNoTypmod;
  return fields << 16 | (modifiers.size() == 1 ? kFullPrecision : std::min(modifiers[1], kMaxPrecision));
}

const TypeInfo* FindType(const catalog::Scope& scope, const ast::QualifiedName& name) {
  if (!name.schema.empty()) scope.GetSchema(name.schema);
  const bool built_in = name.schema.empty() || name.schema == "pg_catalog";
  if (const TypeInfo* type = built_in ? FindBuiltinType(name.name) : nullptr) return type;
  if (const catalog::UserType* type = scope.FindUserType(name.schema, name.name)) {
    return scope.snapshot().FindTypeInfo(type->oid);
  }
  if (name.name.starts_with('_')) {
    const catalog::UserType* element = scope.FindUserType(name.schema, std::string_view(name.name).substr(1));
    if (element != nullptr) return scope.snapshot().FindTypeInfo(element->array_type);
  }
  if (built_in && IsUnsupportedTypeName(name.name)) throw Unsupported(fmt::format("type \"{}\"", name.name));
  const catalog::Relation* relation = scope.FindRelation(name.schema, name.name);
  if (relation != nullptr && relation->row_type != Oid::kNone) {
    throw Unsupported(fmt::format("using the row type of \"{}\"", name.name));
  }
  return nullptr;
}

}  // namespace

std::vector<std::string> SplitQualifiedName(std::string_view text) {
  std::vector<std::string> parts;
  while (true) {
    SkipSpaces(text);
    std::optional<std::string> part = TakeIdentifier(text);
    SkipSpaces(text);
    if (!part || !(text.empty() || text.starts_with('.')))
      throw SqlError(sqlstate::kInvalidName, "invalid name syntax");
    parts.push_back(std::move(*part));
    if (text.empty()) return parts;
    text.remove_prefix(1);
  }
}

const catalog::Relation& GetRelationByText(const catalog::Scope& scope, std::string_view text) {
  const std::vector<std::string> parts = SplitQualifiedName(text);
  if (parts.size() > 3) {
    throw SqlError(sqlstate::kSyntaxError, "improper relation name (too many dotted names): {}", text);
  }
  if (parts.size() == 3 && parts[0] != scope.snapshot().Get<catalog::Database>(scope.database()).name) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cross-database references are not implemented: \"{}\"",
                   text);
  }
  const std::string schema = parts.size() > 1 ? parts[parts.size() - 2] : "";
  if (!schema.empty()) scope.GetSchema(schema);
  return scope.GetRelation(schema, parts.back());
}

Type ResolveType(const catalog::Scope& scope, const ast::TypeName& name) {
  const TypeInfo* type = FindType(scope, name.name);
  if (type == nullptr || (name.array && type->array == Oid::kNone)) {
    throw SqlError(sqlstate::kUndefinedObject, "type \"{}{}{}{}\" does not exist", name.name.schema,
                   name.name.schema.empty() ? "" : ".", name.name.name, name.array ? "[]" : "");
  }
  const TypeInfo* element = type->is_array() ? FindBuiltinType(type->element) : nullptr;
  return {name.array ? type->array : type->oid,
          TypmodOf(element != nullptr ? *element : *type, name.modifiers)};
}

Oid ResolveCollation(const ast::QualifiedName& name) {
  const auto* found = std::ranges::find(kCollations, name.name, &Collation::name);
  if (found != kCollations.end() && (name.schema.empty() || name.schema == "pg_catalog")) return found->oid;
  throw SqlError(sqlstate::kUndefinedObject, "collation \"{}\" for encoding \"UTF8\" does not exist",
                 name.name)
      .Hint("Text sorts by code point, as under the collation \"C\".");
}

std::optional<std::string> DisplayType(const catalog::Scope& scope, Type type, bool exact) {
  if (const TypeInfo* info = FindBuiltinType(type.oid)) {
    if (exact && type.typmod == kNoTypmod && type.oid == type::kBpchar) return "bpchar";
    if (exact && type.typmod == kNoTypmod && info->element == type::kBpchar) return "bpchar[]";
    return FormatType(type, nullptr);
  }
  const auto* found = scope.snapshot().Find<catalog::UserType>(type.oid);
  if (found == nullptr) return std::nullopt;
  return scope.DisplayName(*found) + (found->oid == type.oid ? "" : "[]");
}

const Function* FindFunctionByOid(const FunctionRegistry& functions, Oid oid) {
  const uint32_t index = Raw(oid) - kFirstFunctionOid;
  return Raw(oid) >= kFirstFunctionOid && index < functions.all().size() ? &functions.all()[index] : nullptr;
}

Oid ConversionOid(const TypeInfo& type, Conversion conversion) {
  const uint32_t which = Raw(conversion);
  if (HasOwnConversions(type)) {
    const auto place = std::ranges::find(BuiltinTypes(), type.oid, &TypeInfo::oid) - BuiltinTypes().begin();
    return Oid{kFirstConversionOid + static_cast<uint32_t>(place) * 4 + which};
  }
  const bool binary = conversion >= Conversion::kReceive;
  if (type.is_enum()) return Oid{(binary ? kEnumReceive : kEnumInput) + which % 2};
  return Oid{(binary ? kArrayReceive : kArrayInput) + which % 2};
}

const std::vector<ConversionFunction>& ConversionFunctions() {
  static const std::vector<ConversionFunction> all = [] {
    std::vector<ConversionFunction> functions;
    const auto add = [&](const TypeInfo& type, const std::string& prefix, Oid written) {
      using enum Conversion;
      functions.push_back({ConversionOid(type, kInput), prefix + "in", InputArguments(type, type::kCstring)});
      functions.push_back({ConversionOid(type, kOutput), prefix + "out", {written}});
      functions.push_back(
          {ConversionOid(type, kReceive), prefix + "recv", InputArguments(type, type::kInternal)});
      functions.push_back({ConversionOid(type, kSend), prefix + "send", {written}});
    };
    add(*FindBuiltinType(type::kTextArray), "array_", type::kAnyArray);
    add({.category = TypeCategory::kEnum}, "enum_", type::kAnyEnum);
    for (const TypeInfo& type : BuiltinTypes()) {
      if (HasOwnConversions(type)) add(type, ConversionPrefix(type), type.oid);
    }
    return functions;
  }();
  return all;
}

}  // namespace rigor::plan
