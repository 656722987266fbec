#pragma once

#include <initializer_list>
#include <span>

#include "engine/system/objects.h"

// The standard's views. Each shows only what the current role owns or holds some privilege on.
namespace rigor::system::standard {

using catalog::Column;
using catalog::Relation;

struct StandardView {
  std::string_view name;
  std::string_view columns;
  void (*produce)(SystemScan&) = nullptr;  // Null for a kind of object that Rigor does not have.
};

std::span<const StandardView> TableViews();
std::span<const StandardView> ConstraintViews();
std::span<const StandardView> PrivilegeViews();

inline Value YesNo(bool yes) { return Value::Text(yes ? "YES" : "NO"); }

// Adds a row that is given in pieces.
void AddJoined(SystemScan& scan, std::initializer_list<Row> pieces);
Value DatabaseName(const Context& context);

// The catalog, schema and name of something that lies beside `relation`.
Row FullName(const Context& context, const Relation& relation, std::string_view name);
Row FullName(const Context& context, const Relation& relation);
bool Owns(const Context& context, const catalog::Definition& object);
bool Sees(const Context& context, const Relation& relation, const Column& column);

// Whether the role owns it, or holds one of `privileges` on it or on any column.
bool Sees(const Context& context, const Relation& relation, catalog::Privileges privileges);

// The tables and views that the scan asks for, but for the temporary ones of other sessions.
std::vector<const Relation*> WantedTables(const SystemScan& scan);

}  // namespace rigor::system::standard
