#pragma once

#include <cstdint>
#include <string_view>

namespace rigor::lock {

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
};

using ModeSet = uint32_t;

template <typename... Modes>
constexpr ModeSet SetOf(Modes... modes) {
  return ((ModeSet{1} << static_cast<int>(modes)) | ... | 0U);
}

// The modes that another transaction may not hold beside `mode`.
ModeSet ConflictsOf(Mode mode);

// As pg_locks shows it: "AccessShareLock", "Read".
std::string_view NameOf(Mode mode);
// For "wants to <verb>" and "which 7 <past>".
std::string_view VerbOf(Mode mode);
std::string_view PastVerbOf(Mode mode);

}  // namespace rigor::lock
