// The log and the store under a redo-only client. Whatever the crash, the trees come back as they were after
// some change that is no older than the last one acknowledged or recovered.
#include <optional>

#include "common/bytes.h"
#include "common/thread_waiter.h"
#include "tests/sim_fs/flush_sites.h"
#include "tests/storage/store_fixture.h"

namespace rigor::storage {
namespace {

// An empty value erases. A record is the change's number, its key and its value.
struct KeyChange {
  std::string key;
  std::string value;
};

class RedoClient {
 public:
  RedoClient(Disk& disk, bool checkpoints_flush_log)
      : store_(disk, "db", {.pool_bytes = 8 * 256, .page_bytes = 256}),
        log_(disk, "db", store_.opened_state().redo_lsn,
             {.flush_mode = wal::FlushMode::kByWaiter,
              .segment_bytes = 2048,
              .held_back_bytes = 0,
              .spare_bytes = 6144},
             logger_),
        idle_log_(idle_disk_, "db", Lsn::kNone,
                  {.flush_mode = wal::FlushMode::kManual, .segment_bytes = 1024}, logger_),
        checkpoints_flush_log_(checkpoints_flush_log),
        tree_(store_.FindTree(TreeId{1})) {
    if (!tree_) tree_ = store_.CreateTree(TreeId{1}, [] {});
    if (!store_.opened_state().bytes.empty()) count_ = std::stoull(store_.opened_state().bytes);
    wal::Reader reader(log_, store_.opened_state().redo_lsn);
    while (const auto entry = reader.Next()) {
      ByteReader record(entry->record);
      if (record.Varint() != count_++) throw SqlError(sqlstate::kInternalError, "a record is out of place");
      const std::string_view key = record.Sized();
      record.empty() ? tree_->Erase(key) : tree_->Put(key, record.rest());
    }
  }

  uint64_t count() const { return count_; }
  Entries entries() const { return ReadAll(*tree_); }
  Store& store() { return store_; }

  void Apply(const KeyChange& change) {
    std::string record;
    AppendVarint(record, count_++);
    AppendSized(record, change.key);
    record += change.value;
    wal::Reservation reservation;
    log_.Reserve(waiter_, record.size(), reservation);
    last_lsn_ = log_.Append(record);
    change.value.empty() ? tree_->Erase(change.key) : tree_->Put(change.key, change.value);
  }

  // As undo would, for a transaction that was unfinished at the checkpoint.
  void ReadRetainedLog() const {
    for (wal::Reader reader(log_, log_.FindOldestLsn()); reader.Next();) continue;
  }

  void Commit() { log_.WaitDurable(last_lsn_, waiter_); }

  // Begins a checkpoint, or finishes the one begun.
  void StepCheckpoint() {
    if (!cut_) {
      store_.BeginCheckpoint(
          [&] { return CheckpointState{*(cut_ = log_.end_lsn()), std::to_string(count_)}; });
      return;
    }
    store_.FinishCheckpoint(checkpoints_flush_log_ ? log_ : idle_log_);
    log_.Recycle(*std::exchange(cut_, std::nullopt));
  }

 private:
  NullLogger logger_;
  ThreadWaiter waiter_;
  Store store_;
  wal::Log log_;
  Disk idle_disk_;
  wal::Log idle_log_;  // For a checkpoint to flush in place of the real one.
  const bool checkpoints_flush_log_;
  TreeHandle tree_;
  uint64_t count_ = 0;
  Lsn last_lsn_ = Lsn::kNone;
  std::optional<Lsn> cut_;
};

class CrashRun {
 public:
  static constexpr int kCrashes = 20;

  CrashRun(uint64_t seed, const FlushSite* skipped, bool checkpoints_flush_log = true)
      : dice_(seed),
        disk_(std::make_unique<Disk>(seed)),
        skipped_(skipped),
        checkpoints_flush_log_(checkpoints_flush_log) {}

  // Returns what went wrong, if anything.
  std::string Run() {
    return FailureOf([&] {
      for (int crash = 0; crash < kCrashes; ++crash) {
        if (skipped_ != nullptr) disk_->set_hook(skipped_->Skip());
        disk_->CrashAfter(dice_.Below(dice_.OneIn(2) ? 25 : 150),
                          dice_.OneIn(3) ? Disk::Crash::kKill : Disk::Crash::kPowerCut);
        Live();
        disk_ = disk_->Restart();
      }
    });
  }

 private:
  static void Require(bool condition, std::string_view fault) {
    if (!condition) throw SqlError(sqlstate::kInternalError, std::string(fault));
  }

  void Verify(RedoClient& client) const {
    Require(client.count() >= promised_ && client.count() <= history_.size(),
            "an acknowledged change is lost");
    Entries expected;
    for (const KeyChange& change : std::span(history_).first(client.count()))
      expected[change.key] = change.value;
    std::erase_if(expected, [](const auto& entry) { return entry.second.empty(); });
    Require(client.entries() == expected, "the tree is wrong");
    client.ReadRetainedLog();
    Require(client.store().Check().empty(), "the store has a fault");
  }

  void Live() {
    RedoClient client(*disk_, checkpoints_flush_log_);
    Verify(client);
    if (disk_->has_crashed()) return;
    history_.resize(promised_ = client.count());
    while (!disk_->has_crashed()) {
      const size_t value_bytes = dice_.OneIn(4) ? 0 : dice_.Below(dice_.OneIn(8) ? 900 : 40);
      client.Apply(history_.emplace_back(KeyChange{NumberKey(dice_.Below(60)), dice_.Bytes(value_bytes)}));
      if (dice_.OneIn(6)) client.StepCheckpoint();
      if (!dice_.OneIn(4)) continue;
      client.Commit();
      if (!disk_->has_crashed()) promised_ = client.count();
    }
  }

  Dice dice_;
  std::unique_ptr<Disk> disk_;
  const FlushSite* skipped_;
  const bool checkpoints_flush_log_;
  std::vector<KeyChange> history_;
  uint64_t promised_ = 0;  // The changes that must survive.
};

TEST(PowerLossTest, NothingAcknowledgedIsLost) {
  for (const uint64_t seed : SeedsToRun(100))
    ASSERT_EQ(CrashRun(seed, nullptr).Run(), "") << "RIGOR_SEED=" << seed;
}

// The disk cannot tell this flush from a commit's, so the client leaves it out.
TEST(PowerLossTest, ACheckpointThatDoesNotFlushTheLogIsCaught) {
  uint64_t seed = 1;
  while (CrashRun(seed, nullptr, /*checkpoints_flush_log=*/false).Run().empty()) ASSERT_LT(++seed, 2000);
  EXPECT_EQ(CrashRun(seed, nullptr).Run(), "");
}

class MissingFlushTest : public ::testing::TestWithParam<size_t> {};

TEST_P(MissingFlushTest, IsCaught) {
  const FlushSite& site = FlushSites()[GetParam()];
  uint64_t seed = 1;
  while (CrashRun(seed, &site).Run().empty()) ASSERT_LT(++seed, 2000);
  EXPECT_EQ(CrashRun(seed, nullptr).Run(), "");
}

INSTANTIATE_TEST_SUITE_P(EachFlush, MissingFlushTest, ::testing::Range<size_t>(0, FlushSites().size()),
                         [](const auto& test) { return std::string(FlushSites()[test.param].name); });

}  // namespace
}  // namespace rigor::storage
