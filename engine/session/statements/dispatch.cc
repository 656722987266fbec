#include "engine/session/statements/dispatch.h"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "common/overloaded.h"
#include "engine/exec/expression.h"
#include "engine/session/settings/set_and_show.h"
#include "engine/session/statements/cursors.h"
#include "engine/session/statements/explain.h"
#include "engine/session/statements/query_stream.h"

namespace rigor::session {
namespace {

ColumnsPtr ShowColumns(const ast::Show& show) {
  const auto column = [](std::string_view name) {
    return plan::ColumnInfo{std::string(name), {type::kText}};
  };
  if (show.name.empty())
    return std::make_shared<Columns>(Columns{column("name"), column("setting"), column("description")});
  const SettingDefinition* definition = FindSetting(show.name);
  return std::make_shared<Columns>(Columns{column(definition != nullptr ? definition->name : show.name)});
}

// Runs `work`, whose errors lie in another text than the one that the client sent.
template <typename Work>
auto WithoutPosition(Work work) {
  try {
    return work();
  } catch (SqlError& error) {
    error.diagnostic().offset_bytes.reset();
    throw;
  }
}

// Starts one statement, with an overload for each kind.
class Starter {
 public:
  Starter(SessionState& session, const std::shared_ptr<PreparedStatement>& statement, Row parameters,
          bool ends_request)
      : session_(session),
        statement_(statement),
        parameters_(std::move(parameters)),
        ends_request_(ends_request) {}

  Started operator()(const ast::Dml& /*dml*/) { return QueryStream::Start(OwnQuery(), ends_request_); }
  Started operator()(const ast::Ddl& /*ddl*/) { return RunDdl(); }
  Started operator()(const ast::Vacuum& /*vacuum*/) { return RunDdl(); }

  // It reads no rows, so a snapshot that is taken later still comes after its locks.
  Started operator()(const ast::LockTable& /*lock*/) {
    exec::Context context = session_.NewContext();
    return {ddl::Execute(context, session_, statement_->parsed())};
  }

  Started operator()(const ast::TransactionControl& control) { return {session_.block().Run(control)}; }

  Started operator()(const ast::SetTransaction& set) {
    if (!set.session) {
      session_.block().WarnUnlessInBlock("SET TRANSACTION");
      session_.block().SetModes(set.modes);
      return {"SET"};
    }
    if (set.modes.level) SetDefaultMode("default_transaction_isolation", Raw(*set.modes.level));
    if (set.modes.read_only) SetDefaultMode("default_transaction_read_only", *set.modes.read_only ? 1 : 0);
    if (set.modes.deferrable) SetDefaultMode("default_transaction_deferrable", *set.modes.deferrable ? 1 : 0);
    return {"SET"};
  }

  Started operator()(const ast::SetConstraints& set) {
    session_.block().WarnUnlessInBlock("SET CONSTRAINTS");
    exec::Context context = session_.NewContext();
    session_.work().constraints().SetConstraints(context, set);
    return {"SET CONSTRAINTS"};
  }

  Started operator()(const ast::SetVariable& set) {
    RunSet(session_, set);
    return {set.kind == ast::SetVariable::Kind::kReset || set.kind == ast::SetVariable::Kind::kResetAll
                ? "RESET"
                : "SET"};
  }

  Started operator()(const ast::Show& show) {
    std::vector<Row> rows =
        show.name.empty() ? AllSettings() : std::vector<Row>{{Value::Text(session_.ShowSetting(show.name))}};
    return {.tag = "SHOW", .columns = ShowColumns(show), .rows = std::make_unique<RowList>(std::move(rows))};
  }

  Started operator()(const ast::Prepare& prepare) {
    std::vector<Oid> types;
    types.reserve(prepare.parameter_types.size());
    for (const ast::TypeName& name : prepare.parameter_types) {
      types.push_back(plan::ResolveType(*session_.overlay().CurrentScope(), name).oid);
    }
    auto prepared = std::make_shared<PreparedStatement>(statement_->parsed().Nested(prepare.statement),
                                                        session_.settings().current_role);
    prepared->Analyze(session_, std::move(types));
    prepared->from_sql = true;
    session_.statements().Add(prepare.name, std::move(prepared));
    return {"PREPARE"};
  }

  Started operator()(const ast::Execute& execute) {
    return QueryStream::Start(NamedQuery(execute), ends_request_);
  }

