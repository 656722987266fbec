#pragma once

#include <cstdint>
#include <type_traits>

namespace rigor {

// A position in the log, in bytes. 0 is no record.
enum class Lsn : uint64_t { kNone = 0 };

// Grows with the order in which transactions begin. One that the log names is never used again.
enum class TxnId : uint64_t { kNone = 0 };

// Names a B+tree of the data folder. Never used again once its creation is durable.
enum class TreeId : uint64_t { kNone = 0 };

// Names an object of the catalog, uniquely across databases. Clients see it.
enum class Oid : uint32_t { kNone = 0 };

// The number inside an id.
template <typename Id>
  requires std::is_enum_v<Id>
constexpr std::underlying_type_t<Id> Raw(Id id) {
  return static_cast<std::underlying_type_t<Id>>(id);
}

}  // namespace rigor
