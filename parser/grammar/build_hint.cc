#include "parser/grammar/builder.h"

// What tunes PostgreSQL's storage and planner: CLUSTER, REINDEX, CREATE STATISTICS and parts of ALTER TABLE.
namespace rigor::parser {
namespace {

void RequireDefault(Builder& builder, const Sql::IdentifierContext* name, std::string_view only,
                    std::string_view kind) {
  if (name != nullptr && NameOf(name) != only) {
    throw builder.ErrorAt(name->start, Unsupported(fmt::format("{} \"{}\"", kind, NameOf(name))));
  }
}

}  // namespace

void RequireDefaultTablespace(Builder& builder, const Sql::IdentifierContext* name) {
  RequireDefault(builder, name, "pg_default", "tablespace");
}

void RequireDefaultAccessMethod(Builder& builder, const Sql::IdentifierContext* name) {
  RequireDefault(builder, name, "heap", "table access method");
}

ast::alter::Hint BuildTableHint(Builder& builder, const Sql::TableHintContext* hint) {
  using namespace ast::alter;
  using enum SetReplicaIdentity::Kind;
  if (Is(hint->what, "cluster")) return ClusterOn{NameOf(hint->name)};
  if (Is(hint->what, "logged") || Is(hint->what, "unlogged")) return SetLogged{Is(hint->what, "logged")};
  if (Is(hint->what, "replica")) {
    return SetReplicaIdentity{
        Choose(hint->identity, {{"full", kFull}, {"nothing", kNothing}, {"index", kIndex}}, kDefault),
        NameOf(hint->name)};
  }
  const bool names_tablespace = Is(hint->what, "tablespace");
  names_tablespace ? RequireDefaultTablespace(builder, hint->name)
                   : RequireDefaultAccessMethod(builder, hint->name);
  return KeepStorage{.applies_to_index = names_tablespace};
}

ast::CreateStatistics BuildCreateStatistics(Builder& builder, const Sql::CreateStatisticsContext* create) {
  const Sql::FromItemContext* item = create->from->items.front();
  if (create->from->items.size() > 1 || !item->joins.empty() || item->first->name == nullptr ||
      item->first->arguments != nullptr) {
    throw SqlError(sqlstate::kFeatureNotSupported, "only a single relation is allowed in CREATE STATISTICS");
  }
  for (const Sql::TermContext* key : create->keys) {
    if (!key->prefixes.empty() || key->atom != nullptr) throw builder.SyntaxError(key->start);
  }
  return {.name = BuildQualifiedName(builder, create->name),
          .if_not_exists = create->absent != nullptr,
          .kinds = BuildColumnNames(create->kinds),
          .keys = BuildEach(builder, create->keys, BuildTerm),
          .table = BuildQualifiedName(builder, item->first->name)};
}

ast::Cluster BuildCluster(Builder& builder, const Sql::ClusterStatementContext* cluster) {
  ast::Cluster built{.index = NameOf(cluster->index), .options = BuildOptions(builder, cluster->settings)};
  if (cluster->table != nullptr) {
    if (!cluster->name->rest.empty()) throw builder.SyntaxError(TokenAfter(cluster->name->stop));
    built.index = NameOf(cluster->name);
    built.table = BuildQualifiedName(builder, cluster->table);
  } else if (cluster->name != nullptr) {
    built.table = BuildQualifiedName(builder, cluster->name);
  } else if (cluster->settings != nullptr) {
    throw builder.SyntaxError(TokenAfter(cluster->settings->stop));
  }
  return built;
}

ast::Reindex BuildReindex(Builder& builder, const Sql::ReindexStatementContext* reindex) {
  using enum ast::Reindex::Kind;
  ast::Reindex built{
      .kind = Choose(reindex->kind,
                     {{"table", kTable}, {"schema", kSchema}, {"database", kDatabase}, {"system", kSystem}},
                     kIndex),
      .options = BuildOptions(builder, reindex->settings)};
  const bool of_relation = built.kind == kIndex || built.kind == kTable;
  built.name = BuildObjectName(builder, of_relation ? ast::ObjectKind::kTable : ast::ObjectKind::kSchema,
                               reindex->name);
  if (reindex->concurrently != nullptr) built.options.push_back({.name = "concurrently"});
  return built;
}

}  // namespace rigor::parser
