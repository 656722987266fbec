#include <algorithm>
#include <set>

#include "engine/plan/bind/names/object_names.h"
#include "engine/system/definition_text.h"
#include "engine/system/information_schema/views.h"
#include "engine/system/relations/relations.h"
#include "engine/types/numeric/numeric.h"

// The views of schemas, tables, columns and sequences.
namespace rigor::system::standard {
namespace {

using namespace type;

constexpr int32_t kLengthHeader = 4;  // What a typmod of char(n) adds to n.
constexpr int64_t kMaxOctets = int64_t{1} << 30;
constexpr int32_t kDefaultTimePrecision = 6;

using Writable = std::optional<std::vector<bool>>;

Writable WritableColumnsOf(const Context& context, const Relation& relation) {
  if (relation.system()) return std::nullopt;
  if (relation.table() != nullptr) return std::vector<bool>(relation.columns.size(), true);
  return plan::WritableColumns(context.environment(), relation);
}

bool IsInsertable(const Writable& columns) {
  return columns && (columns->empty() || std::ranges::count(*columns, true) > 0);
}

void ListSchemata(SystemScan& scan, Sink<catalog::Schema> add) {
  const Context& context = scan.context;
  for (const catalog::Schema* schema : context.catalog().Schemas(context.scope->database())) {
    if (Owns(context, *schema) || context.scope->access().Held(schema->oid) != 0) add(*schema);
  }
}

SystemRelation Schemata() {
  return Listed(Standard("schemata"), ListSchemata,
                {
                    {"catalog_name", kName, kThisDatabase},
                    {"schema_name", kName, [](const auto& schema) { return schema.name; }},
                    {"schema_owner", kName,
                     [](const auto& schema, Context& context) { return RoleName(context, schema.owner); }},
                    {"default_character_set_catalog", kName, kNull},
                    {"default_character_set_schema", kName, kNull},
                    {"default_character_set_name", kName, kNull},
                    {"sql_path", kVarchar, kNull},
                });
}

std::string_view TableType(const Relation& relation) {
  if (relation.temporary()) return "LOCAL TEMPORARY";
  return KindLetter(relation) == 'r' ? "BASE TABLE" : "VIEW";
}

std::string_view TakesWrites(const Context& context, const Relation& relation) {
  return YesNo(IsInsertable(WritableColumnsOf(context, relation)));
}

void ListStandardTables(SystemScan& scan, Sink<Relation> add) {
  for (const Relation* relation : WantedTables(scan)) {
    if (Sees(scan.context, *relation, catalog::kTablePrivileges)) add(*relation);
  }
}

SystemRelation Tables() {
  return Listed(Standard("tables"), ListStandardTables,
                {
                    {"table_catalog", kName, kThisDatabase},
                    {"table_schema", kName,
                     [](const auto& table, Context& context) { return SchemaNameOf(context, table); }},
                    {"table_name", kName, [](const auto& table) { return table.name; }, kKey},
                    {"table_type", kVarchar, [](const auto& table) { return TableType(table); }},
                    {"self_referencing_column_name", kName, kNull},
                    {"reference_generation", kVarchar, kNull},
                    {"user_defined_type_catalog", kName, kNull},
                    {"user_defined_type_schema", kName, kNull},
                    {"user_defined_type_name", kName, kNull},
                    {"is_insertable_into", kVarchar,
                     [](const auto& table, Context& context) { return TakesWrites(context, table); }},
                    {"is_typed", kVarchar, "NO"},
                    {"commit_action", kVarchar, kNull},
                });
}

struct CharacterFacts {
  Value length;
  Value octets;
};

CharacterFacts CharacterFactsOf(Type type) {
  if (type.oid != type::kText && type.oid != type::kVarchar && type.oid != type::kBpchar) return {};
  if (type.typmod == kNoTypmod) return {Value(), Value::Int(kMaxOctets)};
  const int64_t length = type.typmod - kLengthHeader;
  return {Value::Int(length), Value::Int(length * 4)};
}

struct NumericFacts {
  Value precision;
  Value radix;
  Value scale;
};

NumericFacts NumericFactsOf(Type type) {
  if (IsIntegerType(type.oid))
    return {Value::Int(FindBuiltinType(type.oid)->length * 8), Value::Int(2), Value::Int(0)};
  if (type.oid == type::kFloat4 || type.oid == type::kFloat8) {
    return {Value::Int(type.oid == type::kFloat4 ? 24 : 53), Value::Int(2), Value()};
  }
  if (type.oid != type::kNumeric) return {};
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
  if (type.oid != type::kInterval) return {};
  const std::string shown = FormatType(type, nullptr);
  const size_t space = shown.find(' ');
  if (space == std::string::npos) return {};
  std::string fields = shown.substr(space + 1);
  std::ranges::transform(fields, fields.begin(),
                         [](char letter) { return static_cast<char>(std::toupper(letter)); });
  return Value::Text(fields);
}

struct ColumnRow {
  const Relation& table;
  const Column& column;
  const TypeInfo& type;
  const catalog::UserType* user_type;  // Null for a built-in type.
  const catalog::Sequence* identity;   // Null unless it is an identity column.
  const plan::Collation* collation;    // Null for the default one.
  bool writable;

