#pragma once

#include <vector>

#include "engine/exec/operators/steps.h"
#include "engine/exec/spill/row_buffer.h"

namespace rigor::exec {

class CommonTableRows;

// Where the scans of a Program find its common tables, by their indexes. A query may be planned more than
// once, so an entry is set each time that its WITH is opened.
struct CommonTables {
  explicit CommonTables(size_t count) : rows(count), work_tables(count) {}

  // Runs to their end those that write.
  void FinishWriters() const;

  std::vector<CommonTableRows*> rows;
  std::vector<RowBuffer*> work_tables;
  std::vector<CommonTableRows*> writers;
};

OperatorPtr MakeWith(Program& program, const plan::PlanNode& node, CommonTables& tables);
OperatorPtr MakeRecursion(Program& program, const plan::PlanNode& node, CommonTables& tables);
OperatorPtr MakeCommonScan(Program& program, const plan::CommonScanNode& step, CommonTables& tables);

}  // namespace rigor::exec
