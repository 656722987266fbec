#include "engine/plan/optimize/index_match.h"

#include <algorithm>

#include "engine/functions/column_range.h"
#include "engine/plan/bound/walk.h"

namespace rigor::plan::optimize {
namespace {

// However long a list or an OR is, it counts as narrower than the whole index.
constexpr double kMaxKeySelectivity = 0.6;
constexpr double kOneBoundSelectivity = 0.25;
constexpr double kPrefixSelectivity = 0.05;

Comparison Negated(Comparison comparison) {
  switch (comparison) {
    case Comparison::kEqual: return Comparison::kNotEqual;
    case Comparison::kNotEqual: return Comparison::kEqual;
    case Comparison::kLess: return Comparison::kGreaterOrEqual;
    case Comparison::kLessOrEqual: return Comparison::kGreater;
    case Comparison::kGreater: return Comparison::kLessOrEqual;
    case Comparison::kGreaterOrEqual: return Comparison::kLess;
    default: return Comparison::kNone;
  }
}

KeyMatch MatchAny(std::vector<KeyMatch> matches) {
  KeyMatch any{.filter = {.kind = KeyFilter::Kind::kOr}, .shape = KeyMatch::Shape::kValues, .count = 0};
  double selectivity = 0;
  bool narrows = true;
  for (KeyMatch& match : matches) {
    any.shape = std::max(any.shape, match.shape);
    any.count += match.count;
    selectivity += match.selectivity;
    narrows &= match.selectivity < 1;
    any.allows_null |= match.allows_null;
    any.exact &= match.exact;
    any.filter.operands.push_back(std::move(match.filter));
  }
  any.selectivity = narrows ? std::min(selectivity, kMaxKeySelectivity) : 1;
  return any;
}

// Matches conditions against one part of an index. With `negated`, a condition is to be false rather than
// true.
class KeyMatcher {
 public:
  KeyMatcher(Planning& planning, const FromItem& item, const ExprPtr& part)
      : planning_(planning), item_(item), part_(part) {}

  std::optional<KeyMatch> Match(const ExprPtr& condition, bool negated) {
    const ExprList& args = condition->args;
    if (part_->type.oid == type::kBool && SameAsIndexed(planning_, condition, part_)) {
      return Bound(type::kBool, Comparison::kEqual, MakeConstant(Value::Bool(!negated), {type::kBool}));
    }
    if (const auto* logical = condition->As<Logical>()) {
      if (logical->kind == Logical::Kind::kNot) return Match(args[0], !negated);
      return (logical->kind == Logical::Kind::kAnd) != negated ? All(args, negated) : Any(args, negated);
    }
    if (const auto* test = condition->As<IsTest>()) {
      if (test->kind == IsTest::Kind::kNull) return NullTest(args[0], test->negated != negated);
      if (test->kind == IsTest::Kind::kUnknown || test->negated != negated) return std::nullopt;
      return Match(args[0], test->kind == IsTest::Kind::kFalse);
    }
    if (const auto* list = condition->As<ArrayComparison>()) {
      const bool is_in = !negated && !list->all && list->comparison->comparison == Comparison::kEqual;
      return is_in ? List(args[0], args[1]) : std::nullopt;
    }
    const auto* call = condition->As<FunctionCall>();
    if (call == nullptr) return std::nullopt;
    if (call->function->name == "~~") return negated ? std::nullopt : Like(args[0], args[1]);
    return Compare(args, negated ? Negated(ComparisonOf(*condition)) : ComparisonOf(*condition));
  }

 private:
  // Whether `key` is the part, perhaps cast in a way that an index can follow, and `value` is fixed for a
  // scan.
  bool Pairs(const ExprPtr& key, const ExprPtr& value) {
    if (!key->has(kReadsColumns)) return false;
    const bool is_cast = key->Is<Coercion>() && key->type.typmod == kNoTypmod;
    const bool is_part =
        SameAsIndexed(planning_, key, part_) || (is_cast && SameAsIndexed(planning_, key->args[0], part_));
    return is_part && CanBoundColumn(part_->type.oid, key->type.oid) && !ReadsItem(planning_, value, item_);
  }

  double OneValueSelectivity() const { return 1 / DistinctValues(planning_, part_); }

  KeyMatch Bound(Oid compared, Comparison comparison, const ExprPtr& value) const {
    const bool exact = BoundsColumnExactly(part_->type.oid, compared);
    const bool equal = comparison == Comparison::kEqual;
    return {.filter = {KeyFilter::Kind::kCompare, comparison, compared, value},
            .shape = equal && exact ? KeyMatch::Shape::kOneValue : KeyMatch::Shape::kRanges,
            .selectivity = equal ? OneValueSelectivity() : kOneBoundSelectivity,
            .exact = exact};
  }

