#include "engine/plan/bind/query/query_binder.h"

#include <algorithm>

#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bind/query/from_binder.h"
#include "engine/plan/bind/query/with_scope.h"
#include "engine/plan/bound/keywords.h"
#include "engine/plan/bound/walk.h"

namespace rigor::plan {
namespace {

// Binds the clauses of one query in the order in which PostgreSQL reports their faults.
class ClauseBinder {
 public:
  ClauseBinder(Level& level, const ast::Query& written, const QueryOptions& options)
      : level_(level), state_(level.state), query_(*level.query), written_(written), options_(options) {}

  void Bind() {
    const WithScope with(level_, written_.with, query_.with);
    std::visit([&](const auto& body) { BindMain(body); }, written_.body);
    query_.offset = BindCount(written_.offset, clause::kOffset);
    query_.limit = BindCount(written_.limit, clause::kLimit);
    query_.with_ties = written_.with_ties;
    if (query_.with_ties && query_.order_by.empty()) {
      throw SqlError(sqlstate::kSyntaxError, "WITH TIES cannot be specified without ORDER BY clause");
    }
    if (!options_.keep_unknown) {
      for (Target& target : query_.targets) ResolveTarget(state_, target);
    }
    CheckLocking();
  }

 private:
  void BindMain(const ast::Select& select) {
    query_.from = FromBinder(level_, written_.locking, options_.lock).BindList(select.from);
    level_.windows = select.windows;
    query_.targets = BindTargets(level_, clause::kSelectList, select.targets);
    query_.width = query_.targets.size();
    query_.where = ExpressionBinder(level_, clause::kWhere).BindCondition(select.where, "WHERE");
    query_.having = ExpressionBinder(level_, clause::kHaving).BindCondition(select.having, "HAVING");
    BindOrderBy();
    ExprList keys;
    for (const ast::ExprPtr& key : select.group_by) keys.push_back(BindGroupKey(*key));
    if (select.distinct) BindDistinct(select.distinct_on);
    for (const ast::NamedWindow& window : select.windows)
      ExpressionBinder(level_, clause::kWindow).CheckWindow(window);
    query_.grouped =
        !keys.empty() || select.group_by_nothing || query_.having != nullptr || !query_.aggregates.empty();
    if (query_.grouped) ApplyGrouping(level_, keys);
    ShareVolatileWindowKeys();
  }

  // In SELECT random(), rank() OVER (ORDER BY random()), PostgreSQL ranks the numbers that it shows.
  void ShareVolatileWindowKeys() {
    if (query_.windows.empty()) return;
    ExprList known;
    for (const Target& target : query_.targets) known.push_back(target.expr);
    const auto share = [&](ExprPtr& key) {
      if (!key->has(kCallsVolatile)) return;
      const auto same =
          std::ranges::find_if(known, [&](const ExprPtr& other) { return state_.Same(other, key); });
      key = same != known.end() ? *same : known.emplace_back(key);
    };
    for (Window& window : query_.windows) {
      for (ExprPtr& key : window.partition_by) share(key);
      for (SortKey& key : window.order_by) share(key.expr);
    }
  }

  void BindMain(const ast::Values& values) {
    SelectAllAndSort(BindValues(level_, values, written_.position));
    if (!query_.aggregates.empty())
      throw SqlError(sqlstate::kGroupingError, "aggregate functions are not allowed in VALUES");
  }

  void BindMain(const ast::SetOperation& operation) {
    SelectAllAndSort(BindSetOperation(level_, operation, options_.recursive));
    if (query_.targets.size() == query_.width) return;
    state_.Fail(
        query_.targets[query_.width].expr->position,
        SqlError(sqlstate::kFeatureNotSupported, "invalid UNION/INTERSECT/EXCEPT ORDER BY clause")
            .Detail("Only result column names can be used, not expressions or functions.")
            .Hint("Add the expression/function to every SELECT, or move the UNION into a FROM clause."));
  }

  void SelectAllAndSort(const FromItemPtr& item) {
    Range range{item->alias};
    for (const ColumnId id : item->columns) range.columns.push_back({state_.info(id).name, id});
    level_.visible.push_back({.range = &level_.AddRange(std::move(range)), .by_name = false});
    SelectAllOf(state_, query_, item, level_.depth);
    BindOrderBy();
  }

  // The visible target that a bare name or a number stands for, if `expr` is one of those.
  std::optional<size_t> FindNamedTarget(const ast::Expr& expr, std::string_view construct) {
    if (const auto* literal = std::get_if<ast::Literal>(&expr.node)) {
      if (literal->kind != ast::LiteralKind::kInteger) {
        state_.Fail(expr.position, SqlError(sqlstate::kSyntaxError, "non-integer constant in {}", construct));
      }
      const int64_t number = state_.Pin(*literal).integer;
      if (number >= 1 && static_cast<size_t>(number) <= query_.width) return number - 1;
      state_.Fail(expr.position, SqlError(sqlstate::kInvalidColumnReference,
                                          "{} position {} is not in select list", construct, number));
    }
    const auto* column = std::get_if<ast::ColumnRef>(&expr.node);
    if (column == nullptr || column->star || column->names.size() != 1) return std::nullopt;
    const std::string& name = column->names.front();
    if (construct == "GROUP BY" && level_.HasColumn(name, expr.position)) return std::nullopt;
    std::optional<size_t> found;
    for (size_t i = 0; i < query_.width; ++i) {
      if (query_.targets[i].name != name) continue;
      if (found && !state_.Same(query_.targets[*found].expr, query_.targets[i].expr)) {
        state_.Fail(expr.position,
                    SqlError(sqlstate::kAmbiguousColumn, "{} \"{}\" is ambiguous", construct, name));
      }
      found = found.value_or(i);
    }
    return found;
  }

