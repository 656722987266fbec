#pragma once

#include <string_view>
#include <vector>

#include "engine/system/objects.h"

// The standard's views. Each shows only what the current role owns or holds some privilege on.
namespace rigor::system::standard {

using catalog::Column;
using catalog::Relation;

std::vector<SystemRelation> TableViews();
std::vector<SystemRelation> ConstraintViews();
std::vector<SystemRelation> PrivilegeViews();

inline Heading Standard(std::string_view name) {
  return {.name = name, .schema = catalog::kInformationSchema};
}
inline std::string_view YesNo(bool yes) { return yes ? "YES" : "NO"; }

// The value of each column whose name ends in "catalog".
inline constexpr auto kThisDatabase = [](const auto& /*subject*/, Context& context) {
  return Value::Text(context.catalog().Get<catalog::Database>(context.scope->database()).name);
};

bool Owns(const Context& context, const catalog::Definition& object);
bool Sees(const Context& context, const Relation& relation, const Column& column);

// Whether the role owns it, or holds one of `privileges` on it or on any column.
bool Sees(const Context& context, const Relation& relation, catalog::Privileges privileges);

// The tables and views that the scan asks for, but for the temporary ones of other sessions.
std::vector<const Relation*> WantedTables(SystemScan& scan);

}  // namespace rigor::system::standard
