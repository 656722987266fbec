#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/ids.h"
#include "engine/lock/row_condition.h"
#include "engine/types/codec.h"
#include "engine/types/value.h"

// What this layer must know of a table to store and lock it. Columns are named by position, from 0, and a
// dropped column keeps its position. A row has a value for every position.
namespace rigor::table {

using lock::RowCondition;
using lock::RowConditionPtr;

// An index's expression. Has the duties of a RowCondition.
class RowFunction {
 public:
  virtual ~RowFunction() = default;
  virtual Value Evaluate(std::span<const Value> row) const = 0;
};

// The bounds that a column's CHECKs put on it, as numerics. Its type's own are added to them.
struct IncrementBounds {
  std::optional<Value> lower;
  std::optional<Value> upper;
  bool lower_inclusive = true;
  bool upper_inclusive = true;
};

struct ColumnLayout {
  std::string name;
  Type type;
  Value missing;                             // For rows that were stored before the column was added.
  std::optional<IncrementBounds> increment;  // Set if the column has `increment = on`.
};

struct KeyPart {
  int column = -1;  // Or else `expression`.
  std::shared_ptr<const RowFunction> expression;
  KeyOrder order;
  std::string name;  // Of an expression, for explanations.
  Type type;         // Of an expression.
};

enum class Uniqueness : uint8_t { kNone, kImmediate, kDeferrable };

struct IndexLayout {
  Oid id = Oid::kNone;
  std::string name;
  TreeId tree = TreeId::kNone;
  std::vector<KeyPart> parts;
  RowConditionPtr where;  // Null unless it is partial.
  Uniqueness uniqueness = Uniqueness::kNone;
  bool nulls_distinct = true;
  std::vector<int> expression_columns;  // Those that its expressions and `where` read.
  std::vector<int> included;            // Those of INCLUDE.
};

struct TableLayout {
  Oid id = Oid::kNone;
  std::string name;
  TreeId tree = TreeId::kNone;
  std::vector<ColumnLayout> columns;
  // Ascending, each encoded with the default KeyOrder. If it is empty, rows get a hidden id.
  std::vector<int> primary_key;
  std::vector<IndexLayout> indexes;  // The secondary ones.
};

// Where an index is named by its position in TableLayout::indexes, this names the table's own tree.
inline constexpr int kPrimaryIndex = -1;

// The longest encoded primary key, and the longest index key with its primary key. More fails with 54000.
inline constexpr size_t kMaxKeyBytes = 2700;
// A value whose stored form is longer lies apart from its row.
inline constexpr size_t kMaxInlineValueBytes = 4096;
// The longest stored row, with its large values before compression.
inline constexpr size_t kMaxRowBytes = size_t{256} << 20;

}  // namespace rigor::table
