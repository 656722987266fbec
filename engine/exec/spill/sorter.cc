#include "engine/exec/spill/sorter.h"

#include <algorithm>
#include <array>

#include "common/bytes.h"

namespace rigor::exec {
namespace {

constexpr size_t kMinRecordsBeforeDropping = 128;
constexpr size_t kMinMergedRuns = 8;
// So many entries are sorted without a pause for other tasks.
constexpr size_t kMaxEntriesAtOnce = 8192;

// A record is the sizes of its key and its payload, and then the two.
constexpr size_t kRecordHeaderBytes = 2 * sizeof(uint32_t);

Sorter::Record ParseRecord(const char* bytes) {
  const auto key_size = Load<uint32_t>(bytes);
  const char* key = bytes + kRecordHeaderBytes;
  return {{key, key_size}, {key + key_size, Load<uint32_t>(bytes + sizeof(uint32_t))}};
}

std::string_view BytesOf(const Sorter::Record& record) {
  return {record.key.data() - kRecordHeaderBytes,
          kRecordHeaderBytes + record.key.size() + record.payload.size()};
}

uint64_t PrefixOf(std::string_view key) {
  std::array<char, sizeof(uint64_t)> bytes{};
  key.copy(bytes.data(), bytes.size());
  return LoadBigEndian<uint64_t>(bytes.data());
}

}  // namespace

void Sorter::Start(const Context& context, std::optional<uint64_t> limit) {
  Clear();
  context_ = &context;
  limit_ = limit;
}

void Sorter::Clear() {
  has_cutoff_ = false;
  Recycle(cutoff_);
  Recycle(records_);
  Recycle(spare_);
  Recycle(entries_);
  next_entry_ = 0;
  heads_.clear();
  runs_.clear();
  file_.Clear();
}

void Sorter::Add(std::string_view key, std::string_view payload) {
  CheckUnspillable(key.size() + payload.size(), "One row of a sort");
  entries_.push_back({PrefixOf(key), records_.size()});
  AppendFixed(records_, uint64_t{payload.size()} << 32 | key.size());
  records_.append(key).append(payload);
  if (limit_ && entries_.size() >= kMinRecordsBeforeDropping && entries_.size() / 2 > *limit_) {
    DropBeyondLimit();
  }
  if (records_.size() + entries_.size() * sizeof(Entry) > context_->work_mem_bytes) WriteRun();
}

Sorter::Record Sorter::RecordAt(const Entry& entry) const { return ParseRecord(&records_[entry.offset]); }

void Sorter::SortEntries(std::span<Entry> entries) {
  const auto less = [this](const Entry& left, const Entry& right) {
    if (left.prefix != right.prefix) return left.prefix < right.prefix;
    const int order = RecordAt(left).key.compare(RecordAt(right).key);
    return order != 0 ? order < 0 : left.offset < right.offset;
  };
  if (entries.size() <= kMaxEntriesAtOnce) {
    if (!std::is_sorted(entries.begin(), entries.end(), less))
      std::sort(entries.begin(), entries.end(), less);
    for (size_t i = 0; i < entries.size(); ++i) context_->waiter().Tick();
    return;
  }
  const size_t half = entries.size() / 2;
  SortEntries(entries.first(half));
  SortEntries(entries.subspan(half));
  if (less(entries[half], entries[half - 1])) {
    std::inplace_merge(entries.begin(), entries.begin() + half, entries.end(), less);
  }
}

void Sorter::DropBeyondLimit() {
  SortEntries(entries_);
  entries_.resize(std::max<uint64_t>(*limit_, 1));
  cutoff_ = RecordAt(entries_.back()).key;
  has_cutoff_ = true;
  spare_.clear();
  for (Entry& entry : entries_) {
    const std::string_view bytes = BytesOf(RecordAt(entry));
    entry.offset = spare_.size();
    spare_.append(bytes);
  }
  records_.swap(spare_);
}

void Sorter::WriteRun() {
  SortEntries(entries_);
  Tape& run = runs_.emplace_back(*context_, file_);
  for (const Entry& entry : entries_) run.Append(BytesOf(RecordAt(entry)));
  run.Rewind();
  entries_.clear();
  records_.clear();
}

void Sorter::Sort() {
  if (runs_.empty()) return SortEntries(entries_);
  WriteRun();
  Recycle(records_);
  Recycle(entries_);
  const size_t most = std::max(kMinMergedRuns, context_->work_mem_bytes / Tape::kBlockBytes);
  while (runs_.size() > most) {
    std::vector<Tape> merged;
    for (size_t first = 0; first < runs_.size(); first += most) {
      StartMerge(first, std::min(first + most, runs_.size()));
      Tape& run = merged.emplace_back(*context_, file_);
      for (Record record; NextMerged(record);) run.Append(BytesOf(record));
      run.Rewind();
    }
    runs_ = std::move(merged);
  }
  StartMerge(0, runs_.size());
}

void Sorter::StartMerge(size_t first_run, size_t end_run) {
  heads_.clear();
  head_taken_ = false;
  for (size_t run = first_run; run < end_run; ++run) {
    if (std::string_view bytes; runs_[run].Next(bytes)) heads_.push_back({ParseRecord(bytes.data()), run});
  }
  std::ranges::stable_sort(heads_, {}, [](const Head& head) { return head.record.key; });
}

bool Sorter::NextMerged(Record& record) {
  const auto less = [](const Head& left, const Head& right) {
    const int order = left.record.key.compare(right.record.key);
    return order != 0 ? order < 0 : left.run < right.run;
  };
  if (head_taken_) {
    Tape& run = runs_[heads_[0].run];
    if (std::string_view bytes; run.Next(bytes)) {
      heads_[0].record = ParseRecord(bytes.data());
    } else {
      run.Rewind();  // Frees its block.
      heads_[0] = heads_.back();
      heads_.pop_back();
    }
    for (size_t parent = 0, child = 1; child < heads_.size(); parent = child, child = 2 * parent + 1) {
      if (child + 1 < heads_.size() && less(heads_[child + 1], heads_[child])) ++child;
      if (less(heads_[parent], heads_[child])) break;
      std::swap(heads_[parent], heads_[child]);
    }
  }
  head_taken_ = !heads_.empty();
  if (head_taken_) record = heads_[0].record;
  return head_taken_;
}

bool Sorter::Next(Record& record) {
  if (!runs_.empty()) return NextMerged(record);
  if (next_entry_ == entries_.size()) return false;
  context_->waiter().Tick();
  record = RecordAt(entries_[next_entry_++]);
  return true;
}

}  // namespace rigor::exec
