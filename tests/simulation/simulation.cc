#include "tests/simulation/simulation.h"

#include <atomic>

#include "common/check.h"
#include "common/thread_waiter.h"
#include "engine/history/audit/audit.h"
#include "engine/table/parts.h"
#include "engine/txn/checkpoint.h"
#include "engine/txn/purge.h"
#include "tests/sim_fs/simulated_file_system.h"
#include "tests/simulation/oracle.h"
#include "tests/simulation/scheduler.h"

namespace rigor::simulation {
namespace {

constexpr size_t kScriptsPerClient = 2;
const std::string kFolder = "data";
const std::string kRecording = "data/history";

bool IsAbort(const std::string& reply) { return reply == "error 40P01" || reply == "error 40001"; }

session::Settings ChooseSettings(const Plan& plan, Dice& dice) {
  session::Settings settings;
  const auto set = [&](std::string_view name, std::string_view value) {
    settings.Configure(name, value, session::SettingSource::kCommandLine);
  };
  set("default_transaction_isolation", plan.level);
  if (dice.OneIn(4)) set("deadlock_policy", dice.OneIn(2) ? "wound_wait" : "wait_die");
  if (dice.OneIn(6)) set("early_lock_release", "off");
  if (dice.OneIn(3)) set("adaptive_update_locks", "off");
  if (dice.OneIn(6)) set("lock_escalation_threshold", "2");
  if (dice.OneIn(2)) set("turn_patience", "0");
  if (dice.OneIn(6)) set("deadlock_replay", "off");
  if (dice.OneIn(2)) set("idle_reader_timeout", dice.OneIn(2) ? "1" : "150");
  if (dice.OneIn(2)) set("read_committed_snapshot", "on");
  return settings;
}

std::vector<std::string> ReadFinalState(session::Engine& engine, Waiter& waiter) {
  Connection connection(engine, waiter);
  std::vector<std::string> replies;
  for (const Operation& operation : ReadAll()) replies.push_back(connection.Run(operation.sql));
  return replies;
}

// Plays one client's scripts, and writes down what it sees.
class Player {
 public:
  // With `dice`, it now and then stops to think.
  Player(Connection& connection, Waiter& waiter, std::atomic<uint64_t>& clock, Dice* dice)
      : connection_(connection), waiter_(waiter), clock_(clock), dice_(dice) {}

  // Returns whether it was aborted to end or prevent a deadlock.
  bool Play(const Script& script, Transcript& transcript) {
    transcript.id = script.id;
    transcript.began_at = ++clock_;
    if (script.kind == Script::Kind::kAutocommit) {
      SendCommit(transcript);
      const std::string reply = Step(script.operations.front(), transcript);
      NoteFate(transcript, !reply.starts_with("error"));
      return IsAbort(reply);
    }

    connection_.Run(script.kind == Script::Kind::kBlock ? "begin" : "begin read only");
    bool has_savepoint = false;
    std::string reply;
    for (const Operation& operation : script.operations) {
      reply = Step(operation, transcript);
      if (reply.starts_with("error") && !IsAbort(reply) && has_savepoint) {
        reply = Step({Operation::Kind::kRollbackToSavepoint, "rollback to s"}, transcript);
      }
      if (reply.starts_with("error")) break;
      has_savepoint |= operation.kind == Operation::Kind::kSavepoint;
    }
    Think();
    if (script.commits && !reply.starts_with("error")) {
      SendCommit(transcript);
      reply = connection_.Run("commit");
      NoteFate(transcript, reply == "COMMIT");
    }
    if (reply != "COMMIT") RIGOR_CHECK(connection_.Run("rollback") == "ROLLBACK");
    return IsAbort(reply);
  }

 private:
  void Think() {
    waiter_.Yield();
    if (dice_ == nullptr || !dice_->OneIn(10)) return;
    connection_.Idle(waiter_.Now() + std::chrono::milliseconds(1 << dice_->Below(14)));
  }

