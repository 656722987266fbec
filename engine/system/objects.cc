#include "engine/system/objects.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

#include <algorithm>

#include "common/overloaded.h"
#include "engine/plan/bind/names/object_names.h"

namespace rigor::system {
namespace {

// As an aclitem spells it, which knows no keywords and keeps letter case.
std::string AclRoleName(const Context& context, Oid oid) {
  const auto* role = context.catalog().Find<catalog::Role>(oid);
  if (role == nullptr) return oid == catalog::kPublic ? "" : std::to_string(Raw(oid));
  const bool plain = std::ranges::all_of(
      role->name, [](char letter) { return absl::ascii_isalnum(letter) || letter == '_'; });
  return plain ? role->name : "\"" + absl::StrReplaceAll(role->name, {{"\"", "\"\""}}) + "\"";
}

}  // namespace

Oid CatalogOf(const catalog::Object& object) {
  return std::visit(Overloaded{
                        [](const catalog::Database&) { return kPgDatabase; },
                        [](const catalog::Role&) { return kPgAuthId; },
                        [](const catalog::Schema&) { return kPgNamespace; },
                        [](const catalog::Relation&) { return kPgClass; },
                        [](const catalog::Constraint&) { return kPgConstraint; },
                        [](const catalog::UserType&) { return kPgType; },
                        [](const catalog::StatisticsObject&) { return kPgStatisticExt; },
                    },
                    object);
}

const catalog::Object* FindObject(const Context& context, Oid oid) {
  const catalog::Object* object = context.catalog().FindObject(oid);
  if (object == nullptr || std::holds_alternative<catalog::Database>(*object)) return object;
  const Oid database = context.catalog().DatabaseOf(oid);
  return database == Oid::kNone || database == context.scope->database() ? object : nullptr;
}

std::vector<const catalog::Relation*> AllRelations(const Context& context) {
  std::vector<const catalog::Relation*> relations;
  for (const catalog::Schema* schema : context.catalog().Schemas(context.scope->database())) {
    std::ranges::copy(context.catalog().Relations(schema->oid), std::back_inserter(relations));
  }
  std::ranges::sort(relations, {}, &catalog::Relation::oid);
  return relations;
}

std::vector<const catalog::Relation*> WantedRelations(SystemScan& scan, std::string_view oid_column,
                                                      std::string_view name_column) {
  const catalog::Snapshot& snapshot = scan.context.catalog();
  std::vector<const catalog::Relation*> relations;
  if (const Value* oid = scan.Wanted(oid_column)) {
    relations.push_back(Find<catalog::Relation>(scan.context, oid->oid()));
  } else if (const Value* name = scan.Wanted(name_column)) {
    for (const catalog::Schema* schema : snapshot.Schemas(scan.context.scope->database())) {
      relations.push_back(snapshot.FindRelation(schema->oid, name->text()));
    }
    scan.CountWork(relations.size());
  } else {
    return AllRelations(scan.context);
  }
  std::erase(relations, nullptr);
  return relations;
}

const catalog::Relation* RelationOfPart(const Context& context, Oid part) {
  const catalog::Relation* relation = context.catalog().FindRelationOfPart(part);
  return relation != nullptr ? Find<catalog::Relation>(context, relation->oid) : nullptr;
}

const catalog::Relation* RelationOfRowType(const Context& context, Oid row_type) {
  const catalog::Relation* relation = RelationOfPart(context, row_type);
  return relation != nullptr && relation->row_type == row_type ? relation : nullptr;
}

std::vector<const catalog::StatisticsObject*> AllStatistics(const Context& context) {
  std::vector<const catalog::StatisticsObject*> all;
  for (const catalog::Schema* schema : context.catalog().Schemas(context.scope->database())) {
    std::ranges::copy(context.catalog().StatisticsIn(schema->oid), std::back_inserter(all));
  }
  return all;
}

std::vector<const catalog::UserType*> AllUserTypes(const Context& context) {
  std::vector<const catalog::UserType*> types;
  for (const catalog::Schema* schema : context.catalog().Schemas(context.scope->database())) {
    std::ranges::copy(context.catalog().UserTypes(schema->oid), std::back_inserter(types));
  }
  return types;
}

const std::string& SchemaNameOf(const Context& context, const catalog::Definition& definition) {
  return context.catalog().Get<catalog::Schema>(definition.parent).name;
}

std::string RoleName(const Context& context, Oid role) {
  const auto* found = context.catalog().Find<catalog::Role>(role);
  return found != nullptr ? found->name : fmt::format("unknown (OID={})", Raw(role));
}

Oid CollationOf(Oid type, Oid named) {
  const TypeInfo* info = FindBuiltinType(type);
  if (info == nullptr || !info->collatable) return Oid::kNone;
  if (named != Oid::kNone) return named;
  return type == type::kName || type == type::kNameArray ? plan::kCCollation : plan::kDefaultCollation;
}

Value TextArray(std::span<const std::string> texts) {
  Row elements;
  for (const std::string& text : texts) elements.push_back(Value::Text(text));
  return elements.empty() ? Value() : Value::Array(std::move(elements));
}

Value ColumnArray(std::span<const catalog::ColumnNumber> columns) {
  Row elements;
  for (const catalog::ColumnNumber column : columns) elements.push_back(Value::Int(column));
  return elements.empty() ? Value() : Value::Array(std::move(elements));
}

Value AclValue(const Context& context, const catalog::Acl& acl) {
  Row items;
  for (const catalog::AclItem& item : acl) {
    items.push_back(Value::Text(AclRoleName(context, item.grantee) + "=" + catalog::PrivilegeLetters(item) +
                                "/" + AclRoleName(context, item.grantor)));
  }
  return Value::Array(std::move(items));
}

}  // namespace rigor::system
