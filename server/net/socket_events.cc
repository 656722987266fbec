#include "server/net/socket_events.h"

#include <sys/epoll.h>

namespace rigor::server {

HangUpWatch::HangUpWatch(boost::asio::io_context& context) : epoll_(context, epoll_create1(EPOLL_CLOEXEC)) {
  Await();
}

bool HangUpWatch::Add(int socket, SocketListener& listener) {
  epoll_event event{.events = EPOLLRDHUP | EPOLLONESHOT, .data = {.ptr = &listener}};
  return epoll_ctl(epoll_.native_handle(), EPOLL_CTL_ADD, socket, &event) == 0;
}

void HangUpWatch::Await() {
  epoll_.async_wait(boost::asio::posix::descriptor_base::wait_read, [this](boost::system::error_code error) {
    if (error) return;
    // One at a time, so that no event outlives its listener.
    epoll_event event{};
    while (epoll_wait(epoll_.native_handle(), &event, 1, 0) == 1) {
      static_cast<SocketListener*>(event.data.ptr)->OnHangUp();
    }
    Await();
  });
}

SocketEvents::SocketEvents(boost::asio::io_context& context)
    : reactor_(boost::asio::use_service<Reactor>(context)) {}

bool SocketEvents::Start(int socket, std::shared_ptr<SocketListener> listener) {
  socket_ = socket;
  if (reactor_.register_descriptor(socket_, registration_) != 0) return false;
  read_.Arm(std::move(listener));
  return true;
}

void SocketEvents::AwaitWritable() {
  if (!write_.listener()) write_.Arm(read_.listener());
}

void SocketEvents::Stop() {
  reactor_.deregister_descriptor(socket_, registration_, /*closing=*/true);
  reactor_.cleanup_descriptor_data(registration_);
}

SocketEvents::Wait::Wait(SocketEvents& events, int direction)
    : reactor_op({}, &Perform, &Complete), events_(events), direction_(direction) {}

// The reactor is edge-triggered and tries a new operation at once. Declining that try queues the operation
// with no system call, and loses no edge as long as the reactor has not run since the last report.
void SocketEvents::Wait::Arm(std::shared_ptr<SocketListener> listener) {
  listener_ = std::move(listener);
  arming_ = true;
  events_.reactor_.start_op(direction_, events_.socket_, events_.registration_, this,
                            /*is_continuation=*/true, /*allow_speculative=*/true);
  arming_ = false;
}

SocketEvents::Wait::status SocketEvents::Wait::Perform(reactor_op* base) {
  return static_cast<Wait*>(base)->arming_ ? not_done : done;
}

void SocketEvents::Wait::Complete(void* owner, boost::asio::detail::operation* base,
                                  const boost::system::error_code& /*error*/, size_t /*bytes*/) {
  Wait& wait = *static_cast<Wait*>(base);
  const std::shared_ptr<SocketListener> listener = std::move(wait.listener_);
  if (owner == nullptr || wait.events_.registration_ == nullptr) return;
  if (wait.direction_ == Reactor::read_op) {
    wait.Arm(listener);
    listener->OnReadable();
  } else {
    listener->OnWritable();
  }
}

}  // namespace rigor::server