  Started operator()(const ast::Deallocate& deallocate) {
    if (deallocate.name.empty()) {
      session_.statements().RemoveAllNamed();
      return {"DEALLOCATE ALL"};
    }
    session_.statements().Get(deallocate.name);
    session_.statements().Remove(deallocate.name);
    return {"DEALLOCATE"};
  }

  Started operator()(const ast::DeclareCursor& declare) {
    DeclareCursor(session_, statement_, declare, std::move(parameters_));
    return {"DECLARE CURSOR"};
  }

  Started operator()(const ast::Fetch& fetch) { return Fetch(session_, fetch); }

  Started operator()(const ast::CloseCursor& close) {
    if (close.name.empty()) {
      session_.portals().CloseAll();
      return {"CLOSE CURSOR ALL"};
    }
    session_.portals().Get(close.name, "cursor");
    session_.portals().Close(close.name);
    return {"CLOSE CURSOR"};
  }

  Started operator()(const ast::Explain& explain) {
    const auto* execute = std::get_if<ast::Execute>(&explain.statement->node);
    return Explain(*(execute != nullptr ? NamedQuery(*execute) : OwnQuery()), explain, ends_request_);
  }

  Started operator()(const ast::Copy& copy) {
    exec::Context context = session_.NewContext();
    const exec::BoundCopy bound = LockAndBindCopy(context, copy);
    context.scope->access().Require(bound.uses);
    const bool lone_read = ends_request_ && bound.query != nullptr && bound.query->only_reads();
    const table::StatementView statement(session_.transaction(), session_.block().BeginDataAccess(lone_read));
    context.statement = &statement;
    return {"COPY " + std::to_string(exec::RunCopy(context, statement_->parsed(), bound, session_.client()))};
  }

  Started operator()(const ast::Discard& discard) {
    switch (discard.kind) {
      case ast::Discard::Kind::kAll: DiscardAll(); return {"DISCARD ALL"};
      case ast::Discard::Kind::kPlans: session_.plans().Clear(); return {"DISCARD PLANS"};
      case ast::Discard::Kind::kSequences: session_.work().sequences().Clear(); return {"DISCARD SEQUENCES"};
      case ast::Discard::Kind::kTemporary: break;
    }
    DiscardTemporary();
    return {"DISCARD TEMP"};
  }

  Started operator()(const ast::Checkpoint& /*checkpoint*/) {
    if (!session_.superuser())
      throw SqlError(sqlstate::kInsufficientPrivilege, "must be superuser to do CHECKPOINT");
    session_.engine().store().Checkpoint(session_.waiter());
    return {"CHECKPOINT"};
  }

  // No session can be listening.
  Started operator()(const ast::Unlisten& /*unlisten*/) { return {"UNLISTEN"}; }

 private:
  std::unique_ptr<QueryStream> OwnQuery() {
    return std::make_unique<QueryStream>(session_, *statement_, std::move(parameters_));
  }

  std::unique_ptr<QueryStream> NamedQuery(const ast::Execute& execute) {
    const std::shared_ptr<PreparedStatement> prepared = session_.statements().Get(execute.name);
    if (prepared->empty() || !std::holds_alternative<ast::Dml>(prepared->tree().node)) {
      throw Unsupported("EXECUTE of a statement other than SELECT, INSERT, UPDATE or DELETE");
    }
    Row arguments = EvaluateArguments(execute, prepared->parameter_types());
    session_.transaction().set_statement(prepared->TagFor(session_.settings().current_role));
    return WithoutPosition(
        [&] { return std::make_unique<QueryStream>(session_, *prepared, std::move(arguments)); });
  }

  Row EvaluateArguments(const ast::Execute& execute, const std::vector<Oid>& types) {
    if (execute.arguments.size() != types.size() && !types.empty()) {
      throw SqlError(sqlstate::kSyntaxError, "wrong number of parameters for prepared statement \"{}\"",
                     execute.name)
          .Detail(fmt::format("Expected {} parameters but got {}.", types.size(), execute.arguments.size()));
    }
    const exec::Context context = session_.NewContext();
    Row arguments;
    for (size_t i = 0; i < types.size(); ++i) {
      const catalog::Column parameter{.name = fmt::format("${}", i + 1), .type = {types[i]}};
      const plan::BoundExpression bound =
          plan::BindExpression(context.environment(), statement_->parsed(), *execute.arguments[i],
                               {.use = plan::ExpressionUse::kExecuteArgument, .column = &parameter});
      arguments.push_back(exec::RowExpression(bound.expr).Evaluate({}, context.eval));
    }
    return arguments;
  }

