#pragma once

#include <string_view>

#include "engine/plan/bind/binder.h"

// The system column ctid. Rows have no fixed place, so it is a handle that the session hands out for a
// primary key and the row's contents. Internal functions carry it.
namespace rigor::plan {

// (the table's tree, the whole row, the columns of the key...) gives the tid.
inline constexpr std::string_view kCtidOfRow = "ctid_of_row";
// (the table's tree, a tid, a position in the key) gives that column's value, or NULL for another table's
// tid.
inline constexpr std::string_view kKeyOfCtid = "key_of_ctid";

// For a statement that reads a ctid. If `chosen` orders two tids, this gives the internal operator of the
// same name, which throws 0A000 for a ctid and a tid that is none: handles are not ordered by any block
// number.
const Function* CheckedForCtids(const Environment& environment, const Function* chosen);

// `row` is the whole of a row of `table`. Throws 0A000 unless a primary key orders the table.
ExprPtr MakeCtid(const Environment& environment, const catalog::Relation& table, const ExprPtr& row);

// If `comparison` is ctid = something, adds what follows for the primary key, so that the row is looked up.
ExprPtr WithKeyOfCtid(const Environment& environment, ExprPtr comparison);

}  // namespace rigor::plan
