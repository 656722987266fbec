#include "common/bytes.h"

#include "common/error.h"

namespace rigor {

void ByteReader::ThrowMalformed() { throw SqlError(sqlstate::kDataCorrupted, "stored data is malformed"); }

}  // namespace rigor
