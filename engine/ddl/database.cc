#include <algorithm>
#include <array>
#include <chrono>
#include <set>
#include <utility>

#include "engine/ddl/copy_database.h"
#include "engine/ddl/drop.h"
#include "engine/ddl/security/role.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {
namespace {

using catalog::Database;

// A client that has just disconnected may not have been noticed yet.
constexpr auto kDepartureWait = std::chrono::seconds(5);
constexpr auto kDepartureCheckInterval = std::chrono::milliseconds(2);

// Locks the database against new sessions, and waits a while for the others in it to leave. Throws 55006 if
// some stay. `role` says what it is to the statement: "database" or "source database".
void EmptyDatabase(Command& command, const Database& database, std::string_view role, bool force = false) {
  command.editor().LockExclusively(database.oid);
  Host& host = command.host();
  const auto in_use = [&](size_t count, std::string_view users) {
    return SqlError(sqlstate::kObjectInUse, "{} \"{}\" is being accessed by other users", role, database.name)
        .Detail(count == 1 ? fmt::format("There is 1 {} using the database.", users)
                           : fmt::format("There are {} {}s using the database.", count, users));
  };
  if (force && host.CountPreparedTransactions(database.oid) == 0) host.TerminateOtherSessions(database.oid);
  const Deadline deadline = std::chrono::steady_clock::now() + kDepartureWait;
  for (;;) {
    const size_t sessions = host.OtherSessions(database.oid).size();
    const size_t prepared = host.CountPreparedTransactions(database.oid);
    if (prepared > 0) throw in_use(prepared, "prepared transaction");
    if (sessions == 0) break;
    const Deadline now = std::chrono::steady_clock::now();
    if (now >= deadline) throw in_use(sessions, "other session");
    command.context().waiter().ParkInterruptibly(now + kDepartureCheckInterval);
  }
  // Those that left may have changed anything in it.
  command.editor().RequireCurrentContents(database.oid);
}

void RequireMayTerminate(Command& command, const Database& database) {
  for (const Oid user : command.host().OtherSessions(database.oid)) {
    const auto* role = command.catalog().Find<catalog::Role>(user);
    if (command.access().superuser() || role == nullptr) continue;
    if (role->superuser || !command.access().HasPrivilegesOf(user)) {
      throw SqlError(sqlstate::kInsufficientPrivilege, "must be {} whose process is being terminated",
                     role->superuser ? "a superuser like the role" : "a member of the role");
    }
  }
}

void RequireFreeDatabaseName(Command& command, const std::string& name) {
  if (command.catalog().FindDatabase(name) != nullptr) {
    throw SqlError(sqlstate::kDuplicateDatabase, "database \"{}\" already exists", name);
  }
  command.editor().LockName(Oid::kNone, name);
}

void RequireDistinctOptions(const std::vector<ast::Option>& options) {
  std::set<std::string_view> names;
  for (const ast::Option& option : options) {
    if (!names.insert(option.name).second)
      throw SqlError(sqlstate::kSyntaxError, "conflicting or redundant options");
  }
}

// Returns false if it is not an option that ALTER DATABASE has.
bool ApplyDatabaseOption(Database& database, const ast::Option& option) {
  if (option.name == "is_template") {
    database.is_template = option.value && BooleanOption(option);
  } else if (option.name == "allow_connections") {
    database.allows_connections = !option.value || BooleanOption(option);
  } else if (option.name == "connection_limit") {
    database.connection_limit = option.value ? IntegerOption(option) : -1;
    RequireConnectionLimit(database.connection_limit);
  } else {
    return false;
  }
  return true;
}

// Options that can only say what every database is like.
struct FixedOption {
  std::string_view name;
  std::array<std::string_view, 4> values;  // In upper case.
};

constexpr std::array<std::string_view, 4> kCodePointLocales{"C", "POSIX", "C.UTF-8", "C.UTF8"};

constexpr std::array<FixedOption, 7> kFixedOptions{{
    {"encoding", {"UTF8", "UTF-8", "UNICODE", "6"}},
    {"locale", kCodePointLocales},
    {"lc_collate", kCodePointLocales},
    {"lc_ctype", kCodePointLocales},
    {"locale_provider", {"LIBC"}},
    {"tablespace", {"PG_DEFAULT"}},
    {"strategy", {"WAL_LOG", "FILE_COPY"}},
}};

void CheckFixedOption(const ast::Option& option) {
  const auto* fixed = std::ranges::find(kFixedOptions, option.name, &FixedOption::name);
  if (fixed == kFixedOptions.end()) {
    if (option.name == "oid" || option.name == "icu_locale" || option.name == "collation_version") {
      throw Unsupported(fmt::format("the database option {}", option.name));
    }
    throw SqlError(sqlstate::kSyntaxError, "option \"{}\" not recognized", option.name);
  }
  if (!option.value || std::ranges::count(fixed->values, Upper(*option.value)) > 0) return;
  throw Unsupported(fmt::format("a database with {} \"{}\"", option.name, *option.value))
      .Hint(fmt::format("Use {}, or leave the option out.", fixed->values.front()));
}

}  // namespace

