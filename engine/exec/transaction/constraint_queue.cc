#include "engine/exec/transaction/constraint_queue.h"

#include <map>
#include <ranges>

#include "common/bytes.h"
#include "engine/exec/context.h"
#include "engine/exec/write/foreign_key.h"
#include "engine/exec/write/violation.h"
#include "engine/exec/write/write_plan.h"
#include "engine/types/codec.h"

namespace rigor::exec {
namespace {

// An encoded check starts with this: 0 while it waits, and else the number of modes there were when it was
// run.
using SettledBy = uint32_t;

void AppendCheck(std::string& log, const PendingCheck& check) {
  AppendFixed(log, SettledBy{0});
  AppendFixed(log, check.kind);
  AppendVarint(log, Raw(check.constraint));
  AppendVarint(log, Raw(check.table));
  AppendVarint(log, check.copy_line);
  AppendVarint(log, check.values.size());
  for (const Value& value : check.values) AppendStored(log, value);
}

// Reads encoded checks in order. The log may grow meanwhile.
class CheckReader {
 public:
  explicit CheckReader(const std::string& log, size_t offset = 0) : log_(log), end_(offset) {}

  bool Next() {
    if (end_ == log_.size()) return false;
    begin_ = end_;
    ByteReader reader(std::string_view(log_).substr(begin_));
    settled_by_ = reader.Fixed<SettledBy>();
    check_.kind = reader.Fixed<PendingCheck::Kind>();
    check_.constraint = static_cast<Oid>(reader.Varint());
    check_.table = static_cast<Oid>(reader.Varint());
    check_.copy_line = reader.Varint();
    check_.values.resize(reader.Varint());
    std::string_view rest = reader.rest();
    for (Value& value : check_.values) ReadStored(rest, value);
    end_ = log_.size() - rest.size();
    return true;
  }

  const PendingCheck& check() const { return check_; }
  SettledBy settled_by() const { return settled_by_; }
  size_t offset() const { return begin_; }

 private:
  const std::string& log_;
  size_t begin_ = 0;
  size_t end_;
  SettledBy settled_by_ = 0;
  PendingCheck check_;
};

// Runs checks and actions.
class CheckRunner {
 public:
  explicit CheckRunner(Context& context) : context_(context) {}

  // Null if this transaction has dropped it.
  const catalog::Constraint* FindConstraint(Oid oid) { return Find(oid).constraint; }

  void Run(const PendingCheck& check) {
    context_.waiter().Tick();
    Subject& subject = Find(check.constraint);
    if (subject.constraint == nullptr) return;
    try {
      Run(check, subject);
    } catch (SqlError& error) {
      if (check.copy_line != 0) {
        const auto& table = subject.scope->snapshot().Get<catalog::Relation>(check.table);
        error.diagnostic().context = fmt::format("COPY {}, line {}", table.name, check.copy_line);
      } else if (check.kind == PendingCheck::Kind::kAction &&
                 error.state() != sqlstate::kForeignKeyViolation) {
        error.diagnostic().context = fmt::format("action of foreign key \"{}\"", subject.constraint->name);
      }
      throw;
    }
  }

 private:
  struct Subject {
    catalog::ScopePtr scope;
    const catalog::Constraint* constraint = nullptr;
    std::optional<ForeignKeyGuard> guard;
  };

  // A cascade may reach a constraint that is newer than the statement's catalog.
  Subject& Find(Oid oid) {
    Subject& subject = subjects_[oid];
    if (subject.scope != nullptr) return subject;
    subject.scope = context_.LatestScope();
    subject.constraint = subject.scope->snapshot().Find<catalog::Constraint>(oid);
    if (subject.constraint != nullptr && subject.constraint->references) {
      subject.guard.emplace(context_, subject.scope->snapshot(), *subject.constraint);
    }
    return subject;
  }

  void Run(const PendingCheck& check, Subject& subject) {
    const std::span<const Value> values = check.values;
    const size_t key_size = subject.constraint->columns.size();
    switch (check.kind) {
      case PendingCheck::Kind::kUnique: return CheckUnique(subject, values);
      case PendingCheck::Kind::kChildKey: return subject.guard->CheckChildKey(values);
      case PendingCheck::Kind::kParentKey: return subject.guard->CheckParentKey(values);
      case PendingCheck::Kind::kAction:
        return subject.guard->Act(values.first(key_size), values.subspan(key_size));
    }
  }

  void CheckUnique(const Subject& subject, std::span<const Value> row) {
    const auto& relation = subject.scope->snapshot().Get<catalog::Relation>(subject.constraint->table());
    const table::TablePtr table = context_.services.tables.Open(context_, subject.scope, relation);
    const int index = IndexPosition(*table, subject.constraint->index);
    const table::StatementView statement(context_.transaction, table::StatementKind::kConstraint);
    if (table->HasDuplicate(statement, index, row))
      throw UniqueViolation(context_, relation, *table, index, row);
  }

