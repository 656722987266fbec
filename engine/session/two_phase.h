#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/table/table_store.h"

// Two-phase commit.
namespace rigor::session {

class SessionState;

inline constexpr size_t kMaxGidBytes = 199;

struct PreparedTransaction {
  TxnId id = TxnId::kNone;
  std::string gid;
  Oid owner = Oid::kNone;
  Oid database = Oid::kNone;
  int64_t time = 0;
  std::string catalog_changes;
};

// Hands the session's transaction, with its changes to the catalog, to the store.
void PrepareTransaction(SessionState& session, const std::string& gid);
void FinishPrepared(SessionState& session, const std::string& gid, bool commit);

std::vector<PreparedTransaction> ListPrepared(table::TableStore& store);

}  // namespace rigor::session