  Value OfIdentity(int64_t catalog::Sequence::* number) const {
    return identity != nullptr ? Value::Text(std::to_string(identity->*number)) : Value();
  }
};

std::string DataType(const ColumnRow& row) {
  if (row.type.is_array()) return "ARRAY";
  return row.user_type != nullptr ? "USER-DEFINED" : row.type.sql_name;
}

// The default, or with `generated` the generation expression.
Value ColumnExpression(const Context& context, const ColumnRow& row, bool generated) {
  if (!row.column.default_value || row.column.generated != generated) return {};
  return Value::Text(ExpressionText(context, *row.column.default_value, row.table));
}

Value IdentityGeneration(const ColumnRow& row) {
  return ValueIf(row.identity != nullptr,
                 row.column.identity == catalog::Identity::kAlways ? "ALWAYS" : "BY DEFAULT");
}

const plan::Collation* NamedCollation(const Column& column) {
  const auto* found = std::ranges::find(plan::kCollations, column.collation, &plan::Collation::oid);
  return found != plan::kCollations.end() && found->oid != plan::kDefaultCollation ? found : nullptr;
}

void ListStandardColumns(SystemScan& scan, Sink<ColumnRow> add) {
  const Context& context = scan.context;
  const bool reads_writable = scan.Reads("is_updatable");  // For a view, finding out takes binding its query.
  for (const Relation* relation : WantedTables(scan)) {
    const Writable writable = reads_writable ? WritableColumnsOf(context, *relation) : std::nullopt;
    for (const Column& column : relation->columns) {
      if (!Sees(context, *relation, column)) continue;
      const auto* sequence = context.catalog().Find<Relation>(column.identity_sequence);
      add({.table = *relation,
           .column = column,
           .type = context.eval.Describe(column.type.oid),
           .user_type = context.catalog().Find<catalog::UserType>(column.type.oid),
           .identity = sequence != nullptr ? sequence->sequence() : nullptr,
           .collation = NamedCollation(column),
           .writable = writable && (*writable)[column.number - 1]});
    }
  }
}

SystemRelation Columns() {
  return Listed(
      Standard("columns"), ListStandardColumns,
      {
          {"table_catalog", kName, kThisDatabase},
          {"table_schema", kName,
           [](const auto& row, Context& context) { return SchemaNameOf(context, row.table); }},
          {"table_name", kName, [](const auto& row) { return row.table.name; }, kKey},
          {"column_name", kName, [](const auto& row) { return row.column.name; }},
          {"ordinal_position", kInt4, [](const auto& row) { return row.column.number; }},
          {"column_default", kVarchar,
           [](const auto& row, Context& context) { return ColumnExpression(context, row, false); }},
          {"is_nullable", kVarchar, [](const auto& row) { return YesNo(!row.column.not_null); }},
          {"data_type", kVarchar, [](const auto& row) { return DataType(row); }},
          {"character_maximum_length", kInt4,
           [](const auto& row) { return CharacterFactsOf(row.column.type).length; }},
          {"character_octet_length", kInt4,
           [](const auto& row) { return CharacterFactsOf(row.column.type).octets; }},
          {"numeric_precision", kInt4,
           [](const auto& row) { return NumericFactsOf(row.column.type).precision; }},
          {"numeric_precision_radix", kInt4,
           [](const auto& row) { return NumericFactsOf(row.column.type).radix; }},
          {"numeric_scale", kInt4, [](const auto& row) { return NumericFactsOf(row.column.type).scale; }},
          {"datetime_precision", kInt4,
           [](const auto& row) { return TimePrecision(row.column.type, row.type); }},
          {"interval_type", kVarchar, [](const auto& row) { return IntervalFields(row.column.type); }},
          {"interval_precision", kInt4, kNull},
          {"character_set_catalog", kName, kNull},
          {"character_set_schema", kName, kNull},
          {"character_set_name", kName, kNull},
          {"collation_catalog", kName,
           [](const auto& row, Context& context) {
             return ValueIf(row.collation != nullptr, kThisDatabase(row, context));
           }},
          {"collation_schema", kName,
           [](const auto& row) { return ValueIf(row.collation != nullptr, "pg_catalog"); }},
          {"collation_name", kName,
           [](const auto& row) { return row.collation ? Value::Text(row.collation->name) : Value(); }},
          {"domain_catalog", kName, kNull},
          {"domain_schema", kName, kNull},
          {"domain_name", kName, kNull},
          {"udt_catalog", kName, kThisDatabase},
          {"udt_schema", kName,
           [](const auto& row, Context& context) {
             return row.user_type ? SchemaNameOf(context, *row.user_type) : "pg_catalog";
           }},
          {"udt_name", kName, [](const auto& row) { return row.type.name; }},
          {"scope_catalog", kName, kNull},
          {"scope_schema", kName, kNull},
          {"scope_name", kName, kNull},
          {"maximum_cardinality", kInt4, kNull},
          {"dtd_identifier", kName, [](const auto& row) { return std::to_string(row.column.number); }},
          {"is_self_referencing", kVarchar, "NO"},
          {"is_identity", kVarchar, [](const auto& row) { return YesNo(row.identity != nullptr); }},
          {"identity_generation", kVarchar, [](const auto& row) { return IdentityGeneration(row); }},
          {"identity_start", kVarchar,
           [](const auto& row) { return row.OfIdentity(&catalog::Sequence::start); }},
          {"identity_increment", kVarchar,
           [](const auto& row) { return row.OfIdentity(&catalog::Sequence::increment); }},
          {"identity_maximum", kVarchar,
           [](const auto& row) { return row.OfIdentity(&catalog::Sequence::maximum); }},
          {"identity_minimum", kVarchar,
           [](const auto& row) { return row.OfIdentity(&catalog::Sequence::minimum); }},
          {"identity_cycle", kVarchar,
           [](const auto& row) { return YesNo(row.identity && row.identity->cycle); }},
          {"is_generated", kVarchar,
           [](const auto& row) { return row.column.generated ? "ALWAYS" : "NEVER"; }},
          {"generation_expression", kVarchar,
           [](const auto& row, Context& context) { return ColumnExpression(context, row, true); }},
          {"is_updatable", kVarchar, [](const auto& row) { return YesNo(row.writable); }},
      });
}

Value ViewDefinition(const Context& context, const Relation& view) {
  return view.view() != nullptr && Owns(context, view) ? Value::Text(ViewText(context, view)) : Value();
}

void ListStandardViews(SystemScan& scan, Sink<Relation> add) {
  for (const Relation* relation : WantedTables(scan)) {
    if (KindLetter(*relation) == 'v' && Sees(scan.context, *relation, catalog::kTablePrivileges))
      add(*relation);
  }
}

SystemRelation Views() {
  return Listed(Standard("views"), ListStandardViews,
                {
                    {"table_catalog", kName, kThisDatabase},
                    {"table_schema", kName,
                     [](const auto& view, Context& context) { return SchemaNameOf(context, view); }},
                    {"table_name", kName, [](const auto& view) { return view.name; }, kKey},
                    {"view_definition", kVarchar,
                     [](const auto& view, Context& context) { return ViewDefinition(context, view); }},
                    {"check_option", kVarchar, "NONE"},
                    {"is_updatable", kVarchar,
                     [](const auto& view, Context& context) { return TakesWrites(context, view); }},
                    {"is_insertable_into", kVarchar,
                     [](const auto& view, Context& context) { return TakesWrites(context, view); }},
                    {"is_trigger_updatable", kVarchar, "NO"},
                    {"is_trigger_deletable", kVarchar, "NO"},
                    {"is_trigger_insertable_into", kVarchar, "NO"},
                });
}

struct ViewUse {
  const Relation& view;
  const Relation& table;
};

void ListViewTableUsage(SystemScan& scan, Sink<ViewUse> add) {
  const Context& context = scan.context;
  for (const Relation* view : AllRelations(context)) {
    if (view->view() == nullptr) continue;
    std::set<Oid> listed;
    for (const catalog::Address& address : view->view()->query.references) {
      const auto* table = context.catalog().Find<Relation>(address.object);
      if (table == nullptr || table->sequence() != nullptr || !Owns(context, *table)) continue;
      if (listed.insert(table->oid).second) add({*view, *table});
    }
  }
}

SystemRelation ViewTableUsage() {
  return Listed(Standard("view_table_usage"), ListViewTableUsage,
                {
                    {"view_catalog", kName, kThisDatabase},
                    {"view_schema", kName,
                     [](const auto& use, Context& context) { return SchemaNameOf(context, use.view); }},
                    {"view_name", kName, [](const auto& use) { return use.view.name; }},
                    {"table_catalog", kName, kThisDatabase},
                    {"table_schema", kName,
                     [](const auto& use, Context& context) { return SchemaNameOf(context, use.table); }},
                    {"table_name", kName, [](const auto& use) { return use.table.name; }},
                });
}

void ListStandardSequences(SystemScan& scan, Sink<Relation> add) {
  for (const Relation* relation : WantedRelations(scan, "", "sequence_name")) {
    const catalog::Sequence* sequence = relation->sequence();
    if (sequence != nullptr && !sequence->identity &&
        Sees(scan.context, *relation, catalog::kSequencePrivileges))
      add(*relation);
  }
}

SystemRelation Sequences() {
  return Listed(
      Standard("sequences"), ListStandardSequences,
      {
          {"sequence_catalog", kName, kThisDatabase},
          {"sequence_schema", kName,
           [](const auto& row, Context& context) { return SchemaNameOf(context, row); }},
          {"sequence_name", kName, [](const auto& row) { return row.name; }, kKey},
          {"data_type", kVarchar, [](const auto& row) { return FormatType(row.sequence()->type, nullptr); }},
          {"numeric_precision", kInt4,
           [](const auto& row) { return NumericFactsOf(row.sequence()->type).precision; }},
          {"numeric_precision_radix", kInt4,
           [](const auto& row) { return NumericFactsOf(row.sequence()->type).radix; }},
          {"numeric_scale", kInt4,
           [](const auto& row) { return NumericFactsOf(row.sequence()->type).scale; }},
          {"start_value", kVarchar, [](const auto& row) { return std::to_string(row.sequence()->start); }},
          {"minimum_value", kVarchar,
           [](const auto& row) { return std::to_string(row.sequence()->minimum); }},
          {"maximum_value", kVarchar,
           [](const auto& row) { return std::to_string(row.sequence()->maximum); }},
          {"increment", kVarchar, [](const auto& row) { return std::to_string(row.sequence()->increment); }},
          {"cycle_option", kVarchar, [](const auto& row) { return YesNo(row.sequence()->cycle); }},
      });
}

SystemRelation Triggers() {
  return Empty(
      Standard("triggers"),
      "trigger_catalog name, trigger_schema name, trigger_name name, event_manipulation varchar, "
      "event_object_catalog name, event_object_schema name, event_object_table name, action_order int4, "
      "action_condition varchar, action_statement varchar, action_orientation varchar, "
      "action_timing varchar, action_reference_old_table name, action_reference_new_table name, "
      "action_reference_old_row name, action_reference_new_row name, created timestamptz");
}

SystemRelation Domains() {
  return Empty(
      Standard("domains"),
      "domain_catalog name, domain_schema name, domain_name name, data_type varchar, "
      "character_maximum_length int4, character_octet_length int4, character_set_catalog name, "
      "character_set_schema name, character_set_name name, collation_catalog name, collation_schema name, "
      "collation_name name, numeric_precision int4, numeric_precision_radix int4, numeric_scale int4, "
      "datetime_precision int4, interval_type varchar, interval_precision int4, domain_default varchar, "
      "udt_catalog name, udt_schema name, udt_name name, scope_catalog name, scope_schema name, "
      "scope_name name, maximum_cardinality int4, dtd_identifier name");
}

}  // namespace

std::vector<SystemRelation> TableViews() {
  return {Schemata(), Tables(), Columns(), Views(), ViewTableUsage(), Sequences(), Triggers(), Domains()};
}

}  // namespace rigor::system::standard
