// The encoding of values in keys: a tag byte, then what KeyTag says. Descending order inverts every byte of
// all but NULL. It is part of the file format.

#include <algorithm>
#include <array>

#include "common/bytes.h"
#include "engine/types/ascii.h"
#include "engine/types/codec.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/json/jsonb.h"
#include "engine/types/limits.h"
#include "engine/types/numeric/float.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace {

enum KeyTag : uint8_t {
  kKeyNullFirst = 0x00,
  kKeyEndOfList = 0x01,
  kKeyFalse = 0x02,
  kKeyTrue = 0x03,
  // An integer is kKeyZero + n and its n low bytes, or if negative kKeyZero - 1 - n and its n low bytes.
  kKeyZero = 0x20,
  kKeyFloat = 0x30,  // 8 bytes, with the sign bit, or all bits if that was set, inverted.
  kKeyMinusInfinity = 0x40,
  kKeyNegative = 0x41,  // As kKeyPositive, inverted.
  kKeyNumericZero = 0x42,
  kKeyPositive = 0x43,  // The exponent as an integer key, then each pair of digits plus 1, then 0.
  kKeyInfinity = 0x44,
  kKeyNan = 0x45,
  kKeyText = 0x50,      // The bytes, with 0 and 1 written as 1 1 and 1 2, then 0.
  kKeyInterval = 0x60,  // Whole days of its nominal length and the rest, as two integer keys.
  kKeyJsonb = 0x70,     // The key of json::OrderForm.
  kKeyArray = 0x80,     // The elements, kKeyEndOfList, then the lower bound.
  kKeyRecord = 0x90,    // The fields, then kKeyEndOfList.
  kKeyNullLast = 0xFF,
};

constexpr uint64_t kFloatSignBit = uint64_t{1} << 63;

void PutByte(std::string& out, int byte) { out.push_back(static_cast<char>(byte)); }

void InvertFrom(std::string& out, size_t start) {
  for (char& byte : std::span(out).subspan(start)) byte = static_cast<char>(~byte);
}

void AppendIntKey(std::string& out, int64_t value) {
  const size_t width = (std::bit_width(static_cast<uint64_t>(value < 0 ? ~value : value)) + 7) / 8;
  std::array<char, 9> bytes;
  Store(&bytes[1], SwapBytes(value));
  bytes[8 - width] = static_cast<char>(value < 0 ? kKeyZero - 1 - width : kKeyZero + width);
  out.append(&bytes[8 - width], width + 1);
}

void AppendFloatKey(std::string& out, double value) {
  const uint64_t bits = CanonicalFloatBits(value);
  PutByte(out, kKeyFloat);
  AppendBigEndian(out, (bits & kFloatSignBit) != 0 ? ~bits : bits | kFloatSignBit);
}

void AppendNumericKey(std::string& out, const Value& value) {
  const int sign = numeric::Sign(value);
  if (numeric::IsNan(value)) return PutByte(out, kKeyNan);
  if (!numeric::IsFinite(value)) return PutByte(out, sign < 0 ? kKeyMinusInfinity : kKeyInfinity);
  if (sign == 0) return PutByte(out, kKeyNumericZero);
  PutByte(out, sign < 0 ? kKeyNegative : kKeyPositive);
  const size_t start = out.size();
  auto [digits, exponent] = numeric::SignificantDigits(value);
  AppendIntKey(out, exponent);
  if (digits.size() % 2 != 0) digits.push_back('0');
  for (size_t i = 0; i < digits.size(); i += 2)
    PutByte(out, (digits[i] - '0') * 10 + (digits[i + 1] - '0') + 1);
  PutByte(out, 0);
  if (sign < 0) InvertFrom(out, start);
}

void AppendTextKey(std::string& out, std::string_view text) {
  PutByte(out, kKeyText);
  if (text.find('\0') == std::string_view::npos && text.find('\1') == std::string_view::npos) {
    return out.append(text).push_back(0);
  }
  while (true) {
    out.append(ascii::TakeWhile(text, [](char byte) { return static_cast<uint8_t>(byte) > 1; }));
    if (text.empty()) return PutByte(out, 0);
    PutByte(out, 1);
    PutByte(out, text.front() + 1);
    text.remove_prefix(1);
  }
}

