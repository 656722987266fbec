#include "server/net/poller.h"

#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "common/check.h"
#include "common/error.h"

namespace rigor::server {
namespace {

constexpr uint32_t kSocketEvents = EPOLLIN | EPOLLRDHUP;

}  // namespace

// The interrupter and the timer have no listener, and are never read: each write and each expiry is a change.
Poller::Poller()
    : epoll_(epoll_create1(EPOLL_CLOEXEC)),
      interrupter_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)),
      timer_(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK)) {
  if (epoll_ >= 0 && interrupter_ >= 0 && timer_ >= 0 &&
      Control(EPOLL_CTL_ADD, interrupter_, EPOLLIN, nullptr) &&
      Control(EPOLL_CTL_ADD, timer_, EPOLLIN, nullptr)) {
    return;
  }
  const std::string reason = std::generic_category().message(errno);
  CloseAll();
  throw SqlError(sqlstate::kInsufficientResources, "cannot start a thread for connections: {}", reason)
      .Hint("Lower connection_threads, or raise the limit on open files.");
}

Poller::~Poller() { CloseAll(); }

void Poller::CloseAll() {
  for (const int descriptor : {epoll_, interrupter_, timer_}) {
    if (descriptor >= 0) close(descriptor);
  }
}

bool Poller::Control(int operation, int descriptor, uint32_t events, Listener* listener) {
  epoll_event event{.events = events | EPOLLET, .data = {.ptr = listener}};
  return epoll_ctl(epoll_, operation, descriptor, &event) == 0;
}

bool Poller::Watch(int socket, Listener& listener) {
  return Control(EPOLL_CTL_ADD, socket, kSocketEvents, &listener);
}

void Poller::WatchWritable(int socket, Listener& listener, bool wanted) {
  RIGOR_CHECK(Control(EPOLL_CTL_MOD, socket, wanted ? kSocketEvents | EPOLLOUT : kSocketEvents, &listener));
}

// A timeout given to epoll_wait would cost a kernel timer for each call, and count only milliseconds.
void Poller::Wait(Deadline deadline) {
  if (deadline != timer_deadline_) {
    timer_deadline_ = deadline;
    // Zero would stop the timer.
    const auto time =
        std::max<std::chrono::nanoseconds>(deadline.time_since_epoch(), std::chrono::nanoseconds(1));
    const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
    const itimerspec expiry{.it_value = {.tv_sec = seconds.count(), .tv_nsec = (time - seconds).count()}};
    RIGOR_CHECK(timerfd_settime(timer_, TFD_TIMER_ABSTIME, &expiry, nullptr) == 0);
  }
  Collect(-1);
}

void Poller::Collect(int timeout_milliseconds) {
  const int count = epoll_wait(epoll_, events_.data(), kMaxEventsAtOnce, timeout_milliseconds);
  RIGOR_CHECK(count >= 0 || errno == EINTR);
  found_ = std::span(events_).first(std::max(count, 0));
}

void Poller::Dispatch() {
  for (const epoll_event& event : std::exchange(found_, {})) {
    if (event.data.ptr == nullptr) {
      // The timer may have expired, so the next Wait must set it even for the same deadline.
      if (timer_deadline_ <= std::chrono::steady_clock::now()) timer_deadline_ = kNoDeadline;
      continue;
    }
    const auto any_of = [&event](uint32_t flags) { return (event.events & flags) != 0; };
    static_cast<Listener*>(event.data.ptr)
        ->OnEvents({.readable = any_of(EPOLLIN),
                    .writable = any_of(EPOLLOUT),
                    .input_ended = any_of(EPOLLRDHUP | EPOLLHUP | EPOLLERR),
                    .broken = any_of(EPOLLHUP | EPOLLERR)});
  }
}

void Poller::Interrupt() { eventfd_write(interrupter_, 1); }

}  // namespace rigor::server
