#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "engine/functions/function.h"
#include "engine/types/cast.h"
#include "engine/types/value.h"
#include "parser/ast_expression.h"

// Bound expressions: every name is resolved, every operand cast, and every node typed. They are immutable,
// and a subtree may have several parents. Aggregates, window functions and set-returning functions are not
// expressions: their query computes them, and a ColumnRef reads the result.
namespace rigor::plan {

// Names a value of a row, uniquely in its statement whatever the query level. Ids are dense from 0, so they
// can index a register file. In an expression that is bound against one table, the id is the column's
// position in the row.
enum class ColumnId : uint32_t {};

struct Expr;
struct Query;
using ExprPtr = std::shared_ptr<const Expr>;
using ExprList = std::vector<ExprPtr>;
using QueryPtr = std::shared_ptr<const Query>;

struct Constant {
  Value value;
};

struct ColumnRef {
  ColumnId id{};
};

// $1 has the index 0.
struct Parameter {
  uint32_t index = 0;
};

// A literal that was lifted out of the text, or a whole IN list of them as one array. Its value is
// LiteralValues::scalars[index]: constant in one execution, different in the next.
struct Literal {
  uint32_t index = 0;
};

// A scalar function or an operator, over `args`.
struct FunctionCall {
  const Function* function = nullptr;
  bool sql_syntax = false;  // Written as EXTRACT(... FROM ...), CURRENT_DATE or the like.
};

// cast.Apply(args[0]), and then ApplyTypmod with the node's type and `context`.
struct Coercion {
  Cast cast;
  CastContext context = CastContext::kImplicit;
};

// AND and OR have two or more `args`, and NOT has one. BETWEEN and most row comparisons arrive as these.
struct Logical {
  using Kind = ast::Logical::Kind;
  Kind kind = Kind::kAnd;
};

// ROW(args[0], args[2], ...) `comparison` ROW(args[1], args[3], ...), for <, <=, > and >=. It evaluates each
// field at most once, so it is used where a field is volatile. The first pair that is not equal decides.
struct RowComparison {
  const Function* comparison = nullptr;
};

// args[0] IS [NOT] NULL | TRUE | FALSE | UNKNOWN. A record IS NULL if all its fields are, and IS NOT NULL if
// none is.
struct IsTest {
  using Kind = ast::IsTest::Kind;
  Kind kind = Kind::kNull;
  bool negated = false;
};

// args[0] IS [NOT] DISTINCT FROM args[1]. `equal` is the = operator for the two.
struct IsDistinct {
  const Function* equal = nullptr;
  bool negated = false;
};

// args[0] `comparison` ANY | ALL (args[1]). An IN list without columns arrives as = ANY, and NOT IN as <>
// ALL, of an ArrayConstructor or a Literal.
struct ArrayComparison {
  const Function* comparison = nullptr;
  bool all = false;
};

// `args` is [operand,] when, then, when, then, ..., else. The ELSE is always there. With `equal`, there is an
// operand, which is evaluated once and compared with each WHEN value by that operator.
struct Case {
  const Function* equal = nullptr;
};

// COALESCE, GREATEST or LEAST of `args`, which have the node's type; or NULLIF(args[0], args[1]) by `equal`.
struct Conditional {
  using Kind = ast::ConditionalCall::Kind;
  Kind kind = Kind::kCoalesce;
  const Function* equal = nullptr;
};

// ARRAY[args...]
struct ArrayConstructor {};

// ROW(args...), or all the columns of a FROM item.
struct RowConstructor {
  std::shared_ptr<const RecordShape> shape;
  bool whole_row = false;  // Written as the name of the item or the call that `args` are the columns of.
};

// One field of the record args[0].
struct FieldSelect {
  uint32_t field = 0;
  std::string name;
};

// The subscripts are int4. A NULL one gives NULL, but for kStore, which fails with 22004.
struct Subscript {
  enum class Kind : uint8_t {
    kElement,  // ArrayElement(args[0], args[1]), or NameElement if args[0] is a name.
    kSlice,    // ArraySlice(args[0], ...), with the bounds that are present after it.
    kStore,    // WithArrayElement(args[0], args[1], args[2])
  };
  Kind kind = Kind::kElement;
  bool has_lower = false;
  bool has_upper = false;
};

// The query may read the columns of the queries around it.
struct Subquery {
  enum class Kind : uint8_t {
    kScalar,  // Target number `column` of its only row, or NULL. A second row is 21000.
    kExists,
    kArray,  // Its only column, as an array.
    // Whether, for any or for all of its rows, `args[i] comparisons[i] target[i]` holds for every i, in
    // three-valued logic. The targets already have the operators' types. Several columns occur only in = ANY.
    kAny,
    kAll,
  };
  Kind kind = Kind::kScalar;
  QueryPtr query;
  std::vector<const Function*> comparisons;
  uint32_t column = 0;
};

// What an expression holds anywhere inside it, its subqueries included.
using Traits = uint8_t;
inline constexpr Traits kReadsColumns = 1;
inline constexpr Traits kReadsParameters = 2;  // A Parameter or a Literal.
inline constexpr Traits kReadsContext = 4;     // A function or a cast that is not immutable.
inline constexpr Traits kCallsVolatile = 8;
inline constexpr Traits kCallsHost = 16;  // A function that is kUsesHost.
inline constexpr Traits kHasSubquery = 32;
inline constexpr Traits kCallsWriter = 64;  // A function that is kMayWrite.

// No expression is deeper, counting those of its subqueries and views, so recursion over one is safe. Nor has
// one more nodes, counting a shared subtree each time. Beyond either is 54001.
inline constexpr uint32_t kMaxExpressionDepth = 4000;
inline constexpr uint32_t kMaxExpressionNodes = 8'000'000;

// Made by MakeExpr, which fills in the last three members.
struct Expr {
  using Node = std::variant<Constant, ColumnRef, Parameter, Literal, FunctionCall, Coercion, Logical,
                            RowComparison, IsTest, IsDistinct, ArrayComparison, Case, Conditional,
                            ArrayConstructor, RowConstructor, FieldSelect, Subscript, Subquery>;

