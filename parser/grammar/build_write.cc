#include "parser/grammar/builder.h"

// INSERT, UPDATE and DELETE.
namespace rigor::parser {
namespace {

ast::AssignedColumn BuildAssignedColumn(Builder& builder, const Sql::AssignedColumnContext* column) {
  ast::AssignedColumn built{.name = NameOf(column->name), .position = PositionOf(column->start)};
  if (column->field != nullptr) {
    throw builder
        .ErrorAt(column->start,
                 SqlError(sqlstate::kUndefinedColumn, "cannot assign to field \"{}\" of column \"{}\"",
                          TextOf(column->field), built.name))
        .Hint("SET target columns cannot be qualified with the relation name.");
  }
  if (const auto* index = column->index) {
    if (index->colon != nullptr)
      throw builder.ErrorAt(index->colon, Unsupported("assignment to an array slice"));
    if (index->lower == nullptr) throw builder.SyntaxError(index->stop);
    built.subscript = BuildExpr(builder, index->lower);
  }
  return built;
}

ast::Assignment BuildAssignment(Builder& builder, const Sql::AssignmentContext* assignment) {
  return {BuildEach(builder, assignment->columns, BuildAssignedColumn), assignment->multiple != nullptr,
          BuildExpr(builder, assignment->value)};
}

ast::OnConflict BuildOnConflict(Builder& builder, const Sql::OnConflictContext* clause) {
  ast::OnConflict conflict{.constraint = NameOf(clause->name), .position = PositionOf(clause->start)};
  if (clause->keys != nullptr) conflict.keys = BuildEach(builder, clause->keys->items, BuildIndexElement);
  conflict.index_predicate = BuildExpr(builder, clause->predicate);
  if (clause->assignments != nullptr)
    conflict.assignments = BuildEach(builder, clause->assignments->items, BuildAssignment);
  conflict.where = BuildExpr(builder, clause->where);
  return conflict;
}

void BuildInsert(Builder& builder, const Sql::DmlStatementContext* statement, ast::Insert& insert) {
  using enum ast::Insert::Overriding;
  const Sql::InsertStatementContext* rule = statement->insert;
  insert.with = BuildWith(builder, statement->with);
  insert.table = {BuildQualifiedName(builder, rule->table), NameOf(rule->alias)};
  insert.columns = BuildColumnIdentifiers(rule->columns);
  insert.overriding = Choose(rule->overriding, {{"system", kSystemValue}, {"user", kUserValue}}, kNone);
  if (rule->source != nullptr) {
    insert.source = Share(BuildQuery(builder, rule->source));
  } else if (rule->columns != nullptr) {
    throw builder.SyntaxError(TokenAfter(rule->columns->stop));
  }
  if (rule->conflict != nullptr) insert.on_conflict = BuildOnConflict(builder, rule->conflict);
  insert.returning = BuildTargets(builder, rule->returning);
}

// What UPDATE and DELETE have in common.
template <typename Statement, typename Node>
void BuildSearchedWrite(Builder& builder, const Sql::WithClauseContext* with, const Statement* rule,
                        Node& node) {
  node.with = BuildWith(builder, with);
  node.table = {BuildRelationName(builder, rule->table), NameOf(rule->alias)};
  node.from = BuildFromList(builder, rule->from);
  node.where = BuildExpr(builder, rule->where);
  node.returning = BuildTargets(builder, rule->returning);
}

}  // namespace

ast::IndexElement BuildIndexElement(Builder& builder, const Sql::IndexElementContext* element) {
  ast::IndexElement built{.column = NameOf(LoneName(element->value)),
                          .collation = BuildCollation(builder, element->collation),
                          .descending = Is(element->direction, "desc"),
                          .nulls = NullsOrderOf(element->nulls),
                          .position = PositionOf(element->start)};
  if (built.column.empty()) {
    if (!element->value->prefixes.empty() || element->value->atom != nullptr)
      throw builder.SyntaxError(element->start);
    built.expr = BuildTerm(builder, element->value);
  }
  if (!element->class_names.empty()) {
    std::vector<std::string> names;
    names.reserve(element->class_names.size());
    for (const antlr4::Token* name : element->class_names) names.push_back(TextOf(name));
    built.operator_class = Qualify(builder, std::move(names), element->class_names.front());
  }
  return built;
}

ast::Dml BuildDml(Builder& builder, const Sql::DmlStatementContext* statement) {
  const Builder::Subtree subtree(builder);
  ast::Dml dml;
  if (statement->body != nullptr) {
    dml.node = BuildQueryBody(builder, statement->with, statement->body);
  } else if (statement->insert != nullptr) {
    BuildInsert(builder, statement, dml.node.emplace<ast::Insert>());
  } else if (statement->update != nullptr) {
    auto& update = dml.node.emplace<ast::Update>();
    update.assignments = BuildEach(builder, statement->update->assignments->items, BuildAssignment);
    BuildSearchedWrite(builder, statement->with, statement->update, update);
  } else {
    BuildSearchedWrite(builder, statement->with, statement->remove, dml.node.emplace<ast::Delete>());
  }
  builder.AddLevel();
  return dml;
}

}  // namespace rigor::parser
