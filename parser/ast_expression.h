#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

// The syntax tree: names, types and expressions. Trees are immutable and shared between threads.
// Identifiers are already unquoted, folded to lower case and cut to 63 bytes. An empty string is a name
// that was left out, and a pointer is null only where its comment says "optional".
namespace rigor::ast {

// No path from the root of a tree to a leaf is longer, so trees may be walked by recursion.
inline constexpr int kMaxTreeDepth = 1000;

// A token of the statement. One tree serves many texts, so ParsedStatement::OffsetOf maps it to bytes.
enum class Position : uint32_t {};

template <typename Node>
using Ptr = std::shared_ptr<const Node>;

struct Expr;
struct Query;
using ExprPtr = Ptr<Expr>;
using ExprList = std::vector<ExprPtr>;
using QueryPtr = Ptr<Query>;

struct Identifier {
  std::string name;
  Position position{};
};

// [[database.]schema.]name
struct QualifiedName {
  std::string database;
  std::string schema;
  std::string name;
  Position position{};
};

// The standard's spellings arrive as pg_catalog's names: `integer` as pg_catalog.int4, `char` as
// pg_catalog.bpchar with the modifier 1, `timestamp with time zone` as pg_catalog.timestamptz.
// `serial` and its kin are ordinary unqualified names.
struct TypeName {
  QualifiedName name;
  // numeric(10, 2) has {10, 2}. An interval has {fields} or {fields, precision}; see interval_fields.
  std::vector<int32_t> modifiers;
  bool array = false;
};

// The bits of an interval's first modifier, which clients see in typmods.
namespace interval_fields {
inline constexpr int32_t kMonth = 1 << 1;
inline constexpr int32_t kYear = 1 << 2;
inline constexpr int32_t kDay = 1 << 3;
inline constexpr int32_t kHour = 1 << 10;
inline constexpr int32_t kMinute = 1 << 11;
inline constexpr int32_t kSecond = 1 << 12;
inline constexpr int32_t kAll = 0x7fff;
}  // namespace interval_fields

// kInteger fits 32 bits and kBigint 64. kNumeric is every other number.
enum class LiteralKind : uint8_t { kNull, kBoolean, kInteger, kBigint, kNumeric, kString };

// A minus sign in front of a number is as a rule part of it. Read the value with ParsedStatement::ValueOf.
struct Literal {
  LiteralKind kind = LiteralKind::kNull;
  // Set if the value was lifted out of the tree: texts of one shape then agree only on `kind`.
  // NULL, TRUE and FALSE are never lifted.
  std::optional<uint32_t> slot;
  std::string text;     // If not lifted: the digits, the string without quotes or escapes, "true" or "false".
  int64_t integer = 0;  // If not lifted: the value of a kInteger or kBigint, or 0 or 1 for a kBoolean.
};

// Which kinds of literal occur somewhere.
struct LiteralKinds {
  uint8_t bits = 0;