  Node node;
  Type type;
  ExprList args;             // All the operands. None is null.
  ast::Position position{};  // Its first token, for the binder's errors.
  Traits traits = 0;
  uint32_t depth = 1;
  uint32_t node_count = 1;

  // Null unless the node is of that kind.
  template <typename Kind>
  const Kind* As() const {
    return std::get_if<Kind>(&node);
  }
  template <typename Kind>
  bool Is() const {
    return std::holds_alternative<Kind>(node);
  }
  bool has(Traits any) const { return (traits & any) != 0; }
};

ExprPtr MakeExpr(Expr::Node node, Type type, ExprList args = {}, ast::Position position = {});
ExprPtr MakeConstant(Value value, Type type);
ExprPtr MakeColumnRef(ColumnId id, Type type);
ExprPtr MakeNot(ExprPtr operand);
// These flatten nested ones, and give the operand itself for one and TRUE or FALSE for none.
ExprPtr MakeAnd(const ExprList& operands);
ExprPtr MakeOr(const ExprList& operands);
// The same node over other operands.
ExprPtr WithArgs(const Expr& expr, ExprList args);

// The operator's meaning if `expr` compares two operands, or else kNone.
Comparison ComparisonOf(const Expr& expr);
// The comparison that holds with the operands swapped.
Comparison Commuted(Comparison comparison);
// The one that is true where this one is false.
Comparison Negated(Comparison comparison);

// What is left once the casts that keep a value as it is are taken off.
const ExprPtr& WithoutRelabeling(const ExprPtr& expr);

// Whether the node is NULL whenever one of its operands is.
bool IsStrict(const Expr& expr);
// Whether the node itself, and not merely an operand, runs a subquery or a function that is kUsesHost.
bool NeedsSession(const Expr& expr);
bool AnyVolatile(const ExprList& exprs);

// The operands of a top-level AND, or the condition itself. Nothing for a null pointer.
ExprList Conjuncts(const ExprPtr& condition);

}  // namespace rigor::plan
