#include <algorithm>
#include <set>

#include "engine/ddl/drop.h"
#include "engine/ddl/sequence.h"
#include "engine/ddl/statements.h"
#include "engine/ddl/table/rewrite.h"

// TRUNCATE, LOCK TABLE and ON COMMIT.
namespace rigor::ddl {
namespace {

void LockForTruncation(Command& command, const Relation& table) {
  RequireKind(table, {RelationKind::kTable});
  if (table.system()) command.LockOwned(table, lock::Mode::kAccessExclusive);
  command.access().RequireAny(table.oid, catalog::kTruncate);
  command.editor().LockRelation(table, lock::Mode::kAccessExclusive);
  command.host().RequireUnused(table, "TRUNCATE");
}

// Adds the tables that reference those listed, or throws if there are any and it may not.
void AddReferencingTables(Command& command, std::vector<Oid>& tables, bool cascade) {
  std::set<Oid> listed(tables.begin(), tables.end());
  for (size_t next = 0; next < tables.size(); ++next) {
    for (const Constraint* key : command.catalog().ForeignKeysTo(tables[next])) {
      if (!listed.insert(key->table()).second) continue;
      const Relation& referencing = command.relation(key->table());
      if (!cascade) {
        throw SqlError(sqlstate::kFeatureNotSupported,
                       "cannot truncate a table referenced in a foreign key constraint")
            .Detail(fmt::format(R"(Table "{}" references "{}".)", referencing.name,
                                command.relation(tables[next]).name))
            .Hint(fmt::format("Truncate table \"{}\" at the same time, or use TRUNCATE ... CASCADE.",
                              referencing.name));
      }
      command.Note(fmt::format("truncate cascades to table \"{}\"", referencing.name));
      LockForTruncation(command, referencing);
      tables.push_back(referencing.oid);
    }
  }
}

lock::Mode ModeOf(const Command& command, const ast::LockTable& statement) {
  if (const std::optional<lock::Mode> mode = lock::FindTableMode(statement.mode)) return *mode;
  throw command.At(statement.mode_position,
                   SqlError(sqlstate::kSyntaxError, "there is no lock mode \"{}\"", statement.mode));
}

catalog::Privileges PrivilegesToLock(lock::Mode mode) {
  constexpr catalog::Privileges kWrites = catalog::kUpdate | catalog::kDelete | catalog::kTruncate;
  if (mode == lock::Mode::kAccessShare) return catalog::kSelect;
  return mode == lock::Mode::kRowExclusive ? kWrites | catalog::kInsert : kWrites;
}

bool HasRows(Command& command, const Relation& relation) {
  const table::TablePtr table = OpenTable(command, relation);
  const table::StatementView statement(command.editor().transaction(), table::StatementKind::kConstraint);
  table::Cursor cursor(statement, *table, {});
  cursor.Seek({});
  Row row(relation.columns.size());
  return cursor.Next(row);
}

}  // namespace

void Run(Command& command, const ast::Truncate& statement) {
  std::vector<Oid> tables;
  for (const ast::QualifiedName& name : statement.tables) {
    const Relation& table = command.GetRelation(name);
    LockForTruncation(command, table);
    if (std::ranges::count(tables, table.oid) == 0) tables.push_back(table.oid);
  }
  AddReferencingTables(command, tables, statement.cascade);
  for (const Oid table : tables) {
    ReplaceTrees(command, table);
    if (!statement.restart_identity) continue;
    for (const Relation* sequence : command.catalog().OwnedSequences(table)) {
      AlterSequence(command, *sequence, {.restart = std::optional<int64_t>()});
    }
  }
}

void Run(Command& command, const ast::LockTable& statement) {
  const lock::Mode mode = ModeOf(command, statement);
  if (!command.host().in_transaction_block()) {
    throw SqlError(sqlstate::kNoActiveSqlTransaction, "LOCK TABLE can only be used in transaction blocks");
  }
  // A view's tables are locked too, with its owner's rights.
  std::vector<std::pair<Oid, Oid>> pending;
  for (const ast::QualifiedName& name : statement.tables) {
    const Relation& named = command.GetRelation(name);
    RequireKind(named, {RelationKind::kTable, RelationKind::kView});
    std::set<std::pair<Oid, Oid>> seen;
    for (pending = {{named.oid, command.role()}}; !pending.empty();) {
      const auto [oid, role] = pending.back();
      pending.pop_back();
      const auto* relation = command.catalog().Find<Relation>(oid);
      if (relation == nullptr || !(relation->table() || relation->view()) || !seen.emplace(oid, role).second)
        continue;
      catalog::Access(command.catalog(), command.database(), role).RequireAny(oid, PrivilegesToLock(mode));
      command.editor().LockRelation(*relation, mode,
                                    statement.nowait ? table::WaitPolicy::kNoWait : table::WaitPolicy::kWait);
      if (!relation->view()) continue;
      for (const Address& reference : relation->view()->query.references)
        pending.emplace_back(reference.object, relation->owner);
    }
  }
}

void RunOnCommitActions(Command& command) {
  std::vector<Address> dropped;
  for (const Relation* relation : command.catalog().Relations(command.scope().temporary_schema())) {
    const catalog::Table* table = relation->table();
    if (table == nullptr || table->on_commit == catalog::OnCommit::kPreserveRows) continue;
    command.editor().LockRelation(*relation, lock::Mode::kAccessExclusive);
    if (table->on_commit == catalog::OnCommit::kDrop) {
      dropped.push_back({relation->oid});
    } else if (HasRows(command, *relation)) {
      for (const Constraint* key : command.catalog().ForeignKeysTo(relation->oid)) {
        if (command.relation(key->table()).table()->on_commit != catalog::OnCommit::kPreserveRows) continue;
        throw Unsupported("a foreign key to a table with ON COMMIT DELETE ROWS from one without");
      }
      ReplaceTrees(command, relation->oid);
    }
  }
  if (!dropped.empty()) DropObjects(command, dropped, true);
}

}  // namespace rigor::ddl
