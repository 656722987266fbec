#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rigor::testing {

// The bytes of what clients send, written without the server's own encoder.
namespace wire {

std::string Int16(int value);
std::string Int32(int64_t value);
std::string String(std::string_view text);
std::string Message(char type, std::string_view body = {});
std::string Packet(uint32_t code, std::string_view body = {});

inline constexpr uint32_t kVersion3 = 3 << 16;
inline constexpr uint32_t kCancelCode = 80877102;
inline constexpr uint32_t kSslCode = 80877103;
inline constexpr uint32_t kGssCode = 80877104;

std::string Startup(const std::map<std::string, std::string>& parameters, uint32_t version = kVersion3);
std::string Query(std::string_view sql);
std::string Parse(std::string_view name, std::string_view sql, const std::vector<int>& types = {});
std::string Bind(std::string_view portal, std::string_view statement,
                 const std::vector<std::optional<std::string>>& values = {},
                 const std::vector<int>& value_formats = {}, const std::vector<int>& result_formats = {});
std::string Describe(char kind, std::string_view name);
std::string Execute(std::string_view portal, int max_rows = 0);
std::string Close(char kind, std::string_view name);
std::string Sync();
std::string Flush();
// Parse, Bind and Execute of the unnamed statement and portal.
std::string Statement(std::string_view sql);

}  // namespace wire

// A loopback socket that sends any bytes, and shows what comes back as a trace such as
// "T(a:23) D(1,null) C(SELECT 1) E(22012) Z(I)". The end of the connection shows as "closed".
class RawClient {
 public:
  explicit RawClient(uint16_t port);
  ~RawClient() { Close(); }
  RawClient(const RawClient&) = delete;
  RawClient& operator=(const RawClient&) = delete;

  // As postgres. Throws unless it is let in.
  void LogIn(const std::string& database = "postgres");

  // Does not mind if the server has closed the connection.
  void Send(std::string_view bytes);
  // The trace up to and including the next message of this type, or the end.
  std::string ReadThrough(char type = 'Z');
  std::string Exchange(std::string_view bytes, char last_type = 'Z');
  // Fewer if the connection ends.
  std::string ReadBytes(size_t count);
  void StopSending();
  // From now on it drops all packets, unacknowledged, like a machine that has lost its power.
  void StopHearing();
  void Close();

  // Of the last error, by the protocol's letters.
  const std::map<char, std::string>& error() const { return error_; }
  const std::map<std::string, std::string>& parameters() const { return parameters_; }
  const std::string& last_body() const { return last_body_; }
  int32_t process_id() const { return process_id_; }
  int32_t secret() const { return secret_; }

 private:
  std::string Summarize(char type, std::string_view body);

  int socket_;
  std::map<char, std::string> error_;
  std::map<std::string, std::string> parameters_;
  std::string last_body_;
  int32_t process_id_ = 0;
  int32_t secret_ = 0;
};

}  // namespace rigor::testing
