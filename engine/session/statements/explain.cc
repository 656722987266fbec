#include "engine/session/statements/explain.h"

#include <algorithm>

#include "engine/types/io.h"

namespace rigor::session {
namespace {

struct ExplainSwitch {
  std::string_view name;
  bool exec::ExplainOptions::* member;  // Null for one that can only be off.
};

constexpr ExplainSwitch kExplainSwitches[] = {
    {"analyze", &exec::ExplainOptions::analyze},
    {"verbose", &exec::ExplainOptions::verbose},
    {"costs", &exec::ExplainOptions::costs},
    {"timing", &exec::ExplainOptions::timing},
    {"summary", &exec::ExplainOptions::summary},
    {"buffers", nullptr},
    {"settings", nullptr},
    {"wal", nullptr},
};

bool IsJsonFormat(const std::string& format) {
  if (format == "xml" || format == "yaml") throw Unsupported("EXPLAIN in the format " + format);
  if (format != "text" && format != "json") {
    throw SqlError(sqlstate::kInvalidParameterValue,
                   "unrecognized value for EXPLAIN option \"format\": \"{}\"", format);
  }
  return format == "json";
}

exec::ExplainOptions ReadExplainOptions(const ast::Explain& explain) {
  exec::ExplainOptions options;
  for (const ast::Option& option : explain.options) {
    if (option.name == "format") {
      options.json = IsJsonFormat(option.value.value_or(""));
      continue;
    }
    const auto* found = std::ranges::find(kExplainSwitches, option.name, &ExplainSwitch::name);
    if (found == std::end(kExplainSwitches)) {
      throw SqlError(sqlstate::kSyntaxError, "unrecognized EXPLAIN option \"{}\"", option.name);
    }
    const std::optional<bool> on = ParseBool(option.value.value_or("on"));
    if (!on) throw SqlError(sqlstate::kSyntaxError, "{} requires a Boolean value", option.name);
    if (found->member != nullptr) {
      options.*found->member = *on;
    } else if (*on) {
      throw Unsupported("the EXPLAIN option " + option.name);
    }
  }
  const auto given = [&](const char* name) {
    return std::ranges::count(explain.options, name, &ast::Option::name) > 0;
  };
  if (given("timing") && options.timing && !options.analyze) {
    throw SqlError(sqlstate::kInvalidParameterValue, "EXPLAIN option TIMING requires ANALYZE");
  }
  if (!given("summary")) options.summary = options.analyze;
  return options;
}

}  // namespace

ColumnsPtr ExplainColumns(const ast::Explain& explain) {
  const Oid type = ReadExplainOptions(explain).json ? type::kJson : type::kText;
  return std::make_shared<Columns>(Columns{{.name = "QUERY PLAN", .type = {type}}});
}

Started Explain(QueryStream& run, const ast::Explain& explain, bool ends_request) {
  std::vector<Row> rows;
  for (const std::string& line : run.Explain(ReadExplainOptions(explain), ends_request))
    rows.push_back({Value::Text(line)});
  return {.tag = "EXPLAIN",
          .columns = ExplainColumns(explain),
          .rows = std::make_unique<RowList>(std::move(rows))};
}

}  // namespace rigor::session
