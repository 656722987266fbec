#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/context.h"
#include "engine/system/system_catalog.h"

// What the system relations and functions share: finding the current database's objects, and showing them.
namespace rigor::system {

// The oids of the catalogs that other catalogs name.
inline constexpr Oid kPgType{1247};
inline constexpr Oid kPgClass{1259};
inline constexpr Oid kPgAuthId{1260};
inline constexpr Oid kPgDatabase{1262};
inline constexpr Oid kPgAttrDef{2604};
inline constexpr Oid kPgConstraint{2606};
inline constexpr Oid kPgNamespace{2615};
inline constexpr Oid kPgRewrite{2618};
inline constexpr Oid kPgStatisticExt{3381};

// The catalog that lists it.
Oid CatalogOf(const catalog::Object& object);

// Null unless it exists, and in this database or in all.
const catalog::Object* FindObject(const Context& context, Oid oid);
template <typename Kind>
const Kind* Find(const Context& context, Oid oid) {
  return std::get_if<Kind>(FindObject(context, oid));
}

std::vector<const catalog::Relation*> AllRelations(const Context& context);
// The relations that a scan can need: all of them, unless it looks up one of these columns, which hold a
// relation's oid and its name.
std::vector<const catalog::Relation*> WantedRelations(SystemScan& scan, std::string_view oid_column,
                                                      std::string_view name_column = {});
// The table or view of this database whose row type or rule has this oid, or null.
const catalog::Relation* RelationOfPart(const Context& context, Oid part);
// The same for row types only.
const catalog::Relation* RelationOfRowType(const Context& context, Oid row_type);
std::vector<const catalog::UserType*> AllUserTypes(const Context& context);
std::vector<const catalog::StatisticsObject*> AllStatistics(const Context& context);

const std::string& SchemaNameOf(const Context& context, const catalog::Definition& definition);
// "unknown (OID=n)" if there is none.
std::string RoleName(const Context& context, Oid role);
// The collation of a column or of a type, or none.
Oid CollationOf(Oid type, Oid named = Oid::kNone);

inline Value Id(Oid oid) { return Value::ObjectId(oid); }
inline Value TextOrNull(const std::optional<std::string>& text) {
  return text ? Value::Text(*text) : Value();
}
// A pg_node_tree, which in Rigor is the stored SQL.
inline Value NodeTree(const std::optional<catalog::StoredSql>& sql) {
  return sql ? Value::Text(sql->text) : Value();
}
// An int2vector or an oidvector.
inline Value Vector(Row elements) { return Value::Array(std::move(elements), 0); }
// These are NULL for an empty list.
Value TextArray(std::span<const std::string> texts);
Value ColumnArray(std::span<const catalog::ColumnNumber> columns);
// An aclitem[].
Value AclValue(const Context& context, const catalog::Acl& acl);
inline Value AclValue(const Context& context, const std::optional<catalog::Acl>& acl) {
  return acl ? AclValue(context, *acl) : Value();
}

}  // namespace rigor::system