  void Add(LiteralKind kind) { bits |= 1U << static_cast<unsigned>(kind); }
  bool Has(LiteralKind kind) const { return (bits & (1U << static_cast<unsigned>(kind))) != 0; }
};

// A long VALUES or IN list of nothing but literals, lifted out whole. Its cells are
// ParsedStatement::block(index). Texts of one shape agree on `columns` but not on the number of rows.
struct LiteralBlock {
  uint32_t index = 0;
  std::vector<LiteralKinds> columns;  // One for an IN list.
};

struct Parameter {
  uint32_t number = 0;  // $1 is 1.
};

// a, t.a, s.t.a; with `star`: *, t.*, s.t.*.
struct ColumnRef {
  std::vector<std::string> names;
  bool star = false;
};

// DEFAULT. Only VALUES rows of an INSERT and the right side of SET may hold it; the binder checks that.
struct Default {};

// `!=` arrives as "<>". LIKE, ILIKE and their negations arrive as "~~", "~~*", "!~~" and "!~~*", with
// pg_catalog.like_escape(pattern, escape) on the right if there is an ESCAPE. [NOT] SIMILAR TO arrives as
// "~" or "!~" with pg_catalog.similar_to_escape(pattern[, escape]).
struct OperatorName {
  std::string schema;  // From OPERATOR(schema.symbol).
  std::string symbol;
};

struct Operator {
  OperatorName name;
  ExprPtr left;  // Optional: a prefix operator has none.
  ExprPtr right;
};

// A chain of ANDs or of ORs is one node with two or more operands. kNot has one.
struct Logical {
  enum class Kind : uint8_t { kAnd, kOr, kNot };
  Kind kind = Kind::kAnd;
  ExprList operands;
};

// operand IS [NOT] NULL | TRUE | FALSE | UNKNOWN
struct IsTest {
  enum class Kind : uint8_t { kNull, kTrue, kFalse, kUnknown };
  Kind kind = Kind::kNull;
  bool negated = false;
  ExprPtr operand;
};

struct IsDistinct {
  bool negated = false;
  ExprPtr left;
  ExprPtr right;
};

struct Between {
  bool negated = false;
  bool symmetric = false;
  ExprPtr operand;
  ExprPtr low;
  ExprPtr high;
};

// operand [NOT] IN (a, b, ...). Has either `items` or `block`.
struct InList {
  bool negated = false;
  ExprPtr operand;
  ExprList items;
  std::optional<LiteralBlock> block;
};

enum class Quantifier : uint8_t { kAny, kAll };

// left op ANY | ALL (array)
struct ArrayComparison {
  OperatorName name;
  Quantifier quantifier = Quantifier::kAny;
  ExprPtr left;
  ExprPtr array;
};

// left op ANY | ALL (query). `IN (query)` arrives as `= ANY`, and `NOT IN (query)` as NOT around that.
struct SubqueryComparison {
  OperatorName name;
  Quantifier quantifier = Quantifier::kAny;
  ExprPtr left;
  QueryPtr query;
};

// (query), EXISTS (query), ARRAY(query)
struct Subquery {
  enum class Kind : uint8_t { kScalar, kExists, kArray };
  Kind kind = Kind::kScalar;
  QueryPtr query;
};

// CAST(operand AS type), operand::type, and type 'string'.
struct Cast {
  ExprPtr operand;
  TypeName type;
};

struct Collate {
  ExprPtr operand;
  QualifiedName collation;
};

enum class NullsOrder : uint8_t { kDefault, kFirst, kLast };

struct SortKey {
  ExprPtr expr;
  bool descending = false;
  NullsOrder nulls = NullsOrder::kDefault;
};

struct FrameBound {
  enum class Kind : uint8_t { kUnboundedPreceding, kPreceding, kCurrentRow, kFollowing, kUnboundedFollowing };
  Kind kind = Kind::kCurrentRow;
  ExprPtr offset;  // Only for kPreceding and kFollowing.
};

// The parser has refused bounds in an impossible order.
struct Frame {
  enum class Unit : uint8_t { kRange, kRows, kGroups };
  enum class Exclusion : uint8_t { kNone, kCurrentRow, kGroup, kTies };
  Unit unit = Unit::kRange;
  FrameBound start;
  FrameBound end;
  Exclusion exclusion = Exclusion::kNone;
};

struct WindowSpec {
  std::string base;        // The named window that this one builds on.
  bool bare_name = false;  // OVER w, which may have a frame, unlike OVER (w).
  ExprList partition_by;
  std::vector<SortKey> order_by;
  std::optional<Frame> frame;
  Position position{};
};

// Calls with a syntax of their own arrive as calls of pg_catalog functions, with `sql_syntax` set:
//   EXTRACT(f FROM x)             extract('f', x)       POSITION(a IN b)     position(b, a)
//   SUBSTRING(s FROM a FOR b)     substring(s, a, b)    x AT TIME ZONE z     timezone(z, x)
//   TRIM(LEADING c FROM s)        ltrim(s, c); likewise btrim and rtrim
//   OVERLAY(s PLACING t FROM a FOR b)  overlay(s, t, a, b)    (a, b) OVERLAPS (c, d)  overlaps(a, b, c, d)
struct FunctionCall {
  QualifiedName name;
  ExprList arguments;
  // Empty, or one for each argument: f(1, days => 2) has {"", "days"}.
  std::vector<std::string> argument_names;
  bool star = false;  // count(*)
  bool distinct = false;
  bool variadic = false;  // The last argument is marked VARIADIC.
  bool sql_syntax = false;
  bool within_group = false;  // `order_by` came from WITHIN GROUP.
  std::vector<SortKey> order_by;
  ExprPtr filter;        // Optional.
  Ptr<WindowSpec> over;  // Optional.
};

struct ConditionalCall {
  enum class Kind : uint8_t { kCoalesce, kNullIf, kGreatest, kLeast };
  Kind kind = Kind::kCoalesce;
  ExprList arguments;
};

// A function that is written without brackets.
struct SessionValue {
  enum class Kind : uint8_t {
    kCurrentDate,
    kCurrentTime,
    kCurrentTimestamp,
    kLocalTime,
    kLocalTimestamp,
    kCurrentRole,
    kCurrentUser,
    kUser,
    kSessionUser,
    kCurrentCatalog,
    kCurrentSchema,
  };
  Kind kind = Kind::kCurrentDate;
  std::optional<int32_t> precision;
};

struct Case {
  struct When {
    ExprPtr condition;  // With an operand, the value that it is compared to.
    ExprPtr result;
  };
  ExprPtr operand;  // Optional.
  std::vector<When> whens;
  ExprPtr otherwise;  // Optional.
};

// ARRAY[a, b]. Inner brackets are ArrayConstructors too.
struct ArrayConstructor {
  ExprList elements;
};

// ROW(a, b) or (a, b)
struct RowConstructor {
  ExprList fields;
};

// operand[lower], or with `slice` operand[lower:upper], where both bounds are optional.
struct Subscript {
  ExprPtr operand;
  ExprPtr lower;
  ExprPtr upper;
  bool slice = false;
};

// (operand).field, or with an empty `field` (operand).*
struct FieldSelect {
  ExprPtr operand;
  std::string field;
};

struct Expr {
  std::variant<Literal, Parameter, ColumnRef, Default, Operator, Logical, IsTest, IsDistinct, Between, InList,
               ArrayComparison, SubqueryComparison, Subquery, Cast, Collate, FunctionCall, ConditionalCall,
               SessionValue, Case, ArrayConstructor, RowConstructor, Subscript, FieldSelect>
      node;
  Position position{};  // Where an error about this node points: an operator's symbol, else its first token.
  Position start{};     // Its leftmost token, where an error about the whole expression points.
};

}  // namespace rigor::ast
