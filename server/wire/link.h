#pragma once

#include <memory>
#include <string_view>

#include "protocol/input_buffer.h"
#include "protocol/output_buffer.h"
#include "server/auth/tls.h"
#include "server/net/channel.h"

namespace rigor::server {

// A client's socket with its buffers, and its encryption if it has any. Calls throw once the client has gone.
class Link {
 public:
  // Output is sent whenever this much has gathered, so a client that stops reading costs no more.
  static constexpr size_t kSendThresholdBytes = 32 << 10;

  explicit Link(Channel& channel) : channel_(channel) {}

  Channel& channel() const { return channel_; }
  protocol::InputBuffer& input() { return input_; }
  protocol::OutputBuffer& output() { return output_; }
  bool full() const { return output_.unsent().size() >= kSendThresholdBytes; }

  // Neither waits. They return whether any input arrived, and whether all output has gone.
  bool Receive();
  bool TrySend();
  // Waits for the client to read.
  void Send();
  // Sends a message that tells a logged-in client nothing new, ahead of the output. Does not wait, and does
  // nothing if the socket is full.
  void SendProbe();

  // Requires that both buffers are empty.
  void Encrypt(const TlsContext& tls) { tls_ = tls.Accept(channel_); }
  bool encrypted() const { return tls_ != nullptr; }

  // Call before going idle.
  void Trim();

 private:
  Stream& stream() { return tls_ ? *tls_ : channel_; }
  bool FinishProbe();

  Channel& channel_;
  std::unique_ptr<Stream> tls_;
  protocol::InputBuffer input_;
  protocol::OutputBuffer output_;
  std::string_view unsent_probe_;
  bool output_blocked_ = false;  // Part of a message may have gone.
};

}  // namespace rigor::server
