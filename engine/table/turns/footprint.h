#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/lock/predicate.h"
#include "engine/table/turns/lessons.h"

namespace rigor::table {

// One search or one write of a transaction.
struct Access {
  enum class Kind : uint8_t {
    kRead,
    kLockingSearch,  // It takes write locks on what it finds.
    kWrite,
  };

  // Whether a search is about this row. Only its values count, not its whole condition: in a write skew each
  // transaction writes the one row that its condition left out.
  bool IsAbout(std::span<const Value> image, std::string_view key) const;

  Lesson* lesson = nullptr;
  Oid table = Oid::kNone;
  Kind kind = Kind::kRead;
  uint64_t statement = 0;
  std::string row_key;  // Of a write, or of a search for a whole primary key.

  // Of a search, by column. For a write, those on which it takes its turn.
  lock::Equalities equalities;
  // Of a search that equalities on columns do not describe. `space` is valid only until the transaction ends.
  bool ranged = false;
  const lock::KeySpace* space = nullptr;
  lock::Span keys;

  Row row;  // What a write stored or deleted. Empty if that was large.
  Lesson::Evidence evidence;
};

// What one transaction has searched for and written, in order, from which it is seen whether two such could
// deadlock.
class Footprint {
 public:
  // Later ones are not remembered.
  static constexpr size_t kMaxAccesses = 64;

  // The two accesses that hold what the other transaction comes to wait for.
  struct Cycle {
    const Access* own;
    const Access* other;
  };

  std::span<Access> accesses() { return accesses_; }
  std::span<const Access> accesses() const { return accesses_; }
  bool full() const { return accesses_.size() == kMaxAccesses; }
  void Add(Access access) { accesses_.push_back(std::move(access)); }
  void Clear() { accesses_.clear(); }

  // Marks the searches that `write` falls within.
  void CompareWrite(Oid table, uint64_t statement, const lock::Write& write);
  // Marks the writes that a search would find, and teaches their statements to take its turn.
  void CompareSearch(const Access& search, const lock::RowCondition* condition);
  // A read that is followed by one of a lesser value in the same table, where such reads lead to writes. A
  // second transaction with the same two values the other way round would take its turns in the opposite
  // order.
  const Access* FindUnorderedRead() const;

  // Whether this transaction and `other` could have deadlocked, had they run at once.
  std::optional<Cycle> FindCycle(const Footprint& other) const;

  // What all accesses of one statement shape have shown.
  Lesson::Evidence EvidenceOf(const Lesson& lesson) const;

  // A copy that outlasts the transaction.
  std::shared_ptr<const Footprint> Publish() const;

 private:
  std::vector<Access> accesses_;
  std::vector<std::shared_ptr<Lesson>> lessons_;  // Of a published one.
};

// The row's values in `columns`, which are bits by position.
lock::Equalities ValuesIn(std::span<const Value> row, uint64_t columns);

}  // namespace rigor::table
