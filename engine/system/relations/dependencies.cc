#include <algorithm>

#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"

// The catalogs that speak of objects of every kind: dependencies and comments.
namespace rigor::system {
namespace {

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
  const std::vector<const catalog::Relation*> relations = AllRelations(context);
  add(relations);
  for (const catalog::Relation* relation : relations) {
    context.waiter().Tick();
    if (relation->table() != nullptr) add(snapshot.Constraints(relation->oid));
  }
  return objects;
}

void AddDependencyRow(SystemScan& scan, ListedObject dependent, ListedObject referenced,
                      catalog::DependencyKind kind) {
  scan.Add({Id(dependent.catalog), Id(dependent.oid), Value::Int(dependent.column), Id(referenced.catalog),
            Id(referenced.oid), Value::Int(referenced.column), Letter(Raw(kind))});
}

ListedObject Listed(const catalog::Snapshot& snapshot, catalog::Address address,
                    catalog::Part part = catalog::Part::kWhole) {
  const catalog::Object& object = snapshot.GetObject(address.object);
  const auto* relation = std::get_if<catalog::Relation>(&object);
  if (part == catalog::Part::kColumnDefault)
    return {kPgAttrDef, relation->column(address.column).default_oid};
  if (part == catalog::Part::kViewQuery) return {kPgRewrite, relation->view()->rule_oid};
  return {CatalogOf(object), address.object, address.column};
}

void AddDependencies(SystemScan& scan, const std::vector<catalog::Dependency>& dependencies) {
  using enum catalog::DependencyKind;
  const catalog::Snapshot& snapshot = scan.context.catalog();
  for (const catalog::Dependency& dependency : dependencies) {
    if (dependency.kind != kNormal && dependency.kind != kAuto && dependency.kind != kInternal) continue;
    AddDependencyRow(scan, Listed(snapshot, dependency.dependent, dependency.part),
                     Listed(snapshot, dependency.referenced), dependency.kind);
  }
}

// The pieces of an object that have oids of their own depend on it.
void AddPieces(SystemScan& scan, const catalog::Object& object) {
  using enum catalog::DependencyKind;
  if (const auto* type = std::get_if<catalog::UserType>(&object)) {
    AddDependencyRow(scan, {kPgType, type->array_type}, {kPgType, type->oid}, kInternal);
  }
  const auto* relation = std::get_if<catalog::Relation>(&object);
  if (relation == nullptr || relation->system()) return;
  const ListedObject whole{kPgClass, relation->oid};
  if (relation->row_type != Oid::kNone)
    AddDependencyRow(scan, {kPgType, relation->row_type}, whole, kInternal);
  if (const catalog::View* view = relation->view())
    AddDependencyRow(scan, {kPgRewrite, view->rule_oid}, whole, kInternal);
  for (const catalog::Column& column : relation->columns) {
    if (!column.default_value || column.dropped) continue;
    AddDependencyRow(scan, {kPgAttrDef, column.default_oid}, {kPgClass, relation->oid, column.number},
                     column.generated ? kInternal : kAuto);
  }
}

void ListDependencies(SystemScan& scan) {
  const Context& context = scan.context;
  if (const Value* referenced = scan.Wanted("refobjid")) {
    const catalog::Object* object = FindObject(context, referenced->oid());
    if (object == nullptr) return;
    AddDependencies(scan, context.catalog().Dependents(referenced->oid()));
    AddPieces(scan, *object);
    return;
  }
  // A piece is not found by its oid, so looking one up reads all.
  const Value* dependent = scan.Wanted("objid");
  const catalog::Object* wanted = dependent != nullptr ? FindObject(context, dependent->oid()) : nullptr;
  for (const catalog::Object* object : wanted != nullptr ? std::vector{wanted} : AllObjects(context)) {
    context.waiter().Tick();
    AddDependencies(scan, catalog::DependenciesOf(*object));
    AddPieces(scan, *object);
  }
}

void ListComments(SystemScan& scan) {
  const Value* wanted = scan.Wanted("objoid");
  const auto objects =
      wanted != nullptr ? std::vector{FindObject(scan.context, wanted->oid())} : AllObjects(scan.context);
  for (const catalog::Object* object : objects) {
    if (object == nullptr || CatalogOf(*object) == kPgDatabase || CatalogOf(*object) == kPgAuthId) continue;
    const catalog::Definition& definition = DefinitionOf(*object);
    const auto add = [&](catalog::ColumnNumber column, const std::optional<std::string>& comment) {
      if (comment)
        scan.Add({Id(definition.oid), Id(CatalogOf(*object)), Value::Int(column), Value::Text(*comment)});
    };
    add(0, definition.comment);
    const auto* relation = std::get_if<catalog::Relation>(object);
    if (relation == nullptr) continue;
    for (const catalog::Column& column : relation->columns) {
      if (!column.dropped) add(column.number, column.comment);
    }
  }
}

void ListSharedComments(SystemScan& scan) {
  const auto add = [&](const auto& definitions, Oid catalog) {
    for (const catalog::Definition* definition : definitions) {
      if (definition->comment)
        scan.Add({Id(definition->oid), Id(catalog), Value::Text(*definition->comment)});
    }
  };
  add(scan.context.catalog().Databases(), kPgDatabase);
  add(scan.context.catalog().Roles(), kPgAuthId);
}

}  // namespace

std::vector<SystemRelation> DependencyCatalogs() {
  return {
      {2608, "pg_depend",
       "classid oid, objid* oid, objsubid int4, refclassid oid, refobjid* oid, refobjsubid int4, "
       "deptype char",
       ListDependencies},
      {2609, "pg_description", "objoid* oid, classoid oid, objsubid int4, description text", ListComments},
      {2396, "pg_shdescription", "objoid oid, classoid oid, description text", ListSharedComments},
  };
}

}  // namespace rigor::system
