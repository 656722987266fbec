// Writers, snapshots, the purge and checkpoints in random order, beside a list of every commit.
#include <array>
#include <atomic>
#include <deque>
#include <map>
#include <ranges>
#include <thread>

#include "engine/txn/checkpoint.h"
#include "engine/txn/invariants.h"
#include "tests/txn/folder_fixture.h"

namespace rigor::txn {
namespace {

using ::testing::IsEmpty;
using ModelTest = FolderFixture;

constexpr uint64_t kModelKeys = 24;

struct ModelVersion {
  Payload payload;
  Lsn record = Lsn::kNone;
  Lsn commit = Lsn::kNone;
  bool synchronous = false;
};
// Each key's committed versions, oldest first.
using History = std::map<std::string, std::vector<ModelVersion>>;

ModelVersion VersionAt(History& history, const std::string& key, Lsn snapshot) {
  for (const ModelVersion& version : std::views::reverse(history[key])) {
    if (version.commit < snapshot) return version;
  }
  return {};
}

// The sessions of one life of the folder.
class Sessions {
 public:
  Sessions(FolderFixture& fixture, History& history, Dice& dice)
      : fixture_(fixture), folder_(*fixture.folder), history_(history), dice_(dice) {
    for (int i = 0; i < 3; ++i) {
      writers_.emplace_back(folder_);
      readers_.emplace_back(folder_);
    }
  }

  void Step() {
    WritingSession& writer = writers_[dice_.Below(writers_.size())];
    ReadingSession& reader = readers_[dice_.Below(readers_.size())];
    const uint64_t roll = dice_.Below(100);
    if (roll < 30) return Write(writer);
    if (roll < 40) return End(writer);
    if (roll < 42) return RollBackSome(writer);
    if (roll < 46) return TakeOrRelease(reader);
    if (roll < 66) return CopyOut(reader);
    if (roll < 84) return JudgeACopy(reader);
    if (roll < 90) return folder_.log().Flush();
    if (roll < 99) return static_cast<void>(Purge(folder_, dice_.Below(12)));
    Checkpoint();
  }

 private:
  struct WritingSession {
    explicit WritingSession(DataFolder& folder) : writer(folder) {}

    Writer writer;
    std::vector<std::pair<std::string, ModelVersion>> writes;
  };

  struct Held {
    Lsn snapshot;
    std::vector<CopiedEntry> copies;
  };

  struct ReadingSession {
    explicit ReadingSession(DataFolder& folder) : pin(folder.snapshots()), versions(folder) {}

    Snapshots::Pin pin;
    VersionReader versions;
    std::vector<Held> held;
  };

  // The low keys are hot.
  std::string PickKey() { return std::to_string(dice_.Below(1 + dice_.Below(kModelKeys))); }

  bool IsLockedAgainst(const WritingSession& session, const std::string& key) const {
    for (const WritingSession& other : writers_) {
      for (const auto& [written, version] : other.writes) {
        if (written == key && &other != &session) return true;
      }
    }
    return false;
  }

  void Write(WritingSession& session) {
    const std::string key = PickKey();
    if (IsLockedAgainst(session, key)) return;
    Payload payload;
    if (!dice_.OneIn(3)) payload = dice_.Bytes(dice_.Below(dice_.OneIn(4) ? 1200 : 30));
    fixture_.Write(session.writer, key, payload);
    session.writes.push_back({key, {payload, session.writer.last()}});
  }

  void RollBackSome(WritingSession& session) {
    if (session.writes.empty()) return;
    session.writes.resize(dice_.Below(session.writes.size()));
    session.writer.UndoTo(session.writes.empty() ? Lsn::kNone : session.writes.back().second.record,
                          fixture_.waiter);
  }

  void End(WritingSession& session) {
    if (!session.writer.started()) return;
    if (dice_.OneIn(4)) {
      session.writer.Abort(fixture_.waiter);
    } else {
      const bool synchronous = !dice_.OneIn(4);
      const Lsn commit = session.writer.Commit(synchronous, Lsn::kNone);
      for (const auto& [key, version] : session.writes) {
        history_[key].push_back({version.payload, version.record, commit, synchronous});
      }
    }
    session.writes.clear();
  }

  void TakeOrRelease(ReadingSession& session) {
    if (session.held.size() <= dice_.Below(3)) {
      session.held.push_back({dice_.OneIn(2) ? session.pin.Take() : session.pin.TakeLatest()});
      return;
    }
    const auto chosen = session.held.begin() + static_cast<ptrdiff_t>(dice_.Below(session.held.size()));
    session.pin.Release(chosen->snapshot);
    session.held.erase(chosen);
  }

  void CopyOut(ReadingSession& session) {
    if (session.held.empty()) return;
    session.held[dice_.Below(session.held.size())].copies.push_back(fixture_.Copy(PickKey()));
  }

  void JudgeACopy(ReadingSession& session) {
    if (session.held.empty()) return;
    Held& held = session.held[dice_.Below(session.held.size())];
    if (held.copies.empty()) return;
    const CopiedEntry& copy = held.copies[dice_.Below(held.copies.size())];
    const ModelVersion expected = VersionAt(history_, copy.key, held.snapshot);
    fixture_.dependency = Lsn::kNone;
    ASSERT_EQ(fixture_.Judge(session.versions, copy, {held.snapshot}), expected.payload) << copy.key;
    if (expected.synchronous && !folder_.log().IsDurable(expected.commit)) {
      ASSERT_EQ(fixture_.dependency, expected.commit);
    }
  }

