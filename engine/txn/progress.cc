#include "engine/txn/progress.h"

namespace rigor::txn {

Progress Progress::Read(ByteReader& reader) {
  return {TxnId{reader.Varint()}, Lsn{reader.Varint()}, Lsn{reader.Varint()}, Lsn{reader.Varint()},
          reader.Varint() != 0};
}

void Progress::AppendTo(std::string& out) const {
  AppendVarint(out, Raw(id), Raw(first), Raw(last), Raw(prepare));
  AppendVarint(out, has_garbage ? 1 : 0);
}

std::vector<Progress> ReadProgresses(ByteReader& reader) {
  std::vector<Progress> list;
  for (uint64_t count = reader.Varint(); count > 0; --count) list.push_back(Progress::Read(reader));
  return list;
}

}  // namespace rigor::txn
