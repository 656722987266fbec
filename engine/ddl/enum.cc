#include <algorithm>
#include <set>
#include <utility>

#include "engine/ddl/names.h"
#include "engine/ddl/respell.h"
#include "engine/ddl/security/grant.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {
namespace {

void RequireShortLabel(const std::string& label) {
  if (label.size() <= kMaxNameBytes) return;
  throw SqlError(sqlstate::kInvalidName, "invalid enum label \"{}\"", label)
      .Detail(fmt::format("Labels must be {} bytes or less.", kMaxNameBytes));
}

bool HasLabel(const catalog::Enum& type, const std::string& label) {
  return std::ranges::find(type.labels, label, &EnumLabel::label) != type.labels.end();
}

size_t LabelPosition(const catalog::Enum& type, const std::string& label) {
  const auto found = std::ranges::find(type.labels, label, &EnumLabel::label);
  if (found == type.labels.end()) {
    throw SqlError(sqlstate::kInvalidParameterValue, "\"{}\" is not an existing enum label", label);
  }
  return found - type.labels.begin();
}

SqlError DuplicateLabel(const std::string& label) {
  return SqlError(sqlstate::kDuplicateObject, "enum label \"{}\" already exists", label);
}

}  // namespace

void Run(Command& command, const ast::CreateEnum& statement) {
  const catalog::Schema& schema = command.CreationSchema(statement.name, false);
  RequireFreeTypeName(command, schema.oid, statement.name.name);
  catalog::Enum type{{command.editor().NewOid(), statement.name.name, schema.oid, command.role()}};
  type.array_type = command.editor().NewOid();
  std::set<std::string_view> seen;
  for (const std::string& label : statement.labels) {
    RequireShortLabel(label);
    if (!seen.insert(label).second) {
      throw SqlError(sqlstate::kUniqueViolation, "enum label \"{}\" is given more than once", label);
    }
    type.labels.push_back({label, EnumOrderAt(type.labels, type.labels.size()), command.editor().NewOid()});
  }
  PutNew(command, std::move(type));
}

void Run(Command& command, const ast::AddEnumLabel& statement) {
  const catalog::Enum& type = command.GetEnum(statement.type);
  command.access().RequireOwner(type.oid);
  RequireShortLabel(statement.label);
  if (HasLabel(type, statement.label)) {
    command.FailUnless(statement.if_not_exists, DuplicateLabel(statement.label));
    return;
  }
  const size_t position = statement.neighbor
                              ? LabelPosition(type, *statement.neighbor) + (statement.before ? 0 : 1)
                              : type.labels.size();
  command.editor().Modify<catalog::Enum>(type.oid, [&](catalog::Enum& changed) {
    changed.labels.insert(changed.labels.begin() + static_cast<ptrdiff_t>(position),
                          {statement.label, EnumOrderAt(type.labels, position), command.editor().NewOid()});
  });
}

void Run(Command& command, const ast::RenameEnumLabel& statement) {
  const catalog::Enum& type = command.GetEnum(statement.type);
  command.access().RequireOwner(type.oid);
  RequireShortLabel(statement.new_label);
  const size_t position = LabelPosition(type, statement.label);
  if (HasLabel(type, statement.new_label)) throw DuplicateLabel(statement.new_label);
  Respell(command, {&type.oid, 1}, [&] {
    command.editor().Modify<catalog::Enum>(
        type.oid, [&](catalog::Enum& changed) { changed.labels[position].label = statement.new_label; });
  });
}

}  // namespace rigor::ddl
