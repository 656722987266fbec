#include "engine/catalog/editor.h"

#include <algorithm>
#include <array>
#include <string>

#include "common/error.h"
#include "engine/catalog/bootstrap.h"

namespace rigor::catalog {
namespace {

// Ends one attempt at a statement. Only Editor::Run catches it.
struct Outdated {};

TreeId TreeOf(const Object* object) {
  const auto* relation = std::get_if<Relation>(object);
  if (relation == nullptr) return TreeId::kNone;
  if (relation->table() != nullptr) return relation->table()->tree;
  return relation->index() != nullptr ? relation->index()->tree : TreeId::kNone;
}

// Everything that has this name in `parent`, whatever its kind.
std::array<const Definition*, 5> Bearers(const Snapshot& snapshot, Oid parent, std::string_view name) {
  if (parent == Oid::kNone) return {snapshot.FindDatabase(name), snapshot.FindRole(name)};
  return {snapshot.FindSchema(parent, name), snapshot.FindRelation(parent, name),
          snapshot.FindUserType(parent, name), snapshot.FindConstraint(parent, name),
          snapshot.FindStatistics(parent, name)};
}

}  // namespace

void LockExistence(table::Transaction& transaction, Oid oid, lock::Mode mode) {
  transaction.LockName(oid, fmt::format("object {}", Raw(oid)), mode);
}

void Editor::Run(Overlay& overlay, const std::function<void(Editor&)>& statement) {
  table::Transaction& transaction = overlay.transaction();
  const table::Savepoint savepoint = transaction.Mark();
  const size_t mark = overlay.Mark();
  for (;;) {
    try {
      Editor editor(overlay);
      statement(editor);
      return;
    } catch (const Outdated&) {
      overlay.RollbackTo(mark);
    }
    transaction.waiter().CheckInterrupt();
    transaction.RollbackTo(savepoint);
  }
}

Editor::Editor(Overlay& overlay)
    : overlay_(overlay), view_(overlay.Current()), start_(view_), committed_(overlay.base_) {}

Oid Editor::NewOid() { return overlay_.catalog().NewOid(transaction()); }

uint64_t Editor::NewCounter(Position position) {
  const uint64_t id = Raw(NewOid());
  overlay_.new_counters_.push_back(id);
  counters().Create(transaction(), id, position);
  return id;
}

void Editor::Put(Object object) {
  transaction().waiter().Tick();
  const Definition& definition = DefinitionOf(object);
  const Oid oid = definition.oid;
  const Object* old = view_->FindObject(oid);
  if (old != nullptr) LockForChange(oid);
  if (old == nullptr || DefinitionOf(*old).name != definition.name ||
      DefinitionOf(*old).parent != definition.parent) {
    LockName(definition.parent, definition.name);
  }
  LockNewDependencies(object, old);
  if (TreeOf(old) != TreeId::kNone && TreeOf(old) != TreeOf(&object)) transaction().DropTree(TreeOf(old));
  view_ = overlay_.Record(view_, {oid, std::make_shared<const Object>(std::move(object))});
}

void Editor::LockNewDependencies(const Object& object, const Object* old) {
  const std::vector<Dependency> known = old == nullptr ? std::vector<Dependency>{} : DependenciesOf(*old);
  for (const Dependency& dependency : DependenciesOf(object)) {
    const Object* referenced = view_->FindObject(dependency.referenced.object);
    if (referenced == nullptr || std::ranges::binary_search(known, dependency)) continue;
    const Definition& definition = DefinitionOf(*referenced);
    if (view_->IsTemporary(*referenced) && !view_->IsTemporary(object)) {
      throw SqlError(sqlstate::kFeatureNotSupported,
                     "permanent {} \"{}\" cannot depend on temporary {} \"{}\"", KindName(object),
                     DefinitionOf(object).name, KindName(*referenced), definition.name);
    }
    LockForUse(definition.oid);
    // Stored SQL spells out the schema's name too.
    if (view_->Find<Schema>(definition.parent) != nullptr) LockForUse(definition.parent);
  }
}

void Editor::Remove(Oid oid) {
  transaction().waiter().Tick();
  LockExclusively(oid);
  const TreeId tree = TreeOf(view_->FindObject(oid));
  if (tree != TreeId::kNone) transaction().DropTree(tree);
  view_ = overlay_.Record(view_, {oid, nullptr});
}

void Editor::RemoveSchema(Oid schema) {
  LockExclusively(schema);
  const std::vector<const Relation*> relations = view_->Relations(schema);
  for (const Relation* relation : relations) LockRelation(*relation, lock::Mode::kAccessExclusive);
  for (const StatisticsObject* statistics : view_->StatisticsIn(schema)) Remove(statistics->oid);
  for (const Relation* relation : relations) {
    for (const Constraint* constraint : view_->Constraints(relation->oid)) Remove(constraint->oid);
    Remove(relation->oid);
  }
  for (const UserType* type : view_->UserTypes(schema)) Remove(type->oid);
  Remove(schema);
}

bool Editor::IsFirst(Oid oid, Claim claim) {
  return committed_->FindObject(oid) != nullptr && claims_.emplace(oid, claim).second;
}

void Editor::LockRelation(const Relation& relation, lock::Mode mode, table::WaitPolicy policy) {
  transaction().LockTable(relation.oid, relation.name, mode, policy);
  // A stronger lock shuts out more, so each one needs its own check.
  RequireCurrent(relation.oid);
}

bool Editor::LockName(Oid parent, std::string_view name, table::WaitPolicy policy) {
  if (parent != Oid::kNone && committed_->FindObject(parent) == nullptr) return true;
  if (!transaction().LockName(parent, fmt::format("name \"{}\"", name), lock::Mode::kExclusive, policy)) {
    return false;
  }
  const SnapshotPtr latest = overlay_.catalog().Latest();
  if (latest != committed_ && Bearers(*latest, parent, name) != Bearers(*committed_, parent, name)) {
    throw Outdated();
  }
  return true;
}

void Editor::LockForUse(Oid oid) {
  if (IsBuiltIn(oid) || !IsFirst(oid, Claim::kUse)) return;
  LockExistence(transaction(), oid, lock::Mode::kShare);
  RequireSameDefinition(oid);
}

void Editor::LockForChange(Oid oid) {
  if (IsBuiltIn(oid)) {
    const Object& object = view_->GetObject(oid);
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied: \"{}\" is a system {}",
                   DefinitionOf(object).name,
                   std::holds_alternative<Relation>(object) ? "catalog" : KindName(object));
  }
  if (!IsFirst(oid, Claim::kChange)) return;
  transaction().LockName(oid, fmt::format("definition of object {}", Raw(oid)), lock::Mode::kExclusive);
  RequireSameDefinition(oid);
}

void Editor::LockExclusively(Oid oid) {
  LockForChange(oid);
  if (!IsFirst(oid, Claim::kExclusive)) return;
  LockExistence(transaction(), oid, lock::Mode::kExclusive);
  RequireCurrent(oid);
  if (const auto* type = view_->Find<UserType>(oid)) RequireCurrent(type->array_type);
}

void Editor::RequireCurrentContents(Oid database) const {
  RequireCurrent(database);
  for (const Schema* schema : committed_->Schemas(database)) {
    if (IsBuiltIn(schema->oid)) continue;
    RequireCurrent(schema->oid);
    for (const Relation* relation : committed_->Relations(schema->oid)) RequireCurrent(relation->oid);
  }
}

void Editor::RequireSameDefinition(Oid oid) const {
  if (overlay_.catalog().Latest()->FindObject(oid) != committed_->FindObject(oid)) throw Outdated();
}

void Editor::RequireCurrent(Oid oid) const {
  const SnapshotPtr latest = overlay_.catalog().Latest();
  if (latest == committed_) return;
  if (latest->FindObject(oid) != committed_->FindObject(oid) ||
      latest->Attached(oid) != committed_->Attached(oid)) {
    throw Outdated();
  }
}

}  // namespace rigor::catalog
