#include <algorithm>
#include <utility>

#include "engine/ddl/names.h"
#include "engine/ddl/security/grant.h"
#include "engine/ddl/statements.h"
#include "engine/ddl/table/column.h"
#include "engine/ddl/table/options.h"
#include "engine/plan/deparse/deparse.h"

namespace rigor::ddl {
namespace {

bool ReadsTemporaryObject(const Command& command, const plan::BoundStatement& query) {
  return std::ranges::any_of(query.references, [&](const Address& reference) {
    const catalog::Object* object = command.catalog().FindObject(reference.object);
    return object != nullptr && command.catalog().IsTemporary(*object);
  });
}

// Other views may read the old columns, so a replacement can only add to them.
void KeepOldColumns(Command& command, const Relation& old, std::vector<Column>& columns) {
  if (columns.size() < old.columns.size()) {
    throw SqlError(sqlstate::kInvalidTableDefinition, "cannot drop columns from view");
  }
  const CatalogLookup* types = command.context().eval.catalog.get();
  for (const Column& kept : old.columns) {
    Column& column = columns[kept.number - 1];
    if (column.name != kept.name) {
      throw SqlError(sqlstate::kInvalidTableDefinition, "cannot change name of view column \"{}\" to \"{}\"",
                     kept.name, column.name)
          .Hint("Use ALTER VIEW ... RENAME COLUMN ... to change name of view column instead.");
    }
    if (column.type != kept.type) {
      throw SqlError(sqlstate::kInvalidTableDefinition,
                     "cannot change data type of view column \"{}\" from {} to {}", kept.name,
                     FormatType(kept.type, types), FormatType(column.type, types));
    }
    const Oid collation = column.collation;
    column = kept;
    column.collation = collation;
  }
}

// Whoever reads the view binds its stored text, so that must give what the statement's did.
void RequireFaithfulText(Command& command, const Relation& view) {
  const auto refuse = [](std::string detail) {
    return Unsupported("storing this query as a view").Detail(std::move(detail));
  };
  std::vector<plan::ColumnInfo> result;
  try {
    result = plan::BindStoredQuery(command.environment(), view.view()->query).result;
  } catch (const SqlError& error) {
    if (!error.state().code().starts_with("42")) throw;
    throw refuse(error.diagnostic().message);
  }
  const auto same_type = [](const auto& left, const auto& right) { return left.type.oid == right.type.oid; };
  if (!std::ranges::equal(result, view.columns, same_type)) throw refuse("Its columns would change type.");
}

}  // namespace

void Run(Command& command, const ast::CreateView& statement) {
  const plan::BoundStatement query = plan::Bind(command.environment(), command.text(), *statement.query);
  if (query.writes) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "views must not contain data-modifying statements in WITH");
  }
  if (statement.columns.size() > query.result.size()) {
    throw SqlError(sqlstate::kSyntaxError, "CREATE VIEW specifies more column names than columns");
  }
  for (const plan::RelationLock& read : query.locks) {
    command.editor().LockRelation(command.relation(read.relation), lock::Mode::kAccessShare);
  }
  const bool reads_temporary = ReadsTemporaryObject(command, query);
  const std::string& name = statement.name.name;
  if (reads_temporary && !statement.temporary) {
    command.Note(fmt::format("view \"{}\" will be a temporary view", name));
  }
  const catalog::Schema& schema =
      command.CreationSchema(statement.name, statement.temporary || reads_temporary);

  const Relation* old = statement.or_replace ? command.catalog().FindRelation(schema.oid, name) : nullptr;
  if (old != nullptr) {
    command.LockOwned(*old, lock::Mode::kAccessExclusive);
    RequireKind(*old, {RelationKind::kView});
    command.host().RequireUnused(*old, "CREATE OR REPLACE VIEW");
  } else {
    ClaimRelationName(command, schema.oid, name, RelationKind::kView);
  }

  Relation view = old != nullptr ? *old : NewRelation(command, schema, name);
  if (old == nullptr) view.row_type = command.editor().NewOid();
  view.body = catalog::View{plan::StoreQuery(command.environment(), query, statement.columns),
                            old != nullptr ? old->view()->rule_oid : command.editor().NewOid()};
  view.options.clear();
  SetRelationOptions(view, statement.options);
  view.columns.clear();
  AppendResultColumns(command, view, query, statement.columns);
  RequireFaithfulText(command, view);
  if (old == nullptr) {
    PutNew(command, std::move(view));
    return;
  }
  KeepOldColumns(command, *old, view.columns);
  command.editor().Put(std::move(view));
}

}  // namespace rigor::ddl
