#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <memory>
#include <optional>

#include "common/thread_waiter.h"
#include "engine/table/parts.h"
#include "engine/table/table_store.h"
#include "engine/table/verify.h"
#include "engine/txn/purge.h"
#include "tests/sim_fs/simulated_file_system.h"
#include "tests/sim_fs/testing.h"

namespace rigor::table {

struct Item {
  int64_t number = 0;
  std::string text;

  bool operator==(const Item&) const = default;
};
using Items = std::map<int64_t, Item>;  // By id.

inline Row RowOf(int64_t id, const Item& item) {
  return {Value::Int(id), Value::Int(item.number), Value::Text(item.text)};
}

// Holds its entries in memory.
class PlainSorter final : public EntrySorter {
 public:
  void Add(std::string_view key, std::string_view payload) override { entries_.emplace(key, payload); }
  void Sort() override { next_ = entries_.begin(); }
  bool Next(std::string_view& key, std::string_view& payload) override {
    if (next_ == entries_.end()) return false;
    key = next_->first;
    payload = next_++->second;
    return true;
  }

 private:
  std::multimap<std::string, std::string> entries_;
  std::multimap<std::string, std::string>::iterator next_;
};

// A store with small pages and no thread, and in it the table items (id PRIMARY KEY, number, text) with an
// index on number. A wait for a lock ends with 55P03, since nobody else can run meanwhile.
class TableFixture : public ::testing::Test {
 public:
  static constexpr int kId = 0;
  static constexpr int kNumber = 1;
  static constexpr int kText = 2;

  void SetUp() override { Reset(); }
  void TearDown() override { Close(); }

  void Reset() {
    Open(std::make_unique<SimulatedFileSystem>());
    layout = {.id = Oid{20000},
              .name = "items",
              .columns = {{"id", {type::kInt8}}, {"number", {type::kInt8}}, {"text", {type::kText}}},
              .primary_key = {kId}};
    mine->Begin(IsolationLevel::kSerializable);
    layout.tree = mine->CreateTree();
    layout.indexes.push_back(
        {.id = Oid{20001}, .name = "by_number", .tree = mine->CreateTree(), .parts = {{.column = kNumber}}});
    mine->Commit();
    table = store->Open(layout);
  }

  void CutPower() {
    Open(disk->Restart());
    table = store->Open(layout);
  }

  void Begin(Transaction& transaction, IsolationLevel level = IsolationLevel::kSerializable) const {
    transaction.Begin(level);
    transaction.BeginStatement(nullptr, {}, /*lone=*/false);
    transaction.LockTable(layout.id, layout.name, lock::Mode::kRowExclusive);
  }

  WriteResult::Status Insert(Transaction& transaction, int64_t id, const Item& item) const {
    return table->Insert(StatementView(transaction), RowOf(id, item)).status;
  }

  // Updates the row as `edit` says, or without one deletes it. Returns whether there was one.
  bool Change(Transaction& transaction, int64_t id, const std::function<void(Row&)>& edit = nullptr) const {
    const StatementView statement(transaction);
    Cursor cursor(statement, *table,
                  {.all_columns = true, .spares_large_values = true, .lock = RowLock::kUpdate});
    const Value key = Value::Int(id);
    cursor.Seek({.equal = {&key, 1}});
    Row old_row(layout.columns.size());
    if (!cursor.Next(old_row)) return false;
    Row new_row = old_row;
    if (edit) edit(new_row);
    const WriteResult result = edit ? table->Update(statement, cursor.row_key(), old_row, new_row)
                                    : table->Delete(statement, cursor.row_key(), old_row);
    EXPECT_EQ(result.status, WriteResult::Status::kDone);
    return true;
  }

  Items Read(Transaction& transaction, int index = kPrimaryIndex, const KeyRange& range = {}) const {
    const StatementView statement(transaction);
    Cursor cursor(statement, *table, {.index = index, .all_columns = true});
    cursor.Seek(range);
    Items items;
    for (Row row(layout.columns.size()); cursor.Next(row);) {
      items[row[kId].integer()] = {row[kNumber].integer(), std::string(row[kText].text())};
    }
    return items;
  }

  // Requires that no transaction is active.
  void ExpectWhole(const Items& expected) {
    Begin(*mine);
    EXPECT_TRUE(Read(*mine) == expected);
    for (int index = 0; std::cmp_less(index, layout.indexes.size()); ++index) {
      EXPECT_TRUE(Read(*mine, index) == expected) << "through " << layout.indexes[index].name;
    }
    mine->Commit();
    txn::PurgeAll(folder());
    EXPECT_THAT(VerifyTable(*store, *table).faults, ::testing::IsEmpty());
  }

  txn::DataFolder& folder() const { return store->parts().folder; }

  NullLogger logger;
  ThreadWaiter waiter;
  ThreadWaiter other_waiter;
  TableLayout layout;
  std::unique_ptr<SimulatedFileSystem> disk;
  std::unique_ptr<TableStore> store;
  TablePtr table;
  std::optional<Transaction> mine;
  std::optional<Transaction> other;

 private:
  void Close() {
    for (std::optional<Transaction>* transaction : {&mine, &other}) {
      if (*transaction) (*transaction)->Rollback();
      transaction->reset();
    }
    table.reset();
    store.reset();
  }

  void Open(std::unique_ptr<SimulatedFileSystem> next_disk) {
    Close();
    disk = std::move(next_disk);
    const StoreOptions options{.shared_buffers_bytes = 64 << 10,
                               .background_threads = false,
                               .page_bytes = 1024,
                               .segment_bytes = 64 << 10};
    store = std::make_unique<TableStore>(*disk, "db", options, logger);
    mine.emplace(*store, waiter, 1).options().waits.lock_timeout = std::chrono::milliseconds(1);
    other.emplace(*store, other_waiter, 2).options().waits.lock_timeout = std::chrono::milliseconds(1);
  }
};

}  // namespace rigor::table
