// Both conditions are first restated as claims, which either hold or do not. A claim has no NOT and is never
// NULL, so the proof itself needs only two-valued logic: NOT (a > 1) becomes a <= 1, and both fail for a
// NULL.
#include "engine/plan/prove/implication.h"

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include "engine/plan/bound/walk.h"

namespace rigor::plan {
namespace {

struct Claim {
  enum class Kind : uint8_t {
    kAll,      // Of `parts`. With none, it always holds.
    kAny,      // Of `parts`. With none, it never holds.
    kCompare,  // `left comparison right` is TRUE. If one side is constant, it is `right`.
    kNull,     // `left` is NULL.
    kNotNull,
  };
  Kind kind = Kind::kAll;
  ExprPtr left;
  Comparison comparison = Comparison::kNone;
  ExprPtr right;
  std::vector<Claim> parts;
};

Claim Junction(bool all, std::vector<Claim> parts) {
  return {.kind = all ? Claim::Kind::kAll : Claim::Kind::kAny, .parts = std::move(parts)};
}
Claim AllOf(std::vector<Claim> parts) { return Junction(true, std::move(parts)); }
Claim AnyOf(std::vector<Claim> parts) { return Junction(false, std::move(parts)); }
Claim Settled(bool holds) { return Junction(holds, {}); }

// Restates conditions as claims that hold for exactly the same rows.
class ClaimMaker {
 public:
  explicit ClaimMaker(KnownValues& values) : values_(values) {}

  // From here on, an IN list is taken apart only if that can help to prove an earlier condition. Taking it
  // apart reads its literals, and a plan that relies on those serves no other list.
  void SkipUnrelatedLists() { skips_lists_ = true; }

  Claim AllTrue(const ExprList& conditions) { return Each(true, conditions, true); }

 private:
  // That the condition has this value.
  Claim Is(const ExprPtr& condition, bool truth) {
    const ExprList& args = condition->args;
    if (const Value* value = values_.Find(condition))
      return Settled(truth ? value->is_true() : value->is_false());
    if (const auto* logical = condition->As<Logical>()) {
      if (logical->kind == Logical::Kind::kNot) return Is(args[0], !truth);
      return Each((logical->kind == Logical::Kind::kAnd) == truth, args, truth);
    }
    if (const Comparison comparison = ComparisonOf(*condition); comparison != Comparison::kNone) {
      return Compared(args[0], truth ? comparison : Negated(comparison), args[1]);
    }
    if (condition->Is<ArrayComparison>()) return ComparedWithList(condition, truth);
    // IS NULL of a record asks about its fields, and not about the record.
    if (args.empty() || args[0]->type.oid == type::kRecord) return Opaque(condition, truth);
    if (const auto* test = condition->As<IsTest>())
      return Tested(args[0], test->kind, truth != test->negated);
    const auto* distinct = condition->As<IsDistinct>();
    if (distinct != nullptr && distinct->equal->comparison == Comparison::kEqual) {
      return Distinct(args[0], args[1], truth != distinct->negated);
    }
    return Opaque(condition, truth);
  }

  Claim Each(bool all, const ExprList& conditions, bool truth) {
    std::vector<Claim> parts;
    parts.reserve(conditions.size());
    for (const ExprPtr& condition : conditions) parts.push_back(Is(condition, truth));
    return Junction(all, std::move(parts));
  }

  static Claim Opaque(const ExprPtr& condition, bool truth) {
    return {Claim::Kind::kCompare, condition, Comparison::kEqual,
            MakeConstant(Value::Bool(truth), {type::kBool})};
  }

  Claim Null(const ExprPtr& expr, bool is_null) {
    if (const Value* value = values_.Find(expr)) return Settled(value->is_null() == is_null);
    asks_for_not_null_ |= !skips_lists_ && !is_null;
    return {is_null ? Claim::Kind::kNull : Claim::Kind::kNotNull, expr};
  }

