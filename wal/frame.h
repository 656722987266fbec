#pragma once

#include <cstdint>
#include <string_view>

#include "wal/checksum.h"

// The log is a stream of frames: a header, then a payload. A frame is a record, or the mark that ends a
// flushed batch. A mark's payload is the position up to which the log was durable before that batch.
namespace rigor::wal {

// Position 0 stands for no record.
inline constexpr uint64_t kFirstPosition = 16;

// In place of a length. It is past the greatest one, and unlike common data, since recovery searches for it.
inline constexpr uint32_t kMarkTag = 0xFDB7E3C9;

struct FrameHeader {
  uint32_t length_or_tag;
  uint32_t checksum;

  bool is_mark() const { return length_or_tag == kMarkTag; }
  uint64_t payload_bytes() const { return is_mark() ? sizeof(uint64_t) : length_or_tag; }
  uint64_t frame_bytes() const { return sizeof(FrameHeader) + payload_bytes(); }
};

inline constexpr uint64_t kMarkBytes = sizeof(FrameHeader) + sizeof(uint64_t);

// The position rules out what a reused segment held before. The log's secret salt keeps a client from
// storing a value that passes for a frame.
inline uint32_t FrameChecksum(uint64_t payload_checksum, uint32_t length_or_tag, uint64_t position,
                              uint64_t salt) {
  return static_cast<uint32_t>(BindChecksum(payload_checksum ^ salt ^ length_or_tag, position));
}

inline bool IsIntact(FrameHeader header, std::string_view payload, uint64_t position, uint64_t salt) {
  return !payload.empty() &&
         header.checksum == FrameChecksum(Checksum(payload), header.length_or_tag, position, salt);
}

}  // namespace rigor::wal
