#pragma once

#include <span>
#include <vector>

#include "engine/exec/eval/evaluator.h"
#include "engine/functions/column_range.h"
#include "engine/plan/optimize/node.h"
#include "engine/table/cursor.h"

namespace rigor::exec {

class Program;

// The ranges of an index that a scan's keys allow, in the order of the scan. They never overlap.
class KeyRanges {
 public:
  KeyRanges(Program& program, const plan::ScanNode& scan);

  // Evaluates the keys, and goes back to before the first range.
  void Compute(const EvalFrame& frame);
  // Null past the last. Valid until the next call.
  const table::KeyRange* Next();
  void Forget() noexcept;

 private:
  struct Filter {
    const plan::KeyFilter* source;
    EvaluatorPtr value;
    std::vector<Filter> operands;
  };
  // Ascending and disjoint.
  struct ValueSet {
    std::vector<ColumnRange> ranges;
    bool has_null = false;
  };
  struct Part {
    Filter filter;
    Oid type;
    bool descends;  // As the scan goes,
    bool null_comes_first;
    ValueSet values;
    size_t position = 0;

    size_t size() const { return values.ranges.size() + (values.has_null ? 1 : 0); }
    // Null for the NULL.
    const ColumnRange* current() const;
  };

  static Filter Compile(Program& program, const plan::KeyFilter& source);
  // Adds to `into`, in no order.
  static void Collect(const Filter& filter, Oid type, const EvalFrame& frame, ValueSet& into);
  static void Evaluate(const Filter& filter, Oid type, const EvalFrame& frame, ValueSet& into);
  void Advance();

  std::vector<Part> parts_;
  bool exhausted_ = true;
  Row equal_;
  table::KeyRange range_;
};

}  // namespace rigor::exec
