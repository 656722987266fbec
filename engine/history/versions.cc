#include "engine/history/versions.h"

#include <algorithm>
#include <numeric>
#include <ranges>
#include <tuple>

namespace rigor::history {

std::vector<Position> SingleCopy::Visible(ItemIndex item, Position now) const {
  std::vector<Position> visible;
  for (const Position change : std::views::reverse(changes_[item])) {
    const Transaction& writer = history_.TxnAt(change);
    if (writer.fate == Fate::kAborted && writer.end < now) continue;
    visible.push_back(change);
    if (history_[change].action == Action::kWrite) break;
  }
  return visible;
}

std::vector<Conflict> ReadsFrom(const History& history) {
  std::vector<Conflict> reads;
  SingleCopy copy(history);
  for (Position at = 0; at < history.size(); ++at) {
    if (IsChange(history[at].action)) copy.NoteChange(at);
    if (history[at].action != Action::kRead) continue;
    for (const Position change : copy.Visible(history[at].item, at)) {
      if (history[change].txn != history[at].txn) reads.push_back({change, at});
    }
  }
  return reads;
}

void AssignVersions(History& history) {
  SingleCopy copy(history);
  for (Position at = 0; at < history.size(); ++at) {
    Operation& operation = history.operations[at];
    if (IsChange(operation.action)) {
      copy.NoteChange(at);
      operation.version = at + 1;
    } else if (operation.action == Action::kRead) {
      const std::vector<Position> visible = copy.Visible(operation.item, at);
      operation.version = visible.empty() ? 0 : visible.front() + 1;
    }
  }
}

VersionOrder::VersionOrder(const History& history)
    : history_(history), accesses_(Gather(IsAccess)), changes_(Gather(IsChange)) {}

VersionOrder::Lists VersionOrder::Gather(bool (*wanted)(Action)) const {
  const auto counts = [&](const Operation& operation) {
    return wanted(operation.action) && !operation.undone && history_.Commits(operation.txn);
  };
  Lists lists{.starts = std::vector<uint32_t>(history_.items.size() + 1)};
  for (const Operation& operation : history_.operations) {
    if (counts(operation)) ++lists.starts[operation.item + 1];
  }
  std::partial_sum(lists.starts.begin(), lists.starts.end(), lists.starts.begin());
  lists.positions.resize(lists.starts.back());
  std::vector<uint32_t> next = lists.starts;
  for (Position at = 0; at < history_.size(); ++at) {
    if (counts(history_[at])) lists.positions[next[history_[at].item]++] = at;
  }
  const auto rank = [&](Position at) {
    return std::tuple(history_[at].version, history_[at].action == Action::kRead, at);
  };
  for (ItemIndex item = 0; item < history_.items.size(); ++item) {
    std::sort(lists.positions.begin() + lists.starts[item], lists.positions.begin() + lists.starts[item + 1],
              [&](Position one, Position other) { return rank(one) < rank(other); });
  }
  return lists;
}

Position VersionOrder::NextChange(ItemIndex item, uint64_t version) const {
  const std::span<const Position> changes = changes_.Of(item);
  const auto next =
      std::ranges::upper_bound(changes, version, {}, [&](Position at) { return history_[at].version; });
  return next == changes.end() ? kNone : *next;
}

}  // namespace rigor::history
