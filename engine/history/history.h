#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>
#include "common/isolation_level.h"

// What transactions did, in order: typed by a person, made by a scheduler, or recorded by a server.
namespace rigor::history {

// Places in the lists of a History.
using Position = uint32_t;
using TxnIndex = uint32_t;
using ItemIndex = uint32_t;
inline constexpr uint32_t kNone = std::numeric_limits<uint32_t>::max();

enum class Action : uint8_t {
  // The accesses.
  kRead,
  kWrite,
  kIncrement,
  // The locks for them, in the same order.
  kLockShared,
  kLockExclusive,
  kLockIncrement,

  kUnlock,
  kCommit,
  kAbort,
  kScan,  // Its item is a predicate.
  kWait,  // Lasts until the transaction's next operation.
};

constexpr bool IsAccess(Action action) { return action <= Action::kIncrement; }
constexpr bool IsChange(Action action) { return action == Action::kWrite || action == Action::kIncrement; }
constexpr bool IsLock(Action action) { return action >= Action::kLockShared && action < Action::kUnlock; }
constexpr bool IsEnd(Action action) { return action == Action::kCommit || action == Action::kAbort; }
constexpr Action LockFor(Action access) { return static_cast<Action>(static_cast<int>(access) + 3); }
constexpr Action AccessUnder(Action lock) { return static_cast<Action>(static_cast<int>(lock) - 3); }
// Of two accesses, or two locks, on one item.
constexpr bool Clash(Action one, Action other) {
  return one != other || one == Action::kWrite || one == Action::kLockExclusive;
}
constexpr bool Covers(Action held, Action wanted) { return held == wanted || held == Action::kLockExclusive; }
// The weakest lock that covers both.
constexpr Action Combine(Action one, Action other) { return one == other ? one : Action::kLockExclusive; }

struct Operation {
  Action action = Action::kRead;
  TxnIndex txn = 0;
  ItemIndex item = kNone;
  uint32_t statement = kNone;
  // The one that a change made, or that a read saw. They grow with each change of an item; 0 is before all.
  uint64_t version = 0;
  bool implied = false;  // Nobody typed or recorded it.

  // The rest is known only of recordings.
  bool incidental = false;     // A read that only finds the row which its statement then writes.
  bool relative = false;       // A write that depends on the row's old values.
  bool undone = false;         // A change that was rolled back to a savepoint.
  std::optional<Action> lock;  // What it took until the end.
};

enum class Fate : uint8_t { kCommitted, kAborted, kUnfinished };

struct Transaction {
  uint64_t number = 0;
  Fate fate = Fate::kUnfinished;
  Position end = kNone;
  IsolationLevel level = IsolationLevel::kSerializable;
  uint64_t connection = 0;  // 0 unless it was recorded.
};

struct RecordedStatement {
  std::string text;
  uint64_t shape = 0;  // The same for statements that differ only in literals.
};

// Two operations of different transactions whose order matters.
struct Conflict {
  Position first = 0;
  Position second = 0;
  ItemIndex crossing_row = kNone;  // If one is a scan, the row that enters or leaves its predicate.
};

struct History {
  const Operation& operator[](Position position) const { return operations[position]; }
  Position size() const { return operations.size(); }
  const Transaction& TxnAt(Position position) const { return transactions[operations[position].txn]; }
  bool Commits(TxnIndex txn) const { return transactions[txn].fate == Fate::kCommitted; }
  // Adds an operation, and notes it if it ends its transaction.
  void Append(const Operation& operation);
  // The same transactions and items, with nothing done yet.
  History Blank() const;

  std::vector<Operation> operations;
  std::vector<Transaction> transactions;  // By ascending number, unless recorded.
  std::vector<std::string> items;
  std::vector<RecordedStatement> statements;
};

struct ActionWords {
  std::string_view notation;  // "r"
  // These two are only for accesses and scans, which is all that a recording says of an item.
  std::string_view verb;          // "read"
  std::string_view third_person;  // "reads"
  std::string_view lock_letter;   // Only for locks.
};
ActionWords WordsFor(Action action);

// "READ COMMITTED".
std::string_view NameOf(IsolationLevel level);
// "S", "X" or "I".
std::string_view LetterOf(Action lock);
// "T1".
std::string NameOf(const History& history, TxnIndex txn);
std::string JoinNames(const History& history, std::span<const TxnIndex> txns, std::string_view separator);
// "T1 -> T2 -> T1".
std::string SpellCycle(const History& history, std::span<const TxnIndex> cycle);
// "r1[x]".
std::string Spell(const History& history, const Operation& operation);
std::string Spell(const History& history, Position position);
std::string Spell(const History& history);

}  // namespace rigor::history
