#pragma once

#include <memory>
#include <string>

#include "engine/session/statements/prepared_statement.h"

namespace rigor::session {

// The rows of a statement that is under way. After a call has thrown, only destruction remains.
class RowStream {
 public:
  virtual ~RowStream() = default;

  // Null at the end. Valid until the next call.
  virtual const Row* Next() = 0;
  virtual bool Reads(Oid /*relation*/) const { return false; }
};

// What starting a statement gives.
struct Started {
  std::string tag;
  bool tag_counts_rows = false;  // Then the number of rows sent follows it.
  // Both are null unless it returns rows.
  ColumnsPtr columns;
  std::unique_ptr<RowStream> rows;
  bool binary = false;  // From a BINARY cursor.
  // Only once its last row is locked is it known whether the statement must start again.
  bool may_go_stale = false;
};

// Rows that are at hand.
class RowList final : public RowStream {
 public:
  explicit RowList(std::vector<Row> rows) : rows_(std::move(rows)) {}

  const Row* Next() override { return next_ < rows_.size() ? &rows_[next_++] : nullptr; }

 private:
  std::vector<Row> rows_;
  size_t next_ = 0;
};

}  // namespace rigor::session
