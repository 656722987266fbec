#include "engine/session/replay/answer.h"

#include <absl/hash/hash.h>

#include "common/bytes.h"
#include "engine/types/codec.h"

namespace rigor::session {

void Answer::BeginRun() {
  if (client_ != nullptr && retractable_) has_run_ ? client_->TakeBackOutput() : client_->MarkOutput();
  has_run_ = true;
  rows_ = checksum_ = 0;
}

void Answer::Add(std::string_view bytes) {
  checksum_ = absl::HashOf(checksum_, absl::string_view(bytes.data(), bytes.size()));
}

void Answer::Describe(const RowFormat& format) {
  if (client_ != nullptr && retractable_) client_->DescribeRows(format);
}

void Answer::Send(const Row& row, const RowFormat& format) {
  summed_ = summed_ && rows_ < kMaxSummedRows;
  if (summed_) {
    bytes_.clear();
    for (size_t i = 0; i < format.columns.size(); ++i) {
      if (rows_ == 0) AppendVarint(bytes_, Raw(format.columns[i].type.oid));
      AppendStored(bytes_, row[i]);
    }
    Add(bytes_);
  }
  if (++rows_ <= kept_rows_) {
    if (rows_ == kept_rows_ && checksum_ != kept_checksum_) throw Diverged();
    return;
  }
  if (client_ == nullptr) return;
  client_->SendRow(row, format);
  if (retractable_ && client_->CanTakeBackOutput()) return;
  kept_rows_ = rows_;
  kept_checksum_ = checksum_;
  if (std::exchange(retractable_, false)) sent_for_good_();
}

void Answer::Conclude(std::string_view tag) {
  if (rows_ < kept_rows_) throw Diverged();
  Add(tag);
}

void Answer::Conclude(const Diagnostic& error) {
  Add(error.state.code());
  Add(error.message);
  Add(error.detail);
}

}  // namespace rigor::session
