#pragma once

#include <span>

#include "engine/ddl/command.h"

namespace rigor::ddl {

// Checks the storage hints of WITH (...) or SET (...) and keeps them in the relation, to be shown. With
// `reset` it takes them out. Requires that the relation has its body.
void SetRelationOptions(Relation& relation, std::span<const ast::Option> options, bool reset = false);

// The same for ALTER COLUMN ... SET (...). Of these options, only `increment` has an effect.
void SetColumnOptions(Column& column, std::span<const ast::Option> options, bool reset);

}  // namespace rigor::ddl
