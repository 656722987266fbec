#include <algorithm>
#include <array>

#include "engine/plan/bind/names/object_names.h"
#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"
#include "engine/types/cast.h"

// The catalogs of types, casts, operator classes, collations and time zones.
namespace rigor::system {
namespace {

using namespace type;

constexpr uint32_t kFirstCastOid = 10000;

// An operator class's oid is this plus that of the type that it is the default for.
constexpr uint32_t kOperatorClassBase = 10500;

struct NamedClass {
  Oid oid;
  std::string_view name;
  Oid type;
};

constexpr std::array<NamedClass, 4> kOtherClasses{{
    {Oid{4217}, "text_pattern_ops", type::kText},
    {Oid{4218}, "varchar_pattern_ops", type::kText},
    {Oid{4219}, "bpchar_pattern_ops", type::kBpchar},
    {Oid{4220}, "varchar_ops", type::kText},
}};

// The type whose default operator class serves this one.
Oid IndexedAs(const TypeInfo& type) {
  if (type.is_enum()) return type::kAnyEnum;
  if (type.is_array()) return type::kAnyArray;
  return type.oid == type::kVarchar ? type::kText : type.oid;
}

struct TypeRow {
  const TypeInfo& type;
  Oid schema = catalog::kCatalogSchema;
  Oid owner = catalog::kBootstrapRole;
  Value acl;
  Oid relation = Oid::kNone;  // Of a row type.

