#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "common/file_system.h"
#include "common/logger.h"
#include "engine/catalog/catalog.h"
#include "engine/exec/context.h"
#include "engine/exec/run/plan_cache.h"
#include "engine/exec/write/table_cache.h"
#include "engine/history/recording/recorder.h"
#include "engine/session/backends.h"
#include "engine/session/metrics.h"
#include "engine/session/settings/settings.h"
#include "engine/session/system/system.h"
#include "engine/system/system_catalog.h"
#include "parser/parser.h"

namespace rigor::session {

// An open data folder, and all that its sessions share. Thread-safe.
class Engine {
 public:
  // Creates the folder as `bootstrap` says, or recovers it, which may take long. Throws SqlError if it is in
  // use or damaged. `store_options` is for tests, and replaces those that the settings give.
  Engine(FileSystem& files, const std::string& folder, const Settings& settings,
         const catalog::Bootstrap& bootstrap, Logger& logger,
         const std::optional<table::StoreOptions>& store_options = {});
  // Requires that all sessions are destroyed. Without Shutdown, the next start has to recover.
  ~Engine();

  // Blocks the thread. Requires that all sessions are destroyed.
  void Shutdown();

  // What a password of this user must match: nothing if there is no such role, or its password is unset or
  // has expired.
  std::optional<std::string> FindVerifier(std::string_view user) const;

  std::shared_ptr<const Settings> settings() const;
  // Each session takes them up before its next transaction. Those that only a start can change must be the
  // same. Throws as RecordHistory, and then changes nothing.
  void ReplaceSettings(const Settings& settings);
  // Grows with each replacement.
  uint64_t settings_version() const { return settings_version_.load(); }
  // What pg_reload_conf calls, if it is set. Set it before there is any session.
  std::function<void()> request_reload;

  // Records the transactions that begin from now on into this file, or stops if `path` is empty. Throws
  // SqlError if the file cannot be made.
  void RecordHistory(const std::string& path);
  // Empty if nothing is being recorded.
  std::string history_path() { return recorder_.path(); }

  Logger& logger() { return logger_; }
  table::TableStore& store() { return store_; }
  catalog::Catalog& catalog() { return catalog_; }
  parser::Parser& parser() { return parser_; }
  const exec::Services& services() const { return services_; }
  const system::SystemCatalog& system_catalog() const { return system_catalog_; }
  const SessionViews& session_views() const { return session_views_; }
  const SessionFunctions& session_functions() const { return session_functions_; }
  // For adding functions before there is any session.
  exec::StatementFunctions& statement_functions() { return statement_functions_; }
  Backends& backends() { return backends_; }
  Outcomes& outcomes() { return outcomes_; }
  int64_t start_time() const { return start_time_; }

  // Each thread has its own, so that running a statement writes nothing that other cores read.
  exec::PlanCache& PlanCacheOfThisThread();
  uint64_t CountPlansMade();

 private:
  mutable std::mutex settings_latch_;
  std::shared_ptr<const Settings> settings_;
  std::atomic<uint64_t> settings_version_ = 0;
  Logger& logger_;
  const int64_t start_time_;
  FunctionRegistry functions_;
  exec::StatementFunctions statement_functions_{functions_};
  SessionFunctions session_functions_{functions_};
  system::SystemCatalog system_catalog_;
  const SessionViews session_views_ = AddSessionViews(system_catalog_);
  parser::Parser parser_;
  history::Recorder recorder_;
  table::TableStore store_;
  catalog::Catalog catalog_;
  exec::TableCache tables_;
  const exec::Services services_;
  Backends backends_;
  Outcomes outcomes_;
  std::mutex plan_caches_latch_;
  std::map<std::thread::id, std::unique_ptr<exec::PlanCache>> plan_caches_;
};

}  // namespace rigor::session
