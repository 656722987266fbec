#include "engine/history/notation.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

#include <algorithm>
#include <array>
#include <functional>
#include <map>

#include "common/error.h"
#include "common/utf8.h"
#include "engine/history/versions.h"

namespace rigor::history {
namespace {

constexpr size_t kMaxNumberDigits = 9;
constexpr size_t kMaxItemBytes = 200;

struct Word {
  std::string_view spelling;
  std::optional<Action> action;  // None for "begin", which says nothing.
};

constexpr Word kWords[] = {
    {"r", Action::kRead},
    {"read", Action::kRead},
    {"w", Action::kWrite},
    {"write", Action::kWrite},
    {"i", Action::kIncrement},
    {"inc", Action::kIncrement},
    {"increment", Action::kIncrement},
    {"c", Action::kCommit},
    {"commit", Action::kCommit},
    {"a", Action::kAbort},
    {"abort", Action::kAbort},
    {"rollback", Action::kAbort},
    {"s", Action::kLockShared},
    {"sl", Action::kLockShared},
    {"rl", Action::kLockShared},
    {"slock", Action::kLockShared},
    {"rlock", Action::kLockShared},
    {"x", Action::kLockExclusive},
    {"xl", Action::kLockExclusive},
    {"wl", Action::kLockExclusive},
    {"l", Action::kLockExclusive},
    {"lock", Action::kLockExclusive},
    {"xlock", Action::kLockExclusive},
    {"wlock", Action::kLockExclusive},
    {"il", Action::kLockIncrement},
    {"u", Action::kUnlock},
    {"ru", Action::kUnlock},
    {"wu", Action::kUnlock},
    {"unlock", Action::kUnlock},
    {"b", std::nullopt},
    {"begin", std::nullopt},
};

std::string FromUtf16(std::string_view bytes, bool big_endian) {
  std::string text;
  char32_t high = 0;
  for (size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const auto byte = [&](size_t at) { return char32_t{static_cast<uint8_t>(bytes[i + at])}; };
    const char32_t unit = big_endian ? byte(0) << 8 | byte(1) : byte(1) << 8 | byte(0);
    if (unit >> 10 == 0x36) {
      high = unit & 0x3FF;
    } else {
      AppendCodePoint(text, unit >> 10 == 0x37 ? 0x10000 + (high << 10 | (unit & 0x3FF)) : unit);
    }
  }
  return text;
}

// Replaces what editors, slides and PDF files put in place of plain characters.
std::string Plain(std::string_view bytes) {
  const bool big_endian = bytes.starts_with("\xFE\xFF");
  const std::string text =
      big_endian || bytes.starts_with("\xFF\xFE") ? FromUtf16(bytes, big_endian) : std::string(bytes);
  return absl::StrReplaceAll(
      text,
      {{"\r\n", "\n"},  {"\r", "\n"},    {"\t", " "},     {"\uFEFF", ""}, {"\u200B", ""}, {"\u00A0", " "},
       {"\u2009", " "}, {"\u202F", " "}, {"\u3000", " "}, {"→", ">"},     {"…", "."},     {"–", "-"},
       {"—", "-"},      {"“", "\""},     {"”", "\""},     {"（", "("},    {"）", ")"},    {"，", ","},
       {"；", ";"},     {"₀", "0"},      {"₁", "1"},      {"₂", "2"},     {"₃", "3"},     {"₄", "4"},
       {"₅", "5"},      {"₆", "6"},      {"₇", "7"},      {"₈", "8"},     {"₉", "9"}});
}

class NotationReader {
 public:
  explicit NotationReader(std::string_view bytes) : text_(Plain(bytes)) {}

  History Read() {
    if (const size_t valid = ValidUtf8Prefix(text_); valid != text_.size()) {
      text_.resize(valid);
      Fail(valid, "the history is not UTF-8 text");
    }
    SkipSeparators();
    SkipTitle();
    for (SkipSeparators(); at_ < text_.size(); SkipSeparators()) ReadOperation();
    if (history_.operations.empty()) {
      throw SqlError(sqlstate::kSyntaxError, "the history is empty").Hint("Try: r1[x] w2[x] w1[x] c1 c2");
    }
    return std::move(history_);
  }

