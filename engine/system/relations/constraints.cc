#include <absl/functional/function_ref.h>

#include <algorithm>

#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"

// The catalogs of what is attached to a table: indexes, constraints and statistics objects.
namespace rigor::system {
namespace {

using namespace type;

struct IndexRow {
  const catalog::Relation& relation;
  const catalog::Index& index;
};

// One element for each key. `element` is given the key and its type.
Value ForKeys(const IndexRow& row, absl::FunctionRef<Value(const catalog::IndexKey&, Oid)> element) {
  Row elements;
  for (const catalog::IndexKey& key : row.index.keys)
    elements.push_back(element(key, row.relation.columns[elements.size()].type.oid));
  return Vector(std::move(elements));
}

Value IndexedColumns(const catalog::Index& index) {
  Row columns;
  for (const catalog::IndexKey& key : index.keys) columns.push_back(Value::Int(key.column));
  for (const catalog::ColumnNumber column : index.included) columns.push_back(Value::Int(column));
  return Vector(std::move(columns));
}

Value KeyCollations(const Context& context, const IndexRow& row) {
  const auto& table = context.catalog().Get<catalog::Relation>(row.index.table);
  return ForKeys(row, [&](const catalog::IndexKey& key, Oid type) {
    return Id(CollationOf(type, key.column != 0 ? table.column(key.column).collation : Oid::kNone));
  });
}

Value KeyClasses(const Context& context, const IndexRow& row) {
  return ForKeys(row, [&](const catalog::IndexKey& key, Oid type) {
    return Id(OperatorClassOid(context.eval.Describe(type), key.operator_class));
  });
}

Value KeyOptions(const IndexRow& row) {
  return ForKeys(row, [](const catalog::IndexKey& key, Oid /*type*/) {
    return Value::Int((key.descending ? 1 : 0) | (key.nulls_first ? 2 : 0));
  });
}

Value KeyExpressions(const catalog::Index& index) {
  std::string list;
  for (const catalog::IndexKey& key : index.keys) {
    if (key.expression) list += (list.empty() ? "" : ", ") + key.expression->text;
  }
  return ValueIf(!list.empty(), list);
}

void ListIndexes(SystemScan& scan, Sink<IndexRow> add) {
  std::vector<const catalog::Relation*> relations;
  if (const Value* table = scan.Wanted("indrelid")) {
    if (Find<catalog::Relation>(scan.context, table->oid()) != nullptr)
      relations = scan.context.catalog().Indexes(table->oid());
  } else {
    relations = WantedRelations(scan, "indexrelid");
  }
  for (const catalog::Relation* relation : relations) {
    if (const catalog::Index* index = relation->index()) add({*relation, *index});
  }
}

SystemRelation PgIndex() {
  return Listed({"pg_index", Oid{2610}}, ListIndexes,
                {
                    {"indexrelid", kOid, [](const auto& row) { return row.relation.oid; }, kKey},
                    {"indrelid", kOid, [](const auto& row) { return row.index.table; }, kKey},
                    {"indnatts", kInt2, [](const auto& row) { return row.relation.columns.size(); }},
                    {"indnkeyatts", kInt2, [](const auto& row) { return row.index.keys.size(); }},
                    {"indisunique", kBool, [](const auto& row) { return row.index.unique; }},
                    {"indnullsnotdistinct", kBool, [](const auto& row) { return !row.index.nulls_distinct; }},
                    {"indisprimary", kBool, [](const auto& row) { return row.index.primary; }},
                    {"indisexclusion", kBool, false},
                    {"indimmediate", kBool, [](const auto& row) { return !row.index.deferrable; }},
                    {"indisclustered", kBool, [](const auto& row) { return row.index.named_by_cluster; }},
                    {"indisvalid", kBool, true},
                    {"indcheckxmin", kBool, false},
                    {"indisready", kBool, true},
                    {"indislive", kBool, true},
                    {"indisreplident", kBool, [](const auto& row) { return row.index.replica_identity; }},
                    {"indkey", kInt2Vector, [](const auto& row) { return IndexedColumns(row.index); }},
                    {"indcollation", kOidVector,
                     [](const auto& row, Context& context) { return KeyCollations(context, row); }},
                    {"indclass", kOidVector,
                     [](const auto& row, Context& context) { return KeyClasses(context, row); }},
                    {"indoption", kInt2Vector, [](const auto& row) { return KeyOptions(row); }},
                    {"indexprs", kPgNodeTree, [](const auto& row) { return KeyExpressions(row.index); }},
                    {"indpred", kPgNodeTree, [](const auto& row) { return NodeTree(row.index.predicate); }},
                });
}

std::vector<const catalog::Constraint*> WantedConstraints(SystemScan& scan) {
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

struct ConstraintRow {
  const catalog::Constraint& constraint;
  const catalog::ForeignKey& key;  // An empty one unless the constraint is a foreign key.

  char IfForeignKey(char letter) const { return constraint.references ? letter : ' '; }
};

void ListConstraints(SystemScan& scan, Sink<ConstraintRow> add) {
  const catalog::ForeignKey no_key;
  for (const catalog::Constraint* constraint : WantedConstraints(scan)) {
    add({*constraint, constraint->references ? *constraint->references : no_key});
  }
}

Oid SchemaOfConstraint(const Context& context, const catalog::Constraint& constraint) {
  return context.catalog().Get<catalog::Relation>(constraint.table()).parent;
}

SystemRelation PgConstraint() {
  return Listed(
      {"pg_constraint", kPgConstraint}, ListConstraints,
      {
          {"oid", kOid, [](const auto& row) { return row.constraint.oid; }, kKey},
          {"conname", kName, [](const auto& row) { return row.constraint.name; }},
          {"connamespace", kOid,
           [](const auto& row, Context& context) { return SchemaOfConstraint(context, row.constraint); }},
          {"contype", kChar, [](const auto& row) { return row.constraint.kind; }},
          {"condeferrable", kBool, [](const auto& row) { return row.constraint.deferrable; }},
          {"condeferred", kBool, [](const auto& row) { return row.constraint.initially_deferred; }},
          {"convalidated", kBool, [](const auto& row) { return row.constraint.validated; }},
          {"conrelid", kOid, [](const auto& row) { return row.constraint.table(); }, kKey},
          {"contypid", kOid, 0},
          {"conindid", kOid, [](const auto& row) { return row.constraint.index; }},
          {"conparentid", kOid, 0},
          {"confrelid", kOid, [](const auto& row) { return row.key.table; }, kKey},
          {"confupdtype", kChar, [](const auto& row) { return row.IfForeignKey(Raw(row.key.on_update)); }},
          {"confdeltype", kChar, [](const auto& row) { return row.IfForeignKey(Raw(row.key.on_delete)); }},
          {"confmatchtype", kChar,
           [](const auto& row) { return row.IfForeignKey(row.key.match_full ? 'f' : 's'); }},
          {"conislocal", kBool, true},
          {"coninhcount", kInt4, 0},
          {"connoinherit", kBool, [](const auto& row) { return !row.constraint.check; }},
          {"conkey", ArrayOf(kInt2), [](const auto& row) { return ColumnArray(row.constraint.columns); }},
          {"confkey", ArrayOf(kInt2), [](const auto& row) { return ColumnArray(row.key.columns); }},
          {"conpfeqop", ArrayOf(kOid), kNull},
          {"conppeqop", ArrayOf(kOid), kNull},
          {"conffeqop", ArrayOf(kOid), kNull},
          {"confdelsetcols", ArrayOf(kInt2),
           [](const auto& row) { return ColumnArray(row.key.on_delete_columns); }},
          {"conexclop", ArrayOf(kOid), kNull},
          {"conbin", kPgNodeTree, [](const auto& row) { return NodeTree(row.constraint.check); }},
      });
}

Value StatisticsColumns(const catalog::StatisticsObject& statistics) {
  Row columns;
  for (const catalog::ColumnNumber column : statistics.columns) columns.push_back(Value::Int(column));
  return Vector(std::move(columns));
}

Value StatisticsKindLetters(const catalog::StatisticsObject& statistics) {
  Row letters;
  for (const catalog::StatisticsKind kind : statistics.kinds) letters.push_back(ToValue(kind));
  if (!statistics.expressions.empty()) letters.push_back(Letter('e'));
  return Value::Array(std::move(letters));
}

Value StatisticsExpressionList(const catalog::StatisticsObject& statistics) {
  std::string list;
  for (const catalog::StoredSql& sql : statistics.expressions) list += (list.empty() ? "" : ", ") + sql.text;
  return ValueIf(!list.empty(), list);
}

void ListStatistics(SystemScan& scan, Sink<catalog::StatisticsObject> add) {
  const Value* table = scan.Wanted("stxrelid");
  if (table != nullptr && Find<catalog::Relation>(scan.context, table->oid()) == nullptr) return;
  for (const catalog::StatisticsObject* statistics :
       table != nullptr ? scan.context.catalog().StatisticsOn(table->oid()) : AllStatistics(scan.context)) {
    add(*statistics);
  }
}

SystemRelation PgStatisticExt() {
  return Listed(
      {"pg_statistic_ext", kPgStatisticExt}, ListStatistics,
      {
          {"oid", kOid, [](const auto& object) { return object.oid; }},
          {"stxrelid", kOid, [](const auto& object) { return object.table; }, kKey},
          {"stxname", kName, [](const auto& object) { return object.name; }},
          {"stxnamespace", kOid, [](const auto& object) { return object.parent; }},
          {"stxowner", kOid, [](const auto& object) { return object.owner; }},
          {"stxstattarget", kInt4, [](const auto& object) { return object.target; }},
          {"stxkeys", kInt2Vector, [](const auto& object) { return StatisticsColumns(object); }},
          {"stxkind", ArrayOf(kChar), [](const auto& object) { return StatisticsKindLetters(object); }},
          {"stxexprs", kPgNodeTree, [](const auto& object) { return StatisticsExpressionList(object); }},
      });
}

}  // namespace

std::vector<SystemRelation> ConstraintCatalogs() { return {PgIndex(), PgConstraint(), PgStatisticExt()}; }

}  // namespace rigor::system
