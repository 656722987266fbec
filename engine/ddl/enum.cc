#include <algorithm>
#include <set>
#include <utility>

#include "engine/ddl/names.h"
#include "engine/ddl/rewrite_dependents.h"
#include "engine/ddl/security/grant.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {
namespace {

void RequireShortLabel(const std::string& label) {
  if (label.size() <= kMaxNameBytes) return;
  throw SqlError(sqlstate::kInvalidName, "invalid enum label \"{}\"", label)
      .Detail(fmt::format("Labels must be {} bytes or less.", kMaxNameBytes));
}

template <typename Definition>
auto& LabelsOf(Definition& type) {
  auto* enumeration = std::get_if<catalog::Enumeration>(&type.body);
  if (enumeration == nullptr) throw SqlError(sqlstate::kWrongObjectType, "{} is not an enum", type.name);
  return enumeration->labels;
}

bool HasLabel(const catalog::UserType& type, const std::string& label) {
  return std::ranges::find(LabelsOf(type), label, &EnumLabel::label) != LabelsOf(type).end();
}

size_t LabelPosition(const catalog::UserType& type, const std::string& label) {
  const auto found = std::ranges::find(LabelsOf(type), label, &EnumLabel::label);
  if (found == LabelsOf(type).end()) {
    throw SqlError(sqlstate::kInvalidParameterValue, "\"{}\" is not an existing enum label", label);
  }
  return found - LabelsOf(type).begin();
}

SqlError DuplicateLabel(const std::string& label) {
  return SqlError(sqlstate::kDuplicateObject, "enum label \"{}\" already exists", label);
}

}  // namespace

void Run(Command& command, const ast::CreateEnum& statement) {
  const catalog::Schema& schema = command.CreationSchema(statement.name, false);
  RequireFreeTypeName(command, schema.oid, statement.name.name);
  catalog::UserType type{{command.editor().NewOid(), statement.name.name, schema.oid, command.role()}};
  type.array_type = command.editor().NewOid();
  std::set<std::string_view> seen;
  for (const std::string& label : statement.labels) {
    RequireShortLabel(label);
    if (!seen.insert(label).second) {
      throw SqlError(sqlstate::kUniqueViolation, "enum label \"{}\" is given more than once", label);
    }
    LabelsOf(type).push_back(
        {label, EnumOrderAt(LabelsOf(type), LabelsOf(type).size()), command.editor().NewOid()});
  }
  PutNew(command, std::move(type));
}

void Run(Command& command, const ast::AddEnumLabel& statement) {
  const catalog::UserType& type = command.GetUserType(statement.type);
  command.access().RequireOwner(type.oid);
  RequireShortLabel(statement.label);
  if (HasLabel(type, statement.label)) {
    command.FailUnless(statement.if_not_exists, DuplicateLabel(statement.label));
    return;
  }
  const size_t position = statement.neighbor
                              ? LabelPosition(type, *statement.neighbor) + (statement.before ? 0 : 1)
                              : LabelsOf(type).size();
  command.editor().Modify<catalog::UserType>(type.oid, [&](catalog::UserType& changed) {
    LabelsOf(changed).insert(
        LabelsOf(changed).begin() + static_cast<ptrdiff_t>(position),
        {statement.label, EnumOrderAt(LabelsOf(type), position), command.editor().NewOid()});
  });
}

void Run(Command& command, const ast::RenameEnumLabel& statement) {
  const catalog::UserType& type = command.GetUserType(statement.type);
  command.access().RequireOwner(type.oid);
  RequireShortLabel(statement.new_label);
  const size_t position = LabelPosition(type, statement.label);
  if (HasLabel(type, statement.new_label)) throw DuplicateLabel(statement.new_label);
  RewriteDependents(command, {&type.oid, 1}, [&] {
    command.editor().Modify<catalog::UserType>(type.oid, [&](catalog::UserType& changed) {
      LabelsOf(changed)[position].label = statement.new_label;
    });
  });
}

}  // namespace rigor::ddl
