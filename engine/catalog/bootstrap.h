#pragma once

#include <vector>

#include "engine/catalog/editor.h"

namespace rigor::catalog {

// Whether the program supplies the object, so that it is never stored and cannot change.
bool IsBuiltIn(Oid oid);

// The built-in schemas and roles.
std::vector<Object> BuiltInObjects();

// Makes the first role and the first databases.
void FillNewCatalog(Editor& editor, const Bootstrap& bootstrap);

}  // namespace rigor::catalog
