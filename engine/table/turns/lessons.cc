#include "engine/table/turns/lessons.h"

#include <algorithm>

namespace rigor::table {
namespace {

// A stage in a lesson's life, which lasts for many transactions, or for a few of them and a little time.
struct Stage {
  bool IsOver(uint32_t ends, Deadline::duration age) const {
    return ends >= many || (ends >= few && age >= time);
  }

  uint32_t many;
  uint32_t few;
  std::chrono::milliseconds time;
};
constexpr Stage kNovice{64, 4, std::chrono::milliseconds(200)};
constexpr Stage kYouth{256, 32, std::chrono::milliseconds(1000)};
constexpr uint32_t kNovicesQueuedPerMinute = 2000;

constexpr uint64_t kConfirmingPatterns = 8;
constexpr int kMaxCredit = 4000;
// A turn that made a transaction wait for nothing loses this much, so that one on a row that many only read
// fades quickly. That ends with the first deadlock.
constexpr int kNeedlessWait = 16;
constexpr int kNeedlessWideWait = 2;
constexpr int kUnseenTrouble = 100;
constexpr int kTroubleToWiden = 250;

// Leaves the cache line alone if nothing changes, as for a shape that has long taken no turn.
int Change(std::atomic<int>& credit, int amount) {
  const int before = credit.load(std::memory_order_relaxed);
  const int after = std::clamp(before + amount, 0, kMaxCredit);
  if (after != before) credit.store(after, std::memory_order_relaxed);
  return after;
}

void RaiseCredit(std::atomic<int>& credit, int least) {
  Change(credit, std::max(0, least - credit.load(std::memory_order_relaxed)));
}

}  // namespace

std::optional<uint64_t> Lesson::write_columns() const {
  if (on_write_.load(kRelaxed) == 0) return std::nullopt;
  return write_columns_.load(kRelaxed);
}

Anchor Lesson::anchor() const {
  const std::lock_guard guard(latch_);
  return anchor_;
}

lock::Tenure Lesson::tenure() const {
  const uint64_t patterns = patterns_.load(kRelaxed);
  if (patterns >= kConfirmingPatterns) return lock::Tenure::kConfirmed;
  const bool learned = patterns != 0 || deadlocks_.load(kRelaxed) != 0 || wide() || write_columns();
  return learned ? lock::Tenure::kLearned : lock::Tenure::kPresumed;
}

void Lesson::NoteEnd(Deadline now) {
  if (!young()) return;
  const uint32_t ends = ++ends_;
  if (kNovice.IsOver(ends, now - born_)) novice_.store(false, kRelaxed);
  if (kYouth.IsOver(ends, now - born_)) young_.store(false, kRelaxed);
}

void Lesson::NoteCommit(const Evidence& evidence) {
  const int loss = evidence.waited && deadlocks_.load(kRelaxed) == 0 ? kNeedlessWait : 1;
  if (evidence.wrote_within || evidence.scanned_later) patterns_.fetch_add(1, kRelaxed);
  if (evidence.searched) {
    if (!searches_.load(kRelaxed)) searches_.store(true, kRelaxed);
    if (evidence.wrote_within || takes_turn_first()) {
      if (evidence.wrote_within) recent_patterns_.fetch_add(1, kRelaxed);
      if (recent_commits_.fetch_add(1, kRelaxed) >= kCredit) {
        recent_commits_.store(kCredit / 2, kRelaxed);
        recent_patterns_.store(recent_patterns_.load(kRelaxed) / 2, kRelaxed);
      }
    }
    // Finding its row says nothing about what it does when there is none, so a get-or-create that seldom
    // creates keeps its turn for when it does.
    if (evidence.wrote_within) {
      Change(evidence.found ? if_found_ : if_absent_, kCredit);
    } else {
      Change(if_found_, -loss);
      if (!evidence.found) Change(if_absent_, -loss);
    }
  }
  if (!evidence.scanned_later) Change(on_write_, -loss);
  if (Change(trouble_, wide() && evidence.waited ? -kNeedlessWideWait : -1) == 0 && wide())
    wide_.store(false, kRelaxed);
}

void Lesson::LearnWriteColumns(uint64_t columns) {
  // If it is searched for in several ways, only what they have in common serves them all.
  if (const std::optional<uint64_t> known = write_columns(); known && (*known & columns) != 0)
    columns &= *known;
  if (write_columns_.load(kRelaxed) != columns) write_columns_.store(columns, kRelaxed);
  Change(on_write_, kCredit);
}

void Lesson::LearnFromDeadlock() {
  deadlocks_.fetch_add(1, kRelaxed);
  RaiseCredit(if_found_, kCredit);
  RaiseCredit(if_absent_, kCredit);
}

void Lesson::NoteTrouble(Trouble trouble, const Anchor& anchor) {
  if (Change(trouble_, trouble == Trouble::kSeen ? kCredit : kUnseenTrouble) < kTroubleToWiden) return;
  const std::lock_guard guard(latch_);
  // Statements that are in several cycles come to agree on the least table.
  if (!wide() || anchor.table < anchor_.table) anchor_ = anchor;
  if (!wide_.exchange(true)) RaiseCredit(trouble_, kCredit);
}

LessonReport Lesson::Report() const {
  using Turn = LessonReport::Turn;
  const bool searches = searches_.load(kRelaxed);
  Turn turn = Turn::kNone;
  if (wide() || (searches && novice())) {
    turn = Turn::kTable;
  } else if (write_columns() || (searches && takes_turn_first())) {
    turn = Turn::kValues;
  } else if (searches && takes_turn_if_absent()) {
    turn = Turn::kAbsentValues;
  }
  return {.table = table_.table,
          .table_name = table_.name,
          .statement = statement_,
          .turn = turn,
          .presumed = tenure() == lock::Tenure::kPresumed,
          .patterns = patterns_.load(kRelaxed),
          .deadlocks = deadlocks_.load(kRelaxed)};
}

std::shared_ptr<Lesson> LessonBook::FindOrAdd(const Anchor& table, const lock::StatementTagPtr& statement,
                                              Deadline now) {
  const Key key{table.table, statement->shape};
  const std::lock_guard guard(latch_);
  if (const auto found = lessons_.find(key); found != lessons_.end()) return found->second;
  if (lessons_.size() == kMaxLessons) {
    lessons_.erase(by_age_.front());
    by_age_.pop_front();
    ++forgotten_count_;
  }
  by_age_.push_back(key);
  return lessons_[key] = std::make_shared<Lesson>(table, statement, now);
}

LessonBook::Footprints LessonBook::Exchange(std::shared_ptr<const Footprint> footprint) {
  const std::lock_guard guard(latch_);
  Footprints before = recent_;
  if (recent_.size() == kRecentFootprints) recent_.erase(recent_.begin());
  recent_.push_back(std::move(footprint));
  return before;
}

bool LessonBook::MayQueueNovice(Deadline now) {
  const std::lock_guard guard(latch_);
  if (now - minute_start_ >= std::chrono::minutes(1)) {
    minute_start_ = now;
    novices_queued_ = 0;
  }
  return ++novices_queued_ <= kNovicesQueuedPerMinute;
}

std::vector<LessonReport> LessonBook::List() {
  std::vector<std::shared_ptr<Lesson>> lessons;
  {
    const std::lock_guard guard(latch_);
    for (const Key& key : by_age_) lessons.push_back(lessons_.at(key));
  }
  std::vector<LessonReport> reports;
  for (const auto& lesson : lessons) {
    if (LessonReport report = lesson->Report(); report.turn != LessonReport::Turn::kNone)
      reports.push_back(std::move(report));
  }
  return reports;
}

}  // namespace rigor::table
