#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <unordered_map>
#include <vector>

#include "engine/catalog/definitions.h"
#include "engine/table/table_store.h"

namespace rigor::catalog {

// Where a sequence stands: `value` is the last one given out if `called`, and else the next.
struct Position {
  int64_t value = 1;
  bool called = false;

  bool operator==(const Position&) const = default;
};

// The position of one sequence, which no rollback undoes. Thread-safe; its functions may park.
//
// The store holds a position that is never behind this one, so after a crash values are skipped but never
// repeated. Whoever learns a value is made to depend on the log record that covers it.
class Counter {
 public:
  // How many values one log record covers beyond those asked for.
  static constexpr int64_t kLoggedAhead = 32;

  struct Block {
    int64_t first = 0;
    int64_t last = 0;
  };

  Counter(uint64_t id, Position position) : id_(id), position_(position) {}

  // Takes up to `sequence.cache` values: fewer at a bound, and none if it is reached and does not cycle.
  std::optional<Block> Take(table::Transaction& transaction, const Sequence& sequence);
  void Set(table::Transaction& transaction, Position position);
  Position Read(table::Transaction& transaction);
  // Stores the exact position, so that a restart skips nothing.
  void Settle(table::Transaction& transaction);

 private:
  std::unique_lock<std::mutex> Enter(Waiter& waiter);
  void Log(table::Transaction& transaction, std::unique_lock<std::mutex>& latch, Position position);

  const uint64_t id_;
  std::mutex latch_;
  Position position_;
  int64_t spare_ = 0;  // How many more values the stored position covers.
  Lsn logged_at_ = Lsn::kNone;
  bool logging_ = false;  // The latch is free while the log is written, but all others must wait.
  std::vector<Waiter*> waiting_;
};

using CounterPtr = std::shared_ptr<Counter>;

// All counters, by Sequence::counter. Thread-safe.
class Counters {
 public:
  explicit Counters(table::TableStore& store);

  void Create(table::Transaction& transaction, uint64_t id, Position position);
  // Requires a lock on its sequence, which keeps it from being retired.
  CounterPtr Get(uint64_t id) const;
  std::vector<uint64_t> Ids() const;
  // Forgets it. The store does so at the next Create or Settle, since that may park.
  void Retire(uint64_t id);
  // See Counter::Settle. Requires that no session is running.
  void Settle(table::Transaction& transaction);

 private:
  void EraseRetired(table::Transaction& transaction);

  mutable std::mutex latch_;
  std::unordered_map<uint64_t, CounterPtr> counters_;
  std::vector<uint64_t> retired_;
};

// The id of the object's counter, if it is a sequence. Takes null.
std::optional<uint64_t> CounterOf(const Object* object);

}  // namespace rigor::catalog
