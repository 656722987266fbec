#include "engine/session/statements/portal.h"

#include "engine/session/replay/answer.h"
#include "engine/session/session_state.h"
#include "engine/session/statements/dispatch.h"

namespace rigor::session {
namespace {

SqlError CannotRun() { return {sqlstate::kObjectNotInPrerequisiteState, "portal cannot be run"}; }

}  // namespace

void CheckResultFormats(std::span<const ValueFormat> formats, const Columns* columns) {
  if (formats.size() > 1 && columns != nullptr && formats.size() != columns->size()) {
    throw SqlError(sqlstate::kProtocolViolation,
                   "bind message has {} result formats but query has {} columns", formats.size(),
                   columns->size());
  }
}

std::optional<std::string> Portal::Run(SessionState& session, Request request, Answer& answer) {
  if (state_ == State::kBound) {
    Start(session, request.ends_request);
    if (!result_.columns) return std::move(result_.tag);
    // FETCH must move its cursor now, however few rows are asked for.
    if (request.max_rows != 0 && std::holds_alternative<ast::Fetch>(statement_->tree().node)) Materialize();
    if (session.work().constraints().has_deferred()) answer.StartSumming();
    if (result_.may_go_stale) {
      if (request.max_rows == 0) Materialize();
      session.transaction().RestartIfStale();
    }
  }
  RequireRows(session);
  if (request.describe && result_.binary) formats_ = {ValueFormat::kBinary};
  CheckResultFormats(formats_, result_.columns.get());
  const RowFormat format{*result_.columns, formats_, session.Eval()};
  if (request.describe) answer.Describe(format);

  uint64_t sent = 0;
  for (; request.max_rows == 0 || sent < request.max_rows; ++sent) {
    const Row* row = Seek(position_ + 1);
    if (row == nullptr)
      return result_.tag_counts_rows ? result_.tag + " " + std::to_string(sent) : result_.tag;
    answer.Send(*row, format);
  }
  session.transaction().PauseCursors();
  return std::nullopt;
}

void Portal::Reset() {
  result_ = {};
  kept_.reset();
  state_ = State::kBound;
  position_ = produced_ = 0;
}

void Portal::Start(SessionState& session, bool ends_request) {
  state_ = State::kUnusable;
  Adopt(session, StartStatement(session, statement_, parameters_, ends_request));
}

void Portal::Adopt(SessionState& session, Started started) {
  session_ = &session;
  result_ = std::move(started);
  epoch_ = session.block().epoch();
  state_ = result_.columns ? State::kStarted : State::kUnusable;
}

void Portal::Declare(SessionState& session, Started query, CursorOptions options) {
  Adopt(session, std::move(query));
  options_ = options;
  if (options.binary) formats_ = {ValueFormat::kBinary};
  if (options.scrollable) KeepFromHere();
}

void Portal::RequireRows(SessionState& session) {
  if (state_ == State::kBound && !statement_->empty() && ResultColumns(session, *statement_))
    Start(session, false);
  if (state_ != State::kStarted) throw CannotRun();
}

const Row* Portal::Seek(int64_t position) {
  if (state_ != State::kStarted) throw CannotRun();
  if (!options_.scrollable && position <= position_ && position_ > 0) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState, "cursor can only scan forward")
        .Hint("Declare it with SCROLL option to enable backward scan.");
  }
  const Row* row = nullptr;
  while (produced_ < position && result_.rows) row = Produce();
  position_ = std::clamp<int64_t>(position, 0, produced_ + 1);
  if (!on_row()) return nullptr;
  if (row != nullptr) return row;
  session_->waiter().Tick();
  return &kept_->Read(position_ - first_kept_);
}

const Row* Portal::Produce() {
  // The stream is out of reach while it runs, so a failure destroys it and leaves the portal unusable.
  std::unique_ptr<RowStream> rows = std::move(result_.rows);
  state_ = State::kUnusable;
  session_->waiter().Tick();
  const Row* row = rows->Next();
  if (row != nullptr) {
    if (kept_) kept_->Append(*row);
    ++produced_;
    result_.rows = std::move(rows);
  }
  state_ = State::kStarted;
  return row;
}

void Portal::KeepFromHere() {
  if (kept_) return;
  kept_ = std::make_unique<RowStore>(session_->engine().services(), result_.columns->size());
  first_kept_ = produced_ + 1;
}

void Portal::Materialize() {
  KeepFromHere();
  while (result_.rows) Produce();
}

void Portal::Close() {
  result_.rows.reset();
  state_ = State::kUnusable;
}

}  // namespace rigor::session
