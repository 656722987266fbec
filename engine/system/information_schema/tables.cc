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

constexpr int32_t kLengthHeader = 4;  // What a typmod of char(n) adds to n.
constexpr int64_t kMaxOctets = int64_t{1} << 30;
constexpr int32_t kDefaultTimePrecision = 6;

Value Digits(int64_t number) { return Value::Text(std::to_string(number)); }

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
  const auto* user_type = context.catalog().Find<catalog::UserType>(info.oid);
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

constexpr StandardView kTableViews[] = {
    {"schemata",
     "catalog_name name, schema_name name, schema_owner name, default_character_set_catalog name = null, "
     "default_character_set_schema name = null, default_character_set_name name = null, "
     "sql_path varchar = null",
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
     "character_octet_length int4, numeric_precision int4, numeric_precision_radix int4, "
     "numeric_scale int4, datetime_precision int4, interval_type varchar, interval_precision int4 = null, "
     "character_set_catalog name = null, character_set_schema name = null, character_set_name name = null, "
     "collation_catalog name, collation_schema name, collation_name name, domain_catalog name = null, "
     "domain_schema name = null, domain_name name = null, udt_catalog name, udt_schema name, "
     "udt_name name, scope_catalog name = null, scope_schema name = null, scope_name name = null, "
     "maximum_cardinality int4 = null, dtd_identifier name, is_self_referencing varchar = NO, "
     "is_identity varchar, identity_generation varchar, identity_start varchar, "
     "identity_increment varchar, identity_maximum varchar, identity_minimum varchar, "
     "identity_cycle varchar, is_generated varchar, generation_expression varchar, is_updatable varchar",
     ListStandardColumns},
    {"views",
     "table_catalog name, table_schema name, table_name* name, view_definition varchar, "
     "check_option varchar = NONE, is_updatable varchar, is_insertable_into varchar, "
     "is_trigger_updatable varchar = NO, is_trigger_deletable varchar = NO, "
     "is_trigger_insertable_into varchar = NO",
     ListStandardViews},
    {"view_table_usage",
     "view_catalog name, view_schema name, view_name name, table_catalog name, table_schema name, "
     "table_name name",
     ListViewTableUsage},
    {"sequences",
     "sequence_catalog name, sequence_schema name, sequence_name* name, data_type varchar, "
     "numeric_precision int4, numeric_precision_radix int4, numeric_scale int4, start_value varchar, "
     "minimum_value varchar, maximum_value varchar, increment varchar, cycle_option varchar",
     ListStandardSequences},
    {"triggers",
     "trigger_catalog name, trigger_schema name, trigger_name name, event_manipulation varchar, "
     "event_object_catalog name, event_object_schema name, event_object_table name, action_order int4, "
     "action_condition varchar, action_statement varchar, action_orientation varchar, "
     "action_timing varchar, action_reference_old_table name, action_reference_new_table name, "
     "action_reference_old_row name, action_reference_new_row name, created timestamptz"},
    {"domains",
     "domain_catalog name, domain_schema name, domain_name name, data_type varchar, "
     "character_maximum_length int4, character_octet_length int4, character_set_catalog name, "
     "character_set_schema name, character_set_name name, collation_catalog name, collation_schema name, "
     "collation_name name, numeric_precision int4, numeric_precision_radix int4, numeric_scale int4, "
     "datetime_precision int4, interval_type varchar, interval_precision int4, domain_default varchar, "
     "udt_catalog name, udt_schema name, udt_name name, scope_catalog name, scope_schema name, "
     "scope_name name, maximum_cardinality int4, dtd_identifier name"},
};

}  // namespace

std::span<const StandardView> TableViews() { return kTableViews; }

}  // namespace rigor::system::standard
