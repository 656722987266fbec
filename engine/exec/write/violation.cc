#include "engine/exec/write/violation.h"

#include <algorithm>

#include "common/utf8.h"
#include "engine/exec/write/write_plan.h"
#include "engine/types/io.h"
#include "parser/keywords.h"

namespace rigor::exec {
namespace {

constexpr size_t kMaxShownFieldBytes = 64;

// Column names and their values, each list joined by commas.
class ShownValues {
 public:
  explicit ShownValues(const Context& context) : context_(context) {}

  void Add(std::string_view name, const Value& value, Type type, size_t max_bytes = kMaxValueBytes) {
    std::string text = value.is_null() ? "null" : "...";
    if (!value.is_null() && !value.is_unread()) text = ToText(value, type.oid, context_.eval);
    const std::string_view separator = names_.empty() ? "" : ", ";
    names_.append(separator).append(name);
    values_.append(separator)
        .append(ClipToBytes(text, max_bytes))
        .append(text.size() > max_bytes ? "..." : "");
  }

  const std::string& names() const { return names_; }
  const std::string& values() const { return values_; }
  std::string AsKey() const { return fmt::format("({})=({})", names_, values_); }

 private:
  const Context& context_;
  std::string names_;
  std::string values_;
};

bool MayReadTable(const Context& context, const catalog::Relation& table) {
  return (context.LatestScope()->access().Held(table.oid) & catalog::kSelect) != 0;
}

bool MayReadColumn(const Context& context, const catalog::Relation& table, catalog::ColumnNumber column) {
  return (context.LatestScope()->access().Held(table, column) & catalog::kSelect) != 0;
}

std::string ShowFailingRow(const Context& context, const catalog::Relation& table,
                           std::span<const Value> row) {
  ShownValues shown(context);
  for (const catalog::Column& column : table.columns) {
    if (column.dropped || !MayReadColumn(context, table, column.number)) continue;
    shown.Add(column.name, row[column.number - 1], column.type, kMaxShownFieldBytes);
  }
  if (MayReadTable(context, table)) return fmt::format("Failing row contains ({}).", shown.values());
  return shown.names().empty()
             ? ""
             : fmt::format("Failing row contains ({}) = ({}).", shown.names(), shown.values());
}

}  // namespace

SqlError AboutTable(SqlError error, const Context& context, const catalog::Relation& table,
                    std::string_view constraint) {
  error.diagnostic().schema = context.LatestScope()->snapshot().Get<catalog::Schema>(table.parent).name;
  error.diagnostic().table = table.name;
  error.diagnostic().constraint = constraint;
  return error;
}

SqlError NotNullViolation(const Context& context, const catalog::Relation& table,
                          const catalog::Column& column, std::span<const Value> row) {
  SqlError error(sqlstate::kNotNullViolation,
                 R"(null value in column "{}" of relation "{}" violates not-null constraint)", column.name,
                 table.name);
  error.diagnostic().column = column.name;
  return AboutTable(std::move(error).Detail(ShowFailingRow(context, table, row)), context, table);
}

SqlError CheckViolation(const Context& context, const catalog::Relation& table,
                        const catalog::Constraint& check, std::span<const Value> row) {
  SqlError error(sqlstate::kCheckViolation, R"(new row for relation "{}" violates check constraint "{}")",
                 table.name, check.name);
  return AboutTable(std::move(error).Detail(ShowFailingRow(context, table, row)), context, table, check.name);
}

SqlError UniqueViolation(const Context& context, const catalog::Relation& table, const table::Table& opened,
                         int index, std::span<const Value> row) {
  const std::string name = index == table::kPrimaryIndex
                               ? context.LatestScope()->snapshot().PrimaryKey(table.oid)->name
                               : opened.layout().indexes[index].name;
  SqlError error(sqlstate::kUniqueViolation, "duplicate key value violates unique constraint \"{}\"", name);
  if (const auto key = ShowIndexKey(context, table, opened, index, opened.KeyValues(index, row))) {
    error.diagnostic().detail = fmt::format("Key {} already exists.", *key);
  }
  return AboutTable(std::move(error), context, table, name);
}

std::optional<std::string> ShowIndexKey(const Context& context, const catalog::Relation& table,
                                        const table::Table& opened, int index, std::span<const Value> key) {
  const table::TableLayout& layout = opened.layout();
  ShownValues shown(context);
  for (size_t i = 0; i < key.size(); ++i) {
    const int position =
        index == table::kPrimaryIndex ? layout.primary_key[i] : layout.indexes[index].parts[i].column;
    if (position < 0) {
      if (!MayReadTable(context, table)) return std::nullopt;
      const table::KeyPart& part = layout.indexes[index].parts[i];
      shown.Add(part.name, key[i], part.type);
    } else {
      const catalog::Column& column = table.columns[position];
      if (!MayReadColumn(context, table, column.number)) return std::nullopt;
      shown.Add(parser::QuoteIdentifier(column.name), key[i], column.type);
    }
  }
  return shown.AsKey();
}

std::optional<std::string> ShowColumns(const Context& context, const catalog::Relation& table,
                                       std::span<const catalog::ColumnNumber> columns,
                                       std::span<const Value> values) {
  ShownValues shown(context);
  for (size_t i = 0; i < columns.size(); ++i) {
    if (!MayReadColumn(context, table, columns[i])) return std::nullopt;
    shown.Add(table.column(columns[i]).name, values[i], table.column(columns[i]).type);
  }
  return shown.AsKey();
}

}  // namespace rigor::exec
