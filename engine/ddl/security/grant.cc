#include "engine/ddl/security/grant.h"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "engine/catalog/bootstrap.h"
#include "engine/catalog/grant_graph.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {
namespace {

using catalog::Acl;
using catalog::AclItem;
using catalog::DefaultPrivileges;
using catalog::DefaultPrivilegesKind;
using catalog::Privileges;

// What a statement's ON clause allows.
struct GrantTarget {
  ast::ObjectKind kind;
  std::string_view name;
  Privileges allowed;
  DefaultPrivilegesKind defaults;
  catalog::Privileges usual_for_public = 0;
};

// TABLE also takes sequences, and so their privileges.
constexpr std::array<GrantTarget, 5> kGrantTargets{{
    {ast::ObjectKind::kTable, "relation", catalog::kTablePrivileges | catalog::kUsage,
     DefaultPrivilegesKind::kTables},
    {ast::ObjectKind::kSequence, "sequence", catalog::kSequencePrivileges, DefaultPrivilegesKind::kSequences},
    {ast::ObjectKind::kSchema, "schema", catalog::kSchemaPrivileges, DefaultPrivilegesKind::kSchemas},
    {ast::ObjectKind::kType, "type", catalog::kTypePrivileges, DefaultPrivilegesKind::kTypes,
     catalog::kUsage},
    {ast::ObjectKind::kDatabase, "database", catalog::kDatabasePrivileges, {}},
}};

const GrantTarget& TargetFor(ast::ObjectKind kind) {
  return *std::ranges::find(kGrantTargets, kind, &GrantTarget::kind);
}

SqlError InvalidPrivilege(std::string_view name, std::string_view target) {
  return SqlError(sqlstate::kInvalidGrantOperation, "invalid privilege type {} for {}", Upper(name), target);
}

// 0 for ALL.
Privileges ParsePrivilege(const ast::Privilege& privilege, Privileges allowed, std::string_view target) {
  if (privilege.name.empty()) return 0;
  const Privileges bit = catalog::FindPrivilege(privilege.name);
  if (bit == 0) throw SqlError(sqlstate::kSyntaxError, "unrecognized privilege type \"{}\"", privilege.name);
  if ((bit & allowed) == 0) throw InvalidPrivilege(privilege.name, target);
  return bit;
}

std::vector<Oid> ResolveGrantees(const Command& command, const ast::Grant& statement) {
  std::vector<Oid> grantees;
  grantees.reserve(statement.grantees.size());
  for (const ast::RoleSpec& name : statement.grantees) {
    grantees.push_back(name.kind == ast::RoleSpec::Kind::kPublic ? catalog::kPublic
                                                                 : command.GetRole(name).oid);
  }
  return grantees;
}

void RequireRoleForOption(const ast::Grant& statement, Oid grantee) {
  if (statement.revoke || !statement.grant_option || grantee != catalog::kPublic) return;
  throw SqlError(sqlstate::kInvalidGrantOperation, "grant options can only be granted to roles");
}

// Adds or takes away one edge, as the statement says.
void ApplyEdge(const ast::Grant& statement, Acl& acl, Oid grantee, Oid grantor, Privileges privileges) {
  RequireRoleForOption(statement, grantee);
  const Privileges options = statement.grant_option ? privileges : 0;
  if (statement.revoke) {
    RemoveGrant(acl, {grantee, grantor, static_cast<Privileges>(privileges & ~options), options});
  } else {
    AddGrant(acl, {grantee, grantor, privileges, options});
  }
}

// One GRANT or REVOKE, for one object after another.
class Granting {
 public:
  Granting(Command& command, const ast::Grant& statement);

  void Apply(Oid oid);

 private:
  struct Request {
    Privileges privileges = 0;
    bool all = false;
    bool implied = false;  // A REVOKE on a table also takes the privilege from each column, silently.
  };

  Request WholeRequest(const catalog::Object& object);
  std::map<ColumnNumber, Request> ColumnRequests(const catalog::Object& object, const Request& whole) const;
  void Change(const catalog::GrantGraph& graph, Acl& acl, Address address, const Request& request);
  void WarnIfShort(Address address, const Request& request, Privileges done);

