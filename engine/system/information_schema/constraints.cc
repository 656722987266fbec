#include <absl/functional/function_ref.h>

#include <algorithm>

#include "engine/system/definition_text.h"
#include "engine/system/information_schema/views.h"

// The views of constraints and keys.
namespace rigor::system::standard {
namespace {

using namespace type;

using catalog::Constraint;

// The standard counts NOT NULL as a CHECK, which needs a name.
std::string NotNullName(const Relation& table, const Column& column) {
  return fmt::format("{}_{}_{}_not_null", Raw(table.parent), Raw(table.oid), column.number);
}

bool HasNotNull(const Column& column) { return column.not_null && !column.dropped; }

std::string_view ConstraintType(const Constraint& constraint) {
  if (constraint.check) return "CHECK";
  if (constraint.references) return "FOREIGN KEY";
  return constraint.kind == catalog::ConstraintKind::kPrimaryKey ? "PRIMARY KEY" : "UNIQUE";
}

bool MayChange(const Context& context, const Relation& table) {
  return Sees(context, table, catalog::kTablePrivileges & ~catalog::kSelect);
}

// Calls `visit` for each constraint of each table that the scan asks for.
void ForEachConstraint(SystemScan& scan, absl::FunctionRef<void(const Relation&, const Constraint&)> visit) {
  for (const Relation* table : WantedTables(scan)) {
    scan.context.waiter().Tick();
    for (const Constraint* constraint : scan.context.catalog().Constraints(table->oid))
      visit(*table, *constraint);
  }
}

const Relation& IndexOf(const Context& context, const Constraint& constraint) {
  return context.catalog().Get<Relation>(constraint.index);
}

// A constraint, or the NOT NULL of a column.
struct Rule {
  const Relation& table;
  const Constraint* constraint = nullptr;
  const Column* not_null = nullptr;

  std::string Name() const {
    return constraint != nullptr ? constraint->name : NotNullName(table, *not_null);
  }
};

void AddNotNulls(const Relation& table, Sink<Rule> add) {
  for (const Column& column : table.columns) {
    if (HasNotNull(column)) add({table, nullptr, &column});
  }
}

Value NullsDistinct(const Context& context, const Rule& rule) {
  if (rule.constraint == nullptr || rule.constraint->kind != catalog::ConstraintKind::kUnique) return {};
  return Value::Text(YesNo(IndexOf(context, *rule.constraint).index()->nulls_distinct));
}

void ListTableConstraints(SystemScan& scan, Sink<Rule> add) {
  for (const Relation* table : WantedTables(scan)) {
    if (!MayChange(scan.context, *table)) continue;
    for (const Constraint* constraint : scan.context.catalog().Constraints(table->oid))
      add({*table, constraint});
    AddNotNulls(*table, add);
  }
}

SystemRelation TableConstraints() {
  return Listed(
      Standard("table_constraints"), ListTableConstraints,
      {
          {"constraint_catalog", kName, kThisDatabase},
          {"constraint_schema", kName,
           [](const auto& rule, Context& context) { return SchemaNameOf(context, rule.table); }},
          {"constraint_name", kName, [](const auto& rule) { return rule.Name(); }},
          {"table_catalog", kName, kThisDatabase},
          {"table_schema", kName,
           [](const auto& rule, Context& context) { return SchemaNameOf(context, rule.table); }},
          {"table_name", kName, [](const auto& rule) { return rule.table.name; }, kKey},
          {"constraint_type", kVarchar,
           [](const auto& rule) { return rule.constraint ? ConstraintType(*rule.constraint) : "CHECK"; }},
          {"is_deferrable", kVarchar,
           [](const auto& rule) { return YesNo(rule.constraint && rule.constraint->deferrable); }},
          {"initially_deferred", kVarchar,
           [](const auto& rule) { return YesNo(rule.constraint && rule.constraint->initially_deferred); }},
          {"enforced", kVarchar, "YES"},
          {"nulls_distinct", kVarchar,
           [](const auto& rule, Context& context) { return NullsDistinct(context, rule); }},
      });
}

struct KeyColumn {
  const Relation& table;
  const Constraint& constraint;
  size_t place;  // Among the constraint's columns, from 0.

  const Column& column() const { return table.column(constraint.columns[place]); }
};

// For a column of a foreign key: where the column that it refers to lies in the unique index.
Value PlaceInUniqueIndex(const Context& context, const KeyColumn& key) {
  if (!key.constraint.references) return {};
  const auto& keys = IndexOf(context, key.constraint).index()->keys;
  return Value::Int(
      std::ranges::find(keys, key.constraint.references->columns[key.place], &catalog::IndexKey::column) -
      keys.begin() + 1);
}

void ListKeyColumns(SystemScan& scan, Sink<KeyColumn> add) {
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    for (size_t place = 0; !constraint.check && place < constraint.columns.size(); ++place) {
      const KeyColumn key{table, constraint, place};
      if (Sees(scan.context, table, key.column())) add(key);
    }
  });
}

SystemRelation KeyColumnUsage() {
  return Listed(Standard("key_column_usage"), ListKeyColumns,
                {
                    {"constraint_catalog", kName, kThisDatabase},
                    {"constraint_schema", kName,
                     [](const auto& key, Context& context) { return SchemaNameOf(context, key.table); }},
                    {"constraint_name", kName, [](const auto& key) { return key.constraint.name; }},
                    {"table_catalog", kName, kThisDatabase},
                    {"table_schema", kName,
                     [](const auto& key, Context& context) { return SchemaNameOf(context, key.table); }},
                    {"table_name", kName, [](const auto& key) { return key.table.name; }, kKey},
                    {"column_name", kName, [](const auto& key) { return key.column().name; }},
                    {"ordinal_position", kInt4, [](const auto& key) { return key.place + 1; }},
                    {"position_in_unique_constraint", kInt4,
                     [](const auto& key, Context& context) { return PlaceInUniqueIndex(context, key); }},
                });
}

