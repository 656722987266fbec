#include "engine/table/turns/turn_taker.h"

#include <algorithm>

#include "common/utf8.h"
#include "engine/table/txn_state.h"

namespace rigor::table {
namespace {

using lock::Tenure;

constexpr size_t kMaxSessionLessons = 1000;
constexpr size_t kMaxRememberedRowBytes = 4096;
constexpr size_t kMaxTurnNameBytes = 200;
// While its turn is wide, one transaction in this many is compared with others to see if it still must be.
constexpr uint32_t kWideSampling = 4;
// Of the transactions whose shapes are all well known, one in this many has its writes remembered.
constexpr uint32_t kSampling = 16;

// A turn's name is its key too, so it is the same wherever the same values are meant.
lock::Request TurnRequest(const Anchor& table, std::string_view name, Tenure tenure, bool wait) {
  return {.target = {lock::TargetKind::kTurn, Raw(table.table), ClipToBytes(name, kMaxTurnNameBytes),
                     table.table, table.name},
          .mode = lock::Mode::kTurn,
          .wait = wait,
          .tenure = tenure};
}

// Empty, which names the whole table, if there are no values.
std::string NameOfValues(const Table& table, const lock::Equalities& values) {
  const TableLayout& layout = table.layout();
  Row key;
  for (const int column : layout.primary_key) {
    const auto found = std::ranges::find(values, column, &lock::Equality::column);
    if (found != values.end()) key.push_back(found->value);
  }
  if (key.empty() || key.size() != layout.primary_key.size()) return DescribeValues(layout, values);
  std::string row_key;
  table.parts().primary().AppendValues(key, row_key);
  return table.parts().primary().DescribeKey(row_key);
}

// Those that the search fixes, by column. Only the first few count.
lock::Equalities ValuesOf(const TurnTaker::SearchTerms& terms) {
  lock::Equalities values;
  for (size_t i = 0; i < terms.range.equal.size(); ++i) {
    const int column = terms.index.layout().parts[i].column;
    if (column >= 0 && !terms.range.equal[i].is_null()) values.push_back({column, terms.range.equal[i]});
  }
  if (!terms.whole_key && terms.condition != nullptr) terms.condition->AddEqualities(values);
  if (values.size() < 2) return values;
  std::ranges::sort(values, {}, &lock::Equality::column);
  const auto repeated = std::ranges::unique(values, {}, &lock::Equality::column);
  values.erase(repeated.begin(), repeated.end());
  if (!terms.whole_key && values.size() > Access::kMaxValues) values.resize(Access::kMaxValues);
  return values;
}

// Whether it is better described by its range of keys than by `values`.
bool IsRanged(const TurnTaker::SearchTerms& terms, const lock::Equalities& values) {
  const std::span<const KeyPart> fixed(terms.index.layout().parts.data(), terms.range.equal.size());
  const bool bounded = terms.range.lower.value != nullptr || terms.range.upper.value != nullptr;
  return (values.empty() && bounded) ||
         std::ranges::any_of(fixed, [](const KeyPart& part) { return part.column < 0; });
}

// Then a transaction that has written the row has the value locked, and no second can be in the same
// position.
bool FindsOneRow(const TurnTaker::SearchTerms& terms) {
  const IndexLayout& index = terms.index.layout();
  return index.uniqueness != Uniqueness::kNone && !index.parts.empty() &&
         terms.range.equal.size() == index.parts.size();
}

bool IsOnRows(const lock::LockReport& lock) {
  return lock.kind == lock::TargetKind::kKey || lock.kind == lock::TargetKind::kPredicate;
}

}  // namespace

Lesson* TurnTaker::LessonFor(const Table& table) {
  const lock::StatementTagPtr& tag = txn_.locker.statement().tag;
  if (txn_.statement_is_lone || txn_.level < IsolationLevel::kRepeatableRead ||
      txn_.options.waits.turn_patience.count() == 0 || tag == nullptr || tag->shape == 0) {
    return nullptr;
  }
  const TableLayout& layout = table.layout();
  const LessonBook::Key key{layout.id, tag->shape};
  if (last_lesson_ != nullptr && last_key_ == key) return last_lesson_;
  // Nobody else can use a table that it has made.
  if (std::ranges::find(txn_.created_trees, layout.tree) != txn_.created_trees.end()) return nullptr;
  std::shared_ptr<Lesson>& lesson = lessons_[key];
  if (lesson == nullptr)
    lesson = txn_.store.lessons.FindOrAdd({layout.id, layout.name}, tag, txn_.locker.Now());
  if (last_lesson_ == nullptr) watching_ = compares_ = txn_.store.lessons.TakeOwedComparison();
  last_key_ = key;
  return last_lesson_ = lesson.get();
}

bool TurnTaker::TryTake(const Anchor& table, std::string_view name, Tenure tenure) {
  const lock::Outcome outcome =
      txn_.store.locks.Acquire(txn_.locker, TurnRequest(table, name, tenure, false));
  if (outcome == lock::Outcome::kTaken) ++turn_count_;
  return outcome != lock::Outcome::kRefused;
}

bool TurnTaker::Take(const Anchor& table, std::string_view name, Tenure tenure) {
  if (TryTake(table, name, tenure) || (tenure <= Tenure::kPresumed && !presumes_)) return false;
  const lock::Request request = TurnRequest(table, name, tenure, true);
  txn_.PauseScans();
  const bool refused = txn_.store.locks.Acquire(txn_.locker, request) == lock::Outcome::kRefused;
  if (refused && tenure <= Tenure::kPresumed) presumes_ = false;
  return true;
}

// Those ahead in the queue may have taught enough meanwhile. Then the rest of the queue need not go one by
// one.
void TurnTaker::TakeAsNovice(const Lesson& lesson, const Anchor& table, Tenure tenure) {
  if (Take(table, "", tenure) && !lesson.novice()) Release(table, "");
}

void TurnTaker::Release(const Anchor& table, std::string_view name) {
  txn_.store.locks.Release(txn_.locker, TurnRequest(table, name, {}, false).target, lock::Mode::kTurn);
}

bool TurnTaker::TakeBroadTurns(const Lesson& lesson, bool presume) {
  if (presume && lesson.novice()) {
    const Anchor all{.name = "any table, as a new statement"};
    if (!TryTake(all, "", Tenure::kBrief) && txn_.store.lessons.MayQueueNovice(txn_.locker.Now())) {
      TakeAsNovice(lesson, all, Tenure::kBrief);
    }
    if (lesson.novice()) TakeAsNovice(lesson, lesson.table(), Tenure::kPresumed);
  }
  return lesson.wide() && Take(lesson.anchor(), "", std::max(lesson.tenure(), Tenure::kLearned));
}

bool TurnTaker::TakeRangeTurn(const SearchTerms& terms, const Lesson& lesson) {
  std::string name = fmt::format("({} of transaction {}) where {}", ranges_.size() + 1,
                                 Raw(txn_.locker.txn()), terms.index.DescribeSpan(terms.keys, 0));
  TryTake(lesson.table(), name, lesson.tenure());
  auto& [state, number] = ranges_.emplace_back(terms.table.parts().state, 0);
  bool waited = false;
  for (const std::string& earlier :
       state->range_turns.Add({&txn_.locker, terms.index.tree(), terms.keys, std::move(name)}, number)) {
    waited |= Take(lesson.table(), earlier, lesson.tenure());
    Release(lesson.table(), earlier);
  }
  return waited;
}

void TurnTaker::BeginSearch(Search& search, const SearchTerms& terms) {
  search.footprint_ = nullptr;
  search.awaits_absence_ = false;
  if (++search.count_ > kMaxPerStatement) search.row_turns_left_ = 0;
  if (search.count_ > kMaxPerStatement || terms.options.wait != WaitPolicy::kWait) return;
  if (terms.statement.is_constraint()) return BeforeLocking(terms.table);
  Lesson* lesson = LessonFor(terms.table);
  if (lesson == nullptr) return;

  const bool locks = terms.options.lock >= RowLock::kNoKeyUpdate;
  // Write locks on a primary key queue by themselves, whether or not the row is there.
  const bool queues = locks && terms.whole_key;
  if (queues && !Watches(*lesson)) return;
  search.lesson_ = lesson;
  search.table_ = &terms.table;
  lock::Equalities values = ValuesOf(terms);
  const bool ranged = IsRanged(terms, values);
  if (!footprint_.full()) {
    Watches(*lesson);
    Access access{.lesson = lesson,
                  .table = terms.table.layout().id,
                  .statement = static_cast<uint32_t>(txn_.locker.statement().number),
                  .kind = locks ? Access::Kind::kLockingSearch : Access::Kind::kRead,
                  .evidence = {.searched = !queues}};
    access.SetValues(values);
    if (terms.whole_key) access.SetRowKey(terms.keys.low);
    search.footprint_ = &footprint_;
    search.place_ = footprint_.accesses().size();
    footprint_.Add(access);
    if (ranged) footprint_.AddRange(terms.index, terms.keys);
    if (!FindsOneRow(terms)) footprint_.CompareSearch(terms.condition.get());
  }

  bool waited = TakeBroadTurns(*lesson, /*presume=*/true);
  if (queues || turn_count_ >= kMaxTurns) {
    // It needs no other, or gets none.
  } else if (lesson->takes_turn_first() ||
             (ranged && lesson->takes_turn_if_absent() && lesson->tenure() != Tenure::kPresumed)) {
    waited |= ranged ? TakeRangeTurn(terms, *lesson)
                     : Take(lesson->table(), NameOfValues(terms.table, values), lesson->tenure());
    // Others may come to the same rows by other values.
    if (search.count_ == 1 && !locks && !terms.whole_key && !terms.table.layout().primary_key.empty()) {
      search.row_turns_left_ = kMaxPerStatement;
    }
  } else if (!ranged && lesson->takes_turn_if_absent()) {
    search.if_absent_ = std::move(values);
    search.awaits_absence_ = true;
  }
  if (waited && search.footprint_ != nullptr) footprint_.accesses()[search.place_].evidence.waited = true;
}

// The count is scrambled, since a client may repeat its transactions in a fixed order.
bool TurnTaker::IsSampled(uint32_t one_in) const {
  return Hash(Value::Int(transaction_count_ + (int64_t{txn_.locker.backend()} << 32))) % one_in == 0;
}

bool TurnTaker::Watches(const Lesson& lesson) {
  return watching_ = watching_ || lesson.young() || lesson.wide() || IsSampled(kSampling);
}

bool TurnTaker::TryTurnOnAbsence(Search& search) {
  if (!std::exchange(search.awaits_absence_, false)) return true;
  search.turn_ = NameOfValues(*search.table_, search.if_absent_);
  return TryTake(search.lesson_->table(), search.turn_, search.lesson_->tenure());
}

bool TurnTaker::TryTurnOnRow(Search& search, std::string_view row_key) {
  --search.row_turns_left_;
  search.turn_ = search.table_->parts().primary().DescribeKey(row_key);
  return TryTake(search.lesson_->table(), search.turn_, search.lesson_->tenure());
}

void TurnTaker::AwaitTurn(Search& search) {
  Take(search.lesson_->table(), search.turn_, search.lesson_->tenure());
  if (search.footprint_ != nullptr) footprint_.accesses()[search.place_].evidence.waited = true;
}

void TurnTaker::BeforeWrite(const Table& table, const lock::Write& write, size_t bytes) {
  const uint64_t statement = txn_.locker.statement().number;
  if (std::exchange(writing_statement_, statement) != statement) statement_writes_ = 0;
  if (statement_writes_ == kMaxPerStatement) return;
  ++statement_writes_;
  Lesson* lesson = LessonFor(table);
  if (lesson == nullptr) return;

  const auto number = static_cast<uint32_t>(statement);
  footprint_.CompareWrite(table.layout().id, number, write);
  const std::optional<uint64_t> columns = lesson->write_columns();
  if (!Watches(*lesson) && !columns) return;

  const std::span<const Value> row = write.new_row ? *write.new_row : *write.old_row;
  const std::string_view row_key = write.new_row ? write.new_key : write.row.key;
  Access access{
      .lesson = lesson, .table = table.layout().id, .statement = number, .kind = Access::Kind::kWrite};
  access.SetRowKey(row_key);
  access.evidence.waited = TakeBroadTurns(*lesson, /*presume=*/false);
  if (columns && turn_count_ < kMaxTurns) {
    access.evidence.waited |=
        Take(lesson->table(), NameOfValues(table, ValuesIn(row, *columns)), lesson->tenure());
  }
  if (footprint_.full()) return;
  footprint_.Add(access);
  if (bytes <= kMaxRememberedRowBytes) footprint_.AddRow(row, row_key);
}

void TurnTaker::BeforeLocking(const Table& table) {
  Lesson* lesson = LessonFor(table);
  if (lesson == nullptr || !lesson->wide()) return;
  const bool waited = TakeBroadTurns(*lesson, /*presume=*/false);
  // It is about no row, and is remembered only so that the lesson can fade.
  if (!footprint_.full()) footprint_.Add({.lesson = lesson, .evidence = {.waited = waited}});
}

void TurnTaker::LearnFromDeadlock(const lock::DeadlockReport& deadlock, bool failed) {
  if (txn_.options.waits.turn_patience.count() == 0 || txn_.level < IsolationLevel::kRepeatableRead) return;
  Anchor anchor;
  bool on_one_row = true;
  for (const lock::WaitReport& wait : deadlock.cycle) {
    const lock::LockReport& first = deadlock.cycle.front().waiter;
    on_one_row = on_one_row && wait.waiter.object == first.object && wait.waiter.key == first.key;
    if (IsOnRows(wait.blocker) && (anchor.table == Oid::kNone || wait.blocker.object < anchor.table)) {
      anchor = {wait.blocker.object, wait.blocker.object_name};
    }
  }
  for (const lock::WaitReport& wait : deadlock.cycle) {
    const lock::LockReport& held = wait.blocker;
    const lock::StatementTagPtr& tag = held.statement.tag;
    if (!held.granted || !IsOnRows(held) || tag == nullptr || tag->shape == 0) continue;
    const std::shared_ptr<Lesson> lesson =
        txn_.store.lessons.FindOrAdd({held.object, held.object_name}, tag, txn_.locker.Now());
    lesson->LearnFromDeadlock();
    // An update lock will do for upgrades of one key. So will a turn for another cycle on one row, unless
    // such cycles keep coming.
    if (on_one_row && held.kind == lock::TargetKind::kKey && txn_.options.adaptive_update_locks) continue;
    lesson->NoteTrouble(failed && !on_one_row ? Lesson::Trouble::kSeen : Lesson::Trouble::kUnseen, anchor);
  }
}

void TurnTaker::CompareWithOthers() {
  const std::shared_ptr<const Footprint> own = footprint_.Publish();
  for (const auto& other : txn_.store.lessons.Exchange(own)) {
    const std::optional<Footprint::Cycle> cycle = own->FindCycle(*other);
    if (!cycle) continue;
    // What a write tells the client is as a rule the same in a replay. What a read does is not.
    const bool seen = cycle->own->kind == Access::Kind::kRead || cycle->other->kind == Access::Kind::kRead;
    const Anchor& anchor =
        (cycle->own->table < cycle->other->table ? cycle->own : cycle->other)->lesson->table();
    for (const Access* held : {cycle->own, cycle->other}) {
      held->lesson->NoteTrouble(seen ? Lesson::Trouble::kSeen : Lesson::Trouble::kUnseen, anchor);
    }
    return;
  }
}

void TurnTaker::End(bool committed) {
  const std::span<Access> accesses = footprint_.accesses();
  bool young = false;
  ++transaction_count_;
  for (auto access = accesses.begin(); access != accesses.end(); ++access) {
    Lesson& lesson = *access->lesson;
    if (std::ranges::find(accesses.begin(), access, &lesson, &Access::lesson) != access) continue;
    young |= lesson.young();
    compares_ |= lesson.young() || (lesson.wide() && IsSampled(kWideSampling));
    if (lesson.young()) lesson.NoteEnd(txn_.locker.Now());
    if (committed) lesson.NoteCommit(footprint_.EvidenceOf(lesson));
  }
  if (committed && accesses.size() > 1) {
    if (const Access* read = footprint_.FindUnorderedRead()) {
      read->lesson->NoteTrouble(Lesson::Trouble::kSeen, read->lesson->table());
    }
    if (compares_) CompareWithOthers();
    if (young) txn_.store.lessons.OweComparisons();
  }
  Forget();
}

void TurnTaker::Forget() {
  footprint_.Clear();
  turn_count_ = statement_writes_ = 0;
  presumes_ = true;
  watching_ = compares_ = false;
  last_lesson_ = nullptr;
  for (const auto& [state, number] : ranges_) state->range_turns.Remove(number);
  ranges_.clear();
  if (lessons_.empty()) return;
  const uint64_t forgotten = txn_.store.lessons.forgotten_count();
  if (std::exchange(forgotten_count_, forgotten) != forgotten || lessons_.size() > kMaxSessionLessons)
    lessons_.clear();
}

}  // namespace rigor::table
