#include "common/file_system.h"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <thread>

#include "common/error.h"
#include "tests/support/process.h"

namespace {

bool locks_as_on_nfs = false;
int folder_flush_error = 0;

}  // namespace

// These two take the place of the C library's in this program, to act as network file systems do.
extern "C" int flock(int descriptor, int operation) noexcept {
  struct stat status{};
  fstat(descriptor, &status);
  if (locks_as_on_nfs && S_ISREG(status.st_mode) && (operation & LOCK_EX) != 0 &&
      (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY) {
    errno = EBADF;
    return -1;
  }
  return static_cast<int>(syscall(SYS_flock, descriptor, operation));
}

extern "C" int fsync(int descriptor) {
  if (folder_flush_error == 0) return static_cast<int>(syscall(SYS_fsync, descriptor));
  errno = folder_flush_error;
  return -1;
}

namespace rigor {
namespace {

class PosixFiles : public ::testing::Test {
 protected:
  void TearDown() override {
    locks_as_on_nfs = false;
    folder_flush_error = 0;
  }

  testing::TemporaryFolder folder;
  std::string path = folder.path() / "file";
  std::unique_ptr<FileSystem> files = MakePosixFileSystem();
};

TEST_F(PosixFiles, CanBeLockedOnNfs) {
  locks_as_on_nfs = true;
  testing::WriteFile(path, "kept");
  for (const std::string& target : {path, folder.path().string()}) {
    const std::unique_ptr<FileLock> lock = files->TryLock(target, FileLock::Mode::kExclusive);
    EXPECT_NE(lock, nullptr);
    EXPECT_EQ(files->TryLock(target, FileLock::Mode::kShared), nullptr);
  }
  EXPECT_EQ(testing::ReadFile(path), "kept");
}

using PosixFilesDeathTest = PosixFiles;

TEST_F(PosixFilesDeathTest, AFolderThatCannotBeFlushedIsNoFailedFlush) {
  for (const int error : {EINVAL, EBADF}) {
    folder_flush_error = error;
    const std::string made = folder.path() / std::to_string(error);
    files->CreateFolder(made);
    EXPECT_TRUE(files->Exists(made));
  }
  folder_flush_error = EIO;
  EXPECT_DEATH(files->SyncFolder(folder.path()), "could not flush .*Input/output error");
}

TEST_F(PosixFiles, APipeIsReadToItsEnd) {
  ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
  std::string text;
  for (int i = 0; i < 50'000; ++i) text += std::to_string(i);
  const std::jthread writer([&] { testing::WriteFile(path, text); });
  EXPECT_TRUE(ReadWholeFile(*files, path) == text);
}

TEST_F(PosixFiles, AnEndlessStreamIsRefused) {
  EXPECT_THAT([&] { ReadWholeFile(*files, "/dev/zero", 100'000); },
              ::testing::ThrowsMessage<SqlError>(::testing::HasSubstr("is longer than 100000 bytes")));
}

TEST_F(PosixFiles, AReplacedFileKeepsItsOwner) {
  constexpr uid_t kOwner = 12345;
  testing::WriteFile(path, "old");
  if (chown(path.c_str(), kOwner, kOwner) != 0) GTEST_SKIP() << "only root can give a file away";
  testing::WriteFile(path + ".tmp", "new");
  files->Rename(path + ".tmp", path);
  struct stat status{};
  ASSERT_EQ(stat(path.c_str(), &status), 0);
  EXPECT_EQ(status.st_uid, kOwner);
}

}  // namespace
}  // namespace rigor
