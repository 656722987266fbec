#pragma once

#include <string>

#include "engine/session/engine.h"
#include "engine/session/session.h"

namespace rigor::simulation {

// A way to break the engine from outside, to show that the oracle notices.
enum class Sabotage {
  kNone,
  kDropPredicates,
  kFreeReadLocks,
  kReplyBeforeDurable,
  kSkipReplayComparison,
  kWriteAfterGivingWay
};

// A session in this process, driven as the server would drive it.
class Connection final : private session::Client {
 public:
  Connection(session::Engine& engine, Waiter& waiter, Sabotage sabotage = Sabotage::kNone);

  // From now on no row can be taken back, as if each filled the output buffer.
  void SendEachRowAtOnce() { sends_each_row_ = true; }
  // Does what a server does for a client that sends nothing for a while.
  void Idle(Deadline until);
  bool gave_way() const { return gave_way_; }

  // Returns "1,2; 3,null", "no rows", a command tag or "error 40P01". All values must be integers.
  std::string Run(const std::string& sql);

 private:
  void DescribeRows(const session::RowFormat& /*format*/) override { has_rows_ = true; }
  void SendRow(const Row& row, const session::RowFormat& format) override;
  void Complete(std::string_view tag) override;
  void Notify(std::string_view /*severity*/, const Diagnostic& /*notice*/) override {}
  void NotifyAtOnce(const Diagnostic& /*notice*/) override {}
  void MarkOutput() override {}
  bool CanTakeBackOutput() const override { return !sends_each_row_ || reply_.empty(); }
  void TakeBackOutput() override { reply_.clear(); }

  void BeginCopyIn(bool /*binary*/, size_t /*column_count*/) override { throw Unsupported("COPY"); }
  std::optional<std::string_view> ReadCopyData() override { throw Unsupported("COPY"); }
  void BeginCopyOut(bool /*binary*/, size_t /*column_count*/) override { throw Unsupported("COPY"); }
  void WriteCopyData(std::string_view /*row*/) override { throw Unsupported("COPY"); }
  void EndCopyOut() override { throw Unsupported("COPY"); }

  void BreakLocks();

  const Sabotage sabotage_;
  session::Session session_;
  bool sends_each_row_ = false;
  bool gave_way_ = false;
  bool has_rows_ = false;
  std::string reply_;
};

}  // namespace rigor::simulation
