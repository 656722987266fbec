#pragma once

#include <absl/container/inlined_vector.h>

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "engine/functions/registry.h"

// PostgreSQL's rules for choosing types and overloads. They see only types, never expressions.
namespace rigor::plan {

using TypeList = absl::InlinedVector<Oid, 4>;

// One way to read a call: `declared` has the function's type for each argument as it was written.
struct Candidate {
  const Function* function = nullptr;
  TypeList declared;
};

// What the polymorphic types of one call stand for.
struct PolymorphicTypes {
  Oid element = type::kUnknown;
  Oid array = type::kUnknown;
  Oid compatible = type::kText;
};

struct CommonType {
  Oid type = type::kText;
  std::optional<size_t> conflict;  // The first input of another category than `type`, if there is one.
};

class TypeRules {
 public:
  explicit TypeRules(const CatalogLookup* catalog) : catalog_(catalog) {}

  const TypeInfo& Describe(Oid type) const { return DescribeType(type, catalog_); }
  // For messages: "integer", "character varying".
  std::string NameOf(Oid type) const { return FormatType({type}, catalog_); }
  // Throws 42704 if there is no such array.
  Oid ArrayOf(Oid element) const;

  bool CastsImplicitly(Oid from, Oid to) const;

  // The type that a UNION, a CASE or the like gives to its inputs. Text if all are unknown.
  CommonType FindCommonType(std::span<const Oid> types) const;

  // The best candidates for arguments of the `actual` types: none if none fits, several if the call is
  // ambiguous.
  std::vector<Candidate> Choose(std::vector<Candidate> candidates, std::span<const Oid> actual) const;
  // The same for an operator, with one or two operands.
  std::vector<Candidate> ChooseOperator(const FunctionRegistry& functions, std::string_view symbol,
                                        std::span<const Oid> actual) const;

  // Empty if the arguments do not agree on the polymorphic types.
  std::optional<PolymorphicTypes> Unify(std::span<const Oid> declared, std::span<const Oid> actual) const;
  // `declared` itself unless it is polymorphic. Throws 42804 if no argument decided it.
  Oid Resolve(Oid declared, const PolymorphicTypes& types) const;

 private:
  bool Accepts(const Candidate& candidate, std::span<const Oid> actual) const;
  void KeepBestForUnknowns(std::vector<Candidate>& candidates, std::span<const Oid> actual) const;

  const CatalogLookup* catalog_;
};

}  // namespace rigor::plan
