#include "engine/table/turns/footprint.h"

#include <absl/hash/hash.h>

#include <algorithm>
#include <bit>

namespace rigor::table {
namespace {

using Kind = Access::Kind;

uint32_t ShortHash(const Value& value) { return static_cast<uint32_t>(Hash(value)); }
uint64_t HashOfKey(std::string_view key) {
  return absl::HashOf(absl::string_view(key.data(), key.size())) | 1;
}

int64_t RankOf(const Value& value) {
  if (value.kind() == Value::Kind::kInt) return value.integer();
  if (value.kind() != Value::Kind::kText) return ShortHash(value);
  const std::string_view text = value.text();
  int64_t rank = 0;
  for (size_t i = 0; i < sizeof(rank) - 1; ++i)
    rank = rank << 8 | (i < text.size() ? static_cast<uint8_t>(text[i]) : 0);
  return rank;
}

// Whether `later` fixes the same columns as `earlier`, at values that are not known to sort after its.
bool Descends(const Access& earlier, const Access& later) {
  if (!std::ranges::equal(earlier.values(), later.values(), {}, &Access::Fixed::column,
                          &Access::Fixed::column))
    return false;
  const auto [first, second] = std::ranges::mismatch(earlier.values(), later.values());
  return first != earlier.values().end() && first->rank >= second->rank;
}

bool IsRanged(const Access& access) {
  return access.kind != Kind::kWrite && access.detail != Access::kNoDetail;
}
bool ShowsPattern(const Access& access) {
  return access.evidence.wrote_within || access.evidence.scanned_later;
}
bool LockedRows(const Access& access) { return access.kind == Kind::kLockingSearch && access.evidence.found; }

bool HasValues(std::span<const Value> row, const Access& search) {
  return std::ranges::all_of(search.values(), [&](const Access::Fixed& fixed) {
    return fixed.column < row.size() && ShortHash(row[fixed.column]) == fixed.hash;
  });
}

}  // namespace

lock::Equalities ValuesIn(std::span<const Value> row, uint64_t columns) {
  lock::Equalities values;
  for (; columns != 0; columns &= columns - 1) {
    const int column = std::countr_zero(columns);
    if (column < std::ssize(row) && !row[column].is_null() && !row[column].is_unread())
      values.push_back({column, row[column]});
  }
  return values;
}

void Access::SetValues(const lock::Equalities& equalities) {
  fixed_count = std::min(equalities.size(), kMaxValues);
  for (size_t i = 0; i < fixed_count; ++i) {
    const auto& [column, value] = equalities[i];
    fixed[i] = {static_cast<uint32_t>(column), ShortHash(value), RankOf(value)};
  }
}

void Access::SetRowKey(std::string_view key) { row_key = HashOfKey(key); }

void Footprint::AddRange(const lock::KeySpace& space, const lock::Span& keys) {
  accesses_.back().detail = ranges_.size();
  ranges_.push_back({&space, keys});
}

void Footprint::AddRow(std::span<const Value> row, std::string_view row_key) {
  accesses_.back().detail = rows_.size();
  rows_.push_back({{row.begin(), row.end()}, std::string(row_key)});
}

void Footprint::Clear() {
  accesses_.clear();
  ranges_.clear();
  rows_.clear();
}

bool Footprint::IsAbout(const Access& search, std::span<const Value> row, std::string_view row_key) const {
  if (search.row_key != 0) return search.row_key == HashOfKey(row_key);
  if (!IsRanged(search)) return HasValues(row, search);
  const Range& range = ranges_[search.detail];
  std::string entry;
  return lock::FindKey(*range.space, row, row_key, entry) && range.keys.Contains(entry);
}

bool Footprint::Excludes(const Access& own, const Footprint& other, const Access& theirs) const {
  const bool own_writes = own.kind == Kind::kWrite;
  const bool both_search = !own_writes && theirs.kind != Kind::kWrite;
  const bool share_turn = ShowsPattern(own) && ShowsPattern(theirs);
  const bool share_rows = both_search && (LockedRows(own) || LockedRows(theirs));
  const bool ranged = IsRanged(own) || IsRanged(theirs);
  if ((share_turn || share_rows) && !ranged && std::ranges::equal(own.values(), theirs.values())) return true;
  if (own.kind == Kind::kRead && theirs.kind == Kind::kRead) return false;
  if (own.row_key != 0 && theirs.row_key != 0) return own.row_key == theirs.row_key;
  const Access& write = own_writes ? own : theirs;
  if (both_search || ranged || write.detail == Access::kNoDetail) return false;
  return HasValues((own_writes ? rows_ : other.rows_)[write.detail].values, own_writes ? theirs : own);
}

void Footprint::CompareWrite(Oid table, uint32_t statement, const lock::Write& write) {
  for (Access& search : accesses_) {
    if (search.table != table || search.kind == Kind::kWrite || search.evidence.wrote_within) continue;
    // Two that lock what they find queue on the rows. Only a row that neither could find makes them deadlock.
    if (search.kind == Kind::kLockingSearch &&
        (write.old_row || search.statement == statement || search.row_key != 0)) {
      continue;
    }
    search.evidence.wrote_within = (write.old_row && IsAbout(search, *write.old_row, write.row.key)) ||
                                   (write.new_row && IsAbout(search, *write.new_row, write.new_key));
  }
}

void Footprint::CompareSearch(const lock::RowCondition* condition) {
  if (rows_.empty()) return;
  const Access& search = accesses_.back();
  uint64_t columns = 0;
  for (const Access::Fixed& fixed : search.values()) {
    if (fixed.column < 64) columns |= uint64_t{1} << fixed.column;
  }
  for (Access& write : accesses_) {
    if (write.table != search.table || write.kind != Kind::kWrite || write.evidence.scanned_later ||
        write.detail == Access::kNoDetail || write.statement == search.statement) {
      continue;
    }
    const auto& [row, row_key] = rows_[write.detail];
    if (!IsAbout(search, row, row_key)) continue;
    try {
      if (condition != nullptr && !condition->costly() && !lock::MayMatchWritten(*condition, row)) continue;
    } catch (const SqlError&) {
      continue;  // The search will meet the error itself.
    }
    write.evidence.scanned_later = true;
    write.SetValues(ValuesIn(row, columns));
    write.lesson->LearnWriteColumns(columns);
  }
}

const Access* Footprint::FindUnorderedRead() const {
  for (const Access& written : accesses_) {
    if (written.kind != Kind::kRead || !written.evidence.wrote_within || !written.lesson->usually_writes())
      continue;
    for (const Access& other : accesses_) {
      if (other.kind != Kind::kRead || other.table != written.table) continue;
      const auto [earlier, later] = std::minmax({&written, &other});
      if (Descends(*earlier, *later)) return earlier;
    }
  }
  return nullptr;
}

// Let this transaction run up to some access, and the other until this one stops it. They deadlock if this
// one's next access is excluded by something that the other has done by then.
std::optional<Footprint::Cycle> Footprint::FindCycle(const Footprint& other) const {
  auto stopped_at = other.accesses_.end();
  const Access* stopped_by = nullptr;
  for (const Access& access : accesses_) {
    if (access.table == Oid::kNone) continue;
    const auto first = std::find_if(other.accesses_.begin(), stopped_at, [&](const Access& theirs) {
      return theirs.table == access.table && Excludes(access, other, theirs);
    });
    if (first == stopped_at) continue;
    if (stopped_by != nullptr) return Cycle{stopped_by, &*first};
    stopped_at = first;
    stopped_by = &access;
  }
  return std::nullopt;
}

Lesson::Evidence Footprint::EvidenceOf(const Lesson& lesson) const {
  Lesson::Evidence all;
  for (const Access& access : accesses_) {
    if (access.lesson != &lesson) continue;
    const Lesson::Evidence& one = access.evidence;
    // What was found counts for the searches that led to a write, if any did.
    if (one.wrote_within && !all.wrote_within) all.found = false;
    if (one.wrote_within || !all.wrote_within) all.found |= one.found;
    all.searched |= one.searched;
    all.wrote_within |= one.wrote_within;
    all.scanned_later |= one.scanned_later;
    all.waited |= one.waited;
  }
  return all;
}

std::shared_ptr<const Footprint> Footprint::Publish() const {
  auto copy = std::make_shared<Footprint>(*this);
  copy->ranges_.clear();
  for (const Access& access : accesses_) copy->lessons_.push_back(access.lesson->shared_from_this());
  return copy;
}

}  // namespace rigor::table
