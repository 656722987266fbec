#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include <absl/functional/function_ref.h>
#include "engine/catalog/definitions.h"
#include "engine/exec/context.h"
#include "engine/system/declaration.h"

namespace rigor::system {

using exec::StatementCall;
using exec::StatementFunction;
using exec::StatementFunctions;

// The system relations. They are in every catalog snapshot as ordinary relations that are `system()` and have
// no tree, so they are bound and planned like any other; only their rows come from here. Filled at start-up,
// before the catalog is opened; from then on any thread may use it.
class SystemCatalog {
 public:
  // Starts with all that follows from the catalog. Higher layers add their live views.
  SystemCatalog();

  Oid Add(SystemRelation relation);

  // For the catalog, which holds them and never stores them.
  std::vector<catalog::Relation> Definitions() const;

  // The positions for which a lookup is quick, best first. Empty for a relation that is not a system one.
  std::span<const size_t> Keys(Oid relation) const;

  // The rows as the context's catalog and role see them. A lookup must be on one of Keys.
  exec::SystemRows Read(Oid relation, Context& context, const exec::SystemRequest& request) const;
  // The same for a relation that was added without `list`, since its subjects come from the caller's state.
  exec::SystemRows Read(Oid relation, Context& context, const exec::SystemRequest& request,
                        absl::FunctionRef<void(SystemScan&)> list) const;

 private:
  struct Entry {
    SystemRelation declared;
    std::vector<size_t> keys;
  };

  std::unordered_map<Oid, Entry> entries_;
  uint32_t next_oid_ = kFirstLiveViewOid;
};

// Adds the functions that read the catalog: format_type, pg_get_*def, has_*_privilege, current_schema,
// current_database, current_user and so on.
void AddSystemFunctions(StatementFunctions& functions);

}  // namespace rigor::system
