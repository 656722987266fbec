#include "wal/log.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <thread>
#include <vector>

#include "common/bytes.h"
#include "common/thread_waiter.h"
#include "tests/sim_fs/simulated_file_system.h"
#include "tests/sim_fs/testing.h"
#include "wal/checksum.h"

namespace rigor::wal {
namespace {

using ::testing::HasSubstr;
using ::testing::StartsWith;
using Disk = SimulatedFileSystem;
using Records = std::map<Lsn, std::string>;

constexpr uint64_t kSegmentBytes = 2048;
constexpr uint64_t kSegmentHeaderBytes = 4096;

class LogTest : public ::testing::Test {
 public:
  void Open(Lsn redo = Lsn::kNone) {
    log.reset();
    log = std::make_unique<Log>(*disk, "db", redo, options, logger);
  }

  void CutPower() {
    std::unique_ptr<Disk> next = disk->Restart();
    log.reset();
    disk = std::move(next);
  }

  void StartAfresh(uint64_t seed) {
    log.reset();
    written.clear();
    disk = std::make_unique<Disk>(seed);
    Open();
  }

  Lsn Add(const std::string& record) {
    Reservation reservation;
    log->Reserve(waiter, record.size(), reservation);
    const Lsn lsn = log->Append(record);
    written[lsn] = record;
    return lsn;
  }

  Lsn Commit(const std::string& record) {
    const Lsn lsn = Add(record);
    log->WaitDurable(lsn, waiter);
    return lsn;
  }

  Records ReadFrom(Lsn from) const {
    Records records;
    Reader reader(*log, from);
    while (const auto entry = reader.Next()) records[entry->lsn] = entry->record;
    return records;
  }

  void Damage(Lsn lsn) const {
    disk->FlipBits(fmt::format("db/wal/{:012}.log", Raw(lsn) / kSegmentBytes),
                   kSegmentHeaderBytes + Raw(lsn) % kSegmentBytes, 0x10);
  }