  Command& command_;
  const ast::Grant& statement_;
  std::vector<Oid> grantees_;
  Request whole_;
};

Granting::Granting(Command& command, const ast::Grant& statement)
    : command_(command), statement_(statement), grantees_(ResolveGrantees(command, statement)) {
  const GrantTarget& target = TargetFor(statement.kind);
  for (const ast::Privilege& privilege : statement.privileges) {
    if (privilege.columns.empty()) {
      whole_.privileges |= ParsePrivilege(privilege, target.allowed, target.name);
      whole_.all |= privilege.name.empty();
    } else if (statement.kind != ast::ObjectKind::kTable) {
      throw SqlError(sqlstate::kInvalidGrantOperation, "column privileges are only valid for relations");
    }
  }
}

Granting::Request Granting::WholeRequest(const catalog::Object& object) {
  const Privileges possible = AllPrivileges(object);
  if (whole_.all) return {possible, true};
  if ((whole_.privileges & ~possible) == 0) return whole_;
  if (possible != catalog::kSequencePrivileges) throw InvalidPrivilege("usage", "table");
  command_.Warn(sqlstate::kInvalidGrantOperation,
                fmt::format("sequence \"{}\" only supports USAGE, SELECT, and UPDATE privileges",
                            DefinitionOf(object).name));
  return {static_cast<Privileges>(whole_.privileges & possible)};
}

std::map<ColumnNumber, Granting::Request> Granting::ColumnRequests(const catalog::Object& object,
                                                                   const Request& whole) const {
  std::map<ColumnNumber, Request> requests;
  const auto* relation = std::get_if<Relation>(&object);
  if (relation == nullptr) return requests;
  const Privileges implied = statement_.revoke ? whole.privileges & catalog::kColumnPrivileges : 0;
  for (const Column& column : relation->columns) {
    if (implied != 0 && !column.acl.empty())
      requests[column.number] = {.privileges = implied, .implied = true};
  }
  for (const ast::Privilege& privilege : statement_.privileges) {
    for (const std::string& name : privilege.columns) {
      const Privileges bit = ParsePrivilege(privilege, catalog::kColumnPrivileges, "column");
      Request& request = requests[GetColumn(*relation, name).number];
      request = {static_cast<Privileges>(request.privileges | (bit == 0 ? catalog::kColumnPrivileges : bit)),
                 bit == 0};
    }
  }
  return requests;
}

void Granting::Apply(Oid oid) {
  if (catalog::IsBuiltIn(oid)) throw Unsupported("changing the privileges of a system object");
  const catalog::Object& old = command_.catalog().GetObject(oid);
  catalog::Object object = old;
  const Request whole = WholeRequest(old);
  const std::map<ColumnNumber, Request> columns = ColumnRequests(old, whole);
  const catalog::SnapshotPtr snapshot = command_.editor().view();
  const catalog::GrantGraph graph(*snapshot, command_.database(), old);
  if (whole.privileges != 0) {
    std::optional<Acl>& acl = DefinitionOf(object).acl;
    if (!acl) acl = DefaultAcl(old);
    Change(graph, *acl, {oid}, whole);
  }
  for (const auto& [number, request] : columns) {
    Change(graph, std::get<Relation>(object).column(number).acl, {oid, number}, request);
  }
  if (statement_.revoke && graph.Prune(object) && !statement_.cascade) {
    throw SqlError(sqlstate::kDependentObjectsStillExist, "dependent privileges exist")
        .Hint("Use CASCADE to revoke them too.");
  }
  command_.editor().Put(std::move(object));
}

void Granting::Change(const catalog::GrantGraph& graph, Acl& acl, Address address, const Request& request) {
  const auto [grantor, options] = graph.BestGrantor(command_.access(), address.column, request.privileges);
  const auto held = [&] {
    return address.column == 0 ? command_.access().Held(address.object)
                               : command_.access().Held(command_.relation(address.object), address.column);
  };
  const bool powerless = options == 0 && !request.implied;
  if (powerless && held() == 0) command_.access().RequireAny(address.object, 0);
  WarnIfShort(address, request, options);
  // Such a REVOKE reaches every column, and so needs some privilege that columns can have.
  const bool reaches_columns = statement_.revoke && (request.privileges & catalog::kColumnPrivileges) != 0 &&
                               command_.catalog().Find<Relation>(address.object) != nullptr;
  if (powerless && reaches_columns && (held() & catalog::kColumnPrivileges) == 0) {
    command_.access().RequireAny(address.object, 0);
  }
  for (const Oid grantee : grantees_) {
    if (!statement_.revoke && statement_.grant_option && grantee != catalog::kPublic &&
        graph.OwesOptionsTo(grantor, grantee, address.column, options)) {
      throw SqlError(sqlstate::kInvalidGrantOperation,
                     "grant options cannot be granted back to your own grantor");
    }
    ApplyEdge(statement_, acl, grantee, grantor, options);
  }
}

void Granting::WarnIfShort(Address address, const Request& request, Privileges done) {
  if (request.implied || done == request.privileges || (request.all && done != 0)) return;
  std::string target = fmt::format("\"{}\"", DefinitionOf(command_.catalog().GetObject(address.object)).name);
  if (address.column != 0) {
    target = fmt::format("column \"{}\" of relation {}",
                         command_.relation(address.object).column(address.column).name, target);
  }
  command_.Warn(statement_.revoke ? sqlstate::kPrivilegeNotRevoked : sqlstate::kPrivilegeNotGranted,
                fmt::format("{} privileges {} for {}", done == 0 ? "no" : "not all",
                            statement_.revoke ? "could be revoked" : "were granted", target));
}

std::vector<Oid> GrantedObjects(Command& command, const ast::Grant& statement) {
  std::vector<Oid> objects;
  const bool sequences = statement.kind == ast::ObjectKind::kSequence;
  for (const ast::QualifiedName& name : statement.objects) {
    if (statement.all_in_schema) {
      for (const Relation* relation : command.catalog().Relations(command.scope().GetSchema(name.name).oid)) {
        if (sequences ? relation->sequence() != nullptr : relation->table() || relation->view())
          objects.push_back(relation->oid);
      }
      continue;
    }
    objects.push_back(command.GetObject(statement.kind, name));
    const auto* relation = command.catalog().Find<Relation>(objects.back());
    if (relation == nullptr) continue;
    if (sequences) RequireKind(*relation, {RelationKind::kSequence});
    RequireKind(*relation, {RelationKind::kTable, RelationKind::kView, RelationKind::kSequence});
  }
  return objects;
}

void RequireGrantedByCurrentRole(const Command& command, const ast::Grant& statement) {
  if (statement.granted_by && command.GetRole(*statement.granted_by).oid != command.role()) {
    throw SqlError(sqlstate::kFeatureNotSupported, "grantor must be current user");
  }
}

void SortAcl(Acl& acl) {
  std::ranges::sort(acl, {}, [](const AclItem& item) { return std::pair(item.grantee, item.grantor); });
}

// An entry that says no more than its absence would is removed.
void ChangeDefaults(Command& command, const ast::Grant& statement, Privileges privileges, catalog::Role& role,
                    Oid schema) {
  const GrantTarget& target = TargetFor(statement.kind);
  const Privileges all =
      statement.kind == ast::ObjectKind::kTable ? catalog::kTablePrivileges : target.allowed;
  Acl usual;
  if (schema == Oid::kNone) {
    AddGrant(usual, {catalog::kPublic, role.oid, target.usual_for_public});
    AddGrant(usual, {role.oid, role.oid, all});
  }
  auto entry = std::ranges::find_if(role.default_privileges, [&](const DefaultPrivileges& item) {
    return item.database == command.database() && item.schema == schema && item.kind == target.defaults;
  });
  if (entry == role.default_privileges.end()) {
    entry = role.default_privileges.insert(
        entry, {command.editor().NewOid(), command.database(), schema, target.defaults, usual});
  }
  for (const Oid grantee : ResolveGrantees(command, statement)) {
    ApplyEdge(statement, entry->acl, grantee, role.oid, privileges == 0 ? all : privileges);
  }
  SortAcl(entry->acl);
  if (entry->acl == usual) role.default_privileges.erase(entry);
}

DefaultPrivilegesKind DefaultsKindOf(const catalog::Object& object) {
  if (const auto* relation = std::get_if<Relation>(&object)) {
    return relation->sequence() ? DefaultPrivilegesKind::kSequences : DefaultPrivilegesKind::kTables;
  }
  return std::holds_alternative<catalog::UserType>(object) ? DefaultPrivilegesKind::kTypes
                                                           : DefaultPrivilegesKind::kSchemas;
}

}  // namespace

