#include <absl/functional/function_ref.h>

#include <algorithm>
#include <set>

#include "engine/exec/system/definition_text.h"
#include "engine/exec/system/objects.h"
#include "engine/exec/system/relations/relations.h"
#include "engine/plan/bind/names/object_names.h"
#include "engine/types/numeric/numeric.h"

// The standard's views. Each shows only what the current role owns or holds some privilege on.
namespace rigor::exec::system {
namespace {

using catalog::Column;
using catalog::Constraint;
using catalog::Relation;

constexpr int32_t kLengthHeader = 4;  // What a typmod of char(n) adds to n.
constexpr int64_t kMaxOctets = int64_t{1} << 30;
constexpr int32_t kDefaultTimePrecision = 6;

Value YesNo(bool yes) { return Value::Text(yes ? "YES" : "NO"); }
Value Digits(int64_t number) { return Value::Text(std::to_string(number)); }

// Adds a row that is given in pieces.
void AddJoined(SystemScan& scan, std::initializer_list<Row> pieces) {
  Row row;
  for (const Row& piece : pieces) row.insert(row.end(), piece.begin(), piece.end());
  scan.Add(std::move(row));
}

Value DatabaseName(const Context& context) {
  return Value::Text(context.catalog().Get<catalog::Database>(context.scope->database()).name);
}

// The catalog, schema and name of something that lies beside `relation`.
Row FullName(const Context& context, const Relation& relation, std::string_view name) {
  return {DatabaseName(context), Value::Text(SchemaNameOf(context, relation)), Value::Text(name)};
}

Row FullName(const Context& context, const Relation& relation) {
  return FullName(context, relation, relation.name);
}

bool Owns(const Context& context, const catalog::Definition& object) {
  return context.scope->access().HasPrivilegesOf(object.owner);
}

bool Sees(const Context& context, const Relation& relation, const Column& column) {
  return !column.dropped &&
         (Owns(context, relation) ||
          (context.scope->access().Held(relation, column.number) & catalog::kColumnPrivileges) != 0);
}

// Whether the role owns it, or holds one of `privileges` on it or on any column.
bool Sees(const Context& context, const Relation& relation, catalog::Privileges privileges) {
  const catalog::Access& access = context.scope->access();
  return Owns(context, relation) || (access.Held(relation.oid) & privileges) != 0 ||
         std::ranges::any_of(relation.columns, [&](const Column& column) {
           return !column.dropped && (access.Held(relation, column.number) & privileges) != 0;
         });
}

// The tables and views that the scan asks for, but for the temporary ones of other sessions.
std::vector<const Relation*> WantedTables(const SystemScan& scan) {
  std::vector<const Relation*> relations = WantedRelations(scan, "", "table_name");
  std::erase_if(relations, [&](const Relation* relation) {
    return relation->index() != nullptr || relation->sequence() != nullptr ||
           (relation->temporary() && relation->parent != scan.context.scope->temporary_schema());
  });
  return relations;
}

using Writable = std::optional<std::vector<bool>>;

Writable WritableColumnsOf(const Context& context, const Relation& relation) {
  if (relation.system()) return std::nullopt;
  if (relation.table() != nullptr) return std::vector<bool>(relation.columns.size(), true);
  return plan::WritableColumns(context.environment(), relation);
}

bool IsInsertable(const Writable& columns) {
  return columns && (columns->empty() || std::ranges::count(*columns, true) > 0);
}

void ListSchemata(SystemScan& scan) {
  const Context& context = scan.context;
  for (const catalog::Schema* schema : context.catalog().Schemas(context.scope->database())) {
    if (!Owns(context, *schema) && context.scope->access().Held(schema->oid) == 0) continue;
    scan.Add(
        {DatabaseName(context), Value::Text(schema->name), Value::Text(RoleName(context, schema->owner))});
  }
}

void ListStandardTables(SystemScan& scan) {
  for (const Relation* relation : WantedTables(scan)) {
    if (!Sees(scan.context, *relation, catalog::kTablePrivileges)) continue;
    const bool is_table = KindLetter(*relation) == 'r';
    const std::string_view permanent = is_table ? "BASE TABLE" : "VIEW";
    AddJoined(scan, {FullName(scan.context, *relation),
                     {Value::Text(relation->temporary() ? "LOCAL TEMPORARY" : permanent),
                      YesNo(IsInsertable(WritableColumnsOf(scan.context, *relation)))}});
  }
}

// character_maximum_length and character_octet_length.
Row CharacterFacts(Type type) {
  if (type.oid != type::kText && type.oid != type::kVarchar && type.oid != type::kBpchar) return Row(2);
  if (type.typmod == kNoTypmod) return {Value(), Value::Int(kMaxOctets)};
  const int64_t length = type.typmod - kLengthHeader;
  return {Value::Int(length), Value::Int(length * 4)};
}

// numeric_precision, numeric_precision_radix and numeric_scale.
Row NumericFacts(Type type) {
  if (IsIntegerType(type.oid))
    return {Value::Int(FindBuiltinType(type.oid)->length * 8), Value::Int(2), Value::Int(0)};
  if (type.oid == type::kFloat4 || type.oid == type::kFloat8) {
    return {Value::Int(type.oid == type::kFloat4 ? 24 : 53), Value::Int(2), Value()};
  }
  if (type.oid != type::kNumeric) return Row(3);
  if (type.typmod == kNoTypmod) return {Value(), Value::Int(10), Value()};
  const numeric::Shape shape = numeric::ShapeOfTypmod(type.typmod);
  return {Value::Int(shape.precision), Value::Int(10), Value::Int(shape.scale)};
}

Value TimePrecision(Type type, const TypeInfo& info) {
  if (info.category != TypeCategory::kDateTime && info.category != TypeCategory::kTimespan) return {};
  // A precision is the low half of a typmod, and all ones if none was given.
  return Value::Int(type.oid == type::kDate ? 0 : std::min(type.typmod & 0xffff, kDefaultTimePrecision));
}

Value IntervalFields(Type type) {
  const std::string shown = FormatType(type, nullptr);
  const size_t space = shown.find(' ');
  if (space == std::string::npos) return {};
  std::string fields = shown.substr(space + 1);
  std::ranges::transform(fields, fields.begin(),
                         [](char letter) { return static_cast<char>(std::toupper(letter)); });
  return Value::Text(fields);
}

Row TypeFacts(const Context& context, const Column& column) {
  const TypeInfo& info = context.eval.Describe(column.type.oid);
  const auto* user_type = context.catalog().Find<catalog::Enum>(info.oid);
  const std::string element_kind = user_type != nullptr ? "USER-DEFINED" : info.sql_name;
  Row facts{Value::Text(info.is_array() ? "ARRAY" : element_kind)};
  for (const Row& more : {CharacterFacts(column.type), NumericFacts(column.type)}) {
    facts.insert(facts.end(), more.begin(), more.end());
  }
  facts.insert(facts.end(), {TimePrecision(column.type, info),
                             info.oid == type::kInterval ? IntervalFields(column.type) : Value()});
  const auto* collation = std::ranges::find(plan::kCollations, column.collation, &plan::Collation::oid);
  if (collation != plan::kCollations.end() && collation->oid != plan::kDefaultCollation) {
    facts.insert(facts.end(),
                 {DatabaseName(context), Value::Text("pg_catalog"), Value::Text(collation->name)});
  } else {
    facts.resize(facts.size() + 3);
  }
  facts.insert(facts.end(),
               {DatabaseName(context),
                Value::Text(user_type != nullptr ? SchemaNameOf(context, *user_type) : "pg_catalog"),
                Value::Text(info.name)});
  return facts;
}

// From is_identity to identity_cycle.
Row IdentityFacts(const Context& context, const Column& column) {
  if (column.identity == catalog::Identity::kNone) return {YesNo(false), {}, {}, {}, {}, {}, YesNo(false)};
  const catalog::Sequence& sequence = *context.catalog().Get<Relation>(column.identity_sequence).sequence();
  return {YesNo(true),
          Value::Text(column.identity == catalog::Identity::kAlways ? "ALWAYS" : "BY DEFAULT"),
          Digits(sequence.start),
          Digits(sequence.increment),
          Digits(sequence.maximum),
          Digits(sequence.minimum),
          YesNo(sequence.cycle)};
}

void ListStandardColumns(SystemScan& scan) {
  const Context& context = scan.context;
  for (const Relation* relation : WantedTables(scan)) {
    const Writable writable = WritableColumnsOf(context, *relation);
    for (const Column& column : relation->columns) {
      context.waiter().Tick();
      if (!Sees(context, *relation, column)) continue;
      const Value expression = column.default_value
                                   ? Value::Text(ExpressionText(context, *column.default_value, *relation))
                                   : Value();
      AddJoined(scan,
                {FullName(context, *relation),
                 {Value::Text(column.name), Value::Int(column.number),
                  column.generated ? Value() : expression, YesNo(!column.not_null)},
                 TypeFacts(context, column),
                 {Digits(column.number)},
                 IdentityFacts(context, column),
                 {Value::Text(column.generated ? "ALWAYS" : "NEVER"), column.generated ? expression : Value(),
                  YesNo(writable && (*writable)[column.number - 1])}});
    }
  }
}

void ListStandardViews(SystemScan& scan) {
  const Context& context = scan.context;
  for (const Relation* relation : WantedTables(scan)) {
    if (KindLetter(*relation) != 'v' || !Sees(context, *relation, catalog::kTablePrivileges)) continue;
    const bool shown = relation->view() != nullptr && Owns(context, *relation);
    const Value writable = YesNo(IsInsertable(WritableColumnsOf(context, *relation)));
    AddJoined(scan, {FullName(context, *relation),
                     {shown ? Value::Text(ViewText(context, *relation)) : Value(), writable, writable}});
  }
}

void ListViewTableUsage(SystemScan& scan) {
  const Context& context = scan.context;
  for (const Relation* view : AllRelations(context)) {
    if (view->view() == nullptr) continue;
    std::set<Oid> listed;
    for (const catalog::Address& address : view->view()->query.references) {
      const auto* table = context.catalog().Find<Relation>(address.object);
      if (table == nullptr || table->sequence() != nullptr || !Owns(context, *table)) continue;
      if (listed.insert(table->oid).second)
        AddJoined(scan, {FullName(context, *view), FullName(context, *table)});
    }
  }
}

void ListStandardSequences(SystemScan& scan) {
  const Context& context = scan.context;
  for (const Relation* relation : WantedRelations(scan, "", "sequence_name")) {
    const catalog::Sequence* sequence = relation->sequence();
    if (sequence == nullptr || sequence->identity || !Sees(context, *relation, catalog::kSequencePrivileges))
      continue;
    AddJoined(scan, {FullName(context, *relation),
                     {Value::Text(FormatType(sequence->type, nullptr))},
                     NumericFacts(sequence->type),
                     {Digits(sequence->start), Digits(sequence->minimum), Digits(sequence->maximum),
                      Digits(sequence->increment), YesNo(sequence->cycle)}});
  }
}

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

// Adds a row for each privilege of `acl` that concerns the current role. `column` is null for those on a
// table.
void AddGrants(SystemScan& scan, const Relation& table, const Column* column, const catalog::Acl& acl,
               bool with_public) {
  const Context& context = scan.context;
  const catalog::Access& access = context.scope->access();
  for (const catalog::AclItem& item : acl) {
    const bool to_public = item.grantee == catalog::kPublic;
    if (!access.HasPrivilegesOf(item.grantor) &&
        !(to_public ? with_public : access.HasPrivilegesOf(item.grantee)))
      continue;
    const bool to_owner =
        !to_public && catalog::Access(context.catalog(), context.scope->database(), item.grantee)
                          .HasPrivilegesOf(table.owner);
    for (const catalog::PrivilegeName& privilege : catalog::kPrivilegeNames) {
      const catalog::Privileges applicable =
          column != nullptr ? catalog::kColumnPrivileges : catalog::kTablePrivileges;
      if ((item.privileges & privilege.bit & applicable) == 0) continue;
      AddJoined(scan,
                {{Value::Text(RoleName(context, item.grantor)),
                  Value::Text(to_public ? "PUBLIC" : RoleName(context, item.grantee))},
                 FullName(context, table),
                 column != nullptr ? Row{Value::Text(column->name)} : Row(),
                 {Value::Text(privilege.keyword), YesNo(to_owner || (item.grantable & privilege.bit) != 0)},
                 column != nullptr ? Row() : Row{YesNo(privilege.bit == catalog::kSelect)}});
    }
  }
}

catalog::Acl AclOf(const Context& context, const Relation& table) {
  return table.acl ? *table.acl : catalog::DefaultAcl(context.catalog().GetObject(table.oid));
}

void ListTableGrants(SystemScan& scan, bool with_public) {
  for (const Relation* table : WantedTables(scan))
    AddGrants(scan, *table, nullptr, AclOf(scan.context, *table), with_public);
}

void ListColumnGrants(SystemScan& scan) {
  for (const Relation* table : WantedTables(scan)) {
    for (const Column& column : table->columns) {
      scan.context.waiter().Tick();
      catalog::Acl acl = AclOf(scan.context, *table);
      for (const catalog::AclItem& item : column.acl) catalog::AddGrant(acl, item);
      if (!column.dropped) AddGrants(scan, *table, &column, acl, true);
    }
  }
}

void ListEnabledRoles(SystemScan& scan) {
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    if (scan.context.scope->access().HasPrivilegesOf(role->oid)) scan.Add({Value::Text(role->name)});
  }
}

constexpr std::string_view kGrantColumns =
    "grantor name, grantee name, table_catalog name, table_schema name, table_name* name, privilege_type "
    "varchar, "
    "is_grantable varchar, with_hierarchy varchar";

struct StandardView {
  std::string_view name;
  std::string_view columns;
  void (*produce)(SystemScan&);
};

constexpr StandardView kStandardViews[] = {
    {"schemata",
     "catalog_name name, schema_name name, schema_owner name, default_character_set_catalog name = null, "
     "default_character_set_schema name = null, default_character_set_name name = null, sql_path varchar = "
     "null",
     ListSchemata},
    {"tables",
     "table_catalog name, table_schema name, table_name* name, table_type varchar, "
     "self_referencing_column_name name = null, reference_generation varchar = null, "
     "user_defined_type_catalog name = null, user_defined_type_schema name = null, "
     "user_defined_type_name name = null, is_insertable_into varchar, is_typed varchar = NO, "
     "commit_action varchar = null",
     ListStandardTables},
    {"columns",
     "table_catalog name, table_schema name, table_name* name, column_name name, ordinal_position int4, "
     "column_default varchar, is_nullable varchar, data_type varchar, character_maximum_length int4, "
     "character_octet_length int4, numeric_precision int4, numeric_precision_radix int4, numeric_scale int4, "
     "datetime_precision int4, interval_type varchar, interval_precision int4 = null, "
     "character_set_catalog name = null, character_set_schema name = null, character_set_name name = null, "
     "collation_catalog name, collation_schema name, collation_name name, domain_catalog name = null, "
     "domain_schema name = null, domain_name name = null, udt_catalog name, udt_schema name, udt_name name, "
     "scope_catalog name = null, scope_schema name = null, scope_name name = null, "
     "maximum_cardinality int4 = null, dtd_identifier name, is_self_referencing varchar = NO, "
     "is_identity varchar, identity_generation varchar, identity_start varchar, identity_increment varchar, "
     "identity_maximum varchar, identity_minimum varchar, identity_cycle varchar, is_generated varchar, "
     "generation_expression varchar, is_updatable varchar",
     ListStandardColumns},
    {"views",
     "table_catalog name, table_schema name, table_name* name, view_definition varchar, "
     "check_option varchar = NONE, is_updatable varchar, is_insertable_into varchar, "
     "is_trigger_updatable varchar = NO, is_trigger_deletable varchar = NO, "
     "is_trigger_insertable_into varchar = NO",
     ListStandardViews},
    {"view_table_usage",
     "view_catalog name, view_schema name, view_name name, table_catalog name, table_schema name, table_name "
     "name",
     ListViewTableUsage},
    {"sequences",
     "sequence_catalog name, sequence_schema name, sequence_name* name, data_type varchar, "
     "numeric_precision int4, numeric_precision_radix int4, numeric_scale int4, start_value varchar, "
     "minimum_value varchar, maximum_value varchar, increment varchar, cycle_option varchar",
     ListStandardSequences},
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
     "constraint_catalog name, constraint_schema name, constraint_name name, unique_constraint_catalog name, "
     "unique_constraint_schema name, unique_constraint_name name, match_option varchar, update_rule varchar, "
     "delete_rule varchar",
     ListReferentialConstraints},
    {"constraint_column_usage",
     "table_catalog name, table_schema name, table_name name, column_name name, constraint_catalog name, "
     "constraint_schema name, constraint_name name",
     ListConstraintColumns},
    {"constraint_table_usage",
     "table_catalog name, table_schema name, table_name name, constraint_catalog name, constraint_schema "
     "name, "
     "constraint_name name",
     ListConstraintTables},
    {"check_constraints",
     "constraint_catalog name, constraint_schema name, constraint_name name, check_clause varchar",
     ListCheckConstraints},
    {"table_privileges", kGrantColumns, [](SystemScan& scan) { ListTableGrants(scan, true); }},
    {"role_table_grants", kGrantColumns, [](SystemScan& scan) { ListTableGrants(scan, false); }},
    {"column_privileges",
     "grantor name, grantee name, table_catalog name, table_schema name, table_name* name, column_name name, "
     "privilege_type varchar, is_grantable varchar",
     ListColumnGrants},
    {"enabled_roles", "role_name name", ListEnabledRoles},
};

}  // namespace

std::vector<SystemRelation> InformationSchema() {
  std::vector<SystemRelation> relations;
  for (const StandardView& view : kStandardViews) {
    relations.push_back({.name = view.name,
                         .columns = view.columns,
                         .produce = view.produce,
                         .schema = catalog::kInformationSchema});
  }
  return relations;
}

}  // namespace rigor::exec::system
