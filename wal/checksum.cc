#include "wal/checksum.h"

#include <xxhash.h>

#include "common/error.h"

namespace rigor::wal {

uint64_t Checksum(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

uint64_t BindChecksum(uint64_t checksum, uint64_t place) {
  return XXH3_64bits_withSeed(&place, sizeof(place), checksum);
}

void RequireFormat(std::string_view path, uint32_t found, uint32_t supported) {
  if (found <= supported) return;
  throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                 "\"{}\" has format version {}, and this version of Rigor reads only up to {}", path, found,
                 supported)
      .Hint("Use the newer version of Rigor that wrote it.");
}

}  // namespace rigor::wal
