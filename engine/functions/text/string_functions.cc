// Functions that measure, cut and join strings. Letter case is that of the C locale: only ASCII has any.

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <cstring>

#include "engine/functions/builtin_functions.h"
#include "engine/types/ascii.h"
#include "engine/types/io.h"
#include "engine/types/limits.h"
#include "engine/types/numeric/integer.h"

namespace rigor {
namespace {

constexpr size_t kNotFound = std::string_view::npos;

// A string that is counted in characters, or in bytes if it is a bytea.
class Units {
 public:
  Units(const Call& call, size_t index)
      : text_(call[index].text()), bytes_(call.types[index].oid == type::kBytea) {}

  int64_t Count(std::string_view text) const {
    return static_cast<int64_t>(bytes_ ? text.size() : CountCharacters(text));
  }
  int64_t size() const { return Count(text_); }

  // From unit `begin` up to `end`, counted from 0 and clipped to the string.
  std::string_view Slice(int64_t begin, int64_t end = INT64_MAX) const {
    begin = std::max<int64_t>(begin, 0);
    return end <= begin ? "" : Prefix(text_.substr(Prefix(text_, begin).size()), end - begin);
  }

 private:
  std::string_view Prefix(std::string_view text, size_t count) const {
    return bytes_ ? text.substr(0, count) : FirstCharacters(text, count);
  }

