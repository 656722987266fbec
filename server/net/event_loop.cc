#include "server/net/event_loop.h"

#include <sys/socket.h>
#include <unistd.h>

#include <boost/asio/post.hpp>
#include <cerrno>

#include "common/error.h"

namespace rigor::server {
namespace {

constexpr auto kFiberShrinkInterval = std::chrono::seconds(5);
constexpr auto kStackRetryDelay = std::chrono::milliseconds(10);
// For work that a client left behind, as long as it does not wait.
constexpr auto kGraceAfterHangUp = std::chrono::seconds(1);

SqlError ClientGone() { return SqlError(sqlstate::kConnectionFailure, "connection to client lost").Fatal(); }

}  // namespace

// Everything but Wake runs on the loop's thread.
class EventLoop::Connection final : public Channel,
                                    public SocketListener,
                                    public std::enable_shared_from_this<Connection> {
 public:
  Connection(EventLoop& loop, int socket, Peer peer) : loop_(loop), socket_(socket), peer_(std::move(peer)) {}

  void Open(HandlerFactory& handlers) {
    loop_.connections_.insert(this);
    if (!events_.Start(socket_, shared_from_this()) || !loop_.hang_ups_.Add(socket_, *this)) {
      loop_.logger_.Write(LogLevel::kWarning, "refused a connection: no room to watch its socket");
      Close();
      return;
    }
    handler_ = handlers.NewHandler(*this);
    Run();
  }

  const Peer& peer() const override { return peer_; }

  size_t ReadSome(std::span<char> into) override {
    if (!readable_) return 0;
    const ssize_t count = recv(socket_, into.data(), into.size(), 0);
    if (count == 0 || (count < 0 && errno != EAGAIN)) throw ClientGone();
    // A short read has emptied the socket, so the next bytes will be reported.
    readable_ = count == std::ssize(into) || (count > 0 && hung_up_);
    return std::max<ssize_t>(count, 0);
  }

  size_t WriteSome(std::string_view bytes) override {
    const ssize_t count = send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count >= 0) return count;
    if (errno != EAGAIN) throw ClientGone();
    events_.AwaitWritable();
    return 0;
  }

  void Park(Deadline deadline) override {
    if (woken_.exchange(false)) return;
    if (hung_up_) RaiseClientGone();
    SetAlarm(deadline);
    fiber_->Suspend();
    woken_.exchange(false);
  }

  void Wake() override {
    if (woken_.exchange(true)) return;
    boost::asio::post(loop_.context_, [self = shared_from_this()] {
      if (self->woken_.load()) self->Run();
    });
  }

  void Yield() override {
    if (hung_up_ && std::chrono::steady_clock::now() >= *hung_up_ + kGraceAfterHangUp) RaiseClientGone();
    boost::asio::post(loop_.context_, [self = shared_from_this()] {
      self->yield_over_ = true;
      self->Run();
    });
    for (yield_over_ = false; !yield_over_;) fiber_->Suspend();
  }

  void OnReadable() override {
    readable_ = true;
    Run();
  }

  void OnWritable() override { Run(); }

  void OnHangUp() override {
    const std::shared_ptr<Connection> self = shared_from_this();
    hung_up_ = std::chrono::steady_clock::now();
    OnReadable();
  }

 private:
  void RaiseClientGone() {
    if (raised() != Interrupt::kClientGone) Raise(Interrupt::kClientGone);
  }

  // Resumes the handler's task, or starts one.
  void Run() {
    if (!fiber_ && (!handler_ || !TakeFiber())) return;
    fiber_->Resume();
    if (fiber_->busy()) return;
    loop_.fibers_.Give(std::move(fiber_));
    if (!handler_) Close();
  }

  bool TakeFiber() {
    try {
      fiber_ = loop_.fibers_.Take();
    } catch (const std::bad_alloc&) {
      SetAlarm(std::chrono::steady_clock::now() + kStackRetryDelay);
      return false;
    }
    fiber_->Assign([this] { Serve(); });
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

  // An alarm that rings early is harmless, so one is moved only to make it sooner. That spares a timeout
  // which is renewed for every statement a system call each time.
  void SetAlarm(Deadline deadline) {
    if (deadline >= alarm_time_) return;
    alarm_time_ = deadline;
    alarm_.expires_at(deadline);
    alarm_.async_wait([self = shared_from_this()](boost::system::error_code error) {
      if (error) return;
      self->alarm_time_ = kNoDeadline;
      self->Run();
    });
  }

  void Close() {
    alarm_.cancel();
    events_.Stop();
    close(socket_);
    loop_.Forget(*this);
  }

  EventLoop& loop_;
  const int socket_;
  const Peer peer_;
  SocketEvents events_{loop_.context_};
  boost::asio::steady_timer alarm_{loop_.context_};
  Deadline alarm_time_ = kNoDeadline;
  std::unique_ptr<Handler> handler_;
  std::unique_ptr<Fiber> fiber_;
  std::atomic<bool> woken_ = false;
  bool readable_ = true;
  std::optional<Deadline> hung_up_;  // When.
  bool yield_over_ = false;
};

EventLoop::EventLoop(Logger& logger) : logger_(logger) {
  ShrinkPeriodically();
  thread_ = std::thread([this] {
    pthread_setname_np(pthread_self(), "connections");
    context_.run();
    fibers_ = {};
  });
}

EventLoop::~EventLoop() { thread_.join(); }

void EventLoop::Stop(std::latch& all_loops) {
  boost::asio::post(context_, [this, &all_loops] {
    stopping_ = true;
    for (Connection* connection : connections_) connection->Raise(Interrupt::kTerminate);
    all_loops.arrive_and_wait();
    StopIfDrained();
  });
}

void EventLoop::Adopt(int socket, Peer peer, HandlerFactory& handlers) {
  ++load_;
  boost::asio::post(context_, [this, socket, peer = std::move(peer), &handlers]() mutable {
    std::make_shared<Connection>(*this, socket, std::move(peer))->Open(handlers);
  });
}

void EventLoop::ShrinkPeriodically() {
  shrink_timer_.expires_after(kFiberShrinkInterval);
  shrink_timer_.async_wait([this](boost::system::error_code error) {
    if (error) return;
    fibers_.Shrink();
    ShrinkPeriodically();
  });
}

void EventLoop::Forget(Connection& connection) {
  connections_.erase(&connection);
  --load_;
  StopIfDrained();
}

void EventLoop::StopIfDrained() {
  if (stopping_ && connections_.empty()) context_.stop();
}

}  // namespace rigor::server
