#include <algorithm>
#include <array>

#include "engine/plan/bind/names/object_names.h"
#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"

// The catalogs of types, functions, operators, collations and time zones.
namespace rigor::system {
namespace {

constexpr Oid kInternalLanguage{12};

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

// Where a type lives, and for a row type its relation.
struct TypeHome {
  Oid schema = catalog::kCatalogSchema;
  Oid owner = catalog::kBootstrapRole;
  Value acl;
  Oid relation = Oid::kNone;
};

char TypeKindLetter(const TypeInfo& type, const TypeHome& home) {
  if (home.relation != Oid::kNone) return 'c';
  if (type.is_enum()) return 'e';
  return type.category == TypeCategory::kPseudo || type.oid == type::kUnknown ? 'p' : 'b';
}

void AddTypeRow(SystemScan& scan, const TypeInfo& type, const TypeHome& home) {
  using enum plan::Conversion;
  const bool row_type = home.relation != Oid::kNone;
  const TypeInfo& converted = row_type ? *FindBuiltinType(type::kRecord) : type;
  const auto conversion = [&](plan::Conversion which) { return Id(plan::ConversionOid(converted, which)); };
  const TypeStorage storage = StorageOf(type);
  scan.Add({Id(type.oid),
            Value::Text(type.name),
            Id(home.schema),
            Id(home.owner),
            Value::Int(type.length),
            Value::Bool(storage.by_value),
            Letter(TypeKindLetter(type, home)),
            Letter(row_type ? 'C' : Raw(type.category)),
            Value::Bool(type.preferred),
            Value::Text(","),
            Id(home.relation),
            Id(type.oid == type::kName ? type::kChar : type.element),
            Id(type.array),
            conversion(kInput),
            conversion(kOutput),
            conversion(kReceive),
            conversion(kSend),
            Letter(storage.alignment),
            Letter(storage.strategy),
            Id(CollationOf(type.oid)),
            home.acl});
}

void AddUserTypeRow(SystemScan& scan, const catalog::UserType& type, Oid oid) {
  AddTypeRow(scan, *scan.context.catalog().FindTypeInfo(oid),
             {type.parent, type.owner, oid == type.oid ? AclValue(scan.context, type.acl) : Value()});
}

void AddRowTypeRow(SystemScan& scan, const catalog::Relation& relation) {
  AddTypeRow(scan, {.oid = relation.row_type, .name = relation.name},
             {relation.parent, relation.owner, {}, relation.oid});
}

void ListTypes(SystemScan& scan) {
  const Context& context = scan.context;
  if (const Value* wanted = scan.Wanted("oid")) {
    const Oid oid = wanted->oid();
    if (const TypeInfo* type = FindBuiltinType(oid)) return AddTypeRow(scan, *type, {});
    if (const auto* type = Find<catalog::UserType>(context, oid)) return AddUserTypeRow(scan, *type, oid);
    if (const catalog::Relation* relation = RelationOfRowType(context, oid)) AddRowTypeRow(scan, *relation);
    return;
  }
  const Value* name = scan.Wanted("typname");
  for (const TypeInfo& type : BuiltinTypes()) {
    if (name == nullptr || name->text() == type.name) AddTypeRow(scan, type, {});
  }
  for (const catalog::UserType* type : AllUserTypes(context)) {
    AddUserTypeRow(scan, *type, type->oid);
    AddUserTypeRow(scan, *type, type->array_type);
  }
  for (const catalog::Relation* relation : WantedRelations(scan, "", "typname")) {
    if (relation->row_type != Oid::kNone) AddRowTypeRow(scan, *relation);
  }
}

void ListEnumLabels(SystemScan& scan) {
  const Value* wanted = scan.Wanted("enumtypid");
  const auto types = wanted != nullptr ? std::vector{Find<catalog::UserType>(scan.context, wanted->oid())}
                                       : AllUserTypes(scan.context);
  for (const catalog::UserType* type : types) {
    const catalog::Enumeration* enumeration = type != nullptr ? type->enumeration() : nullptr;
    // Labels are numbered, since the orders that values hold may be too close for a float4.
    for (size_t i = 0; enumeration != nullptr && i < enumeration->labels.size(); ++i) {
      const EnumLabel& label = enumeration->labels[i];
      scan.Add(
          {Id(label.oid), Id(type->oid), Value::Float(static_cast<double>(i + 1)), Value::Text(label.label)});
    }
  }
}

char FunctionKindLetter(const Function& function) {
  if (function.aggregate != nullptr) return 'a';
  return function.window != WindowFunction::kNone ? 'w' : 'f';
}

void AddFunctionRow(SystemScan& scan, Oid oid, const Function& function) {
  Row arguments;
  for (const Oid type : function.arguments) arguments.push_back(Id(type));
  const Oid schema = function.schema == "pg_catalog" ? catalog::kCatalogSchema : catalog::kInformationSchema;
  const char volatility = function.is_immutable() ? 'i' : 's';
  scan.Add({Id(oid), Value::Text(function.name), Id(schema),
            Id(function.has(kVariadic) ? function.arguments[arguments.size() - 1] : Oid::kNone),
            Letter(FunctionKindLetter(function)), Value::Bool(function.is_strict()),
            Value::Bool(function.set != nullptr), Letter(function.is_volatile() ? 'v' : volatility),
            Value::Int(std::ssize(arguments)), Id(function.result), Value::Array(arguments, 0),
            Value::Text(function.name)});
}

void ListFunctions(SystemScan& scan) {
  const Value* wanted = scan.Wanted("oid");
  const auto add = [&](Oid oid, const Function& function) {
    if (wanted == nullptr || wanted->oid() == oid) AddFunctionRow(scan, oid, function);
  };
  uint32_t oid = plan::kFirstFunctionOid;
  for (const Function& function : scan.context.services.functions.all()) {
    if (!function.is_operator()) add(Oid{oid}, function);
    ++oid;
  }
  for (const plan::ConversionFunction& conversion : plan::ConversionFunctions()) {
    add(conversion.oid, {.name = conversion.name, .result = type::kAny});
  }
}

void ListOperators(SystemScan& scan) {
  uint32_t oid = plan::kFirstFunctionOid;
  for (const Function& function : scan.context.services.functions.all()) {
    const Oid own{oid++};
    if (!function.is_operator()) continue;
    const bool binary = function.arguments.size() == 2;
    const Value equality = Value::Bool(function.comparison == Comparison::kEqual);
    scan.Add({Id(own), Value::Text(function.name), Letter(binary ? 'b' : 'l'), equality, equality,
              Id(binary ? function.arguments[0] : Oid::kNone), Id(function.arguments[binary ? 1 : 0]),
              Id(function.result), Id(own)});
  }
}

void ListOperatorClasses(SystemScan& scan) {
  const auto add = [&](Oid oid, std::string_view name, Oid type, bool is_default) {
    scan.Add({Id(oid), Value::Text(name), Id(type), Value::Bool(is_default)});
  };
  for (const TypeInfo& type : BuiltinTypes()) {
    const bool generic = type.oid == type::kAnyArray || type.oid == type::kAnyEnum;
    if (!generic && (!type.comparable || IndexedAs(type) != type.oid)) continue;
    add(OperatorClassOid(type, ""), type.name.substr(generic ? std::string_view("any").size() : 0) + "_ops",
        type.oid, true);
  }
  for (const NamedClass& named : kOtherClasses) add(named.oid, named.name, named.type, false);
}

void ListCollations(SystemScan& scan) {
  for (const plan::Collation& collation : plan::kCollations) {
    const bool is_default = collation.oid == plan::kDefaultCollation;
    const Value locale = is_default ? Value() : Value::Text("C");
    scan.Add(
        {Id(collation.oid), Value::Text(collation.name), Letter(is_default ? 'd' : 'c'), locale, locale});
  }
}

void ListTimeZones(SystemScan& scan) {
  const int64_t now = scan.context.eval.transaction_time;
  for (const std::string& name : TimeZone::Names()) {
    scan.context.waiter().Tick();
    const std::optional<TimeZone> zone = TimeZone::Find(name);
    if (!zone) continue;
    scan.Add({Value::Text(name), Value::Text(zone->AbbreviationAt(now)),
              Value::Span({.microseconds = int64_t{zone->OffsetAtInstant(now)} * 1'000'000}),
              Value::Bool(zone->IsDaylightSavingAt(now))});
  }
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
  return {
      {Raw(kPgType), "pg_type",
       "oid* oid, typname* name, typnamespace oid, typowner oid, typlen int2, typbyval bool, typtype char, "
       "typcategory char, typispreferred bool, typisdefined bool = t, typdelim char, typrelid oid, "
       "typsubscript regproc = 0, typelem oid, typarray oid, typinput regproc, typoutput regproc, "
       "typreceive regproc, typsend regproc, typmodin regproc = 0, typmodout regproc = 0, "
       "typanalyze regproc = 0, typalign char, typstorage char, typnotnull bool = f, typbasetype oid = 0, "
       "typtypmod int4 = -1, typndims int4 = 0, typcollation oid, typdefaultbin pg_node_tree = null, "
       "typdefault text = null, typacl _aclitem",
       ListTypes},
      {3501, "pg_enum", "oid oid, enumtypid* oid, enumsortorder float4, enumlabel name", ListEnumLabels},
      {1255, "pg_proc",
       "oid* oid, proname name, pronamespace oid, proowner oid = 10, prolang oid = 12, procost float4 = 1, "
       "prorows float4 = 0, provariadic oid, prosupport regproc = 0, prokind char, prosecdef bool = f, "
       "proleakproof bool = f, proisstrict bool, proretset bool, provolatile char, proparallel char = s, "
       "pronargs int2, pronargdefaults int2 = 0, prorettype oid, proargtypes oidvector, "
       "proallargtypes _oid = null, proargmodes _char = null, proargnames _text = null, "
       "proargdefaults pg_node_tree = null, protrftypes _oid = null, prosrc text, probin text = null, "
       "prosqlbody pg_node_tree = null, proconfig _text = null, proacl _aclitem = null",
       ListFunctions},
      {2617, "pg_operator",
       "oid oid, oprname name, oprnamespace oid = 11, oprowner oid = 10, oprkind char, oprcanmerge bool, "
       "oprcanhash bool, oprleft oid, oprright oid, oprresult oid, oprcom oid = 0, oprnegate oid = 0, "
       "oprcode regproc, oprrest regproc = 0, oprjoin regproc = 0",
       ListOperators},
      {2616, "pg_opclass",
       "oid oid, opcmethod oid = 403, opcname name, opcnamespace oid = 11, opcowner oid = 10, "
       "opcfamily oid = 0, opcintype oid, opcdefault bool, opckeytype oid = 0",
       ListOperatorClasses},
      {3456, "pg_collation",
       "oid oid, collname name, collnamespace oid = 11, collowner oid = 10, collprovider char, "
       "collisdeterministic bool = t, collencoding int4 = -1, collcollate text, collctype text, "
       "colliculocale text = null, collversion text = null",
       ListCollations},
      {0, "pg_timezone_names", "name text, abbrev text, utc_offset interval, is_dst bool", ListTimeZones},
      {2612, "pg_language",
       "oid oid, lanname name = internal, lanowner oid = 10, lanispl bool = f, lanpltrusted bool = f, "
       "lanplcallfoid oid = 0, laninline oid = 0, lanvalidator oid = 0, lanacl _aclitem = null",
       [](SystemScan& scan) { scan.Add({Id(kInternalLanguage)}); }},
  };
}

}  // namespace rigor::system
