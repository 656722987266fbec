#pragma once

#include <functional>
#include <initializer_list>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include <absl/functional/function_ref.h>
#include "engine/catalog/definitions.h"
#include "engine/exec/context.h"
#include "engine/types/value.h"

namespace rigor::system {

using exec::Context;
using exec::StatementCall;
using exec::StatementFunction;
using exec::StatementFunctions;
using exec::SystemLookup;

// One reading of a system relation.
struct SystemScan {
  Context& context;
  const catalog::Relation& relation;
  std::optional<SystemLookup> lookup;  // Only ever on a column that is declared as a key.
  std::vector<Row> rows;

  // A value for each column that is not declared constant, in order. Rows that fail the lookup are dropped
  // later.
  void Add(Row row) { rows.push_back(std::move(row)); }
  // The value that is looked up, if the lookup is on this column.
  const Value* Wanted(std::string_view column) const;
};

using RowProducer = std::function<void(SystemScan&)>;

// Relations from this oid on, which are those that do not fix one, are shown as views.
inline constexpr uint32_t kFirstLiveViewOid = 12000;

// A relation of pg_catalog or information_schema.
struct SystemRelation {
  uint32_t oid = 0;  // PostgreSQL's where that is fixed. With 0, one is chosen.
  std::string_view name;
  // Names and pg_type's names of types: "pid int4, query text". A star marks a key, by which the producer
  // finds rows quickly: "oid* oid". A column may be a constant: "relam oid = 2", "probin text = null".
  std::string_view columns;
  // One of these two gives the rows. With neither there are none.
  RowProducer produce;
  std::string_view query;  // Makes it a view. Names must be qualified, but for those of pg_catalog.
  Oid schema = catalog::kCatalogSchema;
  bool superuser_only = false;
};

// The system relations. They are in every catalog snapshot as ordinary relations that are `system()` and have
// no tree, so they are bound and planned like any other; only their rows come from here. Filled at start-up,
// before the catalog is opened; from then on any thread may use it.
class SystemCatalog {
 public:
  // Starts with all that follows from the catalog. Higher layers add their live views.
  SystemCatalog();

  // The declaration's strings must outlive this.
  Oid Add(SystemRelation relation);

  // For the catalog, which holds them and never stores them.
  std::vector<catalog::Relation> Definitions() const;

  // The positions for which a lookup is quick, best first. Empty for a relation that is not a system one.
  std::span<const size_t> Keys(Oid relation) const;

  // The rows as the context's catalog and role see them. `lookup` must be on one of Keys.
  std::vector<Row> Read(Oid relation, Context& context, std::optional<SystemLookup> lookup) const;
  // The same for a relation that was added with no producer, since its rows come from the caller's state.
  std::vector<Row> Read(Oid relation, Context& context, std::optional<SystemLookup> lookup,
                        absl::FunctionRef<void(SystemScan&)> produce) const;

 private:
  struct Entry {
    catalog::Relation definition;
    std::vector<size_t> keys;
    std::vector<std::optional<Value>> constants;  // By position.
    RowProducer produce;
  };

  static void AddColumn(Entry& entry, std::string_view declaration);

  std::unordered_map<Oid, Entry> entries_;
  uint32_t next_oid_ = kFirstLiveViewOid;
};

// Adds the functions that read the catalog: format_type, pg_get_*def, has_*_privilege, current_schema,
// current_database, current_user and so on.
void AddSystemFunctions(StatementFunctions& functions);

}  // namespace rigor::system
