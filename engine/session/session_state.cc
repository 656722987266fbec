#include "engine/session/session_state.h"

#include <algorithm>

#include "engine/catalog/bootstrap.h"
#include "engine/session/settings/set_and_show.h"
#include "engine/session/two_phase.h"

namespace rigor::session {

SessionState::SessionState(Engine& engine, Waiter& waiter, Client& client)
    : engine_(engine),
      waiter_(waiter),
      client_(client),
      plans_(engine.PlanCacheOfThisThread()),
      backend_(engine.backends(), waiter),
      versions_(engine.settings(), [this] { ApplySettings(); }),
      work_(engine.store(), engine.catalog(), waiter, backend_.id(), this) {
  eval_.waiter = &waiter;
  eval_.statement_time = CurrentTimestamp();
  ApplySettings();
}

void SessionState::FollowReload() {
  const uint64_t version = engine_.settings_version();
  if (version == settings_version_) return;
  versions_.FollowServer(engine_.settings());
  settings_version_ = version;
}

void SessionState::LogIn(Oid role, Oid database) {
  login_role_ = role;
  database_ = database;
}

void SessionState::ApplySettings() {
  const Settings& now = settings();
  transaction().options() = {.waits = {now.deadlock_policy, now.lock_timeout, now.deadlock_timeout,
                                       now.log_lock_waits, now.turn_patience},
                             .lock_escalation_threshold = now.lock_escalation_threshold,
                             .synchronous_commit = now.synchronous_commit,
                             .early_lock_release = now.early_lock_release,
                             .adaptive_update_locks = now.adaptive_update_locks,
                             .read_committed_snapshot = now.read_committed_snapshot};
  catalog::Viewpoint viewpoint{database_, now.current_role, now.search_path,
                               catalog::TemporarySchemaName(backend_.id())};
  if (viewpoint != overlay().viewpoint()) overlay().set_viewpoint(std::move(viewpoint));
  eval_.time_zone = now.time_zone;
  eval_.date_style = now.date_style;
  eval_.interval_style = now.interval_style;
  eval_.bytea_output = now.bytea_output;
  eval_.extra_float_digits = now.extra_float_digits;
  eval_.client_encoding = now.client_encoding;
  const std::string& application_name = now.Text("application_name");
  backend_.Update([&](Activity& activity) { activity.application_name = application_name; });
}

const EvalContext& SessionState::Eval() {
  if (const catalog::ScopePtr& scope = overlay().CurrentScope(); scope != eval_scope_) {
    eval_.catalog = plan::MakeCatalogLookup(scope, engine_.services().functions);
    eval_scope_ = scope;
  }
  eval_.transaction_time = block_.start_time();
  return eval_;
}

void SessionState::Notify(std::string_view severity, Diagnostic notice) {
  const MessageLevel level = severity == "WARNING" ? MessageLevel::kWarning : MessageLevel::kNotice;
  if ((severity != "INFO" && level < settings().client_min_messages) || replayer_.replaying()) return;
  HoldOutputUntilDurable();
  client_.Notify(severity, notice);
}

void SessionState::NotifyOfWait(Diagnostic notice) {
  if (settings().client_min_messages <= MessageLevel::kNotice) client_.NotifyAtOnce(notice);
}

std::string SessionState::ShowSetting(std::string_view name) const {
  std::optional<std::string> text = FindShownSetting(*this, name);
  if (!text) throw UnknownSetting(name);
  return std::move(*text);
}

void SessionState::RequireUnused(const catalog::Relation& relation, std::string_view command) const {
  if (portals_.AnyReads(relation.index() != nullptr ? relation.index()->table : relation.oid)) {
    throw SqlError(sqlstate::kObjectInUse,
                   "cannot {} \"{}\" because it is being used by active queries in this session", command,
                   relation.name);
  }
  work_.constraints().RequireNonePending(relation, command);
}

catalog::Setting SessionState::CheckSetting(const ast::SetVariable& statement) const {
  return CheckDefaultSetting(*this, statement);
}

std::vector<Oid> SessionState::OtherSessions(Oid database) const {
  std::vector<Oid> roles;
  for (const Activity& other : engine_.backends().List()) {
    if (other.database == database && other.id != backend_id()) roles.push_back(other.role);
  }
  return roles;
}

void SessionState::TerminateOtherSessions(Oid database) {
  for (const Activity& other : engine_.backends().List()) {
    if (other.database == database && other.id != backend_id())
      engine_.backends().Raise(other.id, Interrupt::kTerminate);
  }
}

size_t SessionState::CountPreparedTransactions(Oid database) const {
  return std::ranges::count(ListPrepared(engine_.store()), database, &PreparedTransaction::database);
}

bool SessionState::MaySeeKeysOf(Oid table) const {
  const catalog::ScopePtr scope = overlay().CurrentScope();
  return scope->access().superuser() || (scope->snapshot().Find<catalog::Relation>(table) != nullptr &&
                                         scope->snapshot().DatabaseOf(table) == database_ &&
                                         (scope->access().Held(table) & catalog::kSelect) != 0);
}

bool SessionState::MaySeeStatementsOf(Oid role) const {
  return HasPrivilegesOf(role) || HasPrivilegesOf(catalog::kReadAllStatsRole);
}

Oid SessionState::DatabaseOfBackend(int32_t backend) const {
  const std::optional<Activity> activity = engine_.backends().Find(backend);
  return activity ? activity->database : Oid::kNone;
}

void SessionState::Refresh(exec::Context& context) {
  context.eval = Eval();
  context.eval.tape = &replayer_;
  context.scope = eval_scope_;
  context.work_mem_bytes = settings().work_mem_kilobytes << 10;
}

Value SessionState::CallFunction(const exec::StatementCall& call) {
  return engine_.session_functions().Find(call.function)->scalar({call, *this});
}

std::span<const size_t> SessionState::SystemKeys(Oid relation) const {
  return engine_.system_catalog().Keys(relation);
}

exec::SystemRows SessionState::ReadSystemRelation(exec::Context& context, Oid relation,
                                                  const exec::SystemRequest& request) {
  const auto view = engine_.session_views().find(relation);
  if (view == engine_.session_views().end()) return engine_.system_catalog().Read(relation, context, request);
  return engine_.system_catalog().Read(relation, context, request,
                                       [&](system::SystemScan& scan) { view->second(*this, scan); });
}

}  // namespace rigor::session
