#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "engine/exec/statement.h"
#include "engine/plan/optimize/plan.h"

// EXPLAIN first describes a plan as a tree of steps, and then writes that as text or JSON.
namespace rigor::exec::explain {

// What one node did, over all its passes.
struct Measurement {
  uint64_t loops = 0;
  uint64_t rows = 0;
  double total_ms = 0;
  uint64_t spilled_bytes = 0;  // The most at any time.
};

using Measurements = std::unordered_map<const plan::PlanNode*, Measurement>;

struct Property {
  std::string_view name;
  std::string value;
};

struct Step {
  const plan::PlanNode* node = nullptr;
  std::string type;                // "Index Scan"
  std::string title;               // "Index Scan using t_pkey on t"
  std::string subplan;             // "SubPlan 1" or "CTE t", if it is not an input of its parent.
  std::vector<Property> in_title;  // For JSON, which has no title.
  std::vector<Property> properties;
  std::vector<Step> children;
};

Step Describe(const Executable& executable, const Context& context, Arguments arguments,
              const ExplainOptions& options);

struct Report {
  const ExplainOptions& options;
  Step root;
  Measurements measurements;
  double execution_ms = 0;
};

std::vector<std::string> WriteText(const Report& report);
std::string WriteJson(const Report& report);

}  // namespace rigor::exec::explain
