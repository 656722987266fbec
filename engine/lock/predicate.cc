#include "engine/lock/predicate.h"

#include "common/error.h"

namespace rigor::lock {

Predicate::Predicate(PredicateTerms terms) : PredicateTerms(std::move(terms)) {
  Equalities equalities;
  if (condition != nullptr) condition->AddEqualities(equalities);
  // A boolean divides the rows least.
  const auto best = std::ranges::min_element(
      equalities, {}, [](const Equality& equality) { return equality.value.kind() == Value::Kind::kBool; });
  if (best == equalities.end()) return;
  column_ = best->column;
  value_hash_ = Hash(best->value);
}

bool Predicate::MayMatch(std::span<const Value> row, std::span<const int> unknown) const {
  if (condition == nullptr) return true;
  try {
    return MayMatchWritten(*condition, row, unknown);
  } catch (const SqlError&) {
    return true;
  }
}

LockReport Predicate::Report(const Span& keys) const {
  std::string text = space->DescribeSpan(keys, prefix_bytes);
  if (condition != nullptr) text += (text.empty() ? "" : " and ") + condition->Describe();
  return {.kind = TargetKind::kPredicate,
          .object = space->table(),
          .object_name = std::string(space->table_name()),
          .key = text.empty() ? "(all rows)" : "where " + text,
          .mode = Mode::kRead,
          .statement = statement};
}

bool FindKey(const KeySpace& space, std::span<const Value> row, std::string_view row_key, std::string& key) {
  try {
    return space.KeyOf(row, row_key, key);
  } catch (const SqlError&) {
    return false;
  }
}

}  // namespace rigor::lock
