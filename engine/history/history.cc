#include "engine/history/history.h"

#include <fmt/core.h>

namespace rigor::history {

void History::Append(const Operation& operation) {
  if (IsEnd(operation.action)) {
    Transaction& txn = transactions[operation.txn];
    txn.fate = operation.action == Action::kCommit ? Fate::kCommitted : Fate::kAborted;
    txn.end = size();
  }
  operations.push_back(operation);
}

History History::Blank() const {
  History blank{.transactions = transactions, .items = items};
  for (Transaction& txn : blank.transactions) {
    txn.fate = Fate::kUnfinished;
    txn.end = kNone;
  }
  return blank;
}

std::string_view NameOf(IsolationLevel level) {
  switch (level) {
    case IsolationLevel::kReadUncommitted: return "READ UNCOMMITTED";
    case IsolationLevel::kReadCommitted: return "READ COMMITTED";
    case IsolationLevel::kRepeatableRead: return "REPEATABLE READ";
    case IsolationLevel::kSerializable: break;
  }
  return "SERIALIZABLE";
}

ActionWords WordsFor(Action action) {
  switch (action) {
    case Action::kRead: return {"r", "read", "reads"};
    case Action::kWrite: return {"w", "write", "writes"};
    case Action::kIncrement: return {"i", "add to", "adds to"};
    case Action::kLockShared: return {.notation = "s", .lock_letter = "S"};
    case Action::kLockExclusive: return {.notation = "x", .lock_letter = "X"};
    case Action::kLockIncrement: return {.notation = "il", .lock_letter = "I"};
    case Action::kUnlock: return {"u"};
    case Action::kCommit: return {"c"};
    case Action::kAbort: return {"a"};
    case Action::kScan: return {"scan", "search", "searches"};
    case Action::kWait: break;
  }
  return {"wait"};
}

std::string_view LetterOf(Action lock) { return WordsFor(lock).lock_letter; }

std::string NameOf(const History& history, TxnIndex txn) {
  return fmt::format("T{}", history.transactions[txn].number);
}

std::string JoinNames(const History& history, std::span<const TxnIndex> txns, std::string_view separator) {
  std::string text;
  for (const TxnIndex txn : txns) text.append(text.empty() ? "" : separator).append(NameOf(history, txn));
  return text;
}

std::string SpellCycle(const History& history, std::span<const TxnIndex> cycle) {
  return JoinNames(history, cycle, " -> ") + " -> " + NameOf(history, cycle.front());
}

std::string Spell(const History& history, const Operation& operation) {
  std::string text =
      fmt::format("{}{}", WordsFor(operation.action).notation, history.transactions[operation.txn].number);
  if (operation.item != kNone) text += fmt::format("[{}]", history.items[operation.item]);
  return text;
}

std::string Spell(const History& history, Position position) { return Spell(history, history[position]); }

std::string Spell(const History& history) {
  std::string text;
  for (const Operation& operation : history.operations) {
    text.append(text.empty() ? "" : " ").append(Spell(history, operation));
  }
  return text;
}

}  // namespace rigor::history
