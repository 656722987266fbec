#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/context.h"
#include "parser/parsed_statement.h"

// Statements that change the catalog, or that act on whole tables.
namespace rigor::ddl {

using exec::Context;

// What these statements need from the session, beyond SessionHost.
class Host {
 public:
  virtual ~Host() = default;

  // Whether other statements may share the transaction: after BEGIN, or among several in one Query.
  virtual bool in_transaction_block() const = 0;

  // Throws 55006 if an open cursor or a pending deferred check of this session needs the relation. `command`
  // is for the message: "DROP TABLE".
  virtual void RequireUnused(const catalog::Relation& relation, std::string_view command) const = 0;

  // For ALTER ROLE and ALTER DATABASE: the setting's proper name, and its value as pg_db_role_setting shows
  // it. Throws as SET would. For DEFAULT and RESET, the value is left empty. Not called for RESET ALL.
  virtual catalog::Setting CheckSetting(const ast::SetVariable& statement) const = 0;

  // The login role of each other session that is in the database. See Overlay::LockDatabaseForConnection.
  virtual std::vector<Oid> OtherSessions(Oid database) const = 0;
  // Asks them all to end, and does not wait.
  virtual void TerminateOtherSessions(Oid database) = 0;
  virtual size_t CountPreparedTransactions(Oid database) const = 0;
};

// Runs a statement whose tree is an ast::Ddl, an ast::LockTable or an ast::Vacuum, and returns its command
// tag. It takes its own locks, makes its own table::Statements, and checks privileges, read_only() and
// whether it may run in a transaction block. Requires an active transaction. Changes `context.scope`.
std::string Execute(Context& context, Host& host, const parser::ParsedStatement& statement);

// Carries out ON COMMIT DROP and ON COMMIT DELETE ROWS. Call it before each commit, after the deferred
// checks, if the scope has a temporary schema.
void BeforeCommit(Context& context, Host& host);

}  // namespace rigor::ddl
