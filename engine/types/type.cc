#include "engine/types/type.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>

#include "common/error.h"
#include "engine/types/tid.h"

namespace rigor {
namespace {

enum TypeTrait : uint8_t { kPreferred = 1, kCollatable = 2, kUnordered = 4 };

struct TypeEntry {
  Oid oid;
  std::string_view name;
  std::string_view sql_name;  // If it differs.
  TypeCategory category;
  int16_t length;
  uint32_t array;  // The oid of its array type, which is made from this entry.
  uint8_t traits = 0;
  Oid element = Oid::kNone;
};

constexpr TypeEntry kTypeEntries[] = {
    {type::kBool, "bool", "boolean", TypeCategory::kBoolean, 1, 1000, kPreferred},
    {type::kBytea, "bytea", "", TypeCategory::kUser, -1, 1001},
    {type::kChar, "char", "\"char\"", TypeCategory::kInternal, 1, 1002},
    {type::kName, "name", "", TypeCategory::kString, 64, 1003, kCollatable},
    {type::kInt8, "int8", "bigint", TypeCategory::kNumeric, 8, 1016},
    {type::kInt2, "int2", "smallint", TypeCategory::kNumeric, 2, 1005},
    {type::kInt2Vector, "int2vector", "", TypeCategory::kArray, -1, 1006, 0, type::kInt2},
    {type::kInt4, "int4", "integer", TypeCategory::kNumeric, 4, 1007},
    {type::kRegproc, "regproc", "", TypeCategory::kNumeric, 4, 1008},
    {type::kText, "text", "", TypeCategory::kString, -1, 1009, kPreferred | kCollatable},
    {type::kOid, "oid", "", TypeCategory::kNumeric, 4, 1028, kPreferred},
    {type::kTid, "tid", "", TypeCategory::kUser, 6, 1010},
    {type::kXid, "xid", "", TypeCategory::kUser, 4, 1011},
    {type::kOidVector, "oidvector", "", TypeCategory::kArray, -1, 1013, 0, type::kOid},
    {type::kJson, "json", "", TypeCategory::kUser, -1, 199, kUnordered},
    {type::kPgNodeTree, "pg_node_tree", "", TypeCategory::kInternal, -1, 0, kCollatable},
    {type::kFloat4, "float4", "real", TypeCategory::kNumeric, 4, 1021},
    {type::kFloat8, "float8", "double precision", TypeCategory::kNumeric, 8, 1022, kPreferred},
    {type::kUnknown, "unknown", "", TypeCategory::kUnknown, -2, 0},
    {type::kAclItem, "aclitem", "", TypeCategory::kUser, 12, 1034},
    {type::kBpchar, "bpchar", "character", TypeCategory::kString, -1, 1014, kCollatable},
    {type::kVarchar, "varchar", "character varying", TypeCategory::kString, -1, 1015, kCollatable},
    {type::kDate, "date", "", TypeCategory::kDateTime, 4, 1182},
    {type::kTime, "time", "time without time zone", TypeCategory::kDateTime, 8, 1183},
    {type::kTimestamp, "timestamp", "timestamp without time zone", TypeCategory::kDateTime, 8, 1115},
    {type::kTimestampTz, "timestamptz", "timestamp with time zone", TypeCategory::kDateTime, 8, 1185,
     kPreferred},
    {type::kInterval, "interval", "", TypeCategory::kTimespan, 16, 1187, kPreferred},
    {type::kNumeric, "numeric", "", TypeCategory::kNumeric, -1, 1231},
    {type::kRegprocedure, "regprocedure", "", TypeCategory::kNumeric, 4, 2207},
    {type::kRegoper, "regoper", "", TypeCategory::kNumeric, 4, 2208},
    {type::kRegoperator, "regoperator", "", TypeCategory::kNumeric, 4, 2209},
    {type::kRegclass, "regclass", "", TypeCategory::kNumeric, 4, 2210},
    {type::kRegtype, "regtype", "", TypeCategory::kNumeric, 4, 2211},
    {type::kRecord, "record", "", TypeCategory::kPseudo, -1, 2287},
    {type::kCstring, "cstring", "", TypeCategory::kPseudo, -2, 0, kUnordered},
    {type::kAny, "any", "\"any\"", TypeCategory::kPseudo, 4, 0, kUnordered},
    {type::kAnyArray, "anyarray", "", TypeCategory::kPseudo, -1, 0, kUnordered},
    {type::kVoid, "void", "", TypeCategory::kPseudo, 4, 0, kUnordered},
    {type::kTrigger, "trigger", "", TypeCategory::kPseudo, 4, 0, kUnordered},
    {type::kInternal, "internal", "", TypeCategory::kPseudo, 8, 0, kUnordered},
    {type::kAnyElement, "anyelement", "", TypeCategory::kPseudo, 4, 0, kUnordered},
    {type::kAnyNonArray, "anynonarray", "", TypeCategory::kPseudo, 4, 0, kUnordered},
    {type::kUuid, "uuid", "", TypeCategory::kUser, 16, 2951},
    {type::kAnyEnum, "anyenum", "", TypeCategory::kPseudo, 4, 0, kUnordered},
    {type::kJsonb, "jsonb", "", TypeCategory::kUser, -1, 3807},
    {type::kEventTrigger, "event_trigger", "", TypeCategory::kPseudo, 4, 0, kUnordered},
    {type::kRegnamespace, "regnamespace", "", TypeCategory::kNumeric, 4, 4090},
    {type::kRegrole, "regrole", "", TypeCategory::kNumeric, 4, 4097},
    {type::kAnyCompatible, "anycompatible", "", TypeCategory::kPseudo, 4, 0, kUnordered},
    {type::kAnyCompatibleArray, "anycompatiblearray", "", TypeCategory::kPseudo, -1, 0, kUnordered},
};

constexpr std::string_view kUnsupportedTypeNames[] = {"bit",
                                                      "box",
                                                      "cid",
                                                      "cidr",
                                                      "circle",
                                                      "datemultirange",
                                                      "daterange",
                                                      "inet",
                                                      "int4multirange",
                                                      "int4range",
                                                      "int8multirange",
                                                      "int8range",
                                                      "jsonpath",
                                                      "line",
                                                      "lseg",
                                                      "macaddr",
                                                      "macaddr8",
                                                      "money",
                                                      "nummultirange",
                                                      "numrange",
                                                      "path",
                                                      "pg_lsn",
                                                      "pg_snapshot",
                                                      "point",
                                                      "polygon",
                                                      "refcursor",
                                                      "regcollation",
                                                      "regconfig",
                                                      "regdictionary",
                                                      "timetz",
                                                      "tsmultirange",
                                                      "tsquery",
                                                      "tsrange",
                                                      "tstzmultirange",
                                                      "tstzrange",
                                                      "tsvector",
                                                      "txid_snapshot",
                                                      "varbit",
                                                      "xid8",
                                                      "xml"};

TypeInfo InfoOfEntry(const TypeEntry& entry) {
  return {.oid = entry.oid,
          .name = std::string(entry.name),
          .sql_name = std::string(entry.sql_name.empty() ? entry.name : entry.sql_name),
          .category = entry.category,
          .preferred = (entry.traits & kPreferred) != 0,
          .length = entry.length,
          .element = entry.element,
          .array = Oid{entry.array},
          .comparable = (entry.traits & kUnordered) == 0,
          .collatable = (entry.traits & kCollatable) != 0};
}

TypeInfo InfoOfArray(const TypeInfo& element) {
  return {.oid = element.array,
          .name = "_" + element.name,
          .sql_name = element.sql_name + "[]",
          .category = element.oid == type::kRecord ? TypeCategory::kPseudo : TypeCategory::kArray,
          .element = element.oid,
          .comparable = element.comparable,
          .collatable = element.collatable};
}

struct TypeIndex {
  TypeIndex() {
    for (const TypeEntry& entry : kTypeEntries) {
      types.push_back(InfoOfEntry(entry));
      if (entry.array != 0) types.push_back(InfoOfArray(types.back()));
    }
    std::ranges::sort(types, {}, &TypeInfo::oid);
    by_oid.resize(Raw(types.back().oid) + 1);
    for (const TypeInfo& info : types) {
      by_oid[Raw(info.oid)] = &info;
      by_name[info.name] = &info;
    }
  }

