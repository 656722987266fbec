#include "common/file_system.h"

#include <filesystem>

#include "common/file_system_overlay.h"
#include "tests/storage/store_fixture.h"
#include "tests/support/process.h"

namespace rigor::storage {
namespace {

using ::testing::ElementsAre;
using ::testing::StartsWith;

// Makes random changes to `file`, which holds `model`, and compares.
void ExerciseFile(File& file, std::string model, uint64_t seed) {
  SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
  Dice dice(seed);
  for (int step = 0; step < 100; ++step) {
    const uint64_t offset = dice.Below(40'000);
    if (dice.OneIn(8)) {
      file.Truncate(offset);
      model.resize(offset);
    } else if (dice.OneIn(8)) {
      file.Allocate(offset);
      model.resize(std::max(model.size(), offset));
    } else {
      const std::string bytes = dice.Bytes(1 + dice.Below(dice.OneIn(4) ? 9000 : 100));
      file.Write(offset, bytes);
      model.resize(std::max(model.size(), offset + bytes.size()));
      model.replace(offset, bytes.size(), bytes);
    }
    const uint64_t from = dice.Below(model.size() + 1);
    std::string read(dice.Below(30'000), 'x');
    const std::string expected = model.substr(from, read.size());
    if (std::string tried = read; file.TryRead(from, tried)) {
      ASSERT_TRUE(tried == expected) << "at step " << step;
    }
    read.resize(file.Read(from, read));
    ASSERT_TRUE(read == expected) << "at step " << step;
    ASSERT_EQ(file.Size(), model.size());
  }
}

void ExerciseNames(FileSystem& files, const std::string& folder) {
  files.Open(folder + "/a", OpenMode::kCreate)->Write(0, "first");
  files.Open(folder + "/b", OpenMode::kCreate)->Write(0, "second");
  files.Rename(folder + "/a", folder + "/b");
  files.OpenTemporary(folder)->Write(0, "nameless");
  EXPECT_THAT(files.List(folder), ElementsAre("b"));
  EXPECT_EQ(ReadWholeFile(files, folder + "/b"), "first");
  files.Remove(folder + "/b");
  EXPECT_FALSE(files.Exists(folder + "/b"));
  EXPECT_THAT(FailureOf([&] { files.Open(folder + "/b", OpenMode::kRead); }), StartsWith("58P01"));

  std::unique_ptr<FileLock> shared = files.TryLock(folder, FileLock::Mode::kShared);
  EXPECT_NE(files.TryLock(folder, FileLock::Mode::kShared), nullptr);
  EXPECT_EQ(files.TryLock(folder, FileLock::Mode::kExclusive), nullptr);
  shared.reset();
  EXPECT_NE(files.TryLock(folder, FileLock::Mode::kExclusive), nullptr);
}

TEST(FileSystemTest, RealAndSimulatedOnesBehaveAlike) {
  const rigor::testing::TemporaryFolder temporary;
  const std::string folder = temporary.path() / "parent" / "child";
  const std::unique_ptr<FileSystem> real = MakePosixFileSystem();
  Disk simulated;
  for (FileSystem* files : {real.get(), static_cast<FileSystem*>(&simulated)}) {
    files->CreateFolder(folder);
    ExerciseNames(*files, folder);
    ExerciseFile(*files->Open(folder + "/file", OpenMode::kCreate), "", 1);
  }
  EXPECT_EQ(std::filesystem::status(folder).permissions(), std::filesystem::perms::owner_all);
}

TEST(FileSystemTest, AnOverlayLeavesItsBaseAlone) {
  Disk disk;
  disk.CreateFolder("empty");
  disk.CreateFolder("db");
  const std::string original = Dice(1).Bytes(30'000);
  disk.Open("db/file", OpenMode::kCreate)->Write(0, original);
  const auto before = disk.Contents();
  for (const uint64_t seed : SeedsToRun(10)) {
    const std::unique_ptr<FileSystem> overlay = MakeOverlayFileSystem(disk, "scratch");
    ExerciseNames(*overlay, "empty");
    overlay->Rename("db/file", "db/moved");
    EXPECT_THAT(overlay->List("db"), ElementsAre("moved"));
    ExerciseFile(*overlay->Open("db/moved", OpenMode::kReadWrite), original, seed);
  }
  EXPECT_EQ(disk.Contents(), before);
}

}  // namespace
}  // namespace rigor::storage
