#pragma once

#include "engine/exec/system/system_catalog.h"
#include "engine/types/registry.h"

// The functions and views that show or steer sessions.
namespace rigor::session {

void AddSessionFunctions(FunctionRegistry& functions);
void AddAdvisoryLockFunctions(FunctionRegistry& functions);
void AddLockViews(exec::SystemCatalog& system_catalog);
void AddSessionViews(exec::SystemCatalog& system_catalog);

}  // namespace rigor::session