  bool is_row_type() const { return relation != Oid::kNone; }
  Oid Conversion(plan::Conversion which) const {
    return plan::ConversionOid(is_row_type() ? *FindBuiltinType(kRecord) : type, which);
  }
};

char TypeKindLetter(const TypeRow& row) {
  if (row.is_row_type()) return 'c';
  if (row.type.is_enum()) return 'e';
  return row.type.category == TypeCategory::kPseudo || row.type.oid == kUnknown ? 'p' : 'b';
}

void ListTypes(SystemScan& scan, Sink<TypeRow> add) {
  const Context& context = scan.context;
  const auto add_user_type = [&](const catalog::UserType& type, Oid oid) {
    add({*context.catalog().FindTypeInfo(oid), type.parent, type.owner,
         oid == type.oid ? AclValue(context, type.acl) : Value()});
  };
  const auto add_row_type = [&](const catalog::Relation& relation) {
    const TypeInfo type{.oid = relation.row_type, .name = relation.name};
    add({type, relation.parent, relation.owner, {}, relation.oid});
  };
  if (const Value* wanted = scan.Wanted("oid")) {
    const Oid oid = wanted->oid();
    if (const TypeInfo* type = FindBuiltinType(oid)) return add({*type});
    if (const auto* type = Find<catalog::UserType>(context, oid)) return add_user_type(*type, oid);
    if (const catalog::Relation* relation = RelationOfRowType(context, oid)) add_row_type(*relation);
    return;
  }
  for (const TypeInfo& type : BuiltinTypes()) add({type});
  for (const catalog::UserType* type : AllUserTypes(context)) {
    add_user_type(*type, type->oid);
    add_user_type(*type, type->array_type);
  }
  for (const catalog::Relation* relation : WantedRelations(scan, "", "typname")) {
    if (relation->row_type != Oid::kNone) add_row_type(*relation);
  }
}

SystemRelation PgType() {
  return Listed(
      {"pg_type", kPgType}, ListTypes,
      {
          {"oid", kOid, [](const auto& row) { return row.type.oid; }, kKey},
          {"typname", kName, [](const auto& row) { return row.type.name; }, kKey},
          {"typnamespace", kOid, [](const auto& row) { return row.schema; }},
          {"typowner", kOid, [](const auto& row) { return row.owner; }},
          {"typlen", kInt2, [](const auto& row) { return row.type.length; }},
          {"typbyval", kBool, [](const auto& row) { return StorageOf(row.type).by_value; }},
          {"typtype", kChar, [](const auto& row) { return TypeKindLetter(row); }},
          {"typcategory", kChar,
           [](const auto& row) { return row.is_row_type() ? 'C' : Raw(row.type.category); }},
          {"typispreferred", kBool, [](const auto& row) { return row.type.preferred; }},
          {"typisdefined", kBool, true},
          {"typdelim", kChar, ','},
          {"typrelid", kOid, [](const auto& row) { return row.relation; }},
          {"typsubscript", kRegproc, 0},
          {"typelem", kOid, [](const auto& row) { return row.type.oid == kName ? kChar : row.type.element; }},
          {"typarray", kOid, [](const auto& row) { return row.type.array; }},
          {"typinput", kRegproc, [](const auto& row) { return row.Conversion(plan::Conversion::kInput); }},
          {"typoutput", kRegproc, [](const auto& row) { return row.Conversion(plan::Conversion::kOutput); }},
          {"typreceive", kRegproc,
           [](const auto& row) { return row.Conversion(plan::Conversion::kReceive); }},
          {"typsend", kRegproc, [](const auto& row) { return row.Conversion(plan::Conversion::kSend); }},
          {"typmodin", kRegproc, 0},
          {"typmodout", kRegproc, 0},
          {"typanalyze", kRegproc, 0},
          {"typalign", kChar, [](const auto& row) { return StorageOf(row.type).alignment; }},
          {"typstorage", kChar, [](const auto& row) { return StorageOf(row.type).strategy; }},
          {"typnotnull", kBool, false},
          {"typbasetype", kOid, 0},
          {"typtypmod", kInt4, -1},
          {"typndims", kInt4, 0},
          {"typcollation", kOid, [](const auto& row) { return CollationOf(row.type.oid); }},
          {"typdefaultbin", kPgNodeTree, kNull},
          {"typdefault", kText, kNull},
          {"typacl", kAclItemArray, [](const auto& row) { return row.acl; }},
      });
}

struct LabelRow {
  Oid type;
  const EnumLabel& label;
  size_t number;  // Shown in place of the label's own order, which may be too close to the next for a float4.
};

void ListEnumLabels(SystemScan& scan, Sink<LabelRow> add) {
  const Value* wanted = scan.Wanted("enumtypid");
  const auto types = wanted != nullptr ? std::vector{Find<catalog::UserType>(scan.context, wanted->oid())}
                                       : AllUserTypes(scan.context);
  for (const catalog::UserType* type : types) {
    if (type == nullptr || type->enumeration() == nullptr) continue;
    size_t number = 0;
    for (const EnumLabel& label : type->enumeration()->labels) add({type->oid, label, ++number});
  }
}

SystemRelation PgEnum() {
  return Listed(
      {"pg_enum", Oid{3501}}, ListEnumLabels,
      {
          {"oid", kOid, [](const auto& row) { return row.label.oid; }},
          {"enumtypid", kOid, [](const auto& row) { return row.type; }, kKey},
          {"enumsortorder", kFloat4, [](const auto& row) { return static_cast<double>(row.number); }},
          {"enumlabel", kName, [](const auto& row) { return row.label.label; }},
      });
}

struct CastRow {
  Oid oid;
  Cast cast;
};

char CastContextLetter(CastContext context) {
  switch (context) {
    case CastContext::kImplicit: return 'i';
    case CastContext::kAssignment: return 'a';
    case CastContext::kExplicit: break;
  }
  return 'e';
}

// How PostgreSQL does it: through the text form, by keeping the bytes, or with a function.
char CastMethodLetter(const Cast& cast) {
  const auto is_json = [](Oid type) { return type == kJson || type == kJsonb; };
  const auto is_four_byte_integer = [](Oid type) { return type == kInt4 || type == kOid || IsRegType(type); };
  if (cast.from == cast.to) return 'f';
  if (is_json(cast.from) && is_json(cast.to)) return 'i';
  const bool keeps_text = (cast.from == kText || cast.from == kVarchar || cast.from == kPgNodeTree) &&
                          (cast.to == kText || cast.to == kVarchar || cast.to == kBpchar);
  return keeps_text || (is_four_byte_integer(cast.from) && is_four_byte_integer(cast.to)) ? 'b' : 'f';
}

void ListCasts(SystemScan& /*scan*/, Sink<CastRow> add) {
  static const std::vector<Cast> casts = BuiltinCasts();
  uint32_t oid = kFirstCastOid;
  for (const Cast& cast : casts) add({Oid{oid++}, cast});
}

SystemRelation PgCast() {
  return Listed(
      {"pg_cast", Oid{2605}}, ListCasts,
      {
          {"oid", kOid, [](const auto& row) { return row.oid; }},
          {"castsource", kOid, [](const auto& row) { return row.cast.from; }},
          {"casttarget", kOid, [](const auto& row) { return row.cast.to; }},
          {"castfunc", kOid, 0},
          {"castcontext", kChar, [](const auto& row) { return CastContextLetter(row.cast.context); }},
          {"castmethod", kChar, [](const auto& row) { return CastMethodLetter(row.cast); }},
      });
}

struct OperatorClass {
  Oid oid;
  std::string name;
  Oid type;
  bool is_default;
};

void ListOperatorClasses(SystemScan& /*scan*/, Sink<OperatorClass> add) {
  for (const TypeInfo& type : BuiltinTypes()) {
    const bool generic = type.oid == kAnyArray || type.oid == kAnyEnum;
    if (!generic && (!type.comparable || IndexedAs(type) != type.oid)) continue;
    add({OperatorClassOid(type, ""), type.name.substr(generic ? std::string_view("any").size() : 0) + "_ops",
         type.oid, true});
  }
  for (const NamedClass& named : kOtherClasses) add({named.oid, std::string(named.name), named.type, false});
}

SystemRelation PgOpclass() {
  return Listed({"pg_opclass", Oid{2616}}, ListOperatorClasses,
                {
                    {"oid", kOid, [](const auto& row) { return row.oid; }},
                    {"opcmethod", kOid, catalog::kBtreeMethod},
                    {"opcname", kName, [](const auto& row) { return row.name; }},
                    {"opcnamespace", kOid, catalog::kCatalogSchema},
                    {"opcowner", kOid, catalog::kBootstrapRole},
                    {"opcfamily", kOid, 0},
                    {"opcintype", kOid, [](const auto& row) { return row.type; }},
                    {"opcdefault", kBool, [](const auto& row) { return row.is_default; }},
                    {"opckeytype", kOid, 0},
                });
}

void ListCollations(SystemScan& /*scan*/, Sink<plan::Collation> add) {
  for (const plan::Collation& collation : plan::kCollations) add(collation);
}

SystemRelation PgCollation() {
  return Listed({"pg_collation", Oid{3456}}, ListCollations,
                {
                    {"oid", kOid, [](const auto& row) { return row.oid; }},
                    {"collname", kName, [](const auto& row) { return row.name; }},
                    {"collnamespace", kOid, catalog::kCatalogSchema},
                    {"collowner", kOid, catalog::kBootstrapRole},
                    {"collprovider", kChar,
                     [](const auto& row) { return row.oid == plan::kDefaultCollation ? 'd' : 'c'; }},
                    {"collisdeterministic", kBool, true},
                    {"collencoding", kInt4, -1},
                    {"collcollate", kText,
                     [](const auto& row) { return ValueIf(row.oid != plan::kDefaultCollation, "C"); }},
                    {"collctype", kText,
                     [](const auto& row) { return ValueIf(row.oid != plan::kDefaultCollation, "C"); }},
                    {"colliculocale", kText, kNull},
                    {"collversion", kText, kNull},
                });
}

struct ZoneRow {
  const std::string& name;
  const TimeZone& zone;
  int64_t now;

