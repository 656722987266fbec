#include "engine/exec/write/table_cache.h"

#include <utility>

#include "engine/exec/write/write_plan.h"
#include "engine/table/table_store.h"

namespace rigor::exec {

table::TablePtr TableCache::Open(Context& context, const catalog::ScopePtr& scope,
                                 const catalog::Relation& table) {
  const Version version{scope->snapshot().VersionOf(table.oid), scope->snapshot().shared_version()};
  if (Entry found = Find(table.oid, version); found.table != nullptr) return std::move(found.table);
  table::TablePtr opened = context.transaction.store().Open(TableCompiler(context, scope, table).Layout());
  Keep(table.oid, {version, opened, nullptr});
  return opened;
}

WritePlanPtr TableCache::PlanWrites(Context& context, const catalog::ScopePtr& scope,
                                    const catalog::Relation& table) {
  const Version version{scope->snapshot().VersionOf(table.oid), scope->snapshot().shared_version()};
  if (Entry found = Find(table.oid, version); found.writes != nullptr) return std::move(found.writes);
  auto writes = std::make_shared<const WritePlan>(
      TableCompiler(context, scope, table).Writes(Open(context, scope, table)));
  Keep(table.oid, {version, writes->table, writes});
  return writes;
}

TableCache::Entry TableCache::Find(Oid table, Version version) {
  Shard& shard = shards_[Raw(table) % kShards];
  const std::lock_guard guard(shard.latch);
  const auto found = shard.entries.find(table);
  return found != shard.entries.end() && found->second.version == version ? found->second : Entry{};
}

void TableCache::Keep(Oid table, Entry entry) {
  Shard& shard = shards_[Raw(table) % kShards];
  // This and `entry` take what is replaced, so that it is destroyed outside the latch.
  std::unordered_map<Oid, Entry> evicted;
  const std::lock_guard guard(shard.latch);
  if (shard.entries.size() == kMaxShardEntries) evicted.swap(shard.entries);
  std::swap(shard.entries[table], entry);
}

}  // namespace rigor::exec
