#include "server/net/event_loop.h"

#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <new>
#include <optional>

#include "common/error.h"

namespace rigor::server {
namespace {

constexpr auto kFiberShrinkInterval = std::chrono::seconds(5);
constexpr auto kStackRetryDelay = std::chrono::milliseconds(10);
constexpr auto kStackPatience = std::chrono::seconds(2);
// For work that a client left behind, as long as it does not wait.
constexpr auto kGraceAfterHangUp = std::chrono::seconds(1);
constexpr auto kProbeInterval = std::chrono::seconds(1);

SqlError ClientGone() { return SqlError(sqlstate::kConnectionFailure, "connection to client lost").Fatal(); }

Deadline SteadyNow() { return std::chrono::steady_clock::now(); }

}  // namespace

// Everything but Wake runs on the loop's thread. Whoever calls Run must hold a reference, as it may close.
class EventLoop::Connection final : public Channel,
                                    public Poller::Listener,
                                    public std::enable_shared_from_this<Connection> {
 public:
  Connection(EventLoop& loop, int socket, Peer peer) : loop_(loop), socket_(socket), peer_(std::move(peer)) {}

  void Open(const MakeHandler& make_handler) {
    loop_.connections_.insert(shared_from_this());
    if (!loop_.poller_.Watch(socket_, *this)) {
      loop_.logger_.Write(LogLevel::kWarning, "refused a connection: no room to watch its socket");
      Close();
      return;
    }
    handler_ = make_handler(*this);
    Run();
  }

  const Peer& peer() const override { return peer_; }

  void SetTcpTimeouts(const TcpTimeouts& timeouts) override {
    if (std::exchange(timeouts_, timeouts) != timeouts && !peer_.address.empty())
      ApplyTcpTimeouts(socket_, timeouts);
  }

  size_t ReadSome(std::span<char> into) override {
    if (!readable_) return 0;
    const ssize_t count = recv(socket_, into.data(), into.size(), 0);
    if (count == 0 || (count < 0 && errno != EAGAIN)) throw ClientGone();
    // A short read has emptied the socket, so the next bytes will be reported.
    readable_ = count == std::ssize(into) || (count > 0 && input_ended_);
    return std::max<ssize_t>(count, 0);
  }

  size_t WriteSome(std::string_view bytes) override {
    const ssize_t count = send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count >= 0) return count;
    if (errno != EAGAIN) throw ClientGone();
    AwaitWritable(true);
    return 0;
  }

  void Park(Deadline deadline) override {
    if (woken_.exchange(false)) return;
    if (input_ended_) {
      CheckClient();
      if (!broken_) deadline = std::min(deadline, next_probe_);
    }
    SetAlarm(deadline);
    fiber_->Suspend();
    woken_.exchange(false);
  }

  void Wake() override {
    if (woken_.exchange(true)) return;
    loop_.Post([self = shared_from_this()] {
      if (self->woken_.load()) self->Run();
    });
  }

  void Yield() override {
    if (input_ended_ && SteadyNow() >= *input_ended_ + kGraceAfterHangUp) CheckClient();
    // The connection cannot close while its fiber is busy.
    loop_.Post([this] {
      const std::shared_ptr<Connection> self = shared_from_this();
      yield_over_ = true;
      Run();
    });
    for (yield_over_ = false; !yield_over_;) fiber_->Suspend();
  }

  void OnEvents(Poller::Events events) override {
    const std::shared_ptr<Connection> self = shared_from_this();
    if (events.writable) AwaitWritable(false);
    if (events.input_ended && !input_ended_) input_ended_ = SteadyNow();
    readable_ |= events.readable || events.input_ended;
    broken_ |= events.broken;
    Run();
  }

  void OnAlarm() {
    const std::shared_ptr<Connection> self = shared_from_this();
    CancelAlarm();
    Run();
  }

 private:
  void AwaitWritable(bool wanted) {
    if (std::exchange(awaits_writable_, wanted) != wanted)
      loop_.poller_.WatchWritable(socket_, *this, wanted);
  }

  // For a client whose input has ended. If it has left, a probe draws a reset, which breaks the connection.
  void CheckClient() {
    if (broken_) {
      if (raised() != Interrupt::kClientGone) Raise(Interrupt::kClientGone);
    } else if (const Deadline now = SteadyNow(); now >= next_probe_) {
      next_probe_ = now + kProbeInterval;
      if (handler_) handler_->Probe();
    }
  }

  // Resumes the handler's task, or starts one.
  void Run() {
    if (!fiber_ && (!handler_ || !TakeFiber())) return;
    fiber_->Resume();
    if (fiber_->busy()) return;
    if (loop_.last_fiber_) {
      loop_.fibers_.Give(std::move(fiber_));
    } else {
      loop_.last_fiber_ = std::move(fiber_);
    }
    if (!handler_) Close();
  }

