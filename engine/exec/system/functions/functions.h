#pragma once

#include "engine/exec/context.h"

// The functions that read the catalog, by topic. Given the oid of nothing, they give NULL.
namespace rigor::exec::system {

void AddObjectFunctions(StatementFunctions& functions);
void AddDefinitionFunctions(StatementFunctions& functions);
void AddPrivilegeFunctions(StatementFunctions& functions);
void AddSizeFunctions(StatementFunctions& functions);
void AddAdvisoryLockFunctions(StatementFunctions& functions);

}  // namespace rigor::exec::system
