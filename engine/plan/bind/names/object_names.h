#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/catalog/scope.h"
#include "engine/functions/registry.h"

// Names of objects as text, for the reg* types and the functions that take or give such names.
namespace rigor::plan {

// The parts of `a.b."C"`, unquoted and folded. Throws 42602 if it is malformed.
std::vector<std::string> SplitQualifiedName(std::string_view text);

// The relation that `[[database.]schema.]name` names. Throws 42P01 if there is none.
const catalog::Relation& GetRelationByText(const catalog::Scope& scope, std::string_view text);

// As format_type, so qualified unless it is visible. Empty if there is no such type. With `exact`, a type
// without a typmod is spelled so that it would not be read with one: "bpchar", and not "character".
std::optional<std::string> DisplayType(const catalog::Scope& scope, Type type, bool exact);

// Functions have no oids of their own: each is numbered by its place in FunctionRegistry::all().
inline constexpr uint32_t kFirstFunctionOid = 6300;
const Function* FindFunctionByOid(const FunctionRegistry& functions, Oid oid);

// The functions that pg_type names for reading and writing a type. They exist only as names.
enum class Conversion : uint8_t { kInput, kOutput, kReceive, kSend };
Oid ConversionOid(const TypeInfo& type, Conversion conversion);
struct ConversionFunction {
  Oid oid = Oid::kNone;
  std::string name;
  std::vector<Oid> arguments;
};
const std::vector<ConversionFunction>& ConversionFunctions();

struct Collation {
  Oid oid = Oid::kNone;
  std::string_view name;
};
inline constexpr Oid kDefaultCollation{100};
inline constexpr Oid kCCollation{950};
inline constexpr std::array<Collation, 4> kCollations{
    {{kDefaultCollation, "default"}, {kCCollation, "C"}, {Oid{951}, "POSIX"}, {Oid{12340}, "ucs_basic"}}};

}  // namespace rigor::plan
