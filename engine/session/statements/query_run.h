#pragma once

#include <optional>

#include "engine/session/session_state.h"
#include "engine/session/statements/row_stream.h"

namespace rigor::session {

// Throws 25006 if the transaction is read-only and these locks are for more than it may do.
void RequireWritable(const SessionState& session, const TableLocks& locks, std::string_view command);

// One run of a SELECT, INSERT, UPDATE or DELETE.
class QueryRun final : public RowStream {
 public:
  // Plans the statement's query, locks its tables and checks its privileges.
  QueryRun(SessionState& session, PreparedStatement& statement, Row parameters);

  const plan::BoundStatement& bound() const { return *plan_->bound(); }

  // Takes the snapshot, if it reads one, and does all the writing. `ends_request` says that an implicit
  // transaction ends with this statement.
  static Started Start(std::unique_ptr<QueryRun> run, bool ends_request);
  const Row* Next() override;

  // In place of Start.
  std::vector<std::string> Explain(exec::ExplainOptions options, bool ends_request);

  bool Reads(Oid relation) const override { return plan_->locks().Names(relation); }

 private:
  bool only_reads() const { return !bound().writes && !bound().locks_rows; }
  void BeginStatement(bool ends_request);

  StatementContext context_;
  PlanPtr plan_;
  Row parameters_;
  plan::LiteralValues literals_;
  std::shared_ptr<const exec::Executable> executable_;
  std::optional<table::Statement> statement_;
  std::optional<exec::Execution> execution_;
  std::optional<const Row*> first_row_;
};

}  // namespace rigor::session