 private:
  char Peek() const { return at_ < text_.size() ? text_[at_] : '\0'; }
  bool Take(std::string_view choices) {
    if (choices.find(Peek()) == std::string_view::npos) return false;
    ++at_;
    return true;
  }
  std::string_view TakeWhile(bool (*wanted)(unsigned char)) {
    const size_t start = at_;
    while (wanted(Peek())) ++at_;
    return std::string_view(text_).substr(start, at_ - start);
  }
  void SkipSpaces() { TakeWhile(absl::ascii_isblank); }

  void SkipSeparators() {
    while (true) {
      const std::string_view rest = std::string_view(text_).substr(at_);
      if (rest.starts_with('#') || rest.starts_with("-- ") || rest.starts_with("//")) {
        at_ = std::min(text_.find('\n', at_), text_.size());
      } else if (!Take(" \n\f,;.|<>-{}\"'")) {
        return;
      }
    }
  }

  // "H1 =" or "Schedule S:", but not the "T1:" of an operation.
  void SkipTitle() {
    const size_t start = at_;
    if (TakeOwner()) {
      at_ = start;
      return;
    }
    TakeWhile([](unsigned char c) { return absl::ascii_isalnum(c) || c == ' ' || c == '_' || c == '\''; });
    if (!Take(":=")) at_ = start;
  }

  // "T1:".
  std::optional<uint64_t> TakeOwner() {
    const size_t start = at_;
    if (Take("tT") && absl::ascii_isdigit(Peek())) {
      const uint64_t number = ReadNumber();
      SkipSpaces();
      if (Take(":")) {
        SkipSpaces();
        return number;
      }
    }
    at_ = start;
    return std::nullopt;
  }

  uint64_t ReadNumber() {
    const size_t start = at_;
    const std::string_view digits = TakeWhile(absl::ascii_isdigit);
    if (digits.empty()) Fail(start, "expected a transaction's number, as in r1[x] or c1");
    if (digits.size() > kMaxNumberDigits) Fail(start, "a transaction's number has at most 9 digits");
    return std::stoull(std::string(digits));
  }

  void ReadOperation() {
    const size_t start = at_;
    const std::optional<uint64_t> owner = TakeOwner();
    const size_t word_start = at_;
    const std::string word = absl::AsciiStrToLower(std::string(TakeWhile(absl::ascii_isalpha)));
    const Word* known = std::ranges::find(kWords, word, &Word::spelling);
    if (known == std::end(kWords)) {
      Fail(word_start, "expected an operation: r, w, i, c, a, or a lock step s, x, l or u");
    }
    if (!owner) Take("_ ");
    const uint64_t number = owner ? *owner : ReadNumber();
    if (!known->action) return;

    Operation operation{*known->action, TxnOf(number, start)};
    if (!IsEnd(operation.action)) operation.item = ReadItem();
    const Fate fate = history_.transactions[operation.txn].fate;
    if (fate != Fate::kUnfinished && operation.action != Action::kUnlock) {
      Fail(start,
           fmt::format("T{} has already {}", number, fate == Fate::kAborted ? "aborted" : "committed"));
    }
    if (history_.size() == kMaxTypedOperations) {
      Fail(start, fmt::format("a history has at most {} operations", kMaxTypedOperations));
    }
    history_.Append(operation);
  }

  TxnIndex TxnOf(uint64_t number, size_t start) {
    const auto [entry, is_new] = txns_.emplace(number, txns_.size());
    if (is_new) history_.transactions.push_back({number});
    if (txns_.size() > kMaxTypedTransactions) {
      Fail(start, fmt::format("a history has at most {} transactions", kMaxTypedTransactions));
    }
    return entry->second;
  }

