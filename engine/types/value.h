#pragma once

#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/ids.h"
#include "engine/types/type.h"

namespace rigor {

using Int128 = __int128;
using Uint128 = unsigned __int128;

// The largest string, and the longest array, that a function builds. More fails with 54000.
inline constexpr size_t kMaxValueBytes = size_t{256} << 20;
inline constexpr size_t kMaxArrayElements = size_t{8} << 20;

// A numeric of at most 37 digits: coefficient / 10^scale, shown with `scale` decimals.
struct Decimal {
  Int128 coefficient = 0;
  int scale = 0;
};

struct Interval {
  int32_t months = 0;
  int32_t days = 0;
  int64_t microseconds = 0;
};

// Where a table keeps a value that is stored apart from its row.
struct LargeValueId {
  TxnId writer = TxnId::kNone;
  uint32_t number = 0;        // Among its writer's.
  uint32_t stored_bytes = 0;  // Before compression.

  bool operator==(const LargeValueId&) const = default;
};

// The names and types of a record's fields.
struct RecordShape {
  std::vector<std::string> names;
  std::vector<Type> types;
};

// One SQL value. It knows its representation, which is enough to compare, hash and encode it, but not its
// SQL type. Scalars and strings of up to 22 bytes are held inline; larger values are immutable and shared,
// so a copy is always cheap and may go to another thread. An accessor requires the matching kind.
class Value {
 public:
  enum class Kind : uint8_t {
    kNull,
    kBool,
    // int2, int4, int8, oid, xid, reg*; date in days and timestamp(tz) in microseconds from 2000-01-01 (UTC);
    // time in microseconds.
    kInt,
    kFloat,    // float4, float8; an enum, as its label's sort order.
    kNumeric,  // See numeric/numeric.h.
    // text, varchar, name, "char" (no byte or one), bytea, uuid (16 bytes), json, aclitem, pg_node_tree,
    // unknown, void (empty).
    kText,
    kPadded,  // char(n): trailing spaces do not count in comparisons.
    kInterval,
    kJsonb,  // Its normalised text.
    // Stands for a large value that its table stores apart from the row, and that was not asked for. It
    // passes only from a scan to the write of the same row. No expression is evaluated on one.
    kUnread,
    kArray,  // One dimension. Also int2vector and oidvector, whose lower bound is 0.
    kRecord,
  };

  constexpr Value() = default;  // NULL.
  Value(const Value& other) : low_(other.low_), high_(other.high_), tag_(other.tag_) { Retain(); }
  Value(Value&& other) noexcept : low_(other.low_), high_(other.high_), tag_(other.tag_) { other.tag_ = 0; }
  Value& operator=(const Value& other) {
    if (this == &other) return *this;
    other.Retain();
    Replace(other.low_, other.high_, other.tag_);
    return *this;
  }
  Value& operator=(Value&& other) noexcept {
    const uint64_t tag = other.tag_;
    other.tag_ = 0;
    Replace(other.low_, other.high_, tag);
    return *this;
  }
  [[gnu::always_inline]] ~Value() {
    if (is_shared()) Release(shared(), kind());
  }

  friend void swap(Value& left, Value& right) noexcept {
    std::swap(left.low_, right.low_);
    std::swap(left.high_, right.high_);
    std::swap(left.tag_, right.tag_);
  }

  static Value Bool(bool value) { return {value ? 1U : 0U, 0, Tag(Kind::kBool)}; }
  static Value Int(int64_t value) { return {static_cast<uint64_t>(value), 0, Tag(Kind::kInt)}; }
  static Value ObjectId(Oid oid) { return Int(Raw(oid)); }
  static Value Float(double value) { return {std::bit_cast<uint64_t>(value), 0, Tag(Kind::kFloat)}; }
  static Value Numeric(Decimal value) {
    return {static_cast<uint64_t>(value.coefficient), static_cast<uint64_t>(value.coefficient >> 64),
            Tag(Kind::kNumeric) | static_cast<uint16_t>(value.scale)};
  }
  // A numeric that is no Decimal, from its output form. For numeric/ and the codec.
  static Value WideNumeric(std::string_view text);
  static Value Text(std::string_view bytes) { return String(Kind::kText, bytes); }
  static Value Padded(std::string_view text) { return String(Kind::kPadded, text); }
  // `kind` is kText, kPadded or kJsonb.
  static Value String(Kind kind, std::string_view bytes);
  static Value Span(Interval value) {
    return {static_cast<uint64_t>(value.microseconds),
            uint64_t{static_cast<uint32_t>(value.months)} << 32 | static_cast<uint32_t>(value.days),
            Tag(Kind::kInterval)};
  }
  static Value Unread(LargeValueId id) {
    return {Raw(id.writer), uint64_t{id.number} << 32 | id.stored_bytes, Tag(Kind::kUnread)};
  }
  static Value Array(std::vector<Value> elements, int32_t lower_bound = 1);
  static Value Record(std::vector<Value> fields, std::shared_ptr<const RecordShape> shape);

  // As `*this = String(kind, bytes)`, but reuses this value's buffer if nobody shares it.
  void AssignString(Kind kind, std::string_view bytes);

