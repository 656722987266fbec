#include "engine/history/audit/record_format.h"

#include <xxhash.h>

#include <type_traits>

#include "common/bytes.h"
#include "common/error.h"

namespace rigor::history {
namespace {

constexpr uint64_t Largest(bool /*field*/) { return 1; }
constexpr uint64_t Largest(uint64_t /*field*/) { return UINT64_MAX; }
constexpr uint64_t Largest(IsolationLevel /*field*/) {
  return static_cast<uint64_t>(IsolationLevel::kSerializable);
}
constexpr uint64_t Largest(event::Held /*field*/) { return static_cast<uint64_t>(event::Held::kExclusive); }
constexpr uint64_t Largest(event::Write::Kind /*field*/) {
  return static_cast<uint64_t>(event::Write::Kind::kIncrement);
}
constexpr uint64_t Largest(event::Stop::Reason /*field*/) {
  return static_cast<uint64_t>(event::Stop::Reason::kSlowDisk);
}

template <typename T>
void Encode(std::string& out, T& field) {
  if constexpr (std::is_same_v<T, std::string_view>) {
    AppendSized(out, field);
  } else if constexpr (std::is_class_v<T>) {
    std::apply([&](auto&... parts) { (Encode(out, parts), ...); }, field.Fields());
  } else {
    AppendVarint(out, static_cast<uint64_t>(field));
  }
}

template <typename T>
void Decode(ByteReader& reader, T& field) {
  if constexpr (std::is_same_v<T, std::string_view>) {
    field = reader.Sized();
  } else if constexpr (std::is_class_v<T>) {
    std::apply([&](auto&... parts) { (Decode(reader, parts), ...); }, field.Fields());
  } else {
    const uint64_t number = reader.Varint();
    if (number > Largest(field)) ThrowDamagedRecording();
    field = static_cast<T>(number);
  }
}

template <size_t Index = 0>
Event DecodeEvent(ByteReader& reader, size_t type) {
  if constexpr (Index == std::variant_size_v<Event>) {
    ThrowDamagedRecording();
  } else {
    if (type != Index) return DecodeEvent<Index + 1>(reader, type);
    std::variant_alternative_t<Index, Event> event;
    Decode(reader, event);
    return event;
  }
}

uint64_t ChecksumOf(std::string_view events) { return XXH3_64bits(events.data(), events.size()); }

}  // namespace

void AppendEvent(std::string& out, Event event) {
  out.push_back(static_cast<char>(event.index()));
  std::visit([&](auto& fields) { Encode(out, fields); }, event);
}

std::string BlockHeader(std::string_view events) {
  std::string header;
  AppendFixed<uint64_t>(header, events.size());
  AppendFixed(header, ChecksumOf(events));
  return header;
}

void ForEachEvent(std::string_view file, absl::FunctionRef<void(const Event&)> visit) {
  if (!file.starts_with(kRecordingMagic)) {
    const bool other_version = file.starts_with(kRecordingMagic.substr(0, kRecordingMagic.size() - 1));
    throw SqlError(sqlstate::kDataCorrupted,
                   other_version ? "it was recorded by another version of Rigor" : "it is not a recording")
        .Hint("A server makes one when record_history names a file.");
  }
  file.remove_prefix(kRecordingMagic.size());
  while (file.size() >= kBlockHeaderBytes) {
    const auto length = Load<uint64_t>(file.data());
    const auto checksum = Load<uint64_t>(file.data() + sizeof(length));
    file.remove_prefix(kBlockHeaderBytes);
    if (length > file.size()) return;
    ByteReader reader(file.substr(0, length));
    file.remove_prefix(length);
    if (ChecksumOf(reader.rest()) != checksum) {
      // After a power cut the end of a file may read as zeros.
      if (file.find_first_not_of('\0') == std::string_view::npos) return;
      ThrowDamagedRecording();
    }
    while (!reader.empty()) {
      const auto type = reader.Fixed<uint8_t>();
      visit(DecodeEvent(reader, type));
    }
  }
}

void ThrowDamagedRecording() { throw SqlError(sqlstate::kDataCorrupted, "the recording is damaged"); }

}  // namespace rigor::history
