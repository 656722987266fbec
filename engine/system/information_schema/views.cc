#include "engine/system/information_schema/views.h"

#include <algorithm>

#include "engine/system/relations/relations.h"

namespace rigor::system::standard {

bool Owns(const Context& context, const catalog::Definition& object) {
  return context.scope->access().HasPrivilegesOf(object.owner);
}

bool Sees(const Context& context, const Relation& relation, const Column& column) {
  return !column.dropped &&
         (Owns(context, relation) ||
          (context.scope->access().Held(relation, column.number) & catalog::kColumnPrivileges) != 0);
}

bool Sees(const Context& context, const Relation& relation, catalog::Privileges privileges) {
  const catalog::Access& access = context.scope->access();
  return Owns(context, relation) || (access.Held(relation.oid) & privileges) != 0 ||
         std::ranges::any_of(relation.columns, [&](const Column& column) {
           return !column.dropped && (access.Held(relation, column.number) & privileges) != 0;
         });
}

std::vector<const Relation*> WantedTables(SystemScan& scan) {
  std::vector<const Relation*> relations = WantedRelations(scan, "", "table_name");
  std::erase_if(relations, [&](const Relation* relation) {
    return relation->index() != nullptr || relation->sequence() != nullptr ||
           (relation->temporary() && relation->parent != scan.context.scope->temporary_schema());
  });
  return relations;
}

}  // namespace rigor::system::standard

namespace rigor::system {

std::vector<SystemRelation> InformationSchema() {
  std::vector<SystemRelation> relations;
  for (const auto group : {standard::TableViews, standard::ConstraintViews, standard::PrivilegeViews}) {
    std::ranges::move(group(), std::back_inserter(relations));
  }
  return relations;
}

}  // namespace rigor::system
