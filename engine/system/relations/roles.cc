#include <map>

#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"
#include "engine/types/encoding.h"

// The catalogs of roles, databases and privileges.
namespace rigor::system {
namespace {

using namespace type;

constexpr Oid kDefaultTablespace{1663};

void ListRoles(SystemScan& scan, Sink<catalog::Role> add) {
  for (const catalog::Role* role : scan.context.catalog().Roles()) add(*role);
}

SystemRelation PgAuthId() {
  return Listed({.name = "pg_authid", .oid = kPgAuthId, .superuser_only = true}, ListRoles,
                {
                    {"oid", kOid, [](const auto& role) { return role.oid; }},
                    {"rolname", kName, [](const auto& role) { return role.name; }},
                    {"rolsuper", kBool, [](const auto& role) { return role.superuser; }},
                    {"rolinherit", kBool, [](const auto& role) { return role.inherit; }},
                    {"rolcreaterole", kBool, [](const auto& role) { return role.create_role; }},
                    {"rolcreatedb", kBool, [](const auto& role) { return role.create_database; }},
                    {"rolcanlogin", kBool, [](const auto& role) { return role.login; }},
                    {"rolreplication", kBool, [](const auto& role) { return role.replication; }},
                    {"rolbypassrls", kBool, [](const auto& role) { return role.bypass_row_security; }},
                    {"rolconnlimit", kInt4, [](const auto& role) { return role.connection_limit; }},
                    {"rolpassword", kText, [](const auto& role) { return role.verifier; }},
                    {"rolvaliduntil", kTimestampTz, [](const auto& role) { return role.valid_until; }},
                });
}

SystemRelation PgRoles() {
  return Selected({"pg_roles"},
                  {
                      {"rolname", kName, "rolname"},
                      {"rolsuper", kBool, "rolsuper"},
                      {"rolinherit", kBool, "rolinherit"},
                      {"rolcreaterole", kBool, "rolcreaterole"},
                      {"rolcreatedb", kBool, "rolcreatedb"},
                      {"rolcanlogin", kBool, "rolcanlogin"},
                      {"rolreplication", kBool, "rolreplication"},
                      {"rolconnlimit", kInt4, "rolconnlimit"},
                      {"rolpassword", kText, "'********'"},
                      {"rolvaliduntil", kTimestampTz, "rolvaliduntil"},
                      {"rolbypassrls", kBool, "rolbypassrls"},
                      {"rolconfig", kTextArray, "setconfig"},
                      {"oid", kOid, "oid"},
                  },
                  "pg_authid LEFT JOIN pg_db_role_setting ON setrole = oid AND setdatabase = 0");
}

SystemRelation PgUser() {
  return Selected({"pg_user"},
                  {
                      {"usename", kName, "usename"},
                      {"usesysid", kOid, "usesysid"},
                      {"usecreatedb", kBool, "usecreatedb"},
                      {"usesuper", kBool, "usesuper"},
                      {"userepl", kBool, "userepl"},
                      {"usebypassrls", kBool, "usebypassrls"},
                      {"passwd", kText, "'********'"},
                      {"valuntil", kTimestampTz, "valuntil"},
                      {"useconfig", kTextArray, "useconfig"},
                  },
                  "pg_shadow");
}

SystemRelation PgShadow() {
  return Selected(
      {.name = "pg_shadow", .superuser_only = true},
      {
          {"usename", kName, "rolname"},
          {"usesysid", kOid, "oid"},
          {"usecreatedb", kBool, "rolcreatedb"},
          {"usesuper", kBool, "rolsuper"},
          {"userepl", kBool, "rolreplication"},
          {"usebypassrls", kBool, "rolbypassrls"},
          {"passwd", kText, "rolpassword"},
          {"valuntil", kTimestampTz, "rolvaliduntil"},
          {"useconfig", kTextArray, "setconfig"},
      },
      "pg_authid LEFT JOIN pg_db_role_setting ON setrole = oid AND setdatabase = 0 WHERE rolcanlogin");
}

SystemRelation PgGroup() {
  return Selected(
      {"pg_group"},
      {
          {"groname", kName, "rolname"},
          {"grosysid", kOid, "oid"},
          {"grolist", ArrayOf(kOid), "ARRAY(SELECT member FROM pg_auth_members WHERE roleid = oid)"},
      },
      "pg_authid WHERE NOT rolcanlogin");
}

struct MembershipRow {
  Oid member;
  const catalog::Membership& membership;
};

void ListMemberships(SystemScan& scan, Sink<MembershipRow> add) {
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    for (const catalog::Membership& membership : role->member_of) add({role->oid, membership});
  }
}

SystemRelation PgAuthMembers() {
  return Listed({"pg_auth_members", Oid{1261}}, ListMemberships,
                {
                    {"roleid", kOid, [](const auto& row) { return row.membership.role; }},
                    {"member", kOid, [](const auto& row) { return row.member; }},
                    {"grantor", kOid, [](const auto& row) { return row.membership.grantor; }},
                    {"admin_option", kBool, [](const auto& row) { return row.membership.admin; }},
                });
}

void ListDatabases(SystemScan& scan, Sink<catalog::Database> add) {
  for (const catalog::Database* database : scan.context.catalog().Databases()) add(*database);
}

SystemRelation PgDatabase() {
  return Listed({"pg_database", kPgDatabase}, ListDatabases,
                {
                    {"oid", kOid, [](const auto& database) { return database.oid; }},
                    {"datname", kName, [](const auto& database) { return database.name; }},
                    {"datdba", kOid, [](const auto& database) { return database.owner; }},
                    {"encoding", kInt4, int{Raw(Encoding::kUtf8)}},
                    {"datlocprovider", kChar, 'c'},
                    {"datistemplate", kBool, [](const auto& database) { return database.is_template; }},
                    {"datallowconn", kBool, [](const auto& database) { return database.allows_connections; }},
                    {"datconnlimit", kInt4, [](const auto& database) { return database.connection_limit; }},
                    {"datfrozenxid", kXid, 0},
                    {"datminmxid", kXid, 0},
                    {"dattablespace", kOid, kDefaultTablespace},
                    {"datcollate", kText, "C"},
                    {"datctype", kText, "C"},
                    {"daticulocale", kText, kNull},
                    {"datcollversion", kText, kNull},
                    {"datacl", kAclItemArray,
                     [](const auto& database, Context& context) { return AclValue(context, database.acl); }},
                });
}

struct StartingSettings {
  Oid database;
  Oid role;
  const std::vector<std::string>& entries;
};

void ListStartingSettings(SystemScan& scan, Sink<StartingSettings> add) {
  std::map<std::pair<Oid, Oid>, std::vector<std::string>> entries;
  for (const catalog::Database* database : scan.context.catalog().Databases()) {
    for (const catalog::Setting& setting : database->settings)
      entries[{database->oid, Oid::kNone}].push_back(setting.name + "=" + setting.value);
  }
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    for (const catalog::Setting& setting : role->settings)
      entries[{setting.database, role->oid}].push_back(setting.name + "=" + setting.value);
  }
  for (const auto& [key, list] : entries) add({key.first, key.second, list});
}

