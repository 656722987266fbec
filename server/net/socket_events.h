#pragma once

#include <boost/asio/detail/reactor.hpp>
#include <boost/asio/detail/reactor_op.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <memory>

namespace rigor::server {

class SocketListener {
 public:
  virtual ~SocketListener() = default;

  virtual void OnReadable() = 0;
  virtual void OnWritable() = 0;
  virtual void OnHangUp() = 0;
};

// Reports clients that hang up, even behind input that nobody is reading, which Asio's reactor cannot.
class HangUpWatch {
 public:
  explicit HangUpWatch(boost::asio::io_context& context);

  // Lasts until the socket is closed, and reports once. Returns false if the kernel has no room for it.
  bool Add(int socket, SocketListener& listener);

 private:
  void Await();

  boost::asio::posix::stream_descriptor epoll_;
};

// Tells a listener when a socket becomes readable or writable. It uses Asio's reactor directly, because
// each of the socket class's waits and reads costs a third system call for every request.
// Only the context's own thread may use it.
class SocketEvents {
 public:
  explicit SocketEvents(boost::asio::io_context& context);

  // Reports each arrival of bytes from now on, and keeps the listener alive until Stop. Returns false if
  // the kernel has no room for it.
  bool Start(int socket, std::shared_ptr<SocketListener> listener);
  // Reports once. Call it straight after a write that would have blocked.
  void AwaitWritable();
  // Requires that the socket is closed next.
  void Stop();

 private:
  using Reactor = boost::asio::detail::reactor;

  class Wait : public boost::asio::detail::reactor_op {
   public:
    Wait(SocketEvents& events, int direction);

    void Arm(std::shared_ptr<SocketListener> listener);
    const std::shared_ptr<SocketListener>& listener() const { return listener_; }

   private:
    static status Perform(reactor_op* base);
    static void Complete(void* owner, boost::asio::detail::operation* base,
                         const boost::system::error_code& error, size_t bytes);

    SocketEvents& events_;
    int direction_;
    bool arming_ = false;
    std::shared_ptr<SocketListener> listener_;  // Set while the reactor holds this.
  };

  Reactor& reactor_;
  Reactor::per_descriptor_data registration_ = nullptr;
  int socket_ = -1;
  Wait read_{*this, Reactor::read_op};
  Wait write_{*this, Reactor::write_op};
};

}  // namespace rigor::server
