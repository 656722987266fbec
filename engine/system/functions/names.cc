#include "engine/system/objects.h"

#include <algorithm>
#include <array>

#include "engine/plan/bind/names/object_names.h"
#include "engine/system/functions/functions.h"
#include "parser/keywords.h"

// Names, visibility and comments.
namespace rigor::system {
namespace {

using namespace type;

Value CurrentUser(const StatementCall& call) {
  return Value::Text(RoleName(call.statement, call.statement.scope->role()));
}

Value CurrentDatabase(const StatementCall& call) {
  const Context& context = call.statement;
  return Value::Text(context.catalog().Get<catalog::Database>(context.scope->database()).name);
}

Row SchemaNames(const Context& context, std::span<const Oid> schemas) {
  Row names;
  for (const Oid schema : schemas)
    names.push_back(Value::Text(context.catalog().Get<catalog::Schema>(schema).name));
  return names;
}

Value CurrentSchema(const StatementCall& call) {
  const Row names = SchemaNames(call.statement, call.statement.scope->explicit_path());
  return names.empty() ? Value() : names.front();
}

Value CurrentSchemas(const StatementCall& call) {
  const catalog::Scope& scope = *call.statement.scope;
  return Value::Array(SchemaNames(call.statement, call[0].boolean() ? scope.path() : scope.explicit_path()));
}

Value IsOtherTemporarySchema(const StatementCall& call) {
  const Context& context = call.statement;
  const auto* schema = Find<catalog::Schema>(context, call[0].oid());
  return Value::Bool(schema != nullptr && schema->temporary &&
                     schema->oid != context.scope->temporary_schema());
}

Value FormatTypeCall(const StatementCall& call) {
  if (call[0].is_null()) return {};
  const Context& context = call.statement;
  const Oid oid = call[0].oid();
  if (oid == Oid::kNone) return Value::Text("-");
  const bool has_typmod = !call[1].is_null();
  const int32_t typmod =
      has_typmod && call[1].integer() >= 0 ? static_cast<int32_t>(call[1].integer()) : kNoTypmod;
  if (const auto name = plan::DisplayType(*context.scope, {oid, typmod}, has_typmod))
    return Value::Text(*name);
  const catalog::Relation* relation = RelationOfRowType(context, oid);
  return Value::Text(relation != nullptr ? context.scope->DisplayName(*relation) : "???");
}

Value TableIsVisible(const StatementCall& call) {
  const auto* relation = Find<catalog::Relation>(call.statement, call[0].oid());
  return relation != nullptr ? Value::Bool(call.statement.scope->IsVisible(*relation)) : Value();
}

Value TypeIsVisible(const StatementCall& call) {
  const Context& context = call.statement;
  if (FindBuiltinType(call[0].oid()) != nullptr) return Value::Bool(true);
  if (const auto* type = Find<catalog::UserType>(context, call[0].oid()))
    return Value::Bool(context.scope->IsVisible(*type));
  const catalog::Relation* relation = RelationOfRowType(context, call[0].oid());
  return relation != nullptr ? Value::Bool(context.scope->IsVisible(*relation)) : Value();
}

// Functions, operators and collations are all built in.
Value BuiltInIsVisible(const StatementCall& call) {
  const Function* function = plan::FindFunctionByOid(call.statement.services.functions, call[0].oid());
  if (function != nullptr) return Value::Bool(function->schema == "pg_catalog");
  return call[0].oid() < catalog::kFirstUserOid ? Value::Bool(true) : Value();
}

// With a second argument, only if the object is listed in the catalog of that name.
template <bool kShared>
Value ObjectComment(const StatementCall& call) {
  const Context& context = call.statement;
  const catalog::Object* object = FindObject(context, call[0].oid());
  if (object == nullptr || DefinitionOf(*object).oid != call[0].oid()) return {};
  const Oid listed_in = CatalogOf(*object);
  if ((listed_in == kPgDatabase || listed_in == kPgAuthId) != kShared ||
      (call.size() == 2 && context.catalog().Get<catalog::Relation>(listed_in).name != call[1].text())) {
    return {};
  }
  return TextOrNull(DefinitionOf(*object).comment);
}

Value ColumnComment(const StatementCall& call) {
  const auto* relation = Find<catalog::Relation>(call.statement, call[0].oid());
  const int64_t number = call[1].integer();
  if (relation == nullptr || number < 0 || number > std::ssize(relation->columns)) return {};
  return TextOrNull(number == 0 ? relation->comment : relation->columns[number - 1].comment);
}

// As a cast from text, but NULL if there is no such object.
Value ToObject(const Call& call) {
  static constexpr std::array kAbsent{sqlstate::kUndefinedTable, sqlstate::kUndefinedObject,
                                      sqlstate::kInvalidSchemaName, sqlstate::kUndefinedFunction,
                                      sqlstate::kAmbiguousFunction};
  try {
    return Id(call.context.catalog->ResolveObject(call.result.oid, call[0].text()));
  } catch (const SqlError& error) {
    if (std::ranges::count(kAbsent, error.state()) == 0) throw;
    return {};
  }
}

Value SerialSequence(const StatementCall& call) {
  const Context& context = call.statement;
  const catalog::Relation& table = plan::GetRelationByText(*context.scope, call[0].text());
  const catalog::Column* column = table.FindColumn(call[1].text());
  if (column == nullptr) {
    throw SqlError(sqlstate::kUndefinedColumn, "column \"{}\" of relation \"{}\" does not exist",
                   call[1].text(), table.name);
  }
  for (const catalog::Relation* sequence : context.catalog().OwnedSequences(table.oid)) {
    if (sequence->sequence()->owned_by.column != column->number) continue;
    return Value::Text(parser::QuoteIdentifier(SchemaNameOf(context, *sequence)) + "." +
                       parser::QuoteIdentifier(sequence->name));
  }
  return {};
}

Value IsPublishable(const StatementCall& call) {
  const auto* relation = Find<catalog::Relation>(call.statement, call[0].oid());
  if (relation == nullptr) return {};
  return Value::Bool(relation->table() != nullptr && !relation->system() &&
                     relation->persistence == catalog::Persistence::kPermanent);
}

Value EncodingToName(const Call& call) {
  for (const Encoding encoding :
       {Encoding::kSqlAscii, Encoding::kUtf8, Encoding::kLatin1, Encoding::kWin1252}) {
    if (Raw(encoding) == call[0].integer()) return Value::Text(EncodingName(encoding));
  }
  return Value::Text("");
}

Value NameToEncoding(const Call& call) {
  const std::optional<Encoding> encoding = FindEncoding(call[0].text());
  return Value::Int(encoding ? Raw(*encoding) : -1);
}

std::unique_ptr<RowSource> OptionsToTable(const Call& call) {
  Row cells;
  for (const Value& option : call[0].elements()) {
    if (option.is_null()) continue;
    const size_t equals = option.text().find('=');
    cells.push_back(Value::Text(option.text().substr(0, equals)));
    cells.push_back(equals != std::string_view::npos ? Value::Text(option.text().substr(equals + 1))
                                                     : Value());
  }
  return ListRows(std::move(cells));
}

std::unique_ptr<RowSource> ExpandArray(const Call& call) {
  Row cells;
  int64_t number = 0;
  for (const Value& element : call[0].elements()) cells.insert(cells.end(), {element, Value::Int(++number)});
  return ListRows(std::move(cells));
}

// Its code and its description.
std::pair<char, std::string_view> DescribeCategory(parser::KeywordCategory category) {
  using enum parser::KeywordCategory;
  switch (category) {
    case kUnreserved: return {'U', "unreserved"};
    case kColumnName: return {'C', "unreserved (cannot be function or type name)"};
    case kFunctionName: return {'T', "reserved (can be function or type name)"};
    case kReserved: break;
  }
  return {'R', "reserved"};
}

std::unique_ptr<RowSource> ListKeywords(const Call& /*call*/) {
  Row cells;
  for (const parser::Keyword& keyword : parser::Keywords()) {
    const auto [code, description] = DescribeCategory(keyword.category);
    cells.insert(cells.end(), {Value::Text(keyword.word), Letter(code), Value::Bool(keyword.bare_label),
                               Value::Text(description),
                               Value::Text(keyword.bare_label ? "can be bare label" : "requires AS")});
  }
  return ListRows(std::move(cells));
}

constexpr OutputColumn kOptionColumns[] = {{"option_name", kText}, {"option_value", kText}};
constexpr OutputColumn kElementColumns[] = {{"x", kAnyElement}, {"n", kInt4}};
constexpr OutputColumn kAncestorColumns[] = {{"relid", kRegclass}};
constexpr OutputColumn kKeywordColumns[] = {
    {"word", kText}, {"catcode", kChar}, {"barelabel", kBool}, {"catdesc", kText}, {"baredesc", kText}};

constexpr StatementFunction kObjectFunctions[] = {
    {"current_user", {}, kName, CurrentUser},
    {"current_database", {}, kName, CurrentDatabase},
    {"current_schema", {}, kName, CurrentSchema},
    {"current_schemas", {kBool}, kNameArray, CurrentSchemas},
    {"pg_my_temp_schema",
     {},
     kOid,
     [](const StatementCall& call) { return Id(call.statement.scope->temporary_schema()); }},
    {"pg_is_other_temp_schema", {kOid}, kBool, IsOtherTemporarySchema},
    {"pg_get_userbyid",
     {kOid},
     kName,
     [](const StatementCall& call) { return Value::Text(RoleName(call.statement, call[0].oid())); }},
    {"format_type", {kOid, kInt4}, kText, FormatTypeCall, kStable | kTakesNulls},
    {"pg_table_is_visible", {kOid}, kBool, TableIsVisible},
    {"pg_type_is_visible", {kOid}, kBool, TypeIsVisible},
    {"pg_function_is_visible", {kOid}, kBool, BuiltInIsVisible},
    {"pg_operator_is_visible", {kOid}, kBool, BuiltInIsVisible},
    {"pg_opclass_is_visible", {kOid}, kBool, BuiltInIsVisible},
    {"pg_opfamily_is_visible", {kOid}, kBool, BuiltInIsVisible},
    {"pg_collation_is_visible", {kOid}, kBool, BuiltInIsVisible},
    {"obj_description", {kOid}, kText, ObjectComment<false>},
    {"obj_description", {kOid, kName}, kText, ObjectComment<false>},
    {"shobj_description", {kOid, kName}, kText, ObjectComment<true>},
    {"col_description", {kOid, kInt4}, kText, ColumnComment},
    {"pg_get_serial_sequence", {kText, kText}, kText, SerialSequence},
    {"pg_relation_is_publishable", {kRegclass}, kBool, IsPublishable},
};

// These need no statement.
constexpr Function kObjectHelpers[] = {
    {"to_regclass", {kText}, kRegclass, ToObject, kStable},
    {"to_regtype", {kText}, kRegtype, ToObject, kStable},
    {"to_regproc", {kText}, kRegproc, ToObject, kStable},
    {"to_regnamespace", {kText}, kRegnamespace, ToObject, kStable},
    {"to_regrole", {kText}, kRegrole, ToObject, kStable},
    {"pg_encoding_to_char", {kInt4}, kName, EncodingToName},
    {"pg_char_to_encoding", {kName}, kInt4, NameToEncoding},
    {"getdatabaseencoding",
     {},
     kName,
     [](const Call&) { return Value::Text(EncodingName(Encoding::kUtf8)); }},
    // The only tablespace is the data folder, for which the location is empty.
    {"pg_tablespace_location", {kOid}, kText, [](const Call&) { return Value::Text(""); }},
    // No table is a partition.
    SetFunction(
        "pg_partition_ancestors", {kRegclass}, kRegclass, [](const Call&) { return ListRows({}); }, 0,
        kAncestorColumns),
    SetFunction("pg_options_to_table", {kTextArray}, kRecord, OptionsToTable, 0, kOptionColumns),
    SetFunction("pg_get_keywords", {}, kRecord, ListKeywords, 0, kKeywordColumns),
    {.name = "_pg_expandarray",
     .arguments = {kAnyArray},
     .result = kRecord,
     .set = ExpandArray,
     .columns = kElementColumns,
     .schema = "information_schema"},
};

}  // namespace

void AddObjectFunctions(StatementFunctions& functions) {
  functions.Add(kObjectFunctions);
  functions.registry().Add(kObjectHelpers);
}

}  // namespace rigor::system
