#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "engine/exec/context.h"
#include "engine/table/table.h"

namespace rigor::exec {

struct WritePlan;
using WritePlanPtr = std::shared_ptr<const WritePlan>;

// Tables as the table layer opens them, and what writing them needs, compiled once for each version of the
// catalog. One for the whole server. Thread-safe. Destroy it before the TableStore.
class TableCache {
 public:
  // Both require a table with a tree, from the context's catalog, and a lock on it.
  table::TablePtr Open(Context& context, const catalog::Relation& table);
  WritePlanPtr PlanWrites(Context& context, const catalog::Relation& table);

 private:
  // Reaching this empties the cache, which is also how dropped tables leave it.
  static constexpr size_t kMaxEntries = 1024;

  struct Entry {
    uint64_t catalog_version = 0;
    table::TablePtr table;
    WritePlanPtr writes;
  };

  Entry Find(Oid table, uint64_t catalog_version);
  void Keep(Oid table, Entry entry);

  std::mutex latch_;
  std::unordered_map<Oid, Entry> entries_;
};

}  // namespace rigor::exec