  Context& context_;
  std::map<Oid, Subject> subjects_;
};

// The constraints with this name in the first schema that has any.
std::vector<const catalog::Constraint*> FindConstraintsNamed(const catalog::Scope& scope,
                                                             const ast::QualifiedName& name) {
  const catalog::Snapshot& catalog = scope.snapshot();
  if (!name.database.empty() && name.database != catalog.Get<catalog::Database>(scope.database()).name) {
    throw Unsupported("a reference to another database");
  }
  std::vector<Oid> schemas(scope.path().begin(), scope.path().end());
  if (!name.schema.empty()) schemas = {scope.GetSchema(name.schema).oid};
  for (const Oid schema : schemas) {
    std::vector<const catalog::Constraint*> found = catalog.ConstraintsNamed(schema, name.name);
    if (!found.empty()) return found;
  }
  throw SqlError(sqlstate::kUndefinedObject, "constraint \"{}\" does not exist", name.name);
}

// Frees its memory if it is left empty, and that is much.
void Truncate(std::string& log, size_t bytes) {
  constexpr size_t kKeptBytes = 1024;
  log.resize(bytes);
  if (bytes == 0 && log.capacity() > kKeptBytes) log.shrink_to_fit();
}

}  // namespace

void ConstraintQueue::RollbackTo(const Mark& mark) {
  Truncate(immediate_, mark.immediate_bytes);
  Truncate(deferred_, mark.deferred_bytes);
  if (modes_.size() == mark.modes) return;
  modes_.resize(mark.modes);
  for (CheckReader reader(deferred_); reader.Next();) {
    if (reader.settled_by() > mark.modes) Store(deferred_.data() + reader.offset(), SettledBy{0});
  }
}

bool ConstraintQueue::IsDeferred(const catalog::Constraint& constraint) const {
  if (!constraint.deferrable) return false;
  for (const Mode& mode : std::views::reverse(modes_)) {
    if (mode.constraint == constraint.oid || mode.constraint == Oid::kNone) return mode.deferred;
  }
  return constraint.initially_deferred;
}

void ConstraintQueue::Add(const PendingCheck& check, bool deferred) {
  if (immediate_.size() + deferred_.size() > kMaxPendingCheckBytes) {
    throw SqlError(sqlstate::kOutOfMemory, "too many constraint checks are waiting in this transaction")
        .Hint("Write fewer rows at a time, or add the constraint after loading the data.");
  }
  AppendCheck(deferred && check.kind != PendingCheck::Kind::kAction ? deferred_ : immediate_, check);
}

// In the order of arrival, as PostgreSQL fires its triggers. What an action causes joins the end.
void ConstraintQueue::EndStatement(Context& context) {
  const size_t first = Raw(context.first_own_check);
  if (immediate_.size() == first) return;
  CheckRunner runner(context);
  for (CheckReader reader(immediate_, first); reader.Next();) runner.Run(reader.check());
  Truncate(immediate_, first);
}

void ConstraintQueue::RunDeferred(Context& context, bool at_commit) {
  CheckRunner runner(context);
  for (CheckReader reader(deferred_); reader.Next(); context.waiter().Tick()) {
    if (reader.settled_by() != 0) continue;
    const catalog::Constraint* constraint = runner.FindConstraint(reader.check().constraint);
    if (!at_commit && constraint != nullptr && IsDeferred(*constraint)) continue;
    runner.Run(reader.check());
    Store(deferred_.data() + reader.offset(), static_cast<SettledBy>(modes_.size()));
  }
}

void ConstraintQueue::CheckDeferred(Context& context) { RunDeferred(context, true); }

void ConstraintQueue::SetConstraints(Context& context, const ast::SetConstraints& statement) {
  if (statement.names.empty()) modes_.push_back({Oid::kNone, statement.deferred});
  for (const ast::QualifiedName& name : statement.names) {
    for (const catalog::Constraint* constraint : FindConstraintsNamed(*context.scope, name)) {
      if (statement.deferred && !constraint->deferrable) {
        throw SqlError(sqlstate::kWrongObjectType, "constraint \"{}\" is not deferrable", name.name);
      }
      modes_.push_back({constraint->oid, statement.deferred});
    }
  }
  if (!statement.deferred) RunDeferred(context, false);
}

void ConstraintQueue::RequireNonePending(const catalog::Relation& table, std::string_view command) const {
  for (CheckReader reader(deferred_); reader.Next();) {
    if (reader.settled_by() != 0 || reader.check().table != table.oid) continue;
    throw SqlError(sqlstate::kObjectInUse, "cannot {} \"{}\" because it has pending trigger events", command,
                   table.name)
        .Hint("SET CONSTRAINTS ALL IMMEDIATE runs the deferred checks now.");
  }
}

}  // namespace rigor::exec
