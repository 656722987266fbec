#include <utility>

#include "engine/ddl/names.h"
#include "engine/ddl/rewrite_dependents.h"
#include "engine/ddl/statements.h"
#include "engine/ddl/table/column.h"

namespace rigor::ddl {
namespace {

void Relocate(Command& command, Oid oid, Oid parent, const std::string& name) {
  command.editor().LockForChange(oid);
  catalog::Object object = command.catalog().GetObject(oid);
  DefinitionOf(object).parent = parent;
  DefinitionOf(object).name = name;
  command.editor().Put(std::move(object));
}

void RespellAndRelocate(Command& command, Oid oid, Oid parent, const std::string& name) {
  RewriteDependents(command, {&oid, 1}, [&] { Relocate(command, oid, parent, name); });
}

// A session may always create in its own temporary schema, although that schema's ACL does not say so.
void RequireCreateIn(Command& command, Oid schema) {
  if (schema != command.scope().temporary_schema()) command.access().RequireAny(schema, catalog::kCreate);
}

// A key's index and its constraint have one name.
void RenameRelation(Command& command, const Relation& relation, const std::string& name) {
  ClaimRelationName(command, relation.parent, name, relation.kind());
  const catalog::Index* index = relation.index();
  if (index != nullptr && index->constraint != Oid::kNone) {
    RequireFreeConstraintName(command, command.relation(index->table), name);
    Relocate(command, index->constraint, index->table, name);
  }
  RespellAndRelocate(command, relation.oid, relation.parent, name);
}

void RenameConstraint(Command& command, const Relation& table, const ast::Rename& statement) {
  const Constraint* constraint = command.catalog().FindConstraint(table.oid, statement.constraint);
  if (constraint == nullptr) {
    throw SqlError(sqlstate::kUndefinedObject, "constraint \"{}\" for table \"{}\" does not exist",
                   statement.constraint, table.name);
  }
  if (constraint->index != Oid::kNone && !constraint->references) {
    RenameRelation(command, command.relation(constraint->index), statement.new_name);
    return;
  }
  RequireFreeConstraintName(command, table, statement.new_name);
  Relocate(command, constraint->oid, table.oid, statement.new_name);
}

void RenameColumn(Command& command, const Relation& relation, const ast::Rename& statement) {
  RequireKind(relation, {RelationKind::kTable, RelationKind::kView, RelationKind::kIndex});
  const Column* column = relation.FindColumn(statement.column);
  if (column == nullptr) {
    throw SqlError(sqlstate::kUndefinedColumn, "column \"{}\" does not exist", statement.column);
  }
  if (relation.FindColumn(statement.new_name) != nullptr) throw DuplicateColumn(relation, statement.new_name);
  RequireOrdinaryColumnName(relation, statement.new_name);
  RewriteDependents(command, {&relation.oid, 1}, [&] {
    command.editor().Modify<Relation>(
        relation.oid, [&](Relation& changed) { changed.column(column->number).name = statement.new_name; });
  });
}

void RenameSchema(Command& command, const ast::Rename& statement) {
  const catalog::Schema& schema = command.GetSchema(statement.name.name);
  if (command.catalog().FindSchema(command.database(), statement.new_name) != nullptr) {
    throw SqlError(sqlstate::kDuplicateSchema, "schema \"{}\" already exists", statement.new_name);
  }
  command.access().RequireOwner(schema.oid);
  command.access().RequireAny(command.database(), catalog::kCreate);
  RequireUnreservedName(ast::ObjectKind::kSchema, statement.new_name);
  if (schema.temporary) throw Unsupported("renaming a temporary schema");
  command.editor().LockExclusively(schema.oid);
  std::vector<Oid> contents;
  for (const Relation* relation : command.catalog().Relations(schema.oid)) contents.push_back(relation->oid);
  for (const catalog::UserType* type : command.catalog().UserTypes(schema.oid)) contents.push_back(type->oid);
  RewriteDependents(command, contents,
                    [&] { Relocate(command, schema.oid, schema.parent, statement.new_name); });
}

void RenameType(Command& command, const ast::Rename& statement) {
  const catalog::UserType& type = command.GetUserType(statement.name);
  command.access().RequireOwner(type.oid);
  RequireFreeTypeName(command, type.parent, statement.new_name);
  RespellAndRelocate(command, type.oid, type.parent, statement.new_name);
}

const catalog::StatisticsObject& GetOwnStatistics(Command& command, const ast::QualifiedName& name) {
  const catalog::StatisticsObject& statistics = *command.FindStatistics(name, false);
  command.access().RequireOwner(statistics.oid);
  return statistics;
}

void RenameStatistics(Command& command, const ast::Rename& statement) {
  const catalog::StatisticsObject& statistics = GetOwnStatistics(command, statement.name);
  RequireCreateIn(command, statistics.parent);
  RequireFreeStatisticsName(command, statistics.parent, statement.new_name);
  Relocate(command, statistics.oid, statistics.parent, statement.new_name);
}

// ALTER TABLE takes any relation. Null if it is absent and that is tolerated.
const Relation* LockForRelocation(Command& command, ast::ObjectKind kind, const ast::QualifiedName& name,
                                  bool if_exists) {
  const Relation* relation = command.FindRelation(name, if_exists);
  if (relation == nullptr) return nullptr;
  command.access().RequireOwner(relation->oid);
  if (kind != ast::ObjectKind::kTable) RequireKind(*relation, kind);
  command.LockOwned(*relation,
                    relation->index() ? lock::Mode::kShareUpdateExclusive : lock::Mode::kAccessExclusive);
  return relation;
}

Oid DestinationSchema(Command& command, const catalog::Definition& moved, const std::string& name) {
  const catalog::Schema& schema = command.CreationSchema({.schema = name, .name = moved.name}, false);
  if (schema.temporary || command.catalog().Get<catalog::Schema>(moved.parent).temporary) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot move objects into or out of temporary schemas");
  }
  return schema.oid;
}

void MoveRelation(Command& command, const Relation& relation, const std::string& schema_name) {
  if (relation.index()) {
    throw SqlError(sqlstate::kWrongObjectType, "cannot change schema of index \"{}\"", relation.name)
        .Hint("Change the schema of the table instead.");
  }
  if (relation.sequence() && relation.sequence()->owned_by.object != Oid::kNone) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot move an owned sequence into another schema");
  }
  const Oid schema = DestinationSchema(command, relation, schema_name);
  if (schema == relation.parent) return;
  std::vector<Oid> moved{relation.oid};
  for (const Relation* index : command.catalog().Indexes(relation.oid)) moved.push_back(index->oid);
  for (const Relation* sequence : command.catalog().OwnedSequences(relation.oid))
    moved.push_back(sequence->oid);
  RewriteDependents(command, moved, [&] {
    for (const Oid oid : moved) {
      const Relation& part = command.relation(oid);
      ClaimRelationName(command, schema, part.name, part.kind());
      Relocate(command, oid, schema, part.name);
    }
  });
}

