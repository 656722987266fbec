#pragma once

#include <functional>
#include <vector>

#include "common/waiter.h"
#include "tests/sim_fs/testing.h"

namespace rigor::simulation {

using Task = std::function<void(Waiter&)>;

// Runs the tasks on fibers of this thread, switching where they park, yield or tick, as the dice say. Their
// clock is `now`, which moves a little at each switch, and to the next deadline when nothing else can happen.
// `between` runs at each switch, and is told whether every task is parked. If they stay so, the process
// stops.
void RunOnFibers(const std::vector<Task>& tasks, Dice& dice, Deadline& now,
                 const std::function<void(bool all_parked)>& between);

void RunOnThreads(const std::vector<Task>& tasks);

}  // namespace rigor::simulation
