#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "engine/ddl/names.h"
#include "engine/ddl/security/grant.h"
#include "engine/ddl/statements.h"
#include "engine/ddl/table/column.h"
#include "engine/ddl/table/constraint.h"
#include "engine/ddl/table/options.h"
#include "engine/ddl/table/rewrite.h"
#include "engine/exec/statement.h"
#include "engine/exec/write/row_writer.h"
#include "engine/plan/deparse/deparse.h"

namespace rigor::ddl {
namespace {

// A table with no columns yet, or nothing if it exists and that is tolerated.
std::optional<Relation> StartTable(Command& command, const ast::NewTable& definition) {
  const catalog::Schema& schema =
      command.CreationSchema(definition.name, definition.persistence == ast::Persistence::kTemporary);
  if (definition.on_commit != ast::OnCommit::kUnspecified && !schema.temporary) {
    throw SqlError(sqlstate::kInvalidTableDefinition, "ON COMMIT can only be used on temporary tables");
  }
  if (!ClaimRelationName(command, schema.oid, definition.name.name, RelationKind::kTable,
                         definition.if_not_exists)) {
    return std::nullopt;
  }
  Relation table = NewRelation(command, schema, definition.name.name);
  table.row_type = command.editor().NewOid();
  if (definition.persistence == ast::Persistence::kUnlogged && !table.temporary()) {
    table.persistence = catalog::Persistence::kUnlogged;
  }
  auto& stored = std::get<catalog::Table>(table.body);
  if (definition.on_commit == ast::OnCommit::kDeleteRows) stored.on_commit = catalog::OnCommit::kDeleteRows;
  if (definition.on_commit == ast::OnCommit::kDrop) stored.on_commit = catalog::OnCommit::kDrop;
  SetRelationOptions(table, definition.options);
  return table;
}

Oid FinishTable(Command& command, Relation table) {
  const Oid oid = table.oid;
  command.editor().LockRelation(table, lock::Mode::kAccessExclusive);
  AssignNewTree(command, table);
  PutNew(command, std::move(table));
  return oid;
}

// CREATE TABLE ... LIKE. Expressions name columns by name, so their text holds in the new table too.
class TableLikeness {
 public:
  TableLikeness(Command& command, const ast::LikeTable& clause)
      : command_(command), clause_(clause), model_(command.GetRelation(clause.table)) {
    RequireKind(model_, {RelationKind::kTable, RelationKind::kView});
    command.access().RequireAny(model_.oid, catalog::kSelect);
    command.editor().LockRelation(model_, lock::Mode::kAccessShare);
  }

  void CopyColumns(Relation& table) const;
  // Requires all of the table's columns.
  void RebindDefaults(Relation& table) const;
  void CopyChecksAndIndexes(Oid table) const;
  void CopyStatistics(const Relation& table) const;

 private:
  ColumnNumber NumberIn(const Relation& table, ColumnNumber number) const {
    return number == 0 ? ColumnNumber{0} : table.FindColumn(model_.column(number).name)->number;
  }
  void Rebind(catalog::StoredSql& sql, const Relation& table) const {
    const plan::BoundExpression bound = plan::BindStoredExpression(command_.environment(), sql, table);
    sql = plan::StoreExpression(command_.environment(), bound, table);
  }
  void CopyIndex(const Relation& original, const Relation& table) const;

