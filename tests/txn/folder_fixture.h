#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <memory>
#include <optional>
#include <string>

#include "common/thread_waiter.h"
#include "engine/txn/purge.h"
#include "engine/txn/recovery.h"
#include "engine/txn/version_reader.h"
#include "engine/txn/writer.h"
#include "tests/sim_fs/simulated_file_system.h"
#include "tests/sim_fs/testing.h"

namespace rigor::txn {

// What an entry holds. None if it is absent or deleted.
using Payload = std::optional<std::string>;

// An entry as a scan copied it out of its leaf.
struct CopiedEntry {
  std::string key;
  std::optional<std::string> value;
};

// A data folder with tiny pages and no background threads, and one of its trees. Whatever a test makes on
// `folder` must be gone before the folder is opened again.
class FolderFixture : public ::testing::Test {
 public:
  void SetUp() override { Reset(); }

  void Reset() { Open(std::make_unique<SimulatedFileSystem>()); }

  void Open(std::unique_ptr<SimulatedFileSystem> next_disk) {
    tree.reset();
    folder.reset();
    disk = std::move(next_disk);
    folder = std::make_unique<DataFolder>(*disk, "db", options, logger);
    Recover(*folder);
    tree = folder->store().FindTree(kSystemTree);
  }

  // Begins the writer's transaction if it has none, and reserves room for one change.
  void Reserve(Writer& writer, size_t bytes = 0) {
    writer.Reserve(writer.started() ? writer.id() : TxnId{folder->next_txn()++}, waiter, 1, bytes);
  }

  void Write(Writer& writer, const std::string& key, const Payload& payload) {
    constexpr size_t kMaxOldPayloadBytes = 4096;
    Reserve(writer, key.size() + payload.value_or("").size() + kMaxOldPayloadBytes);
    writer.Write(*tree, key, payload);
  }

  Lsn CommitDurably(Writer& writer) const {
    const Lsn commit = writer.Commit(/*synchronous=*/true, Lsn::kNone);
    folder->log().Flush();
    return commit;
  }

  // A durable transaction of one write.
  Lsn Set(const std::string& key, const Payload& payload) {
    Writer writer(*folder);
    Write(writer, key, payload);
    return CommitDurably(writer);
  }

  CopiedEntry Copy(const std::string& key) {
    std::string value;
    return {key, tree->Get(key, value, waiter) ? std::optional(value) : std::nullopt};
  }

  // Raises `dependency`.
  Payload Judge(VersionReader& reader, const CopiedEntry& entry, const VersionReader::View& view) {
    Version version = Version::Of(entry.value);
    std::string buffer;
    reader.StepBackToVisible(tree->id(), entry.key, version, buffer, view, waiter, dependency);
    return version.live() ? Payload(version.payload) : std::nullopt;
  }

  Payload Read(const std::string& key, Lsn snapshot) {
    VersionReader reader(*folder);
    return Judge(reader, Copy(key), {snapshot});
  }

  Options options{.shared_buffers_bytes = 32 * 256,
                  .background_threads = false,
                  .page_bytes = 256,
                  .segment_bytes = 16 << 10};
  NullLogger logger;
  ThreadWaiter waiter;
  Lsn dependency = Lsn::kNone;
  std::unique_ptr<SimulatedFileSystem> disk;
  std::unique_ptr<DataFolder> folder;
  storage::TreeHandle tree;
};

}  // namespace rigor::txn
