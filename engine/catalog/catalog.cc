#include "engine/catalog/catalog.h"

#include <absl/cleanup/cleanup.h>

#include <limits>
#include <set>
#include <utility>

#include "common/error.h"
#include "common/thread_waiter.h"
#include "engine/catalog/bootstrap.h"
#include "engine/catalog/editor.h"
#include "engine/catalog/stored_form.h"

namespace rigor::catalog {
namespace {

// Oids come from a counter like a sequence's, so none is used twice, even after a crash.
constexpr uint64_t kOidCounter = 0;
constexpr Sequence kOidSequence{.minimum = Raw(kFirstUserOid),
                                .maximum = std::numeric_limits<uint32_t>::max()};

constexpr int32_t kNoBackend = 0;

ObjectChange Creation(Object object) {
  const Oid oid = DefinitionOf(object).oid;
  return {oid, std::make_shared<const Object>(std::move(object))};
}

std::vector<const Schema*> StoredSchemas(const Snapshot& snapshot) {
  std::vector<const Schema*> schemas;
  for (const Database* database : snapshot.Databases()) {
    for (const Schema* schema : snapshot.Schemas(database->oid)) {
      if (!IsBuiltIn(schema->oid)) schemas.push_back(schema);
    }
  }
  return schemas;
}

}  // namespace

Catalog::Catalog(table::TableStore& store, std::vector<Relation> system_relations, const Bootstrap& bootstrap)
    : store_(store), counters_(store), latest_(std::make_shared<Snapshot>()) {
  Load(std::move(system_relations));
  bootstrapped_ = latest_->Find<Role>(kBootstrapRole) == nullptr;
  Edit([&](Editor& editor) {
    if (bootstrapped_) {
      counters_.Create(editor.transaction(), kOidCounter, {kOidSequence.minimum});
      FillNewCatalog(editor, bootstrap);
    }
    for (const Schema* schema : StoredSchemas(*editor.view())) {
      if (schema->temporary) editor.RemoveSchema(schema->oid);
    }
  });
  // A prepared transaction may yet commit a sequence that no snapshot shows.
  if (store.ListPrepared().empty()) RetireUnusedCounters();
}

void Catalog::Load(std::vector<Relation> system_relations) {
  std::vector<ObjectChange> changes;
  for (Object& object : BuiltInObjects()) changes.push_back(Creation(std::move(object)));
  for (Relation& relation : system_relations) changes.push_back(Creation(std::move(relation)));
  store_.ReadSystem([&](std::string_view /*key*/, std::string_view value) {
    changes.push_back(Creation(DecodeObject(value)));
  });
  Publish(changes);
}

void Catalog::RetireUnusedCounters() {
  std::set<uint64_t> in_use{kOidCounter};
  for (const Schema* schema : StoredSchemas(*latest_)) {
    for (const Relation* relation : latest_->Relations(schema->oid)) {
      if (const Sequence* sequence = relation->sequence()) in_use.insert(sequence->counter);
    }
  }
  for (const uint64_t id : counters_.Ids()) {
    if (!in_use.contains(id)) counters_.Retire(id);
  }
}

void Catalog::Edit(const std::function<void(Editor&)>& body) {
  ThreadWaiter waiter;
  table::Transaction transaction(store_, waiter, kNoBackend);
  Overlay overlay(*this, transaction);
  transaction.Begin(IsolationLevel::kSerializable);
  // A ThreadWaiter has no fiber to switch, so it may roll back while an exception unwinds.
  const absl::Cleanup end = [&] {
    transaction.Rollback();
    overlay.Discard();
  };
  Editor::Run(overlay, body);
  transaction.Commit([&] { overlay.Publish(); });
}

SnapshotPtr Catalog::Latest() const {
  const std::lock_guard latch(latest_latch_);
  return latest_;
}

SnapshotPtr Catalog::Publish(const std::vector<ObjectChange>& changes, const SnapshotPtr& base,
                             const SnapshotPtr& result) {
  const std::lock_guard publishing(publish_latch_);
  const SnapshotPtr previous = latest_;
  SnapshotPtr next = base == previous ? result : previous->With(changes, NewVersion());
  {
    const std::lock_guard latch(latest_latch_);
    latest_ = next;
    latest_version_.store(next->version(), std::memory_order_release);
  }
  for (const ObjectChange& change : changes) {
    const auto counter = CounterOf(previous->FindObject(change.oid));
    if (counter && counter != CounterOf(next->FindObject(change.oid))) counters_.Retire(*counter);
  }
  return next;
}

void Catalog::PublishPrepared(std::string_view changes) {
  if (!changes.empty()) Publish(DecodeChanges(changes));
}

Oid Catalog::NewOid(table::Transaction& transaction) {
  const auto block = counters_.Get(kOidCounter)->Take(transaction, kOidSequence);
  if (!block) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "this data folder has used up its object identifiers")
        .Hint("Dump the databases and restore them into a new folder.");
  }
  return static_cast<Oid>(block->first);
}

void Catalog::SettleSequences() {
  Edit([&](Editor& editor) { counters_.Settle(editor.transaction()); });
}

void Catalog::ResetPassword(std::string_view role, const std::string& verifier) {
  Edit([&](Editor& editor) {
    const Role* found = editor.view()->FindRole(role);
    if (found == nullptr) throw SqlError(sqlstate::kUndefinedObject, "role \"{}\" does not exist", role);
    editor.Modify<Role>(found->oid, [&](Role& changed) {
      changed.verifier = verifier;
      changed.valid_until = std::nullopt;
      changed.login = true;
    });
  });
}

}  // namespace rigor::catalog