  std::string Step(const Operation& operation, Transcript& transcript) {
    Think();
    transcript.steps.push_back({operation});
    std::string reply = connection_.Run(operation.sql);
    transcript.steps.back() = {operation, reply, ++clock_};
    if (IsAbort(reply)) transcript.steps.pop_back();
    return reply;
  }

  void SendCommit(Transcript& transcript) {
    transcript.status = Transcript::CommitStatus::kUnknown;
    transcript.commit_sent_at = ++clock_;
  }

  void NoteFate(Transcript& transcript, bool committed) {
    transcript.status = committed ? Transcript::CommitStatus::kCommitted : Transcript::CommitStatus::kAborted;
    if (committed) transcript.committed_at = ++clock_;
  }

  Connection& connection_;
  Waiter& waiter_;
  std::atomic<uint64_t>& clock_;
  Dice* const dice_;
};

class Run {
 public:
  Run(uint64_t seed, const Plan& plan, Findings& findings)
      : seed_(seed),
        plan_(plan),
        findings_(findings),
        dice_(seed),
        workload_(seed, plan.mix),
        settings_(ChooseSettings(plan, dice_)),
        disk_(seed) {
    {
      ThreadWaiter waiter;
      session::Engine engine(disk_, kFolder, settings_, {}, logger_, OptionsFor(false));
      Connection connection(engine, waiter);
      for (const std::string& sql : workload_.Setup(model_)) {
        if (const std::string reply = connection.Run(sql); reply.starts_with("error"))
          Panic(fmt::format("{}: {}", sql, reply));
      }
    }
    table::StoreOptions options = OptionsFor(plan.threads);
    options.manual_flush = true;
    engine_.emplace(disk_, kFolder, settings_, catalog::Bootstrap(), logger_, options);
    if (plan.audit) engine_->RecordHistory(kRecording);
  }

  void Audit() {
    engine_->RecordHistory("");
    for (const history::Finding& finding :
         history::AuditRecording(ReadWholeFile(disk_, kRecording)).findings) {
      findings_.audited_races += finding.is_suspicion() ? 0 : 1;
    }
  }

  void Schedule(bool cuts_power) {
    std::vector<Script> scripts((2 + dice_.Below(3)) * kScriptsPerClient);
    std::ranges::generate(scripts, [&] { return workload_.NextScript(); });
    transcripts_.assign(scripts.size(), {});
    std::atomic<int> deadlocks = 0;
    std::atomic<int> gave_way = 0;
    const uint64_t replays_before = engine_->store().parts().locks.graph().totals().replays;
    std::vector<Task> clients;
    for (size_t first = 0; first < scripts.size(); first += kScriptsPerClient) {
      clients.emplace_back([&, first](Waiter& waiter) {
        Connection connection(*engine_, waiter, plan_.sabotage);
        if (first == 0) connection.SendEachRowAtOnce();
        Player player(connection, waiter, clock_, plan_.threads ? nullptr : &dice_);
        for (size_t i = first; i < first + kScriptsPerClient; ++i)
          deadlocks += player.Play(scripts[i], transcripts_[i]) ? 1 : 0;
        gave_way += connection.gave_way() ? 1 : 0;
      });
    }
    switches_to_power_cut_ = cuts_power ? 1 + static_cast<int>(dice_.Below(40 * scripts.size())) : 0;
    RunTasks(clients);
    switches_to_power_cut_ = 0;

    std::vector<std::string> final_replies;
    RunTasks({[&](Waiter& waiter) { final_replies = ReadFinalState(*engine_, waiter); }});
    RIGOR_CHECK(engine_->store().ListLocks().empty());
    findings_.deadlocks += deadlocks;
    findings_.gave_way += gave_way;
    findings_.replays +=
        static_cast<int>(engine_->store().parts().locks.graph().totals().replays - replays_before);
    Judge(final_replies);
  }

 private:
  static table::StoreOptions OptionsFor(bool threads) {
    return {.shared_buffers_bytes = 1 << 20,
            .background_threads = threads,
            .page_bytes = 512,
            .segment_bytes = 16 << 10};
  }

