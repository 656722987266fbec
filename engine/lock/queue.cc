#include "engine/lock/queue.h"

#include <algorithm>

#include "engine/lock/locker.h"

namespace rigor::lock {
namespace {

// Ordinary places count up from 0 and those in front up from here. Counting down from here passes even them.
constexpr Queue::Place kFrontPlace = INT64_MIN / 2;

int64_t HolderNumber(const Locker& locker, bool for_session) {
  return static_cast<int64_t>(locker.serial()) * 2 + (for_session ? 1 : 0);
}

}  // namespace

bool Queue::ClaimsByMode::ForEach(ModeSet wanted, int64_t before, Visitor visit) const {
  for (wanted &= modes; wanted != 0;) {
    const Mode mode = TakeMode(wanted);
    for (auto entry = First(mode); entry != claims.end() && entry->first < std::pair(mode, before); ++entry) {
      if (!visit(entry->second)) return false;
    }
  }
  return true;
}

void Queue::ClaimsByMode::Add(Claim claim, int64_t number) {
  const Mode mode = claim.mode;
  claims.emplace(std::pair(mode, number), std::move(claim));
  modes |= SetOf(mode);
}

void Queue::ClaimsByMode::Remove(Mode mode, int64_t number) {
  claims.erase({mode, number});
  const auto first = First(mode);
  if (first == claims.end() || first->first.first != mode) modes &= ~SetOf(mode);
}

Queue::Crowd& Queue::crowd() {
  if (crowd_ == nullptr) crowd_ = std::make_unique<Crowd>();
  return *crowd_;
}

void Queue::Grant(Claim claim) {
  if (claim.mode == Mode::kTurn) turn_granted_at = claim.locker->Now();
  if (few_.size() < kFewHolders) return few_.push_back(std::move(claim));
  const int64_t number = HolderNumber(*claim.locker, claim.for_session);
  crowd().granted.Add(std::move(claim), number);
}

bool Queue::Revoke(const Locker& locker, Visitor chosen) {
  bool holds_more = false;
  const auto goes = [&](const Claim& claim) {
    if (claim.locker != &locker) return false;
    if (chosen(claim)) return true;
    holds_more = true;
    return false;
  };
  few_.erase(std::remove_if(few_.begin(), few_.end(), goes), few_.end());
  for (ModeSet modes = crowd_ != nullptr ? crowd_->granted.modes : 0; modes != 0;) {
    const Mode mode = TakeMode(modes);
    for (const bool for_session : {false, true}) {
      const int64_t number = HolderNumber(locker, for_session);
      const auto found = crowd_->granted.claims.find({mode, number});
      if (found != crowd_->granted.claims.end() && goes(found->second)) crowd_->granted.Remove(mode, number);
    }
  }
  return holds_more;
}

void Queue::ForEachHeldBy(const Locker& locker, absl::FunctionRef<void(const Claim&)> visit) const {
  for (const Claim& claim : few_) {
    if (claim.locker == &locker) visit(claim);
  }
  for (ModeSet modes = crowd_ != nullptr ? crowd_->granted.modes : 0; modes != 0;) {
    const Mode mode = TakeMode(modes);
    const ClaimsByMode::Map& claims = crowd_->granted.claims;
    for (auto entry = claims.lower_bound({mode, HolderNumber(locker, false)});
         entry != claims.end() && entry->first <= std::pair(mode, HolderNumber(locker, true)); ++entry) {
      visit(entry->second);
    }
  }
}

bool Queue::ForEachHolder(ModeSet modes, Visitor visit) const {
  for (const Claim& claim : few_) {
    if ((modes & SetOf(claim.mode)) != 0 && !visit(claim)) return false;
  }
  return crowd_ == nullptr || crowd_->granted.ForEach(modes, INT64_MAX, visit);
}

bool Queue::ForEachWaiter(ModeSet modes, Place before, Visitor visit) const {
  return crowd_ == nullptr || crowd_->waiting.ForEach(modes, before, visit);
}

// An upgrade goes in front. A weak lock, such as a key share, is too common to count as one: a stream of its
// holders would starve the queue. Its holder goes in front only if a waiter is waiting for it anyway, since
// behind that waiter it would deadlock.
Queue::Place Queue::PlaceFor(ModeSet held, bool in_front) {
  constexpr ModeSet kUpgradable =
      SetOf(Mode::kRead, Mode::kUpdate, Mode::kIncrement, Mode::kWrite, Mode::kPlace);
  ++arrivals_;
  in_front |= (held & kUpgradable) != 0;
  for (ModeSet modes = has_waiters() ? crowd_->waiting.modes : 0; modes != 0;) {
    const auto [mode, place] = crowd_->waiting.First(TakeMode(modes))->first;
    if ((HeldConflicts(mode, place) & held) == 0) continue;
    if (place < 0) return kFrontPlace - arrivals_;
    in_front = true;
  }
  return (in_front ? kFrontPlace : 0) + arrivals_;
}

bool Queue::Blocks(const Claim& claim, Place place) const {
  const auto is_own = [&](const Claim& other) { return other.locker == claim.locker; };
  return !ForEachHolder(HeldConflicts(claim.mode, place), is_own) ||
         !ForEachWaiter(ConflictsOf(claim.mode), place, is_own);
}

void Queue::AddWaiter(Claim claim, Place place) { crowd().waiting.Add(std::move(claim), place); }

void Queue::RemoveWaiter(Mode mode, Place place) { crowd().waiting.Remove(mode, place); }

void Queue::ForEachNearestWaiter(ModeSet modes, Place place, Visitor visit) const {
  const ClaimsByMode::Map& claims = crowd_->waiting.claims;
  for (modes &= crowd_->waiting.modes; modes != 0;) {
    const Mode mode = TakeMode(modes);
    for (auto entry = std::make_reverse_iterator(claims.lower_bound({mode, place})); entry != claims.rend();
         ++entry) {
      if (entry->first.first != mode || !visit(entry->second)) break;
    }
  }
}

// Whatever blocks the first waiter of a mode blocks the others of that mode too, so they need no look. And
// granting one waiter never frees another, since it conflicts with the same modes as it did while waiting.
void Queue::GrantWaiters(Visitor admit) {
  for (ModeSet modes = has_waiters() ? crowd_->waiting.modes : 0; modes != 0;) {
    const Mode mode = TakeMode(modes);
    for (Place from = INT64_MIN;;) {
      const auto next = crowd_->waiting.claims.lower_bound({mode, from});
      if (next == crowd_->waiting.claims.end() || next->first.first != mode) break;
      const Place place = next->first.second;
      if (Blocks(next->second, place)) break;
      from = place + 1;
      if (!admit(next->second)) continue;
      Grant(std::move(next->second));
      RemoveWaiter(mode, place);
    }
  }
}

LockReport Queue::Report(const Claim& claim, bool is_granted) const {
  return MakeReport(target(claim.format), claim, is_granted && claim.mode != Mode::kPlace);
}

LockReport MakeReport(const Target& target, const Claim& claim, bool granted) {
  return {.txn = claim.locker->txn(),
          .backend = claim.locker->backend(),
          .kind = target.kind,
          .object = target.object,
          .object_name = std::string(target.object_name),
          .key = target.format != nullptr ? target.format->DescribeKey(target.key) : std::string(target.key),
          .mode = claim.mode,
          .granted = granted,
          .statement = claim.statement};
}

}  // namespace rigor::lock
