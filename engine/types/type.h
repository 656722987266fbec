#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/ids.h"

namespace rigor {

// PostgreSQL's oids, which drivers hard-code. Other array types are found through TypeInfo::array.
namespace type {

inline constexpr Oid kBool{16};
inline constexpr Oid kBytea{17};
inline constexpr Oid kChar{18};  // The one-byte "char".
inline constexpr Oid kName{19};
inline constexpr Oid kInt8{20};
inline constexpr Oid kInt2{21};
inline constexpr Oid kInt2Vector{22};
inline constexpr Oid kInt4{23};
inline constexpr Oid kRegproc{24};
inline constexpr Oid kText{25};
inline constexpr Oid kOid{26};
inline constexpr Oid kXid{28};
inline constexpr Oid kOidVector{30};
inline constexpr Oid kJson{114};
inline constexpr Oid kPgNodeTree{194};
inline constexpr Oid kFloat4{700};
inline constexpr Oid kFloat8{701};
inline constexpr Oid kUnknown{705};
inline constexpr Oid kAclItem{1033};
inline constexpr Oid kBpchar{1042};  // char(n).
inline constexpr Oid kVarchar{1043};
inline constexpr Oid kDate{1082};
inline constexpr Oid kTime{1083};
inline constexpr Oid kTimestamp{1114};
inline constexpr Oid kTimestampTz{1184};
inline constexpr Oid kInterval{1186};
inline constexpr Oid kNumeric{1700};
inline constexpr Oid kRegprocedure{2202};
inline constexpr Oid kRegoper{2203};
inline constexpr Oid kRegoperator{2204};
inline constexpr Oid kRegclass{2205};
inline constexpr Oid kRegtype{2206};
inline constexpr Oid kRecord{2249};
inline constexpr Oid kVoid{2278};
inline constexpr Oid kUuid{2950};
inline constexpr Oid kJsonb{3802};
inline constexpr Oid kRegnamespace{4089};
inline constexpr Oid kRegrole{4096};

inline constexpr Oid kNameArray{1003};
inline constexpr Oid kInt4Array{1007};
inline constexpr Oid kTextArray{1009};
inline constexpr Oid kFloat8Array{1022};
inline constexpr Oid kAclItemArray{1034};
inline constexpr Oid kRecordArray{2287};

// No value has these types. They exist so that regtype and the catalog can name them.
inline constexpr Oid kCstring{2275};
inline constexpr Oid kTrigger{2279};
inline constexpr Oid kInternal{2281};
inline constexpr Oid kEventTrigger{3838};

// These appear only in signatures, and mean what they do in PostgreSQL.
inline constexpr Oid kAny{2276};
inline constexpr Oid kAnyArray{2277};
inline constexpr Oid kAnyElement{2283};
inline constexpr Oid kAnyNonArray{2776};
inline constexpr Oid kAnyEnum{3500};
inline constexpr Oid kAnyCompatible{5077};
inline constexpr Oid kAnyCompatibleArray{5078};

}  // namespace type

inline constexpr int32_t kNoTypmod = -1;
inline constexpr size_t kMaxNameBytes = 63;

struct Type {
  Oid oid = type::kUnknown;
  int32_t typmod = kNoTypmod;  // Encoded as in PostgreSQL. An array's applies to its elements.

  bool operator==(const Type&) const = default;
};

// The letters of pg_type.typcategory.
enum class TypeCategory : char {
  kArray = 'A',
  kBoolean = 'B',
  kDateTime = 'D',
  kEnum = 'E',
  kNumeric = 'N',
  kPseudo = 'P',
  kString = 'S',
  kTimespan = 'T',
  kUser = 'U',
  kUnknown = 'X',
  kInternal = 'Z',
};

// A value of an enum is Value::Float(order). Orders are stored in rows and keys, so one never changes.
struct EnumLabel {
  std::string label;
  double order = 0;
  Oid oid = Oid::kNone;  // Of its row in pg_enum.
};

// What is known of a type. The catalog makes one for each enum and one for the enum's array.
struct TypeInfo {
  Oid oid = Oid::kNone;
  std::string name;      // As in pg_type: "int4", "_int4".
  std::string sql_name;  // As in messages: "integer", "integer[]".
  TypeCategory category = TypeCategory::kUser;
  bool preferred = false;    // Within its category.
  int16_t length = -1;       // pg_type.typlen.
  Oid element = Oid::kNone;  // For arrays, int2vector and oidvector.
  Oid array = Oid::kNone;    // The array of this type, if there is one.
  bool comparable = true;    // Whether it can be sorted, grouped and indexed.
  bool collatable = false;
  std::vector<EnumLabel> labels;  // In order.

  bool is_array() const { return element != Oid::kNone; }
  bool is_enum() const { return category == TypeCategory::kEnum; }
};

// What this layer needs from the catalog. Immutable, and safe to call from any thread.
class CatalogLookup {
 public:
  virtual ~CatalogLookup() = default;

  // A type that is not built in, or null. It lives as long as this object.
  virtual const TypeInfo* FindUserType(Oid type) const = 0;

  // Input and output of `reg_type` (regclass, regtype, ...). The first throws if there is no such object.
  virtual Oid ResolveObject(Oid reg_type, std::string_view name) const = 0;
  virtual std::optional<std::string> ObjectName(Oid reg_type, Oid object) const = 0;
};

std::span<const TypeInfo> BuiltinTypes();
const TypeInfo* FindBuiltinType(Oid type);
// By its name in pg_type. The grammar's spellings ("integer", "double precision") are not known here.
const TypeInfo* FindBuiltinType(std::string_view name);
// Whether PostgreSQL has a type of this name that Rigor lacks (money, inet, ...), which deserves 0A000.
bool IsUnsupportedTypeName(std::string_view name);

// A built-in type or one of `catalog`, which may be null. Throws 42704 if there is none.
const TypeInfo& DescribeType(Oid type, const CatalogLookup* catalog);

bool IsIntegerType(Oid type);  // int2, int4 or int8.
bool IsRegType(Oid type);
bool IsPolymorphicType(Oid type);  // The kAny... types but kAny itself.

// The typmod for `type(modifiers...)`; for an array, give the element type. Throws 22023 or 42601.
int32_t MakeTypmod(const TypeInfo& type, std::span<const int64_t> modifiers);
// `fields` is empty or as written in lower case: "year", "day to second".
int32_t MakeIntervalTypmod(std::string_view fields, std::optional<int64_t> precision);

// As format_type: "character varying(10)", "timestamp(3) without time zone", "integer[]".
std::string FormatType(Type type, const CatalogLookup* catalog);

// The sort order for a new label that goes before labels[position], or last if that is labels.size().
// Throws 54000 once some fifty labels have been put into one gap.
double EnumOrderAt(std::span<const EnumLabel> labels, size_t position);

}  // namespace rigor
