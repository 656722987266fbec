#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/error.h"
#include "engine/plan/bind/binder.h"
#include "engine/plan/bind/core/type_rules.h"
#include "engine/plan/prove/known_values.h"
#include "engine/types/limits.h"

namespace rigor::plan {

struct Range;

// What only the binder needs to know of a column.
struct ColumnFacts {
  enum class Kind : uint8_t { kInput, kAggregate, kWindow, kSetCall };
  Kind kind = Kind::kInput;
  int depth = 0;                             // Of the query that may read it as its own.
  const Range* range = nullptr;              // Valid while that query is being bound.
  std::optional<size_t> use;                 // The entry of BoundStatement::uses that reading it adds to.
  std::shared_ptr<const RecordShape> shape;  // Of a record whose fields are known.
  size_t set_level = 0;                      // For kSetCall: its place in Query::set_calls.
};

// The environment of SQL that the catalog stores: no search path, no checks on schemas, default settings.
class StoredEnvironment {
 public:
  explicit StoredEnvironment(const Environment& environment);

  Environment get() const { return {*scope_, *functions_, context_}; }

 private:
  catalog::ScopePtr scope_;
  const FunctionRegistry* functions_;
  EvalContext context_;
};

// All that the queries and expressions of one statement share while it is bound.
class BindState {
 public:
  // Counts one level of recursion for as long as it lives. Throws 54001 if there are too many.
  class Nesting {
   public:
    explicit Nesting(BindState& state);
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;
    ~Nesting() { --state_.nesting_; }

   private:
    BindState& state_;
  };

  // `text` is null for stored SQL, whose errors have no position.
  BindState(const Environment& environment, const parser::ParsedStatement* text,
            ParameterTypes parameters = {});

  const Environment& environment() const { return *source_.environment; }
  const catalog::Scope& scope() const { return environment().scope; }
  const catalog::Snapshot& snapshot() const { return scope().snapshot(); }
  const TypeRules& types() const { return types_; }
  BoundStatement& statement() { return statement_; }

  // Completes the statement. Throws 42P18 if the type of a parameter is still open.
  BoundStatement Finish(Body body) &&;
  std::vector<catalog::Address> References() const;

  [[noreturn]] void Fail(ast::Position position, SqlError error) const;
  // Runs `action`, and gives the position to an error that has none.
  template <typename Action>
  decltype(auto) At(ast::Position position, Action action) const {
    try {
      return action();
    } catch (SqlError& error) {
      if (!error.diagnostic().offset_bytes) Locate(position, error);
      throw;
    }
  }

  // Runs `bind` for the stored query of a view: with its owner's privileges, and recording no reference.
  void InsideView(const catalog::Relation& view, absl::FunctionRef<void()> bind);

  // Notes that a query lies `depth` levels down. Throws 54001 beyond kMaxQueryDepth.
  void ReachDepth(int depth);
  // Runs `bind`, and says how far below `depth` it reached.
  int MeasureHeight(int depth, absl::FunctionRef<void()> bind);

  // Columns.

  ColumnId AddColumn(ColumnInfo info, ColumnFacts facts);
  ColumnInfo& info(ColumnId id) { return statement_.columns[Raw(id)]; }
  ColumnFacts& facts(ColumnId id) { return facts_[Raw(id)]; }
  // A target with a column of its own, which inherits the origin of a plain column.
  Target MakeTarget(ExprPtr expr, std::string name, int depth);
  // A ColumnRef. Records the privilege and the dependency that reading a relation's column implies.
  ExprPtr Read(ColumnId id, ast::Position position);
  // Null unless `expr` is a record whose fields are known.
  std::shared_ptr<const RecordShape> ShapeOf(const Expr& expr) const;
  // The same for a call that passes on its arguments' records, as array_agg and unnest do.
  std::shared_ptr<const RecordShape> ShapeOfResult(const Function& function, const ExprList& args) const;
  // The same for a value that may come from any of the inputs. Null unless their fields have the same types.
  std::shared_ptr<const RecordShape> CommonShape(const ExprList& inputs) const;
  // The first ColumnRef in `expr`, subqueries included, whose column passes the test; or null.
  ExprPtr FindColumn(const ExprPtr& expr, absl::FunctionRef<bool(const ColumnFacts&)> test) const;