void AppendIntervalKey(std::string& out, Interval interval) {
  const int64_t days = datetime::FloorDivide(interval.microseconds, datetime::kMicrosPerDay);
  PutByte(out, kKeyInterval);
  AppendIntKey(out, int64_t{interval.months} * datetime::kDaysPerMonth + interval.days + days);
  AppendIntKey(out, datetime::FloorModulo(interval.microseconds, datetime::kMicrosPerDay));
}

void AppendAscendingKey(std::string& out, const Value& value) {
  switch (value.kind()) {
    case Value::Kind::kNull: return PutByte(out, kKeyNullLast);
    case Value::Kind::kBool: return PutByte(out, value.boolean() ? kKeyTrue : kKeyFalse);
    case Value::Kind::kInt: return AppendIntKey(out, value.integer());
    case Value::Kind::kFloat: return AppendFloatKey(out, value.real());
    case Value::Kind::kNumeric: return AppendNumericKey(out, value);
    case Value::Kind::kText: return AppendTextKey(out, value.text());
    case Value::Kind::kPadded: return AppendTextKey(out, ascii::WithoutPadding(value.text()));
    case Value::Kind::kInterval: return AppendIntervalKey(out, value.interval());
    case Value::Kind::kJsonb: PutByte(out, kKeyJsonb); return AppendAscendingKey(out, json::OrderForm(value));
    case Value::Kind::kUnread:
      throw SqlError(sqlstate::kInternalError, "a key needs a value that was not read");
    case Value::Kind::kArray:
    case Value::Kind::kRecord:
      PutByte(out, value.kind() == Value::Kind::kArray ? kKeyArray : kKeyRecord);
      for (const Value& element : value.elements()) AppendAscendingKey(out, element);
      PutByte(out, kKeyEndOfList);
      if (value.kind() == Value::Kind::kArray) AppendIntKey(out, value.lower_bound());
  }
}

// Reads one key from the front of a string, which it shortens.
class KeyDecoder {
 public:
  KeyDecoder(std::string_view& bytes, KeyOrder order) : bytes_(bytes), mask_(order.descending ? 0xFF : 0) {}

  Value Read(int depth = 0) {
    const uint8_t tag = Byte();
    if (IsIntTag(tag)) return Value::Int(IntAfter(tag));
    if (depth > kMaxValueDepth + 1) ThrowMalformed();
    switch (tag) {
      case kKeyNullFirst:
      case kKeyNullLast: return {};
      case kKeyFalse:
      case kKeyTrue: return Value::Bool(tag == kKeyTrue);
      case kKeyFloat: return Float();
      case kKeyMinusInfinity: return numeric::Infinity(-1);
      case kKeyNegative: return NegativeNumeric();
      case kKeyNumericZero: return numeric::FromInt(0);
      case kKeyPositive: return PositiveNumeric();
      case kKeyInfinity: return numeric::Infinity(1);
      case kKeyNan: return numeric::Nan();
      case kKeyText: return Text();
      case kKeyInterval: return Span();
      case kKeyJsonb: return json::FromOrderForm(Read(depth + 1));
      case kKeyArray: {
        std::vector<Value> elements = List(depth);
        return Value::Array(std::move(elements), static_cast<int32_t>(Int()));
      }
      case kKeyRecord: return Record(depth);
      default: ThrowMalformed();
    }
  }

  void Skip() {
    if (Peek() == kKeyText) {
      UntilTerminator();
    } else {
      Read();
    }
  }

 private:
  [[noreturn]] static void ThrowMalformed() {
    throw SqlError(sqlstate::kDataCorrupted, "a stored key is malformed");
  }
  static bool IsIntTag(uint8_t tag) { return tag >= kKeyZero - 9 && tag <= kKeyZero + 8; }

  uint8_t Peek() const {
    if (bytes_.empty()) ThrowMalformed();
    return static_cast<uint8_t>(bytes_.front()) ^ mask_;
  }

  uint8_t Byte() {
    const uint8_t byte = Peek();
    bytes_.remove_prefix(1);
    return byte;
  }

