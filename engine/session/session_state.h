#pragma once

#include <memory>
#include <string>

#include "engine/ddl/ddl.h"
#include "engine/session/client.h"
#include "engine/session/engine.h"
#include "engine/session/replay/replayer.h"
#include "engine/session/settings/setting_versions.h"
#include "engine/session/statements/portals.h"
#include "engine/session/statements/prepared_statement.h"
#include "engine/session/transaction_block.h"

namespace rigor::session {

// The parts of one session, and what the layers below may ask of it.
class SessionState final : public exec::SessionHost, public ddl::Host, public lock::WaitClient {
 public:
  SessionState(Engine& engine, Waiter& waiter, Client& client);

  Engine& engine() const { return engine_; }
  Waiter& waiter() const { return waiter_; }
  Client& client() const { return client_; }
  Backend& backend() { return backend_; }
  exec::TransactionContext& work() { return work_; }
  table::Transaction& transaction() { return work_.transaction(); }
  catalog::Overlay& overlay() const { return work_.overlay(); }
  TransactionBlock& block() { return block_; }
  const TransactionBlock& block() const { return block_; }
  SettingVersions& versions() { return versions_; }
  const Settings& settings() const { return versions_.current(); }
  PreparedStatements& statements() { return statements_; }
  Portals& portals() { return portals_; }
  Replayer& replayer() { return replayer_; }

  // For a statement that starts now.
  exec::Context NewContext() { return {engine_.services(), *this, work_}; }

  // Takes up the server's settings if they have been reloaded. Requires that no transaction is open.
  void FollowReload();

  void LogIn(Oid role, Oid database);
  Oid login_role() const { return login_role_; }
  Oid database() const { return database_; }
  // Of the current role.
  bool superuser() const { return overlay().CurrentScope()->access().superuser(); }
  bool HasPrivilegesOf(Oid role) const { return overlay().CurrentScope()->access().HasPrivilegesOf(role); }

  int64_t statement_time() const { return eval_.statement_time; }
  void set_statement_time(int64_t time) { eval_.statement_time = time; }
  // For the input and output of values, with the settings and the catalog as they are now. Has no host.
  const EvalContext& Eval();

  void Warn(SqlState state, std::string message) {
    Notify("WARNING", {.state = state, .message = std::move(message)});
  }

  // Whether the client has been given something that it may not see until what was read is durable.
  bool TakeOutputHold() { return std::exchange(output_held_, false); }
  void HoldOutputUntilDurable() { output_held_ = true; }

  // exec::SessionHost
  void Notify(std::string_view severity, Diagnostic notice) override;
  std::string ShowSetting(std::string_view name) const override;
  int32_t backend_id() const override { return backend_.id(); }
  Oid session_role() const override { return settings().session_role; }
  bool read_only() const override { return block_.modes().read_only; }
  const lock::Viewer& viewer() const override { return *this; }
  Oid DatabaseOfBackend(int32_t backend) const override;
  exec::PlanCache& plans() const override { return plans_; }
  void Refresh(exec::Context& context) override;
  Value CallFunction(const exec::StatementCall& call) override;
  std::span<const size_t> SystemKeys(Oid relation) const override;
  exec::SystemRows ReadSystemRelation(exec::Context& context, Oid relation,
                                      const exec::SystemRequest& request) override;

  // ddl::Host
  bool in_transaction_block() const override { return block_.in_block(); }
  void RequireUnused(const catalog::Relation& relation, std::string_view command) const override;
  catalog::Setting CheckSetting(const ast::SetVariable& statement) const override;
  std::vector<Oid> OtherSessions(Oid database) const override;
  void TerminateOtherSessions(Oid database) override;
  size_t CountPreparedTransactions(Oid database) const override;

  // lock::WaitClient
  void NotifyOfWait(Diagnostic notice) override;
  bool MaySeeKeysOf(Oid table) const override;
  bool MaySeeStatementsOf(Oid role) const override;

 private:
  void ApplySettings();

  Engine& engine_;
  Waiter& waiter_;
  Client& client_;
  exec::PlanCache& plans_;
  Backend backend_;
  Oid login_role_ = Oid::kNone;
  Oid database_ = Oid::kNone;
  uint64_t settings_version_ = engine_.settings_version();
  SettingVersions versions_;
  mutable exec::TransactionContext work_;  // Reading its overlay refreshes a cache.
  TransactionBlock block_{*this};
  PreparedStatements statements_;
  Portals portals_;
  Replayer replayer_{*this};
  catalog::ScopePtr eval_scope_;
  EvalContext eval_;
  bool output_held_ = false;
};

}  // namespace rigor::session
