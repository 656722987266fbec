// Functions that turn values of any type into text.

#include <absl/strings/str_replace.h>

#include <charconv>

#include "engine/functions/builtin_functions.h"
#include "engine/types/ascii.h"
#include "engine/types/cast.h"
#include "engine/types/io.h"
#include "engine/types/limits.h"
#include "parser/keywords.h"

namespace rigor {
namespace {

Value JoinArguments(const Call& call, size_t first, std::string_view separator) {
  std::string text;
  std::string_view before;
  for (size_t i = first; i < call.size(); ++i) {
    if (call[i].is_null()) continue;
    AppendText(text += std::exchange(before, separator), call[i], call.types[i].oid, call.context);
    CheckValueSize(text.size());
  }
  return Value::Text(text);
}

// Reads back the same whether or not backslashes are escapes in plain strings.
std::string PortableLiteral(std::string_view text) {
  if (text.find('\\') == std::string_view::npos) return parser::QuoteLiteral(text);
  return "E" + absl::StrReplaceAll(parser::QuoteLiteral(text), {{"\\", "\\\\"}});
}

Value QuoteValue(const Call& call) {
  if (call[0].is_null()) return Value::Text("NULL");
  const Cast cast = *FindCast(call.types[0].oid, type::kText, call.context.catalog.get());
  return Value::Text(PortableLiteral(cast.Apply(call[0], call.context).text()));
}

// format(): each specifier is %[position$][-][width]type.
class Formatter {
 public:
  explicit Formatter(const Call& call) : call_(call), rest_(call[0].text()) {}

  Value Format() {
    std::string out;
    while (true) {
      CheckValueSize((out += ascii::TakeWhile(rest_, [](char c) { return c != '%'; })).size());
      if (!ascii::Take(rest_, '%')) return Value::Text(out);
      out += ascii::Take(rest_, '%') ? "%" : TakeSpecifier();
    }
  }

 private:
  static SqlError Invalid(std::string message) {
    return {sqlstate::kInvalidParameterValue, std::move(message)};
  }

  std::optional<int64_t> TakeNumber() {
    const std::string_view digits = ascii::TakeWhile(rest_, ascii::IsDigit);
    if (digits.empty()) return std::nullopt;
    int32_t number = 0;
    if (std::from_chars(digits.begin(), digits.end(), number).ec != std::errc()) {
      throw SqlError(sqlstate::kNumericValueOutOfRange, "number is out of range");
    }
    return number;
  }

  std::optional<int64_t> TakePosition() {
    const std::string_view start = rest_;
    const std::optional<int64_t> position = TakeNumber();
    if (!position || !ascii::Take(rest_, '$')) {
      rest_ = start;
      return std::nullopt;
    }
    if (position == 0) throw Invalid("format specifies argument 0, but arguments are numbered from 1");
    return position;
  }

  // The given argument or the next one. Empty for NULL.
  std::optional<std::string> ArgumentText(std::optional<int64_t> position) {
    last_ = position.value_or(last_ + 1);
    if (last_ >= call_.size()) throw Invalid("too few arguments for format()");
    if (call_[last_].is_null()) return std::nullopt;
    return ToText(call_[last_], call_.types[last_].oid, call_.context);
  }

  int64_t TakeWidth() {
    if (!ascii::Take(rest_, '*')) return TakeNumber().value_or(0);
    return ParseText(ArgumentText(TakePosition()).value_or("0"), {type::kInt4}, call_.context).integer();
  }

  std::string TakeConverted(std::optional<int64_t> position) {
    if (ascii::Take(rest_, 's')) return ArgumentText(position).value_or("");
    if (ascii::Take(rest_, 'L')) {
      const std::optional<std::string> text = ArgumentText(position);
      return text ? PortableLiteral(*text) : "NULL";
    }
    if (ascii::Take(rest_, 'I')) {
      const std::optional<std::string> text = ArgumentText(position);
      if (!text)
        throw SqlError(sqlstate::kNullValueNotAllowed,
                       "null values cannot be formatted as an SQL identifier");
      return parser::QuoteIdentifier(*text);
    }
    throw Invalid(rest_.empty()
                      ? "unterminated format() type specifier"
                      : fmt::format("unrecognized format() type specifier \"{}\"", FirstCharacters(rest_, 1)))
        .Hint(R"(For a single "%" use "%%".)");
  }

  std::string TakeSpecifier() {
    const std::optional<int64_t> position = TakePosition();
    const bool flush_left = !ascii::TakeWhile(rest_, [](char c) { return c == '-'; }).empty();
    const int64_t width = TakeWidth();
    std::string text = TakeConverted(position);
    const int64_t padding = std::max<int64_t>(std::abs(width) - CountCharacters(text), 0);
    CheckValueSize(padding);
    return text.insert(flush_left || width < 0 ? text.size() : 0, padding, ' ');
  }

  const Call& call_;
  std::string_view rest_;
  size_t last_ = 0;  // The argument used last.
};

Value FormatString(const Call& call) { return call[0].is_null() ? Value() : Formatter(call).Format(); }

constexpr FunctionFlags kTakesAnything = kStable | kTakesNulls | kVariadic;

constexpr Function kFormatFunctions[] = {
    {"concat",
     {type::kAny},
     type::kText,
     [](const Call& call) { return JoinArguments(call, 0, ""); },
     kTakesAnything},
    {"concat_ws",
     {type::kText, type::kAny},
     type::kText,
     [](const Call& call) { return call[0].is_null() ? Value() : JoinArguments(call, 1, call[0].text()); },
     kTakesAnything},
    {"format", {type::kText}, type::kText, FormatString, kStable},
    {"format", {type::kText, type::kAny}, type::kText, FormatString, kTakesAnything},
    {"quote_ident",
     {type::kText},
     type::kText,
     [](const Call& call) { return Value::Text(parser::QuoteIdentifier(call[0].text())); }},
    {"quote_literal", {type::kText}, type::kText, QuoteValue},
    {"quote_literal", {type::kAnyElement}, type::kText, QuoteValue, kStable},
    {"quote_nullable", {type::kText}, type::kText, QuoteValue, kTakesNulls},
    {"quote_nullable", {type::kAnyElement}, type::kText, QuoteValue, kStable | kTakesNulls},
    {"pg_typeof",
     {type::kAny},
     type::kRegtype,
     [](const Call& call) { return Value::ObjectId(call.types[0].oid); },
     kStable | kTakesNulls},
};

}  // namespace

void AddFormatFunctions(FunctionRegistry& registry) { registry.Add(kFormatFunctions); }

}  // namespace rigor
