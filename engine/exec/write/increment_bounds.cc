#include "engine/exec/write/increment_bounds.h"

#include <algorithm>
#include <optional>

#include "engine/exec/expression.h"

namespace rigor::exec {
namespace {

using plan::ExprPtr;

bool Reads(const std::optional<catalog::StoredSql>& sql, catalog::Address column) {
  return sql && (std::ranges::count(sql->references, column) > 0 ||
                 std::ranges::count(sql->references, catalog::Address{column.object}) > 0);
}

bool IsIndexed(const catalog::Index& index, catalog::Address column) {
  return Reads(index.predicate, column) || std::ranges::count(index.included, column.column) > 0 ||
         std::ranges::any_of(index.keys, [&](const catalog::IndexKey& key) {
           return key.column == column.column || Reads(key.expression, column);
         });
}

bool IsExactNumber(Oid type) { return IsIntegerType(type) || type == type::kNumeric; }

// Whether `expr` is the column, cast at most to a type that holds all its values.
bool IsWidenedColumn(const ExprPtr& expr, const catalog::Column& column) {
  if (const auto* coercion = expr->As<plan::Coercion>()) {
    const auto cast = FindCast(coercion->cast.from, coercion->cast.to, nullptr);
    return IsExactNumber(expr->type.oid) && expr->type.typmod == kNoTypmod &&
           IsWidenedColumn(expr->args[0], column) && cast->context == CastContext::kImplicit;
  }
  const auto* reference = expr->As<plan::ColumnRef>();
  return reference != nullptr && static_cast<int>(Raw(reference->id)) == column.number - 1;
}

void Tighten(std::optional<Value>& bound, bool& inclusive, const Value& value, bool value_inclusive,
             int inward) {
  const int order = bound ? Compare(value, *bound) * inward : 1;
  if (order < 0 || (order == 0 && value_inclusive)) return;
  bound = value;
  inclusive = value_inclusive;
}

// Returns false unless the conjunct compares the column with a constant by <, <=, > or >=.
bool AddBound(table::IncrementBounds& bounds, const ExprPtr& conjunct, const catalog::Column& column,
              const EvalContext& context) {
  using enum Comparison;
  const auto* call = conjunct->As<plan::FunctionCall>();
  const Comparison comparison = call == nullptr ? kNone : call->function->comparison;
  if (comparison == kNone || comparison == kEqual || comparison == kNotEqual) return false;
  const bool on_left = IsWidenedColumn(conjunct->args[0], column);
  if (!on_left && !IsWidenedColumn(conjunct->args[1], column)) return false;
  const ExprPtr& constant = conjunct->args[on_left ? 1 : 0];
  if (constant->traits != 0 || !IsExactNumber(constant->type.oid)) return false;

  const Value value = FindCast(constant->type.oid, type::kNumeric, nullptr)
                          ->Apply(RowExpression(constant).Evaluate({}, context), context);
  if (value.is_null()) return true;
  const bool inclusive = comparison == kLessOrEqual || comparison == kGreaterOrEqual;
  if ((comparison == kGreater || comparison == kGreaterOrEqual) == on_left) {
    Tighten(bounds.lower, bounds.lower_inclusive, value, inclusive, 1);
  } else {
    Tighten(bounds.upper, bounds.upper_inclusive, value, inclusive, -1);
  }
  return true;
}

bool ReadsPosition(const ExprPtr& expr, int position) {
  const auto* reference = expr->As<plan::ColumnRef>();
  if (reference != nullptr) return static_cast<int>(Raw(reference->id)) == position;
  return std::ranges::any_of(expr->args,
                             [&](const ExprPtr& operand) { return ReadsPosition(operand, position); });
}

}  // namespace

table::IncrementBounds IncrementBoundsOf(const plan::Environment& environment, const catalog::Relation& table,
                                         const catalog::Column& column) {
  const catalog::Snapshot& snapshot = environment.scope.snapshot();
  const catalog::Address address{table.oid, column.number};
  const auto refuse = [&](std::string_view obstacle, std::string_view name) {
    return SqlError(sqlstate::kFeatureNotSupported, "increment column \"{}\" cannot be {} \"{}\"",
                    column.name, obstacle, name)
        .Hint(
            "An increment column is an integer or numeric one with no index, and no constraint but bounds.");
  };
  if (!IsExactNumber(column.type.oid)) {
    throw refuse("of type", FormatType(column.type, environment.context.catalog.get()));
  }
  for (const catalog::Column& other : table.columns) {
    if (other.generated && (other.number == column.number || Reads(other.default_value, address))) {
      throw refuse("part of generated column", other.name);
    }
  }
  for (const catalog::Relation* index : snapshot.Indexes(table.oid)) {
    if (IsIndexed(*index->index(), address)) throw refuse("in index", index->name);
  }
  table::IncrementBounds bounds;
  for (const catalog::Constraint* constraint : snapshot.Constraints(table.oid)) {
    if (constraint->references && std::ranges::count(constraint->columns, column.number) > 0) {
      throw refuse("in foreign key", constraint->name);
    }
    if (!Reads(constraint->check, address)) continue;
    // Rows that break it could be neither bounded nor ignored.
    if (!constraint->validated) throw refuse("in unvalidated constraint", constraint->name);
    for (const ExprPtr& conjunct :
         plan::Conjuncts(plan::BindStoredExpression(environment, *constraint->check, table).expr)) {
      if (ReadsPosition(conjunct, column.number - 1) &&
          !AddBound(bounds, conjunct, column, environment.context)) {
        throw refuse("more than bounded by constraint", constraint->name);
      }
    }
  }
  return bounds;
}

}  // namespace rigor::exec
