#include "engine/table/large_values.h"

#include <lz4.h>

#include <algorithm>

#include "common/bytes.h"
#include "engine/table/txn_state.h"

namespace rigor::table {
namespace {

// Small enough that one is compressed or logged in well under a millisecond. This is part of the format.
constexpr size_t kChunkBytes = 256 << 10;

// The first byte of a chunk.
enum class Compression : char { kNone = 0, kLz4 = 1 };

std::string ChunkKey(LargeValueId id, size_t offset) {
  std::string key;
  AppendBigEndian(key, Raw(id.writer));
  AppendBigEndian(key, id.number);
  AppendBigEndian(key, static_cast<uint16_t>(offset / kChunkBytes));
  return key;
}

void Compress(std::string_view bytes, std::string& chunk) {
  chunk.resize(1 + bytes.size());
  const int size = static_cast<int>(bytes.size());
  const int compressed = LZ4_compress_default(bytes.data(), &chunk[1], size, size - 1);
  chunk[0] = Raw(compressed > 0 ? Compression::kLz4 : Compression::kNone);
  if (compressed > 0) {
    chunk.resize(1 + compressed);
  } else {
    bytes.copy(&chunk[1], bytes.size());
  }
}

// Returns whether the chunk fills `into` exactly.
bool Decompress(std::string_view chunk, std::span<char> into) {
  if (chunk.empty()) return false;
  const auto compression = static_cast<Compression>(chunk[0]);
  chunk.remove_prefix(1);
  if (compression == Compression::kNone)
    return chunk.size() == into.size() && chunk.copy(into.data(), into.size()) == into.size();
  const int size = static_cast<int>(into.size());
  return compression == Compression::kLz4 &&
         LZ4_decompress_safe(chunk.data(), into.data(), static_cast<int>(chunk.size()), size) == size;
}

// A chunk is worth many rows.
void TickForChunk(Waiter& waiter, size_t offset) {
  if (offset != 0) waiter.Tick(UINT32_MAX);
}

}  // namespace

LargeValues::LargeValues(txn::DataFolder& folder, TreeId table)
    : folder_(folder), table_(table), any_(folder.store().FindTree(txn::AnnexOf(table)) != nullptr) {}

uint64_t LargeValues::CountChunks(LargeValueId id) {
  return (id.stored_bytes + kChunkBytes - 1) / kChunkBytes;
}

SqlError LargeValues::Lost() const {
  return {sqlstate::kDataCorrupted, "a large value of tree {} is missing or damaged", Raw(table_)};
}

storage::TreeHandle LargeValues::Chunks() const {
  storage::TreeHandle chunks = folder_.store().FindTree(txn::AnnexOf(table_));
  if (chunks == nullptr) throw Lost();
  return chunks;
}

bool LargeValues::TryRead(Value& value, const Reader& reader) const {
  const LargeValueId id = value.large_value();
  if (id.stored_bytes > kMaxRowBytes) throw Lost();
  const storage::TreeHandle chunks = Chunks();
  const auto stored = std::make_unique_for_overwrite<char[]>(id.stored_bytes);
  std::string entry;
  for (size_t offset = 0; offset < id.stored_bytes; offset += kChunkBytes) {
    TickForChunk(reader.waiter, offset);
    if (!chunks->Get(ChunkKey(id, offset), entry, reader.waiter)) return false;
    txn::Version version = txn::Version::Of(entry);
    // The reader has a version of the row from before the deletion, so what keeps that keeps this too.
    if (!version.live()) {
      if (reader.dirty && version.header->writer != reader.own) return false;
      folder_.StepBack(version, entry);
    }
    if (!Decompress(version.payload, {&stored[offset], std::min(kChunkBytes, id.stored_bytes - offset)}))
      throw Lost();
  }
  std::string_view bytes(stored.get(), id.stored_bytes);
  ReadStored(bytes, value);
  if (value.is_unread()) throw Lost();
  return true;
}

void LargeValues::Read(std::span<Value> row, std::span<const int> columns, const Reader& reader) const {
  for (const int column : columns) {
    if (row[column].is_unread() && !TryRead(row[column], reader)) throw Lost();
  }
}

void LargeValues::Prepare() {
  if (any()) return;
  folder_.MakeAnnex(table_);
  any_ = true;
}

void LargeValues::Add(TxnState& txn, LargeValueId id, std::string_view stored) const {
  const storage::TreeHandle chunks = Chunks();
  std::string chunk;
  for (size_t offset = 0; offset < stored.size(); offset += kChunkBytes) {
    TickForChunk(*txn.waiter, offset);
    Compress(stored.substr(offset, kChunkBytes), chunk);
    const std::string key = ChunkKey(id, offset);
    txn.Reserve(1, key.size() + chunk.size());
    txn.writer.Write(*chunks, key, chunk);
  }
}

void LargeValues::Delete(TxnState& txn, LargeValueId id) const {
  const storage::TreeHandle chunks = Chunks();
  for (size_t offset = 0; offset < id.stored_bytes; offset += kChunkBytes) {
    TickForChunk(*txn.waiter, offset);
    const std::string key = ChunkKey(id, offset);
    txn.Reserve(1, key.size() + 1 + std::min(kChunkBytes, id.stored_bytes - offset));
    txn.writer.Write(*chunks, key, std::nullopt);
  }
}

bool HasOnlySmallValues(std::span<const Value> row) {
  return std::ranges::all_of(row,
                             [](const Value& value) { return value.HeapBytes() <= kMaxInlineValueBytes; });
}

void RowEncoder::Replace(std::string_view old_payload) {
  for (size_t column = 0; !old_payload.empty(); ++column) {
    if (const std::optional<LargeValueId> id = SkipStored(old_payload)) lost_.push_back({column, *id});
  }
}

void RowEncoder::Encode(std::span<const Value> row, std::span<const Value> old_row, std::string& payload) {
  payload.clear();
  size_t bytes_apart = 0;
  for (size_t column = 0; column < row.size(); ++column) {
    const Value& value = row[column];
    if (!value.is_unread() && value.HeapBytes() <= kMaxInlineValueBytes) {
      AppendStored(payload, value);
    } else if (const auto* old = std::ranges::find(lost_, column, &OldValue::column);
               old != lost_.end() && Identical(value, old_row[column])) {
      bytes_apart += Keep(old, payload);
    } else {
      bytes_apart += EncodeLarge(value, payload);
    }
    if (payload.size() + bytes_apart > kMaxRowBytes) {
      throw SqlError(sqlstate::kProgramLimitExceeded, "row is too big: the limit is {} bytes", kMaxRowBytes);
    }
  }
}

size_t RowEncoder::Keep(const OldValue* old, std::string& payload) {
  const LargeValueId id = old->id;
  lost_.erase(old);
  AppendStored(payload, Value::Unread(id));
  return id.stored_bytes;
}

size_t RowEncoder::EncodeLarge(const Value& value, std::string& payload) {
  if (value.is_unread()) throw SqlError(sqlstate::kInternalError, "a row was given another's large value");
  std::string stored;
  AppendStored(stored, value);
  if (stored.size() <= kMaxInlineValueBytes) {
    payload += stored;
    return 0;
  }
  large_values_.Prepare();
  const LargeValueId id{txn_.locker.txn(), txn_.next_large_value++, static_cast<uint32_t>(stored.size())};
  AppendStored(payload, Value::Unread(id));
  added_.push_back({id, std::move(stored)});
  return id.stored_bytes;
}

void RowEncoder::Finish() {
  for (const NewValue& value : added_) large_values_.Add(txn_, value.id, value.stored);
  for (const OldValue& value : lost_) large_values_.Delete(txn_, value.id);
  added_.clear();
  lost_.clear();
}

}  // namespace rigor::table
