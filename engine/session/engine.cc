#include "engine/session/engine.h"

#include "common/memory.h"
#include "common/thread_waiter.h"
#include "engine/exec/run/plan_cache.h"
#include "engine/exec/transaction/row_handles.h"
#include "engine/exec/transaction/sequences.h"

namespace rigor::session {
namespace {

table::StoreOptions StoreOptionsOf(const Settings& settings) {
  return {.shared_buffers_bytes = settings.shared_buffers_pages << 13,
          .fsync = settings.fsync,
          .max_wal_bytes = settings.max_wal_megabytes << 20,
          .checkpoint_timeout = settings.checkpoint_timeout,
          .max_snapshot_log_bytes = settings.max_snapshot_log_megabytes << 20};
}

}  // namespace

Engine::Engine(FileSystem& files, const std::string& folder, const Settings& settings,
               const catalog::Bootstrap& bootstrap, Logger& logger,
               const std::optional<table::StoreOptions>& store_options)
    : settings_(std::make_shared<Settings>(settings)),
      logger_(logger),
      start_time_(CurrentTimestamp()),
      store_(files, folder, store_options.value_or(StoreOptionsOf(settings)), logger),
      catalog_(store_, system_catalog_.Definitions(), bootstrap),
      services_{.functions = functions_,
                .statement_functions = statement_functions_,
                .tables = tables_,
                .files = files,
                .spill_folder = folder},
      backends_({settings.max_connections, settings.superuser_reserved_connections}) {
  memory::KeepReserve();
  system::AddSystemFunctions(statement_functions_);
  exec::AddSequenceFunctions(statement_functions_);
  exec::AddRowHandleFunctions(statement_functions_);
  AddSessionFunctions(session_functions_);
  store_.set_observer(recorder_);
  RecordHistory(settings.Text("record_history"));
}

Engine::~Engine() = default;

void Engine::Shutdown() {
  RecordHistory("");
  {
    const std::lock_guard latch(plan_caches_latch_);
    plan_caches_.clear();
  }
  catalog_.SettleSequences();
  ThreadWaiter waiter;
  store_.Checkpoint(waiter);
}

std::optional<std::string> Engine::FindVerifier(std::string_view user) const {
  const catalog::SnapshotPtr snapshot = catalog_.Latest();
  const catalog::Role* role = snapshot->FindRole(user);
  if (role == nullptr || (role->valid_until && *role->valid_until < CurrentTimestamp())) return std::nullopt;
  return role->verifier;
}

std::shared_ptr<const Settings> Engine::settings() const {
  const std::lock_guard latch(settings_latch_);
  return settings_;
}

void Engine::RecordHistory(const std::string& path) {
  if (path.empty()) return recorder_.Stop();
  if (path == recorder_.path()) return;
  recorder_.Start(services_.files, path, settings()->record_history_megabytes << 20, logger_);
}

void Engine::ReplaceSettings(const Settings& settings) {
  const std::string& recording = settings.Text("record_history");
  if (recording != this->settings()->Text("record_history")) RecordHistory(recording);
  const std::lock_guard latch(settings_latch_);
  settings_ = std::make_shared<Settings>(settings);
  ++settings_version_;
}

exec::PlanCache& Engine::PlanCacheOfThisThread() {
  const std::lock_guard latch(plan_caches_latch_);
  std::unique_ptr<exec::PlanCache>& cache = plan_caches_[std::this_thread::get_id()];
  if (!cache) cache = std::make_unique<exec::PlanCache>(catalog_);
  return *cache;
}

uint64_t Engine::CountPlansMade() {
  const std::lock_guard latch(plan_caches_latch_);
  uint64_t count = 0;
  for (const auto& [thread, cache] : plan_caches_) count += cache->plans_made();
  return count;
}

}  // namespace rigor::session
