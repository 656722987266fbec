// Crashes the whole engine at any call to the disk, recovery's own included, again and again on one folder.
#include <absl/cleanup/cleanup.h>
#include <gtest/gtest.h>

#include <deque>

#include "engine/session/check/folder_check.h"
#include "engine/txn/invariants.h"
#include "engine/txn/purge.h"
#include "storage/data_file.h"
#include "tests/durability/workload.h"
#include "tests/sim_fs/simulated_file_system.h"

namespace rigor {
namespace {

// A session that lets the test do other things wherever a server's other tasks could run.
class Actor final : private Waiter {
 public:
  Actor(LocalEngine& engine, Dice& dice, std::function<void()> on_tick)
      : log_(engine.folder().log()), dice_(dice), on_tick_(std::move(on_tick)), session_(engine, *this) {
    // Sessions run one at a time here, so none could wait out another's turn.
    session_.Run("set turn_patience = 0");
  }

  LocalSession& session() { return session_; }
  bool running() const { return running_; }

  // Calls `meanwhile` when the statement first waits for the disk, and then flushes for it.
  std::string Run(std::string_view sql, std::function<void()> meanwhile = nullptr) {
    meanwhile_ = std::move(meanwhile);
    running_ = true;
    const absl::Cleanup finish = [this] {
      running_ = false;
      meanwhile_ = nullptr;
    };
    return session_.Run(sql);
  }

 private:
  void Park(Deadline /*deadline*/) override {
    if (meanwhile_) std::exchange(meanwhile_, nullptr)();
    log_.Flush();
    // Else this is a wait for a lock, which the workload should never cause.
    if (!std::exchange(woken_, false)) Raise(Interrupt::kCancel);
  }
  void Wake() override { woken_ = true; }
  void Yield() override {}
  uint32_t Pace() override {
    if (running_) on_tick_();
    return 1 + dice_.Below(60);
  }

  wal::Log& log_;
  Dice& dice_;
  const std::function<void()> on_tick_;
  std::function<void()> meanwhile_;
  bool running_ = false;
  bool woken_ = false;
  LocalSession session_;
};

class PowerCutRun {
 public:
  static constexpr int kCrashes = 25;

  // Leaves out the log's flushes for statements that start with `unflushed`, unless that is empty.
  explicit PowerCutRun(uint64_t seed, std::string_view unflushed = {})
      : unflushed_(unflushed), dice_(seed), disk_(std::make_unique<SimulatedFileSystem>(seed)) {}

  // Returns what went wrong, if anything.
  std::string Run() {
    return FailureOf([&] {
      for (int crash = 0; crash < kCrashes; ++crash) {
        Omit();
        disk_->CrashAfter(dice_.Below(dice_.OneIn(3) ? 20 : 400), ChooseCrash());
        Live();
        disk_ = disk_->Restart();
      }
    });
  }

 private:
  // The engine and its sessions from one crash to the next. The actor after the clients' is an observer.
  struct Life {
    Life(FileSystem& disk, const table::StoreOptions& options) : engine(disk, logger, options) {}

    NullLogger logger;
    LocalEngine engine;
    std::deque<Actor> actors;
    std::vector<WorkloadClient> clients;
  };

  static void Require(bool condition, const std::string& fault) {
    if (!condition) throw SqlError(sqlstate::kInternalError, fault);
  }

  SimulatedFileSystem::Crash ChooseCrash() {
    using enum SimulatedFileSystem::Crash;
    if (dice_.OneIn(5)) return kKill;
    return dice_.OneIn(4) ? kFailedFlush : kPowerCut;
  }

  void Omit() {
    if (unflushed_.empty()) return;
    disk_->set_hook([this](const SimulatedFileSystem::Operation& call) {
      const bool skip = call.kind == SimulatedFileSystem::Operation::Kind::kSync &&
                        call.path.ends_with(".log") && statement_.starts_with(unflushed_);
      return skip ? SimulatedFileSystem::Outcome::kSkipSync : SimulatedFileSystem::Outcome::kProceed;
    });
  }

  // A client has been shown this moment, unless the machine was already down.
  void Promise(size_t moment) {
    if (!disk_->has_crashed()) promised_ = std::max(promised_, moment);
  }

  // The oldest moment that was promised or came later, and has these facts.
  size_t FindMoment(const Facts& facts) const {
    for (size_t moment = promised_; moment < history_.size(); ++moment) {
      if (history_[moment].facts == facts) return moment;
    }
    throw SqlError(sqlstate::kInternalError, "found:    {}\npromised: {}\nlatest:   {}", facts.Describe(),
                   history_[promised_].facts.Describe(), history_.back().facts.Describe());
  }

  // The whole check purges, so it is not run every time: what a crash leaves to purge must survive the next.
  void Check(LocalEngine& engine) {
    const std::vector<std::string> faults =
        dice_.OneIn(2) ? session::CheckEngine(engine.engine()).faults : txn::CheckInvariants(engine.folder());
    Require(faults.empty(), faults.empty() ? "" : faults.front());
  }

  void Live() {
    table::StoreOptions options = LocalEngine::TinyOptions();
    // Nobody would flush for the making of a new catalog.
    options.manual_flush = history_[promised_].facts.has_schema;
    Life life(*disk_, options);
    for (int id = 0; id < kWorkloadClients; ++id) life.clients.emplace_back(id, dice_);
    for (int id = 0; id <= kWorkloadClients; ++id) {
      life.actors.emplace_back(life.engine, dice_, [this, &life] { WorkInBackground(life.engine); });
    }
    LocalSession& observer = life.actors.back().session();
    const size_t recovered = FindMoment(ReadFacts(observer));
    Check(life.engine);
    if (disk_->has_crashed()) return;

    history_ = {Moment(history_[recovered])};
    promised_ = 0;
    if (!history_.back().facts.has_schema) {
      history_.push_back({.facts = {.has_schema = true}});
      CreateSchema(observer);
      Promise(1);
    }
    while (!disk_->has_crashed()) Step(life);
  }

