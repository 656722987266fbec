#include "engine/plan/bind/query/from_binder.h"

#include <algorithm>

#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bind/query/query_binder.h"
#include "engine/plan/bind/query/with_scope.h"
#include "engine/plan/bound/keywords.h"
#include "engine/plan/bound/walk.h"
#include "parser/parser.h"

namespace rigor::plan {
namespace {

constexpr size_t kMaxJoinColumns = 32767;

Join::Kind KindOfJoin(ast::JoinKind kind) {
  switch (kind) {
    case ast::JoinKind::kLeft: return Join::Kind::kLeft;
    case ast::JoinKind::kRight: return Join::Kind::kRight;
    case ast::JoinKind::kFull: return Join::Kind::kFull;
    case ast::JoinKind::kCross:
    case ast::JoinKind::kInner: break;
  }
  return Join::Kind::kInner;
}

std::vector<std::string> CommonNames(const Range& left, const Range& right) {
  std::vector<std::string> names;
  for (const RangeColumn& column : left.columns) {
    if (std::ranges::count(right.columns, column.name, &RangeColumn::name) > 0) names.push_back(column.name);
  }
  return names;
}

const RangeColumn& UsingColumn(const Range& range, const std::string& name, std::string_view side) {
  const auto found = std::ranges::find(range.columns, name, &RangeColumn::name);
  if (found == range.columns.end()) {
    throw SqlError(sqlstate::kUndefinedColumn,
                   "column \"{}\" specified in USING clause does not exist in {} table", name, side);
  }
  if (std::ranges::count(range.columns, name, &RangeColumn::name) > 1) {
    throw SqlError(sqlstate::kAmbiguousColumn, "common column name \"{}\" appears more than once in {} table",
                   name, side);
  }
  return *found;
}

// What a column of USING reads as, given the two sides cast to their common type.
ExprPtr MergedValue(Join::Kind kind, const ExprList& sides, Type type) {
  if (kind == Join::Kind::kFull) return MakeExpr(Conditional{}, type, sides);
  const bool right_is_plainer = sides[0]->Is<Coercion>() && !sides[1]->Is<Coercion>();
  return sides[kind == Join::Kind::kRight || (kind == Join::Kind::kInner && right_is_plainer) ? 1 : 0];
}

// unnest(a, b) in FROM stands for ROWS FROM (unnest(a), unnest(b)).
ast::ExprList SplitUnnest(const ast::ExprList& calls) {
  ast::ExprList split;
  for (const ast::ExprPtr& expr : calls) {
    const auto* call = std::get_if<ast::FunctionCall>(&expr->node);
    if (call == nullptr || call->name.name != "unnest" || call->arguments.size() < 2) {
      split.push_back(expr);
      continue;
    }
    for (const ast::ExprPtr& argument : call->arguments) {
      ast::FunctionCall single = *call;
      single.arguments = {argument};
      single.argument_names.clear();
      split.push_back(std::make_shared<ast::Expr>(ast::Expr{std::move(single), expr->position, expr->start}));
    }
  }
  return split;
}

}  // namespace

std::vector<FromItemPtr> FromBinder::BindList(std::span<const ast::FromItemPtr> items) {
  std::vector<FromItemPtr> bound_items;
  for (const ast::FromItemPtr& written : items) {
    Bound bound = Bind(*written);
    Level::CheckDistinctNames(level_.visible, bound.names);
    for (Visible& name : bound.names) {
      name.lateral_only = true;
      level_.visible.push_back(name);
    }
    bound_items.push_back(std::move(bound.item));
  }
  for (Visible& name : level_.visible) name.lateral_only = false;
  CheckLockedNames();
  return bound_items;
}

FromBinder::Bound FromBinder::Bind(const ast::FromItem& written) {
  const BindState::Nesting nesting(state_);
  return std::visit([&](const auto& node) { return BindNode(node, written); }, written.node);
}

void FromBinder::ApplyAlias(Range& range, const ast::FromItem& written) const {
  const ast::Alias& alias = written.alias;
  range.aliased = !alias.name.empty();
  if (range.aliased) range.name = alias.name;
  if (alias.columns.size() > range.columns.size()) {
    throw SqlError(sqlstate::kInvalidColumnReference,
                   "table \"{}\" has {} columns available but {} columns specified", range.name,
                   range.columns.size(), alias.columns.size());
  }
  for (size_t i = 0; i < alias.columns.size(); ++i) range.columns[i].name = alias.columns[i];
}

FromBinder::Bound FromBinder::Publish(std::shared_ptr<FromItem> item, Range range,
                                      const ast::FromItem& written) {
  if (item->As<TableScan>() == nullptr) {
    for (const ColumnId id : item->columns) range.columns.push_back({state_.info(id).name, id});
  }
  ApplyAlias(range, written);
  item->alias = range.name;
  item->aliased = range.aliased;
  item->column_aliases = written.alias.columns;
  const Range* added = &level_.AddRange(std::move(range));
  return {std::move(item), added, {{added}}};
}

std::optional<RowLock> FromBinder::LockOf(const std::string& name) const {
  std::optional<RowLock> lock = inherited_;
  for (const ast::LockingClause& clause : locking_) {
    if (!clause.tables.empty() && std::ranges::count(clause.tables, name, &ast::Identifier::name) == 0)
      continue;
    lock = lock ? RowLock{std::max(lock->strength, clause.strength), std::max(lock->wait, clause.wait)}
                : RowLock{clause.strength, clause.wait};
  }
  if (lock && level_.nullable_sides > 0) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "{} cannot be applied to the nullable side of an outer join", KeywordOf(lock->strength));
  }
  return lock;
}

