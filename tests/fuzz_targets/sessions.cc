// Whatever a client can send, against a whole engine on a simulated disk.
#include <memory>
#include <optional>

#include "common/check.h"
#include "engine/txn/data_folder.h"
#include "engine/types/encoding.h"
#include "server/wire/connection.h"
#include "tests/fuzz_targets/targets.h"
#include "tests/local_engine/local_engine.h"
#include "tests/sim_fs/simulated_file_system.h"

namespace rigor::fuzz {
namespace {

constexpr std::string_view kFuzzSchema = R"(
  CREATE TYPE mood AS ENUM ('sad', 'glad');
  CREATE TABLE t (id serial PRIMARY KEY, n int CHECK (n < 1000), s text UNIQUE, d numeric(10, 2) DEFAULT 1);
  CREATE TABLE u (t_id int REFERENCES t ON DELETE CASCADE, at timestamptz, j jsonb, a int[], m mood, b bytea);
  CREATE INDEX ON u (t_id, at DESC);
  CREATE VIEW v AS SELECT t.id, count(u.at) AS total FROM t LEFT JOIN u ON u.t_id = t.id GROUP BY t.id;
  INSERT INTO t (n, s) VALUES (1, 'one'), (2, 'two'), (NULL, NULL);
  INSERT INTO u VALUES (1, '2020-02-29 12:00', '{"a": [1, null]}', '{1,2}', 'sad', 'x'), (2, NULL, NULL, NULL, NULL, NULL);
  ALTER ROLE postgres SET statement_timeout = 200;
  ALTER ROLE postgres SET lock_timeout = 1
)";

// Starting an engine costs far more than most inputs, so one serves until an input commits a change.
class Sandbox {
 public:
  static LocalEngine& Get() {
    static Sandbox sandbox;
    return sandbox.Refresh();
  }

 private:
  static constexpr int kInputsPerEngine = 2000;

  Sandbox() {
    LocalEngine engine(good_, logger_);
    LocalSession(engine).Run(kFuzzSchema);
    engine.Checkpoint();
  }

  LocalEngine& Refresh() {
    if (!engine_ || ++inputs_ % kInputsPerEngine == 0 ||
        engine_->folder().snapshots().newest_synchronous_commit() != last_commit_) {
      engine_.reset();
      disk_ = good_.Restart();
      engine_.emplace(*disk_, logger_);
      last_commit_ = engine_->folder().snapshots().newest_synchronous_commit();
    }
    return *engine_;
  }

  NullLogger logger_;
  SimulatedFileSystem good_;
  std::unique_ptr<SimulatedFileSystem> disk_;
  std::optional<LocalEngine> engine_;
  Lsn last_commit_ = Lsn::kNone;
  int inputs_ = 0;
};

void RunAndRollBack(std::string_view sql, std::string_view copy_data) {
  if (!FailureOf([&] { ToUtf8(sql, Encoding::kUtf8); }).empty()) return;
  LocalSession session(Sandbox::Get());
  session.Run("BEGIN");
  const std::string failure = FailureOf([&] { session.Run(sql, copy_data); });
  if (failure.starts_with("XX")) Panic(failure);
}

// Sends its bytes and then hangs up.
class ScriptedChannel final : public server::Channel {
 public:
  explicit ScriptedChannel(std::string_view input) : input_(input) {}

  size_t ReadSome(std::span<char> into) override {
    constexpr size_t kPieceBytes = 53;
    if (input_.empty()) throw SqlError(sqlstate::kConnectionFailure, "the client has gone").Fatal();
    const size_t count = input_.copy(into.data(), std::min(into.size(), kPieceBytes));
    input_.remove_prefix(count);
    return count;
  }
  size_t WriteSome(std::string_view bytes) override { return bytes.size(); }
  const server::Peer& peer() const override { return peer_; }
  void SetTcpTimeouts(const server::TcpTimeouts& /*timeouts*/) override {}

  void Park(Deadline /*deadline*/) override { Raise(Interrupt::kClientGone); }
  void Wake() override {}
  // Every read but the first yields, so this must leave room for a whole input.
  void Yield() override {
    constexpr int kMaxYields = 200;
    if (++yields_ > kMaxYields) Raise(Interrupt::kClientGone);
  }

 private:
  std::string_view input_;
  server::Peer peer_;
  int yields_ = 0;
};

class InternalErrorTrap final : public Logger {
 public:
  void Write(LogLevel /*level*/, std::string_view message) override {
    if (message.ends_with("(XX000)")) Panic(message);
  }
};

}  // namespace

void FuzzSql(std::string_view input) { RunAndRollBack(input, {}); }

// The first line is the table, its columns and the options; the data follows.
void FuzzCopy(std::string_view input) {
  const size_t line_end = input.find('\n');
  if (line_end != std::string_view::npos) {
    RunAndRollBack(fmt::format("COPY {}", input.substr(0, line_end)), input.substr(line_end + 1));
  }
}

// An input that starts with a zero byte is all that the client sends. Any other follows a good start-up.
void FuzzProtocol(std::string_view input) {
  using std::string_view_literals::operator""sv;
  constexpr std::string_view kStartup = "\0\0\0\x17\0\3\0\0user\0postgres\0\0"sv;
  const bool whole = input.starts_with('\0');
  const std::string bytes = std::string(whole ? "" : kStartup).append(input);

  session::Engine& engine = Sandbox::Get().engine();
  InternalErrorTrap logger;
  server::FrontDoor door(logger, /*trust=*/!whole || input.size() % 2 == 0,
                         std::make_shared<server::DoorRules>(server::DoorRules{*engine.settings()}));
  door.decoy_secret = "secret";
  door.engine = &engine;
  ScriptedChannel channel(bytes);
  const std::unique_ptr<server::Handler> handler = server::ConnectionFactory(door).NewHandler(channel);
  while (handler->Serve()) continue;
}

}  // namespace rigor::fuzz
