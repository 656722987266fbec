#pragma once

#include <vector>

#include "engine/catalog/editor.h"

namespace rigor::catalog {

// Built-in roles whose members may watch or signal other sessions.
inline constexpr Oid kMonitorRole{3373};
inline constexpr Oid kReadAllSettingsRole{3374};
inline constexpr Oid kReadAllStatsRole{3375};
inline constexpr Oid kSignalBackendRole{4200};

// Whether the program supplies the object, so that it is never stored and cannot change.
bool IsBuiltIn(Oid oid);

// The built-in schemas and roles.
std::vector<Object> BuiltInObjects();

// Makes the first role and the first databases.
void FillNewCatalog(Editor& editor, const Bootstrap& bootstrap);

}  // namespace rigor::catalog
