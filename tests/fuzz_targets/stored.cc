// The readers of the log and of pages. An input is a list of edits to a good folder.
#include <absl/functional/function_ref.h>

#include <vector>

#include "common/bytes.h"
#include "common/check.h"
#include "engine/txn/checkpoint.h"
#include "engine/txn/describe.h"
#include "storage/manifest.h"
#include "storage/store.h"
#include "tests/fuzz_targets/targets.h"
#include "tests/sim_fs/simulated_file_system.h"
#include "tests/sim_fs/testing.h"
#include "wal/log.h"

namespace rigor::fuzz {
namespace {

constexpr wal::LogOptions kSmallLog{.flush_mode = wal::FlushMode::kManual, .segment_bytes = 1024};
constexpr storage::StoreOptions kSmallStore{.pool_bytes = 4096, .page_bytes = 256};
constexpr int kRecordCount = 40;

// An edit is three bytes: which part, where in it, and the new byte.
void ForEachEdit(std::string_view input,
                 absl::FunctionRef<void(uint8_t part, uint8_t offset, char byte)> edit) {
  for (; input.size() >= 3; input.remove_prefix(3)) edit(input[0], input[1], input[2]);
}

std::string NumberedRecord(int number) { return std::string(1 + number * 3, static_cast<char>(number)); }

std::unique_ptr<SimulatedFileSystem> MakeLogFolder() {
  auto disk = std::make_unique<SimulatedFileSystem>();
  NullLogger logger;
  wal::Log log(*disk, "db", Lsn::kNone, kSmallLog, logger);
  for (int i = 0; i < kRecordCount; ++i) {
    log.Append(NumberedRecord(i));
    if (i % 4 == 3) log.Flush();
  }
  return disk;
}

std::unique_ptr<SimulatedFileSystem> MakeStoreFolder() {
  auto disk = std::make_unique<SimulatedFileSystem>();
  NullLogger logger;
  storage::Store store(*disk, "db", kSmallStore);
  wal::Log log(*disk, "db", Lsn::kNone, kSmallLog, logger);
  for (const TreeId id : {TreeId{1}, TreeId{2}}) {
    const storage::TreeHandle tree = store.CreateTree(id, [] {});
    for (int i = 0; i < 20; ++i) tree->Put(fmt::format("{:040}", i), std::string(i == 7 ? 600 : i, 'v'));
  }
  store.Checkpoint(log, [&] { return storage::CheckpointState{log.end_lsn(), "state"}; });
  return disk;
}

}  // namespace

// The log is refused, or gives the first records unchanged, and all of them unless it warns.
void FuzzLog(std::string_view input) {
  FailureOf([&] { txn::DescribeRecord(txn::Record::Decode(input), 10); });
  FailureOf([&] { txn::CheckpointContents::Decode(input); });

  static const std::unique_ptr<SimulatedFileSystem> good = MakeLogFolder();
  const std::unique_ptr<SimulatedFileSystem> disk = good->Restart();
  const std::vector<std::string> names = disk->List("db/wal");
  ForEachEdit(input, [&](uint8_t part, uint8_t offset, char byte) {
    // The header, and then each quarter of the records.
    const uint64_t fifth = part / names.size() % 5;
    disk->Open("db/wal/" + names[part % names.size()], OpenMode::kReadWrite)
        ->Write((fifth == 0 ? 0 : 4096 + (fifth - 1) * 256) + offset, {&byte, 1});
  });
  FailureOf([&] {
    RecordingLogger logger;
    const wal::Log log(*disk, "db", Lsn::kNone, kSmallLog, logger);
    wal::Reader reader(log, Lsn::kNone);
    int count = 0;
    while (const auto entry = reader.Next()) RIGOR_CHECK(entry->record == NumberedRecord(count++));
    RIGOR_CHECK(input.size() >= 6 || count == kRecordCount || !logger.text().empty());
  });
}

// The edited blocks get good checksums, so that the fuzzer reaches what lies behind those. What the checker
// then passes must be readable and in order.
void FuzzPage(std::string_view input) {
  static const std::unique_ptr<SimulatedFileSystem> good = MakeStoreFolder();
  const std::unique_ptr<SimulatedFileSystem> disk = good->Restart();
  const auto file = storage::DataFile::Open(*disk, "db", OpenMode::kReadWrite, /*fsync=*/false);
  const std::vector<storage::Location> blocks = storage::ReadCheckpoint(*file).ListBlocks();
  std::string block(file->page_bytes(), '\0');
  ForEachEdit(input, [&](uint8_t part, uint8_t offset, char byte) {
    RIGOR_CHECK(file->ReadBlock(blocks[part % blocks.size()], block));
    block[offset] = byte;
    file->WriteBlock(blocks[part % blocks.size()], block);
  });

  std::optional<storage::Store> store;
  if (!FailureOf([&] { store.emplace(*disk, "db", kSmallStore); }).empty() || !store->Check().empty()) return;
  for (const TreeId id : store->ListTrees()) {
    std::vector<std::string> keys;
    store->FindTree(id)->Visit({}, [&](std::string_view key, std::string_view /*value*/) {
      RIGOR_CHECK(keys.empty() || keys.back() < key);
      keys.emplace_back(key);
      return true;
    });
    std::string value;
    for (const std::string& key : keys) RIGOR_CHECK(store->FindTree(id)->Get(key, value));
  }
}

}  // namespace rigor::fuzz
