// to_char for numbers, and to_number, in the C locale.

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/error.h"
#include "engine/functions/builtin_functions.h"
#include "engine/functions/formatting/date_template.h"
#include "engine/types/ascii.h"
#include "engine/types/cast.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace formatting {
namespace {

constexpr size_t kMaxNumberTemplateBytes = 10000;
constexpr int kRomanWidth = 15;

enum class NumberPart : uint8_t {
  kLiteral,
  kDigit,
  kPoint,
  kGroup,
  kCurrency,
  kMinus,
  kPlus,
  kSign,
  kOrdinal,
  kRoman,
  // These change the whole number, and print nothing in their own place.
  kAnchoredSign,
  kBrackets,
  kFill,
  kShift,
  kExponent,
  kIgnored,
};

struct NumberToken {
  std::string_view text;
  NumberPart part;
};

constexpr NumberToken kNumberKeywords[] = {
    {"9", NumberPart::kDigit},    {"0", NumberPart::kDigit},        {".", NumberPart::kPoint},
    {"D", NumberPart::kPoint},    {",", NumberPart::kGroup},        {"G", NumberPart::kGroup},
    {"L", NumberPart::kCurrency}, {"MI", NumberPart::kMinus},       {"PL", NumberPart::kPlus},
    {"SG", NumberPart::kSign},    {"TH", NumberPart::kOrdinal},     {"RN", NumberPart::kRoman},
    {"SP", NumberPart::kIgnored}, {"S", NumberPart::kAnchoredSign}, {"PR", NumberPart::kBrackets},
    {"FM", NumberPart::kFill},    {"V", NumberPart::kShift},        {"EEEE", NumberPart::kExponent},
    {"B", NumberPart::kIgnored},  {"C", NumberPart::kIgnored},
};

class NumberTemplate {
 public:
  explicit NumberTemplate(std::string_view pattern) {
    if (pattern.size() > kMaxNumberTemplateBytes) {
      throw SqlError(sqlstate::kProgramLimitExceeded, "a number's format may have at most {} bytes",
                     kMaxNumberTemplateBytes);
    }
    for (bool quoted = false; !pattern.empty();) {
      if (ascii::Take(pattern, '"')) {
        quoted = !quoted;
        continue;
      }
      const bool escaped =
          (quoted ? pattern.size() > 1 : pattern.starts_with("\\\"")) && ascii::Take(pattern, '\\');
      const auto* keyword = std::ranges::find_if(kNumberKeywords, [&](const NumberToken& token) {
        return !quoted && !escaped &&
               (pattern.starts_with(token.text) || pattern.starts_with(ascii::Lower(token.text)));
      });
      Append(keyword == std::end(kNumberKeywords)
                 ? NumberToken{FirstCharacters(pattern, 1), NumberPart::kLiteral}
                 : NumberToken{pattern.substr(0, keyword->text.size()), keyword->part});
      pattern.remove_prefix(tokens.back().text.size());
    }
  }

  bool Has(NumberPart part) const { return (parts_ >> Raw(part) & 1) != 0; }
  // Whether MI or SG shows the minus in a place of its own.
  bool HasFixedMinus() const { return Has(NumberPart::kMinus) || Has(NumberPart::kSign); }

  std::vector<NumberToken> tokens;
  int whole_digits = 0;  // With those after V.
  int decimals = 0;
  int shift = 0;                // Digits after V.
  int first_zero = -1;          // The first whole digit written as 0.
  int kept_decimals = 0;        // Up to the last written as 0.
  int digits_before_sign = -1;  // For an S before the point.

 private:
  void Append(NumberToken token) {
    Check(token.part);
    if (token.part == NumberPart::kDigit && Has(NumberPart::kPoint)) {
      ++decimals;
      if (token.text == "0") kept_decimals = decimals;
    } else if (token.part == NumberPart::kDigit) {
      if (token.text == "0" && first_zero < 0) first_zero = whole_digits;
      ++whole_digits;
      if (Has(NumberPart::kShift)) ++shift;
    } else if (token.part == NumberPart::kAnchoredSign && !Has(NumberPart::kPoint)) {
      digits_before_sign = whole_digits;
    }
    parts_ |= 1U << Raw(token.part);
    tokens.push_back(token);
  }

