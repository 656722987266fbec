#include "tests/support/process.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace rigor::testing {
namespace {

constexpr int kCannotRun = 127;

std::vector<char*> Pointers(const std::vector<std::string>& strings, char** more = nullptr) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size());
  for (const std::string& text : strings) pointers.push_back(const_cast<char*>(text.c_str()));
  while (more != nullptr && *more != nullptr) pointers.push_back(*more++);
  pointers.push_back(nullptr);
  return pointers;
}

}  // namespace

TemporaryFolder::TemporaryFolder() {
  std::string name = std::filesystem::temp_directory_path() / "rigor-test-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot create " + name);
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

Process::Process(const Command& command, const std::filesystem::path& output) {
  const std::vector<char*> arguments = Pointers(command.arguments);
  const std::vector<char*> environment = Pointers(command.environment, environ);
  const passwd* user = command.refuses_root && geteuid() == 0 ? getpwnam("postgres") : nullptr;
  const int file = open(output.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0600);
  if (file < 0) throw std::runtime_error("cannot create " + output.string());
  pid_ = fork();
  if (pid_ == 0) {
    dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
    dup2(file, STDOUT_FILENO);
    dup2(file, STDERR_FILENO);
    close_range(STDERR_FILENO + 1, ~0U, 0);
    if (user != nullptr && (setgid(user->pw_gid) != 0 || setuid(user->pw_uid) != 0 || chdir("/") != 0)) {
      _exit(kCannotRun);
    }
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    execvpe(arguments[0], arguments.data(), environment.data());
    _exit(kCannotRun);
  }
  close(file);
  if (pid_ < 0) throw std::runtime_error("cannot start " + command.arguments[0]);
}

Process::~Process() {
  Signal(SIGKILL);
  Wait();
}

void Process::Signal(int signal) {
  if (!Poll()) kill(pid_, signal);
}

int Process::Wait() {
  while (!status_) Reap(0);
  return *status_;
}

std::optional<int> Process::Poll() {
  if (!status_) Reap(WNOHANG);
  return status_;
}

void Process::Reap(int options) {
  int status = 0;
  if (waitpid(pid_, &status, options) != pid_) return;
  status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

Finished RunCommand(const Command& command) {
  const TemporaryFolder folder;
  const std::filesystem::path output = folder.path() / "output";
  const int status = Process(command, output).Wait();
  return {status, ReadFile(output)};
}

std::string ReadFile(const std::filesystem::path& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path.string());
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

void WriteFile(const std::filesystem::path& path, const std::string& text) {
  if (!(std::ofstream(path, std::ios::binary) << text))
    throw std::runtime_error("cannot write " + path.string());
}

std::string RigorProgram() {
  const char* named = std::getenv("RIGOR_PROGRAM");
  std::string program =
      named != nullptr ? named : std::filesystem::read_symlink("/proc/self/exe").parent_path() / "rigor";
  if (!std::filesystem::exists(program)) throw std::runtime_error(program + " has not been built");
  return program;
}

void MakeCertificate(const std::string& certificate_file, const std::string& key_file) {
  const Finished made = RunCommand({{"openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj",
                                     "/CN=localhost", "-keyout", key_file, "-out", certificate_file}});
  if (made.status != 0) throw std::runtime_error("openssl failed: " + made.output);
}

uint16_t FreePort() {
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof(address);
  const int probe = socket(AF_INET, SOCK_STREAM, 0);
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  const bool bound = bind(probe, generic, size) == 0 && getsockname(probe, generic, &size) == 0;
  close(probe);
  if (!bound) throw std::runtime_error("no port is free");
  return ntohs(address.sin_port);
}

}  // namespace rigor::testing
