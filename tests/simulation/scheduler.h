#pragma once

#include <functional>
#include <vector>

#include "common/waiter.h"
#include "tests/sim_fs/testing.h"

namespace rigor::simulation {

using Task = std::function<void(Waiter&)>;

// Runs the tasks on fibers of this thread, switching where they park, yield or tick, as the dice say.
// `between` runs at each switch, and is told whether every task is parked. If it then wakes none, they are
// stuck, and the process stops.
void RunOnFibers(const std::vector<Task>& tasks, Dice& dice,
                 const std::function<void(bool all_parked)>& between);

void RunOnThreads(const std::vector<Task>& tasks);

}  // namespace rigor::simulation
