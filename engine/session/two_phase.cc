#include "engine/session/two_phase.h"

#include <algorithm>

#include "common/bytes.h"
#include "engine/session/session_state.h"

namespace rigor::session {
namespace {

// The payload that the store keeps is this version, the owner, the database, the time and the catalog's
// changes.
constexpr uint8_t kPayloadVersion = 1;

PreparedTransaction DecodePayload(std::string_view payload) {
  ByteReader reader(payload);
  if (const auto version = reader.Fixed<uint8_t>(); version != kPayloadVersion) {
    throw SqlError(sqlstate::kDataCorrupted, "prepared transaction has the unknown format {}", version);
  }
  return {.owner = reader.Fixed<Oid>(),
          .database = reader.Fixed<Oid>(),
          .time = reader.Fixed<int64_t>(),
          .catalog_changes = std::string(reader.rest())};
}

// A temporary table ends with its session, which a prepared transaction outlives.
void RefuseTemporaryTables(SessionState& session) {
  const catalog::ScopePtr scope = session.overlay().CurrentScope();
  if (scope->temporary_schema() == Oid::kNone) return;
  for (const lock::LockReport& held : session.engine().store().ListLocks()) {
    if (held.backend != session.backend_id() || held.kind != lock::TargetKind::kTable) continue;
    const auto* relation = scope->snapshot().Find<catalog::Relation>(held.object);
    if (relation == nullptr || !relation->temporary()) continue;
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "cannot PREPARE a transaction that has operated on temporary objects");
  }
}

}  // namespace

void PrepareTransaction(SessionState& session, const std::string& gid) {
  const size_t limit = session.settings().max_prepared_transactions;
  if (gid.size() > kMaxGidBytes) {
    throw SqlError(sqlstate::kInvalidParameterValue, "transaction identifier \"{}\" is too long", gid);
  }
  if (limit == 0) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState, "prepared transactions are disabled")
        .Hint("Set max_prepared_transactions to a nonzero value.");
  }
  RefuseTemporaryTables(session);
  std::string payload;
  AppendFixed(payload, kPayloadVersion);
  AppendFixed(payload, session.settings().current_role);
  AppendFixed(payload, session.database());
  AppendFixed(payload, CurrentTimestamp());
  session.work().Prepare(gid, std::move(payload), limit);
}

void FinishPrepared(SessionState& session, const std::string& gid, bool commit) {
  const std::vector<PreparedTransaction> all = ListPrepared(session.engine().store());
  const auto found = std::ranges::find(all, gid, &PreparedTransaction::gid);
  if (found == all.end()) {
    throw SqlError(sqlstate::kUndefinedObject, "prepared transaction with identifier \"{}\" does not exist",
                   gid);
  }
  if (found->owner != session.settings().current_role && !session.superuser()) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied to finish prepared transaction")
        .Hint("Must be superuser or the user that prepared the transaction.");
  }
  if (found->database != session.database()) {
    throw SqlError(sqlstate::kFeatureNotSupported, "prepared transaction belongs to another database")
        .Hint("Connect to the database where the transaction was prepared to finish it.");
  }
  session.engine().store().FinishPrepared(session.waiter(), gid, commit, [&](std::string_view payload) {
    const std::string changes = DecodePayload(payload).catalog_changes;
    if (commit && !changes.empty()) session.engine().catalog().PublishPrepared(changes);
  });
}

std::vector<PreparedTransaction> ListPrepared(table::TableStore& store) {
  std::vector<PreparedTransaction> all;
  for (table::PreparedInfo& info : store.ListPrepared()) {
    PreparedTransaction& prepared = all.emplace_back(DecodePayload(info.payload));
    prepared.id = info.id;
    prepared.gid = std::move(info.gid);
  }
  return all;
}

}  // namespace rigor::session
