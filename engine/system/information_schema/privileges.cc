#include "engine/system/information_schema/views.h"

// The views of roles and grants.
namespace rigor::system::standard {
namespace {

// Adds a row for each privilege of `acl` that concerns the current role. `column` is null for those on a
// table.
void AddGrants(SystemScan& scan, const Relation& table, const Column* column, const catalog::Acl& acl,
               bool with_public) {
  const Context& context = scan.context;
  const catalog::Access& access = context.scope->access();
  for (const catalog::AclItem& item : acl) {
    const bool to_public = item.grantee == catalog::kPublic;
    if (!access.HasPrivilegesOf(item.grantor) &&
        !(to_public ? with_public : access.HasPrivilegesOf(item.grantee)))
      continue;
    const bool to_owner =
        !to_public && catalog::Access(context.catalog(), context.scope->database(), item.grantee)
                          .HasPrivilegesOf(table.owner);
    for (const catalog::PrivilegeName& privilege : catalog::kPrivilegeNames) {
      const catalog::Privileges applicable =
          column != nullptr ? catalog::kColumnPrivileges : catalog::kTablePrivileges;
      if ((item.privileges & privilege.bit & applicable) == 0) continue;
      AddJoined(scan,
                {{Value::Text(RoleName(context, item.grantor)),
                  Value::Text(to_public ? "PUBLIC" : RoleName(context, item.grantee))},
                 FullName(context, table),
                 column != nullptr ? Row{Value::Text(column->name)} : Row(),
                 {Value::Text(privilege.keyword), YesNo(to_owner || (item.grantable & privilege.bit) != 0)},
                 column != nullptr ? Row() : Row{YesNo(privilege.bit == catalog::kSelect)}});
    }
  }
}

catalog::Acl AclOf(const Context& context, const Relation& table) {
  return table.acl ? *table.acl : catalog::DefaultAcl(context.catalog().GetObject(table.oid));
}

void ListTableGrants(SystemScan& scan, bool with_public) {
  for (const Relation* table : WantedTables(scan))
    AddGrants(scan, *table, nullptr, AclOf(scan.context, *table), with_public);
}

void ListColumnGrants(SystemScan& scan) {
  for (const Relation* table : WantedTables(scan)) {
    for (const Column& column : table->columns) {
      scan.context.waiter().Tick();
      catalog::Acl acl = AclOf(scan.context, *table);
      for (const catalog::AclItem& item : column.acl) catalog::AddGrant(acl, item);
      if (!column.dropped) AddGrants(scan, *table, &column, acl, true);
    }
  }
}

void ListEnabledRoles(SystemScan& scan) {
  for (const catalog::Role* role : scan.context.catalog().Roles()) {
    if (scan.context.scope->access().HasPrivilegesOf(role->oid)) scan.Add({Value::Text(role->name)});
  }
}

constexpr std::string_view kGrantColumns =
    "grantor name, grantee name, table_catalog name, table_schema name, table_name* name, "
    "privilege_type varchar, is_grantable varchar, with_hierarchy varchar";

constexpr StandardView kPrivilegeViews[] = {
    {"table_privileges", kGrantColumns, [](SystemScan& scan) { ListTableGrants(scan, true); }},
    {"role_table_grants", kGrantColumns, [](SystemScan& scan) { ListTableGrants(scan, false); }},
    {"column_privileges",
     "grantor name, grantee name, table_catalog name, table_schema name, table_name* name, "
     "column_name name, privilege_type varchar, is_grantable varchar",
     ListColumnGrants},
    {"enabled_roles", "role_name name", ListEnabledRoles},
};

}  // namespace

std::span<const StandardView> PrivilegeViews() { return kPrivilegeViews; }

}  // namespace rigor::system::standard
