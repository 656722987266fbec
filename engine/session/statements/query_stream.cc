#include "engine/session/statements/query_stream.h"

namespace rigor::session {

QueryStream::QueryStream(SessionState& session, PreparedStatement& statement, Row parameters)
    : session_(session),
      context_(session.NewContext()),
      run_(context_, statement.LockAndPlan(context_), statement.query(), std::move(parameters)) {}

void QueryStream::BeginStatement(bool ends_request) {
  if (!bound().only_reads()) exec::RequireWritable(context_, run_.plan().locks(), run_.command());
  if (bound().locks_rows) session_.replayer().NoteNamedLock();
  run_.BeginStatement(session_.block().BeginDataAccess(ends_request && bound().only_reads()));
}

std::string QueryStream::WriteTag() const {
  std::string tag(run_.command());
  tag += bound().modify()->kind == plan::Modify::Kind::kInsert ? " 0 " : " ";
  return tag += std::to_string(run_.row_count());
}

Started QueryStream::Start(std::unique_ptr<QueryStream> stream, bool ends_request) {
  const plan::BoundStatement& bound = stream->bound();
  stream->BeginStatement(ends_request);
  if (!bound.returns_rows) {
    stream->run_.Finish();
    return {.tag = stream->WriteTag()};
  }
  if (bound.writes) stream->first_row_ = stream->run_.Next();
  const bool may_go_stale =
      !bound.only_reads() && stream->context_.statement->level() == IsolationLevel::kReadCommitted;
  const bool is_query = bound.modify() == nullptr;
  return {.tag = is_query ? "SELECT" : stream->WriteTag(),
          .tag_counts_rows = is_query,
          .columns = ColumnsPtr(stream->run_.plan().bound(), &bound.result),
          .rows = std::move(stream),
          .may_go_stale = may_go_stale};
}

const Row* QueryStream::Next() { return first_row_ ? *std::exchange(first_row_, std::nullopt) : run_.Next(); }

std::vector<std::string> QueryStream::Explain(exec::ExplainOptions options, bool ends_request) {
  options.snapshot = session_.block().WouldReadSnapshot(ends_request && bound().only_reads());
  if (options.analyze) BeginStatement(ends_request);
  return run_.Explain(options);
}

}  // namespace rigor::session
