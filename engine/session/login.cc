#include "engine/session/login.h"

#include "engine/session/session_state.h"
#include "engine/session/settings/set_and_show.h"

namespace rigor::session {
namespace {

constexpr auto kCleanUpLockTimeout = std::chrono::seconds(10);

// Waits as another waiter does, but is deaf to the interrupt that ended its session.
class CleanUpWaiter final : public Waiter {
 public:
  explicit CleanUpWaiter(Waiter& session) : session_(session) {}

  void Park(Deadline deadline) override { session_.Park(deadline); }
  void Wake() override { session_.Wake(); }
  void Yield() override { session_.Yield(); }

 private:
  Waiter& session_;
};

const catalog::Role& RequireLoginRole(const catalog::Snapshot& snapshot, const std::string& user) {
  const catalog::Role* role = snapshot.FindRole(user);
  if (role == nullptr || !role->login) {
    throw SqlError(sqlstate::kInvalidAuthorizationSpecification, "role \"{}\" {}", user,
                   role == nullptr ? "does not exist" : "is not permitted to log in");
  }
  return *role;
}

void RequireMayConnect(const catalog::Snapshot& snapshot, const catalog::Role& role,
                       const catalog::Database& database) {
  if (!database.allows_connections) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "database \"{}\" is not currently accepting connections", database.name);
  }
  if ((catalog::Access(snapshot, database.oid, role.oid).Held(database.oid) & catalog::kConnect) == 0) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied for database \"{}\"", database.name)
        .Detail("User does not have CONNECT privilege.");
  }
}

// Whoever stored these was allowed to, so only a role that they name is checked again.
void ApplyStoredSettings(SessionState& session, const std::vector<catalog::Setting>& stored, Oid database,
                         SettingSource source) {
  for (const catalog::Setting& setting : stored) {
    if (setting.database != database) continue;
    try {
      if (setting.name == "role") {
        SetSetting(session, setting.name, setting.value, /*local=*/false);
      } else {
        session.versions().Change(
            false, [&](Settings& settings) { settings.Configure(setting.name, setting.value, source); });
      }
    } catch (const SqlError& error) {
      session.Notify("WARNING", error.diagnostic());
    }
  }
}

void DropTemporaryObjects(SessionState& session) {
  CleanUpWaiter waiter(session.waiter());
  exec::TransactionContext work(session.engine().store(), session.engine().catalog(), waiter,
                                session.backend_id());
  work.transaction().options().waits.lock_timeout = kCleanUpLockTimeout;
  work.overlay().set_viewpoint(session.overlay().viewpoint());
  try {
    work.Begin(IsolationLevel::kSerializable);
    work.overlay().DropTemporaryObjects();
    work.Commit();
  } catch (const std::exception& error) {
    session.engine().logger().Write(
        LogLevel::kWarning, fmt::format("temporary objects of session {} stay until the next start: {}",
                                        session.backend_id(), error.what()));
  }
  work.Rollback();
}

}  // namespace

void LogIn(SessionState& session, const Login& login) {
  session.block().Enter(nullptr);
  RequireLoginRole(*session.overlay().Current(), login.user);
  const Oid database_oid = session.overlay().LockDatabaseForConnection(login.database);
  if (database_oid == Oid::kNone) {
    throw SqlError(sqlstate::kInvalidCatalogName, "database \"{}\" does not exist", login.database);
  }
  const catalog::SnapshotPtr snapshot = session.overlay().Current();
  const catalog::Role& role = RequireLoginRole(*snapshot, login.user);
  const auto& database = snapshot->Get<catalog::Database>(database_oid);
  RequireMayConnect(*snapshot, role, database);

  session.backend().Update([&](Activity& activity) {
    activity.client_address = login.client_address;
    activity.client_port = login.client_port;
    activity.encrypted = login.encrypted;
    activity.session_time = activity.state_time = session.statement_time();
  });
  session.engine().backends().Admit(session.backend(), role, database);
  session.LogIn(role.oid, database.oid);

  session.versions().Change(false, [&](Settings& settings) { SetSessionRole(settings, role); });
  ApplyStoredSettings(session, database.settings, Oid::kNone, SettingSource::kDatabase);
  ApplyStoredSettings(session, role.settings, Oid::kNone, SettingSource::kRole);
  ApplyStoredSettings(session, role.settings, database.oid, SettingSource::kRole);
  for (const auto& [name, text] : login.settings)
    SetSetting(session, name, text, false, SettingSource::kClient);
  session.block().CommitImplicit();
  session.versions().KeepAsInitial();
}

void LogOut(SessionState& session) {
  session.portals().CloseAll();
  session.block().Rollback(AbortCause::kDisconnect);
  session.transaction().UnlockAllAdvisory();
  if (session.database() != Oid::kNone &&
      session.overlay().CurrentScope()->temporary_schema() != Oid::kNone) {
    DropTemporaryObjects(session);
  }
}

}  // namespace rigor::session
