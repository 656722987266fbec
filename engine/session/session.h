#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/value_format.h"
#include "engine/session/client.h"
#include "engine/session/login.h"

namespace rigor::session {

class Engine;
class Portal;
class Settings;
class PreparedStatement;

enum class TransactionStatus : uint8_t { kIdle, kInBlock, kFailed };

// The values of a statement's parameters, as the client sent them.
struct Arguments {
  std::span<const std::optional<std::string_view>> values;
  std::span<const ValueFormat> formats;
};

// One connection's SQL state. One task uses it, on the thread that made it. Names and SQL text must be UTF-8;
// an empty name is the unnamed statement or portal.
//
// The calls that do work may park and may throw. After any exception, call Fail before anything else.
class Session {
 public:
  // All three must outlive it.
  Session(Engine& engine, Waiter& waiter, Client& client);
  // Rolls back, so it may park.
  ~Session();

  // The first call. If it throws, only destruction remains.
  void Open(const Login& login);
  int32_t id() const;
  int32_t cancel_secret() const;

  // Runs each statement of `text`, as one transaction unless they say otherwise. Returns false if it has
  // none.
  bool RunQuery(std::string_view text);

  // `parameter_types` has Oid::kNone for those to infer.
  void Prepare(std::string_view name, std::string_view text, std::vector<Oid> parameter_types);
  void Bind(std::string_view portal, std::string_view statement, Arguments arguments,
            ValueFormats result_formats);

  const std::vector<Oid>& ParameterTypes(std::string_view statement);
  // These call Client::DescribeRows and return true if there will be rows.
  bool DescribeStatement(std::string_view name);
  bool DescribePortal(std::string_view name);

  enum class Outcome : uint8_t { kCompleted, kSuspended, kEmpty };
  // Sends at most `max_rows` rows, or all if that is 0. `sync_follows` promises that Sync is the next call.
  Outcome Execute(std::string_view portal, uint64_t max_rows, bool sync_follows);

  void CloseStatement(std::string_view name);
  void ClosePortal(std::string_view name);
  // Commits the implicit transaction, if there is one.
  void Sync();

  // Rolls back as far as an error requires. Returns where in its query's text the error lies, in characters
  // from 1. Never throws.
  std::optional<size_t> Fail(SqlState error = sqlstate::kInternalError);

  // Call when the client is told that it may send the next query. Gives `report` each setting that the client
  // has to hear of.
  TransactionStatus BecomeIdle(absl::FunctionRef<void(std::string_view name, std::string_view value)> report);
  // Call when woken between requests. Forgets a request to cancel, frees a wounded transaction's locks,
  // gives way to a writer if that is due, and throws a fatal error if the session has been told to end or
  // idle_deadline() has passed.
  void CheckIdle();
  Deadline idle_deadline() const { return idle_deadline_; }

  // Returns once the client may see all that it has been given. Parks, but never throws.
  void AwaitDurability();

  Encoding client_encoding() const;
  const Settings& settings() const;

  // For tests.
  SessionState& state() { return *state_; }

 private:
  void StartStatement();
  void Enter(const PreparedStatement& statement);
  void EndStatement();
  std::shared_ptr<Portal> GetPortal(std::string_view name);
  bool Describe(PreparedStatement& statement, std::span<const ValueFormat> formats);
  // Returns the command tag, or nothing if the row limit was reached.
  std::optional<std::string> Run(Portal& portal, uint64_t max_rows, bool ends_request, bool describe);
  // Runs `work`, and notes the position of an error in `source`.
  void RunWithErrorPosition(std::string_view source, absl::FunctionRef<void()> work);

  std::unique_ptr<SessionState> state_;
  bool statement_started_ = false;
  bool running_ = false;
  std::optional<size_t> error_position_;
  Deadline idle_deadline_ = kNoDeadline;
  std::shared_ptr<const Settings> reported_;
};

}  // namespace rigor::session
