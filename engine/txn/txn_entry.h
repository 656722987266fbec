#pragma once

#include <string>
#include <vector>

#include "common/bytes.h"
#include "common/ids.h"

namespace rigor::txn {

// How far a transaction has come in the log.
struct TxnEntry {
  // In the form that a checkpoint stores. Reading throws XX001.
  static TxnEntry Read(ByteReader& reader);
  void AppendTo(std::string& out) const;

  TxnId id = TxnId::kNone;
  Lsn first = Lsn::kNone;    // No record of it is older.
  Lsn last = Lsn::kNone;     // The newest that has not been undone, or for the purge not yet looked at.
  Lsn prepare = Lsn::kNone;  // Its kPrepare record.
  bool has_garbage = false;
  bool may_have_created_tree = false;  // Not stored.
};

// Reads a count, and then that many.
std::vector<TxnEntry> ReadTxnEntries(ByteReader& reader);

}  // namespace rigor::txn
