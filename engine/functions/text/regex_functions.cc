// The operators and functions that take a regular expression.

#include "engine/functions/builtin_functions.h"
#include "engine/functions/text/regex/regex.h"
#include "engine/types/ascii.h"
#include "engine/types/limits.h"

namespace rigor {
namespace {

std::string_view FlagsAt(const Call& call, size_t index) {
  return index < call.size() ? call[index].text() : "";
}

bool IsGlobal(std::string_view flags) { return flags.find('g') != std::string_view::npos; }

Regex RegexWithFlags(const Call& call, std::string_view flags) {
  return {call[0].text(), call[1].text(), flags, call.context};
}

// For the functions that do not take the flag g.
Regex RegexOfCall(const Call& call, size_t flags_index) {
  if (IsGlobal(FlagsAt(call, flags_index))) {
    throw SqlError(sqlstate::kInvalidParameterValue, "this function does not support the \"global\" option");
  }
  return RegexWithFlags(call, FlagsAt(call, flags_index));
}

// An optional argument, whose default is the least value that it may have.
int64_t CountAt(const Call& call, size_t index, std::string_view name, int64_t least,
                int64_t most = INT64_MAX) {
  if (index >= call.size() || call[index].kind() != Value::Kind::kInt) return least;
  if (call[index].integer() < least || call[index].integer() > most) {
    throw SqlError(sqlstate::kInvalidParameterValue, "invalid value for parameter \"{}\": {}", name,
                   call[index].integer());
  }
  return call[index].integer();
}

// The matches in a call's first argument, one after another.
class MatchScanner {
 public:
  // `start` is a character's number, from 1.
  MatchScanner(const Call& call, Regex regex, int64_t start = 1)
      : text_(call[0].text()), regex_(std::move(regex)), context_(call.context) {
    const std::string_view skipped = FirstCharacters(text_, start - 1);
    next_ = static_cast<int64_t>(CountCharacters(skipped)) < start - 1 ? text_.size() + 1 : skipped.size();
  }

  bool Next() {
    context_.Tick();
    match_ = regex_.Find(next_);
    if (match_.empty()) return false;
    next_ = EndOf(0);
    if (match_[0]->empty()) next_ += next_ < text_.size() ? Utf8Width(text_[next_]) : 1;
    return true;
  }

  bool Advance(int64_t count) {
    while (count > 0 && Next()) --count;
    return count == 0;
  }

  const Regex::Match& match() const { return match_; }
  bool Has(size_t group) const { return group < match_.size() && match_[group]; }
  size_t BeginOf(size_t group) const { return match_[group]->data() - text_.data(); }
  size_t EndOf(size_t group) const { return BeginOf(group) + match_[group]->size(); }

  // The groups, or the whole match if there are none.
  Value Captures() const {
    std::vector<Value> captures;
    for (size_t group = match_.size() > 1 ? 1 : 0; group < match_.size(); ++group) {
      captures.push_back(Has(group) ? Value::Text(*match_[group]) : Value());
    }
    return Value::Array(std::move(captures));
  }