  bool TakeFiber() {
    try {
      fiber_ = loop_.fibers_.Take();
    } catch (const std::bad_alloc&) {
      return AwaitStack();
    }
    stack_deadline_ = kNoDeadline;
    fiber_->Assign([this] { Serve(); });
    return true;
  }

  // The sessions that have all the stacks may be waiting for this one's locks, so it cannot wait for ever.
  bool AwaitStack() {
    const Deadline now = SteadyNow();
    stack_deadline_ = std::min(stack_deadline_, now + kStackPatience);
    if (now < stack_deadline_ || !loop_.last_fiber_) {
      SetAlarm(now + kStackRetryDelay);
      return false;
    }
    fiber_ = std::move(loop_.last_fiber_);
    fiber_->Assign([this] {
      handler_->ReportNoStack();
      handler_.reset();
    });
    return true;
  }

  void Serve() {
    woken_.exchange(false);
    std::optional<Deadline> deadline = handler_->Serve();
    while (deadline && woken_.exchange(false)) deadline = handler_->Serve();
    if (deadline) {
      SetAlarm(*deadline);
    } else {
      handler_.reset();
    }
  }

  // An alarm that rings early is harmless, so one is moved only to make it sooner. That spares work for a
  // timeout which is renewed for every statement.
  void SetAlarm(Deadline deadline) {
    if (deadline >= alarm_time_) return;
    CancelAlarm();
    alarm_time_ = deadline;
    loop_.alarms_.emplace(deadline, this);
  }

  void CancelAlarm() { loop_.alarms_.erase({std::exchange(alarm_time_, kNoDeadline), this}); }

  void Close() {
    CancelAlarm();
    close(socket_);
    loop_.connections_.erase(shared_from_this());
    --loop_.load_;
  }

  EventLoop& loop_;
  const int socket_;
  const Peer peer_;
  TcpTimeouts timeouts_;
  Deadline alarm_time_ = kNoDeadline;
  Deadline stack_deadline_ = kNoDeadline;
  std::optional<Deadline> input_ended_;  // When.
  Deadline next_probe_;
  std::unique_ptr<Handler> handler_;
  std::unique_ptr<Fiber> fiber_;
  std::atomic<bool> woken_ = false;
  bool readable_ = true;
  bool awaits_writable_ = false;
  bool broken_ = false;
  bool yield_over_ = false;
};

EventLoop::EventLoop(Logger& logger) : logger_(logger), thread_([this] { Run(); }) {}

EventLoop::~EventLoop() {
  Post([this] { stopping_ = true; });
  thread_.join();
}

void EventLoop::Stop(std::latch& all_loops) {
  Post([this, &all_loops] {
    for (const std::shared_ptr<Connection>& connection : connections_)
      connection->Raise(Interrupt::kTerminate);
    all_loops.arrive_and_wait();
  });
}

void EventLoop::Adopt(int socket, Peer peer, MakeHandler make_handler) {
  ++load_;
  Post([this, socket, peer = std::move(peer), make_handler = std::move(make_handler)]() mutable {
    std::make_shared<Connection>(*this, socket, std::move(peer))->Open(make_handler);
  });
}

void EventLoop::Post(Task task) {
  std::unique_lock latch(posted_latch_);
  posted_.push_back(std::move(task));
  if (!std::exchange(asleep_, false)) return;
  latch.unlock();
  poller_.Interrupt();
}

void EventLoop::Run() {
  pthread_setname_np(pthread_self(), "connections");
  std::vector<Task> tasks;
  while (!stopping_ || !connections_.empty()) {
    AwaitWork(tasks);
    poller_.Dispatch();
    for (const Task& task : tasks) task();
    tasks.clear();
    RingAlarms();
  }
  // A fiber ends on the thread that ran it.
  last_fiber_.reset();
  fibers_ = {};
}

void EventLoop::AwaitWork(std::vector<Task>& tasks) {
  std::unique_lock latch(posted_latch_);
  const bool idle = asleep_ = posted_.empty();
  latch.unlock();
  if (idle) {
    poller_.Wait(alarms_.empty() ? next_shrink_ : std::min(next_shrink_, alarms_.begin()->first));
  } else {
    poller_.Check();
  }
  latch.lock();
  asleep_ = false;
  tasks.swap(posted_);
}

void EventLoop::RingAlarms() {
  const Deadline now = SteadyNow();
  // No more than there are now, as one that rings may be set again for a time that has passed.
  for (size_t left = alarms_.size(); left > 0 && !alarms_.empty() && alarms_.begin()->first <= now; --left) {
    alarms_.begin()->second->OnAlarm();
  }
  if (now < next_shrink_) return;
  fibers_.Shrink();
  next_shrink_ = now + kFiberShrinkInterval;
}

}  // namespace rigor::server
