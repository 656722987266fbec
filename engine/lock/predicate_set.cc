#include "engine/lock/predicate_set.h"

#include <algorithm>

namespace rigor::lock {

struct PredicateSet::WaitingWrite {
  Locker* locker = nullptr;  // Guarded by the set's latch. Null once the write is over.
  uint64_t ticket = 0;
  LockReport wanted;
  std::vector<int> unknown;
  struct Image {
    TreeId tree;
    std::string key;
    Row row;
  };
  std::vector<Image> images;
};

PredicateSet::Probes PredicateSet::ProbesOf(const Write& write) {
  Probes probes;
  for (const KeySpace* space : write.spaces) {
    Probe before{space->tree()};
    Probe after{space->tree()};
    const bool had_key = write.old_row && FindKey(*space, *write.old_row, write.row.key, before.key);
    if (write.new_row && FindKey(*space, *write.new_row, write.new_key, after.key)) {
      after.row = *write.new_row;
      after.moved = had_key && after.key != before.key;
      probes.push_back(std::move(after));
    }
    if (had_key) {
      before.row = *write.old_row;
      probes.push_back(std::move(before));
    }
  }
  return probes;
}

PredicateSet::Check::~Check() {
  Finish();
  if (waiting_ == nullptr) return;
  const std::lock_guard guard(set_.latch_);
  for (const auto& image : waiting_->images) set_.waiting_.erase({image.tree, image.key, waiting_->ticket});
  waiting_->locker = nullptr;
  --set_.waiting_count_;
  set_.graph_.Release(waiting_.get(), locker_);
}

bool PredicateSet::Check::Pass() {
  announced_in_ = &set_.announced_[set_.announce_in_.load(std::memory_order_relaxed)];
  ++*announced_in_;
  hits_.clear();
  if (!set_.HasOnly(own_count_)) FindHits();
  if (!hits_.empty()) Finish();
  return hits_.empty();
}

void PredicateSet::Check::Finish() {
  if (announced_in_ != nullptr) --*std::exchange(announced_in_, nullptr);
}

void PredicateSet::Check::FindHits() {
  const Probes probes = ProbesOf(write_);
  {
    const std::lock_guard guard(set_.latch_);
    for (const Probe& probe : probes) {
      set_.ForEachCovering(probe, write_.unknown, [&](Predicate& predicate) {
        if (predicate.owner == &locker_ || (predicate.kind == Predicate::Kind::kMoveGuard && !probe.moved))
          return;
        hits_.push_back({predicate.shared_from_this(), probe.key, probe.row, predicate.covered()});
      });
    }
  }
  absl::flat_hash_set<const Locker*> blockers;
  std::erase_if(hits_, [&](const Hit& hit) {
    const Predicate& predicate = *hit.predicate;
    const bool blocks =
        !blockers.contains(predicate.owner) && predicate.MayMatch(hit.row, write_.unknown) &&
        (predicate.kind != Predicate::Kind::kMoveGuard || predicate.MayMatch(*write_.old_row));
    if (blocks) blockers.insert(predicate.owner);
    return !blocks;
  });
}

void PredicateSet::Check::Enlist() {
  auto waiting = std::make_shared<WaitingWrite>(WaitingWrite{
      .locker = &locker_,
      .ticket = set_.graph_.NewTicket(),
      .wanted = MakeReport(
          write_.row, {.locker = &locker_, .mode = write_.mode, .statement = locker_.statement()}, false),
      .unknown = {write_.unknown.begin(), write_.unknown.end()}});
  for (Probe& probe : ProbesOf(write_)) {
    waiting->images.push_back({probe.tree, std::move(probe.key), {probe.row.begin(), probe.row.end()}});
  }
  const std::lock_guard guard(set_.latch_);
  waiting_ = std::move(waiting);
  ++set_.waiting_count_;
  for (const auto& image : waiting_->images)
    set_.waiting_[{image.tree, image.key, waiting_->ticket}] = waiting_;
}

bool PredicateSet::Check::BeginWait() {
  if (waiting_ == nullptr) Enlist();
  std::vector<LockReport> reports;
  reports.reserve(hits_.size());
  for (const Hit& hit : hits_) reports.push_back(hit.predicate->Report(hit.covered));

  std::vector<Edge> edges;
  const std::lock_guard guard(set_.latch_);
  for (size_t i = 0; i < hits_.size(); ++i) {
    Predicate& predicate = *hits_[i].predicate;
    // It has shrunk or gone since Pass. Another of its owner's may be in the way still, so look again.
    if (!predicate.covered().Contains(hits_[i].key)) return false;
    predicate.blocked_.Widen(Span::Of(hits_[i].key));
    reports[i].txn = predicate.owner->txn();
    reports[i].backend = predicate.owner->backend();
    edges.push_back({predicate.owner, std::move(reports[i])});
  }
  set_.graph_.Enter(locker_, &set_, waiting_->wanted, std::move(edges));
  return true;
}

PredicatePtr PredicateSet::Add(PredicateTerms terms) {
  auto predicate = std::make_shared<Predicate>(std::move(terms));
  ++count_;
  return predicate;
}

void PredicateSet::Link(Predicate& predicate) {
  if (predicate.span.empty()) return;
  const TreeId tree = predicate.space->tree();
  auto group = std::ranges::find_if(
      groups_, [&](const Group& g) { return g.tree == tree && g.column == predicate.column_; });
  if (group == groups_.end()) group = groups_.insert(group, {tree, predicate.column_});
  group->by_value[predicate.value_hash_].Insert(predicate);
}

void PredicateSet::Unlink(Predicate& predicate) {
  if (predicate.span.empty()) return;
  const TreeId tree = predicate.space->tree();
  const auto group = std::ranges::find_if(
      groups_, [&](const Group& g) { return g.tree == tree && g.column == predicate.column_; });
  const auto peers = group->by_value.find(predicate.value_hash_);
  peers->second.Erase(predicate);
  if (peers->second.empty()) group->by_value.erase(peers);
  if (group->by_value.empty()) groups_.erase(group);
}

void PredicateSet::Cover(Predicate& predicate, const Span& keys) {
  if (predicate.span == keys) return;
  const std::lock_guard guard(latch_);
  Unlink(predicate);
  predicate.span = keys;
  Link(predicate);
  if (predicate.blocked_.empty() || keys.Contains(predicate.blocked_)) return;
  predicate.blocked_ = {};
  graph_.Wake(this, *predicate.owner);
}

void PredicateSet::AwaitAnnouncedWrites(Waiter& waiter) {
  constexpr int kYieldsBeforeSleep = 50;
  constexpr std::chrono::microseconds kSleep{100};
  // A write that began before the call is counted in one of the two until it ends, so it is enough to see
  // each count at zero once.
  std::array<bool, 2> drained{};
  for (int round = 0;; ++round) {
    for (size_t i = 0; i < drained.size(); ++i) drained[i] = drained[i] || announced_[i] == 0;
    if (drained[0] && drained[1]) return;
    uint32_t current = announce_in_;
    if (!drained[current] && announced_[1 - current] == 0)
      announce_in_.compare_exchange_strong(current, 1 - current);
    if (round < kYieldsBeforeSleep) {
      waiter.Yield();
    } else {
      waiter.ParkInterruptibly(waiter.Now() + kSleep);
    }
  }
}

void PredicateSet::Remove(std::span<const PredicatePtr> predicates, bool all) {
  if (predicates.empty()) return;
  const std::lock_guard guard(latch_);
  for (const PredicatePtr& predicate : predicates) {
    Unlink(*predicate);
    predicate->span = {};
  }
  count_ -= predicates.size();
  Locker& owner = *predicates.front()->owner;
  all ? graph_.Release(this, owner) : graph_.Wake(this, owner);
}

void PredicateSet::ForEachCovering(const Probe& probe, std::span<const int> unknown,
                                   absl::FunctionRef<void(Predicate&)> visit) {
  const auto search = [&](const SpanTree& peers) {
    peers.ForEachContaining(probe.key, [&](SpanTree::Node& node) { visit(static_cast<Predicate&>(node)); });
  };
  for (const Group& group : groups_) {
    if (group.tree != probe.tree) continue;
    const bool has_column = group.column != Predicate::kNoColumn;
    if (has_column && (group.column >= std::ssize(probe.row) || probe.row[group.column].is_unread() ||
                       std::ranges::count(unknown, group.column) != 0)) {
      for (const auto& [hash, peers] : group.by_value) search(peers);
    } else if (const auto peers = group.by_value.find(has_column ? Hash(probe.row[group.column]) : 0);
               peers != group.by_value.end()) {
      search(peers->second);
    }
  }
}

std::optional<PredicateSet::WriteAhead> PredicateSet::FindWaitingWrite(const Predicate& predicate,
                                                                       const Span& keys, bool backward,
                                                                       uint64_t last_ticket) {
  const TreeId tree = predicate.space->tree();
  std::tuple<TreeId, std::string, uint64_t> from{tree, backward ? keys.high : keys.low, 0};
  while (waiting_count_ != 0) {
    WriteAhead ahead;
    {
      const std::lock_guard guard(latch_);
      auto entry = waiting_.lower_bound(from);
      if (backward ? entry == waiting_.begin() : entry == waiting_.end()) break;
      if (backward) --entry;
      from = entry->first;
      if (std::get<TreeId>(from) != tree || !keys.Contains(std::get<std::string>(from))) break;
      if (!backward) ++std::get<uint64_t>(from);
      const WaitingWrite& write = *entry->second;
      if (write.locker == predicate.owner || write.ticket > last_ticket ||
          predicate.owner->HasPassed(write.ticket))
        continue;
      ahead = {std::get<std::string>(from), entry->second};
    }
    for (const auto& image : ahead.write->images) {
      if (image.tree == tree && image.key == ahead.key && predicate.MayMatch(image.row, ahead.write->unknown))
        return ahead;
    }
  }
  return std::nullopt;
}

bool PredicateSet::BeginWaitBehind(const Predicate& predicate, const WriteAhead& ahead) {
  Span keys = predicate.covered();
  keys.Widen(Span::Of(ahead.key));
  LockReport wanted = predicate.Report(keys);
  wanted.txn = predicate.owner->txn();
  wanted.backend = predicate.owner->backend();
  wanted.granted = false;
  const WaitingWrite& write = *ahead.write;
  const std::lock_guard guard(latch_);
  if (write.locker == nullptr) return false;
  graph_.Enter(*predicate.owner, &write, std::move(wanted), {{write.locker, write.wanted, write.ticket}});
  return true;
}

PredicatePtr PredicateSet::FindOwn(const Locker& owner, const Write& write) {
  for (const Probe& probe : ProbesOf(write)) {
    std::vector<PredicatePtr> covering;
    {
      const std::lock_guard guard(latch_);
      ForEachCovering(probe, {}, [&](Predicate& predicate) {
        if (predicate.owner == &owner && predicate.kind == Predicate::Kind::kRead)
          covering.push_back(predicate.shared_from_this());
      });
    }
    for (const PredicatePtr& predicate : covering) {
      if (predicate->MayMatch(probe.row)) return predicate;
    }
  }
  return nullptr;
}

void PredicateSet::ListLocks(std::vector<LockReport>& locks) {
  struct Listed {
    PredicatePtr predicate;
    Span covered;
    TxnId txn;
    int32_t backend;
  };
  std::vector<Listed> listed;
  {
    const std::lock_guard guard(latch_);
    for (const Group& group : groups_) {
      for (const auto& [hash, peers] : group.by_value) {
        peers.ForEach([&](SpanTree::Node& node) {
          auto& predicate = static_cast<Predicate&>(node);
          if (predicate.kind == Predicate::Kind::kMoveGuard) return;
          listed.push_back(
              {predicate.shared_from_this(), node.span, predicate.owner->txn(), predicate.owner->backend()});
        });
      }
    }
  }
  for (const Listed& entry : listed) {
    LockReport& lock = locks.emplace_back(entry.predicate->Report(entry.covered));
    lock.txn = entry.txn;
    lock.backend = entry.backend;
  }
}

}  // namespace rigor::lock
