#pragma once

#include <functional>
#include <span>

#include "engine/ddl/command.h"

namespace rigor::ddl {

// Runs `rename`, which changes names of these objects or of their parts, and rewrites all stored SQL that
// uses them so that it keeps its meaning.
void RewriteDependents(Command& command, std::span<const Oid> renamed, const std::function<void()>& rename);

// The expressions in a definition, in an order that depends only on its shape. A view's query is not one.
std::vector<catalog::StoredSql*> ExpressionsOf(catalog::Object& object);

}  // namespace rigor::ddl
