#include "engine/plan/optimize/index_match.h"

#include <algorithm>

#include "engine/functions/column_range.h"

namespace rigor::plan::optimize {
namespace {

// However long a list or an OR is, it counts as narrower than the whole index.
constexpr double kMaxKeySelectivity = 0.6;
constexpr double kOneBoundSelectivity = 0.25;
constexpr double kPrefixSelectivity = 0.05;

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
    if (part_->type.oid == type::kBool && planning_.known_values.Same(condition, part_)) {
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
    const bool is_part = planning_.known_values.Same(key, part_) ||
                         (is_cast && planning_.known_values.Same(key->args[0], part_));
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
    if (!planning_.known_values.Same(key, part_)) return std::nullopt;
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

}  // namespace

bool ReadsItem(Planning& planning, const ExprPtr& expr, const FromItem& item) {
  return !item.columns.empty() && planning.dependencies.Reads(expr, [&](ColumnId id) {
    return id >= item.columns.front() && id <= item.columns.back();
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
