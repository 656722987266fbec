#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <vector>

#include "tests/simulation/model.h"

namespace rigor::simulation {

enum class Mix {
  kBlindWrites,  // Updates in place by key, and no reads.
  kFixedRows,    // Reads too, but no row enters or leaves any condition.
  kEverything,
  // Keys move and amounts change hands, but each statement has one right reply in all committed states.
  kInvariants,
};

struct Script {
  enum class Kind { kBlock, kReadOnlyBlock, kAutocommit };

  int id = 0;
  Kind kind = Kind::kBlock;
  bool commits = true;
  std::vector<Operation> operations;
};

// Makes random transactions over a few rows.
class Workload {
 public:
  Workload(uint64_t seed, Mix mix) : random_(seed), mix_(mix) {}

  // The statements that make the tables. Sets `model` to what they then hold.
  std::vector<std::string> Setup(Model& model);
  Script NextScript();

 private:
  struct Filter {
    std::string sql;
    std::function<bool(const Item&)> test;
  };

  int Pick(int low, int high) { return low + static_cast<int>(random_() % (high - low + 1)); }
  int Key();
  Filter KeyFilter();
  Filter AnyFilter();
  Operation Read(bool may_lock);
  Operation ReadFirst(const Filter& filter, const std::string& locking);
  Operation LookAhead(const Filter& filter);
  Operation Summarise(const Filter& filter);
  Operation Join(const Filter& filter);
  Operation Write(int stamp);
  Operation UpdateInPlace(int stamp);
  Operation UpdateKey(int stamp);
  Operation UpdateBySubquery(int stamp);
  Operation Insert(int stamp);
  Operation Delete();
  Operation WritePart();

  std::mt19937_64 random_;
  const Mix mix_;
  int last_id_ = 0;
};

// These read everything, for comparing the tables with a model.
std::vector<Operation> ReadAll();

}  // namespace rigor::simulation
