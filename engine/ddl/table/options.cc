#include "engine/ddl/table/options.h"

#include <algorithm>
#include <array>

namespace rigor::ddl {
namespace {

enum class OptionUse : uint8_t {
  kPercentage,  // From 10 to 100.
  kHint,        // Tunes what Rigor does not have, so any value will do.
  kOnlyOff,     // A feature that Rigor lacks.
  kLacking,
};

struct RelationOption {
  RelationKind kind;
  std::string_view name;  // A prefix if it ends in '_' or '.'.
  OptionUse use;

  bool Matches(std::string_view given) const {
    return name.ends_with('_') || name.ends_with('.') ? given.starts_with(name) : given == name;
  }
};

constexpr std::array<RelationOption, 15> kRelationOptions{{
    {RelationKind::kTable, "fillfactor", OptionUse::kPercentage},
    {RelationKind::kTable, "autovacuum_", OptionUse::kHint},
    {RelationKind::kTable, "vacuum_", OptionUse::kHint},
    {RelationKind::kTable, "toast.", OptionUse::kHint},
    {RelationKind::kTable, "toast_tuple_target", OptionUse::kHint},
    {RelationKind::kTable, "log_autovacuum_min_duration", OptionUse::kHint},
    {RelationKind::kTable, "parallel_workers", OptionUse::kHint},
    {RelationKind::kTable, "oids", OptionUse::kOnlyOff},
    {RelationKind::kTable, "user_catalog_table", OptionUse::kOnlyOff},
    {RelationKind::kIndex, "fillfactor", OptionUse::kPercentage},
    {RelationKind::kIndex, "deduplicate_items", OptionUse::kHint},
    {RelationKind::kIndex, "vacuum_cleanup_index_scale_factor", OptionUse::kHint},
    {RelationKind::kView, "security_barrier", OptionUse::kOnlyOff},
    {RelationKind::kView, "security_invoker", OptionUse::kOnlyOff},
    {RelationKind::kView, "check_option", OptionUse::kLacking},
}};

// Returns whether it is worth keeping.
bool CheckRelationOption(RelationKind kind, const ast::Option& option) {
  const auto* known = std::ranges::find_if(kRelationOptions, [&](const RelationOption& candidate) {
    return candidate.kind == kind && candidate.Matches(option.name);
  });
  if (known == kRelationOptions.end()) {
    throw SqlError(sqlstate::kInvalidParameterValue, "unrecognized parameter \"{}\"", option.name);
  }
  if (known->use == OptionUse::kLacking || (known->use == OptionUse::kOnlyOff && BooleanOption(option))) {
    throw Unsupported(fmt::format("the {} option {}", catalog::KindName(kind), option.name));
  }
  if (known->use == OptionUse::kPercentage && (IntegerOption(option) < 10 || IntegerOption(option) > 100)) {
    throw SqlError(sqlstate::kInvalidParameterValue, "value {} out of bounds for option \"{}\"",
                   *option.value, option.name)
        .Detail(R"(Valid values are between "10" and "100".)");
  }
  return known->use != OptionUse::kOnlyOff && known->name != "toast.";
}

}  // namespace

void SetRelationOptions(Relation& relation, std::span<const ast::Option> options, bool reset) {
  for (const ast::Option& option : options) {
    const std::string prefix = option.name + "=";
    std::erase_if(relation.options, [&](const std::string& kept) { return kept.starts_with(prefix); });
    if (!reset && CheckRelationOption(relation.kind(), option)) {
      relation.options.push_back(prefix + option.value.value_or("true"));
    }
  }
}

}  // namespace rigor::ddl
