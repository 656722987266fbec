#include "parser/grammar/builder.h"

// SELECT, VALUES, set operations and FROM.
namespace rigor::parser {
namespace {

ast::CommonTable BuildCommonTable(Builder& builder, const Sql::CommonTableContext* table) {
  using enum ast::CommonTable::Materialized;
  ast::CommonTable built{.name = NameOf(table->name),
                         .columns = BuildColumnNames(table->columns),
                         .position = PositionOf(table->start)};
  if (table->materialized != nullptr) built.materialized = table->negated != nullptr ? kNever : kAlways;
  built.body = Share(BuildDml(builder, table->body));
  return built;
}

ast::ExprPtr MakeStar(Builder& builder, const antlr4::Token* token) {
  const Builder::Subtree subtree(builder);
  return builder.MakeExpr({ast::ColumnRef{.star = true}, PositionOf(token), PositionOf(token)});
}

ast::Target BuildTarget(Builder& builder, const Sql::TargetContext* target) {
  if (target->value == nullptr) return {MakeStar(builder, target->start)};
  return {BuildExpr(builder, target->value),
          target->alias != nullptr ? NameOf(target->alias) : NameOf(target->bare)};
}

ast::SortKey BuildSortKey(Builder& builder, const Sql::SortKeyContext* key) {
  const bool descending = Is(key->direction, "desc") || Is(key->direction, ">");
  if (key->direction != nullptr && !descending && !Is(key->direction, "asc") && !Is(key->direction, "<")) {
    throw builder.ErrorAt(key->direction, Unsupported("ORDER BY ... USING an operator other than < or >"));
  }
  return {BuildExpr(builder, key->value), descending, NullsOrderOf(key->nulls)};
}

ast::FromItem BuildFromItem(Builder& builder, const Sql::FromItemContext* item);

void BuildFunctionRef(Builder& builder, const Sql::FromPrimaryContext* primary, ast::FunctionRef& function) {
  function.with_ordinality = primary->ordinality != nullptr;
  if (primary->calls != nullptr) {
    function.calls = BuildExprList(builder, primary->calls);
  } else if (primary->special != nullptr) {
    function.calls = {BuildSpecialForm(builder, primary->special)};
  } else {
    function.calls = {BuildCall(builder, BuildQualifiedName(builder, primary->name), primary->name->start,
                                primary->arguments, nullptr)};
  }
}

void BuildAlias(Builder& builder, const Sql::FromPrimaryContext* primary, ast::FromItem& item) {
  item.alias.name = NameOf(primary->alias);
  auto* function = std::get_if<ast::FunctionRef>(&item.node);
  for (const Sql::AliasColumnContext* column : primary->columns) {
    item.alias.columns.push_back(NameOf(column->name));
    const bool typed = function != nullptr && primary->columns.front()->type != nullptr;
    if (typed != (column->type != nullptr)) throw builder.SyntaxError(TokenAfter(column->start));
    if (typed) function->column_types.push_back(BuildTypeName(builder, column->type));
  }
}

SqlError MissingSubqueryAlias(Builder& builder, const Sql::SubqueryContext* subquery) {
  const bool values = Is(subquery->value->start, "values");
  return builder
      .Malformed(subquery->start,
                 fmt::format("{} in FROM must have an alias", values ? "VALUES" : "subquery"))
      .Hint(fmt::format("For example, FROM ({} ...) [AS] foo.", values ? "VALUES" : "SELECT"));
}

ast::FromItem BuildFromPrimary(Builder& builder, const Sql::FromPrimaryContext* primary) {
  const Builder::Subtree subtree(builder);
  ast::FromItem item{.position = PositionOf(primary->start)};
  if (primary->joined != nullptr) {
    item = BuildFromItem(builder, primary->joined);
    if (!std::holds_alternative<ast::Join>(item.node) || !item.alias.name.empty()) {
      throw builder.SyntaxError(TokenAfter(primary->joined->stop));
    }
  } else if (primary->nested != nullptr) {
    if (primary->alias == nullptr) throw MissingSubqueryAlias(builder, primary->nested);
    item.node = ast::SubqueryRef{BuildSubquery(builder, primary->nested), primary->lateral != nullptr};
  } else if (primary->name == nullptr || primary->arguments != nullptr) {
    BuildFunctionRef(builder, primary, item.node.emplace<ast::FunctionRef>());
  } else {
    if (primary->lateral != nullptr) throw builder.SyntaxError(TokenAfter(primary->name->stop));
    item.node = ast::TableRef{BuildQualifiedName(builder, primary->name)};
  }
  BuildAlias(builder, primary, item);
  return item;
}

ast::FromItem BuildFromItem(Builder& builder, const Sql::FromItemContext* item) {
  using enum ast::JoinKind;
  const Builder::Subtree subtree(builder);
  ast::FromItem left = BuildFromPrimary(builder, item->first);
  for (const Sql::JoinClauseContext* clause : item->joins) {
    ast::Join join{
        .kind = Choose(clause->kind, {{"cross", kCross}, {"left", kLeft}, {"right", kRight}, {"full", kFull}},
                       kInner),
        .natural = clause->natural != nullptr,
        .left = Share(std::move(left)),
        .right = Share(clause->right != nullptr ? BuildFromItem(builder, clause->right)
                                                : BuildFromPrimary(builder, clause->primary)),
        .condition = BuildExpr(builder, clause->condition),
        .using_columns = BuildColumnNames(clause->columns),
        .using_alias = NameOf(clause->alias)};
    builder.AddLevel();
    left = {.node = std::move(join), .position = PositionOf(item->start)};
  }
  return left;
}

void RefuseGroupingSets(Builder& builder, const Sql::ExprListContext* group) {
  for (const Sql::ExprContext* key : group->items) {
    if ((Is(key->start, "rollup") || Is(key->start, "cube")) && TokenAfter(key->start)->Is("(")) {
      throw builder.ErrorAt(key->start, Unsupported(Is(key->start, "cube") ? "CUBE" : "ROLLUP"));
    }
  }
}

void BuildSelect(Builder& builder, const Sql::SelectClauseContext* clause, ast::Select& select) {
  if (clause->into != nullptr && clause->into != builder.allowed_into) {
    throw builder.Malformed(clause->into->name->start, "SELECT ... INTO is not allowed here");
  }
  select.distinct = clause->distinct != nullptr;
  if (clause->distinct_on != nullptr)
    select.distinct_on = BuildEach(builder, clause->distinct_on->items, BuildExpr);
  select.targets = BuildTargets(builder, clause->targets);
  select.from = BuildFromList(builder, clause->from);
  select.where = BuildExpr(builder, clause->where);
  if (clause->group != nullptr) RefuseGroupingSets(builder, clause->group);
  select.group_by = BuildExprList(builder, clause->group);
  select.group_by_nothing = clause->nothing != nullptr;
  select.having = BuildExpr(builder, clause->having);
  for (size_t i = 0; i < clause->windows.size(); ++i) {
    select.windows.push_back({NameOf(clause->window_names[i]), BuildWindowSpec(builder, clause->windows[i])});
  }
}

void BuildTableQuery(Builder& builder, const Sql::RelationNameContext* table, ast::Select& select) {
  select.targets = {{MakeStar(builder, table->start)}};
  select.from = {Share(ast::FromItem{.node = ast::TableRef{BuildRelationName(builder, table)},
                                     .position = PositionOf(table->start)})};
}

void BuildValues(Builder& builder, const Sql::QueryTermContext* term, ast::Values& values) {
  if (term->block != nullptr) values.block = BuildLiteralBlock(term->block);
  values.rows.reserve(term->rows.size());
  for (const auto* row : term->rows) values.rows.push_back(BuildEach(builder, row->items, BuildExpr));
}

ast::Query BuildQueryTerm(Builder& builder, const Sql::QueryTermContext* term) {
  if (term->nested != nullptr) return BuildQuery(builder, term->nested->value);
  ast::Query query{.position = PositionOf(term->start)};
  if (term->select != nullptr) {
    BuildSelect(builder, term->select, query.body.emplace<ast::Select>());
  } else if (term->table != nullptr) {
    BuildTableQuery(builder, term->table, query.body.emplace<ast::Select>());
  } else {
    BuildValues(builder, term, query.body.emplace<ast::Values>());
  }
  return query;
}

ast::SetOperation SetOperationOf(const Sql::SetOperatorContext* op) {
  using enum ast::SetOperation::Kind;
  return {Choose(op->start, {{"intersect", kIntersect}, {"except", kExcept}}, kUnion), op->all != nullptr};
}

// Combines the terms from body->terms[next] on, and leaves `next` at the last that it took. INTERSECT binds
// more tightly than the others, and with `intersections` it takes only those.
ast::Query CombineTerms(Builder& builder, const Sql::QueryBodyContext* body, size_t& next,
                        bool intersections) {
  const Builder::Subtree subtree(builder);
  const auto take_operand = [&] {
    return intersections ? BuildQueryTerm(builder, body->terms[next])
                         : CombineTerms(builder, body, next, true);
  };
  ast::Query query = take_operand();
  ast::SetOperation* chain = nullptr;
  while (next < body->operators.size() && Is(body->operators[next]->start, "intersect") == intersections) {
    ast::SetOperation operation = SetOperationOf(body->operators[next++]);
    if (chain == nullptr || chain->kind != operation.kind || chain->all != operation.all) {
      builder.AddLevel();
      operation.operands.push_back(Share(std::move(query)));
      query = {.body = std::move(operation), .position = PositionOf(body->start)};
      chain = &std::get<ast::SetOperation>(query.body);
    }
    const Builder::Subtree operand(builder);
    chain->operands.push_back(Share(take_operand()));
  }
  return query;
}

ast::LockingClause BuildLocking(Builder& builder, const Sql::QueryClauseContext* clause) {
  using Wait = ast::LockingClause::Wait;
  using enum ast::LockingClause::Strength;
  const bool key = clause->key != nullptr;
  ast::LockingClause locking{
      .strength =
          Is(clause->strength, "update") ? (key ? kNoKeyUpdate : kUpdate) : (key ? kKeyShare : kShare),
      .wait = Choose(clause->wait, {{"nowait", Wait::kNoWait}, {"skip", Wait::kSkipLocked}}, Wait::kBlock)};
  for (const Sql::QualifiedNameContext* table : clause->tables) {
    if (!table->rest.empty())
      throw builder.Malformed(table->start, "FOR UPDATE must specify unqualified relation names");
    locking.tables.push_back({NameOf(table->first), PositionOf(table->start)});
  }
  return locking;
}

ast::ExprPtr BuildLimit(Builder& builder, const Sql::QueryClauseContext* clause) {
  if (clause->count != nullptr) return BuildExpr(builder, clause->count);
  if (clause->rows != nullptr) return BuildTerm(builder, clause->rows);
  if (Is(clause->start, "limit")) return MakeLiteral(builder, {}, clause->stop);
  return MakeLiteral(builder, {.kind = ast::LiteralKind::kInteger, .text = "1", .integer = 1}, clause->start);
}

void ApplyClause(Builder& builder, const Sql::QueryClauseContext* clause, ast::Query& query) {
  if (Is(clause->start, "for")) {
    if (clause->strength != nullptr) query.locking.push_back(BuildLocking(builder, clause));
  } else if (Is(clause->start, "offset")) {
    if (query.offset != nullptr)
      throw builder.Malformed(clause->start, "multiple OFFSET clauses not allowed");
    query.offset = BuildExpr(builder, clause->count);
  } else {
    if (query.limit != nullptr) throw builder.Malformed(clause->start, "multiple LIMIT clauses not allowed");
    query.limit = BuildLimit(builder, clause);
    query.with_ties = clause->ties != nullptr;
    if (query.with_ties && query.order_by.empty()) {
      throw SqlError(sqlstate::kSyntaxError, "WITH TIES cannot be specified without ORDER BY clause");
    }
  }
}

}  // namespace

ast::Query BuildQueryBody(Builder& builder, const Sql::WithClauseContext* with,
                          const Sql::QueryBodyContext* body) {
  const Builder::Subtree subtree(builder);
  size_t next = 0;
  ast::Query query = body->operators.empty() ? BuildQueryTerm(builder, body->terms.front())
                                             : CombineTerms(builder, body, next, false);
  if (with != nullptr) {
    if (!query.with.tables.empty()) throw builder.Malformed(with->start, "multiple WITH clauses not allowed");
    query.with = BuildWith(builder, with);
  }
  if (body->order != nullptr) {
    if (!query.order_by.empty())
      throw builder.Malformed(body->order->keys.front()->start, "multiple ORDER BY clauses not allowed");
    query.order_by = BuildOrderBy(builder, body->order);
  }
  for (const auto* clause : body->clauses) ApplyClause(builder, clause, query);
  builder.AddLevel();
  return query;
}

ast::Query BuildQuery(Builder& builder, const Sql::QueryContext* query) {
  return BuildQueryBody(builder, query->with, query->body);
}

ast::QueryPtr BuildSubquery(Builder& builder, const Sql::SubqueryContext* subquery) {
  return Share(BuildQuery(builder, subquery->value));
}

ast::With BuildWith(Builder& builder, const Sql::WithClauseContext* with) {
  if (with == nullptr) return {};
  return {with->recursive != nullptr, BuildEach(builder, with->tables, BuildCommonTable)};
}

std::vector<ast::Target> BuildTargets(Builder& builder, const Sql::TargetListContext* list) {
  if (list == nullptr) return {};
  return BuildEach(builder, list->items, BuildTarget);
}

std::vector<ast::FromItemPtr> BuildFromList(Builder& builder, const Sql::FromListContext* list) {
  std::vector<ast::FromItemPtr> items;
  if (list == nullptr) return items;
  for (const auto* item : list->items) items.push_back(Share(BuildFromItem(builder, item)));
  return items;
}

std::vector<ast::SortKey> BuildOrderBy(Builder& builder, const Sql::OrderByContext* order) {
  if (order == nullptr) return {};
  return BuildEach(builder, order->keys, BuildSortKey);
}

ast::NullsOrder NullsOrderOf(const antlr4::Token* word) {
  using enum ast::NullsOrder;
  return Choose(word, {{"first", kFirst}, {"last", kLast}}, kDefault);
}

}  // namespace rigor::parser
