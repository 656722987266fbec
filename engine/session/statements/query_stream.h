#pragma once

#include <optional>

#include "engine/exec/run/query_run.h"
#include "engine/session/session_state.h"
#include "engine/session/statements/row_stream.h"

namespace rigor::session {

// A SELECT, INSERT, UPDATE or DELETE that the client has sent.
class QueryStream final : public RowStream {
 public:
  // Plans the statement's query, locks its tables and checks its privileges.
  QueryStream(SessionState& session, PreparedStatement& statement, Row parameters);

  const plan::BoundStatement& bound() const { return run_.bound(); }

  // Takes the snapshot, if it reads one, and does all the writing. `ends_request` says that an implicit
  // transaction ends with this statement.
  static Started Start(std::unique_ptr<QueryStream> stream, bool ends_request);
  const Row* Next() override;

  // In place of Start.
  std::vector<std::string> Explain(exec::ExplainOptions options, bool ends_request);

  bool Reads(Oid relation) const override { return run_.plan().locks().Names(relation); }

 private:
  void BeginStatement(bool ends_request);
  std::string WriteTag() const;

  SessionState& session_;
  exec::Context context_;
  exec::QueryRun run_;
  std::optional<const Row*> first_row_;
};

}  // namespace rigor::session