  Command& command_;
  const ast::LikeTable& clause_;
  const Relation& model_;
};

void TableLikeness::CopyColumns(Relation& table) const {
  for (const Column& original : model_.columns) {
    if (original.dropped) continue;
    Column& column = AppendColumn(command_, table,
                                  {.name = original.name,
                                   .type = original.type,
                                   .not_null = original.not_null,
                                   .collation = original.collation});
    if (clause_.comments) column.comment = original.comment;
    if (clause_.storage) column.hints.storage = original.hints.storage;
    if (clause_.compression) column.hints.compression = original.hints.compression;
    if (original.default_value && (original.generated ? clause_.generated : clause_.defaults)) {
      column.default_value = original.default_value;
      column.default_oid = command_.editor().NewOid();
      column.generated = original.generated;
    }
    if (clause_.identity && original.identity != catalog::Identity::kNone) {
      const catalog::Sequence& sequence = *command_.relation(original.identity_sequence).sequence();
      const ast::SequenceOptions options{.increment = sequence.increment,
                                         .minimum = sequence.minimum,
                                         .maximum = sequence.maximum,
                                         .start = sequence.start,
                                         .cache = sequence.cache,
                                         .cycle = sequence.cycle};
      MakeIdentity(command_, table, column, {original.identity == catalog::Identity::kAlways, options});
    }
  }
}

void TableLikeness::RebindDefaults(Relation& table) const {
  for (Column& column : table.columns) {
    if (column.generated && model_.FindColumn(column.name) != nullptr) Rebind(*column.default_value, table);
  }
}

void TableLikeness::CopyChecksAndIndexes(Oid table) const {
  for (const Constraint* original : command_.catalog().Constraints(model_.oid)) {
    if (!clause_.constraints || !original->check) continue;
    RequireFreeConstraintName(command_, command_.relation(table), original->name);
    Constraint check{{command_.editor().NewOid(), original->name, table}};
    if (clause_.comments) check.comment = original->comment;
    check.check = original->check;
    Rebind(*check.check, command_.relation(table));
    check.columns = CheckedColumns(*check.check, table);
    command_.editor().Put(std::move(check));
  }
  if (!clause_.indexes) return;
  for (const Relation* index : command_.catalog().Indexes(model_.oid))
    CopyIndex(*index, command_.relation(table));
}

void TableLikeness::CopyIndex(const Relation& original, const Relation& table) const {
  catalog::Index definition = *original.index();
  definition.named_by_cluster = false;
  definition.replica_identity = false;
  std::vector<std::string> expression_names;
  for (size_t i = 0; i < definition.keys.size(); ++i) {
    catalog::IndexKey& key = definition.keys[i];
    key.column = NumberIn(table, key.column);
    if (!key.expression) continue;
    Rebind(*key.expression, table);
    expression_names.push_back(original.columns[i].name);
  }
  for (ColumnNumber& included : definition.included) included = NumberIn(table, included);
  if (definition.predicate) Rebind(*definition.predicate, table);
  Relation index = NewIndex(command_, table, std::move(definition), expression_names);
  index.options = original.options;
  if (clause_.comments) index.comment = original.comment;
  if (const auto* key = command_.catalog().Find<Constraint>(original.index()->constraint)) {
    Constraint constraint{{.comment = clause_.comments ? key->comment : std::nullopt}};
    constraint.deferrable = key->deferrable;
    constraint.initially_deferred = key->initially_deferred;
    AddKey(command_, std::move(index), std::move(constraint), Rows::kNone);
  } else {
    index.name = ChooseIndexName(command_, table, index);
    BuildIndex(command_, std::move(index), Rows::kNone);
  }
}

void TableLikeness::CopyStatistics(const Relation& table) const {
  if (!clause_.statistics) return;
  for (const catalog::StatisticsObject* original : command_.catalog().StatisticsOn(model_.oid)) {
    catalog::StatisticsObject copy{{command_.editor().NewOid(), "", table.parent, command_.role()},
                                   table.oid};
    std::vector<std::string> names;
    for (const ColumnNumber number : original->columns) {
      copy.columns.push_back(NumberIn(table, number));
      names.push_back(model_.column(number).name);
    }
    for (const catalog::StoredSql& sql : original->expressions) {
      Rebind(copy.expressions.emplace_back(sql), table);
      names.emplace_back("expr");
    }
    copy.name = ChooseStatisticsName(command_, table, JoinNames(names));
    copy.kinds = original->kinds;
    if (clause_.comments) copy.comment = original->comment;
    command_.editor().Put(std::move(copy));
  }
}

bool IsSameKey(const ast::Constraint& left, const ast::Constraint& right) {
  const auto fields = [](const ast::Constraint& constraint) {
    const auto& key = std::get<ast::KeyConstraint>(constraint.node);
    return std::tie(key.columns, key.include, key.nulls_not_distinct, constraint.deferrable,
                    constraint.initially_deferred);
  };
  return fields(left) == fields(right);
}

// A table's constraints by kind, in the order in which they are added and so named.
struct SortedConstraints {
  std::vector<ast::Constraint> checks;
  std::vector<ast::Constraint> keys;
  std::vector<ast::Constraint> foreign_keys;

