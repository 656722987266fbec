#include "engine/exec/spill/tape.h"

#include <bit>
#include <utility>

#include "common/bytes.h"
#include "engine/types/codec.h"

namespace rigor::exec {

void CheckUnspillable(size_t bytes, std::string_view what) {
  if (bytes <= kMaxUnspillableBytes) return;
  throw SqlError(sqlstate::kOutOfMemory, "out of memory")
      .Detail(fmt::format("{} needs more than {} MB.", what, kMaxUnspillableBytes >> 20));
}

size_t MemoryOf(std::span<const Value> row) {
  size_t bytes = row.size_bytes();
  for (const Value& value : row) bytes += value.HeapBytes();
  return bytes;
}

void AppendRow(std::string& out, std::span<const Value> row) {
  for (const Value& value : row) AppendStored(out, value);
}

void ReadRow(std::string_view& bytes, std::span<Value> row) {
  for (Value& value : row) ReadStored(bytes, value);
}

SpillFile::Extent SpillFile::Append(const Context& context, std::string_view bytes) {
  if (size_bytes_ + bytes.size() > kMaxSpilledBytes) {
    throw SqlError(sqlstate::kOutOfMemory, "a step of the query needs a temporary file of more than {} GB",
                   kMaxSpilledBytes >> 30);
  }
  if (file_ == nullptr) file_ = context.services.files.OpenTemporary(context.services.spill_folder);
  const Extent extent{size_bytes_, bytes.size()};
  file_->Write(size_bytes_, bytes);
  size_bytes_ += bytes.size();
  return extent;
}

void SpillFile::Read(Extent extent, std::string& into) const {
  into.resize(extent.size_bytes);
  if (file_->Read(extent.offset_bytes, into) != extent.size_bytes) {
    throw SqlError(sqlstate::kIoError, "a temporary file has been cut short");
  }
}

void SpillFile::Clear() {
  file_.reset();
  size_bytes_ = 0;
}

void Tape::Append(std::string_view record) {
  AppendSized(block_, record);
  ++size_;
  if (block_.size() >= kBlockBytes) Flush();
}

void Tape::Append(std::span<const Value> row) {
  record_.clear();
  AppendRow(record_, row);
  Append(record_);
}

void Tape::Flush() {
  if (!block_.empty()) extents_.push_back(file_->Append(*context_, block_));
  block_.clear();
}

void Tape::Rewind() {
  if (writing_) Flush();
  writing_ = false;
  std::string().swap(block_);
  std::string().swap(record_);
  next_extent_ = 0;
  position_ = 0;
}

bool Tape::Next(std::string_view& record) {
  context_->waiter().Tick();
  if (position_ == block_.size()) {
    if (next_extent_ == extents_.size()) return false;
    file_->Read(extents_[next_extent_++], block_);
    position_ = 0;
  }
  ByteReader reader(std::string_view(block_).substr(position_));
  record = reader.Sized();
  position_ = block_.size() - reader.rest().size();
  return true;
}

bool Tape::Next(std::span<Value> row) {
  std::string_view record;
  if (!Next(record)) return false;
  ReadRow(record, row);
  return true;
}

void Partitions::Open(const Context& context, SpillFile& file, int level) {
  tapes_.assign(kCount, Tape(context, file));
  // Hash tables use the low half.
  shift_ = 64 - std::countr_zero(kCount) * (level + 1);
}

std::vector<Tape> Partitions::Take() {
  for (Tape& tape : tapes_) tape.Rewind();
  return std::exchange(tapes_, {});
}

}  // namespace rigor::exec
