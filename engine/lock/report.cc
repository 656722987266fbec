#include "engine/lock/report.h"

#include <fmt/core.h>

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

}  // namespace

std::string ShownKey(const LockReport& lock, const Viewer* viewer) {
  const bool holds_values = lock.kind == TargetKind::kKey || lock.kind == TargetKind::kPredicate;
  if (!holds_values || viewer == nullptr) return Shorten(lock.key);
  // A predicate is a piece of its statement.
  const bool hidden_text = lock.kind == TargetKind::kPredicate && lock.statement != nullptr &&
                           !viewer->MaySeeStatementsOf(lock.statement->role);
  return hidden_text || !viewer->MaySeeKeysOf(lock.object) ? std::string(kHidden) : Shorten(lock.key);
}

std::string ShownStatement(const LockReport& lock, const Viewer* viewer) {
  if (lock.statement == nullptr) return "";
  if (viewer != nullptr && !viewer->MaySeeStatementsOf(lock.statement->role)) return std::string(kHidden);
  return Shorten(lock.statement->text);
}

std::string DescribeTarget(const LockReport& lock, const Viewer* viewer) {
  if (lock.kind == TargetKind::kTable) return "table " + lock.object_name;
  return fmt::format("{} {}", lock.object_name, ShownKey(lock, viewer));
}

std::string Explain(const std::vector<WaitReport>& waits, const Viewer* viewer) {
  std::string text;
  for (const WaitReport& wait : waits) {
    if (!text.empty()) text += '\n';
    text += fmt::format("Transaction {} wants to {} {}, {}", Raw(wait.waiter.txn), VerbOf(wait.waiter.mode),
                        DescribeTarget(wait.waiter, viewer), DescribeBlocker(wait, viewer));
    if (wait.blocker.statement != nullptr) text += " in: " + ShownStatement(wait.blocker, viewer);
  }
  for (const WaitReport& wait : waits) {
    // A transaction that waits for several others has one statement.
    const bool repeated = &wait != &waits.front() && (&wait - 1)->waiter.txn == wait.waiter.txn;
    if (repeated || wait.waiter.statement == nullptr) continue;
    text += fmt::format("\nTransaction {} (process {}) waits in: {}", Raw(wait.waiter.txn),
                        wait.waiter.backend, ShownStatement(wait.waiter, viewer));
  }
  return text;
}

}  // namespace rigor::lock
