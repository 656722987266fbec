#include "engine/catalog/bootstrap.h"

#include <string>
#include <utility>

namespace rigor::catalog {
namespace {

Schema OpenSchema(Oid oid, std::string name, Oid database, Oid owner, std::optional<std::string> comment) {
  Acl acl{{owner, owner, kSchemaPrivileges}, {kPublic, owner, kUsage}};
  return {{oid, std::move(name), database, owner, std::move(acl), std::move(comment)}};
}

void AddDatabase(Editor& editor, Database database) {
  const Oid oid = database.oid;
  database.owner = kBootstrapRole;
  if (database.is_template) {
    database.acl = {{kPublic, kBootstrapRole, kConnect},
                    {kBootstrapRole, kBootstrapRole, kDatabasePrivileges}};
  }
  editor.Put(std::move(database));
  editor.Put(OpenSchema(editor.NewOid(), "public", oid, kDatabaseOwnerRole, "standard public schema"));
}

}  // namespace

bool IsBuiltIn(Oid oid) {
  return oid < kFirstUserOid && oid != kBootstrapRole && oid != kTemplate0Database &&
         oid != kTemplate1Database && oid != kPostgresDatabase;
}

std::vector<Object> BuiltInObjects() {
  Role monitor{{kMonitorRole, "pg_monitor"}};
  monitor.member_of = {{kReadAllSettingsRole, kBootstrapRole}, {kReadAllStatsRole, kBootstrapRole}};
  return {
      OpenSchema(kCatalogSchema, "pg_catalog", Oid::kNone, kBootstrapRole, "system catalog schema"),
      OpenSchema(kInformationSchema, "information_schema", Oid::kNone, kBootstrapRole, std::nullopt),
      Role{{kDatabaseOwnerRole, "pg_database_owner"}},
      Role{{kReadAllDataRole, "pg_read_all_data"}},
      Role{{kWriteAllDataRole, "pg_write_all_data"}},
      Role{{kReadAllSettingsRole, "pg_read_all_settings"}},
      Role{{kReadAllStatsRole, "pg_read_all_stats"}},
      Role{{kSignalBackendRole, "pg_signal_backend"}},
      std::move(monitor),
  };
}

void FillNewCatalog(Editor& editor, const Bootstrap& bootstrap) {
  Role role{{kBootstrapRole, bootstrap.superuser}};
  role.superuser = role.create_role = role.create_database = true;
  role.login = role.replication = role.bypass_row_security = true;
  role.verifier = bootstrap.verifier;
  editor.Put(std::move(role));

  Database template1{{.oid = kTemplate1Database, .name = "template1"}};
  template1.comment = "default template for new databases";
  template1.is_template = true;
  AddDatabase(editor, std::move(template1));

  Database template0{{.oid = kTemplate0Database, .name = "template0"}};
  template0.comment = "unmodifiable empty database";
  template0.is_template = true;
  template0.allows_connections = false;
  AddDatabase(editor, std::move(template0));

  Database postgres{{.oid = kPostgresDatabase, .name = "postgres"}};
  postgres.comment = "default administrative connection database";
  AddDatabase(editor, std::move(postgres));

  if (editor.view()->FindDatabase(bootstrap.database) == nullptr) {
    AddDatabase(editor, Database{{editor.NewOid(), bootstrap.database}});
  }
}

}  // namespace rigor::catalog
