#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/thread_waiter.h"
#include "engine/session/client.h"
#include "engine/session/engine.h"
#include "engine/session/session.h"
#include "tests/sim_fs/testing.h"

// The whole engine in the test's own process, with no socket and no thread, so that a seed decides
// everything.
namespace rigor {

namespace txn {
class DataFolder;
}

class LocalEngine {
 public:
  static constexpr std::string_view kFolder = "db";

  // Tiny pages, log files and pool.
  static table::StoreOptions TinyOptions();

  LocalEngine(FileSystem& files, Logger& logger, const table::StoreOptions& options = TinyOptions());

  session::Engine& engine() { return engine_; }
  txn::DataFolder& folder();

  // The work that a server does in the background.
  void Checkpoint();
  void Purge();

 private:
  session::Engine engine_;
};

class LocalSession final : private session::Client {
 public:
  // A wait for a lock ends with 55P03, since no other session can run meanwhile.
  explicit LocalSession(LocalEngine& engine);
  // `waiter` decides what happens meanwhile, and must outlive the session.
  LocalSession(LocalEngine& engine, Waiter& waiter);

  session::Session& session() { return session_; }

  // Returns the last statement's rows, as in "1,a; 2,null", or throws its error, when a
  // server would send them. `copy_data` feeds a COPY.
  std::string Run(std::string_view sql, std::string_view copy_data = {});
  // Run, giving an error as its SQLSTATE and message.
  std::string Try(std::string_view sql);

 private:
  void DescribeRows(const session::RowFormat& format) override;
  void SendRow(const Row& row, const session::RowFormat& format) override;
  void Complete(std::string_view /*tag*/) override {}
  void Notify(std::string_view /*severity*/, const Diagnostic& /*notice*/) override {}
  void NotifyAtOnce(const Diagnostic& /*notice*/) override {}
  void MarkOutput() override { marked_output_ = output_; }
  bool CanTakeBackOutput() const override { return true; }
  void TakeBackOutput() override { output_ = marked_output_; }
  void BeginCopyIn(bool /*binary*/, size_t /*column_count*/) override {}
  std::optional<std::string_view> ReadCopyData() override;
  void BeginCopyOut(bool /*binary*/, size_t /*column_count*/) override {}
  void WriteCopyData(std::string_view row) override { output_ += row; }
  void EndCopyOut() override {}

  ThreadWaiter own_waiter_;
  std::string output_;
  std::string marked_output_;
  std::string_view copy_data_;
  session::Session session_;
};

}  // namespace rigor