void Run(Command& command, const ast::CreateDatabase& statement) {
  RequireDistinctOptions(statement.options);
  Database database{{.name = statement.name, .owner = command.role()}};
  std::string template_name = "template1";
  for (const ast::Option& option : statement.options) {
    if (option.name == "owner") {
      if (option.value) database.owner = command.GetRole(*option.value).oid;
    } else if (option.name == "template") {
      template_name = option.value.value_or(template_name);
    } else if (!ApplyDatabaseOption(database, option)) {
      CheckFixedOption(option);
    }
  }
  RequireCreateDatabase(command, "create");
  command.RequireMemberOf(command.catalog().Get<catalog::Role>(database.owner));
  const Database* source = command.catalog().FindDatabase(template_name);
  if (source == nullptr) {
    throw SqlError(sqlstate::kInvalidCatalogName, "template database \"{}\" does not exist", template_name);
  }
  if (!source->is_template && !command.access().HasPrivilegesOf(source->owner)) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied to copy database \"{}\"",
                   source->name);
  }
  RequireFreeDatabaseName(command, statement.name);
  EmptyDatabase(command, *source, "source database");
  const Oid oid = database.oid = command.editor().NewOid();
  command.editor().Put(std::move(database));
  CopyDatabase(command, source->oid, oid);
}

void Run(Command& command, const ast::AlterDatabase& statement) {
  RequireDistinctOptions(statement.options);
  const Oid oid = command.GetDatabase(statement.name).oid;
  command.access().RequireOwner(oid);
  command.editor().Modify<Database>(oid, [&](Database& database) {
    for (const ast::Option& option : statement.options) {
      if (!ApplyDatabaseOption(database, option)) {
        throw SqlError(sqlstate::kSyntaxError, "option \"{}\" not recognized", option.name);
      }
    }
    if (!database.allows_connections && oid == command.database()) {
      throw SqlError(sqlstate::kInvalidParameterValue, "cannot disallow connections for current database");
    }
  });
}

void Run(Command& command, const ast::DropDatabase& statement) {
  const Database* database = command.catalog().FindDatabase(statement.name);
  if (database == nullptr) {
    command.FailUnless(statement.if_exists, SqlError(sqlstate::kInvalidCatalogName,
                                                     "database \"{}\" does not exist", statement.name));
    return;
  }
  command.access().RequireOwner(database->oid);
  if (database->is_template) throw SqlError(sqlstate::kWrongObjectType, "cannot drop a template database");
  if (database->oid == command.database()) {
    throw SqlError(sqlstate::kObjectInUse, "cannot drop the currently open database");
  }
  if (statement.force) {
    command.editor().LockExclusively(database->oid);
    RequireMayTerminate(command, *database);
  }
  EmptyDatabase(command, *database, "database", statement.force);
  RemoveMentions(command, database->oid);
  for (const catalog::Schema* schema : command.catalog().Schemas(database->oid)) {
    if (schema->parent == database->oid) command.editor().RemoveSchema(schema->oid);
  }
  command.editor().Remove(database->oid);
}

void RenameDatabase(Command& command, const ast::Rename& statement) {
  const Database& database = command.GetDatabase(statement.name.name);
  command.access().RequireOwner(database.oid);
  RequireCreateDatabase(command, "rename");
  RequireFreeDatabaseName(command, statement.new_name);
  if (database.oid == command.database()) {
    throw SqlError(sqlstate::kFeatureNotSupported, "current database cannot be renamed");
  }
  EmptyDatabase(command, database, "database");
  command.editor().Modify<Database>(database.oid,
                                    [&](Database& changed) { changed.name = statement.new_name; });
}

}  // namespace rigor::ddl
