#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/catalog/definitions.h"
#include "engine/session/settings/settings.h"
#include "parser/ast.h"

// A session's reading and changing of settings, with the checks on who may.
namespace rigor::session {

class SessionState;

// With no `text`, resets it. Requires an active transaction.
void SetSetting(SessionState& session, std::string_view name, std::optional<std::string_view> text,
                bool local, SettingSource source = SettingSource::kSession);
void RunSet(SessionState& session, const ast::SetVariable& statement);
void ResetAllSettings(SessionState& session);
// Makes `role` both the session's user and the current one, whoever asks.
void SetSessionRole(Settings& settings, const catalog::Role& role);

// As ddl::Host::CheckSetting.
catalog::Setting CheckDefaultSetting(const SessionState& session, const ast::SetVariable& statement);

bool MayRead(const SessionState& session, const SettingDefinition& definition);
// Nothing if there is no such setting. Throws 42501 for a secret one.
std::optional<std::string> FindShownSetting(const SessionState& session, std::string_view name);

}  // namespace rigor::session
