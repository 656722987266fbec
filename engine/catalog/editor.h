#pragma once

#include <functional>
#include <set>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/catalog/overlay.h"

namespace rigor::catalog {

// Changes the catalog for one statement, which may be written as if nothing else were running.
//
// The statement reads one committed snapshot plus its transaction's changes. Each lock that it takes is
// followed by a check that what the lock guards is still as that snapshot has it. If it is not, the statement
// is undone and run again on a newer snapshot, keeping its locks. README.md says why that is enough.
class Editor {
 public:
  // Runs `statement`, as many times as it takes. Requires an active transaction.
  static void Run(Overlay& overlay, const std::function<void(Editor&)>& statement);

  table::Transaction& transaction() const { return overlay_.transaction(); }
  Counters& counters() const { return overlay_.catalog().counters(); }

  // Put and Remove replace it, but the definitions that it gave stay valid to the end of the statement.
  const SnapshotPtr& view() const { return view_; }

  Oid NewOid();
  // For Sequence::counter.
  uint64_t NewCounter(Position position);

  // Adds or replaces a definition. Takes the locks for that: on the definition, on a name that is new, which
  // must be free, and for use on all that it newly depends on. Frees a tree that it no longer has.
  void Put(Object object);
  // Locks it for dropping, and frees its tree. What depends on it is the caller's to deal with.
  void Remove(Oid oid);
  // Removes the schema with all that is in it. Requires that nothing else depends on that.
  void RemoveSchema(Oid schema);

  // Puts a copy of the object to which `change` has been applied.
  template <typename Kind, typename Function>
  void Modify(Oid oid, const Function& change) {
    LockForChange(oid);
    Kind copy = view_->Get<Kind>(oid);
    change(copy);
    Put(std::move(copy));
  }

  // A table lock. Afterwards the relation and all that is attached to it are up to date.
  void LockRelation(const Relation& relation, lock::Mode mode,
                    table::WaitPolicy policy = table::WaitPolicy::kWait);
  // Keeps others from giving this name to an object in `parent`. Returns false only with kSkip.
  bool LockName(Oid parent, std::string_view name, table::WaitPolicy policy = table::WaitPolicy::kWait);
  // Keeps others from dropping or renaming it.
  void LockForUse(Oid oid);
  // Keeps others from changing its definition. Throws 42501 for what is built in and not stored.
  void LockForChange(Oid oid);
  // Also keeps others from coming to depend on it. For dropping and renaming it or one of its parts.
  void LockExclusively(Oid oid);

  // Starts the statement again if anything in the database has changed. For when no lock guards it, but no
  // session is left that could change it.
  void RequireCurrentContents(Oid database) const;

 private:
  enum class Claim : uint8_t { kUse, kChange, kExclusive };

  explicit Editor(Overlay& overlay);

  // Whether the statement has yet to make this claim, on an object that others can see.
  bool IsFirst(Oid oid, Claim claim);
  // These start the statement again if the object has changed; the second also if what is attached to it has.
  void RequireSameDefinition(Oid oid) const;
  void RequireCurrent(Oid oid) const;
  void LockNewDependencies(const Object& object, const Object* old);

  Overlay& overlay_;
  SnapshotPtr view_;
  SnapshotPtr start_;      // Keeps the definitions alive that `view_` has lost since.
  SnapshotPtr committed_;  // What `view_` was built on.
  std::set<std::pair<Oid, Claim>> claims_;
};

// The lock that Editor::LockForUse takes in kShare, and Editor::LockExclusively in kExclusive.
void LockExistence(table::Transaction& transaction, Oid oid, lock::Mode mode);

}  // namespace rigor::catalog
