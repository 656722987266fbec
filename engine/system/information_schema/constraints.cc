#include <absl/functional/function_ref.h>

#include <algorithm>

#include "engine/system/definition_text.h"
#include "engine/system/information_schema/views.h"

// The views of constraints and keys.
namespace rigor::system::standard {
namespace {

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

void ListTableConstraints(SystemScan& scan) {
  const Context& context = scan.context;
  for (const Relation* table : WantedTables(scan)) {
    if (!MayChange(context, *table)) continue;
    for (const Constraint* constraint : context.catalog().Constraints(table->oid)) {
      const bool unique = constraint->kind == catalog::ConstraintKind::kUnique;
      AddJoined(scan,
                {FullName(context, *table, constraint->name),
                 FullName(context, *table),
                 {Value::Text(ConstraintType(*constraint)), YesNo(constraint->deferrable),
                  YesNo(constraint->initially_deferred),
                  unique ? YesNo(context.catalog().Get<Relation>(constraint->index).index()->nulls_distinct)
                         : Value()}});
    }
    for (const Column& column : table->columns) {
      if (!HasNotNull(column)) continue;
      AddJoined(scan, {FullName(context, *table, NotNullName(*table, column)),
                       FullName(context, *table),
                       {Value::Text("CHECK"), YesNo(false), YesNo(false), Value()}});
    }
  }
}

// Calls `visit` for each constraint of each table that the scan asks for.
void ForEachConstraint(const SystemScan& scan,
                       absl::FunctionRef<void(const Relation&, const Constraint&)> visit) {
  for (const Relation* table : WantedTables(scan)) {
    scan.context.waiter().Tick();
    for (const Constraint* constraint : scan.context.catalog().Constraints(table->oid))
      visit(*table, *constraint);
  }
}

// For a foreign key, where in the unique index the column lies that its column `i` refers to.
Value PlaceInUniqueIndex(const Context& context, const Constraint& constraint, size_t i) {
  if (!constraint.references) return {};
  const auto& keys = context.catalog().Get<Relation>(constraint.index).index()->keys;
  return Value::Int(std::ranges::find(keys, constraint.references->columns[i], &catalog::IndexKey::column) -
                    keys.begin() + 1);
}

void ListKeyColumns(SystemScan& scan) {
  const Context& context = scan.context;
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    for (size_t i = 0; !constraint.check && i < constraint.columns.size(); ++i) {
      const Column& column = table.column(constraint.columns[i]);
      if (!Sees(context, table, column)) continue;
      AddJoined(scan, {FullName(context, table, constraint.name),
                       FullName(context, table),
                       {Value::Text(column.name), Value::Int(static_cast<int64_t>(i) + 1),
                        PlaceInUniqueIndex(context, constraint, i)}});
    }
  });
}

void ListReferentialConstraints(SystemScan& scan) {
  const Context& context = scan.context;
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    if (!constraint.references || !MayChange(context, table)) return;
    const catalog::ForeignKey& key = *constraint.references;
    const auto& index = context.catalog().Get<Relation>(constraint.index);
    AddJoined(scan, {FullName(context, table, constraint.name),
                     index.index()->constraint != Oid::kNone ? FullName(context, index) : Row(3),
                     {Value::Text(key.match_full ? "FULL" : "NONE"), Value::Text(ActionText(key.on_update)),
                      Value::Text(ActionText(key.on_delete))}});
  });
}

// A foreign key uses the table that it refers to, and any other constraint its own.
const Relation& UsedTable(const Context& context, const Constraint& constraint) {
  return context.catalog().Get<Relation>(constraint.references ? constraint.references->table
                                                               : constraint.table());
}

void ListConstraintColumns(SystemScan& scan) {
  const Context& context = scan.context;
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    const Relation& used = UsedTable(context, constraint);
    if (!Owns(context, used)) return;
    for (const catalog::ColumnNumber number :
         constraint.references ? constraint.references->columns : constraint.columns) {
      AddJoined(scan, {FullName(context, used),
                       {Value::Text(used.column(number).name)},
                       FullName(context, table, constraint.name)});
    }
  });
}

void ListConstraintTables(SystemScan& scan) {
  const Context& context = scan.context;
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    const Relation& used = UsedTable(context, constraint);
    if (constraint.check || !Owns(context, used)) return;
    AddJoined(scan, {FullName(context, used), FullName(context, table, constraint.name)});
  });
}

void ListCheckConstraints(SystemScan& scan) {
  const Context& context = scan.context;
  ForEachConstraint(scan, [&](const Relation& table, const Constraint& constraint) {
    if (!constraint.check || !Owns(context, table)) return;
    AddJoined(scan, {FullName(context, table, constraint.name),
                     {Value::Text("(" + ExpressionText(context, *constraint.check, table) + ")")}});
  });
  for (const Relation* table : WantedTables(scan)) {
    for (const Column& column : table->columns) {
      if (!HasNotNull(column) || !Owns(context, *table)) continue;
      AddJoined(scan, {FullName(context, *table, NotNullName(*table, column)),
                       {Value::Text(column.name + " IS NOT NULL")}});
    }
  }
}

constexpr StandardView kConstraintViews[] = {
    {"table_constraints",
     "constraint_catalog name, constraint_schema name, constraint_name name, table_catalog name, "
     "table_schema name, table_name* name, constraint_type varchar, is_deferrable varchar, "
     "initially_deferred varchar, enforced varchar = YES, nulls_distinct varchar",
     ListTableConstraints},
    {"key_column_usage",
     "constraint_catalog name, constraint_schema name, constraint_name name, table_catalog name, "
     "table_schema name, table_name* name, column_name name, ordinal_position int4, "
     "position_in_unique_constraint int4",
     ListKeyColumns},
    {"referential_constraints",
     "constraint_catalog name, constraint_schema name, constraint_name name, "
     "unique_constraint_catalog name, unique_constraint_schema name, unique_constraint_name name, "
     "match_option varchar, update_rule varchar, delete_rule varchar",
     ListReferentialConstraints},
    {"constraint_column_usage",
     "table_catalog name, table_schema name, table_name name, column_name name, constraint_catalog name, "
     "constraint_schema name, constraint_name name",
     ListConstraintColumns},
    {"constraint_table_usage",
     "table_catalog name, table_schema name, table_name name, constraint_catalog name, "
     "constraint_schema name, constraint_name name",
     ListConstraintTables},
    {"check_constraints",
     "constraint_catalog name, constraint_schema name, constraint_name name, check_clause varchar",
     ListCheckConstraints},
};

}  // namespace

std::span<const StandardView> ConstraintViews() { return kConstraintViews; }

}  // namespace rigor::system::standard
