#include "wal/scan.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>
#include <string>

#include "common/bytes.h"
#include "wal/frame.h"

namespace rigor::wal {
namespace {

constexpr uint64_t kSearchWindowBytes = 1 << 20;

// Where the unbroken run of files that holds `position` ends.
uint64_t LimitFrom(const Segments& segments, uint64_t position) {
  for (const Segments::Range range : segments.ListRanges()) {
    if (range.begin <= position) position = std::max(position, range.end);
  }
  return position;
}

// Reads the frame at `position`. Returns nothing if it is not intact.
std::optional<FrameHeader> ReadIntactFrame(const Segments& segments, uint64_t position, uint64_t limit,
                                           std::string& payload) {
  std::array<char, sizeof(FrameHeader)> bytes{};
  if (!segments.ReadCached(position, bytes, limit)) return std::nullopt;
  const auto header = Load<FrameHeader>(bytes.data());
  if (position + header.frame_bytes() > limit) return std::nullopt;
  payload.resize(header.payload_bytes());
  const bool intact = segments.ReadCached(position + bytes.size(), payload, limit) &&
                      IsIntact(header, payload, position, segments.salt());
  return intact ? std::optional(header) : std::nullopt;
}

// Returns false as soon as `found` does.
bool SearchWindow(std::string_view window, uint64_t window_position, uint64_t salt,
                  absl::FunctionRef<bool(uint64_t, uint64_t)> found) {
  std::string tag;
  AppendFixed(tag, kMarkTag);
  for (size_t at = window.find(tag); at != std::string_view::npos && at + kMarkBytes <= window.size();
       at = window.find(tag, at + 1)) {
    const std::string_view payload = window.substr(at + sizeof(FrameHeader), sizeof(uint64_t));
    if (IsIntact(Load<FrameHeader>(&window[at]), payload, window_position + at, salt) &&
        !found(window_position + at, Load<uint64_t>(payload.data()))) {
      return false;
    }
  }
  return true;
}

}  // namespace

void SearchMarks(const Segments& segments, uint64_t from,
                 absl::FunctionRef<bool(uint64_t position, uint64_t durable)> found) {
  std::string window;
  for (const Segments::Range range : segments.ListRanges()) {
    for (uint64_t at = std::max(from, range.begin); at < range.end; at += kSearchWindowBytes) {
      // Windows overlap, so that each mark lies whole in the one where it starts.
      window.resize(std::min(kSearchWindowBytes, range.end - at) + kMarkBytes - 1);
      segments.Read(at, window);
      if (!SearchWindow(window, at, segments.salt(), found)) return;
    }
  }
}

bool StartsIntactFrame(const Segments& segments, uint64_t position) {
  std::string payload;
  return ReadIntactFrame(segments, position, LimitFrom(segments, position), payload).has_value();
}

LogEnd FindEnd(const Segments& segments, uint64_t from) {
  LogEnd end{.position = from, .kind = LogEnd::Kind::kClean, .vouched = from, .records_end = from};
  const uint64_t limit = LimitFrom(segments, from);
  std::string payload;
  while (const std::optional<FrameHeader> header = ReadIntactFrame(segments, end.position, limit, payload)) {
    end.position += header->frame_bytes();
    if (header->is_mark()) {
      end.vouched = std::max(end.vouched, Load<uint64_t>(payload.data()));
    } else {
      end.records_end = end.position;
    }
  }
  SearchMarks(segments, end.position, [&](uint64_t /*position*/, uint64_t durable) {
    end.kind = durable > end.position ? LogEnd::Kind::kDamaged : LogEnd::Kind::kTorn;
    return end.kind != LogEnd::Kind::kDamaged;
  });
  return end;
}

}  // namespace rigor::wal