  void Check(NumberPart part) const {
    const auto refuse = [](bool wrong, const char* message) {
      if (wrong) throw SqlError(sqlstate::kSyntaxError, message);
    };
    const auto with = [&](NumberPart other) { return part == other || Has(other); };
    const bool fixed_sign = with(NumberPart::kMinus) || with(NumberPart::kPlus) || with(NumberPart::kSign);
    refuse(Has(NumberPart::kExponent) && part != NumberPart::kLiteral,
           R"("EEEE" must be the last pattern used)");
    refuse(part == NumberPart::kDigit && Has(NumberPart::kBrackets), R"(digits must be ahead of "PR")");
    refuse(part == NumberPart::kPoint && Has(part), "multiple decimal points");
    refuse(with(NumberPart::kPoint) && with(NumberPart::kShift),
           R"(cannot use "V" and decimal point together)");
    refuse(part == NumberPart::kAnchoredSign && Has(part), R"(cannot use "S" twice)");
    refuse(with(NumberPart::kAnchoredSign) && (fixed_sign || with(NumberPart::kBrackets)),
           R"(cannot use "S" and "PL"/"MI"/"SG"/"PR" together)");
    refuse(part == NumberPart::kBrackets && fixed_sign, R"(cannot use "PR" and "S"/"PL"/"MI"/"SG" together)");
    refuse(part == NumberPart::kExponent &&
               (fixed_sign || Has(NumberPart::kFill) || Has(NumberPart::kAnchoredSign) ||
                Has(NumberPart::kBrackets) || Has(NumberPart::kShift) || Has(NumberPart::kRoman)),
           R"("EEEE" is incompatible with other formats)");
  }

  uint32_t parts_ = 0;
};

// Lays a number out in cells, one for each digit and the point of the template, and then walks the template.
class NumberWriter {
 public:
  // `number` has been rounded to `room_for_decimals`, which for a float may be fewer than the template has.
  NumberWriter(const NumberTemplate& format, std::string_view number, int room_for_decimals)
      : format_(format), fill_(format.Has(NumberPart::kFill)), negative_(ascii::Take(number, '-')) {
    const size_t point = std::min(number.find('.'), number.size());
    std::string whole(number.substr(0, point));
    std::string fraction(number.substr(std::min(point + 1, number.size())));
    bool has_point = point < number.size();
    if (std::ssize(whole) > format.whole_digits) {
      whole.assign(format.whole_digits, '#');
      fraction.assign(room_for_decimals, '#');
      has_point = true;
    }
    if (fill_)
      fraction.resize(std::min(std::max<size_t>(fraction.find_last_not_of('0') + 1, format.kept_decimals),
                               fraction.size()));
    whole_ = whole;
    if (whole == "0" && format.decimals > 0 && format.first_zero < 0 && !(fill_ && fraction.empty()))
      whole.clear();
    LayOut(whole, fraction, has_point);
  }

  std::string Write() const {
    std::string out;
    size_t next = 0;
    bool after_digit = false;
    for (const NumberToken& token : format_.tokens) {
      if (token.part == NumberPart::kDigit || token.part == NumberPart::kPoint) {
        if (next == cells_.size() && ends_with_cells_) break;
        if (next < cells_.size()) out += cells_[next].text;
        after_digit = next < cells_.size() && cells_[next].is_digit;
        ++next;
      } else {
        out += TextOf(token, after_digit);
      }
    }
    return out;
  }

 private:
  struct Cell {
    std::string text;
    bool is_digit = false;
  };

  std::string Blank() const { return fill_ ? "" : " "; }

  void LayOut(std::string whole, std::string_view fraction, bool has_point) {
    if (format_.first_zero >= 0)
      whole.insert(0, std::max<int64_t>(format_.whole_digits - format_.first_zero - std::ssize(whole), 0),
                   '0');
    whole.erase(0, std::max<int64_t>(std::ssize(whole) - format_.whole_digits, 0));
    cells_.assign(format_.whole_digits - whole.size(), {Blank()});
    const size_t first = cells_.size();
    for (const char digit : whole) cells_.push_back({{digit}, true});
    const bool wants_point = format_.Has(NumberPart::kPoint);
    if (wants_point && has_point) cells_.push_back({"."});
    for (const char digit : fraction) cells_.push_back({{digit}, true});
    // PostgreSQL's output ends where the template has a point and the number has none.
    const bool is_cut_short = wants_point && !has_point;
    const bool is_word = !whole.empty() && ascii::IsLetter(whole.back());  // NaN or Infinity.
    ends_with_cells_ = !fill_ || is_word || is_cut_short;
    std::string unwritten;
    if (first < cells_.size()) AttachSign(cells_[first].text, is_cut_short ? unwritten : cells_.back().text);
  }