  void RunTasks(const std::vector<Task>& tasks) {
    if (plan_.threads) {
      RunOnThreads(tasks);
    } else {
      RunOnFibers(tasks, dice_, now_, [&](bool all_parked) { DoBackgroundWork(all_parked); });
    }
  }

  void DoBackgroundWork(bool all_parked) {
    table::StoreParts& store = engine_->store().parts();
    if (all_parked || dice_.OneIn(100)) store.folder.log().Flush();
    if (dice_.OneIn(30)) txn::Purge(store.folder, 1 + dice_.Below(20));
    if (dice_.OneIn(600)) txn::TakeCheckpoint(store.folder);
    if (dice_.OneIn(100)) {
      store.locks.CheckInvariants();
      findings_.turn_waits +=
          std::ranges::count(engine_->store().ListWaits(), lock::Mode::kTurn,
                             [](const lock::WaitReport& wait) { return wait.waiter.mode; });
    }
    if (switches_to_power_cut_ == 0) return;
    if (--switches_to_power_cut_ == 0) {
      after_power_cut_ = disk_.Restart();
      at_power_cut_ = AsOfPowerCut(transcripts_);
    }
  }

  void Judge(const std::vector<std::string>& final_replies) {
    ++findings_.schedules;
    findings_.commits +=
        std::ranges::count(transcripts_, Transcript::CommitStatus::kCommitted, &Transcript::status);
    findings_.dirty_reads += HasDirtyRead(transcripts_) ? 1 : 0;
    findings_.unrepeatable_reads += HasUnrepeatableRead(transcripts_) ? 1 : 0;
    findings_.digest =
        findings_.digest * 31 + std::hash<std::string>()(Describe(model_, transcripts_, final_replies));
    if (plan_.mix == Mix::kInvariants) {
      if (BreaksAnInvariant(transcripts_))
        Report(findings_.torn_statements, "no one state explains a statement of", transcripts_,
               final_replies);
    } else if (!FindSerialOrder(model_, transcripts_, final_replies)) {
      Report(findings_.unserializable, "no serial order explains", transcripts_, final_replies);
    } else if (after_power_cut_ != nullptr) {
      ThreadWaiter waiter;
      session::Engine recovered(*after_power_cut_, kFolder, settings_, {}, logger_, OptionsFor(false));
      const std::vector<std::string> replies = ReadFinalState(recovered, waiter);
      if (!FindSerialOrder(model_, at_power_cut_, replies)) {
        Report(findings_.broken_by_power_cut, "a power cut broke", at_power_cut_, replies);
      }
    }
    model_ = ModelOf(final_replies);
  }

  void Report(int& count, std::string_view what, const Transcripts& transcripts,
              const std::vector<std::string>& final_replies) {
    ++count;
    if (!findings_.first_failure.empty()) return;
    findings_.first_failure =
        fmt::format("RIGOR_SEED={}: {} this\n{}", seed_, what, Describe(model_, transcripts, final_replies));
  }

  const uint64_t seed_;
  const Plan& plan_;
  Findings& findings_;
  Dice dice_;
  Workload workload_;
  const session::Settings settings_;
  NullLogger logger_;
  SimulatedFileSystem disk_;
  std::optional<session::Engine> engine_;

  Model model_;  // As the current schedule began.
  std::atomic<uint64_t> clock_ = 0;
  Deadline now_{std::chrono::hours(1)};  // The fibers' time.
  Transcripts transcripts_;
  int switches_to_power_cut_ = 0;
  std::unique_ptr<SimulatedFileSystem> after_power_cut_;
  Transcripts at_power_cut_;
};

}  // namespace

void Simulate(uint64_t seed, const Plan& plan, Findings& findings) {
  Run run(seed, plan, findings);
  for (int left = plan.schedules; left > 0; --left) run.Schedule(left == 1 && !plan.threads);
  if (plan.audit) run.Audit();
}

}  // namespace rigor::simulation
