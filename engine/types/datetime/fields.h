#pragma once

#include <absl/container/inlined_vector.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/error.h"

// The first step in reading a date, a time or an interval. Private to this folder.
namespace rigor::datetime {

struct Field {
  enum class Kind : uint8_t {
    kNumber,  // Digits, with at most one point.
    kDate,    // Parts joined by - / or . , which a zone's name is too.
    kTime,    // Parts joined by colons.
    kSigned,  // A sign and digits: a zone's offset, or an amount.
    kWord,
  };

  Kind kind;
  std::string text;  // In lower case.
};

using Fields = absl::InlinedVector<Field, 6>;

// Makes the errors about one input.
class InputErrors {
 public:
  InputErrors(std::string_view type_name, std::string_view text) : type_name_(type_name), text_(text) {}

  SqlError BadFormat() const;
  SqlError FieldOverflow() const;
  SqlError OffsetOverflow() const;

 private:
  std::string_view type_name_;
  std::string_view text_;
};

Fields SplitFields(std::string_view text, const InputErrors& errors);

// Removes the digits at the front of `text`. If there are none it gives 0.
int64_t TakeNumber(std::string_view& text, const InputErrors& errors);
// Requires that `text` is empty, or a point and digits.
double ParseFraction(std::string_view text, const InputErrors& errors);
// h:m, h:m:s[.f] or m:s.f, in microseconds. With `prefer_minutes` two parts are m:s.
int64_t ParseClock(std::string_view text, bool prefer_minutes, const InputErrors& errors);

// From 1, for a month's English name or its abbreviation in lower case.
std::optional<int> FindMonth(std::string_view word);
bool IsDayName(std::string_view word);

}  // namespace rigor::datetime