  std::string_view text_;
  bool bytes_;
};

// Takes linear time, which the standard library's search does not.
size_t FindPart(std::string_view text, std::string_view part) {
  const void* found = memmem(text.data(), text.size(), part.data(), part.size());
  return found == nullptr ? kNotFound : static_cast<const char*>(found) - text.data();
}

std::string_view TakeCharacter(std::string_view& text) {
  const std::string_view character = FirstCharacters(text, 1);
  text.remove_prefix(character.size());
  return character;
}

Value Join(std::string_view left, std::string_view right) {
  CheckValueSize(left.size() + right.size());
  return Value::Text(std::string(left).append(right));
}

Value Concatenate(const Call& call) { return Join(call[0].text(), call[1].text()); }

std::string CastToText(const Call& call, size_t index) {
  if (call.types[index].oid == type::kBool) return call[index].boolean() ? "true" : "false";
  if (call.types[index].oid == type::kBpchar) return std::string(ascii::WithoutPadding(call[index].text()));
  return ToText(call[index], call.types[index].oid, call.context);
}

Value ConcatenateAny(const Call& call) { return Join(CastToText(call, 0), CastToText(call, 1)); }

Value Length(const Call& call) { return Value::Int(Units(call, 0).size()); }
Value PaddedLength(const Call& call) {
  return Value::Int(CountCharacters(ascii::WithoutPadding(call[0].text())));
}
Value OctetLength(const Call& call) { return Value::Int(std::ssize(call[0].text())); }
Value BitLength(const Call& call) { return CheckedInteger(8 * std::ssize(call[0].text()), type::kInt4); }

SqlError NegativeLength() { return {sqlstate::kSubstringError, "negative substring length not allowed"}; }

Value Substring(const Call& call) {
  const int64_t begin = call[1].integer() - 1;
  if (call.size() == 2) return Value::Text(Units(call, 0).Slice(begin));
  if (call[2].integer() < 0) throw NegativeLength();
  return Value::Text(Units(call, 0).Slice(begin, begin + call[2].integer()));
}

Value Overlay(const Call& call) {
  const Units text(call, 0);
  const int64_t begin = call[2].integer() - 1;
  if (begin < 0) throw NegativeLength();
  const int64_t end = begin + (call.size() == 4 ? call[3].integer() : Units(call, 1).size());
  CheckedInteger(end + 1, type::kInt4);
  return Join(std::string(text.Slice(0, begin)).append(call[1].text()), text.Slice(end));
}

Value Left(const Call& call) {
  const Units text(call, 0);
  return Value::Text(text.Slice(0, call[1].integer() + (call[1].integer() < 0 ? text.size() : 0)));
}

Value Right(const Call& call) {
  const Units text(call, 0);
  return Value::Text(text.Slice((call[1].integer() < 0 ? 0 : text.size()) - call[1].integer()));
}

Value Position(const Call& call) {
  const size_t found = FindPart(call[0].text(), call[1].text());
  return Value::Int(found == kNotFound ? 0 : Units(call, 0).Count(call[0].text().substr(0, found)) + 1);
}

template <bool kLeft, bool kRight>
Value TrimString(const Call& call) {
  std::string_view text = call[0].text();
  const std::string_view unwanted = call.size() == 2 ? call[1].text() : " ";
  const bool bytes = call.result.oid == type::kBytea;
  while (kLeft && !text.empty()) {
    const size_t width = bytes ? 1 : Utf8Width(text[0]);
    if (FindPart(unwanted, text.substr(0, width)) == kNotFound) break;
    text.remove_prefix(width);
    call.context.Tick();
  }
  while (kRight && !text.empty()) {
    const size_t kept = bytes ? text.size() - 1 : ClipToBytes(text, text.size() - 1).size();
    if (FindPart(unwanted, text.substr(kept)) == kNotFound) break;
    text = text.substr(0, kept);
    call.context.Tick();
  }
  return Value::Text(text);
}

std::string Repeated(std::string_view text, int64_t count) {
  if (count <= 0 || text.empty()) return "";
  CheckValueSize(text.size() * count);
  std::string result(text);
  const size_t size = text.size() * count;
  result.reserve(size);
  while (result.size() < size) result.append(result, 0, size - result.size());
  return result;
}

template <bool kLeft>
Value Pad(const Call& call) {
  const Units text(call, 0);
  const std::string_view fill = call.size() == 3 ? call[2].text() : " ";
  const int64_t missing = call[1].integer() - text.size();
  if (missing <= 0 || fill.empty()) return Value::Text(text.Slice(0, call[1].integer()));
  const int64_t length = text.Count(fill);
  const std::string padding =
      Repeated(fill, missing / length).append(FirstCharacters(fill, missing % length));
  return kLeft ? Join(padding, call[0].text()) : Join(call[0].text(), padding);
}

// Calls `visit` with each stretch of `text` between delimiters. An empty delimiter never occurs.
template <typename Visit>
void ForEachField(std::string_view text, std::string_view delimiter, const EvalContext& context,
                  Visit visit) {
  while (true) {
    const size_t end = delimiter.empty() ? kNotFound : FindPart(text, delimiter);
    visit(text.substr(0, end));
    if (end == kNotFound) return;
    text.remove_prefix(end + delimiter.size());
    context.Tick();
  }
}

Value Replace(const Call& call) {
  std::string result;
  std::string_view before;
  ForEachField(call[0].text(), call[1].text(), call.context, [&](std::string_view field) {
    CheckValueSize(result.append(std::exchange(before, call[2].text())).append(field).size());
  });
  return Value::Text(result);
}

Value SplitPart(const Call& call) {
  int64_t wanted = call[2].integer();
  if (wanted == 0) throw SqlError(sqlstate::kInvalidParameterValue, "field position must not be zero");
  if (wanted < 0) {
    ForEachField(call[0].text(), call[1].text(), call.context, [&](std::string_view) { ++wanted; });
    ++wanted;
  }
  std::string_view found;
  ForEachField(call[0].text(), call[1].text(), call.context, [&](std::string_view field) {
    if (--wanted == 0) found = field;
  });
  return Value::Text(found);
}

// A NULL delimiter splits into characters. A third argument says which field stands for NULL.
std::vector<Value> SplitString(const Call& call) {
  std::vector<Value> fields;
  if (call[0].is_null() || call[0].text().empty()) return fields;
  const auto add = [&](std::string_view field) {
    CheckArraySize(fields.size() + 1);
    fields.push_back(call.size() == 3 && !call[2].is_null() && call[2].text() == field ? Value()
                                                                                       : Value::Text(field));
  };
  if (call[1].is_null()) {
    for (std::string_view rest = call[0].text(); !rest.empty();) add(TakeCharacter(rest));
  } else {
    ForEachField(call[0].text(), call[1].text(), call.context, add);
  }
  return fields;
}

Value StringToArray(const Call& call) {
  return call[0].is_null() ? Value() : Value::Array(SplitString(call));
}
std::unique_ptr<RowSource> StringToTable(const Call& call) { return ListRows(SplitString(call)); }

Value Translate(const Call& call) {
  absl::flat_hash_map<std::string_view, std::string_view> replacements;
  std::string_view targets = call[2].text();
  for (std::string_view sources = call[1].text(); !sources.empty(); call.context.Tick()) {
    replacements.try_emplace(TakeCharacter(sources), TakeCharacter(targets));
  }
  std::string result;
  for (std::string_view rest = call[0].text(); !rest.empty(); call.context.Tick()) {
    const std::string_view character = TakeCharacter(rest);
    const auto found = replacements.find(character);
    result += found == replacements.end() ? character : found->second;
  }
  return Value::Text(result);
}

Value Reverse(const Call& call) {
  std::string_view rest = call[0].text();
  std::string result(rest.size(), ' ');
  while (!rest.empty()) {
    const std::string_view character = TakeCharacter(rest);
    character.copy(&result[rest.size()], character.size());
  }
  return Value::Text(result);
}

Value Capitalise(const Call& call) {
  std::string text(call[0].text());
  bool in_word = false;
  for (char& c : text) {
    c = in_word ? absl::ascii_tolower(c) : absl::ascii_toupper(c);
    in_word = ascii::IsLetterOrDigit(c);
  }
  return Value::Text(text);
}

Value CharacterOf(const Call& call) {
  const int64_t code = call[0].integer();
  if (code < 0) throw SqlError(sqlstate::kInvalidParameterValue, "character number must be positive");
  if (code == 0) throw SqlError(sqlstate::kProgramLimitExceeded, "null character not permitted");
  if (code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "requested character not valid for encoding: {}", code);
  }
  std::string text;
  AppendCodePoint(text, static_cast<char32_t>(code));
  return Value::Text(text);
}

Value StartsWith(const Call& call) { return Value::Bool(call[0].text().starts_with(call[1].text())); }

constexpr Signature kTwoTexts = {type::kText, type::kText};
constexpr Signature kThreeTexts = {type::kText, type::kText, type::kText};

constexpr Function kTextFunctions[] = {
    {"||", {type::kText, type::kAnyNonArray}, type::kText, ConcatenateAny, kStable},
    {"||", {type::kAnyNonArray, type::kText}, type::kText, ConcatenateAny, kStable},
    {"length", {type::kBpchar}, type::kInt4, PaddedLength},
    {"char_length", {type::kText}, type::kInt4, Length},
    {"char_length", {type::kBpchar}, type::kInt4, PaddedLength},
    {"character_length", {type::kText}, type::kInt4, Length},
    {"character_length", {type::kBpchar}, type::kInt4, PaddedLength},
    {"octet_length", {type::kBpchar}, type::kInt4, OctetLength},
    {"lower",
     {type::kText},
     type::kText,
     [](const Call& call) { return Value::Text(ascii::Lower(call[0].text())); }},
    {"upper",
     {type::kText},
     type::kText,
     [](const Call& call) { return Value::Text(ascii::Upper(call[0].text())); }},
    {"initcap", {type::kText}, type::kText, Capitalise},
    {"left", {type::kText, type::kInt4}, type::kText, Left},
    {"right", {type::kText, type::kInt4}, type::kText, Right},
    {"strpos", kTwoTexts, type::kInt4, Position},
    {"starts_with", kTwoTexts, type::kBool, StartsWith},
    {"^@", kTwoTexts, type::kBool, StartsWith},
    {"btrim", {type::kText}, type::kText, TrimString<true, true>},
    {"ltrim", {type::kText}, type::kText, TrimString<true, false>},
    {"rtrim", {type::kText}, type::kText, TrimString<false, true>},
    {"lpad", {type::kText, type::kInt4}, type::kText, Pad<true>},
    {"lpad", {type::kText, type::kInt4, type::kText}, type::kText, Pad<true>},
    {"rpad", {type::kText, type::kInt4}, type::kText, Pad<false>},
    {"rpad", {type::kText, type::kInt4, type::kText}, type::kText, Pad<false>},
    {"repeat",
     {type::kText, type::kInt4},
     type::kText,
     [](const Call& call) { return Value::Text(Repeated(call[0].text(), call[1].integer())); }},
    {"replace", kThreeTexts, type::kText, Replace},
    {"translate", kThreeTexts, type::kText, Translate},
    {"reverse", {type::kText}, type::kText, Reverse},
    {"split_part", {type::kText, type::kText, type::kInt4}, type::kText, SplitPart},
    {"string_to_array", kTwoTexts, type::kTextArray, StringToArray, kTakesNulls},
    {"string_to_array", kThreeTexts, type::kTextArray, StringToArray, kTakesNulls},
    SetFunction("string_to_table", kTwoTexts, type::kText, StringToTable, kTakesNulls),
    SetFunction("string_to_table", kThreeTexts, type::kText, StringToTable, kTakesNulls),
    {"ascii",
     {type::kText},
     type::kInt4,
     [](const Call& call) {
       return Value::Int(call[0].text().empty() ? 0 : FirstCodePoint(call[0].text()));
     }},
    {"chr", {type::kInt4}, type::kText, CharacterOf},
};

}  // namespace

void AddStringFunctions(FunctionRegistry& registry) {
  registry.Add(kTextFunctions);
  for (const Oid type : {type::kText, type::kBytea}) {
    const Function shared[] = {
        {"||", {type, type}, type, Concatenate},
        {"length", {type}, type::kInt4, Length},
        {"octet_length", {type}, type::kInt4, OctetLength},
        {"bit_length", {type}, type::kInt4, BitLength},
        {"position", {type, type}, type::kInt4, Position},
        {"substring", {type, type::kInt4}, type, Substring},
        {"substring", {type, type::kInt4, type::kInt4}, type, Substring},
        {"substr", {type, type::kInt4}, type, Substring},
        {"substr", {type, type::kInt4, type::kInt4}, type, Substring},
        {"overlay", {type, type, type::kInt4}, type, Overlay},
        {"overlay", {type, type, type::kInt4, type::kInt4}, type, Overlay},
        {"btrim", {type, type}, type, TrimString<true, true>},
        {"ltrim", {type, type}, type, TrimString<true, false>},
        {"rtrim", {type, type}, type, TrimString<false, true>},
    };
    registry.Add(shared);
  }
}

}  // namespace rigor
