#pragma once

#include <span>
#include <string>

#include "engine/ddl/command.h"

namespace rigor::ddl {

// Whether a table may have rows, which new indexes and constraints must then take in.
enum class Rows : uint8_t { kNone, kExisting };

// A nameless index relation with a column for each key and included column. It has no tree yet.
// `expression_names` has a name for each key that is an expression, or is empty.
Relation NewIndex(Command& command, const Relation& table, catalog::Index index,
                  std::span<const std::string> expression_names = {});

// Sets the types of an index relation's columns from the table, and checks that the keys can be ordered.
void SetIndexTypes(Command& command, const Relation& table, Relation& index);

// The name that the index gets if the statement gives none.
std::string ChooseIndexName(Command& command, const Relation& table, const Relation& index);

// Puts it in the catalog and fills it. A primary key that is not deferrable becomes the table's own order.
void BuildIndex(Command& command, Relation index, Rows rows);

// Throws 0A000 if the table has a column with `increment = on` that no longer qualifies.
void RequireIncrementsQualify(Command& command, Oid table);

}  // namespace rigor::ddl
