#include "engine/session/session.h"

#include "engine/session/session_state.h"
#include "engine/session/statements/dispatch.h"
#include "engine/session/statements/query_stream.h"
#include "engine/types/io.h"

namespace rigor::session {
namespace {

using BlockState = TransactionBlock::State;

Deadline After(std::chrono::milliseconds timeout) {
  return timeout.count() == 0 ? kNoDeadline : std::chrono::steady_clock::now() + timeout;
}

// For work that comes before a statement is entered, and can be repeated. A wound must not fail it, since the
// statement may be one that has to end the block. TransactionBlock::Enter reports the wound instead.
void RunDeferringWound(SessionState& session, absl::FunctionRef<void()> work) {
  try {
    work();
    return;
  } catch (const SqlError& error) {
    if (error.state() != sqlstate::kSerializationFailure) throw;
  }
  session.block().YieldIfWounded();
  work();
}

std::vector<parser::ParsedStatement> ParseStatements(SessionState& session, std::string_view text) {
  std::vector<Diagnostic> notices;
  std::vector<parser::ParsedStatement> statements;
  RunDeferringWound(session, [&] {
    notices.clear();
    statements = session.engine().parser().Parse(text, session.waiter(), &notices);
  });
  for (Diagnostic& notice : notices) session.Notify("NOTICE", std::move(notice));
  return statements;
}

Value ParseArgument(std::string_view bytes, ValueFormat format, Oid type, const EvalContext& context) {
  if (format == ValueFormat::kBinary) return ParseBinary(bytes, {type}, context);
  if (NeedsConversion(context.client_encoding))
    return ParseText(ToUtf8(bytes, context.client_encoding), {type}, context);
  CheckUtf8(bytes);
  return ParseText(bytes, {type}, context);
}

Row ParseArguments(std::string_view portal, Arguments arguments, const std::vector<Oid>& types,
                   const EvalContext& context) {
  Row values(types.size());
  for (size_t i = 0; i < values.size(); ++i) {
    if (!arguments.values[i]) continue;
    try {
      values[i] = ParseArgument(*arguments.values[i], FormatAt(arguments.formats, i), types[i], context);
    } catch (SqlError& error) {
      error.diagnostic().context = portal.empty() ? fmt::format("unnamed portal parameter ${}", i + 1)
                                                  : fmt::format("portal \"{}\" parameter ${}", portal, i + 1);
      throw;
    }
  }
  return values;
}

// Whether a bare tag of this statement, inside a block, tells the client nothing that it could act on
// before the commit.
bool TagRevealsNothing(const ast::Statement& statement) {
  return std::holds_alternative<ast::Dml>(statement.node) ||
         std::holds_alternative<ast::Execute>(statement.node) ||
         std::holds_alternative<ast::TransactionControl>(statement.node);
}

}  // namespace

Session::Session(Engine& engine, Waiter& waiter, Client& client)
    : state_(std::make_unique<SessionState>(engine, waiter, client)) {}

Session::~Session() { LogOut(*state_); }

void Session::Open(const Login& login) { LogIn(*state_, login); }

int32_t Session::id() const { return state_->backend_id(); }

int32_t Session::cancel_secret() const { return state_->backend().secret(); }

Encoding Session::client_encoding() const { return state_->settings().client_encoding; }

const Settings& Session::settings() const { return state_->settings(); }

bool Session::RunQuery(std::string_view text) {
  StartStatement();
  CloseStatement("");
  ClosePortal("");
  std::vector<parser::ParsedStatement> statements;
  RunWithErrorPosition(text, [&] { statements = ParseStatements(*state_, text); });
  for (parser::ParsedStatement& parsed : statements) {
    const bool last = &parsed == &statements.back();
    StartStatement();
    state_->block().set_in_batch(statements.size() > 1);
    Portal portal(std::make_shared<PreparedStatement>(std::move(parsed), state_->settings().current_role), {},
                  {});
    const std::optional<std::string> tag = Run(portal, /*max_rows=*/0, last, /*describe=*/true);
    // The last tag comes after the commit, so that a deferred check's error takes its place.
    if (last) Sync();
    EndStatement();
    state_->client().Complete(*tag);
  }
  if (statements.empty()) Sync();
  return !statements.empty();
}

void Session::Prepare(std::string_view name, std::string_view text, std::vector<Oid> parameter_types) {
  StartStatement();
  if (name.empty()) CloseStatement(name);
  RunWithErrorPosition(text, [&] {
    std::vector<parser::ParsedStatement> parsed = ParseStatements(*state_, text);
    if (parsed.size() > 1) {
      throw SqlError(sqlstate::kSyntaxError, "cannot insert multiple commands into a prepared statement");
    }
    auto statement = parsed.empty() ? std::make_shared<PreparedStatement>()
                                    : std::make_shared<PreparedStatement>(std::move(parsed[0]),
                                                                          state_->settings().current_role);
    Enter(*statement);
    state_->replayer().Attempt([&] { statement->Analyze(*state_, parameter_types); });
    state_->statements().Add(name, std::move(statement));
  });
}

void Session::Bind(std::string_view portal, std::string_view statement, Arguments arguments,
                   ValueFormats result_formats) {
  StartStatement();
  if (portal.empty()) ClosePortal(portal);
  const std::shared_ptr<PreparedStatement> prepared = state_->statements().Get(statement);
  const std::vector<Oid>& types = prepared->parameter_types();
  if (arguments.values.size() != types.size()) {
    throw SqlError(sqlstate::kProtocolViolation,
                   "bind message supplies {} parameters, but prepared statement \"{}\" requires {}",
                   arguments.values.size(), statement, types.size());
  }
  Enter(*prepared);
  RunWithErrorPosition(prepared->source(), [&] { prepared->Revalidate(*state_); });
  if (result_formats.size() > 1) CheckResultFormats(result_formats, ResultColumns(*state_, *prepared).get());
  Row values = ParseArguments(portal, arguments, types, state_->Eval());
  state_->portals().Add(portal,
                        std::make_shared<Portal>(prepared, std::move(values), std::move(result_formats)),
                        state_->block().epoch());
}

const std::vector<Oid>& Session::ParameterTypes(std::string_view statement) {
  return state_->statements().Get(statement)->parameter_types();
}

bool Session::DescribeStatement(std::string_view name) {
  StartStatement();
  return Describe(*state_->statements().Get(name), {});
}

bool Session::DescribePortal(std::string_view name) {
  StartStatement();
  const std::shared_ptr<Portal> portal = GetPortal(name);
  if (!portal->columns()) return Describe(portal->statement(), portal->formats());
  Enter(portal->statement());
  state_->client().DescribeRows({*portal->columns(), portal->formats(), state_->Eval()});
  return true;
}

bool Session::Describe(PreparedStatement& statement, std::span<const ValueFormat> formats) {
  if (statement.has_query()) {
    Enter(statement);
    RunWithErrorPosition(statement.source(), [&] { statement.Revalidate(*state_); });
  }
  const ColumnsPtr columns = ResultColumns(*state_, statement);
  if (!columns) return false;
  CheckResultFormats(formats, columns.get());
  state_->client().DescribeRows({*columns, formats, state_->Eval()});
  return true;
}

Session::Outcome Session::Execute(std::string_view portal, uint64_t max_rows, bool sync_follows) {
  StartStatement();
  const std::shared_ptr<Portal> found = GetPortal(portal);
  if (found->statement().empty()) return Outcome::kEmpty;
  const std::optional<std::string> tag = Run(*found, max_rows, sync_follows, /*describe=*/false);
  EndStatement();
  if (!tag) return Outcome::kSuspended;
  state_->client().Complete(*tag);
  return Outcome::kCompleted;
}

std::optional<std::string> Session::Run(Portal& portal, uint64_t max_rows, bool ends_request, bool describe) {
  const PreparedStatement& statement = portal.statement();
  RunDeferringWound(*state_, [&] { state_->waiter().Tick(); });
  Enter(statement);
  running_ = true;
  std::optional<std::string> tag;
  RunWithErrorPosition(statement.source(),
                       [&] { tag = state_->replayer().Run(portal, {max_rows, ends_request, describe}); });
  running_ = false;
  if (portal.columns() || state_->block().state() != BlockState::kExplicit ||
      !TagRevealsNothing(statement.tree())) {
    state_->HoldOutputUntilDurable();
  }
  return tag;
}

std::shared_ptr<Portal> Session::GetPortal(std::string_view name) {
  if (std::shared_ptr<Portal> portal = state_->portals().Find(name)) return portal;
  // A wound may be why it is gone.
  state_->block().ReportWound();
  return state_->portals().Get(name, "portal");
}

void Session::CloseStatement(std::string_view name) { state_->statements().Remove(name); }

void Session::ClosePortal(std::string_view name) { state_->portals().Close(name); }

void Session::Sync() {
  state_->waiter().BecomeBusy();
  state_->block().set_in_batch(false);
  state_->replayer().Attempt([&] { state_->block().CommitImplicit(); });
  EndStatement();
}

void Session::StartStatement() {
  state_->waiter().BecomeBusy();
  if (std::exchange(statement_started_, true)) return;
  idle_deadline_ = kNoDeadline;
  if (state_->block().state() == BlockState::kNone) state_->FollowReload();
  state_->set_statement_time(CurrentTimestamp());
  state_->waiter().set_statement_deadline(After(state_->settings().statement_timeout));
}

void Session::Enter(const PreparedStatement& statement) {
  if (statement.empty()) return;
  state_->block().Enter(&statement.tree());
  const lock::StatementTagPtr& tag = statement.TagFor(state_->settings().current_role);
  state_->transaction().set_statement(tag);
  state_->backend().Update([&](Activity& activity) {
    activity.state = Activity::State::kActive;
    activity.transaction_time = state_->block().start_time();
    activity.statement_time = activity.state_time = state_->statement_time();
    activity.statement = tag;
  });
}

void Session::EndStatement() {
  if (!std::exchange(statement_started_, false)) return;
  state_->waiter().set_statement_deadline(kNoDeadline);
  const std::chrono::microseconds least = state_->settings().log_min_duration_statement;
  if (least.count() < 0) return;
  const Activity activity = state_->backend().activity();
  const int64_t elapsed = CurrentTimestamp() - state_->statement_time();
  if (elapsed < least.count() || activity.statement_time != state_->statement_time()) return;
  state_->engine().logger().Write(LogLevel::kInfo,
                                  fmt::format("session {}: duration: {:.3f} ms  statement: {}", id(),
                                              static_cast<double>(elapsed) / 1000, activity.statement->text));
}

void Session::RunWithErrorPosition(std::string_view source, absl::FunctionRef<void()> work) {
  try {
    work();
  } catch (const SqlError& error) {
    if (const auto offset = error.diagnostic().offset_bytes)
      error_position_ = CountCharacters(source.substr(0, *offset)) + 1;
    throw;
  }
}

std::optional<size_t> Session::Fail(SqlState error) {
  running_ = false;
  EndStatement();
  state_->HoldOutputUntilDurable();
  state_->block().Fail(AbortCauseOf(error));
  state_->replayer().NoteFailure();
  return std::exchange(error_position_, std::nullopt);
}

TransactionStatus Session::BecomeIdle(absl::FunctionRef<void(std::string_view, std::string_view)> report) {
  const Settings& settings = state_->settings();
  if (reported_.get() != &settings) {
    for (const SettingDefinition& definition : SettingDefinitions()) {
      const std::string& text = settings.Text(definition);
      if ((definition.flags & kReported) != 0 && (!reported_ || reported_->Text(definition) != text)) {
        report(definition.name, text);
      }
    }
    reported_ = state_->versions().shared_current();
  }
  const BlockState block = state_->block().state();
  const bool outside = block == BlockState::kNone;
  const bool failed = block == BlockState::kFailed;
  state_->backend().Update([&](Activity& activity) {
    using enum Activity::State;
    activity.state = failed ? kIdleInFailedTransaction : (outside ? kIdle : kIdleInTransaction);
    activity.state_time = CurrentTimestamp();
    if (outside) activity.transaction_time = 0;
  });
  state_->waiter().Clear(Interrupt::kCancel);
  state_->waiter().BecomeIdle();
  state_->transaction().GiveWayIfAsked();
  idle_deadline_ = After(outside ? settings.idle_session_timeout : settings.idle_in_transaction_timeout);
  if (outside) return TransactionStatus::kIdle;
  return failed ? TransactionStatus::kFailed : TransactionStatus::kInBlock;
}

void Session::CheckIdle() {
  Waiter& waiter = state_->waiter();
  waiter.Clear(Interrupt::kCancel);
  if (waiter.raised() >= Interrupt::kTerminate) waiter.CheckInterrupt();
  state_->block().YieldIfWounded();
  state_->transaction().GiveWayIfAsked();
  if (idle_deadline_ == kNoDeadline || std::chrono::steady_clock::now() < idle_deadline_) return;
  if (state_->block().state() == BlockState::kNone) {
    throw SqlError(sqlstate::kIdleSessionTimeout, "terminating connection due to idle-session timeout")
        .Fatal();
  }
  throw SqlError(sqlstate::kIdleInTransactionSessionTimeout,
                 "terminating connection due to idle-in-transaction timeout")
      .Fatal();
}

void Session::AwaitDurability() {
  if (state_->TakeOutputHold() || running_) state_->transaction().AwaitDependencies();
}

}  // namespace rigor::session
