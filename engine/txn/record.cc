#include "engine/txn/record.h"

#include <algorithm>

#include "common/error.h"

namespace rigor::txn {
namespace {

// 0 for none; otherwise 1 + (writer, deleted), then the record.
void AppendHeader(std::string& out, const std::optional<Header>& header) {
  if (!header) return out.push_back(0);
  AppendVarint(out, 1 + (Raw(header->writer) << 1 | (header->deleted ? 1 : 0)), Raw(header->record));
}

std::optional<Header> ReadHeader(ByteReader& reader) {
  const uint64_t word = reader.Varint();
  if (word == 0) return std::nullopt;
  return Header{TxnId{(word - 1) >> 1}, Lsn{reader.Varint()}, ((word - 1) & 1) != 0};
}

}  // namespace

Patch Patch::Between(std::string_view before, std::string_view after) {
  const size_t prefix = std::ranges::mismatch(before, after).in1 - before.begin();
  before.remove_prefix(prefix);
  after.remove_prefix(prefix);
  const size_t suffix =
      std::mismatch(before.rbegin(), before.rend(), after.rbegin(), after.rend()).first - before.rbegin();
  before.remove_suffix(suffix);
  after.remove_suffix(suffix);
  return {prefix, suffix, before, after};
}

void Patch::Apply(std::string_view from, std::string& out) const {
  if (prefix_bytes > from.size() || suffix_bytes > from.size() ||
      prefix_bytes + removed.size() + suffix_bytes != from.size()) {
    throw SqlError(sqlstate::kDataCorrupted, "a log record does not fit the row that it changes");
  }
  out.append(from.substr(0, prefix_bytes)).append(added).append(from.substr(from.size() - suffix_bytes));
}

[[gnu::flatten]] void Record::Encode(std::string& out) const {
  out.clear();
  out.push_back(static_cast<char>(type));
  AppendVarint(out, Raw(txn), Raw(previous));
  switch (type) {
    case RecordType::kWrite:
    case RecordType::kRedoOnly:
      AppendVarint(out, Raw(tree), key.size());
      out.append(key);
      AppendHeader(out, before);
      AppendHeader(out, after);
      AppendVarint(out, patch.prefix_bytes, patch.suffix_bytes, patch.removed.size());
      out.append(patch.removed);
      AppendSized(out, patch.added);
      break;
    case RecordType::kCreateTree:
    case RecordType::kScheduleDrop:
    case RecordType::kFreeTree: AppendVarint(out, Raw(tree)); break;
    case RecordType::kLoad:
      AppendVarint(out, Raw(tree));
      AppendSized(out, entries);
      break;
    case RecordType::kCommit: AppendVarint(out, has_garbage ? 1 : 0); break;
    case RecordType::kAbort: break;
    case RecordType::kPrepare: AppendSized(out, state); break;
  }
}

Record Record::Decode(std::string_view bytes) {
  ByteReader reader(bytes);
  Record record;
  record.type = reader.Fixed<RecordType>();
  record.txn = TxnId{reader.Varint()};
  record.previous = Lsn{reader.Varint()};
  switch (record.type) {
    case RecordType::kWrite:
    case RecordType::kRedoOnly:
      record.tree = TreeId{reader.Varint()};
      record.key = reader.Sized();
      record.before = ReadHeader(reader);
      record.after = ReadHeader(reader);
      record.patch = {reader.Varint(), reader.Varint(), reader.Sized(), reader.Sized()};
      return record;
    case RecordType::kCreateTree:
    case RecordType::kScheduleDrop:
    case RecordType::kFreeTree: record.tree = TreeId{reader.Varint()}; return record;
    case RecordType::kLoad:
      record.tree = TreeId{reader.Varint()};
      record.entries = reader.Sized();
      return record;
    case RecordType::kCommit: record.has_garbage = reader.Varint() != 0; return record;
    case RecordType::kAbort: return record;
    case RecordType::kPrepare: record.state = reader.Sized(); return record;
  }
  throw SqlError(sqlstate::kDataCorrupted, "a log record has the unknown type {}", Raw(record.type));
}

}  // namespace rigor::txn