  // A reference to the target that computes `expr`, which is added if there is none.
  ExprPtr FindOrAddTarget(const ast::Expr& expr, std::string_view construct) {
    std::optional<size_t> index = FindNamedTarget(expr, construct);
    if (!index) {
      const Override in_sort_key(level_.in_sort_key, true);
      const ExprPtr bound = ExpressionBinder(level_, clause::kSelectList).Bind(expr);
      const auto same = [&](const Target& target) { return state_.Same(target.expr, bound); };
      index = std::ranges::find_if(query_.targets, same) - query_.targets.begin();
      if (*index == query_.targets.size())
        query_.targets.push_back(state_.MakeTarget(bound, "", level_.depth));
      if (query_.targets.size() > kMaxTargets) throw TooManyTargets();
    }
    return ReadTarget(*index, expr.start);
  }

  ExprPtr ReadTarget(size_t index, ast::Position position) {
    Target& target = query_.targets[index];
    ResolveTarget(state_, target);
    return MakeExpr(ColumnRef{target.id}, target.expr->type, {}, position);
  }

  void BindOrderBy() {
    for (const ast::SortKey& key : written_.order_by) {
      ExprPtr target = FindOrAddTarget(*key.expr, "ORDER BY");
      state_.RequireComparable(*target, true);
      const auto repeats = [&](const SortKey& earlier) { return Equal(earlier.expr, target); };
      if (std::ranges::none_of(query_.order_by, repeats)) query_.order_by.push_back(MakeSortKey(target, key));
    }
  }

  ExprPtr BindGroupKey(const ast::Expr& expr) {
    ExprPtr key;
    if (const std::optional<size_t> index = FindNamedTarget(expr, "GROUP BY")) {
      ResolveTarget(state_, query_.targets[*index]);
      key = query_.targets[*index].expr;
      RefuseInGroupKey(key, ColumnFacts::Kind::kAggregate, sqlstate::kGroupingError, "aggregate");
      RefuseInGroupKey(key, ColumnFacts::Kind::kWindow, sqlstate::kWindowingError, "window");
    } else {
      key = state_.ResolveUnknown(ExpressionBinder(level_, clause::kGroupBy).Bind(expr));
    }
    state_.RequireComparable(*key, false);
    return key;
  }

  void RefuseInGroupKey(const ExprPtr& key, ColumnFacts::Kind kind, SqlState state,
                        std::string_view what) const {
    const ExprPtr call = state_.FindColumn(
        key, [&](const ColumnFacts& facts) { return facts.kind == kind && facts.depth == level_.depth; });
    if (call != nullptr)
      state_.Fail(call->position, SqlError(state, "{} functions are not allowed in GROUP BY", what));
  }

  void BindDistinct(const ast::ExprList& keys) {
    query_.distinct = true;
    query_.distinct_on = !keys.empty();
    for (const ast::ExprPtr& key : keys) query_.distinct_keys.push_back(FindOrAddTarget(*key, "DISTINCT ON"));
    if (query_.distinct_on) {
      CheckOrderOfDistinctKeys();
    } else if (query_.targets.size() > query_.width) {
      state_.Fail(query_.targets[query_.width].expr->position,
                  SqlError(sqlstate::kInvalidColumnReference,
                           "for SELECT DISTINCT, ORDER BY expressions must appear in select list"));
    } else {
      for (size_t i = 0; i < query_.width; ++i)
        query_.distinct_keys.push_back(ReadTarget(i, query_.targets[i].expr->position));
    }
    for (const ExprPtr& key : query_.distinct_keys) state_.RequireComparable(*key, false);
  }

  // No other sort key may come before one of DISTINCT ON.
  void CheckOrderOfDistinctKeys() const {
    const auto other = std::ranges::find_if(query_.order_by, [&](const SortKey& sort) {
      return std::ranges::none_of(query_.distinct_keys,
                                  [&](const ExprPtr& key) { return Equal(key, sort.expr); });
    });
    if (other == query_.order_by.end()) return;
    for (const ExprPtr& key : query_.distinct_keys) {
      if (std::any_of(query_.order_by.cbegin(), std::vector<SortKey>::const_iterator(other),
                      [&](const SortKey& sort) { return Equal(key, sort.expr); })) {
        continue;
      }
      state_.Fail(key->position,
                  SqlError(sqlstate::kInvalidColumnReference,
                           "SELECT DISTINCT ON expressions must match initial ORDER BY expressions"));
    }
  }

