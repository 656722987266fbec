#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "engine/exec/hosted_functions.h"

namespace rigor::exec {

// The ctids that one transaction has been shown. Each stands for a table, a primary key and what the row held
// then, so that as in PostgreSQL a ctid finds nothing once its row has changed.
class RowHandles {
 public:
  static constexpr size_t kMaxBytes = size_t{1} << 30;

  RowHandles();
  ~RowHandles();

  // The same tid for the same arguments. Throws 54000 past kMaxBytes.
  Value HandleOf(int64_t table, const Value& row, std::span<const Value> key);
  // Whether this transaction was shown the tid.
  bool WasIssued(const Value& tid) const;
  // NULL if the row is another table's. Throws 55000 unless this transaction was shown the tid.
  Value KeyOf(int64_t table, const Value& tid, size_t position) const;

  void Clear();

 private:
  struct Issued;

  std::unique_ptr<Issued> issued_;  // Null while there are none.
};

// Adds the functions that the binder makes of a ctid.
void AddRowHandleFunctions(StatementFunctions& functions);

}  // namespace rigor::exec
