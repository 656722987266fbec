#include "engine/lock/mode.h"

#include <algorithm>
#include <array>

namespace rigor::lock {
namespace {

using enum Mode;

struct ModeInfo {
  Mode mode;
  std::string_view name;
  std::string_view verb;
  std::string_view past_verb;
  ModeSet conflicts;
  std::string_view sql_words;  // Empty unless LOCK TABLE can name it.
};

constexpr ModeSet kFromExclusive = SetOf(kExclusive, kAccessExclusive);
constexpr ModeSet kFromShareRowExclusive = SetOf(kShareRowExclusive) | kFromExclusive;
constexpr ModeSet kFromShare = SetOf(kShare) | kFromShareRowExclusive;
constexpr ModeSet kFromShareUpdateExclusive = SetOf(kShareUpdateExclusive) | kFromShare;
constexpr ModeSet kFromRowExclusive = SetOf(kRowExclusive) | kFromShareUpdateExclusive;
constexpr ModeSet kFromRowShare = SetOf(kRowShare) | kFromRowExclusive;
constexpr ModeSet kWrites = SetOf(kWrite, kKeyWrite);

constexpr std::array kModes = {
    ModeInfo{kAccessShare, "AccessShareLock", "use", "used", SetOf(kAccessExclusive), "access share"},
    ModeInfo{kRowShare, "RowShareLock", "lock rows of", "locked rows of", kFromExclusive, "row share"},
    ModeInfo{kRowExclusive, "RowExclusiveLock", "write to", "wrote to", kFromShare, "row exclusive"},
    ModeInfo{kShareUpdateExclusive, "ShareUpdateExclusiveLock", "lock", "locked", kFromShareUpdateExclusive,
             "share update exclusive"},
    ModeInfo{kShare, "ShareLock", "share", "shared", kFromRowExclusive & ~SetOf(kShare), "share"},
    ModeInfo{kShareRowExclusive, "ShareRowExclusiveLock", "lock", "locked", kFromRowExclusive,
             "share row exclusive"},
    ModeInfo{kExclusive, "ExclusiveLock", "lock", "locked", kFromRowShare, "exclusive"},
    ModeInfo{kAccessExclusive, "AccessExclusiveLock", "lock", "locked", SetOf(kAccessShare) | kFromRowShare,
             "access exclusive"},

    ModeInfo{kIntentRead, "IntentRead", "read rows of", "read rows of", SetOf(kWriteAll)},
    ModeInfo{kIntentWrite, "IntentWrite", "write rows of", "wrote rows of", SetOf(kReadAll, kWriteAll)},
    ModeInfo{kReadAll, "ReadAll", "read all of", "locked whole for reading", SetOf(kIntentWrite, kWriteAll)},
    ModeInfo{kWriteAll, "WriteAll", "write all of", "locked whole for writing",
             SetOf(kIntentRead, kIntentWrite, kReadAll, kWriteAll)},

    ModeInfo{kKeyShare, "KeyShare", "refer to", "referred to", SetOf(kKeyWrite)},
    ModeInfo{kRead, "Read", "read", "read", SetOf(kIncrement) | kWrites},
    ModeInfo{kUpdate, "Update", "read for update", "read for update", SetOf(kUpdate, kIncrement) | kWrites},
    ModeInfo{kIncrement, "Increment", "increment", "incremented", SetOf(kRead, kUpdate, kPlace) | kWrites},
    ModeInfo{kWrite, "Write", "write", "wrote", SetOf(kRead, kUpdate, kIncrement, kPlace) | kWrites},
    ModeInfo{kKeyWrite, "KeyWrite", "write", "wrote",
             SetOf(kKeyShare, kRead, kUpdate, kIncrement, kPlace) | kWrites},

    ModeInfo{kApply, "Apply", "commit increments to", "is committing to", SetOf(kApply)},
    ModeInfo{kPlace, "Write", "write", "waits to write", SetOf(kIncrement) | kWrites},
    ModeInfo{kTurn, "Turn", "take its turn on", "has its turn on", SetOf(kTurn)},
    ModeInfo{kExpiredTurn, "ExpiredTurn", "take its turn on", "had its turn on", 0},
};

constexpr bool IsInOrderAndSymmetric() {
  for (const ModeInfo& one : kModes) {
    if (&kModes[static_cast<size_t>(one.mode)] != &one) return false;
    for (const ModeInfo& other : kModes) {
      if (((one.conflicts & SetOf(other.mode)) != 0) != ((other.conflicts & SetOf(one.mode)) != 0))
        return false;
    }
  }
  return true;
}
static_assert(IsInOrderAndSymmetric());

const ModeInfo& InfoOf(Mode mode) { return kModes[static_cast<size_t>(mode)]; }

}  // namespace

std::optional<Mode> FindTableMode(std::string_view words) {
  const auto* found = std::ranges::find(kModes, words, &ModeInfo::sql_words);
  return found != kModes.end() && !words.empty() ? std::optional(found->mode) : std::nullopt;
}

ModeSet ConflictsOf(Mode mode) { return InfoOf(mode).conflicts; }
std::string_view NameOf(Mode mode) { return InfoOf(mode).name; }
std::string_view VerbOf(Mode mode) { return InfoOf(mode).verb; }
std::string_view PastVerbOf(Mode mode) { return InfoOf(mode).past_verb; }

}  // namespace rigor::lock
