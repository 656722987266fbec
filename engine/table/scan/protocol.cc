#include "engine/table/scan/protocol.h"

namespace rigor::table {
namespace {

std::optional<lock::Mode> ModeOf(RowLock lock) {
  switch (lock) {
    case RowLock::kNone: return std::nullopt;
    case RowLock::kKeyShare: return lock::Mode::kKeyShare;
    case RowLock::kShare: return lock::Mode::kRead;
    case RowLock::kNoKeyUpdate: return lock::Mode::kWrite;
    case RowLock::kUpdate: return lock::Mode::kKeyWrite;
  }
  return std::nullopt;
}

}  // namespace

ReadMode ChooseReadMode(IsolationLevel level, bool reads_freely, const ScanOptions& options) {
  const bool plain = options.lock == RowLock::kNone && options.wait != WaitPolicy::kSkip;
  if (plain && reads_freely) return ReadMode::kSnapshot;
  if (plain && level == IsolationLevel::kReadUncommitted) return ReadMode::kNewest;
  return level == IsolationLevel::kReadCommitted && !options.newest ? ReadMode::kStatementSnapshot
                                                                    : ReadMode::kCommitted;
}

Protocol ChooseProtocol(IsolationLevel level, ReadMode read_mode, const ScanOptions& options, bool whole_key,
                        bool learned) {
  Protocol protocol{read_mode, ModeOf(options.lock)};
  const bool skips = options.wait == WaitPolicy::kSkip;
  if (read_mode != ReadMode::kCommitted || level < IsolationLevel::kRepeatableRead ||
      (skips && !protocol.row_mode)) {
    return protocol;
  }
  if (level == IsolationLevel::kSerializable && !skips) {
    protocol.locks_key = whole_key;
    protocol.locks_predicate = !whole_key;
  }
  protocol.guards_moves = level == IsolationLevel::kRepeatableRead && !skips && !whole_key;
  if (!protocol.row_mode && learned) protocol.row_mode = lock::Mode::kUpdate;
  // Without a predicate, it takes S or better to keep what was read from changing.
  if (!protocol.locks_predicate &&
      protocol.row_mode.value_or(lock::Mode::kKeyShare) == lock::Mode::kKeyShare) {
    protocol.row_mode = lock::Mode::kRead;
  }
  return protocol;
}

std::string DescribeLocks(IsolationLevel level, bool snapshot, const ScanOptions& options, bool whole_key) {
  const Protocol protocol =
      ChooseProtocol(level, ChooseReadMode(level, snapshot, options), options, whole_key, false);
  if (protocol.read_mode == ReadMode::kSnapshot) return "none (snapshot)";
  if (protocol.read_mode == ReadMode::kNewest) return "none (dirty read)";
  if (!protocol.row_mode) {
    if (protocol.locks_predicate) return "S on the predicate";
    return options.wait == WaitPolicy::kSkip ? "none (skips changed rows)" : "short S on each matching row";
  }
  const lock::Mode mode = *protocol.row_mode;
  const std::string_view letter = IsWriteMode(mode) ? "X" : mode == lock::Mode::kRead ? "S" : "key share";
  if (protocol.locks_key) return fmt::format("{} on the key", letter);
  return fmt::format("{}{} on each matching row", protocol.locks_predicate ? "S on the predicate, " : "",
                     letter);
}

}  // namespace rigor::table
