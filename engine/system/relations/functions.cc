#include "engine/plan/bind/names/object_names.h"
#include "engine/system/objects.h"
#include "engine/system/relations/relations.h"

// The catalogs of functions, operators and languages.
namespace rigor::system {
namespace {

using namespace type;

constexpr Oid kInternalLanguage{12};

struct FunctionRow {
  Oid oid;
  const Function& function;

  bool is_binary() const { return function.arguments.size() == 2; }
  Oid last_argument() const { return function.arguments[function.arguments.size() - 1]; }
};

char FunctionKindLetter(const Function& function) {
  if (function.aggregate != nullptr) return 'a';
  return function.window != WindowFunction::kNone ? 'w' : 'f';
}

char VolatilityLetter(const Function& function) {
  if (function.is_volatile()) return 'v';
  return function.is_immutable() ? 'i' : 's';
}

Oid SchemaOfFunction(const Function& function) {
  return function.schema == "pg_catalog" ? catalog::kCatalogSchema : catalog::kInformationSchema;
}

Value ArgumentTypes(const Function& function) {
  Row types;
  for (const Oid type : function.arguments) types.push_back(Id(type));
  return Vector(std::move(types));
}

void ListFunctions(SystemScan& scan, Sink<FunctionRow> add) {
  uint32_t oid = plan::kFirstFunctionOid;
  for (const Function& function : scan.context.services.functions.all()) {
    if (!function.is_operator()) add({Oid{oid}, function});
    ++oid;
  }
  for (const plan::ConversionFunction& conversion : plan::ConversionFunctions()) {
    const Function function{.name = conversion.name, .result = kAny};
    add({conversion.oid, function});
  }
}

SystemRelation PgProc() {
  return Listed(
      {"pg_proc", Oid{1255}}, ListFunctions,
      {
          {"oid", kOid, [](const auto& row) { return row.oid; }, kKey},
          {"proname", kName, [](const auto& row) { return row.function.name; }},
          {"pronamespace", kOid, [](const auto& row) { return SchemaOfFunction(row.function); }},
          {"proowner", kOid, catalog::kBootstrapRole},
          {"prolang", kOid, kInternalLanguage},
          {"procost", kFloat4, 1.0},
          {"prorows", kFloat4, 0.0},
          {"provariadic", kOid,
           [](const auto& row) { return row.function.has(kVariadic) ? row.last_argument() : Oid::kNone; }},
          {"prosupport", kRegproc, 0},
          {"prokind", kChar, [](const auto& row) { return FunctionKindLetter(row.function); }},
          {"prosecdef", kBool, false},
          {"proleakproof", kBool, false},
          {"proisstrict", kBool, [](const auto& row) { return row.function.is_strict(); }},
          {"proretset", kBool, [](const auto& row) { return row.function.set != nullptr; }},
          {"provolatile", kChar, [](const auto& row) { return VolatilityLetter(row.function); }},
          {"proparallel", kChar, 's'},
          {"pronargs", kInt2, [](const auto& row) { return row.function.arguments.size(); }},
          {"pronargdefaults", kInt2, 0},
          {"prorettype", kOid, [](const auto& row) { return row.function.result; }},
          {"proargtypes", kOidVector, [](const auto& row) { return ArgumentTypes(row.function); }},
          {"proallargtypes", ArrayOf(kOid), kNull},
          {"proargmodes", ArrayOf(kChar), kNull},
          {"proargnames", kTextArray, kNull},
          {"proargdefaults", kPgNodeTree, kNull},
          {"protrftypes", ArrayOf(kOid), kNull},
          {"prosrc", kText, [](const auto& row) { return row.function.name; }},
          {"probin", kText, kNull},
          {"prosqlbody", kPgNodeTree, kNull},
          {"proconfig", kTextArray, kNull},
          {"proacl", kAclItemArray, kNull},
      });
}

void ListOperators(SystemScan& scan, Sink<FunctionRow> add) {
  uint32_t oid = plan::kFirstFunctionOid;
  for (const Function& function : scan.context.services.functions.all()) {
    if (function.is_operator()) add({Oid{oid}, function});
    ++oid;
  }
}

SystemRelation PgOperator() {
  return Listed(
      {"pg_operator", Oid{2617}}, ListOperators,
      {
          {"oid", kOid, [](const auto& row) { return row.oid; }},
          {"oprname", kName, [](const auto& row) { return row.function.name; }},
          {"oprnamespace", kOid, catalog::kCatalogSchema},
          {"oprowner", kOid, catalog::kBootstrapRole},
          {"oprkind", kChar, [](const auto& row) { return row.is_binary() ? 'b' : 'l'; }},
          {"oprcanmerge", kBool,
           [](const auto& row) { return row.function.comparison == Comparison::kEqual; }},
          {"oprcanhash", kBool,
           [](const auto& row) { return row.function.comparison == Comparison::kEqual; }},
          {"oprleft", kOid,
           [](const auto& row) { return row.is_binary() ? row.function.arguments[0] : Oid::kNone; }},
          {"oprright", kOid, [](const auto& row) { return row.last_argument(); }},
          {"oprresult", kOid, [](const auto& row) { return row.function.result; }},
          {"oprcom", kOid, 0},
          {"oprnegate", kOid, 0},
          {"oprcode", kRegproc, [](const auto& row) { return row.oid; }},
          {"oprrest", kRegproc, 0},
          {"oprjoin", kRegproc, 0},
      });
}

SystemRelation PgLanguage() {
  return Listed({"pg_language", Oid{2612}}, ListOnlyRow,
                {
                    {"oid", kOid, kInternalLanguage},
                    {"lanname", kName, "internal"},
                    {"lanowner", kOid, catalog::kBootstrapRole},
                    {"lanispl", kBool, false},
                    {"lanpltrusted", kBool, false},
                    {"lanplcallfoid", kOid, 0},
                    {"laninline", kOid, 0},
                    {"lanvalidator", kOid, 0},
                    {"lanacl", kAclItemArray, kNull},
                });
}

}  // namespace

std::vector<SystemRelation> FunctionCatalogs() { return {PgProc(), PgOperator(), PgLanguage()}; }

}  // namespace rigor::system
