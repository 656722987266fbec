#include "engine/plan/bind/query/arbiters.h"

#include <algorithm>

#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bound/walk.h"
#include "engine/plan/prove/implication.h"

namespace rigor::plan {
namespace {

class ArbiterFinder {
 public:
  ArbiterFinder(Level& level, const catalog::Relation& table, std::span<const ColumnId> columns)
      : level_(level),
        state_(level.state),
        table_(table),
        columns_(columns),
        values_(state_.MakeKnownValues()) {}

  std::vector<Oid> Named(const std::string& name) {
    const catalog::Constraint* constraint = state_.snapshot().FindConstraint(table_.oid, name);
    if (constraint == nullptr) {
      throw SqlError(sqlstate::kUndefinedObject, "constraint \"{}\" for table \"{}\" does not exist", name,
                     table_.name);
    }
    if (constraint->kind != catalog::ConstraintKind::kPrimaryKey &&
        constraint->kind != catalog::ConstraintKind::kUnique) {
      throw SqlError(sqlstate::kWrongObjectType, "constraint in ON CONFLICT clause has no associated index");
    }
    for (const catalog::ColumnNumber number : constraint->columns) state_.Read(columns_[number - 1], {});
    return {constraint->index};
  }

  std::vector<Oid> Implied(const ast::OnConflict& conflict) {
    ExprList keys;
    for (const ast::IndexElement& key : conflict.keys) keys.push_back(BindKey(key));
    const ExprList conditions = Conjuncts(
        ExpressionBinder(level_, clause::kIndexPredicate).BindCondition(conflict.index_predicate, "WHERE"));
    std::vector<Oid> arbiters;
    for (const catalog::Relation* relation : state_.snapshot().Indexes(table_.oid)) {
      const catalog::Index& index = *relation->index();
      if (!index.unique) continue;
      const ExprList own = KeysOf(index);
      if (Contains(own, keys) && Contains(keys, own) &&
          (!index.predicate || Implies(conditions, Conjuncts(BindStored(*index.predicate)), values_))) {
        arbiters.push_back(relation->oid);
      }
    }
    if (arbiters.empty()) {
      throw SqlError(sqlstate::kInvalidColumnReference,
                     "there is no unique or exclusion constraint matching the ON CONFLICT specification");
    }
    return arbiters;
  }

 private:
  ExprPtr BindKey(const ast::IndexElement& key) {
    if (key.descending || key.nulls != ast::NullsOrder::kDefault) {
      state_.Fail(key.position,
                  SqlError(sqlstate::kInvalidColumnReference, "{} is not allowed in ON CONFLICT clause",
                           key.descending ? "ASC/DESC" : "NULLS FIRST/LAST"));
    }
    if (key.collation) ResolveCollation(*key.collation);
    if (key.expr == nullptr) return level_.Resolve({{key.column}}, key.position);
    return ExpressionBinder(level_, clause::kIndexKey).Bind(*key.expr);
  }

  // Over the statement's columns.
  ExprPtr BindStored(const catalog::StoredSql& sql) const {
    return Rewrite(BindStoredExpression(state_.environment(), sql, table_).expr, [&](const ExprPtr& node) {
      const auto* column = node->As<ColumnRef>();
      return column != nullptr ? MakeColumnRef(columns_[Raw(column->id)], node->type) : nullptr;
    });
  }

  ExprList KeysOf(const catalog::Index& index) const {
    ExprList keys;
    for (const catalog::IndexKey& key : index.keys) {
      keys.push_back(key.expression
                         ? BindStored(*key.expression)
                         : MakeColumnRef(columns_[key.column - 1], table_.column(key.column).type));
    }
    return keys;
  }

  bool Contains(const ExprList& all, const ExprList& wanted) {
    return std::ranges::all_of(wanted, [&](const ExprPtr& one) {
      return std::ranges::any_of(all, [&](const ExprPtr& other) { return values_.Same(one, other); });
    });
  }

  Level& level_;
  BindState& state_;
  const catalog::Relation& table_;
  std::span<const ColumnId> columns_;
  KnownValues values_;
};

}  // namespace

std::vector<Oid> FindArbiters(Level& level, const catalog::Relation& table, std::span<const ColumnId> columns,
                              const ast::OnConflict& conflict) {
  const bool names_nothing = conflict.keys.empty() && conflict.constraint.empty();
  if (names_nothing && !conflict.assignments.empty()) {
    level.state.Fail(conflict.position,
                     SqlError(sqlstate::kSyntaxError,
                              "ON CONFLICT DO UPDATE requires inference specification or constraint name")
                         .Hint("For example, ON CONFLICT (column_name)."));
  }
  ArbiterFinder finder(level, table, columns);
  std::vector<Oid> arbiters;
  if (!names_nothing)
    arbiters = conflict.keys.empty() ? finder.Named(conflict.constraint) : finder.Implied(conflict);
  for (const catalog::Relation* index : level.state.snapshot().Indexes(table.oid)) {
    if (index->index()->deferrable && (names_nothing || std::ranges::count(arbiters, index->oid) > 0)) {
      throw SqlError(
          sqlstate::kObjectNotInPrerequisiteState,
          "ON CONFLICT does not support deferrable unique constraints/exclusion constraints as arbiters");
    }
  }
  return arbiters;
}

}  // namespace rigor::plan
