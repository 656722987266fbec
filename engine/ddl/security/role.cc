#include "engine/ddl/security/role.h"

#include <algorithm>
#include <set>
#include <utility>

#include "engine/catalog/bootstrap.h"
#include "engine/catalog/password/scram.h"
#include "engine/ddl/drop.h"
#include "engine/ddl/names.h"
#include "engine/ddl/statements.h"
#include "engine/types/io.h"

namespace rigor::ddl {
namespace {

using catalog::Membership;
using catalog::Role;

constexpr size_t kMaxObjectsListed = 100;
constexpr size_t kMd5PasswordBytes = 35;

SqlError Denied(std::string message) { return {sqlstate::kInsufficientPrivilege, std::move(message)}; }

const Role& CurrentRole(const Command& command) { return command.catalog().Get<Role>(command.role()); }

bool MayCreateRoles(const Command& command) {
  return CurrentRole(command).superuser || CurrentRole(command).create_role;
}

void RequireFreeRoleName(Command& command, const std::string& name) {
  if (name == "public" || name == "none")
    throw SqlError(sqlstate::kReservedName, "role name \"{}\" is reserved", name);
  RequireUnreservedName(ast::ObjectKind::kRole, name);
  if (command.catalog().FindRole(name) != nullptr) {
    throw SqlError(sqlstate::kDuplicateObject, "role \"{}\" already exists", name);
  }
}

std::optional<std::string> VerifierFor(Command& command, const std::optional<std::string>& password) {
  if (!password) return std::nullopt;
  if (password->empty()) {
    command.Note("empty string is not a valid password, clearing password");
    return std::nullopt;
  }
  if (catalog::ScramVerifier::Parse(*password)) return password;
  if (password->size() == kMd5PasswordBytes && password->starts_with("md5") &&
      password->find_first_not_of("0123456789abcdef", 3) == std::string::npos) {
    throw Unsupported("an MD5 password").Hint("Give the password itself, or a SCRAM-SHA-256 verifier.");
  }
  return catalog::MakeScramVerifier(*password, command.context().waiter());
}

void ApplyRoleOptions(Command& command, Role& role, const ast::RoleOptions& options) {
  role.superuser = options.superuser.value_or(role.superuser);
  role.create_database = options.create_database.value_or(role.create_database);
  role.create_role = options.create_role.value_or(role.create_role);
  role.inherit = options.inherit.value_or(role.inherit);
  role.login = options.login.value_or(role.login);
  role.replication = options.replication.value_or(role.replication);
  role.bypass_row_security = options.bypass_row_security.value_or(role.bypass_row_security);
  role.connection_limit = options.connection_limit.value_or(role.connection_limit);
  RequireConnectionLimit(role.connection_limit);
  if (options.valid_until) {
    role.valid_until =
        ParseText(*options.valid_until, {type::kTimestampTz}, command.context().eval).integer();
  }
  if (options.password) role.verifier = VerifierFor(command, *options.password);
}

void RequireMayGrantRole(Command& command, const Role& role) {
  if (command.access().superuser()) return;
  if (role.superuser) throw Denied("must be superuser to alter superusers");
  if (!MayCreateRoles(command) && !command.access().IsAdminOf(role.oid)) {
    throw Denied(fmt::format("must have admin option on role \"{}\"", role.name));
  }
}

// Locks every role that `role` is a member of, so that no other transaction can close a cycle through them.
bool LeadsTo(Command& command, Oid role, Oid target) {
  std::set<Oid> seen;
  for (std::vector<Oid> pending{role}; !pending.empty();) {
    const Oid next = pending.back();
    pending.pop_back();
    if (next == target) return true;
    if (catalog::IsBuiltIn(next) || !seen.insert(next).second) continue;
    command.editor().LockForChange(next);
    for (const Membership& membership : command.catalog().Get<Role>(next).member_of)
      pending.push_back(membership.role);
  }
  return false;
}

void AddMember(Command& command, const Role& role, const Role& member, Oid grantor, bool admin) {
  if (role.oid == catalog::kDatabaseOwnerRole) {
    throw SqlError(sqlstate::kFeatureNotSupported, "role \"{}\" cannot have explicit members", role.name);
  }
  if (LeadsTo(command, role.oid, member.oid)) {
    throw SqlError(sqlstate::kInvalidGrantOperation, R"(role "{}" is a member of role "{}")", role.name,
                   member.name);
  }
  command.editor().Modify<Role>(member.oid, [&](Role& changed) {
    const auto held = std::ranges::find(changed.member_of, role.oid, &Membership::role);
    if (held == changed.member_of.end()) {
      changed.member_of.push_back({role.oid, grantor, admin});
    } else if (admin && !held->admin) {
      *held = {role.oid, grantor, admin};
    } else {
      command.Note(fmt::format(R"(role "{}" is already a member of role "{}")", member.name, role.name));
    }
  });
}

void RemoveMember(Command& command, const Role& role, const Role& member, bool only_admin) {
  command.editor().Modify<Role>(member.oid, [&](Role& changed) {
    const auto held = std::ranges::find(changed.member_of, role.oid, &Membership::role);
    if (held == changed.member_of.end()) {
      command.Warn(sqlstate::kWarning,
                   fmt::format(R"(role "{}" is not a member of role "{}")", member.name, role.name));
    } else if (only_admin) {
      held->admin = false;
    } else {
      changed.member_of.erase(held);
    }
  });
}

void ApplySetting(Command& command, std::vector<catalog::Setting>& settings, Oid database,
                  const ast::SetVariable& statement) {
  using Kind = ast::SetVariable::Kind;
  if (statement.kind == Kind::kResetAll) {
    std::erase_if(settings, [&](const catalog::Setting& kept) { return kept.database == database; });
    return;
  }
  catalog::Setting setting = command.host().CheckSetting(statement);
  setting.database = database;
  const auto old = std::ranges::find_if(settings, [&](const catalog::Setting& kept) {
    return kept.database == database && kept.name == setting.name;
  });
  const bool is_set = statement.kind == Kind::kValue || statement.kind == Kind::kFromCurrent;
  if (old == settings.end()) {
    if (is_set) settings.push_back(std::move(setting));
  } else if (is_set) {
    *old = std::move(setting);
  } else {
    settings.erase(old);
  }
}

// One line for each thing that keeps the role from being dropped.
std::string ListObstacles(Command& command, const Role& role) {
  std::vector<std::string> lines;
  if (!role.default_privileges.empty()) lines.push_back("owner of default privileges");
  for (const catalog::Dependency& dependency : command.catalog().Dependents(role.oid)) {
    if (dependency.kind == catalog::DependencyKind::kMention) continue;
    const Address dependent = dependency.dependent;
    const auto* relation = command.catalog().Find<Relation>(dependent.object);
    if (relation != nullptr && relation->index()) continue;
    const Oid database = command.catalog().DatabaseOf(dependent.object);
    std::string line = dependency.kind == catalog::DependencyKind::kOwner ? "owner of " : "privileges for ";
    if (database == Oid::kNone) {
      line += "default privileges of " + command.scope().Describe(dependent);
    } else if (database == command.database() || database == dependent.object) {
      line += command.scope().Describe(dependent);
    } else {
      line = "objects in " + command.scope().Describe({database});
    }
    if (lines.size() < kMaxObjectsListed && std::ranges::count(lines, line) == 0)
      lines.push_back(std::move(line));
  }
  std::string text;
  for (const std::string& line : lines) text += (text.empty() ? "" : "\n") + line;
  return text;
}

}  // namespace

void RequireMayManage(Command& command, const Role& role) {
  if (role.superuser && !command.access().superuser()) throw Denied("must be superuser to alter superusers");
  if (!MayCreateRoles(command)) throw Denied("must have CREATEROLE privilege");
}

void RequireCreateDatabase(Command& command, std::string_view verb) {
  if (CurrentRole(command).superuser || CurrentRole(command).create_database) return;
  throw Denied(fmt::format("permission denied to {} database", verb));
}

void RequireConnectionLimit(int32_t limit) {
  if (limit < -1) throw SqlError(sqlstate::kInvalidParameterValue, "invalid connection limit: {}", limit);
}

void Run(Command& command, const ast::CreateRole& statement) {
  const ast::RoleOptions& options = statement.options;
  if (!command.access().superuser()) {
    if (options.superuser == true) throw Denied("must be superuser to create superusers");
    if (options.replication == true) throw Denied("must be superuser to create replication users");
    if (options.bypass_row_security == true) throw Denied("must be superuser to create bypassrls users");
    if (!MayCreateRoles(command)) throw Denied("permission denied to create role");
  }
  RequireFreeRoleName(command, statement.name);
  Role role{{command.editor().NewOid(), statement.name}};
  ApplyRoleOptions(command, role, options);
  command.editor().Put(role);
  for (const ast::RoleSpec& name : options.in_roles) {
    RequireMayGrantRole(command, command.GetRole(name));
    AddMember(command, command.GetRole(name), role, command.role(), false);
  }
  for (const ast::RoleSpec& name : options.admins)
    AddMember(command, role, command.GetRole(name), command.role(), true);
  for (const ast::RoleSpec& name : options.members)
    AddMember(command, role, command.GetRole(name), command.role(), false);
}

void Run(Command& command, const ast::AlterRole& statement) {
  const Role& role = command.GetRole(statement.role);
  RequireUnreservedName(ast::ObjectKind::kRole, role.name);
  const ast::RoleOptions& options = statement.options;
  if (!options.in_roles.empty() || !options.admins.empty()) {
    throw SqlError(sqlstate::kSyntaxError, "IN ROLE and ADMIN can only be used in CREATE ROLE");
  }
  if (!command.access().superuser()) {
    if (role.superuser || options.superuser)
      throw Denied("must be superuser to alter superuser roles or change superuser attribute");
    if (role.replication || options.replication)
      throw Denied("must be superuser to alter replication roles or change replication attribute");
    if (options.bypass_row_security) throw Denied("must be superuser to change bypassrls attribute");
    const bool is_own_password = role.oid == command.role() && options.password && !options.inherit &&
                                 !options.create_role && !options.create_database && !options.login &&
                                 !options.connection_limit && !options.valid_until && options.members.empty();
    if (!MayCreateRoles(command) && !is_own_password) throw Denied("permission denied");
  }
  if (role.oid == catalog::kBootstrapRole && options.superuser == false) {
    throw SqlError(sqlstate::kFeatureNotSupported, "the bootstrap user must be superuser");
  }
  command.editor().Modify<Role>(role.oid,
                                [&](Role& changed) { ApplyRoleOptions(command, changed, options); });
  for (const ast::RoleSpec& name : options.members)
    AddMember(command, role, command.GetRole(name), command.role(), false);
}

void Run(Command& command, const ast::AlterDefaultSetting& statement) {
  const Oid database = statement.database.empty() ? Oid::kNone : command.GetDatabase(statement.database).oid;
  if (!statement.role) {
    if (database == Oid::kNone) throw Unsupported("ALTER ROLE ALL without IN DATABASE");
    command.access().RequireOwner(database);
    command.editor().Modify<catalog::Database>(database, [&](catalog::Database& changed) {
      ApplySetting(command, changed.settings, Oid::kNone, statement.setting);
    });
    return;
  }
  const Role& role = command.GetRole(*statement.role);
  RequireUnreservedName(ast::ObjectKind::kRole, role.name);
  if (role.oid != command.role()) RequireMayManage(command, role);
  command.editor().Modify<Role>(
      role.oid, [&](Role& changed) { ApplySetting(command, changed.settings, database, statement.setting); });
}

void Run(Command& command, const ast::DropRole& statement) {
  if (!MayCreateRoles(command)) throw Denied("permission denied to drop role");
  for (const ast::RoleSpec& name : statement.roles) {
    if (name.kind != ast::RoleSpec::Kind::kNamed) {
      throw SqlError(sqlstate::kInvalidParameterValue, "cannot use special role specifier in DROP ROLE");
    }
    const Role* role = command.catalog().FindRole(name.name);
    if (role == nullptr) {
      command.FailUnless(statement.if_exists,
                         SqlError(sqlstate::kUndefinedObject, "role \"{}\" does not exist", name.name));
      continue;
    }
    if (role->oid == command.role() || role->oid == command.context().session.session_role()) {
      throw SqlError(sqlstate::kObjectInUse, "{} user cannot be dropped",
                     role->oid == command.role() ? "current" : "session");
    }
    RequireMayManage(command, *role);
    if (role->oid < catalog::kFirstUserOid) {
      throw SqlError(sqlstate::kDependentObjectsStillExist,
                     "cannot drop role {} because it is required by the database system", role->name);
    }
    command.editor().LockExclusively(role->oid);
    if (std::string obstacles = ListObstacles(command, *role); !obstacles.empty()) {
      throw SqlError(sqlstate::kDependentObjectsStillExist,
                     "role \"{}\" cannot be dropped because some objects depend on it", role->name)
          .Detail(std::move(obstacles));
    }
    RemoveMentions(command, role->oid);
    command.editor().Remove(role->oid);
  }
}

void Run(Command& command, const ast::GrantRole& statement) {
  const Oid grantor = statement.granted_by ? command.GetRole(*statement.granted_by).oid : command.role();
  for (const std::string& name : statement.roles) {
    const Role& role = command.GetRole(name);
    RequireMayGrantRole(command, role);
    if (grantor != command.role() && !command.access().superuser())
      throw Denied("must be superuser to set grantor");
    for (const ast::RoleSpec& grantee : statement.grantees) {
      if (statement.revoke) {
        RemoveMember(command, role, command.GetRole(grantee), statement.admin_option);
      } else {
        AddMember(command, role, command.GetRole(grantee), grantor, statement.admin_option);
      }
    }
  }
}

void RenameRole(Command& command, const ast::Rename& statement) {
  const Role& role = command.GetRole(statement.name.name);
  if (role.oid == command.role() || role.oid == command.context().session.session_role()) {
    throw SqlError(sqlstate::kFeatureNotSupported, "{} user cannot be renamed",
                   role.oid == command.context().session.session_role() ? "session" : "current");
  }
  RequireUnreservedName(ast::ObjectKind::kRole, role.name);
  RequireFreeRoleName(command, statement.new_name);
  RequireMayManage(command, role);
  command.editor().Modify<Role>(role.oid, [&](Role& changed) { changed.name = statement.new_name; });
}

}  // namespace rigor::ddl