void FromBinder::CheckLockedNames() const {
  for (const ast::LockingClause& clause : locking_) {
    for (const ast::Identifier& table : clause.tables) {
      if (std::ranges::count(lockable_, table.name) > 0) continue;
      const std::string_view name = KeywordOf(clause.strength);
      const bool exists = std::ranges::any_of(
          level_.visible, [&](const Visible& entry) { return entry.range->name == table.name; });
      state_.Fail(table.position,
                  exists
                      ? SqlError(sqlstate::kFeatureNotSupported,
                                 "{} cannot be applied to a join, a function or a WITH query", name)
                      : SqlError(sqlstate::kUndefinedTable,
                                 "relation \"{}\" in {} clause not found in FROM clause", table.name, name));
    }
  }
}

void FromBinder::ExpandView(const catalog::Relation& view, std::optional<RowLock> lock, size_t use,
                            FromItem& item) {
  std::shared_ptr<Query> query;
  state_.InsideView(view, [&] {
    Level inner(state_, nullptr, level_.depth + 1);
    BindQuery(inner, *parser::ParseQuery(view.view()->query.text), {.lock = lock});
    // A system view declares types that its query need only be able to reach.
    TypeList types;
    for (const catalog::Column& column : view.columns) types.push_back(column.type.oid);
    query = CastTargets(level_, inner.query, types, "view");
  });
  for (const catalog::Column& column : view.columns) {
    const ColumnId id = query->targets[column.number - 1].id;
    state_.info(id) = {column.name, column.type, view.oid, column.number};
    state_.facts(id).use = use;
    item.columns.push_back(id);
  }
  item.node = DerivedTable{std::move(query), view.oid, lock};
}

FromBinder::Bound FromBinder::BindNode(const ast::TableRef& node, const ast::FromItem& written) {
  auto item = std::make_shared<FromItem>();
  if (WithScope::Scan(level_, node.name, *item)) return Publish(std::move(item), {node.name.name}, written);

  const catalog::Relation& relation = state_.GetRelation(node.name);
  const std::optional<RowLock> lock =
      LockOf(lockable_.emplace_back(written.alias.name.empty() ? relation.name : written.alias.name));
  if (lock && (relation.sequence() != nullptr || relation.system())) {
    throw SqlError(sqlstate::kWrongObjectType, "cannot lock rows in {} \"{}\"",
                   relation.system() ? "system relation" : "sequence", relation.name);
  }
  state_.statement().locks_rows |= lock.has_value();
  const size_t use =
      lock ? state_.UseRelation(relation, catalog::kSelect | catalog::kUpdate, lock::Mode::kRowShare)
           : state_.UseRelation(relation, catalog::kSelect, lock::Mode::kAccessShare);
  if (relation.view() != nullptr) {
    ExpandView(relation, lock, use, *item);
    return Publish(std::move(item), {.name = relation.name, .relation = &relation}, written);
  }
  item->node = TableScan{relation.oid, lock};
  Range range = level_.MakeRelationRange(relation, use, *item);
  return Publish(std::move(item), std::move(range), written);
}

