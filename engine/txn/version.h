#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/bytes.h"
#include "common/ids.h"

namespace rigor::txn {

// Begins every value in every tree. The payload follows; a deleted entry has none.
struct Header {
  static constexpr size_t kBytes = 16;

  // Throws XX001 if `value` is too short.
  static Header Read(std::string_view value) {
    const char* bytes = ByteReader(value).Bytes(kBytes).data();
    const auto word = Load<uint64_t>(bytes);
    return {TxnId{word >> 1}, Load<Lsn>(bytes + 8), (word & 1) != 0};
  }
  void Write(char* to) const {
    Store(to, Raw(writer) << 1 | (deleted ? 1 : 0));
    Store(to + 8, record);
  }
  bool operator==(const Header&) const = default;

  TxnId writer = TxnId::kNone;
  Lsn record = Lsn::kNone;  // The one that made this version, and so leads to the version before.
  bool deleted = false;
};

// One state of an entry.
struct Version {
  static Version Of(std::optional<std::string_view> value) {
    if (!value) return {};
    const Header header = Header::Read(*value);
    return {header, value->substr(Header::kBytes)};
  }
  bool live() const { return header && !header->deleted; }

  std::optional<Header> header;  // None if the key is not in the tree.
  std::string_view payload;
};

}  // namespace rigor::txn