  ExprPtr BindCount(const ast::ExprPtr& count, const Clause& clause) {
    if (count == nullptr) return nullptr;
    return ExpressionBinder(level_, clause).BindRowIndependent(*count, type::kInt8, clause.plural);
  }

  // The clause, if any, that rules out FOR UPDATE, since a result row no longer corresponds to rows of
  // tables.
  std::string_view ObstacleToLocking() const {
    if (std::holds_alternative<ast::SetOperation>(written_.body)) return "UNION/INTERSECT/EXCEPT";
    if (std::holds_alternative<ast::Values>(written_.body) && !written_.locking.empty()) return "VALUES";
    if (query_.distinct) return "DISTINCT clause";
    if (!query_.group_by.empty()) return "GROUP BY clause";
    if (query_.having != nullptr) return "HAVING clause";
    if (query_.grouped) return "aggregate functions";
    if (!query_.windows.empty()) return "window functions";
    return query_.set_calls.empty() ? "" : "set-returning functions in the target list";
  }

  void CheckLocking() const {
    if (written_.locking.empty() && !options_.lock) return;
    const std::string_view obstacle = ObstacleToLocking();
    if (obstacle.empty()) return;
    throw SqlError(sqlstate::kFeatureNotSupported, "{} is not allowed with {}",
                   KeywordOf(options_.lock ? options_.lock->strength : written_.locking.front().strength),
                   obstacle);
  }

  Level& level_;
  BindState& state_;
  Query& query_;
  const ast::Query& written_;
  const QueryOptions& options_;
};

bool SortsOrComparesBy(const Query& query, const Target& target) {
  const auto reads = [&](const ExprPtr& key) { return key->As<ColumnRef>()->id == target.id; };
  return std::ranges::any_of(query.distinct_keys, reads) ||
         std::ranges::any_of(query.order_by, reads, &SortKey::expr);
}

}  // namespace

SqlError TooManyTargets() {
  return {sqlstate::kTooManyColumns, "target lists can have at most {} entries", kMaxTargets};
}

void BindQuery(Level& level, const ast::Query& query, const QueryOptions& options) {
  const BindState::Nesting nesting(level.state);
  ClauseBinder(level, query, options).Bind();
}

std::shared_ptr<Query> BindNestedQuery(Level& parent, const ast::Query& query, const QueryOptions& options) {
  Level level(parent.state, &parent, parent.depth + 1);
  BindQuery(level, query, options);
  return level.query;
}

std::vector<Target> BindTargets(Level& level, const Clause& clause, std::span<const ast::Target> targets) {
  ExpressionBinder binder(level, clause);
  std::vector<Target> bound;
  for (const ast::Target& target : targets) {
    std::vector<NamedExpr> columns = binder.BindExpanding(*target.expr);
    for (NamedExpr& column : columns) {
      if (!target.alias.empty() && columns.size() == 1) column.name = target.alias;
      bound.push_back(level.state.MakeTarget(std::move(column.expr),
                                             column.name.empty() ? "?column?" : column.name, level.depth));
    }
    if (bound.size() > kMaxTargets) throw TooManyTargets();
  }
  return bound;
}

void ResolveTarget(BindState& state, Target& target) {
  target.expr = state.ResolveUnknown(target.expr);
  state.info(target.id).type = target.expr->type;
}

void SelectAllOf(BindState& state, Query& query, FromItemPtr item, int depth) {
  for (const ColumnId id : item->columns) {
    query.targets.push_back(
        state.MakeTarget(MakeColumnRef(id, state.info(id).type), state.info(id).name, depth));
  }
  query.width = query.targets.size();
  query.from = {std::move(item)};
  query.synthetic = true;
}

std::shared_ptr<Query> CastTargets(Level& parent, std::shared_ptr<Query> query, std::span<const Oid> types,
                                   std::string_view construct) {
  BindState& state = parent.state;
  const auto needs_cast = [&](size_t i) { return query->targets[i].expr->type.oid != types[i]; };
  // A cast must not change what the query sorts or compares, so it may need a query of its own.
  for (size_t i = 0; i < types.size(); ++i) {
    if (!needs_cast(i) || !SortsOrComparesBy(*query, query->targets[i])) continue;
    auto item = std::make_shared<FromItem>(FromItem{DerivedTable{query}});
    for (const Target& target : query->visible()) item->columns.push_back(target.id);
    query = std::make_shared<Query>();
    SelectAllOf(state, *query, std::move(item), parent.depth + 1);
    break;
  }
  for (size_t i = 0; i < types.size(); ++i) {
    if (!needs_cast(i)) continue;
    Target& target = query->targets[i];
    target.expr = state.CoerceToCommon(target.expr, types[i], construct);
    state.info(target.id) = {target.name, target.expr->type};
  }
  return query;
}

ExprList ColumnsOfOnlyRow(const QueryPtr& query, ast::Position position) {
  ExprList columns;
  for (uint32_t i = 0; i < query->width; ++i) {
    columns.push_back(
        MakeExpr(Subquery{.query = query, .column = i}, query->targets[i].expr->type, {}, position));
  }
  return columns;
}

}  // namespace rigor::plan