bool FromBinder::ReadsOwnLevel(const FromItem& item) const {
  bool reads = false;
  ForEachExpr(item, [&](const ExprPtr& expr) {
    reads = reads ||
            state_.FindColumn(expr, [&](const ColumnFacts& facts) { return facts.depth == level_.depth; });
  });
  return reads;
}

FromBinder::Bound FromBinder::BindNode(const ast::SubqueryRef& node, const ast::FromItem& written) {
  const Override lateral(level_.lateral_active, node.lateral);
  const QueryPtr query =
      BindNestedQuery(level_, *node.query, {.lock = LockOf(lockable_.emplace_back(written.alias.name))});
  auto item = std::make_shared<FromItem>(FromItem{DerivedTable{query}});
  for (const Target& target : query->visible()) item->columns.push_back(target.id);
  item->lateral = node.lateral && ReadsOwnLevel(*item);
  return Publish(std::move(item), {}, written);
}

// Adds the call to `sets` or to `scalars`.
void FromBinder::BindCall(const ast::Expr& call, std::vector<SetCall>& sets, ExprList& scalars) {
  ExprPtr value = state_.ResolveUnknown(ExpressionBinder(level_, clause::kFromFunction).Bind(call));
  std::vector<std::vector<SetCall>> made = std::exchange(level_.query->set_calls, {});
  if (made.empty()) {
    scalars.push_back(std::move(value));
    return;
  }
  if (made.size() > 1 || made.front().size() > 1 ||
      !(value->Is<ColumnRef>() || value->Is<RowConstructor>())) {
    state_.Fail(call.position, SqlError(sqlstate::kFeatureNotSupported,
                                        "set-returning functions must appear at top level of FROM"));
  }
  sets.push_back(std::move(made.front().front()));
}

std::shared_ptr<FromItem> FromBinder::MakeRowOfScalars(const ast::FunctionRef& node,
                                                       const ExprList& scalars) {
  auto item = std::make_shared<FromItem>();
  ExprList row = scalars;
  for (size_t i = 0; i < row.size(); ++i) {
    item->columns.push_back(state_.AddColumn({SuggestName(*node.calls[i]), row[i]->type}, {}));
  }
  if (node.with_ordinality) {
    row.push_back(MakeConstant(Value::Int(1), {type::kInt8}));
    item->columns.push_back(state_.AddColumn({"ordinality", {type::kInt8}}, {}));
  }
  item->node = ValuesList{{std::move(row)}};
  return item;
}

FromBinder::Bound FromBinder::BindNode(const ast::FunctionRef& node, const ast::FromItem& written) {
  if (!node.column_types.empty()) state_.Fail(written.position, Unsupported("a column definition list"));
  const Override lateral(level_.lateral_active, true);
  FunctionScan scan;
  ExprList scalars;
  for (const ast::ExprPtr& call : SplitUnnest(node.calls)) BindCall(*call, scan.calls, scalars);
  if (!scalars.empty() && !scan.calls.empty()) {
    state_.Fail(written.position, Unsupported("ROWS FROM with both set-returning and other functions"));
  }
  // The only column of a function that does not name it takes the name of the item.
  const bool nameless =
      scalars.size() == 1 || (scan.calls.size() == 1 && scan.calls[0].function->columns.empty());
  std::shared_ptr<FromItem> item;
  if (scan.calls.empty()) {
    item = MakeRowOfScalars(node, scalars);
  } else {
    item = std::make_shared<FromItem>();
    for (const SetCall& call : scan.calls)
      item->columns.insert(item->columns.end(), call.columns.begin(), call.columns.end());
    if (node.with_ordinality) {
      scan.ordinality = item->columns.emplace_back(state_.AddColumn({"ordinality", {type::kInt8}}, {}));
    }
    item->node = std::move(scan);
  }
  if (nameless && !written.alias.name.empty()) state_.info(item->columns.front()).name = written.alias.name;
  item->lateral = ReadsOwnLevel(*item);
  const bool scalar = item->columns.size() == 1;
  return Publish(std::move(item), {.name = SuggestName(*node.calls.front()), .scalar = scalar}, written);
}

