#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/lock/predicate_set.h"
#include "engine/table/cursor.h"
#include "engine/table/layout.h"
#include "storage/store.h"

namespace rigor::table {

// One of a table's trees, and how rows map to its keys. In the table's own tree the key is the row's key and
// the payload is the row. In a secondary index it is the index's parts and then the row's key, and the
// payload is the stored values of the INCLUDE columns.
class Index final : public lock::KeySpace {
 public:
  // `table` must outlive this.
  Index(const TableLayout& table, int position, storage::TreeHandle tree, TxnId creator);

  int position() const { return position_; }
  bool is_primary() const { return position_ == kPrimaryIndex; }
  const IndexLayout& layout() const { return layout_; }
  storage::BTree& entries() const { return *tree_; }
  TxnId creator() const { return creator_; }

  // Appends the row's parts, without its key. Returns whether none is NULL.
  bool AppendParts(std::span<const Value> row, std::string& out) const;
  // Appends values of the first parts.
  void AppendValues(std::span<const Value> values, std::string& out) const;
  Row PartValues(std::span<const Value> row) const;
  bool Includes(std::span<const Value> row) const {
    if (!layout_.expression_columns.empty()) RequireRead(row);
    return layout_.where == nullptr || layout_.where->Matches(row);
  }
  // The columns that Includes and AppendParts read, in no order. None of them may be unread.
  std::vector<int> KeyColumns() const;
  // Of a secondary index. Empty if it would make the entry longer than a key may be, and in entries that
  // format version 1 wrote; only the row has the values then.
  std::string PayloadOf(std::span<const Value> row, size_t key_bytes) const;
  // Whether no other entry may begin with these parts of a key.
  bool MustBeUnique(std::string_view parts) const;
  std::string_view RowKeyOf(std::string_view key) const;
  // Throws 54000.
  void CheckKeySize(std::string_view key) const;

  bool IsWholeKey(const KeyRange& range) const {
    return is_primary() && !range.equal.empty() && range.equal.size() == layout_.parts.size();
  }
  // Sets `span` to the range's keys. Returns the size of its `equal` part, with which both ends begin.
  size_t Encode(const KeyRange& range, lock::Span& span) const;

  // What is locked for a row's key or, in a unique index, for the parts of one.
  lock::Target LockTarget(std::string_view key) const;

  TreeId tree() const override { return layout_.tree; }
  bool KeyOf(std::span<const Value> row, std::string_view row_key, std::string& key) const override;
  std::string DescribeKey(std::string_view key) const override;
  std::string DescribeSpan(const lock::Span& span, size_t prefix_bytes) const override;
  Oid table() const override { return table_.id; }
  std::string_view table_name() const override { return table_.name; }

 private:
  void RequireRead(std::span<const Value> row) const;
  // Makes `key`, which has `part_count` parts, greater than every key that begins with it.
  void AppendPastEnd(std::string& key, size_t part_count) const;
  std::string DescribeBound(std::string_view bound, const KeyPart& part, bool is_low) const;

  const TableLayout& table_;
  int position_;
  IndexLayout layout_;  // With each part's name and type filled in.
  storage::TreeHandle tree_;
  TxnId creator_;
};

// "(stream, kind)=(7, note)". Empty if there are no values.
std::string DescribeValues(const TableLayout& table, const lock::Equalities& values);

}  // namespace rigor::table
