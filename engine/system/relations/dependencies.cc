#include <algorithm>

#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"

// The catalogs that speak of objects of every kind: dependencies and comments.
namespace rigor::system {
namespace {

using namespace type;

// An object as these catalogs name it.
struct ListedObject {
  Oid catalog = Oid::kNone;
  Oid oid = Oid::kNone;
  catalog::ColumnNumber column = 0;
};

// Those of the current database.
std::vector<const catalog::Object*> AllObjects(const Context& context) {
  const catalog::Snapshot& snapshot = context.catalog();
  std::vector<const catalog::Object*> objects;
  const auto add = [&](const auto& definitions) {
    for (const catalog::Definition* definition : definitions)
      objects.push_back(&snapshot.GetObject(definition->oid));
  };
  add(snapshot.Schemas(context.scope->database()));
  add(AllUserTypes(context));
  add(AllStatistics(context));
  const std::vector<const catalog::Relation*> relations = AllRelations(context);
  add(relations);
  for (const catalog::Relation* relation : relations) {
    context.waiter().Tick();
    if (relation->table() != nullptr) add(snapshot.Constraints(relation->oid));
  }
  return objects;
}

struct DependencyRow {
  ListedObject dependent;
  ListedObject referenced;
  catalog::DependencyKind kind;
};

ListedObject AsListed(const catalog::Snapshot& snapshot, catalog::Address address,
                      catalog::Part part = catalog::Part::kWhole) {
  const catalog::Object& object = snapshot.GetObject(address.object);
  const auto* relation = std::get_if<catalog::Relation>(&object);
  if (part == catalog::Part::kColumnDefault)
    return {kPgAttrDef, relation->column(address.column).default_oid};
  if (part == catalog::Part::kViewQuery) return {kPgRewrite, relation->view()->rule_oid};
  return {CatalogOf(object), address.object, address.column};
}

void AddDependencies(const catalog::Snapshot& snapshot, const std::vector<catalog::Dependency>& dependencies,
                     Sink<DependencyRow> add) {
  using enum catalog::DependencyKind;
  for (const catalog::Dependency& dependency : dependencies) {
    if (dependency.kind != kNormal && dependency.kind != kAuto && dependency.kind != kInternal) continue;
    add({AsListed(snapshot, dependency.dependent, dependency.part), AsListed(snapshot, dependency.referenced),
         dependency.kind});
  }
}

// An array type, a row type, a view's rule and a column's default have oids of their own, and depend on the
// object that they are parts of.
void AddParts(const catalog::Object& object, Sink<DependencyRow> add) {
  using enum catalog::DependencyKind;
  if (const auto* type = std::get_if<catalog::UserType>(&object))
    add({{kPgType, type->array_type}, {kPgType, type->oid}, kInternal});
  const auto* relation = std::get_if<catalog::Relation>(&object);
  if (relation == nullptr || relation->system()) return;
  const ListedObject whole{kPgClass, relation->oid};
  if (relation->row_type != Oid::kNone) add({{kPgType, relation->row_type}, whole, kInternal});
  if (const catalog::View* view = relation->view()) add({{kPgRewrite, view->rule_oid}, whole, kInternal});
  for (const catalog::Column& column : relation->columns) {
    if (!column.default_value || column.dropped) continue;
    add({{kPgAttrDef, column.default_oid},
         {kPgClass, relation->oid, column.number},
         column.generated ? kInternal : kAuto});
  }
}

// The objects among whose dependencies are all those of `dependent`.
std::vector<const catalog::Object*> HoldersOfDependencies(const Context& context, Oid dependent) {
  if (dependent < catalog::kFirstUserOid) return {};
  if (const catalog::Object* object = FindObject(context, dependent)) return {object};
  if (const catalog::Relation* relation = RelationOfPart(context, dependent))
    return {FindObject(context, relation->oid)};
  return AllObjects(context);  // It may be a column's default, which cannot be found by its oid.
}

void ListDependencies(SystemScan& scan, Sink<DependencyRow> add) {
  const Context& context = scan.context;
  if (const Value* referenced = scan.Wanted("refobjid")) {
    const catalog::Object* object = FindObject(context, referenced->oid());
    if (object == nullptr) return;
    AddDependencies(context.catalog(), context.catalog().Dependents(referenced->oid()), add);
    AddParts(*object, add);
    return;
  }
  const Value* dependent = scan.Wanted("objid");
  for (const catalog::Object* object :
       dependent != nullptr ? HoldersOfDependencies(context, dependent->oid()) : AllObjects(context)) {
    AddDependencies(context.catalog(), catalog::DependenciesOf(*object), add);
    AddParts(*object, add);
  }
}

SystemRelation PgDepend() {
  return Listed({"pg_depend", Oid{2608}}, ListDependencies,
                {
                    {"classid", kOid, [](const auto& row) { return row.dependent.catalog; }},
                    {"objid", kOid, [](const auto& row) { return row.dependent.oid; }, kKey},
                    {"objsubid", kInt4, [](const auto& row) { return row.dependent.column; }},
                    {"refclassid", kOid, [](const auto& row) { return row.referenced.catalog; }},
                    {"refobjid", kOid, [](const auto& row) { return row.referenced.oid; }, kKey},
                    {"refobjsubid", kInt4, [](const auto& row) { return row.referenced.column; }},
                    {"deptype", kChar, [](const auto& row) { return row.kind; }},
                });
}

struct CommentRow {
  ListedObject object;
  const std::string& text;
};

void ListComments(SystemScan& scan, Sink<CommentRow> add) {
  const Value* wanted = scan.Wanted("objoid");
  const auto objects =
      wanted != nullptr ? std::vector{FindObject(scan.context, wanted->oid())} : AllObjects(scan.context);
  for (const catalog::Object* object : objects) {
    if (object == nullptr || CatalogOf(*object) == kPgDatabase || CatalogOf(*object) == kPgAuthId) continue;
    const catalog::Definition& definition = DefinitionOf(*object);
    if (definition.comment) add({{CatalogOf(*object), definition.oid}, *definition.comment});
    const auto* relation = std::get_if<catalog::Relation>(object);
    if (relation == nullptr) continue;
    for (const catalog::Column& column : relation->columns) {
      if (column.comment) add({{kPgClass, relation->oid, column.number}, *column.comment});
    }
  }
}

SystemRelation PgDescription() {
  return Listed({"pg_description", Oid{2609}}, ListComments,
                {
                    {"objoid", kOid, [](const auto& row) { return row.object.oid; }, kKey},
                    {"classoid", kOid, [](const auto& row) { return row.object.catalog; }},
                    {"objsubid", kInt4, [](const auto& row) { return row.object.column; }},
                    {"description", kText, [](const auto& row) { return row.text; }},
                });
}

void ListSharedComments(SystemScan& scan, Sink<CommentRow> add) {
  const auto add_all = [&](const auto& definitions, Oid catalog) {
    for (const catalog::Definition* definition : definitions) {
      if (definition->comment) add({{catalog, definition->oid}, *definition->comment});
    }
  };
  add_all(scan.context.catalog().Databases(), kPgDatabase);
  add_all(scan.context.catalog().Roles(), kPgAuthId);
}

SystemRelation PgShdescription() {
  return Listed({"pg_shdescription", Oid{2396}}, ListSharedComments,
                {
                    {"objoid", kOid, [](const auto& row) { return row.object.oid; }},
                    {"classoid", kOid, [](const auto& row) { return row.object.catalog; }},
                    {"description", kText, [](const auto& row) { return row.text; }},
                });
}

}  // namespace

std::vector<SystemRelation> DependencyCatalogs() { return {PgDepend(), PgDescription(), PgShdescription()}; }

}  // namespace rigor::system
