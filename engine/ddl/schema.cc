#include <string>
#include <vector>

#include "common/overloaded.h"
#include "engine/ddl/names.h"
#include "engine/ddl/security/grant.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {
namespace {

using SchemaElement = ast::CreateSchema::Element;

// The name that must lie in the new schema. Null for a grant, which may be on anything.
ast::QualifiedName* NameInSchema(SchemaElement& element) {
  return std::visit(Overloaded{
                        [](ast::CreateSequence& sequence) { return &sequence.name; },
                        [](ast::CreateTable& table) { return &table.table.name; },
                        [](ast::CreateView& view) { return &view.name; },
                        [](ast::CreateIndex& index) { return &index.table; },
                        [](ast::Grant&) -> ast::QualifiedName* { return nullptr; },
                    },
                    element);
}

std::vector<SchemaElement> QualifyElements(std::vector<SchemaElement> elements, const std::string& schema) {
  for (SchemaElement& element : elements) {
    ast::QualifiedName* name = NameInSchema(element);
    if (name == nullptr) continue;
    if (!name->schema.empty() && name->schema != schema) {
      throw SqlError(sqlstate::kInvalidSchemaDefinition,
                     "CREATE specifies a schema ({}) different from the one being created ({})", name->schema,
                     schema);
    }
    name->schema = schema;
  }
  return elements;
}

template <typename Kind>
void RunElements(Command& command, const std::vector<SchemaElement>& elements) {
  for (const SchemaElement& element : elements) {
    if (const auto* statement = std::get_if<Kind>(&element)) Run(command, *statement);
  }
}

}  // namespace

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
  const catalog::Schema schema{{command.editor().NewOid(), name, command.database(), owner.oid}};
  PutNew(command, schema);

  // This is PostgreSQL's order. It lets a view come before its table, but not before another view that it
  // reads.
  const std::vector<SchemaElement> elements = QualifyElements(statement.elements, name);
  command.RunInside(schema, [&] {
    RunElements<ast::CreateSequence>(command, elements);
    RunElements<ast::CreateTable>(command, elements);
    RunElements<ast::CreateView>(command, elements);
    RunElements<ast::CreateIndex>(command, elements);
    RunElements<ast::Grant>(command, elements);
  });
}

}  // namespace rigor::ddl
