#include "engine/lock/report.h"

#include <fmt/core.h>

#include <algorithm>

namespace rigor::lock {
namespace {

constexpr std::string_view kHidden = "<insufficient privilege>";
constexpr size_t kMaxShownBytes = 1000;

// Cuts between characters.
std::string Shorten(std::string_view text) {
  if (text.size() <= kMaxShownBytes) return std::string(text);
  size_t end = kMaxShownBytes;
  while (end > 0 && (text[end] & 0xC0) == 0x80) --end;
  return std::string(text.substr(0, end)) + "...";
}

std::string DescribeBlocker(const WaitReport& wait, const Viewer* viewer) {
  const LockReport& blocker = wait.blocker;
  const uint64_t txn = Raw(blocker.txn);
  const bool same_target = blocker.kind == wait.waiter.kind && blocker.key == wait.waiter.key;
  if (!blocker.granted) {
    return fmt::format("behind {}, which waits to {} {}", txn, VerbOf(blocker.mode),
                       same_target ? "it" : DescribeTarget(blocker, viewer));
  }
  if (same_target) return fmt::format("which {} {}", txn, PastVerbOf(blocker.mode));
  return fmt::format("but {} {} {}", txn, PastVerbOf(blocker.mode), DescribeTarget(blocker, viewer));
}

bool IsOnRows(const LockReport& lock) {
  return lock.kind == TargetKind::kKey || lock.kind == TargetKind::kPredicate ||
         lock.kind == TargetKind::kRange;
}

bool IsRead(const LockReport& lock) {
  return IsOnRows(lock) && (lock.mode == Mode::kRead || lock.mode == Mode::kUpdate);
}

std::string_view AdviceFor(const std::vector<WaitReport>& cycle) {
  const auto all = [&](auto test) { return std::ranges::all_of(cycle, test); };
  const LockReport& first = cycle.front().waiter;
  const bool one_target = all([&](const WaitReport& wait) {
    return wait.waiter.kind == first.kind && wait.waiter.object == first.object &&
           wait.waiter.key == first.key;
  });
  if (all([](const WaitReport& wait) { return IsRead(wait.blocker); })) {
    if (one_target) return "Reading the row with FOR UPDATE makes the second one wait instead.";
    return "Each has read rows that another then wants to write. Locking one row that they share before "
           "reading, "
           "such as the parent's with FOR UPDATE, makes them wait instead.";
  }
  if (all([](const WaitReport& wait) { return IsRead(wait.waiter); })) {
    return "Each has written rows that another then wants to read. Locking one row that they share before "
           "writing, such as the parent's with FOR UPDATE, makes them wait instead.";
  }
  if (one_target) return "Taking the stronger lock first makes the second one wait instead.";
  if (std::ranges::any_of(cycle, [](const WaitReport& wait) { return IsRead(wait.blocker); })) {
    return "One has read rows that another wants to write, and now waits for that one. Locking one row that "
           "they "
           "share first, with FOR UPDATE, makes them wait instead.";
  }
  return "Taking these locks in one order everywhere makes one wait instead.";
}

}  // namespace

std::string ShownKey(const LockReport& lock, const Viewer* viewer) {
  const bool holds_values = lock.kind == TargetKind::kKey || lock.kind == TargetKind::kPredicate ||
                            lock.kind == TargetKind::kRange || lock.kind == TargetKind::kTurn;
  if (!holds_values || viewer == nullptr) return Shorten(lock.key);
  // A predicate is a piece of its statement.
  const bool hidden_text = (lock.kind == TargetKind::kPredicate || lock.kind == TargetKind::kTurn) &&
                           lock.statement.tag != nullptr &&
                           !viewer->MaySeeStatementsOf(lock.statement.tag->role);
  return hidden_text || !viewer->MaySeeKeysOf(lock.object) ? std::string(kHidden) : Shorten(lock.key);
}

std::string ShownStatement(const LockReport& lock, const Viewer* viewer) {
  if (lock.statement.tag == nullptr) return "";
  if (viewer != nullptr && !viewer->MaySeeStatementsOf(lock.statement.tag->role)) return std::string(kHidden);
  return Shorten(lock.statement.tag->text);
}

std::string DescribeTarget(const LockReport& lock, const Viewer* viewer) {
  if (lock.kind == TargetKind::kTable) return "table " + lock.object_name;
  if (lock.key.empty()) return lock.object_name;
  return fmt::format("{} {}", lock.object_name, ShownKey(lock, viewer));
}

std::string Explain(const std::vector<WaitReport>& waits, const Viewer* viewer) {
  std::string text;
  for (const WaitReport& wait : waits) {
    if (!text.empty()) text += '\n';
    text += fmt::format("Transaction {} wants to {} {}, {}", Raw(wait.waiter.txn), VerbOf(wait.waiter.mode),
                        DescribeTarget(wait.waiter, viewer), DescribeBlocker(wait, viewer));
    if (wait.blocker.statement.tag != nullptr) text += " in: " + ShownStatement(wait.blocker, viewer);
  }
  for (const WaitReport& wait : waits) {
    // A transaction that waits for several others has one statement.
    const bool repeated = &wait != &waits.front() && (&wait - 1)->waiter.txn == wait.waiter.txn;
    if (repeated || wait.waiter.statement.tag == nullptr) continue;
    text += fmt::format("\nTransaction {} (process {}) waits in: {}", Raw(wait.waiter.txn),
                        wait.waiter.backend, ShownStatement(wait.waiter, viewer));
  }
  return text;
}

std::string DeadlockHint(const std::vector<WaitReport>& cycle) {
  return fmt::format("Retry the transaction. {}", AdviceFor(cycle));
}

}  // namespace rigor::lock
