#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/copy/copy_options.h"
#include "engine/types/eval_context.h"
#include "engine/types/value.h"

namespace rigor::exec {

// Turns rows into COPY's output. What a call returns is valid until the next.
class RowEncoder {
 public:
  // `types` has one for each of the options' columns. The other two must outlive this.
  RowEncoder(const CopyOptions& options, std::vector<Oid> types, const EvalContext& eval);

  // Each of these two may be empty.
  std::string_view Header();
  std::string_view Trailer();
  std::string_view Encode(std::span<const Value> row);

 private:
  void StartBinaryPiece();
  void AppendBinaryRow(std::span<const Value> row);
  // Quotes or escapes what has been appended from `start` on.
  void ProtectField(size_t start, bool force_quote);
  void AppendEscaped(std::string_view text);
  void AppendQuoted(std::string_view text);
  std::string_view FinishLine();

  const CopyOptions& options_;
  std::vector<Oid> types_;
  const EvalContext& eval_;
  std::array<bool, 256> special_{};  // The bytes that a field cannot hold as they are.
  bool started_ = false;
  std::string out_;
  std::string field_;
};

}  // namespace rigor::exec
