#include <algorithm>
#include <utility>

#include "engine/ddl/names.h"
#include "engine/ddl/statements.h"
#include "engine/ddl/table/column.h"
#include "engine/ddl/table/hints.h"
#include "engine/plan/deparse/deparse.h"

// CREATE and ALTER STATISTICS.
namespace rigor::ddl {
namespace {

using catalog::StatisticsObject;

// `alone` is whether it is the object's only key.
void AddStatisticsKey(Command& command, const Relation& table, const ast::Expr& key, bool alone,
                      StatisticsObject& statistics) {
  const auto* name = std::get_if<ast::ColumnRef>(&key.node);
  if (name != nullptr && IsSystemColumnName(table, name->names.back()))
    throw Unsupported("statistics creation on system columns");
  const plan::BoundExpression bound = plan::BindExpression(command.environment(), command.text(), key,
                                                           {plan::ExpressionUse::kStatisticsKey, &table});
  const TypeInfo& type = command.context().eval.Describe(bound.expr->type.oid);
  const auto* column = bound.expr->As<plan::ColumnRef>();
  if (!type.comparable && (column != nullptr || !alone)) {
    throw SqlError(
        sqlstate::kFeatureNotSupported,
        "a key of type {} cannot be used in statistics because the type has no default btree operator class",
        type.sql_name);
  }
  if (column != nullptr) {
    const auto number = static_cast<ColumnNumber>(Raw(column->id) + 1);
    if (std::ranges::count(statistics.columns, number) > 0) {
      throw SqlError(sqlstate::kDuplicateColumn, "duplicate column name in statistics definition");
    }
    statistics.columns.insert(std::ranges::upper_bound(statistics.columns, number), number);
    return;
  }
  catalog::StoredSql sql = plan::StoreExpression(command.environment(), bound, table);
  if (std::ranges::count(statistics.expressions, sql.text, &catalog::StoredSql::text) > 0) {
    throw SqlError(sqlstate::kDuplicateColumn, "duplicate expression in statistics definition");
  }
  statistics.expressions.push_back(std::move(sql));
}

// No names at all stand for every kind.
std::vector<catalog::StatisticsKind> StatisticsKindsNamed(const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (std::ranges::count(catalog::kStatisticsKinds, name, &catalog::StatisticsKindName::name) > 0) continue;
    throw SqlError(sqlstate::kSyntaxError, "unrecognized statistics kind \"{}\"", name);
  }
  std::vector<catalog::StatisticsKind> kinds;
  for (const auto& [kind, name] : catalog::kStatisticsKinds) {
    if (names.empty() || std::ranges::count(names, name) > 0) kinds.push_back(kind);
  }
  return kinds;
}

}  // namespace

void Run(Command& command, const ast::CreateStatistics& statement) {
  const Relation& table = command.GetRelation(statement.table);
  RequireKind(table, {RelationKind::kTable});
  command.LockOwned(table, lock::Mode::kShareUpdateExclusive);
  // Nothing permanent may depend on a temporary table, so the statistics object is temporary too.
  const catalog::Schema& schema = command.CreationSchema(statement.name, table.temporary());
  if (!RequireFreeStatisticsName(command, schema.oid, statement.name.name, statement.if_not_exists)) return;
  if (statement.keys.size() > catalog::kMaxStatisticsKeys) {
    throw SqlError(sqlstate::kTooManyColumns, "cannot have more than {} columns in statistics",
                   catalog::kMaxStatisticsKeys);
  }

  StatisticsObject statistics{{command.editor().NewOid(), statement.name.name, schema.oid, command.role()},
                              table.oid};
  const bool one_key = statement.keys.size() == 1;
  for (const ast::ExprPtr& key : statement.keys) AddStatisticsKey(command, table, *key, one_key, statistics);
  if (!one_key) {
    statistics.kinds = StatisticsKindsNamed(statement.kinds);
  } else if (statistics.expressions.empty()) {
    throw SqlError(sqlstate::kInvalidObjectDefinition, "extended statistics require at least 2 columns");
  } else if (!statement.kinds.empty()) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "when building statistics on a single expression, statistics kinds may not be specified");
  }
  command.editor().Put(std::move(statistics));
}

void Run(Command& command, const ast::AlterStatistics& statement) {
  const int32_t target = CheckStatisticsTarget(command, statement.target);
  const StatisticsObject* statistics = command.FindStatistics(statement.name, statement.if_exists);
  if (statistics == nullptr) return;
  command.access().RequireOwner(statistics->oid);
  command.editor().Modify<StatisticsObject>(statistics->oid,
                                            [&](StatisticsObject& changed) { changed.target = target; });
}

}  // namespace rigor::ddl
