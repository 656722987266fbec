#include "parser/grammar/builder.h"

// ALTER.
namespace rigor::parser {
namespace {

using Alter = Sql::AlterStatementContext;

ast::alter::Action BuildColumnChange(Builder& builder, std::string column,
                                     const Sql::ColumnChangeContext* change) {
  using namespace ast::alter;
  if (change->type != nullptr) {
    return SetColumnType{std::move(column), BuildTypeName(builder, change->type),
                         BuildCollation(builder, change->collation), BuildExpr(builder, change->value)};
  }
  if (Is(change->what, "default")) return SetDefault{std::move(column), BuildExpr(builder, change->value)};
  if (Is(change->what, "null")) return SetNotNull{std::move(column), Is(change->start, "set")};
  if (Is(change->what, "identity")) return DropIdentity{std::move(column), change->present != nullptr};
  if (change->identity != nullptr)
    return AddIdentity{std::move(column), BuildIdentity(builder, change->identity)};
  if (change->settings != nullptr)
    return SetOptions{std::move(column), Is(change->start, "reset"), BuildOptions(builder, change->settings)};
  if (change->statistics_target != nullptr)
    return Hint{SetStatistics{.column = std::move(column),
                              .target = BuildInteger(builder, change->statistics_target)}};
  if (change->storage != nullptr) return Hint{SetStorage{std::move(column), NameOf(change->storage)}};
  if (change->compression != nullptr)
    return Hint{SetCompression{std::move(column), TextOf(change->compression->stop)}};
  SetIdentity identity{.column = std::move(column),
                       .options = BuildSequenceOptions(builder, change->sequence_options)};
  if (change->generated != nullptr) identity.always = Is(change->generated, "always");
  return identity;
}

ast::alter::Action BuildAlterAction(Builder& builder, const Sql::AlterActionContext* action,
                                    std::string_view table) {
  using namespace ast::alter;
  if (action->constraint != nullptr) return AddConstraint{BuildTableConstraint(builder, action->constraint)};
  if (action->definition != nullptr)
    return AddColumn{BuildColumn(builder, action->definition, table), action->absent != nullptr};
  if (action->owner != nullptr) return SetOwner{BuildRoleSpec(builder, action->owner)};
  if (action->settings != nullptr)
    return SetOptions{{}, Is(action->start, "reset"), BuildOptions(builder, action->settings)};
  if (action->hint != nullptr) return BuildTableHint(builder, action->hint);
  if (action->number != nullptr) {
    return Hint{SetStatistics{.number = BuildUnsigned(builder, action->number),
                              .target = BuildInteger(builder, action->statistics_target)}};
  }

  std::string name = NameOf(action->name);
  if (action->change != nullptr) return BuildColumnChange(builder, std::move(name), action->change);
  if (Is(action->start, "validate")) return ValidateConstraint{std::move(name)};
  if (Is(action->start, "alter")) {
    ast::Constraint timing;
    ApplyAttributes(builder, action->attributes, timing);
    return AlterConstraint{std::move(name), timing.deferrable, timing.initially_deferred};
  }
  const bool if_exists = action->present != nullptr;
  const bool cascade = Is(action->behavior, "cascade");
  if (action->of_constraint != nullptr) return DropConstraint{std::move(name), if_exists, cascade};
  return DropColumn{std::move(name), if_exists, cascade};
}

ast::Ddl BuildNameChange(Builder& builder, const Alter* alter, ast::QualifiedName name) {
  using enum ast::ObjectKind;
  const Sql::NameChangeContext* change = alter->change;
  const ast::ObjectKind kind = ObjectKindOf(alter->kind);
  const bool if_exists = alter->present != nullptr;
  if (change->schema != nullptr) {
    if (kind != kTable && kind != kView && kind != kSequence && kind != kType && kind != kStatistics)
      throw builder.SyntaxError(change->start);
    return {ast::SetSchema{kind, std::move(name), if_exists, NameOf(change->schema)}};
  }
  if ((change->column != nullptr && kind != kTable && kind != kView) ||
      (change->constraint != nullptr && kind != kTable)) {
    throw builder.SyntaxError(TokenAfter(change->start));
  }
  return {ast::Rename{kind, std::move(name), if_exists, NameOf(change->column), NameOf(change->constraint),
                      NameOf(change->new_name)}};
}

ast::Ddl BuildAlterRelation(Builder& builder, const Alter* alter) {
  ast::QualifiedName name = BuildRelationName(builder, alter->relation);
  if (alter->change != nullptr) return BuildNameChange(builder, alter, std::move(name));
  const bool if_exists = alter->present != nullptr;
  if (!alter->sequence_options.empty()) {
    if (!Is(alter->kind, "sequence")) throw builder.SyntaxError(alter->sequence_options.front()->start);
    return {ast::AlterSequence{std::move(name), if_exists,
                               BuildSequenceOptions(builder, alter->sequence_options)}};
  }
  ast::AlterTable table{ObjectKindOf(alter->kind), std::move(name), if_exists};
  for (const auto* action : alter->actions)
    table.actions.push_back(BuildAlterAction(builder, action, table.name.name));
  return {std::move(table)};
}

ast::Ddl BuildLabelChange(ast::QualifiedName type, const Sql::LabelChangeContext* change) {
  if (Is(change->start, "rename"))
    return {ast::RenameEnumLabel{std::move(type), TextOf(change->label), TextOf(change->other)}};
  ast::AddEnumLabel add{.type = std::move(type),
                        .label = TextOf(change->label),
                        .if_not_exists = change->absent != nullptr,
                        .before = Is(change->side, "before")};
  if (change->other != nullptr) add.neighbor = TextOf(change->other);
  return {std::move(add)};
}

ast::SetVariable BuildDefaultSetting(Builder& builder, const Sql::SetStatementContext* set) {
  if (set->scope != nullptr) throw builder.SyntaxError(set->scope);
  if (set->modes != nullptr) throw builder.SyntaxError(set->modes->start);
  return BuildSetVariable(builder, set);
}

// A type, a schema, a database or a statistics object.
ast::Ddl BuildAlterNamed(Builder& builder, const Alter* alter) {
  const ast::ObjectKind kind = ObjectKindOf(alter->kind);
  ast::QualifiedName name = BuildObjectName(builder, kind, alter->name);
  if (alter->statistics_target != nullptr) {
    return {ast::AlterStatistics{std::move(name), alter->present != nullptr,
                                 BuildInteger(builder, alter->statistics_target)}};
  }
  if (alter->present != nullptr) throw builder.SyntaxError(TokenAfter(alter->name->stop));
  if (alter->change != nullptr) return BuildNameChange(builder, alter, std::move(name));
  if (alter->owner != nullptr)
    return {ast::AlterOwner{kind, std::move(name), BuildRoleSpec(builder, alter->owner)}};
  if (alter->label != nullptr) return BuildLabelChange(std::move(name), alter->label);
  if (alter->set != nullptr) {
    return {ast::AlterDefaultSetting{.database = name.name,
                                     .is_alter_database = true,
                                     .setting = BuildDefaultSetting(builder, alter->set)}};
  }
  return {ast::AlterDatabase{name.name, BuildEach(builder, alter->database_options, BuildDatabaseOption)}};
}

ast::Ddl BuildAlterRole(Builder& builder, const Alter* alter) {
  if (alter->set != nullptr) {
    ast::AlterDefaultSetting change{.database = NameOf(alter->database),
                                    .setting = BuildDefaultSetting(builder, alter->set)};
    if (alter->role != nullptr) change.role = BuildRoleSpec(builder, alter->role);
    return {std::move(change)};
  }
  if (alter->role == nullptr) throw builder.SyntaxError(TokenAfter(TokenAfter(alter->kind)));
  if (alter->change != nullptr) {
    return BuildNameChange(
        builder, alter,
        {.name = BuildRoleName(builder, alter->role), .position = PositionOf(alter->role->start)});
  }
  if (alter->membership != nullptr) {
    return {ast::GrantRole{Is(alter->membership, "drop"),
                           {BuildRoleName(builder, alter->role)},
                           BuildRoleList(builder, alter->members)}};
  }
  for (const Sql::RoleOptionContext* option : alter->role_options) {
    if (option->roles != nullptr) throw builder.SyntaxError(option->start);
  }
  return {
      ast::AlterRole{BuildRoleSpec(builder, alter->role), BuildRoleOptions(builder, alter->role_options)}};
}

ast::Ddl BuildAlterDefaultPrivileges(Builder& builder, const Alter* alter) {
  using enum ast::ObjectKind;
  const Sql::GrantTargetContext* target = alter->grant->objects;
  if (target == nullptr) throw builder.SyntaxError(alter->grant->direction);
  // The grammar has taken the kind of object for a table's name.
  const auto kind = Choose<std::optional<ast::ObjectKind>>(
      target->start, {{"tables", kTable}, {"sequences", kSequence}, {"types", kType}, {"schemas", kSchema}},
      std::nullopt);
  if (Is(target->start, "functions") || Is(target->start, "routines")) {
    throw builder.ErrorAt(target->start,
                          Unsupported("ALTER DEFAULT PRIVILEGES ON FUNCTIONS (stored procedures)"));
  }
  if (!kind || target->start != target->stop) throw builder.SyntaxError(target->stop);

  ast::AlterDefaultPrivileges built{.grant = std::get<ast::Grant>(BuildGrant(builder, alter->grant).node)};
  built.grant.kind = *kind;
  built.grant.objects.clear();
  if (alter->members != nullptr) built.roles = BuildRoleList(builder, alter->members);
  if (alter->schemas != nullptr) {
    for (const auto* schema : alter->schemas->items)
      built.schemas.push_back(BuildObjectName(builder, kSchema, schema).name);
  }
  return {std::move(built)};
}

}  // namespace

ast::Ddl BuildAlter(Builder& builder, const Alter* alter) {
  if (alter->relation != nullptr) return BuildAlterRelation(builder, alter);
  if (alter->name != nullptr) return BuildAlterNamed(builder, alter);
  if (alter->grant != nullptr) return BuildAlterDefaultPrivileges(builder, alter);
  return BuildAlterRole(builder, alter);
}

}  // namespace rigor::parser
