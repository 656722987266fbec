#include <algorithm>

#include "engine/exec/copy/copy.h"

namespace rigor::exec {
namespace {

const catalog::Relation& FindCopiedTable(const Context& context, const ast::Copy& copy) {
  const ast::QualifiedName& name = copy.table;
  if (!name.database.empty() &&
      name.database != context.catalog().Get<catalog::Database>(context.scope->database()).name) {
    throw Unsupported("a reference to another database");
  }
  const catalog::Relation& table = context.scope->GetRelation(name.schema, name.name);
  if (table.kind() != catalog::RelationKind::kTable) {
    SqlError error(sqlstate::kWrongObjectType, "cannot copy {} {} \"{}\"", copy.from ? "to" : "from",
                   catalog::KindName(table.kind()), table.name);
    throw copy.from ? error : std::move(error).Hint("Try the COPY (SELECT ...) TO variant.");
  }
  if (copy.from && table.system()) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied: \"{}\" is a system catalog",
                   table.name);
  }
  return table;
}

std::vector<const catalog::Column*> FindCopiedColumns(const catalog::Relation& table, const ast::Copy& copy) {
  std::vector<const catalog::Column*> columns;
  if (copy.columns.empty()) {
    for (const catalog::Column& column : table.columns) {
      if (!column.dropped && !column.generated) columns.push_back(&column);
    }
  }
  for (const ast::Identifier& listed : copy.columns) {
    const catalog::Column* column = table.FindColumn(listed.name);
    if (column == nullptr) {
      throw SqlError(sqlstate::kUndefinedColumn, R"(column "{}" of relation "{}" does not exist)",
                     listed.name, table.name);
    }
    if (column->generated) {
      throw SqlError(sqlstate::kInvalidColumnReference, "column \"{}\" is a generated column", listed.name)
          .Detail("Generated columns cannot be used in COPY.");
    }
    if (std::ranges::find(columns, column) != columns.end()) {
      throw SqlError(sqlstate::kDuplicateColumn, "column \"{}\" specified more than once", listed.name);
    }
    columns.push_back(column);
  }
  return columns;
}

ast::Dml SelectColumns(const ast::QualifiedName& table, std::span<const catalog::Column* const> columns) {
  ast::Select select{.from = {std::make_shared<const ast::FromItem>(ast::FromItem{ast::TableRef{table}})}};
  for (const catalog::Column* column : columns) {
    select.targets.push_back({std::make_shared<const ast::Expr>(ast::Expr{ast::ColumnRef{{column->name}}})});
  }
  return {ast::Query{.body = std::move(select)}};
}

// They have no value yet when a row is tested.
void RefuseGeneratedColumns(const catalog::Relation& table, const plan::BoundExpression& where) {
  for (const catalog::Address& read : where.references) {
    if (read.object != table.oid || read.column <= 0 || !table.column(read.column).generated) continue;
    throw SqlError(sqlstate::kInvalidColumnReference,
                   "generated columns are not supported in COPY FROM WHERE conditions")
        .Detail(fmt::format("Column \"{}\" is a generated column.", table.column(read.column).name));
  }
}

// These two return the names of the data's columns.

std::vector<std::string> BindCopyTo(Context& context, const parser::ParsedStatement& text,
                                    const ast::Copy& copy, BoundCopy& bound) {
  const ast::Dml source =
      copy.query != nullptr
          ? std::get<ast::Dml>(copy.query->node)
          : SelectColumns(copy.table, FindCopiedColumns(FindCopiedTable(context, copy), copy));
  bound.query = std::make_shared<const plan::BoundStatement>(plan::Bind(context.environment(), text, source));
  if (!bound.query->returns_rows)
    throw SqlError(sqlstate::kFeatureNotSupported, "COPY query must have a RETURNING clause");
  bound.locks = bound.query->locks;
  bound.uses = bound.query->uses;
  std::vector<std::string> names;
  for (const plan::ColumnInfo& column : bound.query->result) names.push_back(column.name);
  return names;
}

std::vector<std::string> BindCopyFrom(Context& context, const parser::ParsedStatement& text,
                                      const ast::Copy& copy, BoundCopy& bound) {
  const catalog::Relation& table = FindCopiedTable(context, copy);
  bound.table = table.oid;
  bound.locks = {{table.oid, lock::Mode::kRowExclusive}};
  bound.uses = {{.relation = table.oid, .privileges = catalog::kInsert}};
  std::vector<std::string> names;
  for (const catalog::Column* column : FindCopiedColumns(table, copy)) {
    names.push_back(column->name);
    bound.positions.push_back(column->number - 1);
    bound.uses.front().inserted.push_back(column->number);
  }
  if (copy.where != nullptr) {
    const plan::BoundExpression where = plan::BindExpression(context.environment(), text, *copy.where,
                                                             {plan::ExpressionUse::kCopyWhere, &table});
    RefuseGeneratedColumns(table, where);
    bound.where = where.expr;
  }
  return names;
}

}  // namespace

BoundCopy BindCopy(Context& context, const parser::ParsedStatement& text, const ast::Copy& copy) {
  if (copy.file && !context.scope->access().superuser()) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "must be superuser to COPY {} a file",
                   copy.from ? "from" : "to")
        .Hint("Anyone can COPY to stdout or from stdin. psql's \\copy command also works for anyone.");
  }
  if (copy.file && !copy.from && !copy.file->starts_with('/')) {
    throw SqlError(sqlstate::kInvalidName, "relative path not allowed for COPY to file");
  }
  BoundCopy bound{.file = copy.file};
  const std::vector<std::string> names =
      copy.from ? BindCopyFrom(context, text, copy, bound) : BindCopyTo(context, text, copy, bound);
  bound.options = ResolveCopyOptions(text, copy, names, context.eval.client_encoding);
  return bound;
}

}  // namespace rigor::exec
