#include "engine/exec/spill/row_set.h"

#include <algorithm>
#include <utility>

#include "common/bytes.h"

namespace rigor::exec {
namespace {

constexpr size_t kRunBlockBytes = 4 << 10;
constexpr size_t kRowsPerSort = 4096;

// A number below `count` that grows with the hash.
size_t Scale(uint64_t hash, size_t count) { return static_cast<size_t>(Uint128{hash} * count >> 64); }

// A hash sets three bits in one word of the filter. Scale chooses the word.
uint64_t FilterBits(uint64_t hash) {
  return uint64_t{1} << (hash & 63) | uint64_t{1} << (hash >> 6 & 63) | uint64_t{1} << (hash >> 12 & 63);
}

}  // namespace

// Reads a run in order, from one of its blocks on.
class RowSet::RunReader {
 public:
  RunReader(const Run& run, std::string& buffer, size_t first_block, size_t end_block)
      : run_(run), buffer_(buffer), next_block_(first_block), end_block_(end_block) {}
  RunReader(const Run& run, std::string& buffer) : RunReader(run, buffer, 0, run.blocks.size()) {}

  // The record is valid until the next call.
  bool Next(Record& record) {
    if (rest_.empty()) {
      if (next_block_ == end_block_) return false;
      run_.file.Read(run_.blocks[next_block_++].extent, buffer_);
      rest_ = buffer_;
    }
    ByteReader reader(rest_.substr(sizeof(record.hash)));
    record = {Load<uint64_t>(rest_.data()), reader.Sized()};
    rest_ = reader.rest();
    return true;
  }

 private:
  const Run& run_;
  std::string& buffer_;
  size_t next_block_;
  size_t end_block_;
  std::string_view rest_;
};

// Takes records in the order of their hashes.
class RowSet::RunWriter {
 public:
  explicit RunWriter(const Context& context) : context_(context) {}

  void Append(const Record& record) {
    context_.waiter().Tick();
    if (block_.size() >= kRunBlockBytes && record.hash != last_hash_) EndBlock();
    AppendFixed(block_, record.hash);
    AppendSized(block_, record.row);
    last_hash_ = record.hash;
  }

  Run Finish() && {
    if (!block_.empty()) EndBlock();
    return std::move(run_);
  }

 private:
  void EndBlock() {
    run_.blocks.push_back({Load<uint64_t>(block_.data()), run_.file.Append(context_, block_)});
    block_.clear();
  }

  const Context& context_;
  Run run_;
  std::string block_;
  uint64_t last_hash_ = 0;
};

bool RowSet::Contains(std::span<const Value> row, uint64_t hash) {
  if (recent_.Find(row, hash) != KeyTable::kAbsent) return true;
  if (runs_.empty() || (~filter_[Scale(hash, filter_.size())] & FilterBits(hash)) != 0) return false;
  return std::ranges::any_of(runs_, [&](const Run& run) { return RunContains(run, row, hash); });
}

bool RowSet::RunContains(const Run& run, std::span<const Value> row, uint64_t hash) {
  const size_t end =
      std::ranges::upper_bound(run.blocks, hash, {}, &Run::Block::first_hash) - run.blocks.begin();
  if (end == 0) return false;
  RunReader reader(run, block_, end - 1, end);
  for (Record record; reader.Next(record) && record.hash <= hash;) {
    if (record.hash != hash) continue;
    ReadRow(record.row, row_);
    if (std::ranges::equal(row_, row)) return true;
  }
  return false;
}

bool RowSet::AddIfAbsent(const Context& context, std::span<const Value> row) {
  const uint64_t hash = HashRow(row);
  if (Contains(row, hash)) return false;
  if (recent_.memory_bytes() > HashMemoryBytes(context)) WriteRecent(context);
  recent_.Add(row, hash);
  return true;
}

void RowSet::WriteRecent(const Context& context) {
  if (filter_.empty()) filter_.resize(context.work_mem_bytes / sizeof(uint64_t));
  // The rows are first split by the top bits of their hashes, so that no one sort keeps the thread for long.
  std::vector<std::vector<std::pair<uint64_t, uint32_t>>> parts(recent_.size() / kRowsPerSort + 1);
  for (uint32_t number = 0; number < recent_.size(); ++number) {
    context.waiter().Tick();
    const uint64_t hash = HashRow(recent_.key(number));
    filter_[Scale(hash, filter_.size())] |= FilterBits(hash);
    parts[Scale(hash, parts.size())].emplace_back(hash, number);
  }
  RunWriter writer(context);
  std::string bytes;
  for (auto& part : parts) {
    std::ranges::sort(part);
    for (const auto& [hash, number] : part) {
      bytes.clear();
      AppendRow(bytes, recent_.key(number));
      writer.Append({hash, bytes});
    }
  }
  runs_.push_back(std::move(writer).Finish());
  recent_.Clear();
  while (runs_.size() > 1 && runs_[runs_.size() - 2].file.size_bytes() < 2 * runs_.back().file.size_bytes()) {
    MergeLastRuns(context);
  }
}

void RowSet::MergeLastRuns(const Context& context) {
  std::string other_block;
  RunReader older(runs_[runs_.size() - 2], block_);
  RunReader newer(runs_.back(), other_block);
  RunWriter writer(context);
  Record old_record;
  bool has_old = older.Next(old_record);
  for (Record record; newer.Next(record); writer.Append(record)) {
    for (; has_old && old_record.hash <= record.hash; has_old = older.Next(old_record))
      writer.Append(old_record);
  }
  for (; has_old; has_old = older.Next(old_record)) writer.Append(old_record);
  runs_.pop_back();
  runs_.back() = std::move(writer).Finish();
}

void RowSet::ForEach(absl::FunctionRef<bool(std::span<const Value>)> visit) {
  for (uint32_t number = 0; number < recent_.size(); ++number) {
    if (!visit(recent_.key(number))) return;
  }
  for (const Run& run : runs_) {
    RunReader reader(run, block_);
    for (Record record; reader.Next(record);) {
      ReadRow(record.row, row_);
      if (!visit(row_)) return;
    }
  }
}

void RowSet::Clear() {
  recent_.Clear();
  if (filter_.empty()) return;
  runs_.clear();
  Recycle(filter_);
  Recycle(block_);
  std::ranges::fill(row_, Value());
}

uint64_t RowSet::spilled_bytes() const {
  uint64_t bytes = 0;
  for (const Run& run : runs_) bytes += run.file.size_bytes();
  return bytes;
}

}  // namespace rigor::exec
