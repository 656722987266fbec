#include "engine/ddl/rewrite_dependents.h"

#include <map>
#include <optional>
#include <utility>

#include "engine/plan/deparse/deparse.h"

namespace rigor::ddl {
namespace {

// What an object's stored SQL means, whatever things are called.
struct Meaning {
  Oid table = Oid::kNone;  // Whose columns the expressions read.
  std::vector<plan::BoundExpression> expressions;
  std::optional<plan::BoundStatement> query;
};

Meaning BindMeaning(Command& command, catalog::Object object) {
  Meaning meaning;
  if (const auto* constraint = std::get_if<Constraint>(&object)) meaning.table = constraint->table();
  if (const auto* statistics = std::get_if<catalog::StatisticsObject>(&object))
    meaning.table = statistics->table;
  if (const auto* relation = std::get_if<Relation>(&object)) {
    meaning.table = relation->index() ? relation->index()->table : relation->oid;
    if (relation->view())
      meaning.query = plan::BindStoredQuery(command.environment(), relation->view()->query);
  }
  for (const catalog::StoredSql* sql : ExpressionsOf(object)) {
    meaning.expressions.push_back(
        plan::BindStoredExpression(command.environment(), *sql, command.relation(meaning.table)));
  }
  return meaning;
}

void StoreMeaning(Command& command, Oid oid, const Meaning& meaning) {
  if (meaning.expressions.empty() && !meaning.query) return;
  catalog::Object object = command.catalog().GetObject(oid);
  auto bound = meaning.expressions.begin();
  for (catalog::StoredSql* sql : ExpressionsOf(object)) {
    *sql = plan::StoreExpression(command.environment(), *bound++, command.relation(meaning.table));
  }
  if (meaning.query) {
    auto& view = std::get<Relation>(object);
    std::vector<std::string> names;
    names.reserve(view.columns.size());
    for (const Column& column : view.columns) names.push_back(column.name);
    std::get<catalog::View>(view.body).query = plan::StoreQuery(command.environment(), *meaning.query, names);
  }
  command.editor().Put(std::move(object));
}

}  // namespace

std::vector<catalog::StoredSql*> ExpressionsOf(catalog::Object& object) {
  std::vector<catalog::StoredSql*> expressions;
  const auto add = [&](std::optional<catalog::StoredSql>& sql) {
    if (sql) expressions.push_back(&*sql);
  };
  if (auto* constraint = std::get_if<Constraint>(&object)) add(constraint->check);
  if (auto* statistics = std::get_if<catalog::StatisticsObject>(&object)) {
    for (catalog::StoredSql& sql : statistics->expressions) expressions.push_back(&sql);
  }
  if (auto* relation = std::get_if<Relation>(&object)) {
    for (Column& column : relation->columns) add(column.default_value);
    if (auto* index = std::get_if<catalog::Index>(&relation->body)) {
      for (catalog::IndexKey& key : index->keys) add(key.expression);
      add(index->predicate);
    }
  }
  return expressions;
}

void RewriteDependents(Command& command, std::span<const Oid> renamed, const std::function<void()>& rename) {
  std::map<Oid, Meaning> meanings;
  const auto add = [&](const catalog::Object& object) {
    const Oid oid = DefinitionOf(object).oid;
    if (meanings.contains(oid)) return;
    command.editor().LockForChange(oid);
    meanings.emplace(oid, BindMeaning(command, object));
  };
  for (const Oid oid : renamed) {
    command.editor().LockExclusively(oid);
    add(command.catalog().GetObject(oid));
    for (const catalog::Object* object : command.catalog().Attached(oid)) add(*object);
    if (const auto* type = command.catalog().Find<catalog::UserType>(oid)) {
      for (const catalog::Object* object : command.catalog().Attached(type->array_type)) add(*object);
    }
  }
  rename();
  for (const auto& [oid, meaning] : meanings) StoreMeaning(command, oid, meaning);
}

}  // namespace rigor::ddl
