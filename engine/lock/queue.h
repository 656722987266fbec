#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/inlined_vector.h>
#include <absl/functional/function_ref.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "common/waiter.h"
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

// How firmly a turn is held. Of several waits for turns in one cycle, the least firm is dropped.
enum class Tenure : uint8_t {
  kBrief,      // It expires after turn_patience at the latest. Otherwise as kPresumed.
  kPresumed,   // Nobody waits for it longer than deadlock_timeout. Otherwise as kLearned.
  kLearned,    // It expires once its holder is not lively, or has had it for deadlock_timeout.
  kConfirmed,  // It expires only once its holder has had it for deadlock_timeout.
};

// One mode that one locker holds or waits for.
struct Claim {
  Locker* locker = nullptr;
  Mode mode = Mode::kAccessShare;
  bool for_session = false;  // It outlives the transaction.
  Tenure tenure = Tenure::kLearned;
  const KeyFormat* format = nullptr;
  StatementRun statement;
};

// The holders of one target and those who wait for it. Both are kept by mode, so no call looks at a claim
// that cannot matter to it, and each takes logarithmic time however long the queue is.
class Queue {
 public:
  // A waiter's place in line. The smaller goes first, and a negative one is "in front".
  using Place = int64_t;
  // Returns whether to go on.
  using Visitor = absl::FunctionRef<bool(const Claim&)>;

  explicit Queue(const Target& target)
      : kind(target.kind),
        object(target.object),
        space(target.space),
        key(target.key),
        object_name(target.object_name) {}

  Target target(const KeyFormat* format = nullptr) const {
    return {kind, space, key, object, object_name, format};
  }
  bool has_waiters() const { return crowd_ != nullptr && crowd_->waiting.modes != 0; }
  bool empty() const {
    return few_.empty() && (crowd_ == nullptr || (crowd_->granted.modes | crowd_->waiting.modes) == 0);
  }

  void Grant(Claim claim);
  // Returns whether the locker still holds something.
  bool Revoke(const Locker& locker, Visitor chosen);
  void ForEachHeldBy(const Locker& locker, absl::FunctionRef<void(const Claim&)> visit) const;
  // These two return false if `visit` did.
  bool ForEachHolder(ModeSet modes, Visitor visit) const;
  bool ForEachWaiter(ModeSet modes, Place before, Visitor visit) const;

  // Where a request goes if its locker holds `held` here.
  Place PlaceFor(ModeSet held, bool in_front);
  // The modes of the holders that a request at this place must wait for.
  static ModeSet HeldConflicts(Mode mode, Place place) {
    return ConflictsOf(mode) & (place < 0 ? ~SetOf(Mode::kPlace) : kAllModes);
  }
  // Whether `claim` conflicts with another's lock, or with a waiter ahead of `place`.
  bool Blocks(const Claim& claim, Place place) const;

  void AddWaiter(Claim claim, Place place);
  // Does nothing if it is not there.
  void RemoveWaiter(Mode mode, Place place);
  const Claim& waiter(Mode mode, Place place) const { return crowd_->waiting.claims.at({mode, place}); }
  // For each of `modes`, the waiters in that mode ahead of `place`, the nearest first, until `visit` has had
  // enough of that mode.
  void ForEachNearestWaiter(ModeSet modes, Place place, Visitor visit) const;
  // Grants every waiter that nothing blocks any more, if `admit` agrees.
  void GrantWaiters(Visitor admit);

  LockReport Report(const Claim& claim, bool is_granted) const;

  const TargetKind kind;
  const Oid object;
  const uint64_t space;
  const std::string key;
  const std::string object_name;
  Deadline turn_granted_at;    // For a turn: when its holder got it.
  uint32_t aging_waiters = 0;  // How many wait under wound_wait or wait_die.

 private:
  static constexpr size_t kFewHolders = 2;

  // Claims by mode, and then by a number.
  struct ClaimsByMode {
    using Map = absl::btree_map<std::pair<Mode, int64_t>, Claim>;

    // Requires that there is one.
    Map::const_iterator First(Mode mode) const { return claims.lower_bound({mode, INT64_MIN}); }
    bool ForEach(ModeSet wanted, int64_t before, Visitor visit) const;
    void Add(Claim claim, int64_t number);
    void Remove(Mode mode, int64_t number);

    Map claims;
    ModeSet modes = 0;  // Those that occur.
  };
  // What only a contended target needs.
  struct Crowd {
    ClaimsByMode granted;  // Those that did not fit in few_, by locker.
    ClaimsByMode waiting;  // By place.
  };

  Crowd& crowd();

  absl::InlinedVector<Claim, kFewHolders> few_;
  std::unique_ptr<Crowd> crowd_;
  int64_t arrivals_ = 0;
};

LockReport MakeReport(const Target& target, const Claim& claim, bool granted);

}  // namespace rigor::lock