  void AttachSign(std::string& first, std::string& last) const {
    if (format_.HasFixedMinus()) return;
    if (format_.Has(NumberPart::kAnchoredSign)) {
      const bool leading =
          format_.digits_before_sign >= 0 && format_.digits_before_sign != format_.whole_digits;
      (leading ? first : last).insert(leading ? 0 : last.size(), negative_ ? "-" : "+");
    } else if (format_.Has(NumberPart::kBrackets)) {
      first.insert(0, negative_ ? "<" : Blank());
      last += negative_ ? ">" : Blank();
    } else {
      first.insert(0, negative_ ? "-" : Blank());
    }
  }

  std::string TextOf(const NumberToken& token, bool after_digit) const {
    switch (token.part) {
      case NumberPart::kLiteral: return std::string(token.text);
      case NumberPart::kGroup: return after_digit ? "," : Blank();
      case NumberPart::kCurrency: return " ";
      case NumberPart::kMinus: return negative_ ? "-" : Blank();
      case NumberPart::kPlus: return negative_ ? Blank() : "+";
      case NumberPart::kSign: return negative_ ? "-" : "+";
      case NumberPart::kOrdinal:
        if (negative_ || format_.Has(NumberPart::kPoint) || whole_.empty() || !ascii::IsDigit(whole_.back()))
          return "";
        return OrdinalSuffix(whole_, token.text == "TH");
      default: return "";
    }
  }

  const NumberTemplate& format_;
  bool fill_;
  bool negative_;
  std::string whole_;
  std::vector<Cell> cells_;
  bool ends_with_cells_ = false;  // As in PostgreSQL, nothing is written past a digit that the number lacks.
};

Value PowerOfTenValue(int exponent) { return numeric::Parse(fmt::format("1e{}", exponent)); }

std::string RomanText(const NumberTemplate& format, const Value& number) {
  const int64_t whole = numeric::ToInt(number).value_or(0);
  const std::string numeral =
      whole >= 1 && whole <= 3999 ? RomanNumeral(whole) : std::string(kRomanWidth, '#');
  std::string out;
  for (const NumberToken& token : format.tokens) {
    if (token.part == NumberPart::kLiteral) out += token.text;
    if (token.part != NumberPart::kRoman) continue;
    out += fmt::format("{:>{}}", token.text == "RN" ? numeral : ascii::Lower(numeral),
                       format.Has(NumberPart::kFill) ? 1 : kRomanWidth);
  }
  return out;
}

std::string ScientificText(const NumberTemplate& format, const Value& number) {
  if (!numeric::IsFinite(number))
    return fmt::format(" {}.{}", std::string(format.whole_digits, '#'),
                       std::string(format.decimals + 4, '#'));
  const int exponent = numeric::Sign(number) == 0 ? 0 : numeric::SignificantDigits(number).exponent - 1;
  const Value significand = numeric::DivideToScale(number, PowerOfTenValue(exponent), format.decimals);
  return fmt::format("{}{}e{:+03}", numeric::Sign(number) < 0 ? "" : " ", numeric::ToText(significand),
                     exponent);
}

// With no more digits than the type holds.
std::string FloatText(const NumberTemplate& format, double number, int precision) {
  number *= std::pow(10.0, format.shift);
  const auto write = [](double value, int decimals) {
    return std::isfinite(value) ? fmt::format("{:.{}f}", value, decimals)
                                : numeric::ToText(numeric::FromDouble(value));
  };
  const auto whole_digits = static_cast<int>(write(std::abs(number), 0).size());
  const int decimals = std::clamp(precision - whole_digits, 0, format.decimals);
  return NumberWriter(format, write(number, decimals), decimals).Write();
}

Value NumberToChar(const Call& call) {
  const NumberTemplate format(call[1].text());
  const bool is_float = call[0].kind() == Value::Kind::kFloat;
  Value number = call[0].kind() == Value::Kind::kInt ? numeric::FromInt(call[0].integer()) : call[0];
  if (is_float) number = numeric::FromDouble(call[0].real(), std::numeric_limits<double>::max_digits10);
  if (format.Has(NumberPart::kRoman)) {
    if (!is_float) FindCast(type::kNumeric, type::kInt4, nullptr).value().Apply(number, call.context);
    return Value::Text(RomanText(format, number));
  }
  if (format.Has(NumberPart::kExponent)) {
    if (!is_float || !numeric::IsFinite(number)) return Value::Text(ScientificText(format, number));
    return Value::Text(fmt::format("{: .{}e}", call[0].real(), format.decimals));
  }
  if (is_float)
    return Value::Text(FloatText(format, call[0].real(), call.types[0].oid == type::kFloat4 ? 6 : 15));
  number = numeric::Round(numeric::Multiply(number, PowerOfTenValue(format.shift)), format.decimals);
  return Value::Text(NumberWriter(format, numeric::ToText(number), format.decimals).Write());
}

// Each pattern of the template consumes about one character of the text.
class NumberReader {
 public:
  NumberReader(const NumberTemplate& format, std::string_view text) : format_(format), rest_(text) {}

