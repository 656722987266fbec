#pragma once

#include "engine/ddl/command.h"

namespace rigor::ddl {

// Makes the sequence of a serial or an identity column, whose table need not be in the catalog yet.
const Relation& CreateColumnSequence(Command& command, const Relation& table, const Column& column,
                                     const ast::SequenceOptions& options);

// Locks the sequence, and applies all options but OWNED BY. `type` replaces the one that they name.
void AlterSequence(Command& command, const Relation& relation, const ast::SequenceOptions& options,
                   std::optional<Type> type = std::nullopt);

}  // namespace rigor::ddl
