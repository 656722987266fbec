#pragma once

#include "engine/exec/operators/operator.h"
#include "engine/plan/optimize/node.h"

// The operators that read, lock and write tables. An input must have been built before the step above it.
namespace rigor::exec {

class Program;

OperatorPtr MakeScan(Program& program, const plan::ScanNode& node);
OperatorPtr MakeSystemScan(Program& program, const plan::SystemScanNode& node);
// These are given the whole node, since they look for the scans below it.
OperatorPtr MakeKeep(Program& program, const plan::PlanNode& node, OperatorPtr input);
OperatorPtr MakeLockRows(Program& program, const plan::PlanNode& node, OperatorPtr input);
OperatorPtr MakeModify(Program& program, const plan::PlanNode& node, OperatorPtr input);

}  // namespace rigor::exec
