#include "engine/session/transaction_block.h"

#include <algorithm>

#include "engine/session/session_state.h"
#include "engine/session/two_phase.h"

namespace rigor::session {
namespace {

using Control = ast::TransactionControl::Kind;

bool IsControl(const ast::Statement* statement, std::initializer_list<Control> kinds) {
  const auto* control =
      statement != nullptr ? std::get_if<ast::TransactionControl>(&statement->node) : nullptr;
  return control != nullptr && std::ranges::find(kinds, control->kind) != kinds.end();
}

SqlError OutsideBlock(std::string_view command) {
  return {sqlstate::kNoActiveSqlTransaction, "{} can only be used in transaction blocks", command};
}

SqlError Wounded() {
  return SqlError(sqlstate::kSerializationFailure, "transaction was aborted to let an older one proceed")
      .Hint("Retry the transaction on the same connection, where it keeps its age.");
}

}  // namespace

void TransactionBlock::WarnUnlessInBlock(std::string_view command) {
  if (!in_block()) session_.Notify("WARNING", OutsideBlock(command).diagnostic());
}

void TransactionBlock::RequireBlock(std::string_view command) const {
  if (!in_block()) throw OutsideBlock(command);
}

void TransactionBlock::RequireExplicit(std::string_view command) const {
  if (state_ == State::kImplicit) throw OutsideBlock(command);
}

void TransactionBlock::RequireNoBlock(std::string_view command) const {
  if (in_block())
    throw SqlError(sqlstate::kActiveSqlTransaction, "{} cannot run inside a transaction block", command);
}

void TransactionBlock::Enter(const ast::Statement* statement) {
  YieldIfWounded();
  if (wound_unreported_) {
    if (IsControl(statement, {Control::kRollback})) return;
    // A commit that fails ends its block.
    if (IsControl(statement, {Control::kCommit, Control::kPrepare})) state_ = State::kImplicit;
    throw Wounded();
  }
  if (state_ == State::kNone) {
    const Settings& settings = session_.settings();
    static const SettingDefinition& default_level = *FindSetting("default_transaction_isolation");
    Start({settings.default_isolation, settings.default_read_only, settings.default_deferrable,
           settings.SourceOf(default_level) <= SettingSource::kCommandLine},
          State::kImplicit);
  } else if (state_ == State::kFailed && lost_deadlock_ &&
             IsControl(statement, {Control::kRollbackTo, Control::kRelease})) {
    // Frameworks answer an error with one of these, and their retry loops see only the last error.
    throw SqlError(sqlstate::kDeadlockDetected, "deadlock detected")
        .Detail("The whole transaction was rolled back to end the deadlock, and its savepoints are gone.")
        .Hint("Roll back, and retry the transaction from its start.");
  } else if (state_ == State::kFailed && !IsControl(statement, {Control::kCommit, Control::kRollback,
                                                                Control::kRollbackTo, Control::kPrepare})) {
    throw SqlError(sqlstate::kInFailedSqlTransaction,
                   "current transaction is aborted, commands ignored until end of transaction block");
  }
}

void TransactionBlock::Start(Modes modes, State state) {
  session_.work().Begin(modes.level);
  session_.replayer().BeginTransaction();
  state_ = first_state_ = state;
  modes_ = first_modes_ = modes;
  first_epoch_ = epoch_;
  start_time_ = session_.statement_time();
  lost_deadlock_ = false;
}

table::StatementKind TransactionBlock::BeginDataAccess(bool lone_read) {
  if (std::exchange(accessed_data_, true)) return table::StatementKind::kOrdinary;
  session_.work().NoteFirstRead();
  if (ReadOnlyAtTopLevel()) session_.transaction().set_read_only(true);
  if (modes_.level_inherited) session_.transaction().AllowGivingWay(session_.settings().idle_reader_timeout);
  return lone_read && state_ == State::kImplicit ? table::StatementKind::kLoneRead
                                                 : table::StatementKind::kOrdinary;
}

bool TransactionBlock::WouldReadSnapshot(bool lone_read) const {
  const bool lone = lone_read && state_ == State::kImplicit && !accessed_data_;
  if (modes_.level >= IsolationLevel::kRepeatableRead) return lone || ReadOnlyAtTopLevel();
  return modes_.level == IsolationLevel::kReadCommitted &&
         (lone || session_.settings().read_committed_snapshot);
}

void TransactionBlock::SetModes(const ast::TransactionModes& modes) {
  const auto require_untouched = [this](std::string_view command) {
    if (accessed_data_)
      throw SqlError(sqlstate::kActiveSqlTransaction, "{} must be called before any query", command);
    if (!savepoints_.empty()) {
      throw SqlError(sqlstate::kActiveSqlTransaction, "{} must not be called in a subtransaction", command);
    }
  };
  if (const IsolationLevel level = modes.level.value_or(modes_.level); level != modes_.level) {
    require_untouched("SET TRANSACTION ISOLATION LEVEL");
    session_.transaction().set_level(level);
    modes_.level = level;
  }
  if (modes.level) {
    modes_.level_inherited = false;
    session_.transaction().AllowGivingWay({});
  }
  if (modes.read_only) {
    if (modes_.read_only && !*modes.read_only) require_untouched("SET TRANSACTION READ WRITE");
    modes_.read_only = *modes.read_only;
  }
  if (modes.deferrable) {
    require_untouched("SET TRANSACTION [NOT] DEFERRABLE");
    modes_.deferrable = *modes.deferrable;
  }
}

std::string TransactionBlock::Run(const ast::TransactionControl& statement) {
  switch (statement.kind) {
    case Control::kBegin:
    case Control::kStart:
      BeginBlock(statement.modes);
      return statement.kind == Control::kBegin ? "BEGIN" : "START TRANSACTION";
    case Control::kCommit:
    case Control::kRollback: return EndBlock(statement);
    case Control::kSavepoint: AddSavepoint(statement.name); return "SAVEPOINT";
    case Control::kRelease:
      RequireExplicit("RELEASE SAVEPOINT");
      savepoints_.erase(FindSavepoint(statement.name), savepoints_.end());
      return "RELEASE";
    case Control::kRollbackTo:
      RequireExplicit("ROLLBACK TO SAVEPOINT");
      savepoints_.erase(FindSavepoint(statement.name) + 1, savepoints_.end());
      RollbackToLastSavepoint();
      state_ = State::kExplicit;
      return "ROLLBACK";
    case Control::kPrepare: return PrepareBlock(statement.name);
    case Control::kCommitPrepared:
    case Control::kRollbackPrepared: break;
  }
  const bool commit = statement.kind == Control::kCommitPrepared;
  std::string command = commit ? "COMMIT PREPARED" : "ROLLBACK PREPARED";
  RequireNoBlock(command);
  FinishPrepared(session_, statement.name, commit);
  return command;
}

void TransactionBlock::BeginBlock(const ast::TransactionModes& modes) {
  if (state_ == State::kExplicit) {
    session_.Warn(sqlstate::kActiveSqlTransaction, "there is already a transaction in progress");
  }
  SetModes(modes);
  state_ = State::kExplicit;
}

std::string TransactionBlock::EndBlock(const ast::TransactionControl& statement) {
  const bool commit = statement.kind == Control::kCommit && state_ != State::kFailed;
  if (state_ == State::kImplicit) {
    if (statement.chain) throw OutsideBlock(commit ? "COMMIT AND CHAIN" : "ROLLBACK AND CHAIN");
    session_.Warn(sqlstate::kNoActiveSqlTransaction, "there is no transaction in progress");
  }
  const Modes modes = modes_;
  commit ? Commit() : Rollback(AbortCause::kRollback);
  if (statement.chain) Start(modes, State::kExplicit);
  return commit ? "COMMIT" : "ROLLBACK";
}

std::string TransactionBlock::PrepareBlock(const std::string& gid) {
  if (state_ != State::kExplicit) {
    EndBlock({.kind = Control::kCommit});
    return "ROLLBACK";
  }
  FinishWork(/*preparing=*/true);
  PrepareTransaction(session_, gid);
  session_.portals().Committed();
  session_.versions().Commit();
  Reset();
  return "PREPARE TRANSACTION";
}

void TransactionBlock::CommitImplicit() {
  if (state_ != State::kImplicit) return;
  ReportWound();
  Commit();
}

// All of a commit that can fail. If it does, the block is over.
void TransactionBlock::FinishWork(bool preparing) {
  state_ = State::kImplicit;
  savepoints_.clear();
  if (session_.waiter().raised() >= Interrupt::kTerminate) session_.waiter().CheckInterrupt();
  if (session_.work().constraints().has_deferred()) {
    exec::Context context = session_.NewContext();
    session_.work().constraints().CheckDeferred(context);
  }
  session_.portals().BeforeCommit(preparing);
  if (session_.overlay().CurrentScope()->temporary_schema() != Oid::kNone && accessed_data_ && !preparing) {
    exec::Context context = session_.NewContext();
    ddl::BeforeCommit(context, session_);
  }
}

void TransactionBlock::Commit() {
  FinishWork(/*preparing=*/false);
  session_.work().Commit();
  session_.engine().outcomes().commits.Increment();
  session_.portals().Committed();
  session_.versions().Commit();
  Reset();
}

void TransactionBlock::Rollback(AbortCause cause) {
  if (session_.transaction().active())
    ++session_.engine().outcomes().aborts[Raw(state_ == State::kFailed ? failure_ : cause)];
  session_.portals().CloseSince(0);
  session_.work().Rollback();
  session_.versions().Rollback();
  Reset();
}

void TransactionBlock::Reset() {
  session_.waiter().Clear(Interrupt::kWounded);
  savepoints_.clear();
  state_ = State::kNone;
  accessed_data_ = wound_unreported_ = false;
}

void TransactionBlock::Fail(AbortCause cause) {
  if (state_ != State::kFailed) failure_ = cause;
  in_batch_ = false;
  const bool was_block = in_block();
  lost_deadlock_ |= cause == AbortCause::kDeadlock && session_.transaction().doomed();
  if (was_block && !savepoints_.empty() && !session_.transaction().doomed()) {
    RollbackToLastSavepoint();
  } else {
    Rollback(cause);
  }
  if (was_block) state_ = State::kFailed;
}

void TransactionBlock::YieldIfWounded() {
  if (session_.waiter().raised() != Interrupt::kWounded) return;
  session_.waiter().Clear(Interrupt::kWounded);
  if (!session_.transaction().active() || !session_.transaction().doomed()) return;
  const State state = state_;
  Rollback(AbortCause::kSerialization);
  state_ = state;
  wound_unreported_ = true;
}

void TransactionBlock::ReportWound() {
  YieldIfWounded();
  if (wound_unreported_) throw Wounded();
}

void TransactionBlock::AddSavepoint(const std::string& name) {
  RequireExplicit("SAVEPOINT");
  if (savepoints_.size() >= kMaxSavepoints) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "a transaction can have at most {} savepoints",
                   kMaxSavepoints);
  }
  ++epoch_;
  savepoints_.push_back(MakeSavepoint(name, session_.work().mark()));
}