  std::unique_ptr<Disk> disk = std::make_unique<Disk>();
  LogOptions options{.flush_mode = FlushMode::kByWaiter,
                     .segment_bytes = kSegmentBytes,
                     .buffer_bytes = 8192,
                     .spare_bytes = 8 * kSegmentBytes};
  RecordingLogger logger;
  ThreadWaiter waiter;
  std::unique_ptr<Log> log;
  Records written;
};

TEST_F(LogTest, ReadsRecordsOfAnySizeFlushedOrNot) {
  Open();
  Dice dice(1);
  for (int i = 0; i < 500; ++i) Add(dice.Bytes(1 + dice.Below(dice.OneIn(50) ? 200'000 : 300)));
  std::string record;
  for (auto entry = written.rbegin(); entry != written.rend(); ++entry) {
    log->Read(entry->first, record);
    ASSERT_EQ(record, entry->second);
  }
  log->Flush();
  CutPower();
  Open();
  EXPECT_EQ(ReadFrom(Lsn::kNone), written);
  EXPECT_EQ(logger.text(), "");
}

TEST_F(LogTest, ConcurrentCommitsAreDurableWhenAcknowledged) {
  options.flush_mode = FlushMode::kBackground;
  Open();
  std::vector<Records> acknowledged(6);
  std::vector<std::jthread> threads;
  threads.reserve(acknowledged.size());
  for (Records& records : acknowledged) {
    threads.emplace_back([&] {
      ThreadWaiter own_waiter;
      Reservation reservation;
      for (int i = 0; i < 200; ++i) {
        const std::string record(1 + i, 'x');
        log->Reserve(own_waiter, record.size(), reservation);
        const Lsn lsn = log->Append(record);
        log->WaitDurable(lsn, own_waiter);
        EXPECT_TRUE(log->IsDurable(lsn));
        records[lsn] = record;
      }
    });
  }
  threads.clear();
  CutPower();
  Open();
  for (Records& records : acknowledged) written.merge(records);
  EXPECT_EQ(ReadFrom(Lsn::kNone), written);
}

TEST_F(LogTest, OneFlushWakesAllWaiters) {
  options.flush_mode = FlushMode::kManual;
  Open();
  std::vector<std::jthread> threads;
  threads.reserve(4);
  for (int i = 0; i < 4; ++i) {
    threads.emplace_back([this, lsn = Add("commit")] {
      ThreadWaiter own_waiter;
      log->WaitDurable(lsn, own_waiter);
    });
  }
  EXPECT_FALSE(log->IsDurable(written.begin()->first));
  log->Flush();
  threads.clear();
  EXPECT_EQ(log->flush_count(), 1);
}

TEST_F(LogTest, FlushesWhatNobodyWaitsForAndThenVouchesForIt) {
  options.flush_mode = FlushMode::kBackground;
  Open();
  const Lsn lsn = Add("unwaited");
  while (log->flush_count() < 2) std::this_thread::sleep_for(std::chrono::milliseconds(10));
  CutPower();
  Damage(lsn);
  EXPECT_THAT(FailureOf([&] { Open(); }), StartsWith("XX001"));
}

TEST_F(LogTest, TrimsABadLastBatchAndSaysSo) {
  Open();
  Commit("first");
  const Lsn torn = Add("second");
  Commit("third");
  CutPower();
  Damage(torn);
  Open();
  EXPECT_THAT(logger.text(), HasSubstr("discarding the log from position"));

  // This ends just where "third" began, and must not bring it back.
  written.erase(written.find(torn), written.end());
  EXPECT_EQ(log->end_lsn(), torn);
  Commit("SECOND");
  CutPower();
  Open();
  EXPECT_EQ(ReadFrom(Lsn::kNone), written);
}

// Else a later power cut could bring an intact frame of it back, behind one of the next run.
TEST_F(LogTest, ATrimmedBatchIsDurablyGone) {
  const auto comes_back = [this](uint64_t seed, Disk::Outcome flush) {
    StartAfresh(seed);
    Commit("first");
    const Lsn torn = Add("second");
    Commit("third");
    CutPower();
    Damage(torn);
    disk->set_hook([flush](const Disk::Operation& call) {
      return call.kind == Disk::Operation::Kind::kSync ? flush : Disk::Outcome::kProceed;
    });
    Open(/*redo=*/torn);
    CutPower();
    return ReadWholeFile(*disk, "db/wal/000000000000.log").find("third") != std::string::npos;
  };
  int without_the_flush = 0;
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    EXPECT_FALSE(comes_back(seed, Disk::Outcome::kProceed)) << "seed " << seed;
    without_the_flush += comes_back(seed, Disk::Outcome::kSkipSync) ? 1 : 0;
  }
  EXPECT_GT(without_the_flush, 0);
}

TEST_F(LogTest, RefusesDamageBeforeTheTailUnlessToldToDiscard) {
  Open();
  Commit("first");
  const Lsn damaged = Commit("second");
  for (int i = 0; i < 5; ++i) Commit(std::string(3000, 'x'));
  CutPower();
  Damage(damaged);
  const auto before = disk->Contents();
  EXPECT_THAT(FailureOf([&] { Open(); }), StartsWith("XX001 the log is damaged at position"));
  EXPECT_EQ(disk->Contents(), before);

  options.discard_after_damage = true;
  Open();
  EXPECT_EQ(ReadFrom(Lsn::kNone).size(), 1);
  EXPECT_THAT(logger.text(), HasSubstr("are lost"));
}

TEST_F(LogTest, RefusesAMissingFile) {
  Open();
  for (int i = 0; i < 10; ++i) Commit(std::string(1000, 'x'));
  CutPower();
  disk->Remove("db/wal/000000000002.log");
  EXPECT_THAT(FailureOf([&] { Open(); }), StartsWith("XX001 the log is damaged"));
  disk->Remove("db/wal/000000000000.log");
  EXPECT_THAT(FailureOf([&] { Open(); }), HasSubstr("000000000000.log\" is missing"));
}

TEST_F(LogTest, RefusesANewerFormatUntouched) {
  Open();
  Commit("first");
  CutPower();
  std::string header = ReadWholeFile(*disk, "db/wal/000000000000.log").substr(0, 32);
  ++header[8];
  AppendFixed(header, Checksum(header));
  disk->Open("db/wal/000000000000.log", OpenMode::kReadWrite)->Write(0, header);
  const auto before = disk->Contents();
  EXPECT_THAT(FailureOf([&] { Open(); }), StartsWith("55000"));
  EXPECT_EQ(disk->Contents(), before);
}

TEST_F(LogTest, RecyclingBoundsTheFilesAndNeverRevivesOldRecords) {
  Open();
  Lsn redo = Lsn::kNone;
  for (int i = 0; i < 300; ++i) {
    const Lsn lsn = Commit(std::string(232, 'x'));
    if (i % 20 == 0) log->Recycle(redo = lsn);
    ASSERT_LE(log->disk_bytes(), 12 * kSegmentBytes);
  }
  CutPower();
  Open(redo);
  EXPECT_EQ(ReadFrom(redo), Records(written.find(redo), written.end()));
  EXPECT_LE(log->FindOldestLsn(), redo);
  EXPECT_EQ(logger.text(), "");
}

TEST_F(LogTest, AFullDiskLeavesRoomToUndoAll) {
  Open();
  disk->set_capacity_bytes(200'000);
  const std::string record(100, 'x');
  Reservation reservation;
  int count = 0;
  const auto write = [&] {
    for (;; ++count) {
      log->Reserve(waiter, record.size(), reservation);
      log->Append(record, &reservation);
    }
  };
  EXPECT_THAT(FailureOf(write), StartsWith("53100"));
  EXPECT_GT(count, 200);
  EXPECT_TRUE(log->IsShortOfRoom());
  EXPECT_FALSE(log->TryReserve(1000));
  for (int i = 0; i <= count; ++i) {
    log->ReserveHeldBack(record.size());
    log->Append(record);
  }
  log->Flush();
  reservation.Release();
  EXPECT_EQ(ReadFrom(Lsn::kNone).size(), 2 * count + 1);

  disk->set_capacity_bytes(std::nullopt);
  EXPECT_TRUE(log->IsDurable(Commit(std::string(50'000, 'x'))));
}

TEST_F(LogTest, WhatIsReadAfterAFailedFlushSurvivesAPowerCut) {
  for (const uint64_t seed : SeedsToRun(100)) {
    for (const bool full : {false, true}) {
      SCOPED_TRACE(fmt::format("RIGOR_SEED={}, full disk: {}", seed, full));
      Dice dice(seed);
      StartAfresh(seed);
      for (int i = 0; i < 3; ++i) Commit(dice.Bytes(1 + dice.Below(1500)));
      Add(dice.Bytes(1 + dice.Below(5000)));
      disk->CrashAfter(0, Disk::Crash::kFailedFlush);
      log->Flush();
      const uint64_t files_in_use = (Raw(log->end_lsn()) - 1) / kSegmentBytes + 1;
      CutPower();
      // Opening deletes the spare files, and this leaves it no room even then.
      if (full) disk->set_capacity_bytes(files_in_use * (kSegmentHeaderBytes + kSegmentBytes));
      Open();
      EXPECT_FALSE(disk->Exists("db/wal/next.tmp"));
      disk->set_capacity_bytes(std::nullopt);
      Commit("later");
      Commit("last");
      CutPower();
      ASSERT_EQ(FailureOf([&] { Open(); }), "");
      ASSERT_TRUE(ReadFrom(Lsn::kNone) == written);
    }
  }
}

// As when a checkpoint is cut between a record and the mark that ends its batch.
TEST_F(LogTest, CommitsMayFollowAMarkThatNeverReachedTheDisk) {
  for (const uint64_t seed : SeedsToRun(20)) {
    StartAfresh(seed);
    Add("before the cut");
    const Lsn redo = log->end_lsn();
    disk->CrashAfter(0, Disk::Crash::kFailedFlush);
    log->Flush();
    CutPower();
    Open(redo);
    Commit("later");
    Commit("last");
    CutPower();
    ASSERT_EQ(FailureOf([&] { Open(redo); }), "") << "RIGOR_SEED=" << seed;
    ASSERT_EQ(ReadFrom(redo).size(), 2) << "RIGOR_SEED=" << seed;
  }
}

// Its last batch was acknowledged, though nothing in the log proves that.
TEST_F(LogTest, APowerCutWhileOpeningHarmsNoRecord) {
  for (const uint64_t seed : SeedsToRun(200)) {
    Dice dice(seed);
    StartAfresh(seed);
    for (int i = 0; i < 2; ++i) Commit(dice.Bytes(1 + dice.Below(3000)));
    const uint64_t files_in_use = (Raw(log->end_lsn()) - 1) / kSegmentBytes + 1;
    CutPower();
    if (dice.OneIn(2)) disk->set_capacity_bytes(files_in_use * (kSegmentHeaderBytes + kSegmentBytes));
    disk->CrashAfter(dice.Below(25));
    Open();
    CutPower();
    Open();
    ASSERT_TRUE(ReadFrom(Lsn::kNone) == written) << "RIGOR_SEED=" << seed;
  }
}

using LogDeathTest = LogTest;

TEST_F(LogDeathTest, AFailedWriteOrFlushStopsTheProcess) {
  Open();
  Add("first");
  for (const auto kind : {Disk::Operation::Kind::kWrite, Disk::Operation::Kind::kSync}) {
    disk->set_hook([kind](const Disk::Operation& operation) {
      return operation.kind == kind ? Disk::Outcome::kFail : Disk::Outcome::kProceed;
    });
    EXPECT_DEATH(log->Flush(), "Input/output error");
  }
}

}  // namespace
}  // namespace rigor::wal