  Claim Tested(const ExprPtr& operand, IsTest::Kind kind, bool passes) {
    if (kind == IsTest::Kind::kNull || kind == IsTest::Kind::kUnknown) return Null(operand, passes);
    const bool truth = kind == IsTest::Kind::kTrue;
    return passes ? Is(operand, truth) : AnyOf({Is(operand, !truth), Null(operand, true)});
  }

  Claim Distinct(const ExprPtr& left, const ExprPtr& right, bool distinct) {
    if (!distinct) {
      return AnyOf({Compared(left, Comparison::kEqual, right), AllOf({Null(left, true), Null(right, true)})});
    }
    return AnyOf({Compared(left, Comparison::kNotEqual, right), AllOf({Null(left, true), Null(right, false)}),
                  AllOf({Null(left, false), Null(right, true)})});
  }

  Claim Compared(const ExprPtr& left, Comparison comparison, const ExprPtr& right) {
    if (IsConstantInText(*left) && !IsConstantInText(*right))
      return Compared(right, Commuted(comparison), left);
    const bool is_equality = comparison == Comparison::kEqual || comparison == Comparison::kNotEqual;
    if (const Value* value = is_equality && left->type.oid == type::kBool ? values_.Find(right) : nullptr) {
      if (value->is_null()) return Settled(false);
      return Is(left, value->boolean() == (comparison == Comparison::kEqual));
    }
    if (!skips_lists_ && (compared_.empty() || compared_.back() != left)) compared_.push_back(left);
    return {Claim::Kind::kCompare, left, comparison, right};
  }

  Claim ComparedWithList(const ExprPtr& condition, bool truth) {
    const ArrayComparison& list = *condition->As<ArrayComparison>();
    const Comparison comparison = list.comparison->comparison;
    const ExprPtr& operand = condition->args[0];
    const auto is_operand = [&](const ExprPtr& other) { return values_.Same(operand, other); };
    const bool needs_every_element = list.all == truth;
    const bool is_related = (needs_every_element && asks_for_not_null_) || !skips_lists_ ||
                            operand->type.oid == type::kBool || std::ranges::any_of(compared_, is_operand);
    const Value* array =
        is_related && comparison != Comparison::kNone ? values_.Find(condition->args[1]) : nullptr;
    if (array == nullptr) {
      // ALL of an empty array is TRUE, and ANY of it FALSE, even for a NULL operand.
      if (needs_every_element || !list.comparison->is_strict()) return Opaque(condition, truth);
      return AllOf({Opaque(condition, truth), Null(operand, false)});
    }
    if (array->is_null()) return Settled(false);
    const Type type{values_.context().Describe(condition->args[1]->type.oid).element};
    std::vector<Claim> parts;
    for (const Value& element : array->elements()) {
      values_.context().Tick();
      parts.push_back(
          Compared(operand, truth ? comparison : Negated(comparison), MakeConstant(element, type)));
    }
    return Junction(needs_every_element, std::move(parts));
  }

  KnownValues& values_;
  bool skips_lists_ = false;
  bool asks_for_not_null_ = false;
  ExprList compared_;
};

// Whether, for the same two operands, `given` being TRUE makes `wanted` TRUE.
bool ComparisonImplies(Comparison given, Comparison wanted) {
  return std::ranges::all_of(std::initializer_list<int>{-1, 0, 1},
                             [&](int order) { return !Satisfies(given, order) || Satisfies(wanted, order); });
}

// Whether `x given given_bound` makes `x wanted wanted_bound` TRUE. It assumes that there are values between
// any two, so x > 1 does not prove x >= 2.
bool BoundImplies(Comparison given, const Value& given_bound, Comparison wanted, const Value& wanted_bound) {
  if (given_bound.is_null()) return true;
  if (given_bound.kind() != wanted_bound.kind()) return false;
  const int order = Compare(given_bound, wanted_bound);
  if (order == 0) return ComparisonImplies(given, wanted);
  // Unless x may lie on the side of `given_bound` where `wanted_bound` is, it compares as `given_bound` does.
  return !Satisfies(given, order > 0 ? -1 : 1) && Satisfies(wanted, order);
}

class Prover {
 public:
  explicit Prover(KnownValues& values) : values_(values) {}

