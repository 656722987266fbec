#pragma once

#include <span>
#include <vector>

#include "engine/history/history.h"

namespace rigor::history {

// For a history with one copy of each item, where a read sees the last write that has not been rolled back,
// and the increments since.
class SingleCopy {
 public:
  explicit SingleCopy(const History& history) : history_(history), changes_(history.items.size()) {}

  // Call these in the history's order.
  void NoteChange(Position change) { changes_[history_[change].item].push_back(change); }
  // The changes that a read of `item` at `now` sees, newest first.
  std::vector<Position> Visible(ItemIndex item, Position now) const;

 private:
  const History& history_;
  std::vector<std::vector<Position>> changes_;
};

// These two are for such a history. The first pairs each read with the others' changes that it sees.
std::vector<Conflict> ReadsFrom(const History& history);
void AssignVersions(History& history);

// The accesses of committed transactions to each item, in the order of its versions: each change, and then
// the reads that saw it.
class VersionOrder {
 public:
  explicit VersionOrder(const History& history);

  std::span<const Position> Accesses(ItemIndex item) const { return accesses_.Of(item); }
  // The first committed change after `version`, or kNone.
  Position NextChange(ItemIndex item, uint64_t version) const;

 private:
  struct Lists {
    std::span<const Position> Of(ItemIndex item) const {
      return std::span(positions).subspan(starts[item], starts[item + 1] - starts[item]);
    }

    std::vector<Position> positions;
    std::vector<uint32_t> starts;
  };

  Lists Gather(bool (*wanted)(Action)) const;

  const History& history_;
  Lists accesses_;
  Lists changes_;
};

}  // namespace rigor::history
