#include "tests/table/table_fixture.h"

namespace rigor::table {
namespace {

class TreeBuild : public TableFixture {
 protected:
  // Their numbers are distinct, and in another order than their ids.
  Items Fill(int64_t count) {
    Items items;
    Begin(*mine);
    for (int64_t id = 0; id < count; ++id) {
      items[id] = {id * 7919 % 10007, std::string(id % 500 == 0 ? 9000 : id % 30, 't')};
      Insert(*mine, id, items[id]);
    }
    mine->Commit();
    return items;
  }

  // Leaves the transaction open.
  std::optional<Row> BuildUniqueIndex() {
    Begin(*mine);
    mine->LockTable(layout.id, layout.name, lock::Mode::kShare);
    layout.indexes.push_back({.id = Oid{20002},
                              .name = "built",
                              .tree = mine->CreateTree(),
                              .parts = {{.column = kNumber}},
                              .uniqueness = Uniqueness::kImmediate,
                              .included = {kText}});
    table = store->Open(layout);
    PlainSorter sorter;
    return table->BuildIndex(*mine, 1, sorter);
  }
};

TEST_F(TreeBuild, AnIndexSurvivesAPowerCutAndTakesWrites) {
  Items items = Fill(3000);
  ASSERT_EQ(BuildUniqueIndex(), std::nullopt);
  mine->Commit();
  CutPower();
  ExpectWhole(items);

  Begin(*mine);
  EXPECT_EQ(Insert(*mine, 5000, items[7]), WriteResult::Status::kDuplicate);
  items[7].text = "included, and changed";
  Change(*mine, 7, [&](Row& row) { row[kText] = Value::Text(items[7].text); });
  mine->Commit();
  ExpectWhole(items);
}

TEST_F(TreeBuild, AnUncommittedIndexLeavesNothingBehind) {
  const Items items = Fill(1000);
  BuildUniqueIndex();
  const TreeId tree = layout.indexes.back().tree;
  store->Checkpoint(waiter);
  layout.indexes.pop_back();
  CutPower();
  ExpectWhole(items);
  EXPECT_EQ(store->SizeOf(tree).bytes, 0);
}

TEST_F(TreeBuild, ADuplicateIsNamed) {
  const Items items = Fill(1000);
  Begin(*mine);
  Insert(*mine, 5000, items.at(999));
  mine->Commit();
  const std::optional<Row> duplicate = BuildUniqueIndex();
  ASSERT_TRUE(duplicate);
  EXPECT_EQ(duplicate->front().integer(), items.at(999).number);
}

TEST_F(TreeBuild, ATableIsLoadedFromRowsInAnyOrder) {
  const Items items = Fill(2000);
  Begin(*mine);
  mine->LockTable(layout.id, layout.name, lock::Mode::kAccessExclusive);
  layout.tree = mine->CreateTree();
  layout.indexes.clear();
  table = store->Open(layout);
  auto next = items.rbegin();
  Row row;
  PlainSorter sorter;
  const auto next_row = [&]() -> const Row* {
    if (next == items.rend()) return nullptr;
    row = RowOf(next->first, next->second);
    ++next;
    return &row;
  };
  ASSERT_EQ(table->Load(*mine, next_row, sorter), std::nullopt);
  mine->Commit();
  CutPower();
  ExpectWhole(items);
}

}  // namespace
}  // namespace rigor::table
