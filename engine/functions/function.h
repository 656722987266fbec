#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <span>
#include <string_view>

#include "engine/types/eval_context.h"
#include "engine/types/value.h"

namespace rigor {

struct Function;

// One evaluation of a function. The arguments have been cast to the signature's types.
struct Call {
  const Function& function;
  std::span<const Value> arguments;
  std::span<const Type> types;  // Of the arguments, with polymorphic ones and kAny resolved.
  Type result;                  // Likewise.
  const EvalContext& context;

  const Value& operator[](size_t index) const { return arguments[index]; }
  size_t size() const { return arguments.size(); }
};

// The rows of one call of a set-returning function. It keeps its own copy of the arguments; the context
// must outlive it.
class RowSource {
 public:
  virtual ~RowSource() = default;
  // Fills `row`, which has a place for each of the function's columns, or just one if it lists none.
  virtual bool Next(std::span<Value> row) = 0;
};

// For a function that makes all its rows at once. `values` holds them one after another.
std::unique_ptr<RowSource> ListRows(std::vector<Value> values);

// Runs the functions whose bodies lie in a higher layer, since they need the catalog, the transaction or the
// session. It tells them apart by Call::function, so they need not be known when the server starts.
class FunctionHost {
 public:
  virtual ~FunctionHost() = default;
  virtual Value CallScalar(const Call& call) = 0;
  virtual std::unique_ptr<RowSource> CallSet(const Call& call) = 0;
};

// The bodies of every function that is kUsesHost.
inline Value CallScalarOnHost(const Call& call) { return call.context.host->CallScalar(call); }
inline std::unique_ptr<RowSource> CallSetOnHost(const Call& call) { return call.context.host->CallSet(call); }

// The running state of one aggregate over one group or window frame.
class Accumulator {
 public:
  virtual ~Accumulator() = default;
  // An ordered-set aggregate is told this before its first row, and is asked for its result only after the
  // last.
  virtual void ExpectRows(int64_t /*count*/) {}
  virtual void Add(const Call& call) = 0;
  // May be called at any time, and Add may follow. Does not read the call's arguments.
  virtual Value Result(const Call& call) const = 0;
  // Beyond a few dozen bytes, for work_mem.
  virtual size_t HeapBytes() const { return 0; }
};

using ScalarBody = Value (*)(const Call&);
using SetBody = std::unique_ptr<RowSource> (*)(const Call&);
using AggregateBody = std::unique_ptr<Accumulator> (*)();

// The window functions proper, which the executor implements.
enum class WindowFunction : uint8_t {
  kNone,
  kRowNumber,
  kRank,
  kDenseRank,
  kPercentRank,
  kCumeDist,
  kNtile,
  kLag,
  kLead,
  kFirstValue,
  kLastValue,
  kNthValue,
};

enum class Comparison : uint8_t { kNone, kEqual, kNotEqual, kLess, kLessOrEqual, kGreater, kGreaterOrEqual };

// Whether `order`, a result of Compare, satisfies the comparison.
constexpr bool Satisfies(Comparison comparison, int order) {
  switch (comparison) {
    case Comparison::kEqual: return order == 0;
    case Comparison::kNotEqual: return order != 0;
    case Comparison::kLess: return order < 0;
    case Comparison::kLessOrEqual: return order <= 0;
    case Comparison::kGreater: return order > 0;
    case Comparison::kGreaterOrEqual: return order >= 0;
    case Comparison::kNone: break;
  }
  return false;
}

// With no flag a function is immutable and strict: given a NULL, the caller does not call it, and takes NULL
// for a scalar's result, no rows for a set's, and skips the row for an aggregate.
using FunctionFlags = uint16_t;
inline constexpr FunctionFlags kStable = 1;       // Depends on the EvalContext; constant in a statement.
inline constexpr FunctionFlags kVolatile = 2;     // May differ at each call, or has effects.
inline constexpr FunctionFlags kTakesNulls = 4;   // Not strict.
inline constexpr FunctionFlags kVariadic = 8;     // The last argument comes once or more, passed one by one.
inline constexpr FunctionFlags kUsesHost = 16;    // Runs on EvalContext::host. Never immutable.
inline constexpr FunctionFlags kOrderedSet = 32;  // An aggregate called as f(a) WITHIN GROUP (ORDER BY b): it
                                                  // is given (a, b), in the order of b.
inline constexpr FunctionFlags kLasting = 64;     // Volatile, with an effect that no rollback undoes.
inline constexpr FunctionFlags kInternal = 128;   // Only the binder makes calls of it. SQL cannot name it.
inline constexpr FunctionFlags kMayWrite = 256;  // Volatile, and runs statements that may write or lock rows.

// The argument types of a function.
class Signature {
 public:
  constexpr Signature() = default;
  // Copies up to seven types, which is enough for the tables of built-in functions.
  constexpr Signature(std::initializer_list<Oid> types) {
    for (const Oid type : types) copied_[size_++] = type;
  }
  // Any number of types, which must outlive this.
  static constexpr Signature Viewing(std::span<const Oid> types) {
    Signature signature;
    signature.viewed_ = types.data();
    signature.size_ = static_cast<uint32_t>(types.size());
    return signature;
  }

