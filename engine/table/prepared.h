#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "engine/table/table_store.h"
#include "engine/txn/txn_table.h"

namespace rigor::table {

// The transactions that have been prepared for two-phase commit. Each keeps its locks, also through a
// restart; a predicate then comes back wider, without its condition. Thread-safe.
class PreparedSet {
 public:
  explicit PreparedSet(TableStore& store);
  // They stay prepared in the log.
  ~PreparedSet();

  void Prepare(TxnState& txn, const std::string& gid, std::string_view payload, size_t limit);
  void Recover(const txn::TxnEntry& txn_entry);
  void Finish(Waiter& waiter, std::string_view gid, bool commit,
              const std::function<void(std::string_view payload)>& publish);
  std::vector<PreparedInfo> List();

 private:
  struct Prepared;

  // `original` is the live transaction that `state` was saved from, if there is one.
  std::unique_ptr<Prepared> Restore(TxnId id, std::string_view state, const TxnState* original);

  TableStore& store_;
  std::mutex latch_;
  // Null while a session is preparing or finishing it.
  std::map<std::string, std::unique_ptr<Prepared>, std::less<>> by_gid_;
};

}  // namespace rigor::table
