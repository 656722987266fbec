#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "common/file_system.h"
#include "tests/sim_fs/simulated_inode.h"

namespace rigor {

// A disk in memory that can crash, fill up, and fail any call. Paths are compared as text.
//
// A crash does not disturb the program: the disk only keeps a picture of that instant. So what the program
// reports once has_crashed() is true must be ignored, and the test goes on with the disk that Restart
// returns.
class SimulatedFileSystem final : public FileSystem {
 public:
  enum class Crash {
    kPowerCut,  // What was not flushed is kept, lost, torn or garbled, each piece by itself. Names too.
    kKill,      // All is kept, and what was not flushed is still at the mercy of the next power cut.
    // A kill, put off until a file's next flush, which fails as on Linux: what it was to write stays
    // readable, but may never reach the disk, however often the file is flushed again.
    kFailedFlush,
  };

  struct Operation {
    enum class Kind { kOpen, kCreate, kRead, kWrite, kResize, kSync, kSyncFolder, kRename, kRemove };

    Kind kind;
    std::string path;
    uint64_t offset = 0;
  };

  enum class Outcome {
    kProceed,
    kFail,      // With 58030. A flush stops the process, as a real one does.
    kSkipSync,  // A flush reports success and does nothing.
  };

  // Sees each call first, and must not use the disk.
  using Hook = std::function<Outcome(const Operation&)>;

  explicit SimulatedFileSystem(uint64_t seed = 0) : random_(seed) {}

  // Crashes once `count` more calls that change or flush something have been made.
  void CrashAfter(uint64_t count, Crash crash = Crash::kPowerCut);
  bool has_crashed() const { return crashed_.load(); }
  // The disk as it was left by the crash. If there has been none, `crash` happens now.
  std::unique_ptr<SimulatedFileSystem> Restart(Crash crash = Crash::kPowerCut);

  void set_hook(Hook hook);
  // No file grows once all together are this large.
  void set_capacity_bytes(std::optional<uint64_t> capacity_bytes);
  uint64_t used_bytes() const;

  // Every file's contents, by path.
  std::map<std::string, std::string> Contents() const;
  // Damages a file for good.
  void FlipBits(const std::string& path, uint64_t offset, uint8_t mask);

  std::unique_ptr<File> Open(const std::string& path, OpenMode mode) override;
  std::unique_ptr<File> OpenTemporary(const std::string& folder) override;
  bool Exists(const std::string& path) override;
  std::vector<std::string> List(const std::string& folder) override;
  void CreateFolder(const std::string& folder) override;
  void Rename(const std::string& from, const std::string& to) override;
  void Remove(const std::string& path) override;
  void SyncFolder(const std::string& folder) override;
  std::unique_ptr<FileLock> TryLock(const std::string& path, FileLock::Mode mode) override;

 private:
  class OpenFile;
  class Lock;

  using Inode = std::shared_ptr<SimulatedInode>;
  using Names = std::map<std::string, Inode>;

  // A creation has no old name, and a removal no new one.
  struct NameChange {
    std::string old_name;
    std::string new_name;
    Inode inode;

    void ApplyTo(Names& names) const;
  };

  struct Folder {
    Names names;
    Names flushed_names;
    std::vector<NameChange> unflushed;
  };

  // These require the latch. Begin returns false for a flush that is to be skipped.
  bool Begin(const Operation& operation, const Inode& flushed = nullptr);
  void RequireRoom(const SimulatedInode& inode, uint64_t new_size, const std::string& path) const;
  uint64_t SumSizes() const;
  Folder& FindFolder(const std::string& path);
  Inode FindFile(const std::string& path);
  void ChangeName(const std::string& path, NameChange change);
  void TakePicture(Crash crash, const Inode& flushed = nullptr);

  mutable std::mutex latch_;
  std::mt19937_64 random_;
  std::map<std::string, Folder> folders_;
  std::map<std::string, int> locks_;  // The number of shared holders, or -1.
  Hook hook_;
  std::optional<uint64_t> capacity_bytes_;

  std::optional<uint64_t> calls_until_crash_;
  Crash planned_crash_ = Crash::kPowerCut;
  std::atomic<bool> crashed_ = false;
  std::unique_ptr<SimulatedFileSystem> picture_;
};

}  // namespace rigor
