#pragma once

#include <absl/container/flat_hash_map.h>

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "engine/lock/lock_table.h"
#include "engine/lock/predicate_set.h"
#include "engine/table/increments/escrow.h"
#include "engine/table/index.h"
#include "engine/table/large_values.h"
#include "engine/table/locks/implicit_locks.h"
#include "engine/table/locks/learned_shapes.h"
#include "engine/table/turns/lessons.h"
#include "engine/table/turns/range_turns.h"
#include "engine/txn/background.h"
#include "engine/txn/data_folder.h"

// What stands behind this layer's public classes.
namespace rigor::table {

class Observer;
class PreparedSet;

// What all transactions share of one table, whatever layout they see. It lasts as long as the table's tree.
struct TableState {
  TableState(txn::DataFolder& folder, storage::TreeHandle tree, lock::WaitGraph& graph);

  const storage::TreeHandle rows;
  LargeValues large_values;
  lock::PredicateSet predicates;
  Escrow escrow;
  LearnedShapes learned;
  ImplicitLocks implicit;
  RangeTurns range_turns;
  // The transactions that hold or may take locks on its rows. A bulk load that is the only one stores its
  // rows with no lock. It announces each write and then reads this count; a newcomer raises the count and
  // then waits for the announced writes, after which the rows' headers keep it out.
  alignas(64) std::atomic<uint32_t> users = 0;
  std::atomic<int64_t> next_row_id = 0;  // 0 until the first row with a hidden id is inserted.
};

struct TableParts {
  const Index& index(int position) const { return indexes[position + 1]; }
  const Index& primary() const { return indexes.front(); }
  std::span<const Index> secondary() const { return std::span(indexes).subspan(1); }

  // Whether every snapshot sees the creation of all its trees.
  bool IsOlderThanAllSnapshots(const txn::TxnTable& txn_table) const {
    return opened_at < txn_table.settled();
  }

  Lsn opened_at = Lsn::kNone;  // No record that created one of its trees is newer.
  std::shared_ptr<TableState> state;
  std::vector<Index> indexes;
  std::vector<const lock::KeySpace*> spaces;  // The same.
  std::vector<int> increment_columns;
  std::vector<int> indexed_columns;  // All that its keys are computed from.
};

struct StoreParts {
  StoreParts(FileSystem& files, const std::string& path, const txn::Options& options, Logger& logger);
  ~StoreParts();

  // These throw 40001 if the tree is gone.
  storage::TreeHandle GetTree(TreeId tree);
  std::shared_ptr<TableState> StateOf(TreeId tree);
  std::vector<std::shared_ptr<TableState>> ListStates();

  txn::DataFolder folder;
  lock::LockTable locks;
  storage::TreeHandle system_tree;
  storage::TreeHandle counter_tree;

  std::mutex states_latch;
  absl::flat_hash_map<TreeId, std::shared_ptr<TableState>> states;

  LessonBook lessons;
  Observer* observer = nullptr;
  std::unique_ptr<PreparedSet> prepared;
  std::optional<txn::Background> background;
};

}  // namespace rigor::table
