#include "server/metrics/endpoint.h"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "engine/session/metrics.h"

namespace rigor::server {
namespace {

constexpr size_t kMaxRequestBytes = 16 << 10;
constexpr auto kRequestTimeout = std::chrono::seconds(10);

std::string HttpResponse(std::string_view status, std::string_view body) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: {}\r\n"
      "Allow: GET\r\nConnection: close\r\n\r\n{}",
      status, body.size(), body);
}

std::string Exposition(session::Engine& engine) {
  std::string text;
  std::string_view last_name;
  for (const session::Metric& metric : session::ReadMetrics(engine)) {
    if (std::exchange(last_name, metric.name) != metric.name) {
      text += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", metric.name, metric.description,
                          metric.name.ends_with("_total") ? "counter" : "gauge");
    }
    text += metric.cause.empty()
                ? fmt::format("{} {}\n", metric.name, metric.value)
                : fmt::format("{}{{cause=\"{}\"}} {}\n", metric.name, metric.cause, metric.value);
  }
  return text;
}

std::string Answer(std::string_view request, session::Engine* engine) {
  if (!request.starts_with("GET ")) return HttpResponse("405 Method Not Allowed", "Only GET is allowed.\n");
  request.remove_prefix(4);
  if (request.substr(0, request.find_first_of(" ?")) != "/metrics")
    return HttpResponse("404 Not Found", "The figures are at /metrics.\n");
  if (engine == nullptr) return HttpResponse("503 Service Unavailable", "The server is starting up.\n");
  return HttpResponse("200 OK", Exposition(*engine));
}

class Scrape final : public Handler {
 public:
  Scrape(const std::atomic<session::Engine*>& engine, Channel& channel)
      : engine_(engine), channel_(channel) {}

  std::optional<Deadline> Serve() noexcept override {
    if (channel_.raised() != Interrupt::kNone || std::chrono::steady_clock::now() >= deadline_)
      return std::nullopt;
    try {
      if (unsent_.empty() && !ReadRequest()) return deadline_;
      while (!unsent_.empty()) {
        const size_t count = channel_.WriteSome(unsent_);
        if (count == 0) return deadline_;
        unsent_.erase(0, count);
      }
      return std::nullopt;
    } catch (const std::exception&) {
      return std::nullopt;
    }
  }

 private:
  // Returns whether there is now an answer to send.
  bool ReadRequest() {
    while (request_.find("\r\n\r\n") == std::string::npos && request_.find("\n\n") == std::string::npos) {
      if (request_.size() >= kMaxRequestBytes) {
        unsent_ = HttpResponse("431 Request Header Fields Too Large", "The request is too long.\n");
        return true;
      }
      std::array<char, kMaxRequestBytes> bytes;
      const size_t count = channel_.ReadSome(std::span(bytes).subspan(request_.size()));
      if (count == 0) return false;
      request_.append(bytes.data(), count);
    }
    unsent_ = Answer(request_, engine_.load());
    return true;
  }

  const std::atomic<session::Engine*>& engine_;
  Channel& channel_;
  const Deadline deadline_ = std::chrono::steady_clock::now() + kRequestTimeout;
  std::string request_;
  std::string unsent_;
};

}  // namespace

std::unique_ptr<Handler> MetricsEndpoint::NewHandler(Channel& channel) {
  return std::make_unique<Scrape>(engine_, channel);
}

std::string MetricsEndpoint::Refusal() const {
  return HttpResponse("503 Service Unavailable", "There are too many connections.\n");
}

}  // namespace rigor::server
