#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

// The simulation's tables as plain maps. Nothing here, in the workload or in the oracle uses the engine.
namespace rigor::simulation {

struct Item {
  int id = 0;
  int a = 0;             // Indexed.
  int b = 0;             // Not indexed.
  std::optional<int> u;  // Unique.
  int n = 0;             // Takes increments, within 0 and kMaxCount.
  int stamp = 0;         // The transaction that wrote the row.

  bool operator==(const Item&) const = default;
};
inline constexpr int kMaxCount = 12;

struct Model {
  std::map<int, Item> items;
  std::map<int, int> parts;  // Each refers to an item, and follows its deletion and its new keys.

  bool operator==(const Model&) const = default;
};

// A statement, and what it does to the model when it runs alone.
struct Operation {
  enum class Kind { kReadItems, kRead, kWrite, kSavepoint, kRollbackToSavepoint };

  Kind kind = Kind::kRead;
  std::string sql;
  // Returns "1,2; 3,4", "no rows", a command tag or "error 23505". After an error the model is thrown away.
  std::function<std::string(Model&)> apply;
};

}  // namespace rigor::simulation