  std::vector<TypeInfo> types;
  std::vector<const TypeInfo*> by_oid;
  absl::flat_hash_map<std::string_view, const TypeInfo*> by_name;
};

const TypeIndex& BuiltinTypeIndex() {
  static const TypeIndex kIndex;
  return kIndex;
}

}  // namespace

std::span<const TypeInfo> BuiltinTypes() { return BuiltinTypeIndex().types; }

const TypeInfo* FindBuiltinType(Oid type) {
  const auto& by_oid = BuiltinTypeIndex().by_oid;
  return Raw(type) < by_oid.size() ? by_oid[Raw(type)] : nullptr;
}

const TypeInfo* FindBuiltinType(std::string_view name) {
  const auto& by_name = BuiltinTypeIndex().by_name;
  const auto found = by_name.find(name);
  return found == by_name.end() ? nullptr : found->second;
}

bool IsUnsupportedTypeName(std::string_view name) {
  return std::ranges::binary_search(kUnsupportedTypeNames, name);
}

const TypeInfo& DescribeType(Oid type, const CatalogLookup* catalog) {
  const TypeInfo* info = FindBuiltinType(type);
  if (info == nullptr && catalog != nullptr) info = catalog->FindUserType(type);
  if (info == nullptr)
    throw SqlError(sqlstate::kUndefinedObject, "type with OID {} does not exist", Raw(type));
  return *info;
}

bool IsIntegerType(Oid type) { return type == type::kInt4 || type == type::kInt8 || type == type::kInt2; }

bool IsRegType(Oid type) {
  return type == type::kRegproc || (type >= type::kRegprocedure && type <= type::kRegtype) ||
         type == type::kRegnamespace || type == type::kRegrole;
}

bool IsPolymorphicType(Oid type) {
  return type == type::kAnyArray || type == type::kAnyElement || type == type::kAnyNonArray ||
         type == type::kAnyEnum || type == type::kAnyCompatible || type == type::kAnyCompatibleArray;
}

double EnumOrderAt(std::span<const EnumLabel> labels, size_t position) {
  if (labels.empty()) return 1;
  if (position == labels.size()) return labels.back().order + 1;
  if (position == 0) return labels.front().order - 1;
  const double before = labels[position - 1].order;
  const double after = labels[position].order;
  const double middle = (before + after) / 2;
  if (middle == before || middle == after) {
    throw SqlError(sqlstate::kProgramLimitExceeded, R"(no room for another enum label between "{}" and "{}")",
                   labels[position - 1].label, labels[position].label);
  }
  return middle;
}

}  // namespace rigor