  // "[x]" or "(x)". A value, as in "[x=5]" or "(x, 5)", is passed over.
  ItemIndex ReadItem() {
    SkipSpaces();
    const char closer = Peek() == '[' ? ']' : ')';
    if (!Take("[(")) Fail(at_, "expected an item in brackets, as in r1[x]");
    SkipSpaces();
    const size_t start = at_;
    const std::string name(TakeWhile([](unsigned char c) {
      return c > ' ' && c != 0x7F &&
             std::string_view("[](),;=").find(static_cast<char>(c)) == std::string_view::npos;
    }));
    if (name.empty()) Fail(start, "expected an item's name");
    if (name.size() > kMaxItemBytes) Fail(start, fmt::format("a name has at most {} bytes", kMaxItemBytes));
    SkipSpaces();
    if (Take("=")) {
      TakeWhile([](unsigned char c) {
        return c >= ' ' && std::string_view("[]()").find(static_cast<char>(c)) == std::string_view::npos;
      });
    } else if (Take(",")) {
      TakeWhile([](unsigned char c) { return absl::ascii_isdigit(c) || c == ' ' || c == '-' || c == '.'; });
      if (absl::ascii_isalpha(Peek())) Fail(at_, "an operation has one item");
    }
    if (!Take({&closer, 1})) Fail(at_, fmt::format("expected \"{}\"", closer));
    const auto [entry, is_new] = items_.emplace(absl::AsciiStrToLower(name), items_.size());
    if (is_new) history_.items.push_back(name);
    return entry->second;
  }

  [[noreturn]] void Fail(size_t offset, const std::string& message) const {
    constexpr size_t kShownCharacters = 50;
    const std::string_view all = text_;
    std::string_view before = all.substr(0, offset);
    const size_t line = std::ranges::count(before, '\n') + 1;
    before.remove_prefix(before.rfind('\n') + 1);
    const size_t column = CountCharacters(before);
    before.remove_prefix(FirstCharacters(before, column - std::min(column, kShownCharacters)).size());
    const std::string_view after = all.substr(offset, all.find('\n', offset) - offset);

    SqlError error(sqlstate::kSyntaxError, "line {}, column {}: {}", line, column + 1, message);
    std::string shown = fmt::format("{}{}", before, FirstCharacters(after, kShownCharacters));
    std::ranges::replace_if(shown, absl::ascii_iscntrl, '?');
    error.diagnostic().context = fmt::format("  {}\n  {}^", shown, std::string(CountCharacters(before), ' '));
    throw SqlError(error);
  }

  std::string text_;
  size_t at_ = 0;
  History history_;
  std::map<uint64_t, TxnIndex> txns_;
  std::map<std::string, ItemIndex> items_;
};

// Also puts the transactions in the order of their numbers.
History WithImpliedAccesses(const History& typed) {
  History history = typed.Blank();
  std::ranges::sort(history.transactions, {}, &Transaction::number);
  const bool has_accesses = std::ranges::any_of(typed.operations, IsAccess, &Operation::action);
  for (Operation operation : typed.operations) {
    const uint64_t number = typed.transactions[operation.txn].number;
    operation.txn = std::ranges::lower_bound(history.transactions, number, {}, &Transaction::number) -
                    history.transactions.begin();
    history.Append(operation);
    if (has_accesses || !IsLock(operation.action)) continue;
    const Action access = AccessUnder(operation.action);
    operation.implied = true;
    operation.action = Action::kRead;
    if (access == Action::kWrite) history.Append(operation);
    operation.action = access;
    history.Append(operation);
  }
  return history;
}

// In the order of their last operations, but writers before their readers, so that the choice alone never
// makes a history unrecoverable.
void AddMissingCommits(History& history) {
  std::vector<std::vector<TxnIndex>> sources(history.transactions.size());
  for (const Conflict& read : ReadsFrom(history)) {
    sources[history[read.second].txn].push_back(history[read.first].txn);
  }
  std::vector<Position> last(history.transactions.size());
  for (Position at = 0; at < history.size(); ++at) last[history[at].txn] = at;
  std::ranges::sort(last);

  std::vector<bool> seen(history.transactions.size());
  const std::function<void(TxnIndex)> commit = [&](TxnIndex txn) {
    if (seen[txn] || history.transactions[txn].fate != Fate::kUnfinished) return;
    seen[txn] = true;
    for (const TxnIndex source : sources[txn]) commit(source);
    history.Append({.action = Action::kCommit, .txn = txn, .implied = true});
  };
  for (const Position at : last) commit(history[at].txn);
}

}  // namespace

History ParseHistory(std::string_view text) {
  History history = WithImpliedAccesses(NotationReader(text).Read());
  AddMissingCommits(history);
  AssignVersions(history);
  return history;
}

}  // namespace rigor::history
