#include <absl/strings/numbers.h>

#include <algorithm>
#include <array>
#include <set>

#include "engine/ddl/statements.h"
#include "engine/ddl/table/hints.h"
#include "engine/ddl/table/rewrite.h"
#include "engine/exec/write/validation.h"

// VACUUM, ANALYZE, CLUSTER and REINDEX. Only the last has work to do; the others are checked as in
// PostgreSQL.
namespace rigor::ddl {
namespace {

constexpr std::array<std::string_view, 2> kAnalyzeFlags{"verbose", "skip_locked"};
constexpr std::array<std::string_view, 7> kVacuumFlags{
    "analyze", "full", "freeze", "disable_page_skipping", "index_cleanup", "process_toast", "truncate"};
constexpr int32_t kMaxVacuumWorkers = 1024;

// Returns the names of those that are switched on.
std::set<std::string_view> CheckVacuumOptions(const ast::Vacuum& statement) {
  std::set<std::string_view> enabled;
  for (const ast::Option& option : statement.options) {
    bool on = false;
    if (!statement.analyze_only && option.name == "parallel") {
      int32_t workers = 0;
      if (!absl::SimpleAtoi(option.value.value_or(""), &workers) || workers < 0 ||
          workers > kMaxVacuumWorkers) {
        throw SqlError(sqlstate::kSyntaxError, "parallel option requires a value between 0 and {}",
                       kMaxVacuumWorkers);
      }
      on = workers > 0;
    } else if (std::ranges::count(kAnalyzeFlags, option.name) > 0 ||
               (!statement.analyze_only && std::ranges::count(kVacuumFlags, option.name) > 0)) {
      on = (option.name == "index_cleanup" && option.value == "auto") || StatementFlag(option);
    } else {
      throw UnknownOption(statement.analyze_only ? "ANALYZE" : "VACUUM", option);
    }
    enabled.erase(option.name);
    if (on) enabled.insert(option.name);
  }
  for (const std::string_view name : {"parallel", "disable_page_skipping"}) {
    if (!enabled.contains("full") || !enabled.contains(name)) continue;
    throw SqlError(sqlstate::kFeatureNotSupported, "VACUUM option {} cannot be used with FULL", Upper(name));
  }
  return enabled;
}

bool OwnsDatabase(Command& command) {
  return command.access().HasPrivilegesOf(command.catalog().Get<catalog::Database>(command.database()).owner);
}

// PostgreSQL passes over such a relation with a warning, and does not look at its columns.
bool SkipsInVacuum(Command& command, const Relation& relation, std::string_view verb) {
  const bool allowed = command.access().HasPrivilegesOf(relation.owner) || OwnsDatabase(command);
  if (allowed && relation.table() != nullptr) return false;
  const std::string reason = allowed ? fmt::format("cannot {} non-tables or special system tables", verb)
                                     : fmt::format("only table or database owner can {} it", verb);
  command.Warn(sqlstate::kWarning, fmt::format("skipping \"{}\" --- {}", relation.name, reason));
  return true;
}

void CheckReindexOptions(const ast::Reindex& statement) {
  for (const ast::Option& option : statement.options) {
    if (option.name == "concurrently") {
      if (!StatementFlag(option)) continue;
      throw Unsupported("REINDEX CONCURRENTLY")
          .Hint("Leave out CONCURRENTLY. Others wait while the index is built.");
    }
    if (option.name == "verbose") {
      StatementFlag(option);
    } else if (option.name != "tablespace") {
      throw UnknownOption("REINDEX", option);
    } else if (!option.value) {
      throw SqlError(sqlstate::kSyntaxError, "tablespace requires a parameter");
    } else if (option.value != "pg_default") {
      throw Unsupported(fmt::format("tablespace \"{}\"", *option.value));
    }
  }
}

// The old trees are freed, so nobody may be reading through them.
void LockForRebuilding(Command& command, const Relation& table) {
  command.editor().LockRelation(table, lock::Mode::kAccessExclusive);
  command.host().RequireUnused(table, "REINDEX");
}

// The index that orders the table has no tree of its own, and is left as it is.
void RebuildIndex(Command& command, const Relation& index) {
  if (index.index()->clustered()) return;
  command.editor().Modify<Relation>(index.oid, [&](Relation& changed) { AssignNewTree(command, changed); });
  exec::FillIndex(command.context(), command.relation(index.oid));
}

void RebuildIndexesOf(Command& command, const Relation& table) {
  if (table.system()) return;
  LockForRebuilding(command, table);
  for (const Relation* index : command.catalog().Indexes(table.oid)) RebuildIndex(command, *index);
}

void RebuildIndexesIn(Command& command, const catalog::Schema& schema) {
  if (schema.temporary && schema.oid != command.scope().temporary_schema()) return;
  for (const Relation* relation : command.catalog().Relations(schema.oid)) {
    if (relation->table() != nullptr) RebuildIndexesOf(command, *relation);
  }
}

const Relation& GetOwnRelation(Command& command, const ast::QualifiedName& name, RelationKind kind) {
  const Relation& relation = command.GetRelation(name);
  RequireKind(relation, {kind});
  command.access().RequireOwner(relation.oid);
  return relation;
}

void RequireOwnOpenDatabase(Command& command, const std::string& name) {
  if (name != command.catalog().Get<catalog::Database>(command.database()).name) {
    throw SqlError(sqlstate::kFeatureNotSupported, "can only reindex the currently open database");
  }
  command.access().RequireOwner(command.database());
}

}  // namespace

void Run(Command& command, const ast::Vacuum& statement) {
  const bool analyzes = CheckVacuumOptions(statement).contains("analyze") || statement.analyze_only;
  for (const auto& [name, columns] : statement.tables) {
    if (!analyzes && !columns.empty()) {
      throw SqlError(sqlstate::kFeatureNotSupported,
                     "ANALYZE option must be specified when a column list is provided");
    }
    const Relation& table = command.GetRelation(name);
    if (SkipsInVacuum(command, table, statement.analyze_only ? "analyze" : "vacuum")) continue;
    std::set<ColumnNumber> seen;
    for (const std::string& column : columns) {
      if (seen.insert(GetColumn(table, column).number).second) continue;
      throw SqlError(sqlstate::kDuplicateColumn, R"(column "{}" of relation "{}" appears more than once)",
                     column, table.name);
    }
  }
}

// Rows stay in the order of the primary key. Only the choice of index is kept.
void Run(Command& command, const ast::Cluster& statement) {
  for (const ast::Option& option : statement.options) {
    if (option.name != "verbose") throw UnknownOption("CLUSTER", option);
    StatementFlag(option);
  }
  if (!statement.table) return command.RequireOwnTransaction("CLUSTER");
  const Relation& table = GetOwnRelation(command, *statement.table, RelationKind::kTable);
  command.LockOwned(table, lock::Mode::kShareUpdateExclusive);
  if (!statement.index.empty()) return ApplyHint(command, table, ast::alter::ClusterOn{statement.index});
  if (std::ranges::none_of(command.catalog().Indexes(table.oid),
                           [](const Relation* index) { return index->index()->named_by_cluster; })) {
    throw SqlError(sqlstate::kUndefinedObject, "there is no previously clustered index for table \"{}\"",
                   table.name);
  }
}

void Run(Command& command, const ast::Reindex& statement) {
  using enum ast::Reindex::Kind;
  CheckReindexOptions(statement);
  switch (statement.kind) {
    case kIndex: {
      const Relation& index = GetOwnRelation(command, statement.name, RelationKind::kIndex);
      LockForRebuilding(command, command.relation(index.index()->table));
      return RebuildIndex(command, index);
    }
    case kTable:
      return RebuildIndexesOf(command, GetOwnRelation(command, statement.name, RelationKind::kTable));
    case kSchema: {
      command.RequireOwnTransaction("REINDEX SCHEMA");
      const catalog::Schema& schema = command.GetSchema(statement.name.name);
      command.access().RequireOwner(schema.oid);
      return RebuildIndexesIn(command, schema);
    }
    case kDatabase:
      command.RequireOwnTransaction("REINDEX DATABASE");
      RequireOwnOpenDatabase(command, statement.name.name);
      for (const catalog::Schema* schema : command.catalog().Schemas(command.database()))
        RebuildIndexesIn(command, *schema);
      return;
    case kSystem:  // The system relations have no indexes.
      command.RequireOwnTransaction("REINDEX SYSTEM");
      return RequireOwnOpenDatabase(command, statement.name.name);
  }
}

}  // namespace rigor::ddl