SystemRelation PgDbRoleSetting() {
  return Listed({"pg_db_role_setting", Oid{2964}}, ListStartingSettings,
                {
                    {"setdatabase", kOid, [](const auto& row) { return row.database; }},
                    {"setrole", kOid, [](const auto& row) { return row.role; }},
                    {"setconfig", kTextArray, [](const auto& row) { return TextArray(row.entries); }},
                });
}

struct DefaultsRow {
  Oid role;
  const catalog::DefaultPrivileges& defaults;
};

void ListDefaultPrivileges(SystemScan& scan, Sink<DefaultsRow> add) {
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    for (const catalog::DefaultPrivileges& defaults : role->default_privileges) {
      if (defaults.database == scan.context.scope->database()) add({role->oid, defaults});
    }
  }
}

SystemRelation PgDefaultAcl() {
  return Listed({"pg_default_acl", Oid{826}}, ListDefaultPrivileges,
                {
                    {"oid", kOid, [](const auto& row) { return row.defaults.oid; }},
                    {"defaclrole", kOid, [](const auto& row) { return row.role; }},
                    {"defaclnamespace", kOid, [](const auto& row) { return row.defaults.schema; }},
                    {"defaclobjtype", kChar, [](const auto& row) { return row.defaults.kind; }},
                    {"defaclacl", kAclItemArray,
                     [](const auto& row, Context& context) { return AclValue(context, row.defaults.acl); }},
                });
}

// pg_dump leaves out the privileges of a system object if they are still these.
void ListInitialPrivileges(SystemScan& scan, Sink<catalog::Object> add) {
  const catalog::Snapshot& snapshot = scan.context.catalog();
  for (const Oid schema : {catalog::kCatalogSchema, catalog::kInformationSchema}) {
    add(snapshot.GetObject(schema));
    for (const catalog::Relation* relation : snapshot.Relations(schema))
      add(snapshot.GetObject(relation->oid));
  }
}

SystemRelation PgInitPrivs() {
  return Listed(
      {"pg_init_privs", Oid{3394}}, ListInitialPrivileges,
      {
          {"objoid", kOid, [](const auto& object) { return DefinitionOf(object).oid; }},
          {"classoid", kOid, [](const auto& object) { return CatalogOf(object); }},
          {"objsubid", kInt4, 0},
          {"privtype", kChar, 'i'},
          {"initprivs", kAclItemArray,
           [](const auto& object, Context& context) { return AclValue(context, DefinitionOf(object).acl); }},
      });
}

SystemRelation PgTablespace() {
  return Listed({"pg_tablespace", Oid{1213}}, ListOnlyRow,
                {
                    {"oid", kOid, kDefaultTablespace},
                    {"spcname", kName, "pg_default"},
                    {"spcowner", kOid, catalog::kBootstrapRole},
                    {"spcacl", kAclItemArray, kNull},
                    {"spcoptions", kTextArray, kNull},
                });
}

}  // namespace

std::vector<SystemRelation> RoleCatalogs() {
  return {PgAuthId(),   PgRoles(),         PgUser(),       PgShadow(),    PgGroup(),     PgAuthMembers(),
          PgDatabase(), PgDbRoleSetting(), PgDefaultAcl(), PgInitPrivs(), PgTablespace()};
}

}  // namespace rigor::system
