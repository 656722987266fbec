#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "common/error.h"
#include "engine/catalog/scope.h"
#include "engine/plan/bind/binder.h"
#include "engine/table/statement.h"
#include "engine/types/eval_context.h"
#include "engine/types/registry.h"

namespace rigor {
class FileSystem;
}

namespace rigor::catalog {
class Overlay;
}

namespace rigor::exec {

namespace ddl {
class SessionSequences;
}

class ConstraintQueue;
class SystemCatalog;
class TableCache;

// What all the sessions of a server share. Thread-safe.
struct Services {
  const FunctionRegistry& functions;
  const SystemCatalog& system_catalog;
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

  // The session's view of the newest catalog, its transaction's own DDL included. Ask after taking a table
  // lock in the middle of a statement. Cheap, and the same pointer as before if nothing has changed.
  virtual catalog::ScopePtr LatestScope() = 0;
  virtual ConstraintQueue& constraints() = 0;

  virtual int32_t backend_id() const = 0;
  virtual Oid session_role() const = 0;
  // Whether the transaction may write only temporary tables.
  virtual bool read_only() const = 0;

  virtual catalog::Overlay& overlay() = 0;
  virtual ddl::SessionSequences& sequences() = 0;
};

// What a running statement sees. The session fills it in, and keeps one for each statement that is under way,
// paused portals included. A function that is kUsesHost reaches it as call.host<Context>().
class Context : public FunctionHost {
 public:
  Context(const Services& services, SessionHost& session, table::Transaction& transaction)
      : services(services), session(session), transaction(transaction) {
    eval.waiter = &transaction.waiter();
    eval.host = this;
  }
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  Waiter& waiter() const { return *eval.waiter; }
  const catalog::Snapshot& catalog() const { return scope->snapshot(); }
  plan::Environment environment() const { return {*scope, services.functions, eval}; }

  const Services& services;
  SessionHost& session;
  table::Transaction& transaction;

  catalog::ScopePtr scope;
  EvalContext eval;  // Its `catalog` is plan::MakeCatalogLookup of `scope`.
  // Needed to run a statement, but not to plan one.
  const table::Statement* statement = nullptr;
  // What one sort or hash table may hold before it spills.
  size_t work_mem_bytes = size_t{4} << 20;
};

}  // namespace rigor::exec
