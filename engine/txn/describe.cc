#include "engine/txn/describe.h"

#include <absl/strings/escaping.h>
#include <fmt/core.h>

namespace rigor::txn {
namespace {

std::string QuoteBytes(std::string_view bytes, size_t max_bytes) {
  const std::string_view shown = bytes.substr(0, max_bytes);
  std::string text = '"' + absl::CHexEscape({shown.data(), shown.size()}) + '"';
  if (shown.size() < bytes.size()) text += fmt::format("... ({} bytes)", bytes.size());
  return text;
}

std::string DescribeChange(const Record& record, size_t max_bytes) {
  const bool was_live = record.before && !record.before->deleted;
  const bool is_live = record.after && !record.after->deleted;
  std::string_view verb = was_live ? (is_live ? "update" : "delete") : (is_live ? "insert" : "purge");
  if (record.type == RecordType::kRedoOnly && record.txn != TxnId::kNone) verb = "undo";
  std::string text =
      fmt::format("{} in tree {}, key {}", verb, Raw(record.tree), QuoteBytes(record.key, max_bytes));

  const Patch& patch = record.patch;
  if (patch.removed.empty() && patch.added.empty()) return text;
  if (was_live && is_live) {
    return text + fmt::format(": at byte {}, {} becomes {}", patch.prefix_bytes,
                              QuoteBytes(patch.removed, max_bytes), QuoteBytes(patch.added, max_bytes));
  }
  return text + (is_live ? ": is " + QuoteBytes(patch.added, max_bytes)
                         : ": was " + QuoteBytes(patch.removed, max_bytes));
}

}  // namespace

std::string DescribeRecord(const Record& record, size_t max_bytes) {
  switch (record.type) {
    case RecordType::kWrite:
    case RecordType::kRedoOnly: return DescribeChange(record, max_bytes);
    case RecordType::kCreateTree: return fmt::format("create tree {}", Raw(record.tree));
    case RecordType::kScheduleDrop: return fmt::format("drop tree {} once committed", Raw(record.tree));
    case RecordType::kFreeTree: return fmt::format("free tree {}", Raw(record.tree));
    case RecordType::kLoad:
      return fmt::format("load into tree {}: {}", Raw(record.tree), QuoteBytes(record.entries, max_bytes));
    case RecordType::kCommit: return "commit";
    case RecordType::kAbort: return "abort";
    case RecordType::kPrepare: break;
  }
  return record.state.empty() ? "no longer prepared" : "prepare " + QuoteBytes(record.state, max_bytes);
}

}  // namespace rigor::txn
