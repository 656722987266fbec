#include "engine/ddl/ddl.h"

#include <functional>
#include <utility>

#include "common/overloaded.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {
namespace {

std::string TagFor(std::string_view verb, ast::ObjectKind kind) {
  return fmt::format("{} {}", verb, Upper(KindName(kind)));
}

std::string TagOf(const ast::CreateTable& /*node*/) { return "CREATE TABLE"; }
std::string TagOf(const ast::CreateTableAs& /*node*/) { return "CREATE TABLE AS"; }
std::string TagOf(const ast::CreateIndex& /*node*/) { return "CREATE INDEX"; }
std::string TagOf(const ast::CreateView& /*node*/) { return "CREATE VIEW"; }
std::string TagOf(const ast::CreateSequence& /*node*/) { return "CREATE SEQUENCE"; }
std::string TagOf(const ast::AlterSequence& /*node*/) { return "ALTER SEQUENCE"; }
std::string TagOf(const ast::CreateSchema& /*node*/) { return "CREATE SCHEMA"; }
std::string TagOf(const ast::CreateEnum& /*node*/) { return "CREATE TYPE"; }
std::string TagOf(const ast::AddEnumLabel& /*node*/) { return "ALTER TYPE"; }
std::string TagOf(const ast::RenameEnumLabel& /*node*/) { return "ALTER TYPE"; }
std::string TagOf(const ast::CreateDatabase& /*node*/) { return "CREATE DATABASE"; }
std::string TagOf(const ast::AlterDatabase& /*node*/) { return "ALTER DATABASE"; }
std::string TagOf(const ast::DropDatabase& /*node*/) { return "DROP DATABASE"; }
std::string TagOf(const ast::CreateStatistics& /*node*/) { return "CREATE STATISTICS"; }
std::string TagOf(const ast::AlterStatistics& /*node*/) { return "ALTER STATISTICS"; }
std::string TagOf(const ast::Cluster& /*node*/) { return "CLUSTER"; }
std::string TagOf(const ast::Reindex& /*node*/) { return "REINDEX"; }
std::string TagOf(const ast::AlterTable& node) { return TagFor("ALTER", node.kind); }
std::string TagOf(const ast::AlterOwner& node) { return TagFor("ALTER", node.kind); }
std::string TagOf(const ast::Rename& node) { return TagFor("ALTER", node.kind); }
std::string TagOf(const ast::SetSchema& node) { return TagFor("ALTER", node.kind); }
std::string TagOf(const ast::Drop& node) { return TagFor("DROP", node.kind); }
std::string TagOf(const ast::Truncate& /*node*/) { return "TRUNCATE TABLE"; }
std::string TagOf(const ast::Comment& /*node*/) { return "COMMENT"; }
std::string TagOf(const ast::CreateRole& /*node*/) { return "CREATE ROLE"; }
std::string TagOf(const ast::AlterRole& /*node*/) { return "ALTER ROLE"; }
std::string TagOf(const ast::DropRole& /*node*/) { return "DROP ROLE"; }
std::string TagOf(const ast::DropOwned& /*node*/) { return "DROP OWNED"; }
std::string TagOf(const ast::ReassignOwned& /*node*/) { return "REASSIGN OWNED"; }
std::string TagOf(const ast::Grant& node) { return node.revoke ? "REVOKE" : "GRANT"; }
std::string TagOf(const ast::GrantRole& node) { return node.revoke ? "REVOKE ROLE" : "GRANT ROLE"; }
std::string TagOf(const ast::AlterDefaultPrivileges& /*node*/) { return "ALTER DEFAULT PRIVILEGES"; }
std::string TagOf(const ast::AlterDefaultSetting& node) {
  return node.is_alter_database ? "ALTER DATABASE" : "ALTER ROLE";
}

// Runs `body` for as many attempts as it takes, and sends the notices of the last.
void RunCommand(Context& context, Host& host, const parser::ParsedStatement* text,
                const std::function<void(Command&)>& body) {
  std::vector<Notice> notices;
  std::optional<SqlError> failure;
  try {
    catalog::Editor::Run(context.owner.overlay(), [&](catalog::Editor& editor) {
      notices.clear();
      Command command(context, host, editor, text, notices);
      body(command);
    });
  } catch (const SqlError& error) {
    failure = error;  // Sending a notice may park, which a catch block must not.
  }
  for (Notice& notice : notices) context.session.Notify(notice.severity, std::move(notice.diagnostic));
  if (failure) throw *std::move(failure);
}

std::string RunDefinition(Command& command, const ast::Ddl& statement) {
  std::string tag = std::visit([](const auto& node) { return TagOf(node); }, statement.node);
  if (command.context().session.read_only()) {
    throw SqlError(sqlstate::kReadOnlySqlTransaction, "cannot execute {} in a read-only transaction", tag);
  }
  if (std::holds_alternative<ast::CreateDatabase>(statement.node) ||
      std::holds_alternative<ast::DropDatabase>(statement.node)) {
    command.RequireOwnTransaction(tag);
  }
  std::visit(Overloaded{
                 [&](const ast::CreateTableAs& node) {
                   if (const auto rows = Run(command, node)) tag = fmt::format("SELECT {}", *rows);
                 },
                 [&](const auto& node) { Run(command, node); },
             },
             statement.node);
  return tag;
}

}  // namespace

std::string Execute(Context& context, Host& host, const parser::ParsedStatement& statement) {
  std::string tag;
  RunCommand(context, host, &statement, [&](Command& command) {
    const auto& node = statement.tree().node;
    if (const auto* lock = std::get_if<ast::LockTable>(&node)) {
      tag = "LOCK TABLE";
      Run(command, *lock);
    } else if (const auto* vacuum = std::get_if<ast::Vacuum>(&node)) {
      tag = vacuum->analyze_only ? "ANALYZE" : "VACUUM";
      if (!vacuum->analyze_only) command.RequireOwnTransaction(tag);
      Run(command, *vacuum);
    } else {
      tag = RunDefinition(command, std::get<ast::Ddl>(node));
    }
  });
  return tag;
}

void BeforeCommit(Context& context, Host& host) { RunCommand(context, host, nullptr, RunOnCommitActions); }

}  // namespace rigor::ddl
