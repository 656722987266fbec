#include "engine/ddl/table/column.h"

#include <algorithm>
#include <array>
#include <utility>

#include "engine/ddl/sequence.h"
#include "engine/ddl/table/hints.h"
#include "engine/plan/deparse/deparse.h"
#include "parser/keywords.h"

namespace rigor::ddl {
namespace {

struct SerialType {
  std::string_view name;
  Oid type;
};

constexpr std::array<SerialType, 6> kSerialTypes{{
    {"smallserial", type::kInt2},
    {"serial2", type::kInt2},
    {"serial", type::kInt4},
    {"serial4", type::kInt4},
    {"bigserial", type::kInt8},
    {"serial8", type::kInt8},
}};

constexpr std::array<std::string_view, 6> kSystemColumnNames{"tableoid", "ctid", "xmin",
                                                             "xmax",     "cmin", "cmax"};

const SerialType* FindSerialType(const ast::TypeName& name) {
  const auto* serial = std::ranges::find(kSerialTypes, name.name.name, &SerialType::name);
  if (serial == kSerialTypes.end() || !name.name.schema.empty()) return nullptr;
  if (name.array) throw SqlError(sqlstate::kFeatureNotSupported, "array of serial is not implemented");
  if (!name.modifiers.empty()) {
    throw SqlError(sqlstate::kSyntaxError, "type modifier is not allowed for type \"{}\"", serial->name);
  }
  return serial;
}

void MakeSerial(Command& command, const Relation& table, Column& column,
                const ast::ColumnDefinition& definition) {
  if (definition.default_value || definition.generated || definition.identity) {
    throw SqlError(sqlstate::kSyntaxError,
                   "multiple default values specified for column \"{}\" of table \"{}\"", column.name,
                   table.name);
  }
  if (definition.not_null == false) {
    throw SqlError(sqlstate::kSyntaxError,
                   "conflicting NULL/NOT NULL declarations for column \"{}\" of table \"{}\"", column.name,
                   table.name);
  }
  const Relation& sequence = CreateColumnSequence(command, table, column, {});
  const std::string name = command.scope().ForStoredSql().DisplayName(sequence);
  column.not_null = true;
  column.default_value = {fmt::format("nextval({}::regclass)", parser::QuoteLiteral(name)), {{sequence.oid}}};
  column.default_oid = command.editor().NewOid();
}

}  // namespace

bool IsSystemColumnName(const Relation& relation, std::string_view name) {
  return relation.table() != nullptr && std::ranges::count(kSystemColumnNames, name) > 0;
}

void RequireOrdinaryColumnName(const Relation& relation, std::string_view name) {
  if (!IsSystemColumnName(relation, name)) return;
  throw SqlError(sqlstate::kDuplicateColumn, "column name \"{}\" conflicts with a system column name", name);
}

SqlError DuplicateColumn(const Relation& relation, std::string_view name) {
  return SqlError(sqlstate::kDuplicateColumn, "column \"{}\" of relation \"{}\" already exists", name,
                  relation.name);
}

void RequireColumnType(Command& command, const std::string& column, Type type) {
  const TypeInfo& info = command.context().eval.Describe(type.oid);
  if (info.category == TypeCategory::kPseudo || info.category == TypeCategory::kUnknown ||
      info.element == type::kRecord) {
    throw SqlError(sqlstate::kInvalidTableDefinition, "column \"{}\" has pseudo-type {}", column,
                   info.sql_name);
  }
  if (type.oid >= catalog::kFirstUserOid) command.access().RequireAny(type.oid, catalog::kUsage);
}

Oid ColumnCollation(Command& command, Type type, const std::optional<ast::QualifiedName>& name) {
  if (!name) return Oid::kNone;
  const Oid collation = plan::ResolveCollation(*name);
  const TypeInfo& info = command.context().eval.Describe(type.oid);
  if (info.collatable) return collation;
  throw SqlError(sqlstate::kDatatypeMismatch, "collations are not supported by type {}", info.sql_name);
}

Column& AppendColumn(Command& command, Relation& relation, Column column) {
  if (relation.columns.size() >= catalog::kMaxColumns) {
    throw SqlError(sqlstate::kTooManyColumns, "tables can have at most {} columns", catalog::kMaxColumns);
  }
  if (relation.FindColumn(column.name) != nullptr) {
    throw SqlError(sqlstate::kDuplicateColumn, "column \"{}\" specified more than once", column.name);
  }
  RequireOrdinaryColumnName(relation, column.name);
  RequireColumnType(command, column.name, column.type);
  column.number = static_cast<ColumnNumber>(relation.columns.size() + 1);
  return relation.columns.emplace_back(std::move(column));
}

Column& DefineColumn(Command& command, Relation& table, const ast::ColumnDefinition& definition) {
  const SerialType* serial = FindSerialType(definition.type);
  Type type;
  try {
    type = serial != nullptr ? Type{serial->type} : plan::ResolveType(command.scope(), definition.type);
  } catch (SqlError& error) {
    throw command.At(definition.type.name.position, std::move(error));
  }
  Column& column = AppendColumn(command, table,
                                {.name = definition.name,
                                 .type = type,
                                 .not_null = definition.not_null.value_or(false),
                                 .generated = definition.generated != nullptr,
                                 .collation = ColumnCollation(command, type, definition.collation)});
  if (!definition.compression.empty()) SetCompression(command, column, definition.compression);
  if (serial != nullptr) MakeSerial(command, table, column, definition);
  if (definition.identity) MakeIdentity(command, table, column, *definition.identity);
  return column;
}

void BindColumnExpression(Command& command, Relation& table, const ast::ColumnDefinition& definition) {
  const ast::ExprPtr& expr = definition.generated ? definition.generated : definition.default_value;
  if (!expr) return;
  Column& column = table.column(table.FindColumn(definition.name)->number);
  const plan::ExpressionUse use =
      column.generated ? plan::ExpressionUse::kGenerated : plan::ExpressionUse::kDefault;
  StoreDefault(command, table, column,
               plan::BindExpression(command.environment(), command.text(), *expr, {use, &table, &column}));
}

void StoreDefault(Command& command, const Relation& table, Column& column,
                  const plan::BoundExpression& value) {
  const auto* constant = value.expr->As<plan::Constant>();
  if (!column.generated && constant != nullptr && constant->value.is_null()) {
    column.default_value = std::nullopt;
    column.default_oid = Oid::kNone;
    return;
  }
  column.default_value = plan::StoreExpression(command.environment(), value, table);
  column.default_oid = command.editor().NewOid();
}

void MakeIdentity(Command& command, const Relation& table, Column& column, const ast::Identity& identity) {
  column.identity = identity.always ? catalog::Identity::kAlways : catalog::Identity::kByDefault;
  column.not_null = true;
  column.identity_sequence = CreateColumnSequence(command, table, column, identity.options).oid;
}

void AppendResultColumns(Command& command, Relation& relation, const plan::BoundStatement& query,
                         std::span<const std::string> names) {
  for (size_t i = 0; i < query.result.size(); ++i) {
    const plan::ColumnInfo& result = query.result[i];
    Column column{.name = i < names.size() ? names[i] : result.name, .type = result.type};
    if (result.table != Oid::kNone && result.number > 0)
      column.collation = command.relation(result.table).column(result.number).collation;
    AppendColumn(command, relation, std::move(column));
  }
}

}  // namespace rigor::ddl
