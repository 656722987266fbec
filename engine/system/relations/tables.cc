#include <algorithm>

#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"
#include "engine/table/table_store.h"

// The catalogs of schemas, relations and their columns.
namespace rigor::system {
namespace {

using namespace type;

constexpr Oid kHeapMethod{2};
constexpr uint64_t kReportedPageBytes = 8192;

void ListSchemas(SystemScan& scan, Sink<catalog::Schema> add) {
  const Context& context = scan.context;
  const Value* oid = scan.Wanted("oid");
  const auto schemas = oid != nullptr ? std::vector{Find<catalog::Schema>(context, oid->oid())}
                                      : context.catalog().Schemas(context.scope->database());
  for (const catalog::Schema* schema : schemas) {
    if (schema != nullptr) add(*schema);
  }
}

SystemRelation PgNamespace() {
  return Listed({"pg_namespace", kPgNamespace}, ListSchemas,
                {
                    {"oid", kOid, [](const auto& schema) { return schema.oid; }, kKey},
                    {"nspname", kName, [](const auto& schema) { return schema.name; }},
                    {"nspowner", kOid, [](const auto& schema) { return schema.owner; }},
                    {"nspacl", kAclItemArray,
                     [](const auto& schema, Context& context) { return AclValue(context, schema.acl); }},
                });
}

bool IsStoredTable(const catalog::Relation& relation) {
  return relation.table() != nullptr && !relation.system();
}

Oid AccessMethodOf(const catalog::Relation& relation) {
  if (const catalog::Index* index = relation.index()) return index->method;
  return KindLetter(relation) == 'r' ? kHeapMethod : Oid::kNone;
}

table::TreeSize TreeSizeOf(const Context& context, const catalog::Relation& relation) {
  if (const catalog::Index* index = relation.index()) return context.transaction.store().SizeOf(index->tree);
  return KindLetter(relation) == 'r' ? context.transaction.store().SizeOf(relation.table()->tree)
                                     : table::TreeSize();
}

int64_t CountChecks(const Context& context, const catalog::Relation& relation) {
  return std::ranges::count(context.catalog().Constraints(relation.oid), catalog::ConstraintKind::kCheck,
                            &catalog::Constraint::kind);
}

// PostgreSQL enforces a foreign key with triggers on both tables. Clients ask for the keys only of a table
// that says that it has triggers.
bool HasForeignKeys(const Context& context, const catalog::Relation& relation) {
  return IsStoredTable(relation) &&
         (!context.catalog().ForeignKeysTo(relation.oid).empty() ||
          std::ranges::count(context.catalog().Constraints(relation.oid),
                             catalog::ConstraintKind::kForeignKey, &catalog::Constraint::kind) > 0);
}

bool HasIndexes(const Context& context, const catalog::Relation& relation) {
  return IsStoredTable(relation) && !context.catalog().Indexes(relation.oid).empty();
}

catalog::ReplicaIdentity ReplicaIdentityOf(const catalog::Relation& relation) {
  return IsStoredTable(relation) ? relation.table()->replica_identity : catalog::ReplicaIdentity::kNothing;
}

void ListClasses(SystemScan& scan, Sink<catalog::Relation> add) {
  for (const catalog::Relation* relation : WantedRelations(scan, "oid", "relname")) add(*relation);
}

SystemRelation PgClass() {
  return Listed(
      {"pg_class", kPgClass}, ListClasses,
      {
          {"oid", kOid, [](const auto& relation) { return relation.oid; }, kKey},
          {"relname", kName, [](const auto& relation) { return relation.name; }, kKey},
          {"relnamespace", kOid, [](const auto& relation) { return relation.parent; }},
          {"reltype", kOid, [](const auto& relation) { return relation.row_type; }},
          {"reloftype", kOid, 0},
          {"relowner", kOid, [](const auto& relation) { return relation.owner; }},
          {"relam", kOid, [](const auto& relation) { return AccessMethodOf(relation); }},
          {"relfilenode", kOid,
           [](const auto& relation) { return KindLetter(relation) == 'v' ? Oid::kNone : relation.oid; }},
          {"reltablespace", kOid, 0},
          {"relpages", kInt4,
           [](const auto& relation, Context& context) {
             return TreeSizeOf(context, relation).bytes / kReportedPageBytes;
           }},
          {"reltuples", kFloat4,
           [](const auto& relation, Context& context) {
             return static_cast<float>(TreeSizeOf(context, relation).entries);
           }},
          {"relallvisible", kInt4, 0},
          {"reltoastrelid", kOid, 0},
          {"relhasindex", kBool,
           [](const auto& relation, Context& context) { return HasIndexes(context, relation); }},
          {"relisshared", kBool, false},
          {"relpersistence", kChar, [](const auto& relation) { return relation.persistence; }},
          {"relkind", kChar, [](const auto& relation) { return KindLetter(relation); }},
          {"relnatts", kInt2, [](const auto& relation) { return relation.columns.size(); }},
          {"relchecks", kInt2,
           [](const auto& relation, Context& context) { return CountChecks(context, relation); }},
          {"relhasrules", kBool, [](const auto& relation) { return KindLetter(relation) == 'v'; }},
          {"relhastriggers", kBool,
           [](const auto& relation, Context& context) { return HasForeignKeys(context, relation); }},
          {"relhassubclass", kBool, false},
          {"relrowsecurity", kBool, false},
          {"relforcerowsecurity", kBool, false},
          {"relispopulated", kBool, true},
          {"relreplident", kChar, [](const auto& relation) { return ReplicaIdentityOf(relation); }},
          {"relispartition", kBool, false},
          {"relrewrite", kOid, 0},
          {"relfrozenxid", kXid, 0},
          {"relminmxid", kXid, 0},
          {"relacl", kAclItemArray,
           [](const auto& relation, Context& context) { return AclValue(context, relation.acl); }},
          {"reloptions", kTextArray, [](const auto& relation) { return TextArray(relation.options); }},
          {"relpartbound", kPgNodeTree, kNull},
      });
}

struct Attribute {
  const catalog::Relation& relation;
  const catalog::Column& column;
  const TypeInfo& type;
};

char StorageLetter(const Attribute& attribute) {
  const catalog::Storage chosen = attribute.column.hints.storage;
  return chosen != catalog::Storage::kOfType ? Raw(chosen) : StorageOf(attribute.type).strategy;
}

Value ColumnOptions(const catalog::Column& column) {
  std::vector<std::string> options = column.hints.options;
  if (column.increment) options.emplace_back("increment=on");
  return TextArray(options);
}

void ListAttributes(SystemScan& scan, Sink<Attribute> add) {
  const TypeInfo dropped{.length = 4};
  for (const catalog::Relation* relation : WantedRelations(scan, "attrelid")) {
    for (const catalog::Column& column : relation->columns) {
      add({*relation, column, column.dropped ? dropped : scan.context.eval.Describe(column.type.oid)});
    }
  }
}

SystemRelation PgAttribute() {
  return Listed(
      {"pg_attribute", Oid{1249}}, ListAttributes,
      {
          {"attrelid", kOid, [](const auto& row) { return row.relation.oid; }, kKey},
          {"attname", kName, [](const auto& row) { return row.column.name; }},
          {"atttypid", kOid, [](const auto& row) { return row.type.oid; }},
          {"attstattarget", kInt4, [](const auto& row) { return row.column.hints.statistics_target; }},
          {"attlen", kInt2, [](const auto& row) { return row.type.length; }},
          {"attnum", kInt2, [](const auto& row) { return row.column.number; }},
          {"attndims", kInt4, [](const auto& row) { return row.type.is_array() ? 1 : 0; }},
          {"attcacheoff", kInt4, -1},
          {"atttypmod", kInt4, [](const auto& row) { return row.column.type.typmod; }},
          {"attbyval", kBool, [](const auto& row) { return StorageOf(row.type).by_value; }},
          {"attalign", kChar, [](const auto& row) { return StorageOf(row.type).alignment; }},
          {"attstorage", kChar, [](const auto& row) { return StorageLetter(row); }},
          {"attcompression", kChar, [](const auto& row) { return row.column.hints.compression; }},
          {"attnotnull", kBool, [](const auto& row) { return row.column.not_null; }},
          {"atthasdef", kBool, [](const auto& row) { return row.column.default_value.has_value(); }},
          {"atthasmissing", kBool, false},
          {"attidentity", kChar, [](const auto& row) { return row.column.identity; }},
          {"attgenerated", kChar, [](const auto& row) { return row.column.generated ? 's' : '\0'; }},
          {"attisdropped", kBool, [](const auto& row) { return row.column.dropped; }},
          {"attislocal", kBool, true},
          {"attinhcount", kInt4, 0},
          {"attcollation", kOid,
           [](const auto& row) { return CollationOf(row.type.oid, row.column.collation); }},
          {"attacl", kAclItemArray,
           [](const auto& row, Context& context) {
             return row.column.acl.empty() ? Value() : AclValue(context, row.column.acl);
           }},
          {"attoptions", kTextArray, [](const auto& row) { return ColumnOptions(row.column); }},
          {"attfdwoptions", kTextArray, kNull},
          {"attmissingval", kTextArray, kNull},
      });
}

struct ColumnDefault {
  Oid relation;
  const catalog::Column& column;
};

void ListDefaults(SystemScan& scan, Sink<ColumnDefault> add) {
  for (const catalog::Relation* relation : WantedRelations(scan, "adrelid")) {
    for (const catalog::Column& column : relation->columns) {
      if (column.default_value && !column.dropped) add({relation->oid, column});
    }
  }
}

SystemRelation PgAttrDef() {
  return Listed(
      {"pg_attrdef", kPgAttrDef}, ListDefaults,
      {
          {"oid", kOid, [](const auto& row) { return row.column.default_oid; }},
          {"adrelid", kOid, [](const auto& row) { return row.relation; }, kKey},
          {"adnum", kInt2, [](const auto& row) { return row.column.number; }},
          {"adbin", kPgNodeTree, [](const auto& row) { return NodeTree(row.column.default_value); }},
      });
}

void ListSequences(SystemScan& scan, Sink<catalog::Relation> add) {
  for (const catalog::Relation* relation : WantedRelations(scan, "seqrelid")) {
    if (relation->sequence() != nullptr) add(*relation);
  }
}

SystemRelation PgSequence() {
  return Listed({"pg_sequence", Oid{2224}}, ListSequences,
                {
                    {"seqrelid", kOid, [](const auto& row) { return row.oid; }, kKey},
                    {"seqtypid", kOid, [](const auto& row) { return row.sequence()->type.oid; }},
                    {"seqstart", kInt8, [](const auto& row) { return row.sequence()->start; }},
                    {"seqincrement", kInt8, [](const auto& row) { return row.sequence()->increment; }},
                    {"seqmax", kInt8, [](const auto& row) { return row.sequence()->maximum; }},
                    {"seqmin", kInt8, [](const auto& row) { return row.sequence()->minimum; }},
                    {"seqcache", kInt8, [](const auto& row) { return row.sequence()->cache; }},
                    {"seqcycle", kBool, [](const auto& row) { return row.sequence()->cycle; }},
                });
}

void ListRules(SystemScan& scan, Sink<catalog::Relation> add) {
  for (const catalog::Relation* relation : WantedRelations(scan, "ev_class")) {
    if (relation->view() != nullptr && !relation->system()) add(*relation);
  }
}

SystemRelation PgRewrite() {
  return Listed({"pg_rewrite", kPgRewrite}, ListRules,
                {
                    {"oid", kOid, [](const auto& row) { return row.view()->rule_oid; }},
                    {"rulename", kName, "_RETURN"},
                    {"ev_class", kOid, [](const auto& row) { return row.oid; }, kKey},
                    {"ev_type", kChar, '1'},
                    {"ev_enabled", kChar, 'O'},
                    {"is_instead", kBool, true},
                    {"ev_qual", kPgNodeTree, kNull},
                    {"ev_action", kPgNodeTree, [](const auto& row) { return row.view()->query.text; }},
                });
}

struct AccessMethod {
  Oid oid;
  std::string_view name;
  char type;
};

void ListAccessMethods(SystemScan& /*scan*/, Sink<AccessMethod> add) {
  add({kHeapMethod, "heap", 't'});
  for (const catalog::IndexMethod& method : catalog::kIndexMethods) add({method.oid, method.name, 'i'});
}

SystemRelation PgAm() {
  return Listed({"pg_am", Oid{2601}}, ListAccessMethods,
                {
                    {"oid", kOid, [](const auto& method) { return method.oid; }},
                    {"amname", kName, [](const auto& method) { return method.name; }},
                    {"amhandler", kRegproc, 0},
                    {"amtype", kChar, [](const auto& method) { return method.type; }},
                });
}

SystemRelation PgTables() {
  return Selected({"pg_tables"},
                  {
                      {"schemaname", kName, "nspname"},
                      {"tablename", kName, "relname"},
                      {"tableowner", kName, "pg_get_userbyid(relowner)"},
                      {"tablespace", kName, "NULL::name"},
                      {"hasindexes", kBool, "relhasindex"},
                      {"hasrules", kBool, "relhasrules"},
                      {"hastriggers", kBool, "relhastriggers"},
                      {"rowsecurity", kBool, "relrowsecurity"},
                  },
                  "pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind = 'r'");
}

SystemRelation PgViews() {
  return Selected({"pg_views"},
                  {
                      {"schemaname", kName, "nspname"},
                      {"viewname", kName, "relname"},
                      {"viewowner", kName, "pg_get_userbyid(relowner)"},
                      {"definition", kText, "pg_get_viewdef(c.oid)"},
                  },
                  "pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind = 'v'");
}

SystemRelation PgIndexes() {
  return Selected({"pg_indexes"},
                  {
                      {"schemaname", kName, "nspname"},
                      {"tablename", kName, "t.relname"},
                      {"indexname", kName, "i.relname"},
                      {"tablespace", kName, "NULL::name"},
                      {"indexdef", kText, "pg_get_indexdef(i.oid)"},
                  },
                  "pg_class t JOIN pg_index ON indrelid = t.oid JOIN pg_class i ON i.oid = indexrelid "
                  "JOIN pg_namespace n ON n.oid = t.relnamespace");
}

SystemRelation PgSequences() {
  return Selected(
      {"pg_sequences"},
      {
          {"schemaname", kName, "nspname"},
          {"sequencename", kName, "relname"},
          {"sequenceowner", kName, "pg_get_userbyid(relowner)"},
          {"data_type", kRegtype, "seqtypid::regtype"},
          {"start_value", kInt8, "seqstart"},
          {"min_value", kInt8, "seqmin"},
          {"max_value", kInt8, "seqmax"},
          {"increment_by", kInt8, "seqincrement"},
          {"cycle", kBool, "seqcycle"},
          {"cache_size", kInt8, "seqcache"},
          {"last_value", kInt8,
           "CASE WHEN has_sequence_privilege(c.oid, 'SELECT, USAGE') THEN pg_sequence_last_value(c.oid) END"},
      },
      "pg_sequence JOIN pg_class c ON c.oid = seqrelid JOIN pg_namespace n ON n.oid = relnamespace "
      "WHERE NOT pg_is_other_temp_schema(n.oid)");
}

}  // namespace

char KindLetter(const catalog::Relation& relation) {
  if (relation.system()) return Raw(relation.oid) >= kFirstLiveViewOid ? 'v' : 'r';
  switch (relation.kind()) {
    case catalog::RelationKind::kView: return 'v';
    case catalog::RelationKind::kIndex: return 'i';
    case catalog::RelationKind::kSequence: return 'S';
    case catalog::RelationKind::kTable: break;
  }
  return 'r';
}

std::vector<SystemRelation> TableCatalogs() {
  return {PgNamespace(), PgClass(),  PgAttribute(), PgAttrDef(), PgSequence(), PgRewrite(),
          PgAm(),        PgTables(), PgViews(),     PgIndexes(), PgSequences()};
}

}  // namespace rigor::system
