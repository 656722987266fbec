#pragma once

#include <cstdint>
#include <string_view>

namespace rigor::wal {

// XXH3, the checksum of every stored format.
uint64_t Checksum(std::string_view bytes);

// Ties a checksum to where its bytes belong, so that a good copy in the wrong place is found too.
uint64_t BindChecksum(uint64_t checksum, uint64_t place);

// Throws 55000 unless this program can read version `found` of the format of the file at `path`.
void RequireFormat(std::string_view path, uint32_t found, uint32_t supported);

}  // namespace rigor::wal
