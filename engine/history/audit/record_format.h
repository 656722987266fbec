#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <tuple>
#include <variant>

#include "engine/history/history.h"

// The file that a server records into.
//
//   file   kRecordingMagic, block...
//   block  8 bytes of length, 8 of checksum (XXH3), event...
//   event  one byte for its place in Event, then its fields: numbers as varints, texts with their lengths
//
// Events follow the Owner that they belong to. A transaction's are written when it ends, or sooner if they
// are many, so only their times give their order. Blocks are only appended, so a crash can harm only the
// last.
namespace rigor::history {

// The last character is the format's version.
inline constexpr std::string_view kRecordingMagic = "Rigor history 1";

namespace event {

using Nanoseconds = uint64_t;  // Since recording began.

struct Owner {
  uint64_t txn = 0;  // From 1, in the order in which they begin.
  uint64_t connection = 0;
  auto Fields() { return std::tie(txn, connection); }
};

// A transaction's statements and scans are each numbered from 0.
struct StatementStart {
  uint64_t shape = 0;
  IsolationLevel level = IsolationLevel::kSerializable;
  std::string_view text;
  auto Fields() { return std::tie(shape, level, text); }
};

struct Row {
  uint64_t table = 0;
  std::string_view key;
  auto Fields() { return std::tie(table, key); }
};

enum class Held : uint8_t { kNothing, kShared, kExclusive };

struct Read {
  Nanoseconds time = 0;
  uint64_t statement = 0;
  uint64_t scan = 0;
  Row row;
  std::string_view name;  // "accounts (id)=(7)".
  uint64_t version = 0;
  Held held = Held::kNothing;
  bool dirty = false;
  auto Fields() { return std::tie(time, statement, scan, row, name, version, held, dirty); }
};

struct Write {
  // kOverwrite is an update that makes no use of the row's old values.
  enum class Kind : uint8_t { kInsert, kUpdate, kOverwrite, kDelete, kIncrement };

  Nanoseconds time = 0;
  uint64_t statement = 0;
  Row row;
  std::string_view name;
  uint64_t version = 0;
  Kind kind = Kind::kInsert;
  auto Fields() { return std::tie(time, statement, row, name, version, kind); }
};

// A search for a predicate, or for a key that had no matching row.
struct Scan {
  Nanoseconds time = 0;
  Nanoseconds end = 0;
  uint64_t statement = 0;
  uint64_t scan = 0;
  std::string_view name;  // "accounts where balance < 0".
  uint64_t snapshot = 0;  // It saw the commits before this. 0 if it read no snapshot.
  Held held = Held::kNothing;
  bool sees_uncommitted = false;
  auto Fields() { return std::tie(time, end, statement, scan, name, snapshot, held, sees_uncommitted); }
};

// A write moved a row into or out of the predicate of another transaction's scan, before or after it.
struct Crossing {
  uint64_t reader = 0;
  uint64_t scan = 0;
  Row row;
  uint64_t version = 0;
  bool enters = false;
  auto Fields() { return std::tie(reader, scan, row, version, enters); }
};

// Some of the transaction's crossings may be missing.
struct Gap {
  static auto Fields() { return std::tie(); }
};

struct Wait {
  Nanoseconds time = 0;
  Nanoseconds end = 0;
  uint64_t statement = 0;
  std::string_view name;
  auto Fields() { return std::tie(time, end, statement, name); }
};

// The transaction's versions after this one are rolled back.
struct Undo {
  uint64_t version = 0;
  auto Fields() { return std::tie(version); }
};

struct End {
  Nanoseconds time = 0;
  bool committed = false;
  uint64_t commit = 0;  // Its place for snapshots. 0 if it wrote nothing.
  auto Fields() { return std::tie(time, committed, commit); }
};

// The last event, unless the server crashed or is still recording.
struct Stop {
  enum class Reason : uint8_t { kAsked, kFull, kSlowDisk };

  Reason reason = Reason::kAsked;
  auto Fields() { return std::tie(reason); }
};

}  // namespace event

using Event = std::variant<event::Owner, event::StatementStart, event::Read, event::Write, event::Scan,
                           event::Crossing, event::Gap, event::Wait, event::Undo, event::End, event::Stop>;

void AppendEvent(std::string& out, Event event);

inline constexpr size_t kBlockHeaderBytes = 16;
// What goes before `events` in the file.
std::string BlockHeader(std::string_view events);

// Visits the events of each whole block. Their texts point into `file`. Throws SqlError if it is no
// recording, or is damaged before its last block.
void ForEachEvent(std::string_view file, absl::FunctionRef<void(const Event&)> visit);

[[noreturn]] void ThrowDamagedRecording();

}  // namespace rigor::history