  std::optional<KeyMatch> Compare(const ExprList& sides, Comparison comparison) {
    if (comparison == Comparison::kNone || comparison == Comparison::kNotEqual) return std::nullopt;
    if (Pairs(sides[0], sides[1])) return Bound(sides[0]->type.oid, comparison, sides[1]);
    if (Pairs(sides[1], sides[0])) return Bound(sides[1]->type.oid, Commuted(comparison), sides[0]);
    return std::nullopt;
  }

  std::optional<KeyMatch> List(const ExprPtr& key, const ExprPtr& array) {
    if (!Pairs(key, array)) return std::nullopt;
    KeyMatch match = Bound(key->type.oid, Comparison::kEqual, array);
    match.filter.kind = KeyFilter::Kind::kAnyOf;
    match.shape = std::max(match.shape, KeyMatch::Shape::kValues);
    match.count = std::max(1.0, ArrayLength(planning_, array));
    match.selectivity = std::min(match.selectivity * match.count, kMaxKeySelectivity);
    return match;
  }

  std::optional<KeyMatch> Like(const ExprPtr& key, const ExprPtr& pattern) {
    const Oid type = part_->type.oid;
    if ((type != type::kText && type != type::kVarchar && type != type::kName) || !Pairs(key, pattern)) {
      return std::nullopt;
    }
    // For a pattern that starts with a wildcard, walking the whole index is slower than reading the table.
    if (const Value* text = planning_.Peek(pattern); text != nullptr && !text->is_null()) {
      const std::optional<ValueBound> lower = RangeForLike(text->text()).lower;
      if (!lower || lower->value.text().empty()) {
        planning_.Assume(pattern);
        return std::nullopt;
      }
    }
    return KeyMatch{.filter = {.kind = KeyFilter::Kind::kLike, .value = pattern},
                    .selectivity = kPrefixSelectivity,
                    .exact = false};
  }

  std::optional<KeyMatch> NullTest(const ExprPtr& key, bool not_null) {
    if (!SameAsIndexed(planning_, key, part_)) return std::nullopt;
    if (not_null) return KeyMatch{.filter = {.kind = KeyFilter::Kind::kNotNull}};
    return KeyMatch{.filter = {.kind = KeyFilter::Kind::kNull},
                    .shape = KeyMatch::Shape::kOneValue,
                    .selectivity = std::max(OneValueSelectivity(), kPrefixSelectivity),
                    .allows_null = true};
  }

  std::optional<KeyMatch> All(const ExprList& operands, bool negated) {
    std::vector<KeyMatch> matches;
    for (const ExprPtr& operand : operands) {
      if (std::optional<KeyMatch> match = Match(operand, negated)) matches.push_back(std::move(*match));
    }
    if (matches.empty()) return std::nullopt;
    const bool whole = matches.size() == operands.size();
    KeyMatch all = MatchAll(std::move(matches));
    all.exact &= whole;
    return all;
  }

  std::optional<KeyMatch> Any(const ExprList& operands, bool negated) {
    std::vector<KeyMatch> matches;
    for (const ExprPtr& operand : operands) {
      std::optional<KeyMatch> match = Match(operand, negated);
      if (!match) return std::nullopt;
      matches.push_back(std::move(*match));
    }
    return MatchAny(std::move(matches));
  }