  // What only some expressions need to know of the statement so far.
  struct Notes {
    // While the RETURNING list of an INSERT is bound: its table, and the system column xmax of that.
    const Range* inserted = nullptr;
    ExprPtr xmax;
    bool reads_ctid = false;
    int fields_selected = 0;  // Out of records that were computed elsewhere.
  };
  Notes& notes() { return notes_; }

  // Relations and types.

  const catalog::Relation& GetRelation(const ast::QualifiedName& name) const;
  // Throws 0A000 unless `database` is empty or the current one.
  void CheckDatabase(const ast::QualifiedName& name) const;
  // Records the lock and the privileges, and gives the index of the new entry of BoundStatement::uses.
  size_t UseRelation(const catalog::Relation& relation, catalog::Privileges privileges, lock::Mode mode);
  void Reference(catalog::Address address);
  Type GetType(const ast::TypeName& name);

  // Literals and parameters.

  ExprPtr BindLiteral(const ast::Literal& literal, ast::Position position);
  ExprPtr BindParameter(uint32_t number, ast::Position position);
  // The value of a literal that decides what the statement means.
  parser::LiteralValue Pin(const ast::Literal& literal);
  // An IN list as one array of `element`.
  ExprPtr BindBlock(uint32_t block, Oid element, ast::Position position);
  // The cells of a block as constants, which keeps the statement from serving other texts.
  ExprList PinBlock(uint32_t block, ast::Position position);
  // Whether the two are equal in this text. If they are, the literals that this rests on are pinned.
  bool Same(const ExprPtr& left, const ExprPtr& right);
  bool Same(const ExprList& left, const ExprList& right);
  bool Same(const std::vector<SortKey>& left, const std::vector<SortKey>& right);
  // For proofs about this text. It pins each literal that it reads.
  KnownValues MakeKnownValues();

  // Casts. Each gives an unknown literal or parameter its type.

  // Null if `context` allows no such cast.
  ExprPtr TryCoerce(const ExprPtr& expr, Type type, CastContext context);
  // Requires that resolution has found the cast to be possible.
  ExprPtr CoerceImplicitly(const ExprPtr& expr, Oid type);
  // For the operand of `construct`, such as WHERE or LIMIT. Throws 42804.
  ExprPtr CoerceArgument(const ExprPtr& expr, Oid type, std::string_view construct);
  // For a value that goes into `column`. `what` is how the error calls it.
  ExprPtr CoerceToColumn(const ExprPtr& expr, const catalog::Column& column,
                         std::string_view what = "expression");
  // Makes text of an unknown.
  ExprPtr ResolveUnknown(const ExprPtr& expr);
  // The common type of the inputs of `construct`, with their typmod if they agree on it. Throws 42804.
  Type CommonTypeOf(const ExprList& inputs, std::string_view construct) const;
  ExprPtr CoerceToCommon(const ExprPtr& expr, Oid type, std::string_view construct);
  // Casts them all to their common type, and gives that.
  Type Unify(ExprList& inputs, std::string_view construct);
  // Throws 42883 unless values of its type can be sorted or, without `ordered`, grouped.
  void RequireComparable(const Expr& expr, bool ordered) const;

 private:
  // The SQL that is being read: the statement's, or a view's.
  struct Source {
    const Environment* environment = nullptr;
    const parser::ParsedStatement* text = nullptr;
    Oid view_owner = Oid::kNone;
  };

  void Locate(ast::Position position, SqlError& error) const;
  ExprPtr MakeLiteralConstant(const parser::LiteralValue& literal, Type type, ast::Position position);
  ExprPtr TypeUnknown(const ExprPtr& expr, Type type);
  void PinUse(const LiteralUse& use);
  std::optional<Value> ValueInThisText(const Expr& expr) const;

  Source source_;
  TypeRules types_;
  bool infer_parameters_;
  std::optional<StoredEnvironment> stored_;
  BoundStatement statement_;
  Notes notes_;
  std::vector<ColumnFacts> facts_;
  std::set<catalog::Address> references_;
  std::set<Oid> relations_named_;
  std::set<uint32_t> pinned_;
  ValueBudget constants_;
  int nesting_ = 0;
  int deepest_ = 0;
};

}  // namespace rigor::plan
