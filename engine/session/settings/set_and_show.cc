#include "engine/session/settings/set_and_show.h"

#include <array>

#include "engine/catalog/bootstrap.h"
#include "engine/session/session_state.h"
#include "parser/keywords.h"

namespace rigor::session {
namespace {

// Completes "cannot be changed". Empty if a session may change it.
std::optional<std::string_view> WhenUnchangeable(SettingContext context) {
  switch (context) {
    case SettingContext::kInternal: return "";
    case SettingContext::kServer: return " without restarting the server";
    case SettingContext::kReload: return " now";
    case SettingContext::kSuperuser:
    case SettingContext::kUser: break;
  }
  return std::nullopt;
}

std::string LevelSetting(IsolationLevel level) {
  switch (level) {
    case IsolationLevel::kReadUncommitted: return "read uncommitted";
    case IsolationLevel::kReadCommitted: return "read committed";
    case IsolationLevel::kRepeatableRead: return "repeatable read";
    case IsolationLevel::kSerializable: break;
  }
  return "serializable";
}

void RequireMaySet(const SessionState& session, const SettingDefinition& definition) {
  if (const auto when = WhenUnchangeable(definition.context)) {
    throw SqlError(sqlstate::kCantChangeRuntimeParam, "parameter \"{}\" cannot be changed{}", definition.name,
                   *when);
  }
  if (definition.context == SettingContext::kSuperuser && !session.superuser()) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied to set parameter \"{}\"",
                   definition.name);
  }
}

const catalog::Role& RoleNamed(const catalog::Snapshot& snapshot, std::string_view name) {
  const catalog::Role* role = snapshot.FindRole(name);
  if (role == nullptr) throw SqlError(sqlstate::kInvalidParameterValue, "role \"{}\" does not exist", name);
  return *role;
}

// `role` is null if it has been dropped.
void SetCurrentRole(Settings& settings, Oid oid, const catalog::Role* role, std::string_view shown) {
  settings.current_role = oid;
  settings.Set(*FindSetting("role"), shown, SettingSource::kSession);
  settings.Set(*FindSetting("is_superuser"), role != nullptr && role->superuser ? "on" : "off",
               SettingSource::kSession);
}

void SetRole(SessionState& session, std::optional<std::string_view> text, bool local) {
  const catalog::SnapshotPtr snapshot = session.overlay().Current();
  const std::string name(text.value_or(session.versions().initial().Text("role")));
  const Oid role = name == "none" ? session.session_role() : RoleNamed(*snapshot, name).oid;
  if (name != "none" &&
      !catalog::Access(*snapshot, session.database(), session.session_role()).IsMemberOf(role)) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied to set role \"{}\"", name);
  }
  session.versions().Change(local, [&](Settings& settings) {
    SetCurrentRole(settings, role, snapshot->Find<catalog::Role>(role), name);
  });
}

void SetAuthorization(SessionState& session, std::optional<std::string_view> text, bool local) {
  const catalog::SnapshotPtr snapshot = session.overlay().Current();
  const catalog::Role* login = snapshot->Find<catalog::Role>(session.login_role());
  if (login == nullptr)
    throw SqlError(sqlstate::kUndefinedObject, "the role that logged in has been dropped");
  const catalog::Role& role = text ? RoleNamed(*snapshot, *text) : *login;
  if (&role != login && !login->superuser) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied to set session authorization");
  }
  session.versions().Change(local, [&](Settings& settings) { SetSessionRole(settings, role); });
}

void SetTransactionMode(SessionState& session, const SettingDefinition& definition,
                        std::optional<std::string_view> text) {
  const std::string& fallback = session.settings().Text(fmt::format("default_{}", definition.name));
  const int64_t choice = ParseChoice(definition, text.value_or(fallback));
  ast::TransactionModes modes;
  if (definition.name == "transaction_isolation") {
    modes.level = static_cast<IsolationLevel>(choice);
  } else {
    (definition.name == "transaction_read_only" ? modes.read_only : modes.deferrable) = choice != 0;
  }
  session.block().SetModes(modes);
}

