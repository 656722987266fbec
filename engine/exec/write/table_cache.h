#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <utility>

#include "engine/exec/context.h"
#include "engine/table/table.h"

namespace rigor::exec {

struct WritePlan;
using WritePlanPtr = std::shared_ptr<const WritePlan>;

// Tables as the table layer opens them, and what writing them needs, compiled once for each version of a
// table's definition. One for the whole server. Thread-safe. Destroy it before the TableStore.
class TableCache {
 public:
  // These require a lock on the table, which must have a tree and be from the context's catalog, or from that
  // of `scope`.
  table::TablePtr Open(Context& context, const catalog::Relation& table) {
    return Open(context, context.scope, table);
  }
  WritePlanPtr PlanWrites(Context& context, const catalog::Relation& table) {
    return PlanWrites(context, context.scope, table);
  }
  table::TablePtr Open(Context& context, const catalog::ScopePtr& scope, const catalog::Relation& table);
  WritePlanPtr PlanWrites(Context& context, const catalog::ScopePtr& scope, const catalog::Relation& table);

 private:
  static constexpr size_t kShards = 16;
  // Reaching this empties a shard, which is also how dropped tables leave it.
  static constexpr size_t kMaxShardEntries = 64;

  using Version = std::pair<uint64_t, uint64_t>;  // Snapshot::VersionOf and Snapshot::shared_version.

  struct Entry {
    Version version;
    table::TablePtr table;
    WritePlanPtr writes;  // Null until it is asked for.
  };

  struct alignas(64) Shard {
    std::mutex latch;
    std::unordered_map<Oid, Entry> entries;
  };

  // An empty entry if there is none for this version.
  Entry Find(Oid table, Version version);
  void Keep(Oid table, Entry entry);

  std::array<Shard, kShards> shards_;
};

}  // namespace rigor::exec
