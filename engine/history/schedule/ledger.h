#pragma once

#include <functional>
#include <string>
#include <vector>

#include "engine/history/schedule/schedule.h"
#include "engine/history/versions.h"

namespace rigor::history {

// Writes down what any scheduler decides, and rolls back in cascade those that depend on one that aborts.
class Ledger {
 public:
  // `on_end` is called for each transaction that commits or aborts.
  Ledger(const History& requests, std::function<void(TxnIndex)> on_end);

  // From 1, in the order of first requests.
  uint32_t AgeOf(TxnIndex txn) const { return ages_[txn]; }
  TxnIndex OfAge(uint32_t age) const { return by_age_[age - 1]; }
  bool HasEnded(TxnIndex txn) const { return schedule_.trace.transactions[txn].end != kNone; }
  bool HasAborted(TxnIndex txn) const { return schedule_.trace.transactions[txn].fate == Fate::kAborted; }

  void Note(const Operation& request, Step::Outcome outcome, std::string detail,
            std::vector<TxnIndex> waits_for = {});
  // Adds to the last step's detail.
  void Remark(const std::string& text);
  // A lock step or a wait.
  void Trace(Action action, TxnIndex txn, ItemIndex item);
  ItemIndex AddItem(std::string name);

  void Grant(const Operation& request, std::string detail);
  // Grants a read of what was committed when its transaction first read.
  void GrantFromSnapshot(const Operation& read);
  // `request` is what it was refused, if anything.
  void Abort(TxnIndex txn, const Operation* request, std::string reason);
  // `txn` cannot stand if `source` aborts.
  void Depend(TxnIndex txn, TxnIndex source, std::string why);

  Schedule Finish() &&;

 private:
  struct Dependent {
    TxnIndex txn = 0;
    std::string why;
  };
  struct Snapshot {
    Position taken = kNone;
    bool stale = false;  // It has read an item that had a newer change.
  };

  void Cascade(TxnIndex aborted);
  void MoveReadsToSnapshot(TxnIndex reader, std::vector<Position>& order) const;

  const std::function<void(TxnIndex)> on_end_;
  Schedule schedule_;
  SingleCopy copy_;
  std::vector<uint32_t> ages_;
  std::vector<TxnIndex> by_age_;
  std::vector<std::vector<Dependent>> dependents_;
  std::vector<Snapshot> snapshots_;
};

}  // namespace rigor::history