  Planning& planning_;
  const FromItem& item_;
  const ExprPtr& part_;
};

// Whether `key <given> given_value` makes `key <wanted> wanted_value` true.
bool BoundImplies(Comparison given, const Value& given_value, Comparison wanted, const Value& wanted_value) {
  if (given_value.is_null() || given_value.kind() != wanted_value.kind()) return false;
  const int order = Compare(given_value, wanted_value);
  if (given == Comparison::kEqual) return Satisfies(wanted, order);
  if (given == Comparison::kNotEqual) return wanted == given && order == 0;
  // The side of `given_value` that the key is on. `wanted` must hold there, and at the value if that is
  // included.
  const int side = Satisfies(given, 1) ? 1 : -1;
  if (order * side < 0 || !Satisfies(wanted, side)) return false;
  return order != 0 || !Satisfies(given, 0) || Satisfies(wanted, 0);
}

bool ImpliesOne(Planning& planning, const ExprPtr& given, const ExprPtr& wanted);

// `wanted` compares an expression with a constant, or with a list of them.
bool ComparisonImplies(Planning& planning, const ExprPtr& given, const ExprPtr& wanted) {
  const Comparison comparison = ComparisonOf(*given);
  if (comparison == Comparison::kNone || wanted->args.size() != 2) return false;
  const size_t key = given->args[0]->has(kReadsColumns) ? 0 : 1;
  if (!SameAsIndexed(planning, given->args[key], wanted->args[0])) return false;
  const Value* value = planning.Assume(given->args[1 - key]);
  const auto implies = [&](Comparison wanted_comparison, const ExprPtr& bound) {
    const Value* wanted_value = planning.Peek(bound);
    return value != nullptr && wanted_value != nullptr && wanted_comparison != Comparison::kNone &&
           BoundImplies(key == 0 ? comparison : Commuted(comparison), *value, wanted_comparison,
                        *wanted_value);
  };
  const auto* list = wanted->As<ArrayComparison>();
  if (list == nullptr) return implies(ComparisonOf(*wanted), wanted->args[1]);
  const ExprPtr& array = WithoutRelabeling(wanted->args[1]);
  const auto holds = [&](const ExprPtr& element) { return implies(list->comparison->comparison, element); };
  return array->Is<ArrayConstructor>() &&
         (list->all ? std::ranges::all_of(array->args, holds) : std::ranges::any_of(array->args, holds));
}

bool ImpliesOne(Planning& planning, const ExprPtr& given, const ExprPtr& wanted) {
  if (SameAsIndexed(planning, given, wanted)) return true;
  if (const auto* logical = given->As<Logical>();
      logical != nullptr && logical->kind != Logical::Kind::kNot) {
    const auto implies = [&](const ExprPtr& operand) { return ImpliesOne(planning, operand, wanted); };
    return logical->kind == Logical::Kind::kAnd ? std::ranges::any_of(given->args, implies)
                                                : std::ranges::all_of(given->args, implies);
  }
  if (const auto* logical = wanted->As<Logical>();
      logical != nullptr && logical->kind == Logical::Kind::kOr) {
    return std::ranges::any_of(wanted->args,
                               [&](const ExprPtr& arm) { return ImpliesOne(planning, given, arm); });
  }
  if (const auto* test = wanted->As<IsTest>()) {
    const auto* column = wanted->args[0]->As<ColumnRef>();
    return test->kind == IsTest::Kind::kNull && test->negated && column != nullptr &&
           Contains(NotNullColumns(given), column->id);
  }
  if (wanted->Is<ColumnRef>() && ComparisonOf(*given) == Comparison::kEqual &&
      SameAsIndexed(planning, given->args[0], wanted)) {
    const Value* value = planning.Assume(given->args[1]);
    return value != nullptr && value->is_true();
  }
  return ComparisonImplies(planning, given, wanted);
}

}  // namespace

bool ReadsItem(Planning& planning, const ExprPtr& expr, const FromItem& item) {
  return !item.columns.empty() && planning.dependencies.Reads(expr, [&](ColumnId id) {
    return id >= item.columns.front() && id <= item.columns.back();
  });
}

bool SameAsIndexed(Planning& planning, const ExprPtr& expr, const ExprPtr& indexed) {
  const ExprPtr& left = WithoutRelabeling(expr);
  const ExprPtr& right = WithoutRelabeling(indexed);
  // A literal is looked at only once all else is known to agree, so that the plan relies on few.
  std::vector<std::pair<ExprPtr, const Value*>> literals;
  const bool same_form = Equal(left, right, [&](const Expr& ours, const Expr& theirs) {
    if (ours.Is<ColumnRef>() && theirs.Is<ColumnRef>())
      return ours.As<ColumnRef>()->id == theirs.As<ColumnRef>()->id;
    if (!ours.Is<Literal>() || !theirs.Is<Constant>() || ours.type.oid != theirs.type.oid) return false;
    literals.emplace_back(std::make_shared<Expr>(ours), &theirs.As<Constant>()->value);
    return true;
  });
  return same_form && std::ranges::all_of(literals, [&](const auto& pair) {
           return Identical(*planning.Assume(pair.first), *pair.second);
         });
}

bool Implies(Planning& planning, const ExprList& conjuncts, const ExprList& predicate) {
  return std::ranges::all_of(predicate, [&](const ExprPtr& wanted) {
    return std::ranges::any_of(conjuncts,
                               [&](const ExprPtr& given) { return ImpliesOne(planning, given, wanted); });
  });
}

std::optional<KeyMatch> MatchKey(Planning& planning, const FromItem& item, const ExprPtr& part,
                                 const ExprPtr& condition) {
  return KeyMatcher(planning, item, part).Match(condition, false);
}

KeyMatch MatchAll(std::vector<KeyMatch> matches) {
  if (matches.size() == 1) return std::move(matches.front());
  KeyMatch all{.filter = {.kind = KeyFilter::Kind::kAnd}, .allows_null = true};
  for (KeyMatch& match : matches) {
    if (match.shape < all.shape) {
      all.shape = match.shape;
      all.count = match.count;
    }
    all.selectivity *= match.selectivity;
    all.allows_null &= match.allows_null;
    all.exact &= match.exact;
    all.filter.operands.push_back(std::move(match.filter));
  }
  return all;
}

}  // namespace rigor::plan::optimize
