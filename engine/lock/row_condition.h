#pragma once

#include <memory>
#include <span>
#include <string>

#include "engine/types/value.h"

namespace rigor::lock {

// A condition on one table's row alone. As a predicate lock it outlives its statement and is evaluated by
// other threads, several at once and under latches. So it is immutable, owns all that it needs, and never
// parks, ticks or reads a table. A row has a value for each column of the table, by position.
class RowCondition {
 public:
  virtual ~RowCondition() = default;

  // Whether it is true, rather than false or NULL. May throw SqlError.
  virtual bool Matches(std::span<const Value> row) const = 0;

  // As Matches, but leaves out each conjunct that reads one of the columns in `unknown`.
  virtual bool MayMatch(std::span<const Value> row, std::span<const int> unknown) const = 0;

  // As SQL, with its parameters' values: "color = 'blue'". Called only to explain a lock.
  virtual std::string Describe() const = 0;
};

using RowConditionPtr = std::shared_ptr<const RowCondition>;

}  // namespace rigor::lock
