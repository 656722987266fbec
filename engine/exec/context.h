#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/error.h"
#include "engine/catalog/scope.h"
#include "engine/exec/hosted_functions.h"
#include "engine/exec/transaction/transaction_context.h"
#include "engine/functions/registry.h"
#include "engine/plan/bind/binder.h"
#include "engine/table/statement_view.h"
#include "engine/types/eval_context.h"

namespace rigor {
class FileSystem;
}

namespace rigor::exec {

class PlanCache;
class TableCache;

// Asks only for the rows whose column at `position` equals `value`, which is not NULL.
struct SystemLookup {
  size_t position = 0;
  Value value;
};

struct SystemRequest {
  std::span<const size_t> positions;  // The columns to compute.
  std::optional<SystemLookup> lookup;
};

struct SystemRows {
  std::vector<Value> values;  // Of the requested columns, one row after another.
  size_t count = 0;
  size_t work = 0;  // How many objects were visited to find them.
};

// What all the sessions of a server share. Thread-safe.
struct Services {
  const FunctionRegistry& functions;
  const StatementFunctions& statement_functions;
  TableCache& tables;
  FileSystem& files;
  std::string spill_folder;  // For FileSystem::OpenTemporary.
};

// What a statement may ask of the session that runs it.
class SessionHost {
 public:
  virtual ~SessionHost() = default;

  // `severity` is "WARNING", "NOTICE" or "INFO".
  virtual void Notify(std::string_view severity, Diagnostic notice) = 0;
  // As SHOW gives it. Throws 42704 if there is no such setting.
  virtual std::string ShowSetting(std::string_view name) const = 0;

  virtual int32_t backend_id() const = 0;
  virtual Oid session_role() const = 0;
  // Whether the transaction may write only temporary tables.
  virtual bool read_only() const = 0;
  // What the session may be shown of other sessions' locks.
  virtual const lock::Viewer& viewer() const = 0;
  // None if there is no such session.
  virtual Oid DatabaseOfBackend(int32_t backend) const = 0;
  virtual PlanCache& plans() const = 0;

  // Gives `context` the session's settings and the catalog as they are now.
  virtual void Refresh(Context& context) = 0;
  // Runs a function of kUsesHost that is none of Services::statement_functions.
  virtual Value CallFunction(const StatementCall& call) = 0;

  // The positions for which a lookup is quick, best first. Empty for a relation that is not a system one.
  virtual std::span<const size_t> SystemKeys(Oid relation) const = 0;
  // The rows as the context's catalog and role see them. A lookup must be on one of SystemKeys.
  virtual SystemRows ReadSystemRelation(Context& context, Oid relation, const SystemRequest& request) = 0;
};

// What a running statement sees. There is one for each statement that is under way, paused portals and
// statements inside others included.
class Context final : private FunctionHost {
 public:
  // Of a statement that a client has sent.
  Context(const Services& services, SessionHost& session, TransactionContext& owner);
  // Of a statement that runs inside that of `outer`. Throws 54001 if they are nested too deeply.
  static Context Inside(const Context& outer) { return {outer, Nested{}}; }
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context() override = default;

  // Catches up with the catalog and the settings.
  void Refresh();

  Waiter& waiter() const { return *eval.waiter; }
  const catalog::Snapshot& catalog() const { return scope->snapshot(); }
  plan::Environment environment() const { return {*scope, services.functions, eval}; }
  // The newest catalog, with the transaction's own DDL. Ask after taking a table lock in the middle of a
  // statement. Cheap, and the same pointer as before if nothing has changed.
  const catalog::ScopePtr& LatestScope() const { return owner.overlay().CurrentScope(); }
  // If the statement reads a snapshot that was taken before it began: definitions that were all committed by
  // then. Otherwise null, and `catalog()` is such a one.
  const catalog::Snapshot* CatalogOfSnapshot() const {
    return scope_of_snapshot ? &scope_of_snapshot->snapshot() : owner.CatalogOfSnapshot();
  }

  const Services& services;
  SessionHost& session;
  TransactionContext& owner;
  table::Transaction& transaction;  // That of `owner`.

  catalog::ScopePtr scope;
  EvalContext eval;  // Its `catalog` is plan::MakeCatalogLookup of `scope`.
  // Needed to run a statement, but not to plan one.
  const table::StatementView* statement = nullptr;
  // Set if `statement` is an outer statement's, with a snapshot of its own.
  catalog::ScopePtr scope_of_snapshot;
  // What one sort or hash table may hold before it spills.
  size_t work_mem_bytes = size_t{4} << 20;
  // The constraint checks that were waiting when this statement began belong to the statements around it.
  ConstraintQueue::Position first_own_check{};

 private:
  struct Nested {};
  Context(const Context& outer, Nested /*tag*/);

  Value CallScalar(const Call& call) override;
  std::unique_ptr<RowSource> CallSet(const Call& call) override;

  uintptr_t outermost_frame_ = 0;  // Where on the stack the first nested statement began.
};

}  // namespace rigor::exec
