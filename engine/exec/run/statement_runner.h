#pragma once

#include <cstdint>
#include <span>

#include "engine/exec/context.h"
#include "parser/parsed_statement.h"

// Runs SQL from inside a running statement, as a function or a trigger does. It needs no client, and the
// statements that it runs may use it again.
namespace rigor::exec {

// Where a statement's rows go.
class RowSink {
 public:
  virtual ~RowSink() = default;
  // Called once, before any row, if the statement returns rows.
  virtual void Describe(std::span<const plan::ColumnInfo> /*columns*/) {}
  // `row` lasts until the call returns. Returns whether more are wanted. A statement's writes are complete
  // before its first row is given.
  virtual bool Add(const Row& row) = 0;
};

// What an inner statement sees.
enum class InnerView : uint8_t {
  // All that the transaction has written so far, the outer statement's rows included. It may write. For a
  // function that is kMayWrite.
  kLatest,
  // Just what the outer statement sees, in the same snapshot if that reads one. Writing or locking rows fails
  // with 0A000. For a stable function.
  kOuter,
};

struct InnerStatement {
  const parser::ParsedStatement& text;
  std::span<const Oid> parameter_types;
  Row parameters;
  InnerView view = InnerView::kLatest;
};

// Runs a SELECT, INSERT, UPDATE or DELETE, with its own table locks, privilege checks and constraint checks.
// Returns the number of rows that it wrote or, for a query, gave. To carry on after an error, roll
// `outer.owner` back to a mark that was taken before, unless its transaction is doomed.
uint64_t RunInside(Context& outer, InnerStatement statement, RowSink& sink);

}  // namespace rigor::exec
