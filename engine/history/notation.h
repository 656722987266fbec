#pragma once

#include <cstddef>
#include <string_view>

#include "engine/history/history.h"

namespace rigor::history {

inline constexpr size_t kMaxTypedOperations = 10'000;
inline constexpr size_t kMaxTypedTransactions = 1'000;

// Reads a history as people type it: "r1[x] w1[x] c1", "R2(A), W1(B);". Adds the commits that are missing
// and, if there are locks but no accesses, the accesses that the locks stand for. Throws SqlError, whose
// context is the line with a caret under the mistake.
History ParseHistory(std::string_view text);

}  // namespace rigor::history
