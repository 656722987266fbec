#include "engine/txn/txn_entry.h"

namespace rigor::txn {

TxnEntry TxnEntry::Read(ByteReader& reader) {
  return {TxnId{reader.Varint()}, Lsn{reader.Varint()}, Lsn{reader.Varint()}, Lsn{reader.Varint()},
          reader.Varint() != 0};
}

void TxnEntry::AppendTo(std::string& out) const {
  AppendVarint(out, Raw(id), Raw(first), Raw(last), Raw(prepare));
  AppendVarint(out, has_garbage ? 1 : 0);
}

std::vector<TxnEntry> ReadTxnEntries(ByteReader& reader) {
  std::vector<TxnEntry> list;
  for (uint64_t count = reader.Varint(); count > 0; --count) list.push_back(TxnEntry::Read(reader));
  return list;
}

}  // namespace rigor::txn
