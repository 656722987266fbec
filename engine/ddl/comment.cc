#include <utility>

#include "engine/ddl/security/role.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {
namespace {

// Checks that the role may comment on it.
Address FindCommentTarget(Command& command, const ast::Comment& statement) {
  const Oid oid = command.GetObject(statement.kind, statement.name);
  if (const auto* role = command.catalog().Find<catalog::Role>(oid)) {
    RequireMayManage(command, *role);
    return {oid};
  }
  const auto* relation = command.catalog().Find<Relation>(oid);
  Address target{oid};
  if (statement.kind == ast::ObjectKind::kColumn) {
    RequireKind(*relation, {RelationKind::kTable, RelationKind::kView});
    target.column = GetColumn(*relation, statement.member).number;
  } else if (statement.kind == ast::ObjectKind::kConstraint) {
    const Constraint* constraint = command.catalog().FindConstraint(oid, statement.member);
    if (constraint == nullptr) {
      throw SqlError(sqlstate::kUndefinedObject, "constraint \"{}\" for table \"{}\" does not exist",
                     statement.member, relation->name);
    }
    target.object = constraint->oid;
  } else if (relation != nullptr) {
    RequireKind(*relation, statement.kind);
  }
  command.access().RequireOwner(oid);
  return target;
}

}  // namespace

void Run(Command& command, const ast::Comment& statement) {
  const Address target = FindCommentTarget(command, statement);
  catalog::Object object = command.catalog().GetObject(target.object);
  std::optional<std::string>& comment = target.column == 0
                                            ? DefinitionOf(object).comment
                                            : std::get<Relation>(object).column(target.column).comment;
  comment = statement.text == "" ? std::nullopt : statement.text;
  command.editor().Put(std::move(object));
}

}  // namespace rigor::ddl
