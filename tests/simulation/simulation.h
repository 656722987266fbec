#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tests/simulation/connection.h"
#include "tests/simulation/workload.h"

namespace rigor::simulation {

struct Plan {
  std::string level = "serializable";
  Mix mix = Mix::kEverything;
  // How many times a few clients run a few transactions each. On fibers, the power is cut during the last.
  int schedules = 25;
  bool threads = false;  // Real ones, with the engine's own background work. Such a run cannot be replayed.
  Sabotage sabotage = Sabotage::kNone;
  bool audit = false;  // Records the history, and audits it.
};

// How many schedules showed each thing.
struct Findings {
  int schedules = 0;
  int commits = 0;
  int deadlocks = 0;
  int replays = 0;
  int gave_way = 0;
  int turn_waits = 0;  // As often as one was seen under way.
  int unserializable = 0;
  int torn_statements = 0;  // They saw no one committed state.
  int dirty_reads = 0;
  int unrepeatable_reads = 0;
  int broken_by_power_cut = 0;
  int audited_races = 0;      // Findings, not schedules.
  std::string first_failure;  // Its seed and transcripts.
  uint64_t digest = 0;        // Of every reply and its time.
};

// Runs the plan on a new engine, with settings chosen by the seed, and adds to `findings`.
void Simulate(uint64_t seed, const Plan& plan, Findings& findings);

}  // namespace rigor::simulation
