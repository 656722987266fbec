#include "engine/lock/predicate_set.h"

#include <algorithm>

#include "common/error.h"

namespace rigor::lock {
namespace {

// An error counts as a match: the reader would have met it.
bool ConditionMayHold(const Predicate& predicate, std::span<const Value> row, std::span<const int> unknown) {
  if (predicate.condition == nullptr) return true;
  try {
    return unknown.empty() ? predicate.condition->Matches(row) : predicate.condition->MayMatch(row, unknown);
  } catch (const SqlError&) {
    return true;
  }
}

// A row whose key cannot be computed cannot be stored either, so no predicate on that index need stop it.
bool FindKey(const KeySpace& space, std::span<const Value> row, std::string_view row_key, std::string& key) {
  try {
    return space.KeyOf(row, row_key, key);
  } catch (const SqlError&) {
    return false;
  }
}

void ForEachImage(const Write& write,
                  absl::FunctionRef<void(std::span<const Value>, std::string_view)> visit) {
  if (write.old_row) visit(*write.old_row, write.row.key);
  if (write.new_row) visit(*write.new_row, write.new_key);
}

}  // namespace

std::string Span::Stem(size_t known_bytes) const {
  const size_t shared_bytes = std::ranges::mismatch(low, high).in1 - low.begin();
  return low.substr(0, std::max(shared_bytes, known_bytes));
}

LockReport Predicate::Report(bool granted) const {
  std::string text = space->DescribeSpan(covered, prefix_bytes);
  if (condition != nullptr) text += (text.empty() ? "" : " and ") + condition->Describe();
  text = text.empty() ? "(all rows)" : "where " + text;
  const Target target{.kind = TargetKind::kPredicate,
                      .key = text,
                      .object = space->table(),
                      .object_name = space->table_name()};
  return MakeReport(target, {.locker = owner, .mode = Mode::kRead, .statement = statement}, granted);
}

PredicateSet::Turn::~Turn() {
  if (ticket_ == 0) return;
  const std::lock_guard guard(set_.turns_latch_);
  std::erase(set_.turns_, this);
  --set_.turn_count_;
  set_.graph_.Release(&set_, locker_);
}

LockReport PredicateSet::Turn::Report() const {
  return MakeReport(write_.row, {.locker = &locker_, .mode = write_.mode, .statement = statement_}, false);
}

std::vector<Edge> PredicateSet::Turn::FindBlockers() const {
  std::vector<Edge> edges;
  if (set_.idle()) return edges;
  const auto is_new_blocker = [&](const Predicate& predicate) {
    return predicate.owner != &locker_ &&
           std::ranges::none_of(edges, [&](const Edge& edge) { return edge.blocker == predicate.owner; });
  };
  ForEachImage(write_, [&](std::span<const Value> row, std::string_view key) {
    set_.ForEachMatch(row, key, write_.unknown, is_new_blocker, [&](const Predicate& predicate) {
      edges.push_back({predicate.owner, predicate.Report(true)});
    });
  });
  if (set_.turn_count_ == 0) return edges;

  // Waiting writes hold no lock on their row, so their order is kept here.
  const std::lock_guard guard(set_.turns_latch_);
  for (const Turn* earlier : set_.turns_) {
    if (earlier == this) break;
    if (earlier->write_.row == write_.row && !locker_.HasPassed(earlier->ticket_) &&
        (ConflictsOf(write_.mode) & SetOf(earlier->write_.mode)) != 0) {
      edges.push_back({&earlier->locker_, earlier->Report(), earlier->ticket_});
    }
  }
  return edges;
}

void PredicateSet::Turn::Wait(std::vector<Edge> blockers) {
  const std::lock_guard guard(set_.turns_latch_);
  if (ticket_ == 0) {
    ticket_ = set_.graph_.NewTicket();
    statement_ = locker_.statement();
    set_.turns_.push_back(this);
    ++set_.turn_count_;
  }
  // An earlier write may have finished since FindBlockers: that needs no latch on the table.
  std::erase_if(blockers, [&](const Edge& edge) {
    return edge.ticket != 0 &&
           std::ranges::none_of(set_.turns_, [&](const Turn* turn) { return turn->ticket_ == edge.ticket; });
  });
  set_.graph_.Enter(locker_, &set_, Report(), std::move(blockers));
}

void PredicateSet::Add(Predicate& predicate) {
  auto index =
      std::ranges::find(indexes_, predicate.space->tree(), [](const Index& i) { return i.space->tree(); });
  if (index == indexes_.end()) index = indexes_.insert(index, {.space = predicate.space});
  std::vector<Predicate*>& peers = index->by_stem[predicate.stem];
  predicate.place = peers.size();
  peers.push_back(&predicate);
  ++index->stem_counts[predicate.stem.size()];
  ++predicate_count_;
}

void PredicateSet::Remove(Predicate& predicate) {
  const auto index =
      std::ranges::find(indexes_, predicate.space->tree(), [](const Index& i) { return i.space->tree(); });
  const auto entry = index->by_stem.find(predicate.stem);
  std::vector<Predicate*>& peers = entry->second;
  peers.back()->place = predicate.place;
  peers[predicate.place] = peers.back();
  peers.pop_back();
  if (peers.empty()) index->by_stem.erase(entry);
  if (--index->stem_counts[predicate.stem.size()] == 0) index->stem_counts.erase(predicate.stem.size());
  if (index->by_stem.empty()) indexes_.erase(index);
  --predicate_count_;
}

void PredicateSet::WakeWritesBlockedBy(const Locker& owner) {
  if (turn_count_ != 0) graph_.Release(this, owner);
}

void PredicateSet::ForEachMatch(std::span<const Value> row, std::string_view row_key,
                                std::span<const int> unknown,
                                absl::FunctionRef<bool(const Predicate&)> wanted,
                                absl::FunctionRef<void(const Predicate&)> visit) const {
  std::string key;
  for (const Index& index : indexes_) {
    if (!FindKey(*index.space, row, row_key, key)) continue;
    for (const auto& [length, count] : index.stem_counts) {
      if (length > key.size()) break;
      const auto peers = index.by_stem.find(absl::string_view(key.data(), length));
      if (peers == index.by_stem.end()) continue;
      for (const Predicate* predicate : peers->second) {
        if (predicate->covered.Contains(key) && wanted(*predicate) &&
            ConditionMayHold(*predicate, row, unknown)) {
          visit(*predicate);
        }
      }
    }
  }
}

void PredicateSet::ForEachWaitingMatch(
    const Predicate& predicate, absl::FunctionRef<void(const Turn&, const std::string& key)> visit) const {
  std::string key;
  for (const Turn* turn : turns_) {
    if (&turn->locker_ == predicate.owner || predicate.owner->HasPassed(turn->ticket_)) continue;
    ForEachImage(turn->write_, [&](std::span<const Value> row, std::string_view row_key) {
      if (FindKey(*predicate.space, row, row_key, key) &&
          ConditionMayHold(predicate, row, turn->write_.unknown)) {
        visit(*turn, key);
      }
    });
  }
}

std::optional<std::string> PredicateSet::FindWaitingWrite(const Predicate& predicate, const Span& span,
                                                          bool backward) {
  std::optional<std::string> first;
  if (turn_count_ == 0) return first;
  const std::lock_guard guard(turns_latch_);
  ForEachWaitingMatch(predicate, [&](const Turn& /*turn*/, const std::string& key) {
    if (span.Contains(key) && (!first || (key < *first) != backward)) first = key;
  });
  return first;
}

bool PredicateSet::WaitBehindWrites(const Predicate& predicate, std::string_view key) {
  std::vector<Edge> edges;
  const std::lock_guard guard(turns_latch_);
  ForEachWaitingMatch(predicate, [&](const Turn& turn, const std::string& found) {
    if (found == key && (edges.empty() || edges.back().ticket != turn.ticket_)) {
      edges.push_back({&turn.locker_, turn.Report(), turn.ticket_});
    }
  });
  if (edges.empty()) return false;
  graph_.Enter(*predicate.owner, this, predicate.Report(false), std::move(edges));
  return true;
}

const Predicate* PredicateSet::FindOwn(const Locker& owner, std::span<const Value> row,
                                       std::string_view row_key) const {
  const Predicate* found = nullptr;
  ForEachMatch(
      row, row_key, {},
      [&](const Predicate& predicate) { return found == nullptr && predicate.owner == &owner; },
      [&](const Predicate& predicate) { found = &predicate; });
  return found;
}

void PredicateSet::ListLocks(std::vector<LockReport>& locks) const {
  for (const Index& index : indexes_) {
    for (const auto& [stem, peers] : index.by_stem) {
      for (const Predicate* predicate : peers) {
        if (!predicate->covered.empty()) locks.push_back(predicate->Report(true));
      }
    }
  }
}

}  // namespace rigor::lock
