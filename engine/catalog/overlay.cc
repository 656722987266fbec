#include "engine/catalog/overlay.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "common/bytes.h"
#include "common/error.h"
#include "engine/catalog/editor.h"
#include "engine/catalog/stored_form.h"

namespace rigor::catalog {

Overlay::Overlay(Catalog& catalog, table::Transaction& transaction)
    : catalog_(catalog), transaction_(transaction) {}

const SnapshotPtr& Overlay::Current() {
  if (!base_ || base_->version() != catalog_.latest_version()) {
    base_ = catalog_.Latest();
    current_ = changes_.empty() ? base_ : base_->With(changes_, catalog_.NewVersion());
  }
  return current_;
}

const ScopePtr& Overlay::CurrentScope() {
  const SnapshotPtr& snapshot = Current();
  if (!scope_ || scope_->shared_snapshot() != snapshot)
    scope_ = std::make_shared<Scope>(snapshot, viewpoint_);
  return scope_;
}

void Overlay::set_viewpoint(Viewpoint viewpoint) {
  if (viewpoint == viewpoint_) return;
  viewpoint_ = std::move(viewpoint);
  scope_ = nullptr;
}

SnapshotPtr Overlay::Record(const SnapshotPtr& view, ObjectChange change) {
  if (changes_.size() >= kMaxChangesPerTransaction) {
    throw SqlError(sqlstate::kOutOfMemory, "a transaction can change definitions at most {} times",
                   kMaxChangesPerTransaction);
  }
  std::string key;
  AppendBigEndian(key, Raw(change.oid));
  if (change.object) {
    transaction_.WriteSystem(key, EncodeObject(*change.object));
  } else {
    transaction_.WriteSystem(key, std::nullopt);
  }
  SnapshotPtr changed = view->With({change}, catalog_.NewVersion());
  changes_.push_back(std::move(change));
  if (view == current_) {
    current_ = changed;
  } else {
    base_ = nullptr;
  }
  return changed;
}

void Overlay::RollbackTo(size_t mark) {
  if (mark >= changes_.size()) return;
  changes_.resize(mark);
  base_ = nullptr;
}

void Overlay::Publish() {
  if (!changes_.empty()) {
    const SnapshotPtr latest = catalog_.Publish(changes_, base_, current_);
    std::unordered_set<uint64_t> in_use;
    for (const ObjectChange& change : changes_) {
      if (const auto counter = CounterOf(latest->FindObject(change.oid))) in_use.insert(*counter);
    }
    std::erase_if(new_counters_, [&](uint64_t id) { return in_use.contains(id); });
  }
  Discard();
}

void Overlay::Discard() {
  for (const uint64_t id : new_counters_) catalog_.counters().Retire(id);
  Detach();
}

void Overlay::Detach() {
  new_counters_.clear();
  RollbackTo(0);
}

std::string Overlay::EncodeChanges() {
  if (changes_.empty()) return "";
  Current();
  const auto is_temporary = [&](const ObjectChange& change) {
    const Object* object = change.object ? change.object.get() : base_->FindObject(change.oid);
    return object != nullptr && (current_->IsTemporary(*object) || base_->IsTemporary(*object));
  };
  if (std::ranges::any_of(changes_, is_temporary)) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "cannot PREPARE a transaction that has operated on temporary objects");
  }
  return catalog::EncodeChanges(changes_);
}

Oid Overlay::LockDatabaseForConnection(std::string_view name) {
  for (Oid locked = Oid::kNone;;) {
    const Database* database = Current()->FindDatabase(name);
    if (database == nullptr) return Oid::kNone;
    if (database->oid == locked) return locked;
    locked = database->oid;
    LockExistence(transaction_, locked, lock::Mode::kShare);
  }
}

void Overlay::DropTemporaryObjects() {
  Editor::Run(*this, [&](Editor& editor) {
    const Schema* schema = editor.view()->FindSchema(viewpoint_.database, viewpoint_.temporary_schema);
    if (schema != nullptr) editor.RemoveSchema(schema->oid);
  });
}

}  // namespace rigor::catalog
