#include <array>

#include "parser/grammar/builder.h"

// Roles, GRANT and REVOKE.
namespace rigor::parser {
namespace {

struct RoleFlag {
  std::string_view word;  // "no" in front turns it off.
  std::optional<bool> ast::RoleOptions::* member;
};

constexpr auto kRoleFlags = std::to_array<RoleFlag>({
    {"superuser", &ast::RoleOptions::superuser},
    {"createdb", &ast::RoleOptions::create_database},
    {"createrole", &ast::RoleOptions::create_role},
    {"inherit", &ast::RoleOptions::inherit},
    {"login", &ast::RoleOptions::login},
    {"replication", &ast::RoleOptions::replication},
    {"bypassrls", &ast::RoleOptions::bypass_row_security},
});

SqlError ReservedRoleName(Builder& builder, const Sql::RoleSpecContext* role) {
  return builder.ErrorAt(role->start,
                         SqlError(sqlstate::kReservedName, "role name \"{}\" is reserved", NameOf(role)));
}

void ApplyRoleFlag(Builder& builder, const antlr4::Token* word, ast::RoleOptions& options) {
  const std::string text = TextOf(word);
  for (const RoleFlag& flag : kRoleFlags) {
    if (text == flag.word || text == "no" + std::string(flag.word))
      return SetOnce(builder, word, options.*flag.member, text == flag.word);
  }
  if (text == "unencrypted") throw builder.ErrorAt(word, Unsupported("UNENCRYPTED PASSWORD"));
  throw builder.Malformed(word, fmt::format("unrecognized role option \"{}\"", text));
}

void ApplyRoleOption(Builder& builder, const Sql::RoleOptionContext* option, ast::RoleOptions& options) {
  if (option->roles != nullptr) {
    auto* list =
        Choose(option->kind, {{"in", &options.in_roles}, {"admin", &options.admins}}, &options.members);
    if (!list->empty()) throw builder.Malformed(option->start, "conflicting or redundant options");
    *list = BuildRoleList(builder, option->roles);
  } else if (option->limit != nullptr) {
    SetOnce(builder, option->start, options.connection_limit, BuildInteger(builder, option->limit));
  } else if (Is(option->kind, "password")) {
    SetOnce(builder, option->start, options.password,
            option->text == nullptr ? std::nullopt : std::optional(TextOf(option->text)));
  } else if (Is(option->kind, "valid")) {
    SetOnce(builder, option->start, options.valid_until, TextOf(option->text));
  } else {
    ApplyRoleFlag(builder, option->kind, options);
  }
}

// What the two kinds of GRANT have in common.
template <typename Grant>
Grant BuildGrantParties(Builder& builder, const Sql::GrantStatementContext* rule,
                        std::string_view option_word) {
  Grant grant{.revoke = Is(rule->start, "revoke")};
  if (grant.revoke != Is(rule->direction, "from")) throw builder.SyntaxError(rule->direction);
  if (rule->behavior != nullptr && !grant.revoke) throw builder.SyntaxError(rule->behavior);
  if (const antlr4::Token* option = rule->with_option) {
    const bool trailing = PositionOf(option) > PositionOf(rule->direction);
    if (!Is(option, option_word) || trailing == grant.revoke) throw builder.SyntaxError(option);
  }
  grant.grantees = BuildRoleList(builder, rule->grantees);
  if (rule->grantor != nullptr) grant.granted_by = BuildRoleSpec(builder, rule->grantor);
  grant.cascade = Is(rule->behavior, "cascade");
  return grant;
}

ast::GrantRole BuildGrantRole(Builder& builder, const Sql::GrantStatementContext* rule) {
  auto grant = BuildGrantParties<ast::GrantRole>(builder, rule, "admin");
  grant.admin_option = rule->with_option != nullptr;
  for (const Sql::PrivilegeContext* role : rule->privileges) {
    if (Is(role->start, "all")) throw builder.SyntaxError(rule->direction);
    if (role->columns != nullptr) {
      throw SqlError(sqlstate::kInvalidGrantOperation,
                     "column names cannot be included in GRANT/REVOKE ROLE");
    }
    grant.roles.push_back(NameOf(role));
  }
  return grant;
}

}  // namespace

ast::RoleSpec BuildRoleSpec(Builder& builder, const Sql::RoleSpecContext* role) {
  using enum ast::RoleSpec::Kind;
  const std::string name = NameOf(role);
  if (name == "none") throw ReservedRoleName(builder, role);
  const auto kind =
      Choose(role->start,
             {{"current_role", kCurrentUser}, {"current_user", kCurrentUser}, {"session_user", kSessionUser}},
             name == "public" ? kPublic : kNamed);
  return {kind, kind == kNamed ? name : std::string(), PositionOf(role->start)};
}

std::string BuildRoleName(Builder& builder, const Sql::RoleSpecContext* role) {
  ast::RoleSpec spec = BuildRoleSpec(builder, role);
  if (spec.kind != ast::RoleSpec::Kind::kNamed) throw ReservedRoleName(builder, role);
  return std::move(spec.name);
}

std::vector<ast::RoleSpec> BuildRoleList(Builder& builder, const Sql::RoleListContext* list) {
  return BuildEach(builder, list->items, BuildRoleSpec);
}

ast::RoleOptions BuildRoleOptions(Builder& builder, const std::vector<Sql::RoleOptionContext*>& options) {
  ast::RoleOptions built;
  for (const auto* option : options) ApplyRoleOption(builder, option, built);
  return built;
}

ast::Ddl BuildGrant(Builder& builder, const Sql::GrantStatementContext* grant) {
  if (grant->objects == nullptr) return {BuildGrantRole(builder, grant)};
  auto built = BuildGrantParties<ast::Grant>(builder, grant, "grant");
  built.grant_option = grant->with_option != nullptr;
  for (const Sql::PrivilegeContext* privilege : grant->privileges) {
    const bool all = Is(privilege->start, "all");
    if (all && grant->privileges.size() > 1) throw builder.SyntaxError(privilege->start);
    built.privileges.push_back(
        {all ? std::string() : NameOf(privilege), BuildColumnNames(privilege->columns)});
  }
  built.kind = ObjectKindOf(grant->objects->kind);
  built.all_in_schema = grant->objects->all != nullptr;
  for (const auto* name : grant->objects->names->items) {
    built.objects.push_back(
        BuildObjectName(builder, built.all_in_schema ? ast::ObjectKind::kSchema : built.kind, name));
  }
  return {std::move(built)};
}

}  // namespace rigor::parser