  // The log that has been let go may still be readable, from memory, so a read would not show the loss.
  void Checkpoint() {
    const Lsn oldest_needed = TakeCheckpoint(folder_).oldest_needed;
    Lsn horizon = folder_.log().end_lsn();
    for (const ReadingSession& session : readers_) {
      for (const Held& held : session.held) horizon = std::min(horizon, held.snapshot);
    }
    for (const auto& [key, versions] : history_) {
      for (const ModelVersion& version : versions) {
        ASSERT_TRUE(version.commit < horizon || version.record >= oldest_needed) << key;
      }
    }
    ASSERT_THAT(CheckInvariants(folder_), IsEmpty());
  }

  FolderFixture& fixture_;
  DataFolder& folder_;
  History& history_;
  Dice& dice_;
  std::deque<WritingSession> writers_;
  std::deque<ReadingSession> readers_;
};

// With no session left, the tree holds just the live entries, and nothing else is kept.
void CompareAtRest(FolderFixture& fixture, History& history) {
  DataFolder& folder = *fixture.folder;
  PurgeAll(folder);
  const Lsn now = folder.log().end_lsn();
  uint64_t live = 0;
  for (const auto& [key, versions] : history) {
    const Payload expected = VersionAt(history, key, now).payload;
    ASSERT_EQ(fixture.Read(key, now), expected) << key;
    live += expected ? 1 : 0;
  }
  ASSERT_EQ(fixture.tree->entry_count(), live);
  ASSERT_EQ(folder.txn_table().CountEntries(), 0);
  const CheckpointResult checkpoint = TakeCheckpoint(folder);
  ASSERT_EQ(checkpoint.oldest_needed, checkpoint.redo);
}

TEST_F(ModelTest, SnapshotsSeeTheCommitsBeforeThemAndCrashesLoseNone) {
  for (const uint64_t seed : SeedsToRun(8)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Reset();
    Dice dice(seed);
    History history;
    for (int life = 0; life < 3; ++life) {
      {
        Sessions sessions(*this, history, dice);
        for (int step = 0; step < 1500; ++step) ASSERT_NO_FATAL_FAILURE(sessions.Step()) << "step " << step;
        folder->log().Flush();
      }
      Open(disk->Restart());
      if (dice.OneIn(2)) continue;
      ASSERT_NO_FATAL_FAILURE(CompareAtRest(*this, history));
    }
  }
}

// Each writer moves one token among keys of its own, so every snapshot holds one token for each writer.
TEST_F(ModelTest, ThreadsSeeWholeTransactionsBesideThePurge) {
  constexpr int kWriters = 2;
  options.background_threads = true;
  Reset();
  const uint64_t seed = SeedsToRun(1).front();
  SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
  const auto key_of = [](int owner, uint64_t place) { return fmt::format("{} {}", place, owner); };
  const std::string token(300, 't');
  for (int owner = 0; owner < kWriters; ++owner) Set(key_of(owner, 0), token);

  std::atomic<int> writing = kWriters;
  const auto move_token = [&](int owner) {
    Dice dice(seed * kWriters + owner);
    ThreadWaiter own_waiter;
    Writer writer(*folder);
    for (uint64_t step = 0, place = 0; step < 1000; ++step) {
      const uint64_t next = dice.Below(40);
      writer.Reserve(TxnId{folder->next_txn()++}, own_waiter, 2, 4 * token.size());
      writer.Write(*tree, key_of(owner, place), std::nullopt);
      writer.Write(*tree, key_of(owner, next), token);
      if (dice.OneIn(3)) {
        writer.Abort(own_waiter);
        continue;
      }
      const Lsn commit = writer.Commit(/*synchronous=*/true, Lsn::kNone);
      if (dice.OneIn(4)) folder->log().WaitDurable(commit, own_waiter);
      place = next;
    }
    --writing;
  };
  std::array<std::jthread, kWriters> writers;
  for (int owner = 0; owner < kWriters; ++owner) writers[owner] = std::jthread(move_token, owner);
  const std::jthread purger([&] {
    for (int round = 1; writing > 0; ++round) {
      Purge(*folder, 100);
      if (round % 64 == 0) TakeCheckpoint(*folder);
      std::this_thread::yield();
    }
  });

  Snapshots::Pin pin(folder->snapshots());
  VersionReader reader(*folder);
  storage::EntryBatch batch;
  for (int scan = 0; writing > 0; ++scan) {
    const Lsn snapshot = scan % 2 == 0 ? pin.Take() : pin.TakeLatest();
    int tokens = 0;
    for (storage::Seek seek;; seek = {batch.key(batch.size() - 1), false}) {
      const bool ran_out = tree->Copy(seek, 8, batch, waiter);
      for (size_t i = 0; i < batch.size(); ++i) {
        const CopiedEntry copy{std::string(batch.key(i)), std::string(batch.value(i))};
        tokens += Judge(reader, copy, {snapshot}) == token ? 1 : 0;
      }
      if (ran_out) break;
    }
    ASSERT_EQ(tokens, kWriters);
    pin.Release();
  }
}

}  // namespace
}  // namespace rigor::txn
