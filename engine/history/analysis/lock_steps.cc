#include <fmt/core.h>

#include <map>

#include "engine/history/analysis/analysis.h"

namespace rigor::history {
namespace {

// A weaker lock in place of an exclusive one is a downgrade. The end of a transaction frees the locks that it
// does not unlock afterwards.
class LockReplay {
 public:
  explicit LockReplay(const History& history)
      : history_(history),
        holders_(history.items.size()),
        first_release_(history.transactions.size(), kNone) {
    verdicts_.lock_points.assign(history.transactions.size(), kNone);
    for (Position at = 0; at < history.size(); ++at) {
      if (history[at].action == Action::kUnlock) last_unlock_[{history[at].txn, history[at].item}] = at;
    }
  }

  LockVerdicts Run() {
    for (Position at = 0; at < history_.size(); ++at) {
      const Action action = history_[at].action;
      if (IsLock(action)) Lock(at);
      if (IsAccess(action)) Access(at);
      if (IsEnd(action)) End(at);
      if (action == Action::kUnlock) Unlock(at);
    }
    return std::move(verdicts_);
  }

 private:
  struct Holder {
    Action mode;
    size_t hold;  // In the verdicts.
  };

  void Lock(Position at) {
    const Operation& step = history_[at];
    std::map<TxnIndex, Holder>& holders = holders_[step.item];
    Action mode = step.action;
    bool downgrade = false;
    if (const auto own = holders.find(step.txn); own != holders.end()) {
      if (own->second.mode == mode) return;
      downgrade = own->second.mode == Action::kLockExclusive;
      if (!downgrade) mode = Action::kLockExclusive;
      Free(step.txn, step.item, at);
    }
    for (const auto& [txn, holder] : holders) {
      if (!Clash(holder.mode, step.action)) continue;
      const Position taken = verdicts_.holds[holder.hold].from;
      verdicts_.legal.Break(
          fmt::format("{} is granted while {} is held", Spell(history_, at), Spell(history_, taken)),
          {taken, at});
    }
    holders.emplace(step.txn, Holder{mode, verdicts_.holds.size()});
    verdicts_.holds.push_back({at, history_.size() - 1});
    if (downgrade) {
      NoteRelease(at);
      return;
    }
    verdicts_.lock_points[step.txn] = at;
    if (const Position release = first_release_[step.txn]; release != kNone) {
      verdicts_.two_phase.Break(
          fmt::format("{} comes after {}", Spell(history_, at), Spell(history_, release)), {release, at});
    }
  }

  void Unlock(Position at) {
    if (Free(history_[at].txn, history_[at].item, at)) {
      NoteRelease(at);
    } else {
      verdicts_.legal.Break(Spell(history_, at) + " frees a lock that is not held", {at});
    }
  }

  void Access(Position at) {
    const Operation& access = history_[at];
    const auto own = holders_[access.item].find(access.txn);
    if (own != holders_[access.item].end() && Covers(own->second.mode, LockFor(access.action))) return;
    verdicts_.well_formed.Break(Spell(history_, at) + " has no lock that allows it", {at});
  }

  void End(Position at) {
    const TxnIndex txn = history_[at].txn;
    for (ItemIndex item = 0; item < holders_.size(); ++item) {
      if (!holders_[item].contains(txn)) continue;
      const auto unlock = last_unlock_.find({txn, item});
      if (unlock == last_unlock_.end() || unlock->second < at) Free(txn, item, at);
    }
  }

  bool Free(TxnIndex txn, ItemIndex item, Position at) {
    const auto own = holders_[item].extract(txn);
    if (own) verdicts_.holds[own.mapped().hold].to = at;
    return !own.empty();
  }

  void NoteRelease(Position at) {
    Position& first = first_release_[history_[at].txn];
    first = std::min(first, at);
  }

  const History& history_;
  std::vector<std::map<TxnIndex, Holder>> holders_;  // By item.
  std::vector<Position> first_release_;
  std::map<std::pair<TxnIndex, ItemIndex>, Position> last_unlock_;
  LockVerdicts verdicts_;
};

}  // namespace

LockVerdicts JudgeLockSteps(const History& history) {
  LockVerdicts verdicts = LockReplay(history).Run();
  verdicts.graph = BuildConflictGraph(history, IsLock, Aborted::kLeftOut);
  return verdicts;
}

}  // namespace rigor::history
