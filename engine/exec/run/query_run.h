#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/run/plan_cache.h"

namespace rigor::exec {

// Takes the table locks of `plan`, which may be null or outdated, and calls `replan` to replace it as often
// as the catalog turns out to have changed. Returns with the locks held, and the context in a scope that the
// plan serves.
void LockAndPlan(Context& context, const CachedPlanPtr& plan, absl::FunctionRef<void()> replan);

// Throws 25006 if the transaction is read-only and these locks are for more than it may do.
void RequireWritable(const Context& context, const TableLocks& locks, std::string_view command);

// One run of a SELECT, INSERT, UPDATE or DELETE. After any call has thrown, only destruction remains.
class QueryRun {
 public:
  // Checks privileges and chooses the access paths. Requires LockAndPlan. `context` must outlive this.
  QueryRun(Context& context, CachedPlanPtr plan, const parser::ParsedStatement& text, Row parameters);

  const CachedPlan& plan() const { return *plan_; }
  const plan::BoundStatement& bound() const { return *plan_->bound(); }
  // "SELECT FOR UPDATE", "INSERT" and so on.
  std::string_view command() const;

  // Gives the statement a view of the data of its own: a snapshot, if it reads one. Without this call it
  // uses context.statement.
  void BeginStatement(table::StatementKind kind);

  // As in Execution.
  const Row* Next() { return execution().Next(); }
  void Finish() { execution().Finish(); }
  uint64_t row_count() const { return execution_->row_count(); }

  // In place of those.
  std::vector<std::string> Explain(const ExplainOptions& options);

 private:
  Execution& execution() {
    return execution_ ? *execution_
                      : execution_.emplace(*executable_, context_, Arguments{parameters_, literals_});
  }

  Context& context_;
  CachedPlanPtr plan_;
  Row parameters_;
  plan::LiteralValues literals_;
  std::shared_ptr<const Executable> executable_;
  std::optional<table::StatementView> statement_;
  std::optional<Execution> execution_;
};

}  // namespace rigor::exec
