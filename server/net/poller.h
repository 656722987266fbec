#pragma once

#include <sys/epoll.h>

#include <array>
#include <cstdint>
#include <span>

#include "common/waiter.h"

namespace rigor::server {

// Waits for many sockets at once, with epoll. It reports changes and not states, so a request costs no system
// call beyond its read and its write. Only Interrupt may be called from another thread.
class Poller {
 public:
  struct Events {
    bool readable = false;
    bool writable = false;
    // The client will send no more. This is reported even behind input that nobody is reading.
    bool input_ended = false;
    bool broken = false;  // Nor can anything reach it.
  };

  class Listener {
   public:
    virtual ~Listener() = default;
    // It may close its own socket, but no other.
    virtual void OnEvents(Events events) = 0;
  };

  // Throws a SqlError if no descriptors are free.
  Poller();
  ~Poller();
  Poller(const Poller&) = delete;
  Poller& operator=(const Poller&) = delete;

  // Reports all but `writable`, until the socket is closed. Returns false if the kernel has no room for it.
  bool Watch(int socket, Listener& listener);
  // Whether to report `writable` too. A Unix socket would do so each time that its client reads.
  void WatchWritable(int socket, Listener& listener, bool wanted);

  // Returns once there are events, at the deadline, after an Interrupt, or for no reason.
  void Wait(Deadline deadline);
  // Looks for events without waiting.
  void Check() { Collect(0); }
  // Gives the listeners what the last Wait or Check found.
  void Dispatch();
  // Ends the present Wait, or else the next.
  void Interrupt();

 private:
  static constexpr size_t kMaxEventsAtOnce = 128;

  bool Control(int operation, int descriptor, uint32_t events, Listener* listener);
  void Collect(int timeout_milliseconds);
  void CloseAll();

  const int epoll_;
  const int interrupter_;
  const int timer_;
  Deadline timer_deadline_ = kNoDeadline;
  std::array<epoll_event, kMaxEventsAtOnce> events_{};
  std::span<const epoll_event> found_;
};

}  // namespace rigor::server
