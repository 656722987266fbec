#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/table/txn_state.h"

namespace rigor::table {

// Shows the entries, deleted ones too, that have the encoded `value` in a unique index, until `visit` returns
// false. May park, but `visit` must not.
void VisitEntriesOf(TxnState& txn, const Index& index, std::string_view value,
                    absl::FunctionRef<bool(std::string_view row_key, const txn::Header&)> visit);

struct Occupant {
  std::string row_key;
  bool changing = false;  // Another transaction has an uncommitted change to its entry.
};

// The first row other than `except` that now has the encoded `value` in a unique index. The answer holds only
// while a lock on that value is held.
std::optional<Occupant> FindOccupant(TxnState& txn, const Index& index, std::string_view value,
                                     std::string_view except = {});

}  // namespace rigor::table