  Value Offset() const {
    return Value::Span({.microseconds = int64_t{zone.OffsetAtInstant(now)} * 1'000'000});
  }
};

void ListTimeZones(SystemScan& scan, Sink<ZoneRow> add) {
  for (const std::string& name : TimeZone::Names()) {
    if (const std::optional<TimeZone> zone = TimeZone::Find(name))
      add({name, *zone, scan.context.eval.transaction_time});
  }
}

SystemRelation PgTimezoneNames() {
  return Listed({"pg_timezone_names"}, ListTimeZones,
                {
                    {"name", kText, [](const auto& row) { return row.name; }},
                    {"abbrev", kText, [](const auto& row) { return row.zone.AbbreviationAt(row.now); }},
                    {"utc_offset", kInterval, [](const auto& row) { return row.Offset(); }},
                    {"is_dst", kBool, [](const auto& row) { return row.zone.IsDaylightSavingAt(row.now); }},
                });
}

}  // namespace

Oid OperatorClassOid(const TypeInfo& type, std::string_view name) {
  const auto* named = std::ranges::find(kOtherClasses, name, &NamedClass::name);
  return named != kOtherClasses.end() ? named->oid : Oid{kOperatorClassBase + Raw(IndexedAs(type))};
}

TypeStorage StorageOf(const TypeInfo& type) {
  if (type.length == -1) {
    const bool plain = type.oid == type::kInt2Vector || type.oid == type::kOidVector;
    const char strategy = type.oid == type::kNumeric ? 'm' : 'x';
    return {.strategy = plain ? 'p' : strategy};
  }
  TypeStorage storage{.by_value = type.length > 0 && type.length <= 8};
  if (type.length == 2) storage.alignment = 's';
  if (type.length == 8 || type.oid == type::kInterval) storage.alignment = 'd';
  if (type.length <= 1 || type.oid == type::kName || type.oid == type::kUuid) storage.alignment = 'c';
  return storage;
}

std::vector<SystemRelation> TypeCatalogs() {
  return {PgType(), PgEnum(), PgCast(), PgOpclass(), PgCollation(), PgTimezoneNames()};
}

}  // namespace rigor::system
