#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

namespace rigor::lock {

// Prepared transactions store these by number, so a new one goes last.
enum class Mode : uint8_t {
  // On tables, as in PostgreSQL. Other objects and advisory keys use kShare and kExclusive.
  kAccessShare,
  kRowShare,
  kRowExclusive,
  kShareUpdateExclusive,
  kShare,
  kShareRowExclusive,
  kExclusive,
  kAccessExclusive,

  // On tables, about their rows. These conflict with none of the above, so escalation never blocks a
  // snapshot reader.
  kIntentRead,
  kIntentWrite,
  kReadAll,
  kWriteAll,

  // On a row's key, or on a value of a unique index.
  kKeyShare,   // It goes on existing, or not existing.
  kRead,       // S.
  kUpdate,     // U: S, by one that is expected to write.
  kIncrement,  // I.
  kWrite,      // X, keeping the row and its unique values.
  kKeyWrite,   // X, for inserting, deleting or changing a key.

  // Held for a moment at commit, while increments are applied to a row.
  kApply,

  // On a key: the place in line of a write that has given its lock back to wait for a predicate lock. Later
  // writes of the key queue behind it, but it stops no reader, and no request that goes in front.
  kPlace,

  // On a turn. A waiter makes the holder's kTurn into kExpiredTurn, which conflicts with nothing.
  kTurn,
  kExpiredTurn,
};

using ModeSet = uint32_t;

template <typename... Modes>
constexpr ModeSet SetOf(Modes... modes) {
  return ((ModeSet{1} << static_cast<int>(modes)) | ... | 0U);
}

inline constexpr ModeSet kAllModes = ~ModeSet{0};

// Removes one mode from a set that is not empty, and returns it.
inline Mode TakeMode(ModeSet& modes) {
  const auto mode = static_cast<Mode>(std::countr_zero(modes));
  modes &= modes - 1;
  return mode;
}

// The modes that another transaction may not hold beside `mode`.
ModeSet ConflictsOf(Mode mode);
inline bool Conflict(Mode one, Mode other) { return (ConflictsOf(one) & SetOf(other)) != 0; }

// As pg_locks shows it: "AccessShareLock", "Read".
std::string_view NameOf(Mode mode);
// For "wants to <verb>" and "which 7 <past>".
std::string_view VerbOf(Mode mode);
std::string_view PastVerbOf(Mode mode);

}  // namespace rigor::lock
