#include "engine/session/statements/prepared_statement.h"

#include <algorithm>

#include "engine/exec/run/query_run.h"
#include "engine/session/session_state.h"

namespace rigor::session {
namespace {

ast::StatementPtr NestedQuery(const ast::Statement& statement) {
  if (const auto* declare = std::get_if<ast::DeclareCursor>(&statement.node)) return declare->statement;
  const auto* explain = std::get_if<ast::Explain>(&statement.node);
  return explain != nullptr && std::holds_alternative<ast::Dml>(explain->statement->node) ? explain->statement
                                                                                          : nullptr;
}

bool SameResult(const plan::BoundStatement& left, const plan::BoundStatement& right) {
  return std::ranges::equal(left.result, right.result,
                            [](const plan::ColumnInfo& one, const plan::ColumnInfo& other) {
                              return one.name == other.name && one.type == other.type;
                            });
}

absl::string_view AsKey(std::string_view name) { return {name.data(), name.size()}; }

}  // namespace

PreparedStatement::PreparedStatement(parser::ParsedStatement parsed, Oid role) : parsed_(std::move(parsed)) {
  if (ast::StatementPtr inner = NestedQuery(tree())) nested_ = parsed_->Nested(std::move(inner));
  TagFor(role);
}

std::string_view PreparedStatement::shown_text() const {
  if (empty()) return "";
  if (const auto* ddl = std::get_if<ast::Ddl>(&tree().node)) {
    const auto* create = std::get_if<ast::CreateRole>(&ddl->node);
    if (create != nullptr && create->options.password)
      return "CREATE ROLE (hidden, since it holds a password)";
    const auto* alter = std::get_if<ast::AlterRole>(&ddl->node);
    if (alter != nullptr && alter->options.password) return "ALTER ROLE (hidden, since it holds a password)";
  }
  return parsed_->text();
}

const lock::StatementTagPtr& PreparedStatement::TagFor(Oid role) const {
  if (!tag_ || tag_->role != role) {
    tag_ = std::make_shared<lock::StatementTag>(lock::StatementTag{
        std::string(ClipToBytes(shown_text(), kMaxShownStatementBytes)), query().shape()->hash, role});
  }
  return tag_;
}

bool PreparedStatement::has_query() const {
  return nested_ || (parsed_ && std::holds_alternative<ast::Dml>(tree().node));
}

void PreparedStatement::Analyze(SessionState& session, std::vector<Oid> parameter_types) {
  parameter_types_ = std::move(parameter_types);
  prepare_time = session.statement_time();
  if (!has_query()) {
    std::ranges::replace(parameter_types_, Oid::kNone, type::kText);
    return;
  }
  exec::Context context = session.NewContext();
  inferring_ = true;
  parameter_types_ = LockAndPlan(context)->bound()->parameter_types;
  inferring_ = false;
  result_fixed_ = !nested_;
}

void PreparedStatement::Revalidate(SessionState& session) {
  if (!plan_ || plan_->Serves(*session.overlay().CurrentScope())) return;
  exec::Context context = session.NewContext();
  LockAndPlan(context);
}

exec::CachedPlanPtr PreparedStatement::LockAndPlan(exec::Context& context) {
  exec::LockAndPlan(context, plan_, [&] { Replan(context); });
  return plan_;
}

void PreparedStatement::Replan(exec::Context& context) {
  exec::CachedPlanPtr plan = context.session.plans().Get(context, query(), {parameter_types_, inferring_});
  if (result_fixed_ && !SameResult(*plan_->bound(), *plan->bound())) {
    // Drivers prepare the statement again if they see this routine's name.
    throw SqlError({.state = sqlstate::kFeatureNotSupported,
                    .message = "cached plan must not change result type",
                    .routine = "RevalidateCachedQuery"});
  }
  plan_ = std::move(plan);
}

ColumnsPtr PreparedStatement::query_columns() const {
  const auto& bound = plan_->bound();
  return bound->returns_rows ? ColumnsPtr(bound, &bound->result) : nullptr;
}

void PreparedStatements::Add(std::string_view name, std::shared_ptr<PreparedStatement> statement) {
  if (name.empty()) {
    unnamed_ = std::move(statement);
    return;
  }
  if (named_.size() >= kMaxPreparedStatements) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "a session can have at most {} prepared statements",
                   kMaxPreparedStatements);
  }
  if (!named_.try_emplace(std::string(name), std::move(statement)).second) {
    throw SqlError(sqlstate::kDuplicatePreparedStatement, "prepared statement \"{}\" already exists", name);
  }
}

std::shared_ptr<PreparedStatement> PreparedStatements::Find(std::string_view name) const {
  const auto found = named_.find(std::string(name));
  return found == named_.end() ? nullptr : found->second;
}

const std::shared_ptr<PreparedStatement>& PreparedStatements::Get(std::string_view name) const {
  if (name.empty()) {
    if (!unnamed_)
      throw SqlError(sqlstate::kInvalidSqlStatementName, "unnamed prepared statement does not exist");
    return unnamed_;
  }
  const auto found = named_.find(AsKey(name));
  if (found == named_.end())
    throw SqlError(sqlstate::kInvalidSqlStatementName, "prepared statement \"{}\" does not exist", name);
  return found->second;
}

void PreparedStatements::Remove(std::string_view name) {
  if (name.empty()) {
    unnamed_.reset();
  } else {
    named_.erase(AsKey(name));
  }
}

}  // namespace rigor::session