TransactionBlock::Savepoint TransactionBlock::MakeSavepoint(std::string name,
                                                            const exec::TransactionContext::Mark& work) {
  return {std::move(name), epoch_, modes_.read_only, work, session_.versions().mark()};
}

TransactionBlock::Savepoint TransactionBlock::MarkStatement() {
  return MakeSavepoint("", session_.work().MarkStatement());
}

void TransactionBlock::UndoStatement(const Savepoint& start, lock::StatementRestart restart) {
  session_.work().UndoStatement(start.work, restart);
  UndoSessionStateTo(start);
}

void TransactionBlock::UndoForReplay() {
  session_.work().UndoForReplay();
  session_.transaction().set_level(first_modes_.level);
  session_.versions().Rollback();
  Reset();
  state_ = first_state_;
  modes_ = first_modes_;
  epoch_ = first_epoch_;
}

void TransactionBlock::LoseDeadlock(State state) {
  savepoints_.clear();
  state_ = state;
  lost_deadlock_ = true;
}

std::vector<TransactionBlock::Savepoint>::iterator TransactionBlock::FindSavepoint(const std::string& name) {
  const auto found = std::ranges::find(savepoints_.rbegin(), savepoints_.rend(), name, &Savepoint::name);
  if (found == savepoints_.rend()) {
    throw SqlError(sqlstate::kInvalidSavepointSpecification, "savepoint \"{}\" does not exist", name);
  }
  return found.base() - 1;
}

void TransactionBlock::RollbackToLastSavepoint() {
  const Savepoint& savepoint = savepoints_.back();
  // Any portal that is there during a replay was opened after this rollback was first done.
  if (!session_.replayer().replaying()) session_.portals().CloseSince(savepoint.epoch);
  session_.work().RollbackTo(savepoint.work);
  UndoSessionStateTo(savepoint);
}

void TransactionBlock::UndoSessionStateTo(const Savepoint& savepoint) {
  session_.versions().RollbackTo(savepoint.settings);
  modes_.read_only = savepoint.read_only;
}

}  // namespace rigor::session
