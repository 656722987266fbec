#pragma once

#include <random>
#include <vector>

#include "tests/simulation/model.h"

// Transactions that keep the number of items and the sum of their column b, however they move them about. An
// item is known by its column u, which never changes.
namespace rigor::simulation {

Item InvariantItem(int number);

// One transaction's statements, over items 1 to `item_count`. What each one's `apply` returns is the reply in
// every committed state.
std::vector<Operation> InvariantOperations(std::mt19937_64& random, int item_count, int stamp);

}  // namespace rigor::simulation