  Kind kind() const { return static_cast<Kind>(tag_ >> kKindShift); }
  bool is_null() const { return tag_ == 0; }
  bool is_unread() const { return tag_ == Tag(Kind::kUnread); }
  bool is_true() const { return tag_ == Tag(Kind::kBool) && low_ != 0; }
  bool is_false() const { return tag_ == Tag(Kind::kBool) && low_ == 0; }
  // Whether a numeric is a Decimal. Otherwise text() is its output form.
  bool is_decimal() const { return !is_shared(); }

  bool boolean() const { return low_ != 0; }
  int64_t integer() const { return static_cast<int64_t>(low_); }
  Oid oid() const { return static_cast<Oid>(low_); }
  double real() const { return std::bit_cast<double>(low_); }
  Decimal decimal() const {
    return {static_cast<Int128>(Uint128{high_} << 64 | low_), static_cast<uint16_t>(tag_)};
  }
  Interval interval() const {
    return {static_cast<int32_t>(high_ >> 32), static_cast<int32_t>(high_), static_cast<int64_t>(low_)};
  }
  LargeValueId large_value() const {
    return {TxnId{low_}, static_cast<uint32_t>(high_ >> 32), static_cast<uint32_t>(high_)};
  }
  // For kText, kPadded and kJsonb. Short strings live inside the Value, so the view dies if it moves.
  [[gnu::always_inline]] std::string_view text() const {
    if (is_shared()) return {reinterpret_cast<const char*>(shared() + 1), high_};
    return {reinterpret_cast<const char*>(this), static_cast<uint8_t>(tag_ >> kSizeShift)};
  }
  // An array's elements or a record's fields.
  std::span<const Value> elements() const;
  int32_t lower_bound() const;
  const std::shared_ptr<const RecordShape>& shape() const;

  // The memory held outside the Value itself, for work_mem.
  size_t HeapBytes() const { return is_shared() ? SharedBytes() : 0; }

 private:
  // Begins every heap block. A string's bytes follow it.
  struct Shared {
    std::atomic<uint32_t> references = 1;
    uint32_t capacity = 0;
  };
  struct Composite;

  // The top byte of tag_ is the kind; the next is an inline string's size, or kSharedBit. The 22 bytes
  // before them are the payload. A shared value has its block in low_ and a string's size in high_.
  static constexpr int kKindShift = 56;
  static constexpr int kSizeShift = 48;
  static constexpr uint64_t kSharedBit = uint64_t{0x80} << kSizeShift;
  static constexpr size_t kInlineBytes = 22;

  Value(uint64_t low, uint64_t high, uint64_t tag) : low_(low), high_(high), tag_(tag) {}

  static constexpr uint64_t Tag(Kind kind) { return uint64_t{Raw(kind)} << kKindShift; }
  static Value SharedString(Kind kind, std::string_view bytes);
  static void Release(Shared* block, Kind kind) noexcept;

  bool is_shared() const { return (tag_ & kSharedBit) != 0; }
  Shared* shared() const { return std::bit_cast<Shared*>(low_); }
  const Composite& composite() const;
  size_t SharedBytes() const;
  void Retain() const {
    if (is_shared()) shared()->references.fetch_add(1, std::memory_order_relaxed);
  }
  // Takes the words by value, since they may come from an element of what is released.
  void Replace(uint64_t low, uint64_t high, uint64_t tag) noexcept {
    if (is_shared()) Release(shared(), kind());
    low_ = low;
    high_ = high;
    tag_ = tag;
  }

  uint64_t low_ = 0;
  uint64_t high_ = 0;
  uint64_t tag_ = 0;
};

using Row = std::vector<Value>;

// The general case of Compare.
int CompareAnyKind(const Value& left, const Value& right);

// Negative, zero or positive. Requires values of one type, or of the two sides of a comparison operator.
// NULL equals NULL and is greater than all else, as is NaN among numbers.
inline int Compare(const Value& left, const Value& right) {
  if (left.kind() == Value::Kind::kInt && right.kind() == Value::Kind::kInt) {
    return static_cast<int>(left.integer() > right.integer()) -
           static_cast<int>(left.integer() < right.integer());
  }
  return CompareAnyKind(left, right);
}

// IS NOT DISTINCT FROM.
inline bool operator==(const Value& left, const Value& right) { return Compare(left, right) == 0; }

// Whether the two would also print alike, which 1.0 and 1.00 do not. Takes any two values.
bool Identical(const Value& left, const Value& right);

inline uint64_t MixBits(uint64_t bits) {
  bits = (bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15;
  bits = (bits ^ (bits >> 29)) * 0xBF58476D1CE4E5B9;
  return bits ^ (bits >> 32);
}

// Equal values hash alike. Well mixed in all bits, and not for storage.
uint64_t Hash(const Value& value);

inline uint64_t HashRow(std::span<const Value> row) {
  uint64_t hash = row.size();
  for (const Value& value : row) {
    hash = std::rotl(hash, 23) * 0x9E3779B97F4A7C15 +
           (value.kind() == Value::Kind::kInt ? MixBits(value.integer()) : Hash(value));
  }
  return hash;
}

}  // namespace rigor