  void Add(const ast::Constraint& constraint) {
    const auto* key = std::get_if<ast::KeyConstraint>(&constraint.node);
    if (key != nullptr) {
      keys.insert(key->primary ? keys.begin() : keys.end(), constraint);
    } else {
      (std::holds_alternative<ast::CheckConstraint>(constraint.node) ? checks : foreign_keys)
          .push_back(constraint);
    }
  }

  // A UNIQUE that repeats an earlier key only lends it its name.
  void MergeEqualKeys() {
    for (const ast::Constraint& key : std::exchange(keys, {})) {
      const auto same =
          std::ranges::find_if(keys, [&](const ast::Constraint& kept) { return IsSameKey(kept, key); });
      if (same == keys.end() || std::get<ast::KeyConstraint>(key.node).primary) {
        keys.push_back(key);
      } else if (same->name.empty()) {
        same->name = key.name;
      }
    }
  }
};

uint64_t FillFromQuery(Command& command, Oid oid, const std::shared_ptr<const plan::BoundStatement>& query) {
  Context& context = command.context();
  plan::LiteralValues literals;
  plan::EvaluateLiterals(*query, command.text(), context.eval, literals);
  const exec::Executable executable(context, query, literals);
  const exec::WritePlanPtr writes = context.services.tables.PlanWrites(context, command.relation(oid));
  const table::StatementView statement(context.transaction);
  const absl::Cleanup restore = [&, outer = std::exchange(context.statement, &statement)] {
    context.statement = outer;
  };
  exec::Execution execution(executable, context, {{}, literals});
  exec::RowWriter writer(*writes, context);
  uint64_t count = 0;
  for (Row copy; const Row* row = execution.Next(); ++count) {
    copy = *row;
    writer.Insert(copy);
  }
  return count;
}

}  // namespace

void Run(Command& command, const ast::CreateTable& statement) {
  std::optional<Relation> table = StartTable(command, statement.table);
  if (!table) return;
  SortedConstraints constraints;
  std::vector<TableLikeness> likenesses;
  for (const auto& element : statement.elements) {
    if (const auto* column = std::get_if<ast::ColumnDefinition>(&element)) {
      DefineColumn(command, *table, *column);
      for (const ast::Constraint& constraint : column->constraints) constraints.Add(constraint);
    } else if (const auto* like = std::get_if<ast::LikeTable>(&element)) {
      likenesses.emplace_back(command, *like).CopyColumns(*table);
    } else {
      constraints.Add(std::get<ast::Constraint>(element));
    }
  }
  for (const auto& element : statement.elements) {
    if (const auto* column = std::get_if<ast::ColumnDefinition>(&element))
      BindColumnExpression(command, *table, *column);
  }
  for (const TableLikeness& likeness : likenesses) likeness.RebindDefaults(*table);
  const Oid oid = FinishTable(command, *std::move(table));

  constraints.MergeEqualKeys();
  for (const ast::Constraint& check : constraints.checks) AddConstraint(command, oid, check, Rows::kNone);
  for (const ast::Constraint& key : constraints.keys) AddConstraint(command, oid, key, Rows::kNone);
  for (const TableLikeness& likeness : likenesses) {
    likeness.CopyChecksAndIndexes(oid);
    likeness.CopyStatistics(command.relation(oid));
  }
  for (const ast::Constraint& key : constraints.foreign_keys) AddConstraint(command, oid, key, Rows::kNone);
}

std::optional<uint64_t> Run(Command& command, const ast::CreateTableAs& statement) {
  const auto query = std::make_shared<const plan::BoundStatement>(
      plan::Bind(command.environment(), command.text(), *statement.query));
  std::optional<Relation> table = StartTable(command, statement.table);
  if (!table) return std::nullopt;
  if (statement.columns.size() > query->result.size()) {
    throw SqlError(sqlstate::kSyntaxError, "too many column names were specified");
  }
  if (statement.with_data) {
    command.access().Require(query->uses);
    for (const plan::RelationLock& lock : query->locks) {
      command.editor().LockRelation(command.relation(lock.relation), lock.mode);
    }
  }
  AppendResultColumns(command, *table, *query, statement.columns);
  const Oid oid = FinishTable(command, *std::move(table));
  if (!statement.with_data) return std::nullopt;
  return FillFromQuery(command, oid, query);
}

}  // namespace rigor::ddl
