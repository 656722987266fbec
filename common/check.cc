#include "common/check.h"

#include <fmt/core.h>
#include <sys/time.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <climits>
#include <csignal>
#include <cstdlib>

namespace rigor {
namespace {

constexpr suseconds_t kPanicPatienceMicroseconds = 250'000;

// A write to a pipe that nobody reads never returns, and the other threads would go on serving meanwhile.
void AbortSoon() {
  static std::atomic<bool> armed = false;
  if (armed.exchange(true)) return;
  std::signal(SIGALRM, [](int /*signal*/) { std::abort(); });
  sigset_t alarm;
  sigemptyset(&alarm);
  sigaddset(&alarm, SIGALRM);
  pthread_sigmask(SIG_UNBLOCK, &alarm, nullptr);
  const itimerval once{.it_value = {.tv_usec = kPanicPatienceMicroseconds}};
  setitimer(ITIMER_REAL, &once, nullptr);
}

}  // namespace

void Panic(std::string_view reason, const char* file, int line) noexcept {
  AbortSoon();
  // Memory may be what has run out. And a pipe keeps a write of this size in one piece.
  std::array<char, PIPE_BUF> text;
  char* end = fmt::format_to_n(text.data(), text.size() - 1, "PANIC: {} ({}:{})", reason, file, line).out;
  *end++ = '\n';
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, text.data(), end - text.data());
  std::abort();
}

}  // namespace rigor
