#include "engine/plan/bind/expression/missing.h"

#include "engine/types/ascii.h"

namespace rigor::plan {
namespace {

struct MissingFeature {
  std::string_view feature;
  std::string_view names;  // Apart by spaces. A final * stands for any ending.
};

constexpr MissingFeature kMissingFeatures[] = {
    {"full-text search",
     "@@ to_tsvector to_tsquery plainto_tsquery phraseto_tsquery websearch_to_tsquery setweight ts_* "
     "tsvector* "
     "json_to_tsvector jsonb_to_tsvector"},
    {"a JSON path", "@? jsonb_path_*"},
    {"turning JSON into a record",
     "json_to_record* jsonb_to_record* json_populate_record* jsonb_populate_record*"},
    {"a range type",
     "int4range int8range numrange daterange tsrange tstzrange isempty range_* lower_in* upper_in*"},
    {"XML", "xml* xpath* query_to_xml* table_to_xml*"},
    {"a large object", "lo_* loread lowrite"},
    {"geometry", "point box circle polygon lseg"},
    {"Unicode normalization", "normalize is_normalized"},
    {"LISTEN and NOTIFY", "pg_notify pg_listening_channels"},
    {"", "bit_count jsonb_set_lax parse_ident pg_column_size setseed to_ascii unistr"},
};

bool ListsName(std::string_view names, std::string_view name) {
  for (; !names.empty(); ascii::Take(names, ' ')) {
    const std::string_view listed = ascii::TakeWhile(names, [](char c) { return c != ' '; });
    if (listed.ends_with('*') ? name.starts_with(listed.substr(0, listed.size() - 1)) : name == listed)
      return true;
  }
  return false;
}

}  // namespace

std::optional<SqlError> RefusalOfMissing(std::string_view name) {
  for (const auto& [feature, names] : kMissingFeatures) {
    if (!ListsName(names, name)) continue;
    return Unsupported(feature.empty() ? fmt::format("the function {}", name)
                                       : fmt::format("{} ({})", feature, name));
  }
  return std::nullopt;
}

}  // namespace rigor::plan
