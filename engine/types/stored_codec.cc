// The encoding of values in rows: a tag byte, then what StoredTag says. It is part of the file format.

#include <algorithm>
#include <array>
#include <cstring>

#include "common/bytes.h"
#include "engine/types/ascii.h"
#include "engine/types/codec.h"
#include "engine/types/limits.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace {

// Tags from kFirstSized up to kSmallInt are followed by a varint size and that many bytes.
enum StoredTag : uint8_t {
  kStoredNull = 0,
  kStoredFalse = 1,
  kStoredTrue = 2,
  kStoredFloat = 3,     // 8 bytes.
  kStoredInterval = 4,  // Microseconds, days and months: 16 bytes.
  kStoredApart = 5,     // A LargeValueId: 16 bytes.
  kStoredInt = 8,       // Up to 15: 1 to 8 bytes of two's complement.
  kFirstSized = 16,
  kStoredDecimal = 16,  // A varint scale, then 1 to 16 bytes of two's complement.
  kStoredWideNumeric = 17,
  kStoredText = 18,
  kStoredPadded = 19,  // A varint count of trailing spaces, then the rest.
  kStoredJsonb = 20,
  kStoredArray = 21,   // A 4-byte lower bound, then the elements.
  kStoredRecord = 22,  // For each field its sized name, 4-byte oid, 4-byte typmod and value.
  kSmallInt = 64,      // Up to 127: the integers 0 to 63.
  kShortText = 128,    // Up to 255: 0 to 127 bytes of text.
};

[[noreturn, gnu::noinline]] void ThrowMalformedValue() {
  throw SqlError(sqlstate::kDataCorrupted, "a stored value is malformed");
}

// How many bytes of two's complement hold `value`.
size_t SignedWidth(Int128 value) {
  const auto magnitude = static_cast<Uint128>(value < 0 ? ~value : value);
  const auto high = static_cast<uint64_t>(magnitude >> 64);
  return (high != 0 ? 64 + std::bit_width(high) : std::bit_width(static_cast<uint64_t>(magnitude))) / 8 + 1;
}

// From 1 to 8 bytes, with loads that overlap instead of a loop whose length is hard to predict.
[[gnu::always_inline]] inline int64_t LoadInt(std::string_view bytes) {
  const size_t size = bytes.size();
  const auto byte = [&](size_t at) { return uint64_t{Load<uint8_t>(bytes.data() + at)} << (8 * at); };
  const auto word = [&](size_t at) { return uint64_t{Load<uint32_t>(bytes.data() + at)} << (8 * at); };
  const uint64_t bits = size < 4 ? byte(0) | byte(size / 2) | byte(size - 1) : word(0) | word(size - 4);
  const size_t unused = 64 - 8 * size;
  return static_cast<int64_t>(bits << unused) >> unused;
}

// From 1 to 16 bytes.
Int128 LoadWideInt(std::string_view bytes) {
  if (bytes.size() <= 8) return LoadInt(bytes);
  return Int128{LoadInt(bytes.substr(8))} << 64 | Load<uint64_t>(bytes.data());
}

void AppendTagged(std::string& out, StoredTag tag, std::string_view first, std::string_view second = {}) {
  out.push_back(static_cast<char>(tag));
  AppendVarint(out, first.size() + second.size());
  out.append(first).append(second);
}

void AppendCounted(std::string& out, StoredTag tag, uint64_t count, std::string_view bytes) {
  std::array<char, kMaxVarintBytes> head;
  AppendTagged(out, tag, {head.data(), StoreVarint(head.data(), count)}, bytes);
}

void AppendStoredInt(std::string& out, int64_t value) {
  if (value >= 0 && value < kShortText - kSmallInt) {
    out.push_back(static_cast<char>(kSmallInt + value));
    return;
  }
  const size_t width = SignedWidth(value);
  std::array<char, 9> bytes{static_cast<char>(kStoredInt + width - 1)};
  Store(&bytes[1], value);
  out.append(bytes.data(), width + 1);
}

void AppendStoredNumeric(std::string& out, const Value& value) {
  if (!value.is_decimal()) return AppendTagged(out, kStoredWideNumeric, value.text());
  const Decimal decimal = value.decimal();
  AppendCounted(out, kStoredDecimal, decimal.scale,
                {reinterpret_cast<const char*>(&decimal.coefficient), SignedWidth(decimal.coefficient)});
}

