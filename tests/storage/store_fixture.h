#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "storage/store.h"
#include "tests/sim_fs/simulated_file_system.h"
#include "tests/sim_fs/testing.h"
#include "wal/log.h"

namespace rigor::storage {

using Disk = SimulatedFileSystem;
using Entries = std::map<std::string, std::string>;

inline Entries ReadAll(const BTree& tree, Direction direction = Direction::kForward) {
  Entries entries;
  tree.Visit({.direction = direction}, [&](std::string_view key, std::string_view value) {
    return entries.emplace(key, value).second;
  });
  return entries;
}

inline std::string NumberKey(uint64_t number) { return fmt::format("{:08}", number); }

inline std::vector<std::string> FaultsOf(Store& store) {
  std::vector<std::string> messages;
  for (const Fault& fault : store.Check()) messages.push_back(fault.message);
  return messages;
}

// A store with tiny pages and a tiny pool, and its tree 1.
class StoreFixture : public ::testing::Test {
 public:
  void SetUp() override { Reset(); }

  void Reset() {
    Close();
    disk = std::make_unique<Disk>();
    Open();
  }

  void Close() {
    tree.reset();
    log.reset();
    store.reset();
  }

  void Open(const std::string& folder = "db") {
    Close();
    store = std::make_unique<Store>(*disk, folder, options);
    log = std::make_unique<wal::Log>(
        *disk, folder, store->opened_state().redo_lsn,
        wal::LogOptions{.flush_mode = wal::FlushMode::kByWaiter, .segment_bytes = 4096}, logger);
    tree = store->FindTree(TreeId{1});
    if (!tree) tree = store->CreateTree(TreeId{1}, [] {});
  }

  void CutPowerAndOpen() {
    std::unique_ptr<Disk> next = disk->Restart();
    Close();
    disk = std::move(next);
    Open();
  }

  void Checkpoint(const std::string& state = "") const {
    store->Checkpoint(*log, [&] { return CheckpointState{log->end_lsn(), state}; });
  }

  // Puts the keys from `first` to before `end` in `into`, and returns them.
  static Entries Fill(BTree& into, int first, int end, const std::string& value = "value") {
    Entries entries;
    for (int i = first; i < end; ++i) {
      into.Put(NumberKey(i), value);
      entries[NumberKey(i)] = value;
    }
    return entries;
  }

  StoreOptions options{.pool_bytes = 32 * 256, .page_bytes = 256};
  NullLogger logger;
  std::unique_ptr<Disk> disk;
  std::unique_ptr<Store> store;
  std::unique_ptr<wal::Log> log;
  TreeHandle tree;
};

}  // namespace rigor::storage
