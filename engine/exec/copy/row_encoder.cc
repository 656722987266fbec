#include "engine/exec/copy/row_encoder.h"

#include <algorithm>

#include "common/bytes.h"
#include "engine/types/io.h"

namespace rigor::exec {

RowEncoder::RowEncoder(const CopyOptions& options, std::vector<Oid> types, const EvalContext& eval)
    : options_(options), types_(std::move(types)), eval_(eval) {
  const std::string specials =
      options.csv() ? std::string{'\n', '\r', options.quote} : std::string(kCopyEscapedControls) + '\\';
  for (const char byte : specials + options.delimiter) special_[static_cast<uint8_t>(byte)] = true;
}

std::string_view RowEncoder::Header() {
  if (options_.header == CopyOptions::Header::kAbsent) return {};
  out_.clear();
  for (const CopyOptions::Column& column : options_.columns) {
    if (&column != &options_.columns.front()) out_.push_back(options_.delimiter);
    const size_t start = out_.size();
    out_.append(column.name);
    ProtectField(start, false);
  }
  return FinishLine();
}

std::string_view RowEncoder::Trailer() {
  if (!options_.binary()) return {};
  StartBinaryPiece();
  AppendBigEndian<int16_t>(out_, -1);
  return out_;
}

std::string_view RowEncoder::Encode(std::span<const Value> row) {
  if (options_.binary()) {
    AppendBinaryRow(row);
    return out_;
  }
  out_.clear();
  for (size_t i = 0; i < types_.size(); ++i) {
    if (i > 0) out_.push_back(options_.delimiter);
    if (row[i].is_null()) {
      out_.append(options_.null_text);
      continue;
    }
    const size_t start = out_.size();
    AppendText(out_, row[i], types_[i], eval_);
    ProtectField(start, options_.columns[i].force_quote);
  }
  return FinishLine();
}

// Drivers expect the file's header in one message with the first row.
void RowEncoder::StartBinaryPiece() {
  out_.clear();
  if (std::exchange(started_, true)) return;
  out_.append(kBinaryCopySignature);
  AppendBigEndian<uint32_t>(out_, 0);
  AppendBigEndian<uint32_t>(out_, 0);
}

void RowEncoder::AppendBinaryRow(std::span<const Value> row) {
  StartBinaryPiece();
  AppendBigEndian(out_, static_cast<int16_t>(types_.size()));
  for (size_t i = 0; i < types_.size(); ++i) {
    AppendBigEndian<int32_t>(out_, -1);
    if (row[i].is_null()) continue;
    const size_t start = out_.size();
    AppendBinary(out_, row[i], types_[i], eval_);
    Store(out_.data() + start - sizeof(int32_t), SwapBytes(static_cast<int32_t>(out_.size() - start)));
  }
}

void RowEncoder::ProtectField(size_t start, bool force_quote) {
  const std::string_view text = std::string_view(out_).substr(start);
  const bool misleads =
      options_.csv() && (text == options_.null_text || (types_.size() == 1 && text == "\\."));
  if (!force_quote && !misleads &&
      std::ranges::none_of(text, [&](char c) { return special_[static_cast<uint8_t>(c)]; }))
    return;
  field_.assign(text);
  out_.resize(start);
  if (options_.csv()) {
    AppendQuoted(field_);
  } else {
    AppendEscaped(field_);
  }
}

void RowEncoder::AppendEscaped(std::string_view text) {
  for (char c : text) {
    if (special_[static_cast<uint8_t>(c)]) {
      out_.push_back('\\');
      if (const size_t control = kCopyEscapedControls.find(c); control != std::string_view::npos)
        c = kCopyEscapeLetters[control];
    }
    out_.push_back(c);
  }
}

void RowEncoder::AppendQuoted(std::string_view text) {
  out_.push_back(options_.quote);
  for (const char c : text) {
    if (c == options_.quote || c == options_.escape) out_.push_back(options_.escape);
    out_.push_back(c);
  }
  out_.push_back(options_.quote);
}

std::string_view RowEncoder::FinishLine() {
  out_.push_back('\n');
  if (NeedsConversion(options_.encoding)) out_ = FromUtf8(out_, options_.encoding);
  return out_;
}

}  // namespace rigor::exec
