#include "engine/table/turns/footprint.h"

#include <algorithm>
#include <bit>

namespace rigor::table {
namespace {

using Kind = Access::Kind;

bool SameValue(const Value& left, const Value& right) { return Hash(left) == Hash(right); }

bool SameColumns(const lock::Equalities& left, const lock::Equalities& right) {
  return std::ranges::equal(left, right, {}, &lock::Equality::column, &lock::Equality::column);
}

// Whether `later` fixes the same columns as `earlier`, at values that sort before its.
bool Descends(const lock::Equalities& earlier, const lock::Equalities& later) {
  if (!SameColumns(earlier, later)) return false;
  for (size_t i = 0; i < earlier.size(); ++i) {
    if (const int order = Compare(earlier[i].value, later[i].value); order != 0) return order > 0;
  }
  return false;
}

bool ShowsPattern(const Access& access) {
  return access.evidence.wrote_within || access.evidence.scanned_later;
}

bool LockedRows(const Access& access) { return access.kind == Kind::kLockingSearch && access.evidence.found; }

bool SameValues(const Access& one, const Access& other) {
  return !one.ranged && !other.ranged && SameColumns(one.equalities, other.equalities) &&
         std::ranges::equal(one.equalities, other.equalities, SameValue, &lock::Equality::value,
                            &lock::Equality::value);
}

// Whether one must wait for the other, for a lock or for a turn.
bool Excludes(const Access& one, const Access& other) {
  if (one.table != other.table || one.table == Oid::kNone) return false;
  const bool share_turn = ShowsPattern(one) && ShowsPattern(other);
  const bool share_rows =
      one.kind != Kind::kWrite && other.kind != Kind::kWrite && (LockedRows(one) || LockedRows(other));
  if ((share_turn || share_rows) && SameValues(one, other)) return true;
  if (one.kind == Kind::kRead && other.kind == Kind::kRead) return false;
  if (!one.row_key.empty() && !other.row_key.empty()) return one.row_key == other.row_key;
  const Access& write = one.kind == Kind::kWrite ? one : other;
  const Access& search = one.kind == Kind::kWrite ? other : one;
  return write.kind == Kind::kWrite && !write.row.empty() && !search.ranged &&
         search.IsAbout(write.row, write.row_key);
}

}  // namespace

lock::Equalities ValuesIn(std::span<const Value> row, uint64_t columns) {
  lock::Equalities values;
  for (; columns != 0; columns &= columns - 1) {
    const int column = std::countr_zero(columns);
    if (column < std::ssize(row) && !row[column].is_null()) values.push_back({column, row[column]});
  }
  return values;
}

bool Access::IsAbout(std::span<const Value> image, std::string_view key) const {
  if (!row_key.empty()) return row_key == key;
  if (ranged) {
    std::string entry;
    return lock::FindKey(*space, image, key, entry) && keys.Contains(entry);
  }
  return std::ranges::all_of(equalities, [&](const lock::Equality& equality) {
    return equality.column < std::ssize(image) && SameValue(image[equality.column], equality.value);
  });
}

void Footprint::CompareWrite(Oid table, uint64_t statement, const lock::Write& write) {
  for (Access& search : accesses_) {
    if (search.table != table || search.kind == Kind::kWrite || search.evidence.wrote_within) continue;
    // Two that lock what they find queue on the rows. Only a row that neither could find makes them deadlock.
    if (search.kind == Kind::kLockingSearch &&
        (write.old_row || search.statement == statement || !search.row_key.empty())) {
      continue;
    }
    search.evidence.wrote_within = (write.old_row && search.IsAbout(*write.old_row, write.row.key)) ||
                                   (write.new_row && search.IsAbout(*write.new_row, write.new_key));
  }
}

void Footprint::CompareSearch(const Access& search, const lock::RowCondition* condition) {
  uint64_t columns = 0;
  for (const lock::Equality& equality : search.equalities) {
    if (equality.column < 64) columns |= uint64_t{1} << equality.column;
  }
  for (Access& write : accesses_) {
    if (write.table != search.table || write.kind != Kind::kWrite || write.evidence.scanned_later ||
        write.row.empty() || write.statement == search.statement ||
        !search.IsAbout(write.row, write.row_key)) {
      continue;
    }
    try {
      if (condition != nullptr && !condition->costly() && !condition->Matches(write.row)) continue;
    } catch (const SqlError&) {
      continue;  // The search will meet the error itself.
    }
    write.evidence.scanned_later = true;
    write.equalities = ValuesIn(write.row, columns);
    write.lesson->LearnWriteColumns(columns);
  }
}

const Access* Footprint::FindUnorderedRead() const {
  for (auto later = accesses_.begin(); later != accesses_.end(); ++later) {
    if (later->kind != Kind::kRead) continue;
    for (auto earlier = accesses_.begin(); earlier != later; ++earlier) {
      if (earlier->kind != Kind::kRead || earlier->table != later->table) continue;
      const auto writes = [](const Access& read) {
        return read.evidence.wrote_within && read.lesson->usually_writes();
      };
      if ((writes(*earlier) || writes(*later)) && Descends(earlier->equalities, later->equalities))
        return &*earlier;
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
    const auto first = std::find_if(other.accesses_.begin(), stopped_at,
                                    [&](const Access& theirs) { return Excludes(access, theirs); });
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
  for (Access& access : copy->accesses_) {
    access.space = nullptr;
    copy->lessons_.push_back(access.lesson->shared_from_this());
  }
  return copy;
}

}  // namespace rigor::table
