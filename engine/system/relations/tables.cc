#include <algorithm>

#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"
#include "engine/table/table_store.h"

// The catalogs of schemas, relations and their parts.
namespace rigor::system {
namespace {

constexpr Oid kHeapMethod{2};
constexpr uint64_t kReportedPageBytes = 8192;

Value NodeTree(const std::optional<catalog::StoredSql>& sql) {
  return sql ? Value::Text(sql->text) : Value();
}

// An int2vector or an oidvector.
Value Vector(Row elements) { return Value::Array(std::move(elements), 0); }

void ListSchemas(SystemScan& scan) {
  const Context& context = scan.context;
  const Value* oid = scan.Wanted("oid");
  const auto schemas = oid != nullptr ? std::vector{Find<catalog::Schema>(context, oid->oid())}
                                      : context.catalog().Schemas(context.scope->database());
  for (const catalog::Schema* schema : schemas) {
    if (schema == nullptr) continue;
    scan.Add({Id(schema->oid), Value::Text(schema->name), Id(schema->owner), AclValue(context, schema->acl)});
  }
}

// What pg_class says of a table's parts. Clients ask for the parts only if it says that there are some.
struct TableParts {
  bool indexes = false;
  int64_t checks = 0;
  bool foreign_keys = false;  // In either direction, which in PostgreSQL means triggers.
};

TableParts PartsOf(const catalog::Snapshot& snapshot, const catalog::Relation& relation) {
  if (relation.table() == nullptr || relation.system()) return {};
  TableParts parts{.indexes = !snapshot.Indexes(relation.oid).empty(),
                   .foreign_keys = !snapshot.ForeignKeysTo(relation.oid).empty()};
  for (const catalog::Constraint* constraint : snapshot.Constraints(relation.oid)) {
    parts.checks += constraint->check ? 1 : 0;
    parts.foreign_keys |= constraint->references.has_value();
  }
  return parts;
}

void ListClasses(SystemScan& scan) {
  Context& context = scan.context;
  for (const catalog::Relation* relation : WantedRelations(scan, "oid", "relname")) {
    context.waiter().Tick();
    const char kind = KindLetter(*relation);
    const TableParts parts = PartsOf(context.catalog(), *relation);
    Oid method = Oid::kNone;
    table::TreeSize size;
    if (kind == 'r' || kind == 'i') {
      method = kind == 'r' ? kHeapMethod : relation->index()->method;
      size =
          context.transaction.store().SizeOf(kind == 'r' ? relation->table()->tree : relation->index()->tree);
    }
    scan.Add({Id(relation->oid), Value::Text(relation->name), Id(relation->parent), Id(relation->row_type),
              Id(relation->owner), Id(method), Id(kind == 'v' ? Oid::kNone : relation->oid),
              Value::Int(static_cast<int64_t>(size.bytes / kReportedPageBytes)),
              Value::Float(static_cast<float>(size.entries)), Value::Bool(parts.indexes),
              Letter(Raw(relation->persistence)), Letter(kind), Value::Int(std::ssize(relation->columns)),
              Value::Int(parts.checks), Value::Bool(kind == 'v'), Value::Bool(parts.foreign_keys),
              Letter(kind == 'r' && !relation->system() ? 'd' : 'n'), AclValue(context, relation->acl),
              TextArray(relation->options)});
  }
}

void ListAttributes(SystemScan& scan) {
  const Context& context = scan.context;
  const TypeInfo dropped{.length = 4};
  for (const catalog::Relation* relation : WantedRelations(scan, "attrelid")) {
    for (const catalog::Column& column : relation->columns) {
      context.waiter().Tick();
      const TypeInfo& type = column.dropped ? dropped : context.eval.Describe(column.type.oid);
      const TypeStorage storage = StorageOf(type);
      const std::string name =
          column.dropped ? fmt::format("........pg.dropped.{}........", column.number) : column.name;
      scan.Add({Id(relation->oid), Value::Text(name), Id(type.oid), Value::Int(type.length),
                Value::Int(column.number), Value::Int(type.is_array() ? 1 : 0),
                Value::Int(column.type.typmod), Value::Bool(storage.by_value), Letter(storage.alignment),
                Letter(storage.strategy), Value::Bool(column.not_null),
                Value::Bool(column.default_value.has_value()), Letter(Raw(column.identity)),
                Letter(column.generated ? 's' : '\0'), Value::Bool(column.dropped),
                Id(CollationOf(type.oid, column.collation)),
                column.acl.empty() ? Value() : AclValue(context, column.acl),
                column.increment ? Value::Array({Value::Text("increment=on")}) : Value()});
    }
  }
}

void ListDefaults(SystemScan& scan) {
  for (const catalog::Relation* relation : WantedRelations(scan, "adrelid")) {
    for (const catalog::Column& column : relation->columns) {
      if (!column.default_value || column.dropped) continue;
      scan.Add({Id(column.default_oid), Id(relation->oid), Value::Int(column.number),
                NodeTree(column.default_value)});
    }
  }
}

void AddIndexRow(SystemScan& scan, const catalog::Relation& relation) {
  const catalog::Index& index = *relation.index();
  const auto& table = scan.context.catalog().Get<catalog::Relation>(index.table);
  Row columns;
  Row collations;
  Row classes;
  Row options;
  std::optional<std::string> expressions;
  for (const catalog::IndexKey& key : index.keys) {
    const Oid type = relation.columns[columns.size()].type.oid;
    columns.push_back(Value::Int(key.column));
    collations.push_back(
        Id(CollationOf(type, key.column != 0 ? table.column(key.column).collation : Oid::kNone)));
    classes.push_back(Id(OperatorClassOid(scan.context.eval.Describe(type), key.operator_class)));
    options.push_back(Value::Int((key.descending ? 1 : 0) | (key.nulls_first ? 2 : 0)));
    if (key.expression) expressions = (expressions ? *expressions + ", " : "") + key.expression->text;
  }
  for (const catalog::ColumnNumber column : index.included) columns.push_back(Value::Int(column));
  scan.Add({Id(relation.oid), Id(index.table), Value::Int(std::ssize(columns)),
            Value::Int(std::ssize(index.keys)), Value::Bool(index.unique), Value::Bool(!index.nulls_distinct),
            Value::Bool(index.primary), Value::Bool(!index.deferrable), Vector(columns), Vector(collations),
            Vector(classes), Vector(options), TextOrNull(expressions), NodeTree(index.predicate)});
}

void ListIndexes(SystemScan& scan) {
  std::vector<const catalog::Relation*> relations;
  if (const Value* table = scan.Wanted("indrelid")) {
    if (FindObject(scan.context, table->oid()) != nullptr)
      relations = scan.context.catalog().Indexes(table->oid());
  } else {
    relations = WantedRelations(scan, "indexrelid");
  }
  for (const catalog::Relation* relation : relations) {
    if (relation->index() != nullptr) AddIndexRow(scan, *relation);
  }
}

std::vector<const catalog::Constraint*> WantedConstraints(const SystemScan& scan) {
  const catalog::Snapshot& snapshot = scan.context.catalog();
  std::vector<const catalog::Constraint*> constraints;
  const Value* parent = scan.Wanted("confrelid");
  if (const Value* oid = scan.Wanted("oid")) {
    if (const auto* constraint = Find<catalog::Constraint>(scan.context, oid->oid()))
      constraints.push_back(constraint);
  } else if (parent != nullptr && parent->oid() != Oid::kNone) {
    if (FindObject(scan.context, parent->oid()) != nullptr)
      constraints = snapshot.ForeignKeysTo(parent->oid());
  } else {
    for (const catalog::Relation* table : WantedRelations(scan, "conrelid")) {
      if (table->table() != nullptr)
        std::ranges::copy(snapshot.Constraints(table->oid), std::back_inserter(constraints));
    }
  }
  return constraints;
}

void ListConstraints(SystemScan& scan) {
  for (const catalog::Constraint* constraint : WantedConstraints(scan)) {
    const auto& table = scan.context.catalog().Get<catalog::Relation>(constraint->table());
    const catalog::ForeignKey key = constraint->references.value_or(catalog::ForeignKey{});
    const auto of_key = [&](char letter) { return Letter(constraint->references ? letter : ' '); };
    scan.Add({Id(constraint->oid), Value::Text(constraint->name), Id(table.parent),
              Letter(Raw(constraint->kind)), Value::Bool(constraint->deferrable),
              Value::Bool(constraint->initially_deferred), Value::Bool(constraint->validated), Id(table.oid),
              Id(constraint->index), Id(key.table), of_key(Raw(key.on_update)), of_key(Raw(key.on_delete)),
              of_key(key.match_full ? 'f' : 's'), Value::Bool(!constraint->check),
              ColumnArray(constraint->columns), ColumnArray(key.columns), ColumnArray(key.on_delete_columns),
              NodeTree(constraint->check)});
  }
}

void ListSequences(SystemScan& scan) {
  for (const catalog::Relation* relation : WantedRelations(scan, "seqrelid")) {
    const catalog::Sequence* sequence = relation->sequence();
    if (sequence == nullptr) continue;
    scan.Add({Id(relation->oid), Id(sequence->type.oid), Value::Int(sequence->start),
              Value::Int(sequence->increment), Value::Int(sequence->maximum), Value::Int(sequence->minimum),
              Value::Int(sequence->cache), Value::Bool(sequence->cycle)});
  }
}

void ListRules(SystemScan& scan) {
  for (const catalog::Relation* relation : WantedRelations(scan, "ev_class")) {
    const catalog::View* view = relation->view();
    if (view != nullptr && !relation->system())
      scan.Add({Id(view->rule_oid), Id(relation->oid), NodeTree(view->query)});
  }
}

void ListAccessMethods(SystemScan& scan) {
  scan.Add({Id(kHeapMethod), Value::Text("heap"), Letter('t')});
  for (const catalog::IndexMethod& method : catalog::kIndexMethods)
    scan.Add({Id(method.oid), Value::Text(method.name), Letter('i')});
}

std::vector<SystemRelation> TableViews() {
  return {
      {.name = "pg_tables",
       .columns = "schemaname name, tablename name, tableowner name, tablespace name, hasindexes bool, "
                  "hasrules bool, hastriggers bool, rowsecurity bool",
       .query = "SELECT nspname, relname, pg_get_userbyid(relowner), NULL::name, relhasindex, relhasrules, "
                "relhastriggers, relrowsecurity FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace "
                "WHERE relkind = 'r'"},
      {.name = "pg_views",
       .columns = "schemaname name, viewname name, viewowner name, definition text",
       .query = "SELECT nspname, relname, pg_get_userbyid(relowner), pg_get_viewdef(c.oid) "
                "FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind = 'v'"},
      {.name = "pg_indexes",
       .columns = "schemaname name, tablename name, indexname name, tablespace name, indexdef text",
       .query = "SELECT nspname, t.relname, i.relname, NULL::name, pg_get_indexdef(i.oid) FROM pg_class t "
                "JOIN pg_index ON indrelid = t.oid JOIN pg_class i ON i.oid = indexrelid "
                "JOIN pg_namespace n ON n.oid = t.relnamespace"},
      {.name = "pg_sequences",
       .columns =
           "schemaname name, sequencename name, sequenceowner name, data_type regtype, start_value int8, "
           "min_value int8, max_value int8, increment_by int8, cycle bool, cache_size int8, last_value int8",
       .query =
           "SELECT nspname, relname, pg_get_userbyid(relowner), seqtypid::regtype, seqstart, seqmin, seqmax, "
           "seqincrement, seqcycle, seqcache, CASE WHEN has_sequence_privilege(c.oid, 'SELECT, USAGE') "
           "THEN pg_sequence_last_value(c.oid) END FROM pg_sequence JOIN pg_class c ON c.oid = seqrelid "
           "JOIN pg_namespace n ON n.oid = relnamespace WHERE NOT pg_is_other_temp_schema(n.oid)"},
  };
}

}  // namespace

char KindLetter(const catalog::Relation& relation) {
  if (relation.system()) return Raw(relation.oid) >= kFirstLiveViewOid ? 'v' : 'r';
  return std::string_view("rviS")[Raw(relation.kind())];
}

std::vector<SystemRelation> TableCatalogs() {
  std::vector<SystemRelation> relations{
      {Raw(kPgNamespace), "pg_namespace", "oid* oid, nspname name, nspowner oid, nspacl _aclitem",
       ListSchemas},
      {Raw(kPgClass), "pg_class",
       "oid* oid, relname* name, relnamespace oid, reltype oid, reloftype oid = 0, relowner oid, "
       "relam oid, relfilenode oid, reltablespace oid = 0, relpages int4, reltuples float4, "
       "relallvisible int4 = 0, reltoastrelid oid = 0, relhasindex bool, relisshared bool = f, "
       "relpersistence char, relkind char, relnatts int2, relchecks int2, relhasrules bool, "
       "relhastriggers bool, relhassubclass bool = f, relrowsecurity bool = f, "
       "relforcerowsecurity bool = f, relispopulated bool = t, relreplident char, relispartition bool = f, "
       "relrewrite oid = 0, relfrozenxid xid = 0, relminmxid xid = 0, relacl _aclitem, reloptions _text, "
       "relpartbound pg_node_tree = null",
       ListClasses},
      {1249, "pg_attribute",
       "attrelid* oid, attname name, atttypid oid, attstattarget int4 = -1, attlen int2, attnum int2, "
       "attndims int4, attcacheoff int4 = -1, atttypmod int4, attbyval bool, attalign char, "
       "attstorage char, attcompression char = '', attnotnull bool, atthasdef bool, "
       "atthasmissing bool = f, attidentity char, attgenerated char, attisdropped bool, "
       "attislocal bool = t, attinhcount int4 = 0, attcollation oid, attacl _aclitem, attoptions _text, "
       "attfdwoptions _text = null, attmissingval _text = null",
       ListAttributes},
      {Raw(kPgAttrDef), "pg_attrdef", "oid oid, adrelid* oid, adnum int2, adbin pg_node_tree", ListDefaults},
      {2610, "pg_index",
       "indexrelid* oid, indrelid* oid, indnatts int2, indnkeyatts int2, indisunique bool, "
       "indnullsnotdistinct bool, indisprimary bool, indisexclusion bool = f, indimmediate bool, "
       "indisclustered bool = f, indisvalid bool = t, indcheckxmin bool = f, indisready bool = t, "
       "indislive bool = t, indisreplident bool = f, indkey int2vector, indcollation oidvector, "
       "indclass oidvector, indoption int2vector, indexprs pg_node_tree, indpred pg_node_tree",
       ListIndexes},
      {Raw(kPgConstraint), "pg_constraint",
       "oid* oid, conname name, connamespace oid, contype char, condeferrable bool, condeferred bool, "
       "convalidated bool, conrelid* oid, contypid oid = 0, conindid oid, conparentid oid = 0, "
       "confrelid* oid, confupdtype char, confdeltype char, confmatchtype char, conislocal bool = t, "
       "coninhcount int4 = 0, connoinherit bool, conkey _int2, confkey _int2, conpfeqop _oid = null, "
       "conppeqop _oid = null, conffeqop _oid = null, confdelsetcols _int2, conexclop _oid = null, "
       "conbin pg_node_tree",
       ListConstraints},
      {2224, "pg_sequence",
       "seqrelid* oid, seqtypid oid, seqstart int8, seqincrement int8, seqmax int8, seqmin int8, "
       "seqcache int8, seqcycle bool",
       ListSequences},
      {Raw(kPgRewrite), "pg_rewrite",
       "oid oid, rulename name = _RETURN, ev_class* oid, ev_type char = 1, ev_enabled char = O, "
       "is_instead bool = t, ev_qual pg_node_tree = null, ev_action pg_node_tree",
       ListRules},
      {2601, "pg_am", "oid oid, amname name, amhandler regproc = 0, amtype char", ListAccessMethods},
  };
  std::ranges::move(TableViews(), std::back_inserter(relations));
  return relations;
}

}  // namespace rigor::system
