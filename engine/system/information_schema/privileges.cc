#include "engine/system/information_schema/views.h"

// The views of roles and grants.
namespace rigor::system::standard {
namespace {

using namespace type;

struct GrantRow {
  const Relation& table;
  const Column* column;  // Null for a privilege on the whole table.
  const catalog::AclItem& item;
  const catalog::PrivilegeName& privilege;
};

std::string GranteeName(const Context& context, const catalog::AclItem& item) {
  return item.grantee == catalog::kPublic ? "PUBLIC" : RoleName(context, item.grantee);
}

// An owner may grant whatever the ACL says.
bool IsGrantable(const Context& context, const GrantRow& grant) {
  return (grant.item.grantable & grant.privilege.bit) != 0 ||
         (grant.item.grantee != catalog::kPublic &&
          catalog::Access(context.catalog(), context.scope->database(), grant.item.grantee)
              .HasPrivilegesOf(grant.table.owner));
}

// Adds each privilege of `acl` that the current role has granted or been granted.
void AddGrants(const Context& context, const Relation& table, const Column* column, const catalog::Acl& acl,
               bool with_public, Sink<GrantRow> add) {
  const catalog::Access& access = context.scope->access();
  const catalog::Privileges applicable =
      column != nullptr ? catalog::kColumnPrivileges : catalog::kTablePrivileges;
  for (const catalog::AclItem& item : acl) {
    const bool received =
        item.grantee == catalog::kPublic ? with_public : access.HasPrivilegesOf(item.grantee);
    if (!received && !access.HasPrivilegesOf(item.grantor)) continue;
    for (const catalog::PrivilegeName& privilege : catalog::kPrivilegeNames) {
      if ((item.privileges & privilege.bit & applicable) != 0) add({table, column, item, privilege});
    }
  }
}

catalog::Acl AclOf(const Context& context, const Relation& table) {
  return table.acl ? *table.acl : catalog::DefaultAcl(context.catalog().GetObject(table.oid));
}

template <bool kWithPublic>
void ListTableGrants(SystemScan& scan, Sink<GrantRow> add) {
  for (const Relation* table : WantedTables(scan))
    AddGrants(scan.context, *table, nullptr, AclOf(scan.context, *table), kWithPublic, add);
}

SystemRelation TableGrants(std::string_view name, void (*list)(SystemScan&, Sink<GrantRow>)) {
  return Listed(
      Standard(name), list,
      {
          {"grantor", kName,
           [](const auto& grant, Context& context) { return RoleName(context, grant.item.grantor); }},
          {"grantee", kName,
           [](const auto& grant, Context& context) { return GranteeName(context, grant.item); }},
          {"table_catalog", kName, kThisDatabase},
          {"table_schema", kName,
           [](const auto& grant, Context& context) { return SchemaNameOf(context, grant.table); }},
          {"table_name", kName, [](const auto& grant) { return grant.table.name; }, kKey},
          {"privilege_type", kVarchar, [](const auto& grant) { return grant.privilege.keyword; }},
          {"is_grantable", kVarchar,
           [](const auto& grant, Context& context) { return YesNo(IsGrantable(context, grant)); }},
          {"with_hierarchy", kVarchar,
           [](const auto& grant) { return YesNo(grant.privilege.bit == catalog::kSelect); }},
      });
}

void ListColumnGrants(SystemScan& scan, Sink<GrantRow> add) {
  for (const Relation* table : WantedTables(scan)) {
    for (const Column& column : table->columns) {
      scan.context.waiter().Tick();
      catalog::Acl acl = AclOf(scan.context, *table);
      for (const catalog::AclItem& item : column.acl) catalog::AddGrant(acl, item);
      if (!column.dropped) AddGrants(scan.context, *table, &column, acl, true, add);
    }
  }
}

SystemRelation ColumnPrivileges() {
  return Listed(
      Standard("column_privileges"), ListColumnGrants,
      {
          {"grantor", kName,
           [](const auto& grant, Context& context) { return RoleName(context, grant.item.grantor); }},
          {"grantee", kName,
           [](const auto& grant, Context& context) { return GranteeName(context, grant.item); }},
          {"table_catalog", kName, kThisDatabase},
          {"table_schema", kName,
           [](const auto& grant, Context& context) { return SchemaNameOf(context, grant.table); }},
          {"table_name", kName, [](const auto& grant) { return grant.table.name; }, kKey},
          {"column_name", kName, [](const auto& grant) { return grant.column->name; }},
          {"privilege_type", kVarchar, [](const auto& grant) { return grant.privilege.keyword; }},
          {"is_grantable", kVarchar,
           [](const auto& grant, Context& context) { return YesNo(IsGrantable(context, grant)); }},
      });
}

void ListEnabledRoles(SystemScan& scan, Sink<catalog::Role> add) {
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    if (scan.context.scope->access().HasPrivilegesOf(role->oid)) add(*role);
  }
}

SystemRelation EnabledRoles() {
  return Listed(Standard("enabled_roles"), ListEnabledRoles,
                {
                    {"role_name", kName, [](const auto& role) { return role.name; }},
                });
}

}  // namespace

std::vector<SystemRelation> PrivilegeViews() {
  return {TableGrants("table_privileges", ListTableGrants<true>),
          TableGrants("role_table_grants", ListTableGrants<false>), ColumnPrivileges(), EnabledRoles()};
}

}  // namespace rigor::system::standard
