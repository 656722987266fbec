#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "engine/exec/context.h"
#include "engine/plan/bound/statement.h"

namespace rigor::plan {
struct Plan;
}

namespace rigor::table {
class Table;
}

// Plans and runs SELECT, INSERT, UPDATE and DELETE.
namespace rigor::exec {

class Program;
class ProgramPool;

// What differs from one run of a statement to the next.
struct Arguments {
  std::span<const Value> parameters;  // Of BoundStatement::parameter_types.
  const plan::LiteralValues& literals;
};

// A planned statement. Valid for as long as its bound statement is. Any number of sessions, on any threads,
// may run it at once. It holds table::TablePtrs, so destroy it before the TableStore.
class Executable {
 public:
  // Locks nothing and reads no row, but opens the tables, so call it with the statement's table locks held.
  // `literals` are those of the text at hand: a few of them may decide which index serves.
  Executable(Context& context, std::shared_ptr<const plan::BoundStatement> statement,
             const plan::LiteralValues& literals);
  Executable(const Executable&) = delete;
  Executable& operator=(const Executable&) = delete;
  ~Executable();

  const plan::BoundStatement& bound() const { return *bound_; }

  // Ask before each run; it is cheap. False if the plan depends on other literals than these, or on sizes
  // that its tables no longer have. Then make another from the same bound statement.
  bool Suits(const plan::LiteralValues& literals) const;

  // For this layer.
  const plan::Plan& plan() const { return *plan_; }
  ProgramPool& pool() const { return *pool_; }

 private:
  std::shared_ptr<const plan::BoundStatement> bound_;
  std::unique_ptr<const plan::Plan> plan_;
  std::vector<std::shared_ptr<const table::Table>> sized_tables_;  // For Plan::assumed_sizes.
  std::unique_ptr<ProgramPool> pool_;
};

// One run of a statement. Between calls it holds no latch, so a portal may pause for as long as it likes.
// After any call has thrown, only destruction remains. Destruction closes the cursors, and neither parks nor
// throws.
//
// A statement that writes does all its work, foreign-key checks included, in the first call of Next or
// Finish.
class Execution {
 public:
  // Requires the statement's table locks, and context.statement. All that is passed, and what `arguments`
  // points to, must outlive this. Allocates nothing if the statement has run before.
  Execution(const Executable& executable, Context& context, Arguments arguments);
  Execution(const Execution&) = delete;
  Execution& operator=(const Execution&) = delete;
  ~Execution();

  // The next row, with a value for each of BoundStatement::result, or null at the end. Valid until the next
  // call.
  const Row* Next();
  // Runs to the end, dropping the rows that are left.
  void Finish();

  // For the command tag: the rows that INSERT, UPDATE or DELETE wrote, or those that a query has given so
  // far.
  uint64_t row_count() const;

 private:
  ProgramPool& pool_;
  std::unique_ptr<Program> program_;
};

struct ExplainOptions {
  bool analyze = false;  // Runs the statement, and drops its rows.
  bool verbose = false;
  bool costs = true;  // The estimated rows.
  bool timing = true;
  bool summary = false;
  bool json = false;
  // Whether the statement would read a snapshot, which decides the locks that are shown. Ignored if there is
  // a context.statement, which `analyze` requires.
  bool snapshot = false;
};

// The lines of EXPLAIN. In JSON there is just one.
std::vector<std::string> Explain(const Executable& executable, Context& context, Arguments arguments,
                                 const ExplainOptions& options);

}  // namespace rigor::exec
