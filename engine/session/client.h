#pragma once

#include <span>
#include <string_view>

#include "common/value_format.h"
#include "engine/exec/copy/copy.h"
#include "engine/plan/bound/statement.h"

namespace rigor::session {

using Columns = std::vector<plan::ColumnInfo>;

// How the rows of one result are to be shown.
struct RowFormat {
  const Columns& columns;
  std::span<const ValueFormat> formats;
  const EvalContext& context;
};

// Where a session's results go. It must call Session::AwaitDurability before it lets any of them out.
class Client : public exec::CopyChannel {
 public:
  virtual void DescribeRows(const RowFormat& format) = 0;
  // May park and throw.
  virtual void SendRow(const Row& row, const RowFormat& format) = 0;
  virtual void Complete(std::string_view tag) = 0;
  // Neither parks nor throws.
  virtual void Notify(std::string_view severity, const Diagnostic& notice) = 0;
  // Sends a NOTICE now, ahead of the output since the mark. May park and throw.
  virtual void NotifyAtOnce(const Diagnostic& notice) = 0;

  // What it is given after a mark can be taken back, until some of that has gone out.
  virtual void MarkOutput() = 0;
  virtual bool CanTakeBackOutput() const = 0;
  virtual void TakeBackOutput() = 0;
};

}  // namespace rigor::session
