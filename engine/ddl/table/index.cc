#include "engine/ddl/table/index.h"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "engine/ddl/names.h"
#include "engine/ddl/statements.h"
#include "engine/ddl/table/column.h"
#include "engine/ddl/table/options.h"
#include "engine/ddl/table/rewrite.h"
#include "engine/exec/write/increment_bounds.h"
#include "engine/exec/write/validation.h"
#include "engine/plan/deparse/deparse.h"

namespace rigor::ddl {
namespace {

constexpr std::array<std::string_view, 4> kOtherIndexMethods{"gin", "gist", "spgist", "brin"};

// Text sorts by code point, so these order it just as the default classes do.
struct PatternClass {
  std::string_view name;
  std::array<Oid, 2> types;
};

constexpr std::array<PatternClass, 4> kPatternClasses{{
    {"text_pattern_ops", {type::kText, type::kVarchar}},
    {"varchar_pattern_ops", {type::kText, type::kVarchar}},
    {"varchar_ops", {type::kText, type::kVarchar}},
    {"bpchar_pattern_ops", {type::kBpchar}},
}};

std::string DefaultOperatorClass(const TypeInfo& info) {
  if (info.is_enum()) return "enum_ops";
  if (info.is_array()) return "array_ops";
  return info.oid == type::kVarchar ? "text_ops" : info.name + "_ops";
}

// Empty for the type's default.
std::string CheckOperatorClass(const std::string& name, const TypeInfo& info) {
  if (name == DefaultOperatorClass(info)) return "";
  const auto* pattern = std::ranges::find(kPatternClasses, name, &PatternClass::name);
  const bool is_pattern = pattern != kPatternClasses.end();
  if (is_pattern && std::ranges::count(pattern->types, info.oid) > 0) return name;
  if (is_pattern || std::ranges::count(BuiltinTypes(), name, DefaultOperatorClass) > 0) {
    throw SqlError(sqlstate::kDatatypeMismatch, "operator class \"{}\" does not accept data type {}", name,
                   info.sql_name);
  }
  throw SqlError(sqlstate::kUndefinedObject,
                 "operator class \"{}\" does not exist for access method \"btree\"", name);
}

const catalog::IndexMethod& ResolveIndexMethod(const std::string& method) {
  if (const auto* found = catalog::FindIndexMethod(method.empty() ? "btree" : method)) return *found;
  if (std::ranges::count(kOtherIndexMethods, method) > 0) {
    throw Unsupported(fmt::format("index method \"{}\"", method)).Hint("Use btree.");
  }
  throw SqlError(sqlstate::kUndefinedObject, "access method \"{}\" does not exist", method);
}

void RequireMethodAllows(const catalog::IndexMethod& method, const ast::CreateIndex& statement) {
  const auto require = [&](bool allowed, std::string_view feature) {
    if (allowed) return;
    throw SqlError(sqlstate::kFeatureNotSupported, "access method \"{}\" does not support {}", method.name,
                   feature);
  };
  require(method.can_be_unique || !statement.unique, "unique indexes");
  require(method.can_include || statement.include.empty(), "included columns");
  require(method.can_have_many_keys || statement.keys.size() == 1, "multicolumn indexes");
  for (const ast::IndexElement& key : statement.keys) {
    require(method.can_order || !key.descending, "ASC/DESC options");
    require(method.can_order || key.nulls == ast::NullsOrder::kDefault, "NULLS FIRST/LAST options");
  }
}

const Column& IndexedColumn(const Relation& table, const std::string& name) {
  if (const Column* column = table.FindColumn(name)) return *column;
  throw SqlError(sqlstate::kUndefinedColumn, "column \"{}\" does not exist", name);
}

catalog::IndexKey BindIndexKey(Command& command, const Relation& table, const ast::IndexElement& element,
                               std::vector<std::string>& expression_names) {
  catalog::IndexKey key{.descending = element.descending};
  key.nulls_first = element.nulls == ast::NullsOrder::kDefault ? element.descending
                                                               : element.nulls == ast::NullsOrder::kFirst;
  Type type;
  if (element.expr) {
    const plan::BoundExpression bound = plan::BindExpression(
        command.environment(), command.text(), *element.expr, {plan::ExpressionUse::kIndexKey, &table});
    type = bound.expr->type;
    if (const auto* reference = bound.expr->As<plan::ColumnRef>()) {
      key.column = static_cast<ColumnNumber>(Raw(reference->id) + 1);
    } else {
      key.expression = plan::StoreExpression(command.environment(), bound, table);
      expression_names.push_back(bound.name.empty() ? "expr" : bound.name);
    }
  } else {
    key.column = IndexedColumn(table, element.column).number;
    type = table.column(key.column).type;
  }
  ColumnCollation(command, type, element.collation);
  if (element.operator_class) {
    key.operator_class =
        CheckOperatorClass(element.operator_class->name, command.context().eval.Describe(type.oid));
  }
  return key;
}

}  // namespace

Relation NewIndex(Command& command, const Relation& table, catalog::Index index,
                  std::span<const std::string> expression_names) {
  if (index.keys.size() + index.included.size() > catalog::kMaxIndexColumns) {
    throw SqlError(sqlstate::kTooManyColumns, "cannot use more than {} columns in an index",
                   catalog::kMaxIndexColumns);
  }
  Relation relation{{command.editor().NewOid(), "", table.parent, table.owner}, table.persistence};
  const auto add_column = [&](const std::string& stem) {
    std::string name = stem;
    for (int suffix = 1; relation.FindColumn(name) != nullptr; ++suffix)
      name = fmt::format("{}{}", stem, suffix);
    relation.columns.push_back({static_cast<ColumnNumber>(relation.columns.size() + 1), std::move(name)});
  };
  auto expression_name = expression_names.begin();
  for (const catalog::IndexKey& key : index.keys) {
    add_column(key.expression ? *expression_name++ : table.column(key.column).name);
  }
  for (const ColumnNumber column : index.included) add_column(table.column(column).name);
  index.table = table.oid;
  index.tree = TreeId::kNone;
  relation.body = std::move(index);
  SetIndexTypes(command, table, relation);
  return relation;
}

void SetIndexTypes(Command& command, const Relation& table, Relation& index) {
  auto column = index.columns.begin();
  for (const catalog::IndexKey& key : index.index()->keys) {
    column->type = key.expression
                       ? plan::BindStoredExpression(command.environment(), *key.expression, table).expr->type
                       : table.column(key.column).type;
    const TypeInfo& info = command.context().eval.Describe(column->type.oid);
    if (!info.comparable || info.category == TypeCategory::kUnknown) {
      throw SqlError(sqlstate::kUndefinedObject,
                     "data type {} has no default operator class for access method \"btree\"", info.sql_name);
    }
    RequireColumnType(command, column->name, column->type);
    if (!key.operator_class.empty()) CheckOperatorClass(key.operator_class, info);
    ++column;
  }
  for (const ColumnNumber included : index.index()->included) (column++)->type = table.column(included).type;
}

std::string ChooseIndexName(Command& command, const Relation& table, const Relation& index) {
  if (index.index()->primary) return ChooseRelationName(command, table, "", "pkey", true);
  std::vector<std::string> names;
  names.reserve(index.columns.size());
  for (const Column& column : index.columns) names.push_back(column.name);
  const bool for_constraint = index.index()->constraint != Oid::kNone;
  return ChooseRelationName(command, table, JoinNames(names), for_constraint ? "key" : "idx", for_constraint);
}

void BuildIndex(Command& command, Relation index, Rows rows) {
  auto& definition = std::get<catalog::Index>(index.body);
  const Oid oid = index.oid;
  const Oid table = definition.table;
  if (definition.primary && !definition.deferrable) {
    std::optional<Rewrite> rewrite;
    if (rows == Rows::kExisting) rewrite.emplace(command, command.relation(table));
    definition.tree = TreeId::kNone;
    command.editor().Put(std::move(index));
    RequireIncrementsQualify(command, table);
    if (rewrite) {
      rewrite->Run();
      return;
    }
    command.editor().Modify<Relation>(table, [&](Relation& changed) {
      std::get<catalog::Table>(changed.body).key = command.catalog().PrimaryKey(table)->columns;
    });
    return;
  }
  const bool is_filled = definition.tree != TreeId::kNone;
  if (!is_filled) definition.tree = command.editor().transaction().CreateTree();
  command.editor().Put(std::move(index));
  RequireIncrementsQualify(command, table);
  if (!is_filled && rows == Rows::kExisting) exec::FillIndex(command.context(), command.relation(oid));
}

void RequireIncrementsQualify(Command& command, Oid table) {
  const Relation& relation = command.relation(table);
  for (const Column& column : relation.columns) {
    if (column.increment) exec::IncrementBoundsOf(command.environment(), relation, column);
  }
}

void Run(Command& command, const ast::CreateIndex& statement) {
  if (statement.concurrently) {
    throw Unsupported("CREATE INDEX CONCURRENTLY")
        .Hint("Leave out CONCURRENTLY. Writers wait while the index is built.");
  }
  const Relation& table = command.GetRelation(statement.table);
  command.LockOwned(table, lock::Mode::kShare);
  RequireKind(table, {RelationKind::kTable});
  command.host().RequireUnused(table, "CREATE INDEX");
  if (!table.temporary()) command.access().RequireAny(table.parent, catalog::kCreate);
  const catalog::IndexMethod& method = ResolveIndexMethod(statement.method);
  RequireMethodAllows(method, statement);

  catalog::Index definition{
      .unique = statement.unique, .nulls_distinct = !statement.nulls_not_distinct, .method = method.oid};
  std::vector<std::string> expression_names;
  for (const ast::IndexElement& element : statement.keys) {
    definition.keys.push_back(BindIndexKey(command, table, element, expression_names));
  }
  for (const std::string& name : statement.include)
    definition.included.push_back(IndexedColumn(table, name).number);
  if (statement.where) {
    const plan::BoundExpression bound =
        plan::BindExpression(command.environment(), command.text(), *statement.where,
                             {plan::ExpressionUse::kIndexPredicate, &table});
    definition.predicate = plan::StoreExpression(command.environment(), bound, table);
  }
  Relation index = NewIndex(command, table, std::move(definition), expression_names);
  SetRelationOptions(index, statement.options);
  index.name = statement.name.empty() ? ChooseIndexName(command, table, index) : statement.name;
  if (ClaimRelationName(command, table.parent, index.name, RelationKind::kIndex, statement.if_not_exists)) {
    BuildIndex(command, std::move(index), Rows::kExisting);
  }
}

}  // namespace rigor::ddl
