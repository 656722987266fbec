#include <algorithm>

#include "common/error.h"
#include "engine/plan/bind/binder.h"
#include "engine/plan/bind/names/object_names.h"
#include "engine/types/ascii.h"
#include "parser/keywords.h"
#include "parser/parser.h"

namespace rigor::plan {
namespace {

std::string SingleName(std::string_view text) {
  std::vector<std::string> parts = SplitQualifiedName(text);
  if (parts.size() != 1) throw SqlError(sqlstate::kInvalidName, "invalid name syntax");
  return std::move(parts.front());
}

// `name(type, type)`, taken apart.
struct WrittenSignature {
  std::string_view name;
  std::vector<std::string_view> types;
};

WrittenSignature SplitSignature(std::string_view text) {
  WrittenSignature written;
  const std::string_view trimmed = ascii::Trim(text);
  size_t start = 0;
  int depth = 0;
  bool quoted = false;
  for (size_t at = 0; at < trimmed.size(); ++at) {
    const char letter = trimmed[at];
    quoted ^= letter == '"';
    if (quoted) continue;
    const std::string_view part = ascii::Trim(trimmed.substr(start, at - start));
    if (letter == '(' && ++depth == 1) {
      written.name = part;
      start = at + 1;
    } else if (letter == ',' && depth == 1) {
      written.types.push_back(part);
      start = at + 1;
    } else if (letter == ')' && --depth == 0) {
      if (at + 1 < trimmed.size()) break;
      if (!part.empty() || !written.types.empty()) written.types.push_back(part);
      if (std::ranges::any_of(written.types, &std::string_view::empty)) break;
      return written;
    }
  }
  throw SqlError(sqlstate::kInvalidTextRepresentation, "expected a name and a list of types in parentheses");
}

class ScopeLookup final : public CatalogLookup {
 public:
  ScopeLookup(catalog::ScopePtr scope, const FunctionRegistry& functions)
      : scope_(std::move(scope)), functions_(functions) {}

  const TypeInfo* FindUserType(Oid type) const override { return scope_->snapshot().FindTypeInfo(type); }

  Oid ResolveObject(Oid reg_type, std::string_view name) const override {
    if (reg_type == type::kRegclass) return GetRelationByText(*scope_, name).oid;
    if (reg_type == type::kRegtype) return ResolveType(*scope_, parser::ParseTypeName(name)).oid;
    if (reg_type == type::kRegproc) return ResolveFunction(name);
    if (reg_type == type::kRegprocedure || reg_type == type::kRegoperator) {
      return ResolveSignature(name, reg_type == type::kRegoperator);
    }
    if (reg_type == type::kRegnamespace) {
      if (const catalog::Schema* schema = scope_->FindSchema(SingleName(name))) return schema->oid;
      throw SqlError(sqlstate::kInvalidSchemaName, "schema \"{}\" does not exist", SingleName(name));
    }
    if (reg_type == type::kRegrole) {
      if (const catalog::Role* role = scope_->snapshot().FindRole(SingleName(name))) return role->oid;
      throw SqlError(sqlstate::kUndefinedObject, "role \"{}\" does not exist", SingleName(name));
    }
    throw Unsupported(fmt::format("looking up a {} by name", FormatType({reg_type}, nullptr)));
  }

  std::optional<std::string> ObjectName(Oid reg_type, Oid object) const override {
    if (reg_type == type::kRegtype) return DisplayType(*scope_, {object}, false);
    if (reg_type == type::kRegnamespace) return NameOf<catalog::Schema>(object);
    if (reg_type == type::kRegrole) return NameOf<catalog::Role>(object);
    if (reg_type != type::kRegclass)
      return FunctionName(object, reg_type == type::kRegprocedure || reg_type == type::kRegoperator);
    const auto* relation = Find<catalog::Relation>(object);
    return relation != nullptr ? std::optional(scope_->DisplayName(*relation)) : std::nullopt;
  }

