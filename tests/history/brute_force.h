#pragma once

#include <string>
#include <vector>

#include "tests/sim_fs/testing.h"

// The textbook's definitions, decided by trying every possibility. It shares no code with engine/history.
namespace rigor::brute_force {

struct Step {
  char action = 'r';  // One of "rwica".
  int txn = 0;
  char item = 0;

  bool operator==(const Step&) const = default;
};
using Steps = std::vector<Step>;

// Every transaction ends.
Steps RandomSteps(Dice& dice);
std::string Spell(const Steps& steps);
Steps Read(const std::string& spelled);

// Of the committed transactions.
bool KeepsConflicts(const Steps& steps, const std::vector<int>& order);
bool KeepsView(const Steps& steps, const std::vector<int>& order);

struct Verdicts {
  bool conflict_serializable = false;
  bool view_serializable = false;
  bool recoverable = true;
  bool cascadeless = true;
  bool strict = true;
  bool rigorous = true;
  bool two_phase = false;
};

Verdicts Judge(const Steps& steps);

}  // namespace rigor::brute_force