void Run(Command& command, const ast::Grant& statement) {
  RequireGrantedByCurrentRole(command, statement);
  const std::vector<Oid> objects = GrantedObjects(command, statement);
  Granting granting(command, statement);
  for (const Oid oid : objects) granting.Apply(oid);
}

void Run(Command& command, const ast::AlterDefaultPrivileges& statement) {
  const ast::Grant& grant = statement.grant;
  const GrantTarget& target = TargetFor(grant.kind);
  Privileges privileges = 0;
  for (const ast::Privilege& privilege : grant.privileges) {
    if (!privilege.columns.empty()) {
      throw SqlError(sqlstate::kInvalidGrantOperation, "default privileges cannot be set for columns");
    }
    const bool tables = grant.kind == ast::ObjectKind::kTable;
    privileges |= ParsePrivilege(privilege, tables ? catalog::kTablePrivileges : target.allowed, target.name);
  }
  std::vector<Oid> schemas;
  schemas.reserve(statement.schemas.size());
  for (const std::string& name : statement.schemas) schemas.push_back(command.GetSchema(name).oid);
  if (!schemas.empty() && grant.kind == ast::ObjectKind::kSchema) {
    throw SqlError(sqlstate::kInvalidGrantOperation,
                   "cannot use IN SCHEMA clause when using GRANT/REVOKE ON SCHEMAS");
  }
  if (std::ranges::any_of(schemas,
                          [&](Oid oid) { return command.catalog().Get<catalog::Schema>(oid).temporary; })) {
    throw Unsupported("default privileges in a temporary schema");
  }
  if (schemas.empty()) schemas.push_back(Oid::kNone);
  std::vector<ast::RoleSpec> roles = statement.roles;
  if (roles.empty()) roles.push_back({ast::RoleSpec::Kind::kCurrentUser});
  for (const ast::RoleSpec& name : roles) {
    command.RequireMemberOf(command.GetRole(name));
    command.editor().Modify<catalog::Role>(command.GetRole(name).oid, [&](catalog::Role& role) {
      for (const Oid schema : schemas) ChangeDefaults(command, grant, privileges, role, schema);
    });
  }
}

