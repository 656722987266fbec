#pragma once

#include <absl/container/inlined_vector.h>

#include <memory>
#include <span>
#include <string>

#include "engine/types/value.h"

namespace rigor::lock {

// Says that every row which matches a condition has this value in this column.
struct Equality {
  int column = 0;
  Value value;  // Not NULL. It compares and hashes as the column's own values do.
};
using Equalities = absl::InlinedVector<Equality, 2>;

// A condition on one table's row alone. As a predicate lock it outlives its statement and is evaluated by
// other threads, several at once. So it is immutable, owns all that it needs, and never
// parks, ticks or reads a table. A row has a value for each column of the table, by position.
class RowCondition {
 public:
  virtual ~RowCondition() = default;

  // Whether it is true, rather than false or NULL. May throw SqlError.
  virtual bool Matches(std::span<const Value> row) const = 0;

  // Whether Matches could take long on one row.
  virtual bool costly() const { return false; }
  // As Matches, but it ticks, and so may yield and be canceled. Only for the statement that made it.
  virtual bool MatchesWithTicks(std::span<const Value> row) const { return Matches(row); }

  // Appends the equalities that it is known to imply.
  virtual void AddEqualities(Equalities& /*equalities*/) const {}

  // As Matches, but leaves out each conjunct that reads one of the columns in `unknown`.
  virtual bool MayMatch(std::span<const Value> row, std::span<const int> unknown) const = 0;

  // As SQL, with its parameters' values: "color = 'blue'". Called only to explain a lock.
  virtual std::string Describe() const = 0;
};

// As MayMatch, and counts the row's unread values among the unknown too. For a row that is being written.
bool MayMatchWritten(const RowCondition& condition, std::span<const Value> row,
                     std::span<const int> unknown = {});

using RowConditionPtr = std::shared_ptr<const RowCondition>;

}  // namespace rigor::lock
