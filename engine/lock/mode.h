#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <string_view>

namespace rigor::lock {

// These numbers are on disk, in prepared transactions.
enum class Mode : uint8_t {
  // On tables, as in PostgreSQL. Other objects and advisory keys use kShare and kExclusive.
  kAccessShare = 0,
  kRowShare = 1,
  kRowExclusive = 2,
  kShareUpdateExclusive = 3,
  kShare = 4,
  kShareRowExclusive = 5,
  kExclusive = 6,
  kAccessExclusive = 7,

  // On tables, about their rows. These conflict with none of the above, so escalation never blocks a
  // snapshot reader.
  kIntentRead = 8,
  kIntentWrite = 9,
  kReadAll = 10,
  kWriteAll = 11,

  // On a row's key, or on a value of a unique index.
  kKeyShare = 12,   // It goes on existing, or not existing.
  kRead = 13,       // S.
  kUpdate = 14,     // U: S, by one that is expected to write.
  kIncrement = 15,  // I.
  kWrite = 16,      // X, keeping the row and its unique values.
  kKeyWrite = 17,   // X, for inserting, deleting or changing a key.

  // Held for a moment at commit, while increments are applied to a row.
  kApply = 18,

  // On a key: the place in line of a write that has given its lock back to wait for a predicate lock. Later
  // writes of the key queue behind it, but it stops no reader, and no request that goes in front.
  kPlace = 19,

  // On a turn. A waiter makes the holder's kTurn into kExpiredTurn, which conflicts with nothing.
  kTurn = 20,
  kExpiredTurn = 21,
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

// Whether `mode` is for changing a row.
inline bool IsWriteMode(Mode mode) {
  return mode == Mode::kIncrement || mode == Mode::kWrite || mode == Mode::kKeyWrite;
}

// The mode of a table that LOCK TABLE calls so, as in "row exclusive".
std::optional<Mode> FindTableMode(std::string_view words);

// As pg_locks shows it: "AccessShareLock", "Read".
std::string_view NameOf(Mode mode);
// For "wants to <verb>" and "which 7 <past>".
std::string_view VerbOf(Mode mode);
std::string_view PastVerbOf(Mode mode);

}  // namespace rigor::lock
