#include "engine/catalog/bootstrap.h"
#include "engine/session/session_state.h"
#include "engine/session/settings/set_and_show.h"
#include "engine/session/system/system.h"

namespace rigor::session {
namespace {

constexpr auto kTerminationPollInterval = std::chrono::milliseconds(2);

Value SessionUser(const SessionCall& call) {
  const exec::Context& context = call.statement;
  const auto* role = context.catalog().Find<catalog::Role>(context.session.session_role());
  if (role == nullptr)
    throw SqlError(sqlstate::kUndefinedObject, "invalid role OID: {}", Raw(context.session.session_role()));
  return Value::Text(role->name);
}

Value Version(const Call& /*call*/) {
  return Value::Text(
      fmt::format("PostgreSQL {} on Linux, 64-bit", FindSetting("server_version")->default_value));
}

Value CurrentSetting(const SessionCall& call) {
  if (call.size() == 1 || !call[1].boolean()) return Value::Text(call.session.ShowSetting(call[0].text()));
  const std::optional<std::string> text = FindShownSetting(call.session, call[0].text());
  return text ? Value::Text(*text) : Value();
}

Value SetConfig(const SessionCall& call) {
  if (call[0].is_null()) throw SqlError(sqlstate::kNullValueNotAllowed, "SET requires parameter name");
  SetSetting(call.session, call[0].text(), call[1].is_null() ? std::nullopt : std::optional(call[1].text()),
             call[2].is_true());
  return Value::Text(call.session.ShowSetting(call[0].text()));
}

Value BlockingPids(const SessionCall& call) {
  std::vector<Value> blockers;
  for (const int32_t id :
       call.session.engine().store().BlockingBackends(static_cast<int32_t>(call[0].integer()))) {
    blockers.push_back(Value::Int(id));
  }
  return Value::Array(std::move(blockers));
}

// Returns whether there is such a session.
bool Signal(SessionState& caller, int32_t id, Interrupt cause) {
  const std::optional<Activity> target = caller.engine().backends().Find(id);
  if (!target) {
    caller.Warn(sqlstate::kWarning, fmt::format("PID {} is not a PostgreSQL backend process", id));
    return false;
  }
  const catalog::ScopePtr scope = caller.overlay().CurrentScope();
  const auto* role = scope->snapshot().Find<catalog::Role>(target->role);
  const std::string_view action = cause == Interrupt::kCancel ? "cancel its query" : "terminate it";
  if (role != nullptr && role->superuser && !scope->access().superuser()) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "session {} is a superuser's: must be a superuser to {}",
                   id, action);
  }
  if (!scope->access().HasPrivilegesOf(target->role) &&
      !scope->access().HasPrivilegesOf(catalog::kSignalBackendRole)) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "must be a member of the role of session {} to {}", id,
                   action);
  }
  caller.engine().backends().Raise(id, cause);
  caller.waiter().CheckInterrupt();
  return true;
}

Value CancelBackend(const SessionCall& call) {
  return Value::Bool(Signal(call.session, static_cast<int32_t>(call[0].integer()), Interrupt::kCancel));
}

Value TerminateBackend(const SessionCall& call) {
  SessionState& caller = call.session;
  const auto id = static_cast<int32_t>(call[0].integer());
  const int64_t timeout_ms = call.size() > 1 ? call[1].integer() : 0;
  if (timeout_ms < 0) throw SqlError(sqlstate::kNumericValueOutOfRange, "\"timeout\" must not be negative");
  if (!Signal(caller, id, Interrupt::kTerminate)) return Value::Bool(false);
  for (auto waited = std::chrono::milliseconds(0); timeout_ms > 0 && caller.engine().backends().Find(id);) {
    if (waited.count() >= timeout_ms) {
      caller.Warn(
          sqlstate::kWarning,
          fmt::format("backend with PID {} did not terminate within {} milliseconds", id, timeout_ms));
      return Value::Bool(false);
    }
    const Deadline next = std::chrono::steady_clock::now() + kTerminationPollInterval;
    while (std::chrono::steady_clock::now() < next) caller.waiter().ParkInterruptibly(next);
    waited += kTerminationPollInterval;
  }
  return Value::Bool(true);
}

Value ReloadConfiguration(const SessionCall& call) {
  if (!call.session.superuser())
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied for function pg_reload_conf");
  const std::function<void()>& request = call.session.engine().request_reload;
  if (request) request();
  return Value::Bool(request != nullptr);
}

Value TransactionId(const SessionCall& call) {
  return Value::Int(static_cast<int64_t>(call.session.transaction().id()));
}

constexpr Function kServerFunctions[] = {
    {"version", {}, type::kText, Version, kStable},
    {"pg_is_in_recovery", {}, type::kBool, [](const Call&) { return Value::Bool(false); }, kStable},
};

constexpr exec::HostedFunction<SessionCall> kSessionFunctions[] = {
    {"session_user", {}, type::kName, SessionUser},
    {"pg_postmaster_start_time",
     {},
     type::kTimestampTz,
     [](const SessionCall& call) { return Value::Int(call.session.engine().start_time()); }},
    {"current_setting", {type::kText}, type::kText, CurrentSetting},
    {"current_setting", {type::kText, type::kBool}, type::kText, CurrentSetting},
    {"set_config", {type::kText, type::kText, type::kBool}, type::kText, SetConfig, kVolatile | kTakesNulls},
    {"pg_backend_pid",
     {},
     type::kInt4,
     [](const SessionCall& call) { return Value::Int(call.session.backend_id()); }},
    {"pg_reload_conf", {}, type::kBool, ReloadConfiguration, kVolatile | kLasting},
    {"txid_current", {}, type::kInt8, TransactionId},
    {"pg_blocking_pids", {type::kInt4}, type::kInt4Array, BlockingPids, kVolatile},
    {"pg_cancel_backend", {type::kInt4}, type::kBool, CancelBackend, kVolatile | kLasting},
    {"pg_terminate_backend", {type::kInt4}, type::kBool, TerminateBackend, kVolatile | kLasting},
    {"pg_terminate_backend", {type::kInt4, type::kInt8}, type::kBool, TerminateBackend, kVolatile | kLasting},
};

}  // namespace

void AddSessionFunctions(SessionFunctions& functions) {
  functions.Add(kSessionFunctions);
  functions.registry().Add(kServerFunctions);
}

}  // namespace rigor::session
