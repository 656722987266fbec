#pragma once

#include <string_view>

#include "engine/plan/bind/binder.h"

// The system column ctid. Rows have no fixed place, so it is a handle that the session hands out for a
// primary key and the row's contents. Two functions carry it; their names are too long for SQL to call.
namespace rigor::plan {

// (the table's tree, the whole row, the columns of the key...) gives the tid.
inline constexpr std::string_view kCtidOfRow =
    "ctid_that_stands_for_this_version_of_a_row_until_the_end_of_the_transaction";
// (the table's tree, a tid, a position in the key) gives that column's value, or NULL for another table's
// tid.
inline constexpr std::string_view kKeyOfCtid =
    "value_of_one_column_of_the_primary_key_of_the_row_that_a_ctid_stands_for";

// `row` is the whole of a row of `table`. Throws 0A000 unless a primary key orders the table.
ExprPtr MakeCtid(const Environment& environment, const catalog::Relation& table, const ExprPtr& row);

// If `comparison` is ctid = something, adds what follows for the primary key, so that the row is looked up.
ExprPtr WithKeyOfCtid(const Environment& environment, ExprPtr comparison);

}  // namespace rigor::plan