  bool Proves(const Claim& given, const Claim& wanted) {
    if (--steps_left_ < 0) return false;
    values_.context().Tick();
    const auto follows = [&](const Claim& part) { return Proves(given, part); };
    const auto suffices = [&](const Claim& part) { return Proves(part, wanted); };
    if (wanted.kind == Claim::Kind::kAll) return std::ranges::all_of(wanted.parts, follows);
    if (given.kind == Claim::Kind::kAny) return std::ranges::all_of(given.parts, suffices);
    if (wanted.kind == Claim::Kind::kAny && std::ranges::any_of(wanted.parts, follows)) return true;
    if (given.kind == Claim::Kind::kAll) return std::ranges::any_of(given.parts, suffices);
    switch (wanted.kind) {
      case Claim::Kind::kCompare:
        return given.kind == Claim::Kind::kCompare && ProvesComparison(given, wanted);
      case Claim::Kind::kNull:
        return given.kind == Claim::Kind::kNull && PassesOnNull(wanted.left, given.left);
      case Claim::Kind::kNotNull:
        return given.kind != Claim::Kind::kNull &&
               (PassesOnNull(given.left, wanted.left) ||
                (given.right != nullptr && PassesOnNull(given.right, wanted.left)));
      case Claim::Kind::kAll:
      case Claim::Kind::kAny: break;
    }
    return false;
  }

 private:
  bool ProvesComparison(const Claim& given, const Claim& wanted) {
    if (!values_.Same(given.left, wanted.left)) {
      return ComparisonImplies(Commuted(given.comparison), wanted.comparison) &&
             values_.Same(given.left, wanted.right) && values_.Same(given.right, wanted.left);
    }
    const Value* wanted_bound = values_.Find(wanted.right);
    const Value* given_bound = wanted_bound != nullptr ? values_.Find(given.right) : nullptr;
    if (given_bound != nullptr)
      return BoundImplies(given.comparison, *given_bound, wanted.comparison, *wanted_bound);
    return ComparisonImplies(given.comparison, wanted.comparison) && values_.Same(given.right, wanted.right);
  }

  // Whether `expr` is NULL whenever `part` is.
  bool PassesOnNull(const ExprPtr& expr, const ExprPtr& part) {
    if (values_.Same(expr, part)) return true;
    return IsStrict(*expr) &&
           std::ranges::any_of(expr->args, [&](const ExprPtr& arg) { return PassesOnNull(arg, part); });
  }

  KnownValues& values_;
  int64_t steps_left_ = kMaxProofSteps;
};

// Those of `given` that read a column which `wanted` reads. The others cannot help, so their literals stay
// unread.
ExprList RelatedConditions(const ExprList& given, const ExprList& wanted) {
  std::set<ColumnId> columns;
  for (const ExprPtr& condition : wanted) ForEachColumn(condition, [&](ColumnId id) { columns.insert(id); });
  ExprList related;
  for (const ExprPtr& condition : given) {
    bool shares_column = false;
    ForEachColumn(condition, [&](ColumnId id) { shares_column |= columns.contains(id); });
    if (shares_column) related.push_back(condition);
  }
  return related;
}

}  // namespace

bool Implies(const ExprList& given, const ExprList& wanted, KnownValues& values) {
  // A condition that is repeated word for word needs no proof, however long it is.
  ExprList open = wanted;
  std::erase_if(open, [&](const ExprPtr& condition) {
    return std::ranges::any_of(given, [&](const ExprPtr& other) { return values.Same(other, condition); });
  });
  if (open.empty()) return true;
  ClaimMaker maker(values);
  const Claim conclusion = maker.AllTrue(open);
  maker.SkipUnrelatedLists();
  return Prover(values).Proves(maker.AllTrue(RelatedConditions(given, open)), conclusion);
}

}  // namespace rigor::plan