void MoveStatistics(Command& command, const ast::SetSchema& statement) {
  const catalog::StatisticsObject& statistics = GetOwnStatistics(command, statement.name);
  const Oid schema = DestinationSchema(command, statistics, statement.schema);
  if (schema == statistics.parent) return;
  RequireFreeStatisticsName(command, schema, statistics.name);
  Relocate(command, statistics.oid, schema, statistics.name);
}

}  // namespace

void Run(Command& command, const ast::Rename& statement) {
  switch (statement.kind) {
    case ast::ObjectKind::kDatabase: return RenameDatabase(command, statement);
    case ast::ObjectKind::kRole: return RenameRole(command, statement);
    case ast::ObjectKind::kSchema: return RenameSchema(command, statement);
    case ast::ObjectKind::kType: return RenameType(command, statement);
    case ast::ObjectKind::kStatistics: return RenameStatistics(command, statement);
    default: break;
  }
  const Relation* relation = LockForRelocation(command, statement.kind, statement.name, statement.if_exists);
  if (relation == nullptr) return;
  if (!statement.column.empty()) {
    RenameColumn(command, *relation, statement);
  } else if (!statement.constraint.empty()) {
    RenameConstraint(command, *relation, statement);
  } else {
    RequireCreateIn(command, relation->parent);
    RenameRelation(command, *relation, statement.new_name);
  }
}

void Run(Command& command, const ast::SetSchema& statement) {
  if (statement.kind == ast::ObjectKind::kStatistics) return MoveStatistics(command, statement);
  if (statement.kind != ast::ObjectKind::kType) {
    const Relation* relation =
        LockForRelocation(command, statement.kind, statement.name, statement.if_exists);
    if (relation != nullptr) MoveRelation(command, *relation, statement.schema);
    return;
  }
  const catalog::UserType& type = command.GetUserType(statement.name);
  command.access().RequireOwner(type.oid);
  const Oid schema = DestinationSchema(command, type, statement.schema);
  if (schema == type.parent) return;
  RequireFreeTypeName(command, schema, type.name);
  RespellAndRelocate(command, type.oid, schema, type.name);
}

}  // namespace rigor::ddl
