#include "tests/table/table_fixture.h"

namespace rigor::table {
namespace {

using ::testing::StartsWith;
using TableTest = TableFixture;

// Now and then too long to lie in its row, and then as often as not compressible.
std::string RandomText(Dice& dice) {
  if (!dice.OneIn(4)) return dice.Bytes(dice.Below(40));
  const size_t bytes = kMaxInlineValueBytes - 20 + dice.Below(dice.OneIn(20) ? 600'000 : 3000);
  return dice.OneIn(2) ? dice.Bytes(bytes) : dice.Bytes(3) + std::string(bytes, 'x');
}

void ChangeAtRandom(TableFixture& fixture, Dice& dice, Items& items) {
  Transaction& transaction = *fixture.mine;
  const auto id = static_cast<int64_t>(dice.Below(20));
  const auto number = static_cast<int64_t>(dice.Below(20));
  if (!items.contains(id)) {
    items[id] = {number, RandomText(dice)};
    ASSERT_EQ(fixture.Insert(transaction, id, items[id]), WriteResult::Status::kDone);
  } else if (dice.OneIn(6)) {
    ASSERT_EQ(fixture.Insert(transaction, id, {number, RandomText(dice)}), WriteResult::Status::kDuplicate);
  } else if (dice.OneIn(4)) {
    ASSERT_TRUE(fixture.Change(transaction, id));
    items.erase(id);
  } else if (dice.OneIn(3) && !items.contains(number)) {
    fixture.Change(transaction, id, [&](Row& row) { row[TableFixture::kId] = Value::Int(number); });
    items[number] = std::move(items.extract(id).mapped());
  } else if (dice.OneIn(2)) {
    items[id].number = number;
    fixture.Change(transaction, id, [&](Row& row) { row[TableFixture::kNumber] = Value::Int(number); });
  } else {
    items[id].text = RandomText(dice);
    fixture.Change(transaction, id,
                   [&](Row& row) { row[TableFixture::kText] = Value::Text(items[id].text); });
  }
}

TEST_F(TableTest, AgreesWithAMapThroughSavepointsSnapshotsAndPowerCuts) {
  for (const uint64_t seed : SeedsToRun(10)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Dice dice(seed);
    Reset();
    Items committed;
    for (int round = 0; round < 25; ++round) {
      Begin(*other);
      other->set_read_only(true);
      const Items before = Read(*other);
      ASSERT_TRUE(before == committed);

      Items items = committed;
      Begin(*mine);
      for (int step = 0; step < 6; ++step) {
        const Savepoint savepoint = mine->Mark();
        const Items saved = items;
        ChangeAtRandom(*this, dice, items);
        ChangeAtRandom(*this, dice, items);
        if (dice.OneIn(4)) {
          mine->RollbackTo(savepoint);
          items = saved;
        }
        ASSERT_TRUE(Read(*mine, dice.OneIn(2) ? 0 : kPrimaryIndex) == items);
      }
      if (dice.OneIn(4)) store->Checkpoint(waiter);
      if (dice.OneIn(6)) {
        folder().log().Flush();
        CutPower();
      } else {
        const bool commits = !dice.OneIn(4);
        commits ? mine->Commit() : mine->Rollback();
        if (commits) committed = items;
        txn::PurgeAll(folder());
        ASSERT_TRUE(Read(*other, dice.OneIn(2) ? 0 : kPrimaryIndex) == before);
        other->Commit();
      }
      ExpectWhole(committed);
    }
  }
}

TEST_F(TableTest, OnlySerializableKeepsPhantomsOutOfARange) {
  const Value low = Value::Int(10);
  const Value high = Value::Int(20);
  for (const IsolationLevel level : {IsolationLevel::kRepeatableRead, IsolationLevel::kSerializable}) {
    Begin(*mine, level);
    Read(*mine, 0, {.lower = {&low}, .upper = {&high}});
    Begin(*other);
    EXPECT_EQ(FailureOf([&] { Insert(*other, 1, {21, "outside"}); }), "");
    EXPECT_EQ(FailureOf([&] { Insert(*other, 2, {15, "inside"}); }).substr(0, 5),
              level == IsolationLevel::kSerializable ? "55P03" : "");
    other->Rollback();
    mine->Rollback();
  }
}

TEST_F(TableTest, OnlyReadUncommittedSeesAnOpenWrite) {
  const Items written{{1, {1, std::string(10'000, 'x')}}};
  Begin(*mine);
  Insert(*mine, 1, written.at(1));
  Begin(*other, IsolationLevel::kReadUncommitted);
  EXPECT_TRUE(Read(*other) == written);
  other->Rollback();
  Begin(*other);
  EXPECT_THAT(FailureOf([&] { Read(*other); }), StartsWith("55P03"));
}

TEST_F(TableTest, AChangeBesideALargeValueDoesNotLogIt) {
  Items items{{1, {1, Dice(1).Bytes(2 << 20)}}};
  Begin(*mine);
  Insert(*mine, 1, items[1]);
  mine->Commit();

  const Lsn before = folder().log().end_lsn();
  Begin(*mine);
  Change(*mine, 1, [](Row& row) {
    EXPECT_TRUE(row[kText].is_unread());
    row[kNumber] = Value::Int(2);
  });
  mine->Commit();
  EXPECT_LT(Raw(folder().log().end_lsn()) - Raw(before), 1000);
  items[1].number = 2;
  ExpectWhole(items);
}

TEST_F(TableTest, ALargeValueIsCompressedAndGoesWithItsRow) {
  Begin(*mine);
  Insert(*mine, 1, {1, std::string(8 << 20, 'x')});
  Insert(*mine, 2, {2, Dice(1).Bytes(1 << 20)});
  mine->Commit();
  EXPECT_GT(store->SizeOf(layout.tree).bytes, 1 << 20);
  Begin(*mine);
  Change(*mine, 2);
  mine->Commit();
  txn::PurgeAll(folder());
  EXPECT_LT(store->SizeOf(layout.tree).bytes, 100 << 10);
}

}  // namespace
}  // namespace rigor::table
