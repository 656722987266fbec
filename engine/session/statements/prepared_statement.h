#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/exec/run/plan_cache.h"
#include "engine/session/client.h"

namespace rigor::session {

class SessionState;

// How much of a statement's text views and explanations show.
inline constexpr size_t kMaxShownStatementBytes = 1024;
inline constexpr size_t kMaxPreparedStatements = 100'000;

using ColumnsPtr = std::shared_ptr<const Columns>;

// A parsed statement, and the plan of the query that it is, declares or explains.
class PreparedStatement {
 public:
  PreparedStatement() = default;  // Of an empty text.
  PreparedStatement(parser::ParsedStatement parsed, Oid role);

  bool empty() const { return !parsed_; }
  // These two require !empty().
  const parser::ParsedStatement& parsed() const { return *parsed_; }
  const ast::Statement& tree() const { return parsed_->tree(); }
  std::string_view source() const { return parsed_ ? parsed_->source() : ""; }
  // Its text, unless that holds a password.
  std::string_view shown_text() const;
  const lock::StatementTagPtr& TagFor(Oid role) const;

  // Fixes the types of its parameters, inferring those that are Oid::kNone or missing, and of its result.
  // Without this it takes no parameters.
  void Analyze(SessionState& session, std::vector<Oid> parameter_types);
  const std::vector<Oid>& parameter_types() const { return parameter_types_; }

  bool has_query() const;
  // The rest require has_query(), but for Revalidate. They throw 0A000 if the result's type has changed.
  const parser::ParsedStatement& query() const { return nested_ ? *nested_ : *parsed_; }
  // Plans it again if the catalog has changed.
  void Revalidate(SessionState& session);
  // Returns with the plan's table locks held, and the context in a scope that the plan serves.
  exec::CachedPlanPtr LockAndPlan(exec::Context& context);
  // Null if it returns no rows. Requires that it has been planned.
  ColumnsPtr query_columns() const;

  // For pg_prepared_statements.
  int64_t prepare_time = 0;
  bool from_sql = false;

 private:
  void Replan(exec::Context& context);

  std::optional<parser::ParsedStatement> parsed_;
  std::optional<parser::ParsedStatement> nested_;
  mutable lock::StatementTagPtr tag_;
  std::vector<Oid> parameter_types_;
  bool inferring_ = false;
  bool result_fixed_ = false;
  exec::CachedPlanPtr plan_;
};

// A session's prepared statements, whether SQL or the protocol made them.
class PreparedStatements {
 public:
  using Map = absl::flat_hash_map<std::string, std::shared_ptr<PreparedStatement>>;

  // Throws 42P05 if the name is in use.
  void Add(std::string_view name, std::shared_ptr<PreparedStatement> statement);
  // Throws 26000 if there is none.
  const std::shared_ptr<PreparedStatement>& Get(std::string_view name) const;
  // Null if there is none. `name` is not empty.
  std::shared_ptr<PreparedStatement> Find(std::string_view name) const;
  void Remove(std::string_view name);

  const Map& named() const { return named_; }
  void RemoveAllNamed() { named_.clear(); }

 private:
  std::shared_ptr<PreparedStatement> unnamed_;
  Map named_;
};

}  // namespace rigor::session