  void WorkInBackground(LocalEngine& engine) {
    if (dice_.OneIn(12)) txn::Purge(engine.folder(), dice_.Below(50));
    if (!dice_.OneIn(40)) return;
    const std::string_view outer = std::exchange(statement_, "CHECKPOINT");
    engine.Checkpoint();
    statement_ = outer;
  }

  std::string RunAs(Actor& actor, std::string_view sql, std::function<void()> meanwhile = nullptr) {
    const absl::Cleanup restore = [this, outer = std::exchange(statement_, sql)] { statement_ = outer; };
    return actor.Run(sql, std::move(meanwhile));
  }

  // Steps nest: while one waits for the disk others are taken, and so commits share flushes.
  void Step(Life& life) {
    WorkInBackground(life.engine);
    if (dice_.OneIn(20)) return TakeTicket(life.actors.back());
    const size_t id = dice_.Below(kWorkloadClients);
    if (life.actors[id].running()) return;
    WorkloadStep step = life.clients[id].Next(history_.back());
    if (step.sql.empty()) return;
    const size_t moment = history_.size();
    const bool changes = step.next && step.next->facts != history_.back().facts;
    if (step.next) history_.push_back(std::move(*step.next));
    std::string failure;  // A wait for the disk must not throw.
    RunAs(life.actors[id], step.sql, [&] {
      failure = FailureOf([&] {
        if (step.frees_locks_early && dice_.OneIn(2)) ReadEarly(life.actors.back(), moment);
        while (!dice_.OneIn(3)) Step(life);
      });
    });
    Require(failure.empty(), failure);
    if (changes && step.synchronous) Promise(moment);
  }

  // Reads what a client has committed but not been told of.
  void ReadEarly(Actor& observer, size_t moment) {
    const auto& before = history_[moment - 1].facts.items;
    for (const auto& [id, item] : history_[moment].facts.items) {
      if (before.contains(id) && before.at(id) == item) continue;
      RunAs(observer, "BEGIN");
      const std::string shown = RunAs(observer, fmt::format("SELECT number FROM items WHERE id = {}", id));
      Require(shown == std::to_string(item.number), fmt::format("item {} reads as {}", id, shown));
      Promise(moment);
      RunAs(observer, "ROLLBACK");
      return;
    }
  }

  void TakeTicket(Actor& observer) {
    RunAs(observer, "BEGIN");
    const int64_t ticket =
        std::stoll(RunAs(observer, fmt::format("SELECT max(nextval('tickets')) FROM generate_series(0, {})",
                                               dice_.Below(40))));
    Require(ticket > last_ticket_, fmt::format("the sequence went from {} back to {}", last_ticket_, ticket));
    if (!disk_->has_crashed()) last_ticket_ = ticket;
    RunAs(observer, "ROLLBACK");
  }

  const std::string_view unflushed_;
  Dice dice_;
  std::unique_ptr<SimulatedFileSystem> disk_;
  std::vector<Moment> history_ = {Moment{}};
  size_t promised_ = 0;
  int64_t last_ticket_ = 0;
  std::string_view statement_;  // The innermost that is running.
};

TEST(PowerCutTest, AllThatWasShownSurvivesAndNothingElse) {
  for (const uint64_t seed : SeedsToRun(10)) ASSERT_EQ(PowerCutRun(seed).Run(), "") << "RIGOR_SEED=" << seed;
}

// MissingFlushTest of the storage layer does the same for each flush of the log's and the store's own.
TEST(PowerCutTest, FailsWithoutAnyOneFlushOfAStatement) {
  for (const std::string_view statement : {"END", "PREPARE", "COMMIT PREPARED", "ROLLBACK PREPARED",
                                           "SELECT max(nextval", "SELECT number", "CHECKPOINT"}) {
    SCOPED_TRACE(statement);
    uint64_t seed = 1;
    while (PowerCutRun(seed, statement).Run().empty()) ASSERT_LT(++seed, 300);
    EXPECT_EQ(PowerCutRun(seed).Run(), "");
  }
}

// Once a checkpoint has been opened, the slots and the log of the one before are reused.
TEST(PowerCutTest, ARootWhoseFlushFailedIsDurableOnceOpened) {
  using storage::DataFile;
  for (const uint64_t seed : SeedsToRun(20)) {
    auto disk = std::make_unique<SimulatedFileSystem>(seed);
    const auto open = [](FileSystem& files) {
      std::unique_ptr<DataFile> file = DataFile::Open(files, "db", OpenMode::kReadWrite, /*fsync=*/true);
      file->Settle();
      return file;
    };
    disk->CreateFolder("db");
    DataFile::CreateUnpublished(*disk, "db", 256, /*fsync=*/true)->Publish();
    const storage::Location manifest{storage::Slot{1}, storage::Epoch{1}};
    {
      const std::unique_ptr<DataFile> file = open(*disk);
      disk->CrashAfter(1, SimulatedFileSystem::Crash::kFailedFlush);  // The flush of the blocks succeeds.
      file->SwitchRoot(manifest);
    }
    disk = disk->Restart();
    ASSERT_EQ(open(*disk)->manifest().epoch, manifest.epoch);
    // Nor may a power cut during a later opening bring the older one back.
    disk->CrashAfter(seed % 5);
    open(*disk);
    disk = disk->Restart();
    ASSERT_EQ(open(*disk)->manifest().epoch, manifest.epoch) << "RIGOR_SEED=" << seed;
  }
}

}  // namespace
}  // namespace rigor
