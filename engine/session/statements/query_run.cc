#include "engine/session/statements/query_run.h"

#include <array>

namespace rigor::session {
namespace {

std::string_view CommandOf(const plan::BoundStatement& bound) {
  constexpr std::array<std::string_view, 3> kWrites = {"INSERT", "UPDATE", "DELETE"};
  if (const plan::Modify* modify = bound.modify()) return kWrites[Raw(modify->kind)];
  return bound.writes ? "SELECT" : "SELECT FOR UPDATE";
}

std::string WriteTag(const plan::BoundStatement& bound, uint64_t rows) {
  std::string tag(CommandOf(bound));
  tag += bound.modify()->kind == plan::Modify::Kind::kInsert ? " 0 " : " ";
  return tag += std::to_string(rows);
}

}  // namespace

void RequireWritable(const SessionState& session, const TableLocks& locks, std::string_view command) {
  if (session.read_only() && locks.writes_permanent()) {
    throw SqlError(sqlstate::kReadOnlySqlTransaction, "cannot execute {} in a read-only transaction",
                   command);
  }
}

QueryRun::QueryRun(SessionState& session, PreparedStatement& statement, Row parameters)
    : context_(session), plan_(statement.LockAndPlan(context_)), parameters_(std::move(parameters)) {
  plan::EvaluateLiterals(bound(), statement.query(), context_.eval, literals_);
  plan_->RequirePrivileges(context_);
  executable_ = plan_->ExecutableFor(context_, literals_);
}

void QueryRun::BeginStatement(bool ends_request) {
  if (!only_reads()) RequireWritable(context_.state, plan_->locks(), CommandOf(bound()));
  if (bound().locks_rows) context_.state.replayer().NoteNamedLock();
  const table::StatementKind kind = context_.state.block().TouchData(ends_request && only_reads());
  context_.statement = &statement_.emplace(context_.transaction, kind);
}

Started QueryRun::Start(std::unique_ptr<QueryRun> run, bool ends_request) {
  const plan::BoundStatement& bound = run->bound();
  run->BeginStatement(ends_request);
  exec::Execution& execution = run->execution_.emplace(*run->executable_, run->context_,
                                                       exec::Arguments{run->parameters_, run->literals_});
  if (!bound.returns_rows) {
    execution.Finish();
    return {.tag = WriteTag(bound, execution.row_count())};
  }
  if (bound.writes) run->first_row_ = execution.Next();
  const bool may_go_stale =
      !run->only_reads() && run->statement_->level() == table::IsolationLevel::kReadCommitted;
  const bool is_query = bound.modify() == nullptr;
  return {.tag = is_query ? "SELECT" : WriteTag(bound, execution.row_count()),
          .tag_counts_rows = is_query,
          .columns = ColumnsPtr(run->plan_->bound(), &bound.result),
          .rows = std::move(run),
          .may_go_stale = may_go_stale};
}

const Row* QueryRun::Next() {
  return first_row_ ? *std::exchange(first_row_, std::nullopt) : execution_->Next();
}

std::vector<std::string> QueryRun::Explain(exec::ExplainOptions options, bool ends_request) {
  options.snapshot = context_.state.block().WouldReadSnapshot(ends_request && only_reads());
  if (options.analyze) BeginStatement(ends_request);
  return exec::Explain(*executable_, context_, {parameters_, literals_}, options);
}

}  // namespace rigor::session
