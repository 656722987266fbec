#include <map>

#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"

// The catalogs of roles, databases and privileges.
namespace rigor::system {
namespace {

Value SettingsIn(const std::vector<catalog::Setting>& settings, Oid database) {
  std::vector<std::string> entries;
  for (const catalog::Setting& setting : settings) {
    if (setting.database == database) entries.push_back(setting.name + "=" + setting.value);
  }
  return TextArray(entries);
}

Value ValidUntil(const catalog::Role& role) {
  return role.valid_until ? Value::Int(*role.valid_until) : Value();
}

void ListAuthIds(SystemScan& scan) {
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    scan.Add({Id(role->oid), Value::Text(role->name), Value::Bool(role->superuser),
              Value::Bool(role->inherit), Value::Bool(role->create_role), Value::Bool(role->create_database),
              Value::Bool(role->login), Value::Bool(role->replication),
              Value::Bool(role->bypass_row_security), Value::Int(role->connection_limit),
              TextOrNull(role->verifier), ValidUntil(*role)});
  }
}

void ListMemberships(SystemScan& scan) {
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    for (const catalog::Membership& membership : role->member_of) {
      scan.Add({Id(membership.role), Id(role->oid), Id(membership.grantor), Value::Bool(membership.admin)});
    }
  }
}

void ListDatabases(SystemScan& scan) {
  for (const catalog::Database* database : scan.context.catalog().Databases()) {
    scan.Add({Id(database->oid), Value::Text(database->name), Id(database->owner),
              Value::Bool(database->is_template), Value::Bool(database->allows_connections),
              Value::Int(database->connection_limit), AclValue(scan.context, database->acl)});
  }
}

void ListStartingSettings(SystemScan& scan) {
  std::map<std::pair<Oid, Oid>, Value> rows;
  for (const catalog::Database* database : scan.context.catalog().Databases()) {
    if (database->settings.empty()) continue;
    rows[{database->oid, Oid::kNone}] = SettingsIn(database->settings, database->settings.front().database);
  }
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    for (const catalog::Setting& setting : role->settings) {
      rows[{setting.database, role->oid}] = SettingsIn(role->settings, setting.database);
    }
  }
  for (const auto& [key, settings] : rows) scan.Add({Id(key.first), Id(key.second), settings});
}

void ListDefaultPrivileges(SystemScan& scan) {
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    for (const catalog::DefaultPrivileges& defaults : role->default_privileges) {
      if (defaults.database != scan.context.scope->database()) continue;
      scan.Add({Id(defaults.oid), Id(role->oid), Id(defaults.schema), Letter(Raw(defaults.kind)),
                AclValue(scan.context, defaults.acl)});
    }
  }
}

// pg_dump leaves out the privileges of a system object if they are still these.
void ListInitialPrivileges(SystemScan& scan) {
  const Context& context = scan.context;
  for (const Oid schema : {catalog::kCatalogSchema, catalog::kInformationSchema}) {
    scan.Add({Id(schema), Id(kPgNamespace),
              AclValue(context, context.catalog().Get<catalog::Schema>(schema).acl)});
    for (const catalog::Relation* relation : context.catalog().Relations(schema)) {
      scan.Add({Id(relation->oid), Id(kPgClass), AclValue(context, relation->acl)});
    }
  }
}

}  // namespace

std::vector<SystemRelation> RoleCatalogs() {
  static constexpr std::string_view kUserColumns =
      "usename name, usesysid oid, usecreatedb bool, usesuper bool, userepl bool, usebypassrls bool, "
      "passwd text, valuntil timestamptz, useconfig _text";
  return {
      {.oid = Raw(kPgAuthId),
       .name = "pg_authid",
       .columns =
           "oid oid, rolname name, rolsuper bool, rolinherit bool, rolcreaterole bool, rolcreatedb bool, "
           "rolcanlogin bool, rolreplication bool, rolbypassrls bool, rolconnlimit int4, rolpassword text, "
           "rolvaliduntil timestamptz",
       .produce = ListAuthIds,
       .superuser_only = true},
      {.name = "pg_roles",
       .columns = "rolname name, rolsuper bool, rolinherit bool, rolcreaterole bool, rolcreatedb bool, "
                  "rolcanlogin bool, rolreplication bool, rolconnlimit int4, rolpassword text, "
                  "rolvaliduntil timestamptz, rolbypassrls bool, rolconfig _text, oid oid",
       .query =
           "SELECT rolname, rolsuper, rolinherit, rolcreaterole, rolcreatedb, rolcanlogin, rolreplication, "
           "rolconnlimit, '********', rolvaliduntil, rolbypassrls, setconfig, oid FROM pg_authid "
           "LEFT JOIN pg_db_role_setting ON setrole = oid AND setdatabase = 0"},
      {.name = "pg_user",
       .columns = kUserColumns,
       .query =
           "SELECT usename, usesysid, usecreatedb, usesuper, userepl, usebypassrls, '********', valuntil, "
           "useconfig FROM pg_shadow"},
      {.name = "pg_shadow",
       .columns = kUserColumns,
       .query = "SELECT rolname, oid, rolcreatedb, rolsuper, rolreplication, rolbypassrls, rolpassword, "
                "rolvaliduntil, setconfig FROM pg_authid LEFT JOIN pg_db_role_setting "
                "ON setrole = oid AND setdatabase = 0 WHERE rolcanlogin",
       .superuser_only = true},
      {.name = "pg_group",
       .columns = "groname name, grosysid oid, grolist _oid",
       .query =
           "SELECT rolname, oid, ARRAY(SELECT member FROM pg_auth_members WHERE roleid = oid) FROM pg_authid "
           "WHERE NOT rolcanlogin"},
      {1261, "pg_auth_members", "roleid oid, member oid, grantor oid, admin_option bool", ListMemberships},
      {Raw(kPgDatabase), "pg_database",
       "oid oid, datname name, datdba oid, encoding int4 = 6, datlocprovider char = c, datistemplate bool, "
       "datallowconn bool, datconnlimit int4, datfrozenxid xid = 0, datminmxid xid = 0, "
       "dattablespace oid = 1663, datcollate text = C, datctype text = C, daticulocale text = null, "
       "datcollversion text = null, datacl _aclitem",
       ListDatabases},
      {2964, "pg_db_role_setting", "setdatabase oid, setrole oid, setconfig _text", ListStartingSettings},
      {826, "pg_default_acl",
       "oid oid, defaclrole oid, defaclnamespace oid, defaclobjtype char, defaclacl _aclitem",
       ListDefaultPrivileges},
      {3394, "pg_init_privs",
       "objoid oid, classoid oid, objsubid int4 = 0, privtype char = i, initprivs _aclitem",
       ListInitialPrivileges},
      {1213, "pg_tablespace",
       "oid oid = 1663, spcname name = pg_default, spcowner oid = 10, spcacl _aclitem = null, "
       "spcoptions _text = null",
       [](SystemScan& scan) { scan.Add({}); }},
  };
}

}  // namespace rigor::system
