#include "tests/support/raw_client.h"

#include <absl/strings/escaping.h>
#include <absl/strings/str_join.h>
#include <fmt/core.h>
#include <linux/filter.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <stdexcept>

#include "common/bytes.h"

namespace rigor::testing {
namespace wire {
namespace {

std::string CountedInt16s(const std::vector<int>& values) {
  std::string bytes = Int16(static_cast<int>(values.size()));
  for (const int value : values) bytes += Int16(value);
  return bytes;
}

}  // namespace

std::string Int16(int value) { return {static_cast<char>(value >> 8), static_cast<char>(value)}; }

std::string Int32(int64_t value) {
  return Int16(static_cast<int>(value >> 16)) + Int16(static_cast<int>(value));
}

std::string String(std::string_view text) { return std::string(text) + '\0'; }

std::string Message(char type, std::string_view body) {
  return type + Int32(std::ssize(body) + 4).append(body);
}

std::string Packet(uint32_t code, std::string_view body) {
  return Int32(std::ssize(body) + 8) + Int32(code).append(body);
}

std::string Startup(const std::map<std::string, std::string>& parameters, uint32_t version) {
  std::string body;
  for (const auto& [name, value] : parameters) body += String(name) + String(value);
  return Packet(version, body + '\0');
}

std::string Query(std::string_view sql) { return Message('Q', String(sql)); }

std::string Parse(std::string_view name, std::string_view sql, const std::vector<int>& types) {
  std::string body = String(name) + String(sql) + Int16(static_cast<int>(types.size()));
  for (const int type : types) body += Int32(type);
  return Message('P', body);
}

std::string Bind(std::string_view portal, std::string_view statement,
                 const std::vector<std::optional<std::string>>& values, const std::vector<int>& value_formats,
                 const std::vector<int>& result_formats) {
  std::string body = String(portal) + String(statement) + CountedInt16s(value_formats) +
                     Int16(static_cast<int>(values.size()));
  for (const auto& value : values) body += value ? Int32(std::ssize(*value)) + *value : Int32(-1);
  return Message('B', body + CountedInt16s(result_formats));
}

std::string Describe(char kind, std::string_view name) { return Message('D', kind + String(name)); }

std::string Execute(std::string_view portal, int max_rows) {
  return Message('E', String(portal) + Int32(max_rows));
}

std::string Close(char kind, std::string_view name) { return Message('C', kind + String(name)); }

std::string Sync() { return Message('S'); }

std::string Flush() { return Message('H'); }

std::string Statement(std::string_view sql) { return Parse("", sql) + Bind("", "") + Execute(""); }

}  // namespace wire

namespace {

template <typename T>
T TakeInteger(ByteReader& reader) {
  return SwapBytes(reader.Fixed<T>());
}

std::string TakeString(ByteReader& reader) {
  const std::string_view bytes = reader.Bytes(reader.rest().find('\0') + 1);
  return std::string(bytes.substr(0, bytes.size() - 1));
}

std::string Printable(std::string_view bytes) { return absl::CHexEscape(std::string(bytes)); }

std::string SummarizeItem(char type, ByteReader& reader) {
  if (type == 't') return std::to_string(TakeInteger<int32_t>(reader));
  if (type == 'D') {
    const auto size = TakeInteger<int32_t>(reader);
    return size < 0 ? "null" : Printable(reader.Bytes(size));
  }
  const std::string name = TakeString(reader);
  reader.Bytes(6);
  const auto column_type = TakeInteger<int32_t>(reader);
  reader.Bytes(6);
  return fmt::format("{}:{}{}", Printable(name), column_type, TakeInteger<int16_t>(reader) == 1 ? "b" : "");
}

}  // namespace

RawClient::RawClient(uint16_t port) : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  const timeval patience{.tv_sec = 60};
  const int on = 1;
  setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
  setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
  const sockaddr_in address{
      .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  if (connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof(address)) != 0) {
    Close();
    throw std::runtime_error("cannot connect to port " + std::to_string(port));
  }
}

void RawClient::LogIn(const std::string& database) {
  const std::string trace = Exchange(wire::Startup({{"user", "postgres"}, {"database", database}}));
  if (!trace.ends_with("Z(I)")) throw std::runtime_error("cannot log in: " + trace);
}

void RawClient::Send(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0) return;
    bytes.remove_prefix(count);
  }
}

std::string RawClient::ReadBytes(size_t count) {
  std::string bytes(count, '\0');
  const ssize_t got = count == 0 ? 0 : recv(socket_, bytes.data(), count, MSG_WAITALL);
  if (got < 0 && errno == EAGAIN) throw std::runtime_error("the server did not answer");
  bytes.resize(std::max<ssize_t>(got, 0));
  return bytes;
}

std::string RawClient::ReadThrough(char type) {
  std::vector<std::string> trace;
  while (true) {
    const std::string header = ReadBytes(5);
    if (header.size() < 5) {
      trace.emplace_back("closed");
      break;
    }
    last_body_ = ReadBytes(LoadBigEndian<uint32_t>(&header[1]) - 4);
    const std::string summary = Summarize(header[0], last_body_);
    trace.push_back(header.substr(0, 1) + (summary.empty() ? "" : "(" + summary + ")"));
    if (header[0] == type) break;
  }
  return absl::StrJoin(trace, " ");
}

std::string RawClient::Exchange(std::string_view bytes, char last_type) {
  Send(bytes);
  return ReadThrough(last_type);
}

void RawClient::StopSending() { shutdown(socket_, SHUT_WR); }

void RawClient::StopHearing() {
  sock_filter drop_all{.code = BPF_RET | BPF_K, .k = 0};
  const sock_fprog program{.len = 1, .filter = &drop_all};
  if (setsockopt(socket_, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) != 0)
    throw std::runtime_error("cannot filter the socket");
}

void RawClient::Close() {
  if (socket_ >= 0) close(socket_);
  socket_ = -1;
}

std::string RawClient::Summarize(char type, std::string_view body) {
  ByteReader reader(body);
  switch (type) {
    case 'C': return TakeString(reader);
    case 'Z':
    case 'd': return Printable(body);
    case 'R': return std::to_string(TakeInteger<int32_t>(reader));
    case 'K':
      process_id_ = TakeInteger<int32_t>(reader);
      secret_ = TakeInteger<int32_t>(reader);
      return "";
    case 'S': {
      const std::string name = TakeString(reader);
      return name + "=" + (parameters_[name] = TakeString(reader));
    }
    case 'E':
    case 'N':
      error_.clear();
      while (const char field = reader.Fixed<char>()) error_[field] = TakeString(reader);
      return (error_['S'] == "FATAL" ? "FATAL " : "") + error_['C'];
    case 'D':
    case 'T':
    case 't': {
      std::vector<std::string> items(TakeInteger<uint16_t>(reader));
      for (std::string& item : items) item = SummarizeItem(type, reader);
      return absl::StrJoin(items, ",");
    }
    default: return "";
  }
}

}  // namespace rigor::testing