void AppendStoredComposite(std::string& out, const Value& value) {
  const bool is_array = value.kind() == Value::Kind::kArray;
  std::string body;
  if (is_array) AppendFixed(body, value.lower_bound());
  for (size_t i = 0; i < value.elements().size(); ++i) {
    if (!is_array) {
      AppendSized(body, value.shape()->names[i]);
      AppendFixed(body, value.shape()->types[i].oid);
      AppendFixed(body, value.shape()->types[i].typmod);
    }
    AppendStored(body, value.elements()[i]);
  }
  AppendTagged(out, is_array ? kStoredArray : kStoredRecord, body);
}

static_assert(sizeof(LargeValueId) == 16);

constexpr uint32_t kSized = UINT32_MAX;  // More than any row holds.

// How many bytes follow each tag, or kSized.
constexpr auto kPayloadBytes = [] {
  std::array<uint32_t, 256> sizes{0, 0, 0, 8, 16, 16, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8};
  std::fill(&sizes[kFirstSized], &sizes[kSmallInt], kSized);
  for (size_t tag = kShortText; tag < sizes.size(); ++tag) sizes[tag] = tag - kShortText;
  return sizes;
}();

inline std::string_view TakePayload(ByteReader& reader, uint8_t tag) {
  return kPayloadBytes[tag] == kSized ? reader.Sized() : reader.Bytes(kPayloadBytes[tag]);
}

void ReadStoredAtDepth(std::string_view& bytes, Value& into, int depth);

Value DecodeDecimal(ByteReader reader) {
  const uint64_t scale = reader.Varint();
  if (scale > numeric::kMaxScale || reader.empty() || reader.rest().size() > sizeof(Int128)) {
    ThrowMalformedValue();
  }
  return numeric::FromScaled(LoadWideInt(reader.rest()), static_cast<int>(scale));
}

void DecodePadded(ByteReader reader, Value& into) {
  const uint64_t padding = reader.Varint();
  if (padding > kMaxValueBytes) ThrowMalformedValue();
  const std::string_view text = reader.rest();
  std::array<char, 256> buffer;
  if (text.size() + padding > buffer.size()) {
    return into.AssignString(Value::Kind::kPadded, std::string(text).append(padding, ' '));
  }
  std::memset(CopyBytes(text, buffer.data()), ' ', padding);
  into.AssignString(Value::Kind::kPadded, {buffer.data(), text.size() + padding});
}

Value DecodeInterval(ByteReader reader) {
  Interval interval;
  interval.microseconds = reader.Fixed<int64_t>();
  interval.days = reader.Fixed<int32_t>();
  interval.months = reader.Fixed<int32_t>();
  return Value::Span(interval);
}

Value DecodeArray(ByteReader reader, int depth) {
  const auto lower_bound = reader.Fixed<int32_t>();
  std::vector<Value> elements;
  for (std::string_view rest = reader.rest(); !rest.empty();) {
    ReadStoredAtDepth(rest, elements.emplace_back(), depth + 1);
  }
  return Value::Array(std::move(elements), lower_bound);
}

Value DecodeRecord(ByteReader reader, int depth) {
  auto shape = std::make_shared<RecordShape>();
  std::vector<Value> fields;
  while (!reader.empty()) {
    shape->names.emplace_back(reader.Sized());
    shape->types.push_back({reader.Fixed<Oid>(), reader.Fixed<int32_t>()});
    std::string_view rest = reader.rest();
    ReadStoredAtDepth(rest, fields.emplace_back(), depth + 1);
    reader = ByteReader(rest);
  }
  return Value::Record(std::move(fields), std::move(shape));
}

// Kept apart, so that integers and short texts do not pay for its stack frame.
[[gnu::noinline]] void DecodeOther(uint8_t tag, std::string_view payload, Value& into, int depth) {
  if (depth > kMaxValueDepth) ThrowMalformedValue();
  switch (tag) {
    case kStoredNull: into = Value(); break;
    case kStoredFalse:
    case kStoredTrue: into = Value::Bool(tag == kStoredTrue); break;
    case kStoredFloat: into = Value::Float(Load<double>(payload.data())); break;
    case kStoredInterval: into = DecodeInterval(ByteReader(payload)); break;
    case kStoredApart:
      if (depth != 0) ThrowMalformedValue();
      into = Value::Unread(Load<LargeValueId>(payload.data()));
      break;
    case kStoredDecimal: into = DecodeDecimal(ByteReader(payload)); break;
    case kStoredWideNumeric: into = Value::WideNumeric(payload); break;
    case kStoredText: into.AssignString(Value::Kind::kText, payload); break;
    case kStoredPadded: DecodePadded(ByteReader(payload), into); break;
    case kStoredJsonb: into.AssignString(Value::Kind::kJsonb, payload); break;
    case kStoredArray: into = DecodeArray(ByteReader(payload), depth); break;
    case kStoredRecord: into = DecodeRecord(ByteReader(payload), depth); break;
    default: ThrowMalformedValue();
  }
}