void PutNew(Command& command, catalog::Object object) {
  catalog::Definition& definition = DefinitionOf(object);
  const Acl usual = DefaultAcl(object);
  Acl acl = usual;
  Acl added;
  for (const DefaultPrivileges& defaults :
       command.catalog().Get<catalog::Role>(definition.owner).default_privileges) {
    if (defaults.database != command.database() || defaults.kind != DefaultsKindOf(object)) continue;
    if (defaults.schema == Oid::kNone) acl = defaults.acl;
    if (defaults.schema == definition.parent) added = defaults.acl;
  }
  for (const AclItem& item : added) AddGrant(acl, item);
  SortAcl(acl);
  if (acl != usual) definition.acl = std::move(acl);
  command.editor().Put(std::move(object));
}

void RevokeEverything(Command& command, Oid object, Oid role) {
  const catalog::Object& old = command.catalog().GetObject(object);
  catalog::Object changed = old;
  const auto remove = [&](Acl& acl) {
    std::erase_if(acl, [&](const AclItem& item) { return item.grantee == role || item.grantor == role; });
  };
  if (auto* owner = std::get_if<catalog::Role>(&changed)) {
    for (DefaultPrivileges& defaults : owner->default_privileges) {
      if (defaults.database == command.database()) remove(defaults.acl);
    }
    std::erase_if(owner->default_privileges, [](const DefaultPrivileges& item) {
      return item.schema != Oid::kNone && item.acl.empty();
    });
  } else {
    if (DefinitionOf(changed).acl) remove(*DefinitionOf(changed).acl);
    if (auto* relation = std::get_if<Relation>(&changed)) {
      for (Column& column : relation->columns) remove(column.acl);
    }
    catalog::GrantGraph(command.catalog(), command.database(), old).Prune(changed);
  }
  command.editor().Put(std::move(changed));
}

}  // namespace rigor::ddl