// The statement's values as one text, or nothing if it resets the setting.
std::optional<std::string> ValueOf(const SessionState& session, const ast::SetVariable& statement) {
  if (statement.kind == ast::SetVariable::Kind::kFromCurrent) return session.ShowSetting(statement.name);
  if (statement.kind != ast::SetVariable::Kind::kValue) return std::nullopt;
  const SettingDefinition* definition = FindSetting(statement.name);
  const SettingFlags flags = definition != nullptr ? definition->flags : 0;
  if (statement.values.size() > 1 && (flags & kList) == 0) {
    throw SqlError(sqlstate::kInvalidParameterValue, "SET {} takes only one argument", statement.name);
  }
  std::string text;
  for (const ast::SetVariable::Value& value : statement.values) {
    if (&value != statement.values.data()) text += ", ";
    text +=
        (flags & kListOfNames) != 0 && !value.is_number ? parser::QuoteIdentifier(value.text) : value.text;
  }
  return text;
}

}  // namespace

void SetSessionRole(Settings& settings, const catalog::Role& role) {
  settings.session_role = role.oid;
  settings.Set(*FindSetting("session_authorization"), role.name, SettingSource::kSession);
  SetCurrentRole(settings, role.oid, &role, "none");
}

void SetSetting(SessionState& session, std::string_view name, std::optional<std::string_view> text,
                bool local, SettingSource source) {
  const SettingDefinition* definition = RequireSetting(name);
  const Settings& initial = session.versions().initial();
  if (definition == nullptr) {
    const std::string value = text ? std::string(*text) : initial.Custom(name).value_or("");
    return session.versions().Change(local, [&](Settings& settings) { settings.SetCustom(name, value); });
  }
  RequireMaySet(session, *definition);
  if (definition->name == "role") return SetRole(session, text, local);
  if (definition->name == "session_authorization") return SetAuthorization(session, text, local);
  if ((definition->flags & kOfServer) != 0) {
    return session.engine().RecordHistory(std::string(text.value_or(initial.Text(*definition))));
  }
  if ((definition->flags & kOfSession) != 0) return SetTransactionMode(session, *definition, text);
  session.versions().Change(local, [&](Settings& settings) {
    text ? settings.Set(*definition, *text, source) : settings.Restore(*definition, initial);
  });
}

void RunSet(SessionState& session, const ast::SetVariable& statement) {
  if (statement.kind == ast::SetVariable::Kind::kResetAll) return ResetAllSettings(session);
  if (statement.local) session.block().WarnUnlessInBlock("SET LOCAL");
  SetSetting(session, statement.name, ValueOf(session, statement), statement.local);
}

void ResetAllSettings(SessionState& session) {
  session.versions().Change(false,
                            [&](Settings& settings) { settings.RestoreAll(session.versions().initial()); });
}

catalog::Setting CheckDefaultSetting(const SessionState& session, const ast::SetVariable& statement) {
  const std::optional<std::string> text = ValueOf(session, statement);
  const SettingDefinition* definition = RequireSetting(statement.name);
  if (definition == nullptr) return {.name = statement.name, .value = text.value_or("")};
  RequireMaySet(session, *definition);
  if ((definition->flags & kOfServer) != 0) {
    throw SqlError(sqlstate::kCantChangeRuntimeParam, "parameter \"{}\" has one value for the whole server",
                   definition->name);
  }
  if (text) Settings(session.settings()).Set(*definition, *text, SettingSource::kSession);
  return {.name = std::string(definition->name), .value = text.value_or("")};
}

bool MayRead(const SessionState& session, const SettingDefinition& definition) {
  return (definition.flags & kSecret) == 0 || session.HasPrivilegesOf(catalog::kReadAllSettingsRole);
}

std::optional<std::string> FindShownSetting(const SessionState& session, std::string_view name) {
  const SettingDefinition* definition = FindSetting(name);
  if (definition == nullptr) return session.settings().Custom(name);
  if (!MayRead(session, *definition)) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "must be superuser to examine \"{}\"", definition->name);
  }
  if ((definition->flags & kOfServer) != 0) return session.engine().history_path();
  const TransactionBlock::Modes& modes = session.block().modes();
  if (definition->name == "transaction_isolation") return LevelSetting(modes.level);
  if (definition->name == "transaction_read_only") return modes.read_only ? "on" : "off";
  if (definition->name == "transaction_deferrable") return modes.deferrable ? "on" : "off";
  return session.settings().Show(*definition);
}

}  // namespace rigor::session
