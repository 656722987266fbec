#include "engine/lock/queue.h"

#include <algorithm>

#include "engine/lock/locker.h"

namespace rigor::lock {

ModeSet Queue::HeldBy(const Locker& locker) const {
  ModeSet modes = 0;
  for (const Claim& claim : granted) {
    if (claim.locker == &locker) modes |= SetOf(claim.mode);
  }
  return modes;
}

bool Queue::Blocks(const Claim& claim, size_t ahead) const {
  const auto conflicts = [&](const Claim& other) { return Conflict(claim, other); };
  return std::ranges::any_of(granted, conflicts) ||
         std::any_of(waiting.begin(), waiting.begin() + ahead, conflicts);
}

size_t Queue::PlaceFor(const Locker& locker, bool in_front) const {
  if (waiting.empty()) return 0;
  // Weak locks are too common to be a ticket to the front: a stream of their holders would starve the queue.
  // They pass only those who wait for them anyway.
  const ModeSet held = HeldBy(locker);
  const bool upgrade =
      in_front || (held & SetOf(Mode::kRead, Mode::kUpdate, Mode::kIncrement, Mode::kWrite)) != 0;
  const auto place = std::ranges::find_if(waiting, [&](const Claim& waiter) {
    return (ConflictsOf(waiter.mode) & held) != 0 || (upgrade && !waiter.upgrade);
  });
  return place - waiting.begin();
}

LockReport Queue::Report(const Claim& claim, bool is_granted) const {
  return MakeReport(target(claim.format), claim, is_granted);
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
