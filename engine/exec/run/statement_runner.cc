#include "engine/exec/run/statement_runner.h"

#include "engine/exec/run/query_run.h"

namespace rigor::exec {

uint64_t RunInside(Context& outer, InnerStatement statement, RowSink& sink) {
  if (!std::holds_alternative<ast::Dml>(statement.text.tree().node)) {
    throw Unsupported("running a statement other than SELECT, INSERT, UPDATE or DELETE inside another");
  }
  Context context = Context::Inside(outer);
  CachedPlanPtr plan;
  LockAndPlan(context, plan, [&] {
    plan = context.session.plans().Get(context, statement.text, {statement.parameter_types});
  });
  const bool shares_view = statement.view == InnerView::kOuter && outer.statement != nullptr;
  if (shares_view) {
    context.statement = outer.statement;
    if (outer.statement->snapshot() != Lsn::kNone && outer.owner.CatalogOfSnapshot() == nullptr)
      context.scope_of_snapshot = outer.scope_of_snapshot ? outer.scope_of_snapshot : outer.scope;
  }

  QueryRun run(context, plan, statement.text, std::move(statement.parameters));
  if (!run.bound().only_reads()) {
    if (statement.view == InnerView::kOuter) {
      throw SqlError(sqlstate::kFeatureNotSupported, "{} is not allowed in a non-volatile function",
                     run.command());
    }
    RequireWritable(context, plan->locks(), run.command());
  }
  if (!shares_view) run.BeginStatement(table::StatementKind::kOrdinary);
  if (run.bound().returns_rows) sink.Describe(run.bound().result);
  while (const Row* row = run.Next()) {
    if (!sink.Add(*row)) break;
  }
  return run.row_count();
}

}  // namespace rigor::exec
