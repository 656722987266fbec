#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <span>
#include <string_view>

#include "engine/functions/registry.h"

// Functions that need more than their arguments and an EvalContext. The registry holds their declarations,
// and the layer that owns what they need holds their bodies.
namespace rigor::exec {

class Context;

// As Function. `HostCall` derives from Call, and adds what the body may reach.
template <typename HostCall>
struct HostedFunction {
  std::string_view name;
  Signature arguments;
  Oid result = Oid::kNone;
  Value (*scalar)(const HostCall&) = nullptr;
  FunctionFlags flags = kStable;
  std::unique_ptr<RowSource> (*set)(const HostCall&) = nullptr;  // In place of `scalar`.
  std::span<const OutputColumn> columns;
};

// Filled at start-up; from then on any thread may read it.
template <typename HostCall>
class HostedFunctions {
 public:
  explicit HostedFunctions(FunctionRegistry& registry) : registry_(registry) {}

  FunctionRegistry& registry() const { return registry_; }

  void Add(const HostedFunction<HostCall>& function) {
    const Function& declared =
        registry_.Add(Function{.name = function.name,
                               .arguments = function.arguments,
                               .result = function.result,
                               .scalar = function.set == nullptr ? CallScalarOnHost : nullptr,
                               .flags = static_cast<FunctionFlags>(function.flags | kUsesHost),
                               .set = function.set != nullptr ? CallSetOnHost : nullptr,
                               .columns = function.columns});
    bodies_.emplace(&declared, function);
  }
  void Add(std::span<const HostedFunction<HostCall>> functions) {
    for (const HostedFunction<HostCall>& function : functions) Add(function);
  }

  // Null if it was not added here.
  const HostedFunction<HostCall>* Find(const Function& declared) const {
    const auto found = bodies_.find(&declared);
    return found != bodies_.end() ? &found->second : nullptr;
  }

 private:
  FunctionRegistry& registry_;
  absl::flat_hash_map<const Function*, HostedFunction<HostCall>> bodies_;
};

// A call of a function that may use the statement which runs it.
struct StatementCall : Call {
  Context& statement;
};

using StatementFunction = HostedFunction<StatementCall>;
using StatementFunctions = HostedFunctions<StatementCall>;

}  // namespace rigor::exec
