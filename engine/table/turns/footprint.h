#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/lock/predicate.h"
#include "engine/table/turns/lessons.h"

namespace rigor::table {

// One search or one write of a transaction. It is small and plain, since every transaction makes many.
struct Access {
  enum class Kind : uint8_t {
    kRead,
    kLockingSearch,  // It takes write locks on what it finds.
    kWrite,
  };
  // A column's value, by its hash.
  struct Fixed {
    bool operator==(const Fixed&) const = default;

    uint32_t column = 0;
    uint32_t hash = 0;
    int64_t rank = 0;  // Orders numbers, and texts by their first bytes.
  };
  static constexpr size_t kMaxValues = 4;
  static constexpr uint8_t kNoDetail = UINT8_MAX;

  // Keeps the first few.
  void SetValues(const lock::Equalities& equalities);
  void SetRowKey(std::string_view key);
  std::span<const Fixed> values() const { return {fixed.data(), fixed_count}; }

  Lesson* lesson = nullptr;
  Oid table = Oid::kNone;
  uint32_t statement = 0;
  uint64_t row_key = 0;  // Its hash, for a write or a search for a whole primary key. Otherwise 0.
  Kind kind = Kind::kRead;
  // Where the footprint has a write's row, or the range of a search that values do not describe.
  uint8_t detail = kNoDetail;
  uint8_t fixed_count = 0;
  Lesson::Evidence evidence;
  std::array<Fixed, kMaxValues>
      fixed;  // A search's, by column. For a write, those on which it takes its turn.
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
  void Add(const Access& access) { accesses_.push_back(access); }
  // These give a detail to the last access. `space` must last until the transaction ends.
  void AddRange(const lock::KeySpace& space, const lock::Span& keys);
  void AddRow(std::span<const Value> row, std::string_view row_key);
  void Clear();

  // Marks the searches that `write` falls within.
  void CompareWrite(Oid table, uint32_t statement, const lock::Write& write);
  // Marks the writes that the last access, a search, would find, and teaches their statements to take its
  // turn.
  void CompareSearch(const lock::RowCondition* condition);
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
  struct Range {
    const lock::KeySpace* space;
    lock::Span keys;
  };
  struct WrittenRow {
    Row values;
    std::string key;
  };

  // Whether a search is about this row. Only its values count, not its whole condition: in a write skew each
  // transaction writes the one row that its condition left out.
  bool IsAbout(const Access& search, std::span<const Value> row, std::string_view row_key) const;
  // Whether one must wait for the other, for a lock or for a turn.
  bool Excludes(const Access& own, const Footprint& other, const Access& theirs) const;

  std::vector<Access> accesses_;
  std::vector<Range> ranges_;  // A published footprint has none.
  std::vector<WrittenRow> rows_;
  std::vector<std::shared_ptr<Lesson>> lessons_;  // Of a published one.
};

// The row's values in `columns`, which are bits by position.
lock::Equalities ValuesIn(std::span<const Value> row, uint64_t columns);

}  // namespace rigor::table
