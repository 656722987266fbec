#include "engine/table/index.h"

#include <absl/strings/str_join.h>
#include <absl/strings/str_replace.h>

#include <algorithm>

#include "common/error.h"
#include "engine/types/io.h"

namespace rigor::table {
namespace {

// Only NULL's key begins with a byte outside these.
constexpr char kFirstValueByte = '\x01';
constexpr char kPastValueByte = '\xff';

IndexLayout LayoutAt(const TableLayout& table, int position) {
  IndexLayout layout;
  if (position == kPrimaryIndex) {
    layout = {.name = table.name, .tree = table.tree, .uniqueness = Uniqueness::kImmediate};
    for (const int column : table.primary_key) layout.parts.push_back({.column = column});
  } else {
    layout = table.indexes[position];
  }
  for (KeyPart& part : layout.parts) {
    if (part.expression != nullptr) continue;
    part.name = table.columns[part.column].name;
    part.type = table.columns[part.column].type;
  }
  return layout;
}

// Needs no catalog, so an enum's label shows as its place in the order.
std::string ShowValue(const Value& value, Oid type) {
  if (value.is_null()) return "null";
  if (FindBuiltinType(type) != nullptr && !IsRegType(type)) return ToText(value, type, EvalContext{});
  if (value.kind() == Value::Kind::kInt) return std::to_string(value.integer());
  return value.kind() == Value::Kind::kFloat ? fmt::format("label {}", value.real()) : "...";
}

std::string ShowLiteral(const Value& value, Oid type) {
  const TypeInfo* info = FindBuiltinType(type);
  const bool bare = value.is_null() || info == nullptr || info->category == TypeCategory::kNumeric;
  return bare ? ShowValue(value, type)
              : "'" + absl::StrReplaceAll(ShowValue(value, type), {{"'", "''"}}) + "'";
}

}  // namespace

Index::Index(const TableLayout& table, int position, storage::TreeHandle tree, TxnId creator)
    : table_(table),
      position_(position),
      layout_(LayoutAt(table, position)),
      tree_(std::move(tree)),
      creator_(creator) {}

bool Index::AppendParts(std::span<const Value> row, std::string& out) const {
  bool complete = true;
  const auto append = [&](const Value& value, KeyOrder order) {
    complete &= !value.is_null();
    AppendKey(out, value, order);
  };
  for (const KeyPart& part : layout_.parts) {
    if (part.expression != nullptr) {
      append(part.expression->Evaluate(row), part.order);
    } else {
      append(row[part.column], part.order);
    }
  }
  return complete;
}

void Index::AppendValues(std::span<const Value> values, std::string& out) const {
  for (size_t i = 0; i < values.size(); ++i) AppendKey(out, values[i], layout_.parts[i].order);
}

Row Index::PartValues(std::span<const Value> row) const {
  Row values;
  for (const KeyPart& part : layout_.parts) {
    values.push_back(part.expression != nullptr ? part.expression->Evaluate(row) : row[part.column]);
  }
  return values;
}

void Index::RequireRead(std::span<const Value> row) const {
  if (std::ranges::any_of(layout_.expression_columns, [&](int column) { return row[column].is_unread(); }))
    throw SqlError(sqlstate::kInternalError, "index \"{}\" needs a value that was not read", layout_.name);
}

std::vector<int> Index::KeyColumns() const {
  std::vector<int> columns = layout_.expression_columns;
  for (const KeyPart& part : layout_.parts) {
    if (part.expression == nullptr) columns.push_back(part.column);
  }
  return columns;
}

std::string Index::PayloadOf(std::span<const Value> row, size_t key_bytes) const {
  std::string payload;
  for (const int column : layout_.included) {
    if (row[column].is_unread() || row[column].HeapBytes() > kMaxInlineValueBytes) return "";
    AppendStored(payload, row[column]);
    if (key_bytes + payload.size() > kMaxKeyBytes) return "";
  }
  return payload;
}

bool Index::MustBeUnique(std::string_view parts) const {
  return layout_.uniqueness != Uniqueness::kNone &&
         std::ranges::none_of(layout_.parts, [&](const KeyPart& part) {
           return ReadKey(parts, part.order).is_null() && layout_.nulls_distinct;
         });
}

std::string_view Index::RowKeyOf(std::string_view key) const {
  if (is_primary()) return key;
  for (const KeyPart& part : layout_.parts) SkipKey(key, part.order);
  return key;
}

void Index::CheckKeySize(std::string_view key) const {
  const size_t limit = std::min(kMaxKeyBytes, tree_->max_key_bytes());
  if (key.size() <= limit) return;
  throw SqlError(sqlstate::kProgramLimitExceeded, "index row size {} exceeds maximum {} for {} \"{}\"",
                 key.size(), limit, is_primary() ? "the primary key of" : "index", layout_.name)
      .Hint("Index a hash or a prefix of the value instead.");
}

void Index::AppendPastEnd(std::string& key, size_t part_count) const {
  // Each later part may be a NULL that sorts last; the row's key is never NULL.
  key.append(layout_.parts.size() - part_count + 1, kPastValueByte);
}

size_t Index::Encode(const KeyRange& range, lock::Span& span) const {
  span.low.clear();
  AppendValues(range.equal, span.low);
  span.high = span.low;
  const size_t prefix_bytes = span.low.size();
  const size_t count = range.equal.size();
  if (range.lower.value == nullptr && range.upper.value == nullptr && !range.not_null) {
    AppendPastEnd(span.high, count);
    return prefix_bytes;
  }

  const KeyOrder order = layout_.parts[count].order;
  const KeyBound& first = order.descending ? range.upper : range.lower;
  const KeyBound& last = order.descending ? range.lower : range.upper;
  if (first.value == nullptr) {
    span.low += kFirstValueByte;
  } else {
    AppendKey(span.low, *first.value, order);
    if (!first.inclusive) AppendPastEnd(span.low, count + 1);
  }
  if (last.value == nullptr) {
    span.high += kPastValueByte;
  } else {
    AppendKey(span.high, *last.value, order);
    if (last.inclusive) AppendPastEnd(span.high, count + 1);
  }
  return prefix_bytes;
}

lock::Target Index::LockTarget(std::string_view key) const {
  return {.space = Raw(layout_.tree),
          .key = key,
          .object = table_.id,
          .object_name = table_.name,
          .format = this};
}

bool Index::KeyOf(std::span<const Value> row, std::string_view row_key, std::string& key) const {
  if (!Includes(row)) return false;
  key.clear();
  if (!is_primary()) AppendParts(row, key);
  key += row_key;
  return true;
}

std::string Index::DescribeKey(std::string_view key) const {
  if (layout_.parts.empty()) return fmt::format("(row {})", ReadKey(key).integer());
  std::vector<std::string> names;
  std::vector<std::string> values;
  for (const KeyPart& part : layout_.parts) {
    names.push_back(part.name);
    try {
      values.push_back(ShowValue(ReadKey(key, part.order), part.type.oid));
    } catch (const SqlError&) {
      // A key that was only looked for may lie outside its type's range.
      values.emplace_back("...");
    }
  }
  return fmt::format("({})=({})", absl::StrJoin(names, ", "), absl::StrJoin(values, ", "));
}

std::string Index::DescribeBound(std::string_view bound, const KeyPart& part, bool is_low) const {
  if (bound.empty() || bound[0] == '\0' || bound[0] == kPastValueByte) return "";
  if (bound.size() == 1 && bound[0] == kFirstValueByte) return "";
  const Value value = ReadKey(bound, part.order);
  const bool past_value =
      !bound.empty() && (bound[0] == kPastValueByte || bound == std::string_view("\0", 1));
  const bool inclusive = is_low ? !past_value : !bound.empty();
  return fmt::format("{} {}{} {}", part.name, is_low != part.order.descending ? '>' : '<',
                     inclusive ? "=" : "", ShowLiteral(value, part.type.oid));
}

std::string Index::DescribeSpan(const lock::Span& span, size_t prefix_bytes) const {
  std::vector<std::string> terms;
  try {
    std::string_view prefix = std::string_view(span.low).substr(0, prefix_bytes);
    auto part = layout_.parts.begin();
    for (; !prefix.empty(); ++part) {
      const Value value = ReadKey(prefix, part->order);
      terms.push_back(part->name + (value.is_null() ? " is " : " = ") + ShowLiteral(value, part->type.oid));
    }
    if (part != layout_.parts.end()) {
      terms.push_back(DescribeBound(std::string_view(span.low).substr(prefix_bytes), *part, true));
      terms.push_back(DescribeBound(std::string_view(span.high).substr(prefix_bytes), *part, false));
    }
  } catch (const SqlError&) {
    terms.emplace_back("...");
  }
  std::erase(terms, "");
  return absl::StrJoin(terms, " and ");
}

std::string DescribeValues(const TableLayout& table, const lock::Equalities& values) {
  std::vector<std::string> names;
  std::vector<std::string> texts;
  for (const auto& [position, value] : values) {
    const ColumnLayout& column = table.columns[position];
    names.push_back(column.name);
    try {
      texts.push_back(ShowValue(value, column.type.oid));
    } catch (const SqlError&) {
      texts.emplace_back("...");
    }
  }
  return values.empty() ? ""
                        : fmt::format("({})=({})", absl::StrJoin(names, ", "), absl::StrJoin(texts, ", "));
}

}  // namespace rigor::table