 private:
  std::string_view text_;
  Regex regex_;
  const EvalContext& context_;
  size_t next_ = 0;
  Regex::Match match_;
};

template <bool kIgnoreCase, bool kNegated>
Value RegexOperator(const Call& call) {
  return Value::Bool(RegexWithFlags(call, kIgnoreCase ? "i" : "").Matches() != kNegated);
}

Value RegexpLike(const Call& call) { return Value::Bool(RegexOfCall(call, 2).Matches()); }

Value RegexpMatch(const Call& call) {
  MatchScanner scanner(call, RegexOfCall(call, 2));
  return scanner.Next() ? scanner.Captures() : Value();
}

std::unique_ptr<RowSource> RegexpMatches(const Call& call) {
  MatchScanner scanner(call, RegexWithFlags(call, FlagsAt(call, 2)));
  std::vector<Value> rows;
  size_t bytes = 0;
  while ((rows.empty() || IsGlobal(FlagsAt(call, 2))) && scanner.Next()) {
    CheckValueSize(bytes += rows.emplace_back(scanner.Captures()).HeapBytes());
  }
  return ListRows(std::move(rows));
}

Value RegexpCount(const Call& call) {
  MatchScanner scanner(call, RegexOfCall(call, 3), CountAt(call, 2, "start", 1));
  int64_t count = 0;
  while (scanner.Next()) ++count;
  return Value::Int(count);
}

// In a pattern with no groups, the first is the whole match.
size_t GroupOf(const MatchScanner& scanner, size_t wanted) {
  return wanted == 1 && scanner.match().size() == 1 ? 0 : wanted;
}

Value RegexpSubstr(const Call& call) {
  const size_t wanted = CountAt(call, 5, "subexpr", 0);
  const int64_t start = CountAt(call, 2, "start", 1);
  const int64_t occurrence = CountAt(call, 3, "n", 1);
  MatchScanner scanner(call, RegexOfCall(call, 4), start);
  if (!scanner.Advance(occurrence) || !scanner.Has(GroupOf(scanner, wanted))) return {};
  return Value::Text(*scanner.match()[GroupOf(scanner, wanted)]);
}

Value RegexpInstr(const Call& call) {
  const bool at_end = CountAt(call, 4, "endoption", 0, 1) == 1;
  const size_t wanted = CountAt(call, 6, "subexpr", 0);
  const int64_t start = CountAt(call, 2, "start", 1);
  const int64_t occurrence = CountAt(call, 3, "n", 1);
  MatchScanner scanner(call, RegexOfCall(call, 5), start);
  if (!scanner.Advance(occurrence) || !scanner.Has(GroupOf(scanner, wanted))) return Value::Int(0);
  const size_t group = GroupOf(scanner, wanted);
  return Value::Int(
      CountCharacters(call[0].text().substr(0, at_end ? scanner.EndOf(group) : scanner.BeginOf(group))) + 1);
}

// \1 to \9 stand for groups and \& for the whole match.
void AppendReplacement(std::string& out, std::string_view replacement, const MatchScanner& scanner) {
  while (true) {
    CheckValueSize((out += ascii::TakeWhile(replacement, [](char c) { return c != '\\'; })).size());
    if (!ascii::Take(replacement, '\\')) return;
    const char next = replacement.empty() ? '\0' : replacement[0];
    if (next == '&' || (next >= '1' && next <= '9')) {
      const size_t group = next == '&' ? 0 : next - '0';
      if (scanner.Has(group)) out += *scanner.match()[group];
      replacement.remove_prefix(1);
    } else {
      out += '\\';
      ascii::Take(replacement, '\\');
    }
  }
}

Value RegexpReplace(const Call& call) {
  const std::string_view flags =
      call.size() > 3 && call.types.back().oid == type::kText ? call.arguments.back().text() : "";
  const int64_t default_occurrence = IsGlobal(flags) ? 0 : 1;
  const int64_t occurrence = call.size() > 4 ? CountAt(call, 4, "n", 0) : default_occurrence;  // 0 is all.
  MatchScanner scanner(call, RegexWithFlags(call, flags), CountAt(call, 3, "start", 1));
  std::string result;
  size_t copied = 0;
  for (bool found = scanner.Advance(std::max<int64_t>(occurrence, 1)); found;
       found = occurrence == 0 && scanner.Next()) {
    result += call[0].text().substr(copied, scanner.BeginOf(0) - copied);
    AppendReplacement(result, call[2].text(), scanner);
    copied = scanner.EndOf(0);
  }
  return Value::Text(result.append(call[0].text().substr(copied)));
}

// An empty match at either end, or right after another match, does not split.
std::vector<Value> SplitByRegex(const Call& call) {
  const std::string_view text = call[0].text();
  MatchScanner scanner(call, RegexOfCall(call, 2));
  std::vector<Value> fields;
  size_t start = 0;
  size_t previous_end = 0;
  while (scanner.Next()) {
    if (std::exchange(previous_end, scanner.EndOf(0)) == scanner.EndOf(0) ||
        scanner.BeginOf(0) == text.size())
      continue;
    CheckArraySize(fields.size() + 1);
    fields.push_back(Value::Text(text.substr(start, scanner.BeginOf(0) - start)));
    start = scanner.EndOf(0);
  }
  fields.push_back(Value::Text(text.substr(start)));
  return fields;
}

// Each takes the first `required` of its arguments or more.
struct RegexEntry {
  size_t required;
  Function function;
};

constexpr Signature kTextPatternFlags = {type::kText, type::kText, type::kText};

constexpr RegexEntry kRegexEntries[] = {
    {2,
     {"substring",
      {type::kText, type::kText},
      type::kText,
      [](const Call& call) { return RegexWithFlags(call, "").FirstCapture(); }}},
    {2, {"regexp_like", kTextPatternFlags, type::kBool, RegexpLike}},
    {2, {"regexp_match", kTextPatternFlags, type::kTextArray, RegexpMatch}},
    {2, SetFunction("regexp_matches", kTextPatternFlags, type::kTextArray, RegexpMatches)},
    {2,
     {"regexp_split_to_array", kTextPatternFlags, type::kTextArray,
      [](const Call& call) { return Value::Array(SplitByRegex(call)); }}},
    {2, SetFunction("regexp_split_to_table", kTextPatternFlags, type::kText,
                    [](const Call& call) { return ListRows(SplitByRegex(call)); })},
    {2, {"regexp_count", {type::kText, type::kText, type::kInt4, type::kText}, type::kInt4, RegexpCount}},
    {2,
     {"regexp_substr",
      {type::kText, type::kText, type::kInt4, type::kInt4, type::kText, type::kInt4},
      type::kText,
      RegexpSubstr}},
    {2,
     {"regexp_instr",
      {type::kText, type::kText, type::kInt4, type::kInt4, type::kInt4, type::kText, type::kInt4},
      type::kInt4,
      RegexpInstr}},
    {3, {"regexp_replace", {type::kText, type::kText, type::kText, type::kText}, type::kText, RegexpReplace}},
    {4,
     {"regexp_replace",
      {type::kText, type::kText, type::kText, type::kInt4, type::kInt4, type::kText},
      type::kText,
      RegexpReplace}},
};

}  // namespace

void AddRegexFunctions(FunctionRegistry& registry) {
  for (const Oid type : {type::kText, type::kBpchar, type::kName}) {
    registry.Add({"~", {type, type::kText}, type::kBool, RegexOperator<false, false>});
    registry.Add({"!~", {type, type::kText}, type::kBool, RegexOperator<false, true>});
    registry.Add({"~*", {type, type::kText}, type::kBool, RegexOperator<true, false>});
    registry.Add({"!~*", {type, type::kText}, type::kBool, RegexOperator<true, true>});
  }
  for (const RegexEntry& entry : kRegexEntries) {
    Function function = entry.function;
    for (; function.arguments.size() >= entry.required; function.arguments.pop_back()) registry.Add(function);
  }
}

}  // namespace rigor
