#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "engine/table/parts.h"
#include "engine/table/table.h"
#include "engine/table/turns/footprint.h"

namespace rigor::table {

// Takes one session's turns, and learns from its transactions. Turns only schedule, so nothing here bears on
// what a transaction sees. Whatever waits may throw as Waiter::CheckInterrupt. See README.md.
class TurnTaker {
 public:
  // One transaction takes no more turns on values than this.
  static constexpr size_t kMaxTurns = 256;
  // Of one cursor's searches and rows, and of one statement's writes, only the first few count.
  static constexpr uint32_t kMaxPerStatement = 4;

  // A cursor's current search.
  class Search {
   public:
    void NoteFound() {
      if (footprint_ != nullptr) footprint_->accesses()[place_].evidence.found = true;
    }
    bool wants_row_turns() const { return row_turns_left_ != 0; }

   private:
    friend class TurnTaker;

    uint32_t count_ = 0;
    Footprint* footprint_ = nullptr;  // Null if it is not remembered.
    size_t place_ = 0;
    const Table* table_ = nullptr;
    Lesson* lesson_ = nullptr;
    bool awaits_absence_ = false;  // If it finds nothing, it takes the turn on if_absent_.
    lock::Equalities if_absent_;
    std::string turn_;  // The name of the one that it has tried for.
    uint32_t row_turns_left_ = 0;
  };

  struct SearchTerms {
    const StatementView& statement;
    const Table& table;
    const Index& index;
    const ScanOptions& options;
    const KeyRange& range;
    const lock::Span& keys;
    bool whole_key;
    const RowConditionPtr& condition;
  };

  explicit TurnTaker(TxnState& txn) : txn_(txn) {}

  void BeginSearch(Search& search, const SearchTerms& terms);
  // For a search that has found nothing, and for one that has found a row that it has not locked yet. If one
  // of these returns false, give back the locks on that, call AwaitTurn, and search again.
  bool TryTurnOnAbsence(Search& search);
  bool TryTurnOnRow(Search& search, std::string_view row_key);
  void AwaitTurn(Search& search);

  // `bytes` is about the size of its rows.
  void BeforeWrite(const Table& table, const lock::Write& write, size_t bytes);
  // For a lock that is neither a search's nor a write's.
  void BeforeLocking(const Table& table);

  // Teaches each statement that held a lock of the cycle.
  void LearnFromDeadlock(const lock::DeadlockReport& deadlock, bool failed);
  // One of these comes before the transaction's locks and turns are freed.
  void End(bool committed);
  void Forget();

 private:
  // Null if the running statement takes no turns.
  Lesson* LessonFor(const Table& table);
  // Whether the transaction, now that it has used `lesson`, has its writes remembered as well as its
  // searches.
  bool Watches(const Lesson& lesson);
  bool IsSampled(uint32_t one_in) const;
  // These return whether they had to wait.
  bool TakeBroadTurns(const Lesson& lesson, bool presume);
  bool TakeRangeTurn(const SearchTerms& terms, const Lesson& lesson);
  bool Take(const Anchor& table, std::string_view name, lock::Tenure tenure);
  bool TryTake(const Anchor& table, std::string_view name, lock::Tenure tenure);
  void TakeAsNovice(const Lesson& lesson, const Anchor& table, lock::Tenure tenure);
  void Release(const Anchor& table, std::string_view name);
  void CompareWithOthers();

  TxnState& txn_;
  absl::flat_hash_map<LessonBook::Key, std::shared_ptr<Lesson>>
      lessons_;                   // Those that this session has used.
  uint64_t forgotten_count_ = 0;  // The book's, when they were fetched.
  uint32_t transaction_count_ = 0;

  LessonBook::Key last_key_;
  Lesson* last_lesson_ = nullptr;
  Footprint footprint_;
  size_t turn_count_ = 0;
  bool presumes_ = true;  // No presumed turn has been refused to this transaction.
  bool watching_ = false;
  bool compares_ = false;  // Its footprint is compared with others.
  uint64_t writing_statement_ = 0;
  uint32_t statement_writes_ = 0;
  std::vector<std::pair<std::shared_ptr<TableState>, uint64_t>> ranges_;
};

}  // namespace rigor::table
