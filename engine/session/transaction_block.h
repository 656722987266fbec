#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/transaction/transaction_context.h"
#include "engine/session/metrics.h"
#include "engine/session/settings/setting_versions.h"
#include "engine/table/statement_view.h"
#include "parser/ast.h"

namespace rigor::session {

class SessionState;

inline constexpr size_t kMaxSavepoints = 1'000'000;

// A session's transactions as SQL sees them: implicit ones, blocks and savepoints. It keeps the settings and
// portals in step with the TransactionContext.
class TransactionBlock {
 public:
  enum class State : uint8_t {
    kNone,
    kImplicit,  // Ends with the query, or at Sync.
    kExplicit,
    kFailed,  // Has been rolled back to its last savepoint, or altogether, and waits to be told so.
  };

  struct Modes {
    IsolationLevel level = IsolationLevel::kSerializable;
    bool read_only = false;
    bool deferrable = false;
    bool level_inherited =
        false;  // From the server's settings: neither client, role nor database has named it.
  };

  struct Savepoint {
    std::string name;
    uint64_t epoch = 0;
    bool read_only = false;
    exec::TransactionContext::Mark work;
    SettingVersions::Mark settings;
  };

  explicit TransactionBlock(SessionState& session) : session_(session) {}

  State state() const { return state_; }
  const Modes& modes() const { return modes_; }
  int64_t start_time() const { return start_time_; }
  // Grows with each savepoint. What is opened in an epoch is closed by a rollback to the savepoint that began
  // it.
  uint64_t epoch() const { return epoch_; }

  // Several statements in one query count as a block.
  bool in_block() const { return state_ == State::kExplicit || state_ == State::kFailed || in_batch_; }
  bool in_batch() const { return in_batch_; }
  void set_in_batch(bool in_batch) { in_batch_ = in_batch; }
  void WarnUnlessInBlock(std::string_view command);
  void RequireBlock(std::string_view command) const;
  void RequireNoBlock(std::string_view command) const;

  // Call before working on a statement, which is null if it is empty or has no tree at hand. Starts an
  // implicit transaction if there is none. Throws 25P02 in a failed block, unless the statement can end the
  // failure.
  void Enter(const ast::Statement* statement);
  // Call before a statement reads or writes data: from then on the modes are fixed. `lone_read` says that it
  // only reads, and that the implicit transaction, if it is one, ends with it.
  table::StatementKind BeginDataAccess(bool lone_read = false);
  bool WouldReadSnapshot(bool lone_read) const;

  // Returns the command tag.
  std::string Run(const ast::TransactionControl& statement);
  void SetModes(const ast::TransactionModes& modes);

  void CommitImplicit();
  // Call after any error. Neither this nor the next two throws.
  void Fail(AbortCause cause);
  // `cause` counts unless an error has already failed the block.
  void Rollback(AbortCause cause);
  // Between statements: frees the locks of a transaction that an older one has wounded, and keeps the error
  // for its next statement.
  void YieldIfWounded();
  // Throws that error.
  void ReportWound();

  // For the Replayer. Neither of the two that undo closes a portal.
  Savepoint MarkStatement();
  void UndoStatement(const Savepoint& start, lock::StatementRestart restart);
  // Goes back to how the transaction started.
  void UndoForReplay();
  // Makes the next Fail roll all of it back. It was in `state` when it lost.
  void LoseDeadlock(State state);

 private:
  Savepoint MakeSavepoint(std::string name, const exec::TransactionContext::Mark& work);
  void UndoSessionStateTo(const Savepoint& savepoint);
  void Start(Modes modes, State state);
  void BeginBlock(const ast::TransactionModes& modes);
  std::string EndBlock(const ast::TransactionControl& statement);
  std::string PrepareBlock(const std::string& gid);
  void FinishWork(bool preparing);
  void Commit();
  void Reset();

  void RequireExplicit(std::string_view command) const;
  void AddSavepoint(const std::string& name);
  std::vector<Savepoint>::iterator FindSavepoint(const std::string& name);
  void RollbackToLastSavepoint();
  bool ReadOnlyAtTopLevel() const {
    return savepoints_.empty() ? modes_.read_only : savepoints_.front().read_only;
  }

  SessionState& session_;
  State state_ = State::kNone;
  AbortCause failure_ = AbortCause::kError;  // Why the state is kFailed.
  Modes modes_;
  // How it started.
  Modes first_modes_;
  State first_state_ = State::kImplicit;
  uint64_t first_epoch_ = 0;
  int64_t start_time_ = 0;
  uint64_t epoch_ = 0;
  bool in_batch_ = false;
  bool accessed_data_ = false;
  bool wound_unreported_ = false;
  bool lost_deadlock_ = false;  // Then its savepoints are gone.
  std::vector<Savepoint> savepoints_;
};

}  // namespace rigor::session
