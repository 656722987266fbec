#include "engine/ddl/copy_database.h"

#include <map>
#include <utility>

#include "engine/catalog/stored_form.h"
#include "engine/ddl/table/rewrite.h"

namespace rigor::ddl {
namespace {

using OidMap = std::map<Oid, Oid>;

// Each after its parent.
std::vector<catalog::Object> ContentsOf(const catalog::Snapshot& snapshot, Oid database) {
  std::vector<catalog::Object> contents;
  for (const catalog::Schema* schema : snapshot.Schemas(database)) {
    if (schema->parent != database || schema->temporary) continue;
    contents.emplace_back(*schema);
    for (const catalog::UserType* type : snapshot.UserTypes(schema->oid)) contents.emplace_back(*type);
    for (const auto* statistics : snapshot.StatisticsIn(schema->oid)) contents.emplace_back(*statistics);
    for (const Relation* relation : snapshot.Relations(schema->oid)) {
      contents.emplace_back(*relation);
      for (const Constraint* constraint : snapshot.Constraints(relation->oid))
        contents.emplace_back(*constraint);
    }
  }
  return contents;
}

// The copies keep the order of the originals, which is that in which constraints are checked.
OidMap Renumber(Command& command, std::vector<catalog::Object>& contents, Oid source, Oid target) {
  OidMap copies;
  for (catalog::Object& object : contents) {
    VisitOids(object, [&](const Oid& oid) {
      const bool is_shared = oid < catalog::kFirstUserOid || command.catalog().Find<catalog::Role>(oid);
      if (!is_shared && oid != source) copies[oid] = Oid::kNone;
    });
  }
  for (auto& [original, copy] : copies) copy = command.editor().NewOid();
  copies[source] = target;
  return copies;
}

Oid CopyOf(const OidMap& copies, Oid oid) {
  const auto found = copies.find(oid);
  return found == copies.end() ? oid : found->second;
}

void GiveOwnStorage(Command& command, Relation& relation) {
  catalog::Editor& editor = command.editor();
  if (auto* sequence = std::get_if<catalog::Sequence>(&relation.body)) {
    sequence->counter =
        editor.NewCounter(editor.counters().Get(sequence->counter)->Read(editor.transaction()));
  } else {
    AssignNewTree(command, relation);
  }
}

void CopyDefaultPrivileges(Command& command, const OidMap& copies, Oid source) {
  for (const catalog::Role* role : command.catalog().Roles()) {
    for (catalog::DefaultPrivileges defaults : role->default_privileges) {
      if (defaults.database != source) continue;
      defaults.oid = command.editor().NewOid();
      defaults.database = CopyOf(copies, source);
      defaults.schema = CopyOf(copies, defaults.schema);
      command.editor().Modify<catalog::Role>(
          role->oid, [&](catalog::Role& changed) { changed.default_privileges.push_back(defaults); });
    }
  }
}

}  // namespace

void CopyDatabase(Command& command, Oid source, Oid target) {
  std::vector<catalog::Object> contents = ContentsOf(command.catalog(), source);
  const OidMap copies = Renumber(command, contents, source, target);

  command.EnterDatabase(source);
  std::vector<table::TablePtr> originals;
  for (const catalog::Object& object : contents) {
    const auto* relation = std::get_if<Relation>(&object);
    if (relation == nullptr || !relation->table()) continue;
    command.editor().LockRelation(*relation, lock::Mode::kShare);
    originals.push_back(OpenTable(command, *relation));
  }

  for (catalog::Object& object : contents) {
    VisitOids(object, [&](Oid& oid) { oid = CopyOf(copies, oid); });
    if (auto* relation = std::get_if<Relation>(&object)) GiveOwnStorage(command, *relation);
    command.editor().Put(std::move(object));
  }
  CopyDefaultPrivileges(command, copies, source);

  command.EnterDatabase(target);
  for (const table::TablePtr& original : originals) {
    const Relation& copy = command.relation(CopyOf(copies, original->layout().id));
    command.editor().LockRelation(copy, lock::Mode::kAccessExclusive);
    CopyRows(command, *original, copy, [&](Row& row) {
      for (const Column& column : copy.columns) {
        Value& value = row[column.number - 1];
        if (IsRegType(column.type.oid) && !value.is_null())
          value = Value::ObjectId(CopyOf(copies, value.oid()));
      }
    });
  }
}

}  // namespace rigor::ddl