struct Reference {
  const Relation& table;
  const Constraint& constraint;
  const Relation& index;  // Of the table that is referred to.

  const catalog::ForeignKey& key() const { return *constraint.references; }
  // A unique index that implements no constraint is not shown.
  template <typename Name>
  Value IfConstraint(const Name& name) const {
    return ValueIf(index.index()->constraint != Oid::kNone, name);
  }
};

void ListReferences(SystemScan& scan, Sink<Reference> add) {
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    if (constraint.references && MayChange(scan.context, table))
      add({table, constraint, IndexOf(scan.context, constraint)});
  });
}

SystemRelation ReferentialConstraints() {
  return Listed(
      Standard("referential_constraints"), ListReferences,
      {
          {"constraint_catalog", kName, kThisDatabase},
          {"constraint_schema", kName,
           [](const auto& row, Context& context) { return SchemaNameOf(context, row.table); }},
          {"constraint_name", kName, [](const auto& row) { return row.constraint.name; }},
          {"unique_constraint_catalog", kName,
           [](const auto& row, Context& context) { return row.IfConstraint(kThisDatabase(row, context)); }},
          {"unique_constraint_schema", kName,
           [](const auto& row, Context& context) {
             return row.IfConstraint(SchemaNameOf(context, row.index));
           }},
          {"unique_constraint_name", kName, [](const auto& row) { return row.IfConstraint(row.index.name); }},
          {"match_option", kVarchar, [](const auto& row) { return row.key().match_full ? "FULL" : "NONE"; }},
          {"update_rule", kVarchar, [](const auto& row) { return ActionText(row.key().on_update); }},
          {"delete_rule", kVarchar, [](const auto& row) { return ActionText(row.key().on_delete); }},
      });
}

struct Usage {
  const Relation& table;
  const Constraint& constraint;
  const Relation& used;
  catalog::ColumnNumber column = 0;  // Of `used`.
};

// A foreign key uses the table that it refers to, and any other constraint its own.
const Relation& UsedTable(const Context& context, const Constraint& constraint) {
  return context.catalog().Get<Relation>(constraint.references ? constraint.references->table
                                                               : constraint.table());
}

void ListConstraintColumns(SystemScan& scan, Sink<Usage> add) {
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    const Relation& used = UsedTable(scan.context, constraint);
    if (!Owns(scan.context, used)) return;
    for (const catalog::ColumnNumber number :
         constraint.references ? constraint.references->columns : constraint.columns) {
      add({table, constraint, used, number});
    }
  });
}

SystemRelation ConstraintColumnUsage() {
  return Listed(Standard("constraint_column_usage"), ListConstraintColumns,
                {
                    {"table_catalog", kName, kThisDatabase},
                    {"table_schema", kName,
                     [](const auto& row, Context& context) { return SchemaNameOf(context, row.used); }},
                    {"table_name", kName, [](const auto& row) { return row.used.name; }},
                    {"column_name", kName, [](const auto& row) { return row.used.column(row.column).name; }},
                    {"constraint_catalog", kName, kThisDatabase},
                    {"constraint_schema", kName,
                     [](const auto& row, Context& context) { return SchemaNameOf(context, row.table); }},
                    {"constraint_name", kName, [](const auto& row) { return row.constraint.name; }},
                });
}

void ListConstraintTables(SystemScan& scan, Sink<Usage> add) {
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    const Relation& used = UsedTable(scan.context, constraint);
    if (!constraint.check && Owns(scan.context, used)) add({table, constraint, used});
  });
}

SystemRelation ConstraintTableUsage() {
  return Listed(Standard("constraint_table_usage"), ListConstraintTables,
                {
                    {"table_catalog", kName, kThisDatabase},
                    {"table_schema", kName,
                     [](const auto& row, Context& context) { return SchemaNameOf(context, row.used); }},
                    {"table_name", kName, [](const auto& row) { return row.used.name; }},
                    {"constraint_catalog", kName, kThisDatabase},
                    {"constraint_schema", kName,
                     [](const auto& row, Context& context) { return SchemaNameOf(context, row.table); }},
                    {"constraint_name", kName, [](const auto& row) { return row.constraint.name; }},
                });
}

std::string CheckClause(const Context& context, const Rule& rule) {
  if (rule.constraint == nullptr) return rule.not_null->name + " IS NOT NULL";
  return "(" + ExpressionText(context, *rule.constraint->check, rule.table) + ")";
}

void ListCheckConstraints(SystemScan& scan, Sink<Rule> add) {
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    if (constraint.check && Owns(scan.context, table)) add({table, &constraint});
  });
  for (const Relation* table : WantedTables(scan)) {
    if (Owns(scan.context, *table)) AddNotNulls(*table, add);
  }
}

SystemRelation CheckConstraints() {
  return Listed(Standard("check_constraints"), ListCheckConstraints,
                {
                    {"constraint_catalog", kName, kThisDatabase},
                    {"constraint_schema", kName,
                     [](const auto& rule, Context& context) { return SchemaNameOf(context, rule.table); }},
                    {"constraint_name", kName, [](const auto& rule) { return rule.Name(); }},
                    {"check_clause", kVarchar,
                     [](const auto& rule, Context& context) { return CheckClause(context, rule); }},
                });
}

}  // namespace

std::vector<SystemRelation> ConstraintViews() {
  return {TableConstraints(),      KeyColumnUsage(),       ReferentialConstraints(),
          ConstraintColumnUsage(), ConstraintTableUsage(), CheckConstraints()};
}

}  // namespace rigor::system::standard
