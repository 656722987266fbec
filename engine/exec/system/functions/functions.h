#pragma once

#include "engine/exec/context.h"

// The functions that read the catalog, by topic. Given the oid of nothing, they give NULL.
namespace rigor::exec::system {

inline constexpr FunctionFlags kReadsCatalog = kStable | kUsesHost;

inline Context& ContextOf(const Call& call) { return call.host<Context>(); }

void AddObjectFunctions(FunctionRegistry& functions);
void AddDefinitionFunctions(FunctionRegistry& functions);
void AddPrivilegeFunctions(FunctionRegistry& functions);
void AddSizeFunctions(FunctionRegistry& functions);

}  // namespace rigor::exec::system
