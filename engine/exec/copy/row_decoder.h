#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "engine/exec/copy/copy_input.h"
#include "engine/exec/copy/copy_options.h"
#include "engine/exec/copy/line_reader.h"
#include "engine/types/eval_context.h"
#include "engine/types/value.h"

namespace rigor::exec {

// Where a column of the data goes.
struct CopyTarget {
  int position = 0;  // In the row.
  Type type;
};

// What a decoder works with. It must outlive the decoder.
struct DecoderSetup {
  CopyInput& input;
  const CopyOptions& options;
  std::vector<CopyTarget> targets;  // One for each of the options' columns.
  const EvalContext& eval;
  CopyWarning warn;
};

// Turns COPY's input into rows.
class RowDecoder {
 public:
  virtual ~RowDecoder() = default;

  // Sets the targets in `row`. False at the end of the data, when all of the input has been read.
  virtual bool Next(std::span<Value> row) = 0;

  // From 1. In the binary format it counts rows.
  virtual uint64_t line_number() const = 0;
  // Where it is, for an error's context: `line 3, column a: "text"`.
  virtual std::string DescribePlace() const = 0;
};

// For text and CSV.
std::unique_ptr<RowDecoder> MakeTextDecoder(const DecoderSetup& setup);
std::unique_ptr<RowDecoder> MakeBinaryDecoder(const DecoderSetup& setup);

}  // namespace rigor::exec
