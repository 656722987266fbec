#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/lock/queue.h"
#include "engine/lock/row_condition.h"
#include "engine/lock/span_tree.h"

// Predicate locks, and the writes that are compared with them.
namespace rigor::lock {

// An order in which a table's rows can be scanned. Immutable and thread-safe.
class KeySpace : public KeyFormat {
 public:
  virtual TreeId tree() const = 0;
  // Returns false if the row is not in this index. May throw SqlError.
  virtual bool KeyOf(std::span<const Value> row, std::string_view row_key, std::string& key) const = 0;
  // As a condition: "size >= 4 and size <= 6". Empty if it is the whole index.
  virtual std::string DescribeSpan(const Span& span, size_t prefix_bytes) const = 0;
  // The table's, for explanations.
  virtual Oid table() const = 0;
  virtual std::string_view table_name() const = 0;
};

// What a predicate lock is about. It never changes.
struct PredicateTerms {
  enum class Kind : uint8_t {
    kRead,
    // Stands for many that escalation has merged. Its owner has not read all that it covers.
    kMerged,
    // Lasts only for a scan below SERIALIZABLE. It allows phantoms, and stops only an update that would move
    // a row's key to where the scan has already been, so that the scan would miss the row.
    kMoveGuard,
  };

  Locker* owner = nullptr;
  Kind kind = Kind::kRead;
  std::shared_ptr<const KeySpace> space;
  size_t prefix_bytes = 0;  // Of the whole parts that its scan fixes.
  RowConditionPtr condition;
  StatementRun statement;
};

// An S lock on every row, present or to come, whose key is in a span and that matches a condition.
class Predicate final : public PredicateTerms,
                        public std::enable_shared_from_this<Predicate>,
                        private SpanTree::Node {
 public:
  explicit Predicate(PredicateTerms terms);

  // Only its owner changes it, through PredicateSet::Cover. Others read it under that set's latch.
  const Span& covered() const { return span; }

  // An error counts as a match: the reader would have met it.
  bool MayMatch(std::span<const Value> row, std::span<const int> unknown = {}) const;
  // The lock as it is when it covers `keys`. It lacks the owner's ids, which only a latch makes safe to read.
  LockReport Report(const Span& keys) const;

 private:
  friend class PredicateSet;

  static constexpr int kNoColumn = -1;

  // One equality of the condition, by which writes find the predicate.
  int column_ = kNoColumn;
  uint64_t value_hash_ = 0;
  Span blocked_;  // Contains the key of each write that waits for it.
};

using PredicatePtr = std::shared_ptr<Predicate>;

// A change to one row, or an exclusive lock on it, as predicates see it.
struct Write {
  Target row;
  Mode mode = Mode::kWrite;
  std::optional<std::span<const Value>> old_row;
  std::optional<std::span<const Value>> new_row;
  std::string_view new_key;                 // Of new_row.
  std::span<const int> unknown;             // Columns whose values do not count.
  std::span<const KeySpace* const> spaces;  // The table's own tree, and then each of its indexes.
};

// False if the row is not in that index. A row whose key cannot be computed cannot be stored either.
bool FindKey(const KeySpace& space, std::span<const Value> row, std::string_view row_key, std::string& key);

}  // namespace rigor::lock
