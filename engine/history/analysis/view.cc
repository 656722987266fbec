#include <algorithm>
#include <bit>
#include <map>
#include <ranges>

#include "engine/history/analysis/analysis.h"

// A serial order is view-equivalent if every read, and a last read of every item, sees the same changes in
// it. Each read becomes rules on the order. Whether a transaction may come next then depends only on the set
// of those before it, so the search visits each set once.
namespace rigor::history {
namespace {

using TxnSet = uint32_t;

History CommittedPart(const History& history, std::span<const TxnIndex> committed) {
  History part{.transactions = std::vector<Transaction>(committed.size()), .items = history.items};
  for (Operation operation : history.operations) {
    if (!IsAccess(operation.action) || !history.Commits(operation.txn)) continue;
    operation.txn = std::ranges::lower_bound(committed, operation.txn) - committed.begin();
    part.Append(operation);
  }
  return part;
}

class ViewSearch {
 public:
  explicit ViewSearch(const History& history)
      : history_(history),
        count_(history.transactions.size()),
        changes_(history.items.size()),
        must_follow_(count_ + 1),
        not_between_(count_, std::vector<TxnSet>(count_ + 1)),
        dead_ends_(size_t{1} << count_) {}

  std::optional<std::vector<TxnIndex>> Run() {
    for (Position at = 0; at < history_.size(); ++at) {
      if (IsChange(history_[at].action)) changes_[history_[at].item][history_[at].txn].push_back(at);
    }
    SingleCopy copy(history_);
    for (Position at = 0; at < history_.size(); ++at) {
      const Operation& operation = history_[at];
      if (IsChange(operation.action)) {
        copy.NoteChange(at);
      } else if (!AddRules(operation.txn, operation.item, at, copy.Visible(operation.item, at))) {
        return std::nullopt;
      }
    }
    for (ItemIndex item = 0; item < changes_.size(); ++item) {
      if (!AddRules(count_, item, history_.size(), copy.Visible(item, history_.size()))) return std::nullopt;
    }
    if (!Extend(0)) return std::nullopt;
    return order_;
  }

 private:
  static TxnSet Only(TxnIndex txn) { return TxnSet{1} << txn; }

  // What is left of one transaction's changes before `now`: its last write and the increments after it.
  std::vector<Position> Surviving(const std::vector<Position>& changes, Position now) const {
    std::vector<Position> surviving;
    for (const Position change : std::views::reverse(changes)) {
      if (change >= now) continue;
      surviving.push_back(change);
      if (history_[change].action == Action::kWrite) break;
    }
    return surviving;
  }

  // Returns false if no serial order can show the reader what it saw. `count_` stands for the last reader,
  // and as a source for the first state.
  bool AddRules(TxnIndex reader, ItemIndex item, Position now, const std::vector<Position>& visible) {
    const bool has_source = !visible.empty() && history_[visible.back()].action == Action::kWrite;
    const TxnIndex source = has_source ? history_[visible.back()].txn : count_;
    for (const auto& [txn, changes] : changes_[item]) {
      std::vector<Position> seen = visible;
      std::erase_if(seen, [&, owner = txn](Position change) { return history_[change].txn != owner; });
      if (txn == reader) {
        if (seen != Surviving(changes, now)) return false;
      } else if (has_source && source == reader) {
        if (!seen.empty()) return false;
      } else if (seen.empty()) {
        not_between_[txn][source] |= Only(reader);
      } else {
        if (seen != Surviving(changes, history_.size())) return false;
        must_follow_[reader] |= Only(txn);
        if (has_source && txn != source) must_follow_[txn] |= Only(source);
      }
    }
    return true;
  }

  bool MayComeNext(TxnIndex txn, TxnSet placed) const {
    if ((placed & Only(txn)) != 0 || (must_follow_[txn] & ~placed) != 0) return false;
    for (TxnSet sources = placed | Only(count_); sources != 0; sources &= sources - 1) {
      if ((not_between_[txn][std::countr_zero(sources)] & ~placed) != 0) return false;
    }
    return true;
  }

  bool Extend(TxnSet placed) {
    if (order_.size() == count_) return true;
    if (dead_ends_[placed]) return false;
    for (TxnIndex txn = 0; txn < count_; ++txn) {
      if (!MayComeNext(txn, placed)) continue;
      order_.push_back(txn);
      if (Extend(placed | Only(txn))) return true;
      order_.pop_back();
    }
    dead_ends_[placed] = true;
    return false;
  }

  const History& history_;
  const TxnIndex count_;
  std::vector<std::map<TxnIndex, std::vector<Position>>> changes_;  // By item.
  std::vector<TxnSet> must_follow_;
  // For a transaction and a source, the readers that it must not come between the source and.
  std::vector<std::vector<TxnSet>> not_between_;
  std::vector<bool> dead_ends_;
  std::vector<TxnIndex> order_;
};

}  // namespace

ViewVerdict JudgeView(const History& history, const ConflictGraph& graph) {
  if (graph.serial_order) return {true, *graph.serial_order};
  if (graph.nodes.size() > kMaxViewTransactions) return {};
  const History committed = CommittedPart(history, graph.nodes);
  std::optional<std::vector<TxnIndex>> order = ViewSearch(committed).Run();
  if (!order) return {false};
  for (TxnIndex& txn : *order) txn = graph.nodes[txn];
  return {true, std::move(*order)};
}

}  // namespace rigor::history
