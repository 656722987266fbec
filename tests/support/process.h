#pragma once

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

// Everything in tests/support reports a failure by throwing std::runtime_error.
namespace rigor::testing {

// A new folder, removed with all that it holds.
class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

struct Command {
  std::vector<std::string> arguments;
  std::vector<std::string> environment;  // NAME=value, added to this process's.
  bool refuses_root = false;             // If this process is root, run as the user postgres.
};

// A child whose output goes to a file. It is killed with this object, or if the starting thread ends.
class Process {
 public:
  Process(const Command& command, const std::filesystem::path& output);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  void Signal(int signal);
  // Both give the exit code, or 128 plus the signal that ended it.
  int Wait();
  std::optional<int> Poll();

  pid_t pid() const { return pid_; }

 private:
  void Reap(int options);

  pid_t pid_;
  std::optional<int> status_;
};

struct Finished {
  int status = 0;
  std::string output;  // Standard output and standard error.
};

Finished RunCommand(const Command& command);

std::string ReadFile(const std::filesystem::path& path);
void WriteFile(const std::filesystem::path& path, const std::string& text);

// The `rigor` program beside the running test, or the one that RIGOR_PROGRAM names.
std::string RigorProgram();

// A self-signed certificate for localhost, and its key.
void MakeCertificate(const std::string& certificate_file, const std::string& key_file);

// A loopback port that was free a moment ago.
uint16_t FreePort();

}  // namespace rigor::testing
