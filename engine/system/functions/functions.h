#pragma once

#include "engine/system/system_catalog.h"

// The functions that read the catalog, by topic. Given the oid of nothing, they give NULL.
namespace rigor::system {

void AddObjectFunctions(StatementFunctions& functions);
void AddDefinitionFunctions(StatementFunctions& functions);
void AddPrivilegeFunctions(StatementFunctions& functions);
void AddSizeFunctions(StatementFunctions& functions);
void AddAdvisoryLockFunctions(StatementFunctions& functions);

}  // namespace rigor::system
