#include "engine/ddl/names.h"
#include "engine/ddl/security/grant.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {

void Run(Command& command, const ast::CreateSchema& statement) {
  const catalog::Role& owner = statement.owner ? command.GetRole(*statement.owner)
                                               : command.catalog().Get<catalog::Role>(command.role());
  const std::string& name = statement.name.empty() ? owner.name : statement.name;
  command.access().RequireAny(command.database(), catalog::kCreate);
  command.RequireMemberOf(owner);
  RequireUnreservedName(ast::ObjectKind::kSchema, name);
  if (command.catalog().FindSchema(command.database(), name) != nullptr) {
    command.FailUnless(statement.if_not_exists,
                       SqlError(sqlstate::kDuplicateSchema, "schema \"{}\" already exists", name));
    return;
  }
  PutNew(command, catalog::Schema{{command.editor().NewOid(), name, command.database(), owner.oid}});
}

}  // namespace rigor::ddl
