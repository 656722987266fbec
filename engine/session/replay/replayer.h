#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/session/replay/answer.h"
#include "engine/session/statements/portal.h"
#include "engine/types/eval_context.h"

namespace rigor::session {

// Runs a session's statements so that a deadlock is, where possible, not seen by its client: it runs the
// victim's statement again, or its whole transaction, and carries on if the client would have been told the
// same. It also restarts READ COMMITTED statements. See README.md.
class Replayer final : public CallTape {
 public:
  // A transaction whose statements, parameters and random values take more is not replayed.
  static constexpr size_t kMaxRememberedBytes = 4 << 20;
  // A victim is replayed for no longer than this many times deadlock_timeout.
  static constexpr int kTimeoutsToReplay = 5;

  explicit Replayer(SessionState& session) : session_(session) {}

  // As Portal::Run. The statement must have been entered.
  std::optional<std::string> Run(Portal& portal, Portal::Request request);
  // Runs other work that may wait for a lock, and that can be done again.
  void Attempt(absl::FunctionRef<void()> work);

  void BeginTransaction();
  // Call when an error has failed the transaction, or rolled it back to a savepoint.
  void NoteFailure();
  // Call when a statement asks for a lock by name. Its client then counts on not losing its place.
  void NoteNamedLock() { replayable_ = false; }
  // Whether it is running statements that the client has already had the answer to.
  bool replaying() const { return replaying_; }

  // CallTape
  Value Recall(uint64_t call, absl::FunctionRef<Value()> compute) override;
  void NoteLastingEffect() override;

  // For tests that must show that the comparison matters: accepts whatever a replayed statement gives.
  void SkipComparisons() { compares_ = false; }

 private:
  // One statement as it ran.
  struct Step {
    std::shared_ptr<PreparedStatement> statement;  // Null if it is only an error, met before anything ran.
    std::shared_ptr<PreparedStatement> executed;   // What an EXECUTE named.
    Row parameters;
    int64_t time = 0;
    bool in_batch = false;
    std::vector<std::pair<uint64_t, Value>> calls;  // With results that cannot be had again.
    uint64_t checksum = 0;
    bool failed = false;
  };
  // How a statement can be undone.
  struct Traits {
    bool is_query = false;    // Alone, keeping the rest of its transaction.
    bool alone = false;       // If it is its whole transaction.
    bool in_log = false;      // As a part of its transaction.
    bool needs_none = false;  // A rollback leaves it alone, and it tells nothing.
  };
  static Traits TraitsOf(const ast::Statement& statement);

  std::optional<std::string> RunStatement(Portal& portal, Portal::Request request, Step& step, Answer& answer,
                                          bool lone);
  void Remember(Step step, const Answer& answer);
  void ForgetSteps();
  bool enabled() const;
  // `lone` says that `work` is the whole transaction.
  void HideDeadlocks(absl::FunctionRef<void()> work, absl::FunctionRef<bool()> may_replay, bool lone);
  void ReplaySteps(Deadline deadline);
  void ReplayStep(Step& step);
  std::shared_ptr<PreparedStatement> ExecutedBy(const PreparedStatement& statement) const;

  SessionState& session_;
  std::vector<Step> steps_;
  size_t remembered_bytes_ = 0;
  bool replayable_ = true;
  bool has_run_statement_ = false;
  bool failure_remembered_ = false;
  bool replaying_ = false;
  bool compares_ = true;

  // About the running statement.
  Step* running_ = nullptr;
  size_t next_call_ = 0;
  bool has_lasting_effect_ = false;
};

}  // namespace rigor::session
