#include "engine/ddl/table/options.h"

#include <absl/strings/numbers.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

namespace rigor::ddl {
namespace {

enum class OptionType : uint8_t {
  kInteger,
  kReal,
  kBoolean,
  kBooleanOrAuto,
  kOnlyOff,  // A feature that Rigor lacks. It may be switched off.
  kLacking,
};

enum class OptionHolder : uint8_t {
  kTable,
  kTableOrToast,  // Also with the prefix "toast.".
  kIndex,
  kView,
  kColumn,
};

struct KnownOption {
  OptionHolder holder;
  std::string_view name;
  OptionType type;
  double minimum = 0;
  double maximum = std::numeric_limits<int32_t>::max();
};

// PostgreSQL's, with its bounds.
std::span<const KnownOption> KnownOptions() {
  using enum OptionHolder;
  using enum OptionType;
  constexpr double kAnyCount = std::numeric_limits<double>::max();
  static constexpr KnownOption kOptions[] = {
      {kTable, "fillfactor", kInteger, 10, 100},
      {kTable, "toast_tuple_target", kInteger, 128, 8160},
      {kTable, "parallel_workers", kInteger, 0, 1024},
      {kTable, "autovacuum_analyze_threshold", kInteger},
      {kTable, "autovacuum_analyze_scale_factor", kReal, 0, 100},
      {kTable, "oids", kOnlyOff},
      {kTable, "user_catalog_table", kOnlyOff},
      {kTableOrToast, "autovacuum_enabled", kBoolean},
      {kTableOrToast, "autovacuum_vacuum_threshold", kInteger},
      {kTableOrToast, "autovacuum_vacuum_scale_factor", kReal, 0, 100},
      {kTableOrToast, "autovacuum_vacuum_insert_threshold", kInteger, -1},
      {kTableOrToast, "autovacuum_vacuum_insert_scale_factor", kReal, 0, 100},
      {kTableOrToast, "autovacuum_vacuum_cost_delay", kReal, 0, 100},
      {kTableOrToast, "autovacuum_vacuum_cost_limit", kInteger, 1, 10'000},
      {kTableOrToast, "autovacuum_freeze_min_age", kInteger, 0, 1e9},
      {kTableOrToast, "autovacuum_freeze_max_age", kInteger, 100'000, 2e9},
      {kTableOrToast, "autovacuum_freeze_table_age", kInteger, 0, 2e9},
      {kTableOrToast, "autovacuum_multixact_freeze_min_age", kInteger, 0, 1e9},
      {kTableOrToast, "autovacuum_multixact_freeze_max_age", kInteger, 10'000, 2e9},
      {kTableOrToast, "autovacuum_multixact_freeze_table_age", kInteger, 0, 2e9},
      {kTableOrToast, "log_autovacuum_min_duration", kInteger, -1},
      {kTableOrToast, "vacuum_index_cleanup", kBooleanOrAuto},
      {kTableOrToast, "vacuum_truncate", kBoolean},
      {kIndex, "fillfactor", kInteger, 10, 100},
      {kIndex, "deduplicate_items", kBoolean},
      {kIndex, "vacuum_cleanup_index_scale_factor", kReal, 0, 1e10},
      {kView, "security_barrier", kOnlyOff},
      {kView, "security_invoker", kOnlyOff},
      {kView, "check_option", kLacking},
      {kColumn, "n_distinct", kReal, -1, kAnyCount},
      {kColumn, "n_distinct_inherited", kReal, -1, kAnyCount},
  };
  return kOptions;
}

const KnownOption& GetKnownOption(OptionHolder holder, std::string_view name) {
  for (const KnownOption& known : KnownOptions()) {
    const bool also_of_table = holder == OptionHolder::kTable && known.holder == OptionHolder::kTableOrToast;
    if (known.name == name && (known.holder == holder || also_of_table)) return known;
  }
  throw SqlError(sqlstate::kInvalidParameterValue, "unrecognized parameter \"{}\"", name);
}

void CheckNumberOption(const KnownOption& known, const ast::Option& option) {
  const bool is_integer = known.type == OptionType::kInteger;
  const std::string text = option.value.value_or("true");
  double value = 0;
  if (!absl::SimpleAtod(text, &value) || std::isnan(value)) {
    throw SqlError(sqlstate::kInvalidParameterValue, "invalid value for {} option \"{}\": {}",
                   is_integer ? "integer" : "floating point", known.name, text);
  }
  if (is_integer) value = std::nearbyint(value);
  if (value >= known.minimum && value <= known.maximum) return;
  throw SqlError(sqlstate::kInvalidParameterValue, "value {} out of bounds for option \"{}\"", text,
                 known.name)
      .Detail(fmt::format(R"(Valid values are between "{}" and "{}".)", known.minimum, known.maximum));
}

// `holder` is for the message: "view".
void CheckOptionValue(const KnownOption& known, const ast::Option& option, std::string_view holder) {
  switch (known.type) {
    case OptionType::kInteger:
    case OptionType::kReal: return CheckNumberOption(known, option);
    case OptionType::kBoolean: BooleanOption(option); return;
    case OptionType::kBooleanOrAuto:
      if (Upper(option.value.value_or("")) != "AUTO") BooleanOption(option);
      return;
    case OptionType::kOnlyOff:
      if (!BooleanOption(option)) return;
      break;
    case OptionType::kLacking: break;
  }
  throw Unsupported(fmt::format("the {} option {}", holder, option.name));
}

// Returns whether pg_class shows it. An option of the TOAST table is not kept, since Rigor has no such table.
bool CheckRelationOption(const Relation& relation, const ast::Option& option) {
  constexpr std::string_view kToastPrefix = "toast.";
  std::string_view name = option.name;
  OptionHolder holder = relation.index() != nullptr ? OptionHolder::kIndex : OptionHolder::kView;
  if (relation.table() != nullptr)
    holder = name.starts_with(kToastPrefix) ? OptionHolder::kTableOrToast : OptionHolder::kTable;
  if (holder == OptionHolder::kTableOrToast) name.remove_prefix(kToastPrefix.size());
  const KnownOption& known = GetKnownOption(holder, name);
  CheckOptionValue(known, option, catalog::KindName(relation.kind()));
  return known.type != OptionType::kOnlyOff && holder != OptionHolder::kTableOrToast;
}

void CheckOptionList(std::span<const ast::Option> options, bool reset) {
  std::set<std::string_view> names;
  for (const ast::Option& option : options) {
    if (reset && option.value)
      throw SqlError(sqlstate::kSyntaxError, "RESET must not include values for parameters");
    if (!reset && !names.insert(option.name).second) {
      throw SqlError(sqlstate::kInvalidParameterValue, "parameter \"{}\" specified more than once",
                     option.name);
    }
  }
}

void ForgetOption(std::vector<std::string>& kept, const ast::Option& option) {
  const std::string prefix = option.name + "=";
  std::erase_if(kept, [&](const std::string& entry) { return entry.starts_with(prefix); });
}

void KeepOption(std::vector<std::string>& kept, const ast::Option& option) {
  kept.push_back(option.name + "=" + option.value.value_or("true"));
}

}  // namespace

void SetRelationOptions(Relation& relation, std::span<const ast::Option> options, bool reset) {
  CheckOptionList(options, reset);
  for (const ast::Option& option : options) {
    ForgetOption(relation.options, option);
    if (!reset && CheckRelationOption(relation, option)) KeepOption(relation.options, option);
  }
}

void SetColumnOptions(Column& column, std::span<const ast::Option> options, bool reset) {
  CheckOptionList(options, reset);
  for (const ast::Option& option : options) {
    ForgetOption(column.hints.options, option);
    if (option.name == "increment") {
      column.increment = !reset && BooleanOption(option);
    } else if (!reset) {
      CheckOptionValue(GetKnownOption(OptionHolder::kColumn, option.name), option, "column");
      KeepOption(column.hints.options, option);
    }
  }
}

}  // namespace rigor::ddl
