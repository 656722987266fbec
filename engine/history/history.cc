#include "engine/history/history.h"

#include <fmt/core.h>

#include <array>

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
  constexpr std::array kNames = {"READ UNCOMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"};
  return kNames[static_cast<size_t>(level)];
}

std::string_view LetterOf(Action lock) {
  return std::string_view("SXI").substr(static_cast<size_t>(AccessUnder(lock)), 1);
}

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
  constexpr std::array kWords = {"r", "w", "i", "s", "x", "il", "u", "c", "a", "scan", "wait"};
  std::string text = fmt::format("{}{}", kWords[static_cast<size_t>(operation.action)],
                                 history.transactions[operation.txn].number);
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
