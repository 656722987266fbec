#include "engine/table/table.h"

#include <fmt/core.h>

#include <set>

#include "engine/table/parts.h"

namespace rigor::table {

Table::Table(TableLayout layout, StoreParts& store)
    : layout_(std::move(layout)), parts_(std::make_unique<TableParts>()) {
  parts_->state = store.StateOf(layout_.tree);
  const int index_count = static_cast<int>(layout_.indexes.size());
  for (int position = kPrimaryIndex; position < index_count; ++position) {
    const TreeId tree = position == kPrimaryIndex ? layout_.tree : layout_.indexes[position].tree;
    parts_->indexes.emplace_back(layout_, position, store.GetTree(tree), store.folder.CreatorOf(tree));
    const Index& index = parts_->indexes.back();
    index.entries().set_description(
        fmt::format("{} \"{}\"", index.is_primary() ? "table" : "index", index.layout().name));
  }
  std::set<int> indexed;
  for (const Index& index : parts_->indexes) {
    parts_->spaces.push_back(&index);
    for (const int column : index.KeyColumns()) indexed.insert(column);
  }
  parts_->indexed_columns.assign(indexed.begin(), indexed.end());
  parts_->opened_at = store.folder.log().end_lsn();
  for (size_t column = 0; column < layout_.columns.size(); ++column) {
    if (layout_.columns[column].increment) parts_->increment_columns.push_back(static_cast<int>(column));
  }
}

Table::~Table() = default;

uint64_t Table::EstimatedRows() const { return parts_->primary().entries().entry_count(); }

std::string Table::DescribeRow(std::string_view key) const { return parts_->primary().DescribeKey(key); }

Row Table::KeyValues(int index, std::span<const Value> row) const {
  return parts_->index(index).PartValues(row);
}

}  // namespace rigor::table
