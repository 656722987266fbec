#include "engine/exec/run/query_run.h"

namespace rigor::exec {

void LockAndPlan(Context& context, const CachedPlanPtr& plan, absl::FunctionRef<void()> replan) {
  if (!plan || !plan->Serves(*context.scope)) replan();
  while (true) {
    plan->locks().Acquire(context.transaction);
    if (context.LatestScope() == context.scope) break;
    context.Refresh();
    if (plan->Serves(*context.scope)) break;
    const TableLocks locked = plan->locks();
    replan();
    // Its tables were locked before this catalog was read, so whatever has changed since is not theirs.
    if (locked.Covers(plan->locks())) break;
  }
  if (plan->locks().any_temporary()) context.owner.NoteTemporaryTable();
}

void RequireWritable(const Context& context, const TableLocks& locks, std::string_view command) {
  if (context.session.read_only() && locks.writes_permanent()) {
    throw SqlError(sqlstate::kReadOnlySqlTransaction, "cannot execute {} in a read-only transaction",
                   command);
  }
}

QueryRun::QueryRun(Context& context, CachedPlanPtr plan, const parser::ParsedStatement& text, Row parameters)
    : context_(context), plan_(std::move(plan)), parameters_(std::move(parameters)) {
  plan::EvaluateLiterals(bound(), text, context_.eval, literals_);
  plan_->RequirePrivileges(context_);
  executable_ = plan_->ExecutableFor(context_, literals_);
}

std::string_view QueryRun::command() const {
  if (const plan::Modify* modify = bound().modify()) return plan::CommandOf(modify->kind);
  return bound().locks_rows && !bound().writes ? "SELECT FOR UPDATE" : "SELECT";
}

void QueryRun::BeginStatement(table::StatementKind kind) {
  context_.statement = &statement_.emplace(context_.transaction, kind);
}

std::vector<std::string> QueryRun::Explain(const ExplainOptions& options) {
  return exec::Explain(*executable_, context_, {parameters_, literals_}, options);
}

}  // namespace rigor::exec