void ReadStoredAtDepth(std::string_view& bytes, Value& into, int depth) {
  ByteReader reader(bytes);
  const auto tag = reader.Fixed<uint8_t>();
  const std::string_view payload = TakePayload(reader, tag);
  bytes = reader.rest();
  if (tag >= kShortText) {
    into.AssignString(Value::Kind::kText, payload);
  } else if (tag >= kSmallInt) {
    into = Value::Int(tag - kSmallInt);
  } else if (tag >= kStoredInt && tag < kFirstSized) {
    into = Value::Int(LoadInt(payload));
  } else {
    DecodeOther(tag, payload, into, depth);
  }
}

// Reads the first value, or with no `into` skips it. Returns where it ends.
[[gnu::noinline]] const char* PassStored(const char* begin, const char* end, Value* into) {
  std::string_view bytes(begin, end);
  if (into != nullptr) {
    ReadStoredAtDepth(bytes, *into, 0);
  } else {
    SkipStored(bytes);
  }
  return bytes.data();
}

}  // namespace

void AppendStored(std::string& out, const Value& value) {
  switch (value.kind()) {
    case Value::Kind::kNull: return out.push_back(kStoredNull);
    case Value::Kind::kBool: return out.push_back(value.boolean() ? kStoredTrue : kStoredFalse);
    case Value::Kind::kInt: return AppendStoredInt(out, value.integer());
    case Value::Kind::kFloat: out.push_back(kStoredFloat); return AppendFixed(out, value.real());
    case Value::Kind::kNumeric: return AppendStoredNumeric(out, value);
    case Value::Kind::kText:
      if (value.text().size() > UINT8_MAX - kShortText) return AppendTagged(out, kStoredText, value.text());
      out.push_back(static_cast<char>(kShortText + value.text().size()));
      out.append(value.text());
      return;
    case Value::Kind::kPadded: {
      const std::string_view text = ascii::WithoutPadding(value.text());
      return AppendCounted(out, kStoredPadded, value.text().size() - text.size(), text);
    }
    case Value::Kind::kInterval:
      out.push_back(kStoredInterval);
      AppendFixed(out, value.interval().microseconds);
      AppendFixed(out, value.interval().days);
      return AppendFixed(out, value.interval().months);
    case Value::Kind::kJsonb: return AppendTagged(out, kStoredJsonb, value.text());
    case Value::Kind::kUnread: out.push_back(kStoredApart); return AppendFixed(out, value.large_value());
    case Value::Kind::kArray:
    case Value::Kind::kRecord: return AppendStoredComposite(out, value);
  }
}

void ReadStored(std::string_view& bytes, Value& into) { ReadStoredAtDepth(bytes, into, 0); }

// Scans spend much of their time here, so integers and short values are passed without leaving the registers.
[[gnu::flatten]] size_t ReadSomeStored(std::string_view bytes, std::span<const int> positions,
                                       std::span<Value> row) {
  const char* at = bytes.data();
  const char* const end = at + bytes.size();
  int position = 0;
  for (const int& wanted : positions) {
    for (; position < wanted && at != end; ++position) {
      const size_t size = kPayloadBytes[static_cast<uint8_t>(*at)];
      at = size < static_cast<size_t>(end - at) ? at + 1 + size : PassStored(at, end, nullptr);
    }
    if (at == end) return &wanted - positions.data();
    Value& value = row[position++];
    const auto tag = static_cast<uint8_t>(*at);
    if (tag >= kSmallInt && tag < kShortText) {
      value = Value::Int(tag - kSmallInt);
      ++at;
    } else if (const size_t size = tag - kStoredInt + 1;
               tag >= kStoredInt && tag < kFirstSized && size < static_cast<size_t>(end - at)) {
      value = Value::Int(LoadInt({at + 1, size}));
      at += 1 + size;
    } else {
      at = PassStored(at, end, &value);
    }
  }
  return positions.size();
}

std::optional<LargeValueId> SkipStored(std::string_view& bytes) {
  ByteReader reader(bytes);
  const auto tag = reader.Fixed<uint8_t>();
  const std::string_view payload = TakePayload(reader, tag);
  bytes = reader.rest();
  return tag == kStoredApart ? std::optional(Load<LargeValueId>(payload.data())) : std::nullopt;
}

}  // namespace rigor
