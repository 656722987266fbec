#include "engine/plan/bind/core/type_rules.h"

#include <algorithm>

#include "common/error.h"
#include "engine/types/cast.h"

namespace rigor::plan {
namespace {

// Keeps the candidates with the most arguments for which `good(declared, position)` holds.
template <typename Test>
void KeepHighestScoring(std::vector<Candidate>& candidates, Test good) {
  const auto score = [&](const Candidate& candidate) {
    size_t count = 0;
    for (size_t i = 0; i < candidate.declared.size(); ++i) count += good(candidate.declared[i], i) ? 1 : 0;
    return count;
  };
  size_t best = 0;
  for (const Candidate& candidate : candidates) best = std::max(best, score(candidate));
  std::erase_if(candidates, [&](const Candidate& candidate) { return score(candidate) < best; });
}

// Makes `slot` hold `type`, unless it holds another already.
bool Agree(Oid& slot, Oid type) {
  if (slot == type::kUnknown) slot = type;
  return slot == type;
}

// The type that all the known arguments have, if they have just one.
std::optional<Oid> SoleKnownType(std::span<const Oid> actual) {
  Oid known = type::kUnknown;
  for (const Oid type : actual) {
    if (type != type::kUnknown && !Agree(known, type)) return std::nullopt;
  }
  return known == type::kUnknown ? std::nullopt : std::optional(known);
}

}  // namespace

Oid TypeRules::ArrayOf(Oid element) const {
  const TypeInfo& info = Describe(element);
  if (info.array != Oid::kNone) return info.array;
  if (info.is_array()) throw Unsupported("an array of several dimensions");
  throw SqlError(sqlstate::kUndefinedObject, "could not find array type for data type {}", NameOf(element));
}

bool TypeRules::CastsImplicitly(Oid from, Oid to) const {
  if (from == to || from == type::kUnknown) return true;
  const std::optional<Cast> cast = FindCast(from, to, catalog_);
  return cast && cast->context == CastContext::kImplicit;
}

CommonType TypeRules::FindCommonType(std::span<const Oid> types) const {
  Oid chosen = type::kUnknown;
  for (size_t i = 0; i < types.size(); ++i) {
    const Oid next = types[i];
    if (next == type::kUnknown || Agree(chosen, next)) continue;
    const TypeInfo& info = Describe(chosen);
    if (info.category != Describe(next).category) return {chosen, i};
    if (!info.preferred && CastsImplicitly(chosen, next) && !CastsImplicitly(next, chosen)) chosen = next;
  }
  return {chosen == type::kUnknown ? type::kText : chosen};
}

std::optional<PolymorphicTypes> TypeRules::Unify(std::span<const Oid> declared,
                                                 std::span<const Oid> actual) const {
  PolymorphicTypes types;
  TypeList compatible;
  for (size_t i = 0; i < declared.size(); ++i) {
    if (!IsPolymorphicType(declared[i]) || actual[i] == type::kUnknown) continue;
    const Oid element = Describe(actual[i]).element;
    if (declared[i] == type::kAnyArray) {
      if (element == Oid::kNone || !Agree(types.array, actual[i]) || !Agree(types.element, element))
        return {};
    } else if (declared[i] == type::kAnyCompatibleArray) {
      if (element == Oid::kNone) return {};
      compatible.push_back(element);
    } else if (declared[i] == type::kAnyCompatible) {
      compatible.push_back(actual[i]);
    } else if (!Agree(types.element, actual[i])) {
      return {};
    }
  }
  const auto declares = [&](Oid type) { return std::ranges::find(declared, type) != declared.end(); };
  if (declares(type::kAnyNonArray) && Describe(types.element).is_array()) return {};
  if (declares(type::kAnyEnum) && !Describe(types.element).is_enum()) return {};

  const CommonType common = FindCommonType(compatible);
  const auto reaches_common = [&](Oid type) { return CastsImplicitly(type, common.type); };
  if (common.conflict || !std::ranges::all_of(compatible, reaches_common)) return {};
  types.compatible = common.type;
  return types;
}

Oid TypeRules::Resolve(Oid declared, const PolymorphicTypes& types) const {
  if (!IsPolymorphicType(declared)) return declared;
  if (declared == type::kAnyCompatible) return types.compatible;
  if (declared == type::kAnyCompatibleArray) return ArrayOf(types.compatible);
  if (types.element == type::kUnknown) {
    throw SqlError(sqlstate::kDatatypeMismatch,
                   "could not determine polymorphic type because input has type unknown");
  }
  if (declared != type::kAnyArray) return types.element;
  return types.array != type::kUnknown ? types.array : ArrayOf(types.element);
}

bool TypeRules::Accepts(const Candidate& candidate, std::span<const Oid> actual) const {
  bool polymorphic = false;
  for (size_t i = 0; i < actual.size(); ++i) {
    const Oid declared = candidate.declared[i];
    if (IsPolymorphicType(declared)) {
      polymorphic = true;
    } else if (declared != type::kAny && !CastsImplicitly(actual[i], declared)) {
      return false;
    }
  }
  return !polymorphic || Unify(candidate.declared, actual).has_value();
}

// An unknown argument takes the string category if any candidate does, or else the one that all agree on; and
// within it the preferred type.
void TypeRules::KeepBestForUnknowns(std::vector<Candidate>& candidates, std::span<const Oid> actual) const {
  std::vector<Candidate> kept = candidates;
  for (size_t i = 0; i < actual.size(); ++i) {
    if (actual[i] != type::kUnknown) continue;
    const auto info = [&](const Candidate& candidate) -> auto& { return Describe(candidate.declared[i]); };
    TypeCategory category = TypeCategory::kString;
    const auto in_category = [&](const Candidate& candidate) { return info(candidate).category == category; };
    if (std::ranges::none_of(candidates, in_category)) {
      category = info(candidates.front()).category;
      if (!std::ranges::all_of(candidates, in_category)) return;
    }
    const bool any_preferred = std::ranges::any_of(candidates, [&](const Candidate& candidate) {
      return in_category(candidate) && info(candidate).preferred;
    });
    std::erase_if(kept, [&](const Candidate& candidate) {
      return !in_category(candidate) || (any_preferred && !info(candidate).preferred);
    });
  }
  if (!kept.empty()) candidates = std::move(kept);
}

std::vector<Candidate> TypeRules::Choose(std::vector<Candidate> candidates,
                                         std::span<const Oid> actual) const {
  for (Candidate& candidate : candidates) {
    if (std::ranges::equal(candidate.declared, actual)) return {std::move(candidate)};
  }
  std::erase_if(candidates, [&](const Candidate& candidate) { return !Accepts(candidate, actual); });
  if (candidates.size() <= 1) return candidates;

  KeepHighestScoring(candidates, [&](Oid declared, size_t i) { return declared == actual[i]; });
  KeepHighestScoring(candidates, [&](Oid declared, size_t i) {
    const TypeInfo& info = Describe(declared);
    return declared == actual[i] || (info.preferred && info.category == Describe(actual[i]).category);
  });
  if (candidates.size() == 1 || std::ranges::find(actual, type::kUnknown) == actual.end()) return candidates;

  KeepBestForUnknowns(candidates, actual);
  const std::optional<Oid> known = SoleKnownType(actual);
  if (candidates.size() == 1 || !known) return candidates;

  const TypeList assumed(actual.size(), *known);
  std::vector<Candidate> kept = candidates;
  std::erase_if(kept, [&](const Candidate& candidate) { return !Accepts(candidate, assumed); });
  return kept.size() == 1 ? kept : candidates;
}

std::vector<Candidate> TypeRules::ChooseOperator(const FunctionRegistry& functions, std::string_view symbol,
                                                 std::span<const Oid> actual) const {
  // An unknown operand is first taken to have the other's type.
  TypeList assumed(actual.begin(), actual.end());
  if (const std::optional<Oid> known = SoleKnownType(actual)) assumed.assign(actual.size(), *known);
  const auto overloads = functions.Find(symbol);
  for (const Function* function : overloads) {
    if (std::ranges::equal(function->arguments, assumed)) return {{function, assumed}};
  }
  std::vector<Candidate> candidates;
  for (const Function* function : overloads) {
    if (function->arguments.size() != actual.size()) continue;
    candidates.push_back({function, {function->arguments.begin(), function->arguments.end()}});
  }
  return Choose(std::move(candidates), actual);
}

}  // namespace rigor::plan