  constexpr void pop_back() { --size_; }

  constexpr size_t size() const { return size_; }
  constexpr bool empty() const { return size_ == 0; }
  constexpr Oid operator[](size_t index) const { return begin()[index]; }
  constexpr const Oid* begin() const { return viewed_ != nullptr ? viewed_ : copied_.data(); }
  constexpr const Oid* end() const { return begin() + size_; }

 private:
  const Oid* viewed_ = nullptr;
  std::array<Oid, 7> copied_{};
  uint32_t size_ = 0;
};

struct OutputColumn {
  std::string_view name;
  Oid type;
};

struct NamedArgument {
  std::string_view name;
  std::string_view default_text;  // Input for the argument's type. Empty if it must be given.
};

// One overload of a function, operator, aggregate or window function. Tables of these are constexpr:
//   {"length", {type::kText}, type::kInt4, [](const Call& call) { return Value::Int(...); }},
// An operator is a scalar named by its symbol, with one argument (prefix) or two. count(*) has no argument.
struct Function {
  std::string_view name;
  Signature arguments;
  Oid result = Oid::kNone;  // kRecord where there are several `columns`.
  ScalarBody scalar = nullptr;
  FunctionFlags flags = 0;
  // Exactly one of `scalar` and these three is set.
  SetBody set = nullptr;
  AggregateBody aggregate = nullptr;
  WindowFunction window = WindowFunction::kNone;
  // Set on an operator that is just Satisfies(comparison, Compare(left, right)). Its two sides then also hash
  // and encode as keys alike, even if their types differ.
  Comparison comparison = Comparison::kNone;
  std::span<const OutputColumn> columns;  // Of a set-returning function that names them.
  std::span<const NamedArgument> named;   // Empty, or one for each argument.
  std::string_view schema = "pg_catalog";

  constexpr bool has(FunctionFlags flag) const { return (flags & flag) != 0; }
  constexpr bool is_strict() const { return !has(kTakesNulls); }
  constexpr bool is_immutable() const { return !has(kStable | kVolatile | kUsesHost); }
  constexpr bool is_volatile() const { return has(kVolatile); }
  constexpr bool is_operator() const {
    return std::string_view("+-*/<>=~!@#%^&|`?").find(name.front()) != std::string_view::npos;
  }
};

constexpr Function SetFunction(std::string_view name, Signature arguments, Oid result, SetBody body,
                               FunctionFlags flags = 0, std::span<const OutputColumn> columns = {}) {
  return {.name = name,
          .arguments = arguments,
          .result = result,
          .flags = flags,
          .set = body,
          .columns = columns};
}

constexpr Function AggregateFunction(std::string_view name, Signature arguments, Oid result,
                                     AggregateBody body, FunctionFlags flags = 0) {
  return {.name = name, .arguments = arguments, .result = result, .flags = flags, .aggregate = body};
}

}  // namespace rigor
