#pragma once

#include <absl/container/inlined_vector.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/lock/mode.h"
#include "engine/lock/report.h"

namespace rigor::lock {

class Locker;

// Shows encoded keys to people.
class KeyFormat {
 public:
  virtual ~KeyFormat() = default;
  virtual std::string DescribeKey(std::string_view key) const = 0;  // "(id)=(7)".
};

// What is locked. Two targets are the same if their kind, space and key are.
struct Target {
  TargetKind kind = TargetKind::kKey;
  uint64_t space = 0;
  std::string_view key;

  // For explanations.
  Oid object = Oid::kNone;
  std::string_view object_name;
  const KeyFormat* format = nullptr;  // Must outlive the lock. If null, the key is shown as it is.

  bool operator==(const Target& other) const {
    return kind == other.kind && space == other.space && key == other.key;
  }
};

inline Target TableTarget(Oid table, std::string_view name) {
  return {.kind = TargetKind::kTable, .space = Raw(table), .object = table, .object_name = name};
}

// One mode that one locker holds or waits for.
struct Claim {
  Locker* locker = nullptr;
  Mode mode = Mode::kAccessShare;
  bool for_session = false;  // It outlives the transaction.
  bool upgrade = false;      // It waits in front.
  const KeyFormat* format = nullptr;
  StatementTagPtr statement;
};

// The holders of one target and those who wait for it.
struct Queue {
  explicit Queue(const Target& target)
      : kind(target.kind),
        object(target.object),
        space(target.space),
        key(target.key),
        object_name(target.object_name) {}

  Target target(const KeyFormat* format = nullptr) const {
    return {kind, space, key, object, object_name, format};
  }

  ModeSet HeldBy(const Locker& locker) const;
  // Whether `claim` conflicts with another's lock, or with one of the first `ahead` waiters.
  bool Blocks(const Claim& claim, size_t ahead) const;
  // Where a request of `locker` goes in `waiting`.
  size_t PlaceFor(const Locker& locker, bool in_front) const;
  LockReport Report(const Claim& claim, bool is_granted) const;

  const TargetKind kind;
  const Oid object;
  const uint64_t space;
  const std::string key;
  const std::string object_name;
  absl::InlinedVector<Claim, 2> granted;
  std::vector<Claim> waiting;
};

// Whether `other` keeps `claim` waiting.
inline bool Conflict(const Claim& claim, const Claim& other) {
  return claim.locker != other.locker && (ConflictsOf(claim.mode) & SetOf(other.mode)) != 0;
}

LockReport MakeReport(const Target& target, const Claim& claim, bool granted);

}  // namespace rigor::lock