  Value Read() {
    for (const NumberToken& token : format_.tokens) {
      if (rest_.empty()) break;
      ReadToken(token);
    }
    const Value number = numeric::Parse((negative_ ? "-" : " ") + digits_);
    if (format_.shift > 0)
      return numeric::DivideToScale(number, PowerOfTenValue(format_.shift), 16 + numeric::Scale(number));
    return numeric::Fit(number, {format_.whole_digits + numeric::Scale(number), numeric::Scale(number)});
  }

 private:
  void TakeSignOfNumber() {
    if (ascii::TakeSign(rest_) || (format_.Has(NumberPart::kBrackets) && ascii::Take(rest_, '<')))
      negative_ = true;
  }

  void SkipNonDigits(size_t count) {
    for (; count > 0 && !rest_.empty() &&
           std::string_view("0123456789.,+-").find(rest_[0]) == std::string_view::npos;
         --count)
      SkipCharacter();
  }

  void SkipCharacter() { rest_.remove_prefix(FirstCharacters(rest_, 1).size()); }

  void ReadDigit() {
    ascii::Take(rest_, ' ');
    if (digits_.empty()) TakeSignOfNumber();
    if (rest_.empty()) return;
    const size_t point = digits_.find('.');
    const bool wanted =
        ascii::IsDigit(rest_[0])
            ? point == std::string::npos || std::cmp_less_equal(digits_.size() - point, format_.decimals)
            : rest_[0] == '.' && point == std::string::npos && format_.Has(NumberPart::kPoint);
    if (wanted) digits_ += rest_[0];
    const bool signs_follow =
        format_.Has(NumberPart::kAnchoredSign) || format_.HasFixedMinus() || format_.Has(NumberPart::kPlus);
    if (!wanted && signs_follow && rest_[0] == '-') negative_ = true;
    SkipCharacter();
    if (wanted && format_.Has(NumberPart::kAnchoredSign)) TakeSignOfNumber();
  }

  void ReadToken(const NumberToken& token) {
    switch (token.part) {
      case NumberPart::kDigit:
      case NumberPart::kPoint: return ReadDigit();
      case NumberPart::kLiteral: return SkipCharacter();
      case NumberPart::kGroup: ascii::Take(rest_, ','); return;
      case NumberPart::kCurrency: return SkipNonDigits(1);
      case NumberPart::kOrdinal: return SkipNonDigits(2);
      case NumberPart::kMinus:
      case NumberPart::kPlus:
      case NumberPart::kSign:
        return rest_[0] == '-' || rest_[0] == '+' ? TakeSignOfNumber() : SkipNonDigits(1);
      case NumberPart::kRoman:
      case NumberPart::kExponent:
        throw SqlError(sqlstate::kFeatureNotSupported, "\"{}\" not supported for input", token.text);
      default: return;
    }
  }

  const NumberTemplate& format_;
  std::string_view rest_;
  std::string digits_;
  bool negative_ = false;
};

Value ToNumber(const Call& call) {
  if (call[1].text().empty()) return {};
  const NumberTemplate format(call[1].text());
  if (format.Has(NumberPart::kExponent)) throw Unsupported(R"("EEEE" in to_number)");
  return NumberReader(format, call[0].text()).Read();
}

}  // namespace
}  // namespace formatting

void AddNumberFormatting(FunctionRegistry& registry) {
  for (const Oid type : {type::kInt4, type::kInt8, type::kFloat4, type::kFloat8, type::kNumeric}) {
    registry.Add({"to_char", {type, type::kText}, type::kText, formatting::NumberToChar, kStable});
  }
  registry.Add({"to_number", {type::kText, type::kText}, type::kNumeric, formatting::ToNumber, kStable});
}

}  // namespace rigor