 private:
  // Objects of other databases do not exist here.
  template <typename Kind>
  const Kind* Find(Oid oid) const {
    const auto* found = scope_->snapshot().Find<Kind>(oid);
    if (found == nullptr) return nullptr;
    const Oid database = scope_->snapshot().DatabaseOf(oid);
    return database == Oid::kNone || database == scope_->database() ? found : nullptr;
  }

  template <typename Kind>
  std::optional<std::string> NameOf(Oid oid) const {
    const Kind* found = Find<Kind>(oid);
    return found != nullptr ? std::optional(parser::QuoteIdentifier(found->name)) : std::nullopt;
  }

  Oid ResolveFunction(std::string_view text) const {
    const std::string name = SplitQualifiedName(text).back();
    const auto conversion = std::ranges::find(ConversionFunctions(), name, &ConversionFunction::name);
    if (conversion != ConversionFunctions().end()) return conversion->oid;
    const size_t overloads = functions_.Find(name).size();
    if (overloads == 0) throw SqlError(sqlstate::kUndefinedFunction, "function \"{}\" does not exist", text);
    if (overloads > 1)
      throw SqlError(sqlstate::kAmbiguousFunction, "more than one function named \"{}\"", text);
    const auto found = std::ranges::find(functions_.all(), name, &Function::name);
    return Oid{kFirstFunctionOid + static_cast<uint32_t>(found - functions_.all().begin())};
  }

  Oid ResolveSignature(std::string_view text, bool is_operator) const {
    const WrittenSignature written = SplitSignature(text);
    const std::vector<std::string> name = SplitQualifiedName(written.name);
    std::vector<Oid> types;
    for (const std::string_view type : written.types) {
      if (is_operator && ascii::EqualsIgnoringCase(type, "none")) continue;
      types.push_back(ResolveType(*scope_, parser::ParseTypeName(type)).oid);
    }
    const auto matches = [&](const auto& function, std::string_view schema) {
      return function.name == name.back() && std::ranges::equal(function.arguments, types) &&
             (name.size() == 1 || name[name.size() - 2] == schema);
    };
    uint32_t oid = kFirstFunctionOid;
    for (const Function& function : functions_.all()) {
      if (function.is_operator() == is_operator && matches(function, function.schema)) return Oid{oid};
      ++oid;
    }
    for (const ConversionFunction& conversion : ConversionFunctions()) {
      if (!is_operator && matches(conversion, "pg_catalog")) return conversion.oid;
    }
    throw is_operator ? SqlError(sqlstate::kUndefinedFunction, "operator does not exist: {}", text)
                      : SqlError(sqlstate::kUndefinedFunction, "function \"{}\" does not exist", text);
  }

  std::optional<std::string> FunctionName(Oid oid, bool with_arguments) const {
    const auto spell = [&](std::string name, std::span<const Oid> types, std::string arguments = "") {
      if (!with_arguments) return name;
      for (const Oid type : types) arguments += (arguments.empty() ? "" : ",") + FormatType({type}, nullptr);
      return name + "(" + arguments + ")";
    };
    if (const Function* function = FindFunctionByOid(functions_, oid)) {
      const std::span<const Oid> types(function->arguments.begin(), function->arguments.size());
      if (!function->is_operator()) return spell(parser::QuoteIdentifier(function->name), types);
      return spell(std::string(function->name), types, types.size() == 1 ? "NONE" : "");
    }
    const auto conversion = std::ranges::find(ConversionFunctions(), oid, &ConversionFunction::oid);
    if (conversion == ConversionFunctions().end()) return std::nullopt;
    return spell(conversion->name, conversion->arguments);
  }

  catalog::ScopePtr scope_;
  const FunctionRegistry& functions_;
};

}  // namespace

std::shared_ptr<const CatalogLookup> MakeCatalogLookup(catalog::ScopePtr scope,
                                                       const FunctionRegistry& functions) {
  return std::make_shared<ScopeLookup>(std::move(scope), functions);
}

}  // namespace rigor::plan