  exec::BoundCopy LockAndBindCopy(exec::Context& context, const ast::Copy& copy) {
    for (std::optional<exec::TableLocks> held;; context.Refresh()) {
      exec::BoundCopy bound = exec::BindCopy(context, statement_->parsed(), copy);
      exec::TableLocks locks(context.catalog(), bound.locks);
      exec::RequireWritable(context, locks, copy.from ? "COPY FROM" : "COPY");
      if (locks.any_temporary()) session_.work().NoteTemporaryTable();
      if (held && held->Covers(locks)) return bound;
      held.emplace(std::move(locks)).Acquire(session_.transaction());
      if (session_.overlay().CurrentScope() == context.scope) return bound;
    }
  }

  Started RunDdl() {
    session_.block().BeginDataAccess();
    exec::Context context = session_.NewContext();
    context.work_mem_bytes = session_.settings().maintenance_work_mem_kilobytes << 10;
    return {ddl::Execute(context, session_, statement_->parsed())};
  }

  void SetDefaultMode(std::string_view name, size_t choice) {
    SetSetting(session_, name, ChoicesOf(*FindSetting(name))[choice], /*local=*/false);
  }

  std::vector<Row> AllSettings() const {
    std::vector<Row> rows;
    for (const SettingDefinition& definition : SettingDefinitions()) {
      if (!MayRead(session_, definition)) continue;
      rows.push_back({Value::Text(definition.name), Value::Text(session_.ShowSetting(definition.name)),
                      Value::Text(definition.description)});
    }
    std::ranges::sort(rows, {},
                      [](const Row& row) { return absl::AsciiStrToLower(std::string(row[0].text())); });
    return rows;
  }

  void DiscardTemporary() {
    const catalog::ScopePtr scope = session_.overlay().CurrentScope();
    if (scope->temporary_schema() == Oid::kNone) return;
    for (const catalog::Relation* relation : scope->snapshot().Relations(scope->temporary_schema())) {
      session_.RequireUnused(*relation, "DROP TABLE");
    }
    session_.overlay().DropTemporaryObjects();
  }

  void DiscardAll() {
    session_.block().RequireNoBlock("DISCARD ALL");
    session_.portals().CloseAll();
    SetSetting(session_, "session_authorization", std::nullopt, /*local=*/false);
    SetSetting(session_, "role", std::nullopt, /*local=*/false);
    ResetAllSettings(session_);
    session_.statements().RemoveAllNamed();
    session_.transaction().UnlockAllAdvisory();
    session_.work().sequences().Clear();
    DiscardTemporary();
  }

  SessionState& session_;
  const std::shared_ptr<PreparedStatement>& statement_;
  Row parameters_;
  bool ends_request_;
};

}  // namespace

Started StartStatement(SessionState& session, const std::shared_ptr<PreparedStatement>& statement,
                       Row parameters, bool ends_request) {
  return std::visit(Starter(session, statement, std::move(parameters), ends_request), statement->tree().node);
}

ColumnsPtr ResultColumns(SessionState& session, PreparedStatement& statement) {
  if (statement.empty()) return nullptr;
  const auto of_query = [](const PreparedStatement& query) {
    return !query.empty() && std::holds_alternative<ast::Dml>(query.tree().node) ? query.query_columns()
                                                                                 : nullptr;
  };
  return std::visit(
      Overloaded{
          [&](const ast::Execute& execute) { return of_query(*session.statements().Get(execute.name)); },
          [&](const ast::Fetch& fetch) -> ColumnsPtr {
            const std::shared_ptr<Portal> cursor = session.portals().Find(fetch.cursor);
            if (fetch.move || !cursor) return nullptr;
            return cursor->columns() ? cursor->columns() : of_query(cursor->statement());
          },
          [](const ast::Show& show) { return ShowColumns(show); },
          [](const ast::Explain& explain) { return ExplainColumns(explain); },
          [&](const auto& /*other*/) { return of_query(statement); },
      },
      statement.tree().node);
}

}  // namespace rigor::session
