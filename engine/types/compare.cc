// Order, equality and hashes of values.

#include <xxhash.h>

#include <algorithm>
#include <cmath>

#include "common/error.h"
#include "engine/types/ascii.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/json/jsonb.h"
#include "engine/types/numeric/float.h"
#include "engine/types/numeric/numeric.h"
#include "engine/types/value.h"

namespace rigor {
namespace {

template <typename T>
int Order(T left, T right) {
  return static_cast<int>(left > right) - static_cast<int>(left < right);
}

bool IsCharacterString(const Value& value) {
  return value.kind() == Value::Kind::kText || value.kind() == Value::Kind::kPadded;
}

std::string_view SignificantText(const Value& value) {
  return value.kind() == Value::Kind::kPadded ? ascii::WithoutPadding(value.text()) : value.text();
}

int CompareFloats(double left, double right) {
  if (std::isnan(left) || std::isnan(right)) return Order(std::isnan(left), std::isnan(right));
  return Order(left, right);
}

int CompareElements(const Value& left, const Value& right) {
  const std::span<const Value> ours = left.elements();
  const std::span<const Value> theirs = right.elements();
  for (size_t i = 0; i < std::min(ours.size(), theirs.size()); ++i) {
    if (ours[i].kind() != theirs[i].kind() && !ours[i].is_null() && !theirs[i].is_null()) {
      throw SqlError(sqlstate::kDatatypeMismatch,
                     "cannot compare dissimilar column types at record column {}", i + 1);
    }
    if (const int order = Compare(ours[i], theirs[i]); order != 0) return order;
  }
  if (ours.size() != theirs.size() && left.kind() == Value::Kind::kRecord) {
    throw SqlError(sqlstate::kDatatypeMismatch,
                   "cannot compare record types with different numbers of columns");
  }
  if (ours.size() != theirs.size()) return Order(ours.size(), theirs.size());
  return Order(left.lower_bound(), right.lower_bound());
}

uint64_t HashBytes(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

uint64_t HashWide(Int128 bits, uint64_t seed) {
  return MixBits(MixBits(static_cast<uint64_t>(bits)) + static_cast<uint64_t>(bits >> 64) + (seed << 32));
}

uint64_t HashNumeric(const Value& value) {
  const Value trimmed = numeric::TrimScale(value);
  if (!trimmed.is_decimal()) return HashBytes(trimmed.text());
  return HashWide(trimmed.decimal().coefficient, trimmed.decimal().scale);
}

}  // namespace

int CompareAnyKind(const Value& left, const Value& right) {
  if (IsCharacterString(left) && IsCharacterString(right)) {
    return Order(SignificantText(left).compare(SignificantText(right)), 0);
  }
  if (left.is_null() || right.is_null()) return Order(left.is_null(), right.is_null());
  if (left.kind() != right.kind()) return Order(left.kind(), right.kind());
  switch (left.kind()) {
    case Value::Kind::kFloat: return CompareFloats(left.real(), right.real());
    case Value::Kind::kNumeric: return numeric::Compare(left, right);
    case Value::Kind::kInterval:
      return Order(datetime::NominalLength(left.interval()), datetime::NominalLength(right.interval()));
    case Value::Kind::kJsonb:
      return left.text() == right.text() ? 0 : Compare(json::OrderForm(left), json::OrderForm(right));
    case Value::Kind::kArray:
    case Value::Kind::kRecord: return CompareElements(left, right);
    default: return Order(left.integer(), right.integer());
  }
}

bool Identical(const Value& left, const Value& right) {
  if (left.kind() != right.kind()) return false;
  switch (left.kind()) {
    case Value::Kind::kFloat: return left == right && std::signbit(left.real()) == std::signbit(right.real());
    case Value::Kind::kNumeric: return left == right && numeric::Scale(left) == numeric::Scale(right);
    case Value::Kind::kPadded:
    case Value::Kind::kJsonb: return left.text() == right.text();
    case Value::Kind::kUnread: return left.large_value() == right.large_value();
    case Value::Kind::kInterval:
      return left == right && left.interval().months == right.interval().months &&
             left.interval().days == right.interval().days;
    case Value::Kind::kArray:
    case Value::Kind::kRecord:
      return left.lower_bound() == right.lower_bound() &&
             std::ranges::equal(left.elements(), right.elements(), Identical);
    default: return left == right;
  }
}

uint64_t Hash(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::kNull: return MixBits(0x6C6C756E);
    case Value::Kind::kFloat: return MixBits(CanonicalFloatBits(value.real()));
    case Value::Kind::kNumeric: return HashNumeric(value);
    case Value::Kind::kText:
    case Value::Kind::kPadded: return HashBytes(SignificantText(value));
    case Value::Kind::kInterval: return HashWide(datetime::NominalLength(value.interval()), 0);
    case Value::Kind::kJsonb: return Hash(json::OrderForm(value));
    case Value::Kind::kArray:
    case Value::Kind::kRecord: return HashRow(value.elements());
    default: return MixBits(value.integer());
  }
}

}  // namespace rigor