// Gives the merged columns, and sets the join's condition.
std::vector<RangeColumn> FromBinder::MergeColumns(std::span<const std::string> names, const Range& left,
                                                  const Range& right, Join& join, ast::Position position) {
  std::vector<RangeColumn> merged;
  ExprList equalities;
  for (const std::string& name : names) {
    if (std::ranges::count(merged, name, &RangeColumn::name) > 0) {
      throw SqlError(sqlstate::kDuplicateColumn, "column name \"{}\" appears more than once in USING clause",
                     name);
    }
    const RangeColumn& first = UsingColumn(left, name, "left");
    const RangeColumn& second = UsingColumn(right, name, "right");
    const ExprList sides{level_.Read(first, position), level_.Read(second, position)};
    ExprList cast = sides;
    const Type type = state_.Unify(cast, "JOIN/USING");
    equalities.push_back(
        ExpressionBinder(level_, clause::kJoin).MakeOperator("=", sides[0], sides[1], position));
    const ExprPtr value = MergedValue(join.kind, cast, type);
    const auto* plain = value->As<ColumnRef>();
    merged.push_back(plain != nullptr ? RangeColumn{name, plain->id} : RangeColumn{name, {}, value});
    if (first.merged == nullptr && second.merged == nullptr)
      join.using_columns.emplace_back(first.id, second.id);
  }
  if (join.using_columns.size() != names.size()) join.using_columns.clear();
  if (!equalities.empty()) join.condition = MakeAnd(equalities);
  return merged;
}

FromBinder::Bound FromBinder::BindNode(const ast::Join& node, const ast::FromItem& written) {
  Join join{KindOfJoin(node.kind)};
  const bool left_nullable = join.kind == Join::Kind::kRight || join.kind == Join::Kind::kFull;
  const bool right_nullable = join.kind == Join::Kind::kLeft || join.kind == Join::Kind::kFull;
  const auto bind_side = [&](const ast::FromItem& side, bool nullable) {
    const Override counted(level_.nullable_sides, level_.nullable_sides + (nullable ? 1 : 0));
    return Bind(side);
  };
  Bound left = bind_side(*node.left, left_nullable);
  const size_t outer_names = level_.visible.size();
  for (const Visible& name : left.names) {
    level_.visible.push_back({name.range, name.by_name, name.by_columns, true, !left_nullable});
  }
  const Bound right = bind_side(*node.right, right_nullable);
  level_.visible.resize(outer_names);
  Level::CheckDistinctNames(left.names, right.names);
  std::vector<Visible> names = std::move(left.names);
  names.insert(names.end(), right.names.begin(), right.names.end());

  const std::vector<std::string> common =
      node.natural ? CommonNames(*left.range, *right.range) : node.using_columns;
  Range range{.columns = MergeColumns(common, *left.range, *right.range, join, written.position),
              .is_join = true};
  if (node.condition != nullptr) {
    const Override only_its_sides(level_.visible, names);
    join.condition = ExpressionBinder(level_, clause::kJoin).BindCondition(node.condition, "JOIN/ON");
  }
  if (!node.using_alias.empty()) {
    const Visible alias{
        &level_.AddRange({.name = node.using_alias, .columns = range.columns, .is_join = true})};
    Level::CheckDistinctNames(names, {&alias, 1});
    names.push_back(alias);
  }
  for (const Range* side : {left.range, right.range}) {
    std::ranges::copy_if(side->columns, std::back_inserter(range.columns), [&](const RangeColumn& column) {
      return std::ranges::count(common, column.name) == 0;
    });
  }
  if (range.columns.size() > kMaxJoinColumns) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "joins can have at most {} columns", kMaxJoinColumns);
  }
  ApplyAlias(range, written);
  const Range& added = level_.AddRange(std::move(range));

  // The join shows the columns of its sides, and an alias hides their names too.
  for (Visible& name : names) name.by_columns = false;
  std::erase_if(names, [&](const Visible& name) { return added.aliased || !name.by_name; });
  names.push_back({.range = &added, .by_name = added.aliased});
  join.left = std::move(left.item);
  join.right = right.item;
  return {std::make_shared<FromItem>(FromItem{std::move(join)}), &added, std::move(names)};
}

}  // namespace rigor::plan