  // Still masked.
  std::string_view UntilTerminator() {
    const size_t end = bytes_.find(static_cast<char>(mask_));
    if (end == std::string_view::npos) ThrowMalformed();
    const std::string_view taken = bytes_.substr(0, end);
    bytes_.remove_prefix(end + 1);
    return taken;
  }

  uint64_t BigEndian(int width, uint64_t high_bits) {
    for (int i = 0; i < width; ++i) high_bits = high_bits << 8 | Byte();
    return high_bits;
  }

  int64_t IntAfter(uint8_t tag) {
    return static_cast<int64_t>(tag >= kKeyZero ? BigEndian(tag - kKeyZero, 0)
                                                : BigEndian(kKeyZero - 1 - tag, UINT64_MAX));
  }

  int64_t Int() {
    if (!IsIntTag(Peek())) ThrowMalformed();
    return IntAfter(Byte());
  }

  Value Float() {
    const uint64_t bits = BigEndian(8, 0);
    return Value::Float(std::bit_cast<double>((bits & kFloatSignBit) != 0 ? bits ^ kFloatSignBit : ~bits));
  }

  Value PositiveNumeric() {
    const int64_t exponent = Int();
    std::string text = ".";
    for (const char byte : UntilTerminator())
      text += fmt::format("{:02}", (static_cast<uint8_t>(byte) ^ mask_) - 1);
    if (text.back() == '0') text.pop_back();
    return numeric::Parse(fmt::format("{}e{}", text, exponent));
  }

  Value NegativeNumeric() {
    mask_ = ~mask_;
    const Value magnitude = PositiveNumeric();
    mask_ = ~mask_;
    return numeric::Negate(magnitude);
  }

  Value Text() {
    const std::string_view raw = UntilTerminator();
    if (mask_ == 0 && raw.find('\1') == std::string_view::npos) return Value::Text(raw);
    std::string text;
    for (size_t i = 0; i < raw.size(); ++i) {
      const int byte = static_cast<uint8_t>(raw[i]) ^ mask_;
      if (byte == 1 && ++i == raw.size()) ThrowMalformed();
      PutByte(text, byte == 1 ? (static_cast<uint8_t>(raw[i]) ^ mask_) - 1 : byte);
    }
    return Value::Text(text);
  }

  // Puts into months, and then into the time, only what days cannot hold.
  Value Span() {
    const int64_t all_days = Int();
    const bool fits = all_days >= INT32_MIN && all_days <= INT32_MAX;
    const int64_t months =
        fits ? 0 : std::clamp<int64_t>(all_days / datetime::kDaysPerMonth, INT32_MIN, INT32_MAX);
    const int64_t rest = all_days - months * datetime::kDaysPerMonth;
    const int64_t days = std::clamp<int64_t>(rest, INT32_MIN, INT32_MAX);
    return Value::Span({static_cast<int32_t>(months), static_cast<int32_t>(days),
                        static_cast<int64_t>(Int128{rest - days} * datetime::kMicrosPerDay + Int())});
  }

  std::vector<Value> List(int depth) {
    std::vector<Value> elements;
    while (Peek() != kKeyEndOfList) elements.push_back(Read(depth + 1));
    Byte();
    return elements;
  }

  Value Record(int depth) {
    std::vector<Value> fields = List(depth);
    auto shape = std::make_shared<RecordShape>();
    shape->names.resize(fields.size());
    shape->types.resize(fields.size());
    return Value::Record(std::move(fields), std::move(shape));
  }

  std::string_view& bytes_;
  uint8_t mask_;
};

}  // namespace

void AppendKey(std::string& out, const Value& value, KeyOrder order) {
  if (value.is_null()) return PutByte(out, order.nulls_first ? kKeyNullFirst : kKeyNullLast);
  const size_t start = out.size();
  AppendAscendingKey(out, value);
  if (order.descending) InvertFrom(out, start);
}

Value ReadKey(std::string_view& bytes, KeyOrder order) { return KeyDecoder(bytes, order).Read(); }

void SkipKey(std::string_view& bytes, KeyOrder order) { KeyDecoder(bytes, order).Skip(); }

}  // namespace rigor
