#pragma once

#include <absl/container/flat_hash_set.h>

#include <atomic>
#include <cstdint>
#include <functional>
#include <latch>
#include <memory>
#include <mutex>
#include <set>
#include <thread>
#include <utility>
#include <vector>

#include "common/fiber/fiber.h"
#include "common/logger.h"
#include "server/net/channel.h"
#include "server/net/poller.h"

namespace rigor::server {

// One thread, and the connections that stay on it for life.
class EventLoop {
 public:
  using MakeHandler = std::function<std::unique_ptr<Handler>(Channel&)>;

  explicit EventLoop(Logger& logger);
  // Returns once all connections have closed. If there are any, it requires Stop.
  ~EventLoop();

  // Raises kTerminate on every connection. None acts on that until all loops have arrived at the latch, so
  // the locks that one frees let no other go on.
  void Stop(std::latch& all_loops);

  // Takes over a non-blocking socket. Called from any thread.
  void Adopt(int socket, Peer peer, MakeHandler make_handler);
  size_t load() const { return load_.load(std::memory_order_relaxed); }

 private:
  class Connection;
  using Task = std::function<void()>;

  void Run();
  // From any thread. The task runs after the next look at the sockets.
  void Post(Task task);
  // Waits until there is something to do, and moves what has been posted into `tasks`.
  void AwaitWork(std::vector<Task>& tasks);
  void RingAlarms();

  Logger& logger_;
  Poller poller_;
  FiberPool fibers_;
  std::unique_ptr<Fiber> last_fiber_;  // For ending a connection that can get no other.
  Deadline next_shrink_;
  absl::flat_hash_set<std::shared_ptr<Connection>> connections_;
  std::set<std::pair<Deadline, Connection*>> alarms_;
  std::atomic<size_t> load_ = 0;
  bool stopping_ = false;

  std::mutex posted_latch_;
  std::vector<Task> posted_;
  bool asleep_ = false;  // Whoever posts next must interrupt the poller.

  std::thread thread_;
};

}  // namespace rigor::server
