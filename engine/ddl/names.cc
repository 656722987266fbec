#include "engine/ddl/names.h"

#include <utility>

namespace rigor::ddl {
namespace {

// At most `bytes` of it, ending at a whole character.
std::string_view ClipName(std::string_view name, size_t bytes) {
  while (bytes > 0 && bytes < name.size() && (name[bytes] & 0xC0) == 0x80) --bytes;
  return name.substr(0, bytes);
}

template <typename Test>
std::string FirstFreeName(const Relation& table, std::string_view columns, std::string_view label,
                          const Test& is_free) {
  std::string name = MakeObjectName(table.name, columns, label);
  for (int attempt = 1; !is_free(name); ++attempt) {
    name = MakeObjectName(table.name, columns, fmt::format("{}{}", label, attempt));
  }
  return name;
}

}  // namespace

std::string MakeObjectName(std::string_view first, std::string_view second, std::string_view label) {
  const size_t available = kMaxNameBytes - label.size() - (second.empty() ? 1 : 2);
  size_t first_bytes = first.size();
  size_t second_bytes = second.size();
  while (first_bytes + second_bytes > available) --(first_bytes > second_bytes ? first_bytes : second_bytes);
  return fmt::format("{}{}{}_{}", ClipName(first, first_bytes), second.empty() ? "" : "_",
                     ClipName(second, second_bytes), label);
}

std::string JoinNames(std::span<const std::string> names) {
  std::string joined;
  for (const std::string& name : names) joined += (joined.empty() ? "" : "_") + name;
  return joined;
}

std::string ChooseRelationName(Command& command, const Relation& table, std::string_view columns,
                               std::string_view label, bool for_constraint) {
  // A name that another transaction is about to use is passed over, so as not to wait for it.
  return FirstFreeName(table, columns, label, [&](const std::string& name) {
    return command.catalog().FindRelation(table.parent, name) == nullptr &&
           (!for_constraint || command.catalog().ConstraintsNamed(table.parent, name).empty()) &&
           command.editor().LockName(table.parent, name, table::WaitPolicy::kSkip);
  });
}

std::string ChooseStatisticsName(Command& command, const Relation& table, std::string_view columns) {
  return FirstFreeName(table, columns, "stat", [&](const std::string& name) {
    return command.catalog().FindStatistics(table.parent, name) == nullptr;
  });
}

std::string ChooseConstraintName(Command& command, const Relation& table, std::string_view columns,
                                 std::string_view label) {
  return FirstFreeName(table, columns, label, [&](const std::string& name) {
    return command.catalog().ConstraintsNamed(table.parent, name).empty();
  });
}

bool ClaimRelationName(Command& command, Oid schema, std::string_view name, RelationKind kind,
                       bool if_not_exists) {
  if (command.catalog().FindRelation(schema, name) != nullptr) {
    command.FailUnless(if_not_exists,
                       SqlError(sqlstate::kDuplicateTable, "relation \"{}\" already exists", name));
    return false;
  }
  if (kind != RelationKind::kIndex) RequireFreeTypeName(command, schema, name);
  command.editor().LockName(schema, name);
  return true;
}

void RequireFreeTypeName(const Command& command, Oid schema, std::string_view name) {
  const Relation* relation = command.catalog().FindRelation(schema, name);
  if (command.catalog().FindUserType(schema, name) != nullptr ||
      (relation != nullptr && relation->row_type != Oid::kNone)) {
    throw SqlError(sqlstate::kDuplicateObject, "type \"{}\" already exists", name);
  }
}

bool RequireFreeStatisticsName(Command& command, Oid schema, std::string_view name, bool if_not_exists) {
  if (command.catalog().FindStatistics(schema, name) == nullptr) return true;
  command.FailUnless(if_not_exists,
                     SqlError(sqlstate::kDuplicateObject, "statistics object \"{}\" already exists", name));
  return false;
}

void RequireFreeConstraintName(const Command& command, const Relation& table, std::string_view name) {
  if (command.catalog().FindConstraint(table.oid, name) == nullptr) return;
  throw SqlError(sqlstate::kDuplicateObject, "constraint \"{}\" for relation \"{}\" already exists", name,
                 table.name);
}

void RequireUnreservedName(ast::ObjectKind kind, std::string_view name) {
  if (!name.starts_with("pg_")) return;
  if (kind == ast::ObjectKind::kRole) {
    throw SqlError(sqlstate::kReservedName, "role name \"{}\" is reserved", name)
        .Detail("Role names starting with \"pg_\" are reserved.");
  }
  throw SqlError(sqlstate::kReservedName, "unacceptable schema name \"{}\"", name)
      .Detail("The prefix \"pg_\" is reserved for system schemas.");
}

Relation NewRelation(Command& command, const catalog::Schema& schema, std::string name) {
  Relation relation{{command.editor().NewOid(), std::move(name), schema.oid, command.role()}};
  if (schema.temporary) relation.persistence = catalog::Persistence::kTemporary;
  return relation;
}

}  // namespace rigor::ddl
