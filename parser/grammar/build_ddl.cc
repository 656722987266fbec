#include "parser/grammar/builder.h"

// CREATE, DROP, TRUNCATE and COMMENT.
namespace rigor::parser {
namespace {

ast::Persistence PersistenceOf(const Sql::PersistenceContext* lifetime) {
  if (lifetime == nullptr) return ast::Persistence::kPermanent;
  return Is(lifetime->start, "unlogged") ? ast::Persistence::kUnlogged : ast::Persistence::kTemporary;
}

ast::LikeTable BuildLike(Builder& builder, const Sql::TableElementContext* element) {
  ast::LikeTable like{.table = BuildQualifiedName(builder, element->like)};
  const std::pair<std::string_view, bool*> parts[] = {
      {"comments", &like.comments},       {"constraints", &like.constraints}, {"defaults", &like.defaults},
      {"generated", &like.generated},     {"identity", &like.identity},       {"indexes", &like.indexes},
      {"compression", &like.compression}, {"statistics", &like.statistics},   {"storage", &like.storage}};
  for (size_t i = 0; i < element->parts.size(); ++i) {
    const antlr4::Token* word = element->parts[i]->start;
    bool known = false;
    for (const auto& [name, flag] : parts) {
      if (!Is(word, name) && !Is(word, "all")) continue;
      known = true;
      *flag = Is(element->switches[i], "including");
    }
    if (!known) throw builder.SyntaxError(word);
  }
  return like;
}

ast::Ddl BuildCreateTable(Builder& builder, const Sql::CreateTableContext* rule,
                          ast::Persistence persistence) {
  using enum ast::OnCommit;
  const Sql::TableStorageContext* storage = rule->storage;
  RequireDefaultAccessMethod(builder, storage->method);
  RequireDefaultTablespace(builder, storage->tablespace);
  ast::NewTable table{
      BuildQualifiedName(builder, rule->name), persistence, rule->absent != nullptr,
      BuildOptions(builder, storage->settings),
      Choose(storage->on_commit, {{"drop", kDrop}, {"delete", kDeleteRows}, {"preserve", kPreserveRows}},
             kUnspecified)};
  if (rule->source != nullptr) {
    return {ast::CreateTableAs{std::move(table), BuildColumnNames(rule->columns),
                               Share(ast::Dml{BuildQuery(builder, rule->source)}), rule->no_data == nullptr}};
  }
  ast::CreateTable create{std::move(table)};
  for (const Sql::TableElementContext* element : rule->elements) {
    if (element->column != nullptr) {
      create.elements.emplace_back(BuildColumn(builder, element->column, create.table.name.name));
    } else if (element->constraint != nullptr) {
      create.elements.emplace_back(BuildTableConstraint(builder, element->constraint));
    } else {
      create.elements.emplace_back(BuildLike(builder, element));
    }
  }
  return {std::move(create)};
}

template <typename Create>
ast::CreateView BuildCreateView(Builder& builder, const Create* create) {
  const Sql::CreateViewContext* rule = create->view;
  const ast::Persistence persistence = PersistenceOf(create->lifetime);
  if (persistence == ast::Persistence::kUnlogged) {
    throw SqlError(sqlstate::kSyntaxError, "views cannot be unlogged because they do not have storage");
  }
  if (rule->recursive != nullptr) {
    throw builder.ErrorAt(rule->recursive, Unsupported("CREATE RECURSIVE VIEW"))
        .Hint("Use WITH RECURSIVE inside the view.");
  }
  ast::CreateView view{.name = BuildQualifiedName(builder, rule->name),
                       .or_replace = create->or_replace != nullptr,
                       .temporary = persistence == ast::Persistence::kTemporary,
                       .columns = BuildColumnNames(rule->columns),
                       .options = BuildOptions(builder, rule->settings),
                       .query = Share(ast::Dml{BuildQuery(builder, rule->source)})};
  if (rule->check != nullptr) {
    view.options.push_back({.name = "check_option",
                            .value = Is(rule->scope, "local") ? "local" : "cascaded",
                            .position = PositionOf(rule->check)});
  }
  return view;
}

ast::CreateIndex BuildCreateIndex(Builder& builder, const Sql::CreateIndexContext* rule) {
  RequireDefaultTablespace(builder, rule->tablespace);
  return {.name = NameOf(rule->name),
          .table = BuildRelationName(builder, rule->table),
          .unique = rule->unique != nullptr,
          .nulls_not_distinct = rule->nulls != nullptr && rule->nulls->negated != nullptr,
          .concurrently = rule->concurrently != nullptr,
          .if_not_exists = rule->absent != nullptr,
          .method = NameOf(rule->method),
          .keys = BuildEach(builder, rule->keys->items, BuildIndexElement),
          .include = BuildColumnNames(rule->include),
          .options = BuildOptions(builder, rule->settings),
          .where = BuildExpr(builder, rule->where)};
}

// `create` is a statement of its own, or one inside CREATE SCHEMA. Empty if it makes no relation.
template <typename Create>
std::optional<ast::Ddl> BuildCreateRelation(Builder& builder, const Create* create) {
  if (create->view != nullptr) return ast::Ddl{BuildCreateView(builder, create)};
  if (create->or_replace != nullptr) throw builder.SyntaxError(TokenAfter(TokenAfter(create->or_replace)));
  const ast::Persistence persistence = PersistenceOf(create->lifetime);
  if (create->table != nullptr) return BuildCreateTable(builder, create->table, persistence);
  if (create->sequence != nullptr) {
    return ast::Ddl{ast::CreateSequence{BuildQualifiedName(builder, create->sequence), persistence,
                                        create->absent != nullptr,
                                        BuildSequenceOptions(builder, create->sequence_options)}};
  }
  if (create->lifetime != nullptr) throw builder.SyntaxError(TokenAfter(create->lifetime->stop));
  if (create->index != nullptr) return ast::Ddl{BuildCreateIndex(builder, create->index)};
  return std::nullopt;
}

ast::CreateSchema::Element BuildSchemaElement(Builder& builder, const Sql::SchemaElementContext* element) {
  using Element = ast::CreateSchema::Element;
  if (Is(element->start, "revoke")) throw builder.SyntaxError(element->start);
  ast::Ddl built = element->grant != nullptr ? BuildGrant(builder, element->grant)
                                             : *BuildCreateRelation(builder, element);
  return std::visit(
      [&]<typename Node>(Node& node) -> Element {
        if constexpr (std::is_constructible_v<Element, Node>) {
          return std::move(node);
        } else {  // A grant of a role, or CREATE TABLE AS.
          throw builder.SyntaxError(element->grant != nullptr ? element->grant->direction
                                                              : element->table->source->start);
        }
      },
      built.node);
}

ast::CreateSchema BuildCreateSchema(Builder& builder, const Sql::CreateSchemaContext* create) {
  ast::CreateSchema schema{.name = NameOf(create->name),
                           .if_not_exists = create->absent != nullptr,
                           .elements = BuildEach(builder, create->elements, BuildSchemaElement)};
  if (create->owner != nullptr) schema.owner = BuildRoleSpec(builder, create->owner);
  if (schema.if_not_exists && !schema.elements.empty()) {
    throw builder.ErrorAt(create->elements.front()->start,
                          SqlError(sqlstate::kFeatureNotSupported,
                                   "CREATE SCHEMA IF NOT EXISTS cannot include schema elements"));
  }
  return schema;
}

ast::CreateRole BuildCreateRole(Builder& builder, const Sql::CreateStatementContext* create) {
  ast::CreateRole role{BuildRoleName(builder, create->role), BuildRoleOptions(builder, create->role_options)};
  if (Is(create->role_word, "user") && !role.options.login) role.options.login = true;
  return role;
}

ast::CreateEnum BuildCreateEnum(Builder& builder, const Sql::CreateStatementContext* create) {
  ast::CreateEnum type{BuildQualifiedName(builder, create->type)};
  for (const antlr4::Token* label : create->labels) type.labels.push_back(TextOf(label));
  return type;
}

}  // namespace

ast::ObjectKind ObjectKindOf(const antlr4::Token* word) {
  using enum ast::ObjectKind;
  return Choose(word,
                {{"view", kView},
                 {"index", kIndex},
                 {"sequence", kSequence},
                 {"sequences", kSequence},
                 {"type", kType},
                 {"schema", kSchema},
                 {"database", kDatabase},
                 {"role", kRole},
                 {"user", kRole},
                 {"group", kRole},
                 {"column", kColumn},
                 {"constraint", kConstraint},
                 {"statistics", kStatistics}},
                kTable);
}

ast::QualifiedName BuildObjectName(Builder& builder, ast::ObjectKind kind,
                                   const Sql::QualifiedNameContext* name) {
  using enum ast::ObjectKind;
  if (!name->rest.empty() && (kind == kSchema || kind == kDatabase || kind == kRole)) {
    throw builder.SyntaxError(TokenAfter(name->start));
  }
  return BuildQualifiedName(builder, name);
}

ast::Option BuildDatabaseOption(Builder& builder, const Sql::DatabaseOptionContext* option) {
  ast::Option built{.name = option->limit != nullptr ? "connection_limit" : NameOf(option->name),
                    .position = PositionOf(option->start)};
  if (!Is(option->value->start, "default")) built.value = BuildOptionValue(builder, option->value);
  return built;
}

ast::Ddl BuildCreate(Builder& builder, const Sql::CreateStatementContext* create) {
  if (std::optional<ast::Ddl> relation = BuildCreateRelation(builder, create)) return *std::move(relation);
  if (create->type != nullptr) return {BuildCreateEnum(builder, create)};
  if (create->role != nullptr) return {BuildCreateRole(builder, create)};
  if (create->statistics != nullptr) return {BuildCreateStatistics(builder, create->statistics)};
  if (create->database != nullptr) {
    return {ast::CreateDatabase{NameOf(create->database),
                                BuildEach(builder, create->database_options, BuildDatabaseOption)}};
  }
  return {BuildCreateSchema(builder, create->schema)};
}

ast::Ddl BuildSelectInto(Builder& builder, const Sql::DmlStatementContext* select,
                         const Sql::IntoClauseContext* into) {
  builder.allowed_into = into;
  return {
      ast::CreateTableAs{.table = {BuildQualifiedName(builder, into->name), PersistenceOf(into->lifetime)},
                         .query = Share(BuildDml(builder, select))}};
}

ast::Ddl BuildDrop(Builder& builder, const Sql::DropStatementContext* drop) {
  const bool if_exists = drop->present != nullptr;
  const bool cascade = Is(drop->behavior, "cascade");
  if (drop->database != nullptr)
    return {ast::DropDatabase{NameOf(drop->database), if_exists, drop->force != nullptr}};
  if (Is(drop->kind, "owned")) return {ast::DropOwned{BuildRoleList(builder, drop->roles), cascade}};
  if (drop->roles != nullptr) return {ast::DropRole{BuildRoleList(builder, drop->roles), if_exists}};
  ast::Drop built{ObjectKindOf(drop->kind), {}, if_exists, cascade, drop->concurrently != nullptr};
  for (const auto* name : drop->names->items)
    built.names.push_back(BuildObjectName(builder, built.kind, name));
  return {std::move(built)};
}

ast::Ddl BuildTruncate(Builder& builder, const Sql::TruncateStatementContext* truncate) {
  return {ast::Truncate{BuildEach(builder, truncate->tables->items, BuildRelationName),
                        Is(truncate->identity, "restart"), Is(truncate->behavior, "cascade")}};
}

ast::Ddl BuildComment(Builder& builder, const Sql::CommentStatementContext* comment) {
  ast::Comment built{.kind = ObjectKindOf(comment->kind), .member = NameOf(comment->member)};
  if (built.kind == ast::ObjectKind::kColumn) {
    std::tie(built.name, built.member) = BuildColumnName(builder, comment->name);
  } else {
    built.name = BuildObjectName(builder, built.kind, comment->name);
  }
  if (comment->text != nullptr) built.text = TextOf(comment->text);
  return {std::move(built)};
}

}  // namespace rigor::parser
