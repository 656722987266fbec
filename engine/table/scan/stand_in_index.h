#pragma once

#include <string>
#include <vector>

#include "engine/table/txn_state.h"

namespace rigor::table {

inline constexpr size_t kStandInKeysPerPass = 200'000;

// An index that is newer than a snapshot lacks the entries of old versions. This finds the keys that it would
// have, by reading the whole table: the first kStandInKeysPerPass of `span`, in reverse scan order.
std::vector<std::string> ComputeIndexKeys(const Statement& statement, const Table& table, const Index& index,
                                          const lock::Span& span, bool backward);

}  // namespace rigor::table
