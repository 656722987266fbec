#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/bytes.h"
#include "engine/table/locks/table_use.h"

namespace rigor::table {

// The amounts that one transaction will add to rows when it commits.
class PendingIncrements {
 public:
  // More steps than this run as ordinary updates.
  static constexpr size_t kMaxSteps = 100'000;

  explicit PendingIncrements(TxnState& txn) : txn_(txn) {}

  // How many steps have been taken: a savepoint.
  size_t count() const { return steps_.size(); }
  void RollbackTo(size_t count);

  // As a numeric.
  Value Total(const TableState& table, std::string_view key, int column) const;
  // Requires that the table's escrow has granted it.
  void SetTotal(TableUse& use, std::string_view key, int column, Value total);
  // Says that the row has been written with its totals included.
  void Absorb(const TableState& table, std::string_view key);
  // Adds to `row` its totals after the first `count` steps.
  void AddTo(const TableState& table, std::string_view key, size_t count, std::span<Value> row) const;

  // Writes the totals into the rows, under short locks that `applier` holds until Settle. So the versions of
  // a row follow commit order. May park; if it throws, roll back.
  void Apply(Waiter& task, lock::Locker& applier);
  // Ends the shares in the escrows, and forgets everything.
  void Settle(bool committed, lock::Locker& applier);

  // For a prepared transaction. Restore requires that the tables are in use.
  void Save(std::string& out) const;
  void Restore(ByteReader& reader);

 private:
  using Totals = std::vector<std::pair<int, Value>>;
  using RowId = std::pair<TreeId, std::string>;

  static constexpr int kAbsorbed = -1;
  struct Step {
    size_t number;
    int column;  // Or kAbsorbed.
    Value total;
  };
  struct PendingRow {
    Totals TotalsAfter(size_t count) const;

    TableUse* use = nullptr;
    std::vector<Step> steps;
    std::vector<int> columns;  // That it has had steps on.
  };

  const PendingRow* Find(const TableState& table, std::string_view key) const;
  static lock::Target ApplyTarget(const RowId& id, const PendingRow& row);

  TxnState& txn_;
  std::map<RowId, PendingRow> rows_;  // In the order in which they are locked at commit.
  std::vector<PendingRow*> steps_;
};

}  // namespace rigor::table
