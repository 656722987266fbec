#include <array>

#include "engine/system/functions/functions.h"
#include "engine/system/objects.h"
#include "engine/table/table_store.h"
#include "engine/types/numeric/numeric.h"

// Sizes. A primary key that orders its table's own tree takes no space of its own.
namespace rigor::system {
namespace {

using namespace type;

int64_t OwnBytes(const Context& context, const catalog::Relation& relation) {
  TreeId tree = TreeId::kNone;
  if (const catalog::Table* table = relation.table()) tree = table->tree;
  if (const catalog::Index* index = relation.index()) tree = index->tree;
  return static_cast<int64_t>(context.transaction.store().SizeOf(tree).bytes);
}

template <bool kOwn, bool kIndexes>
Value RelationSize(const StatementCall& call) {
  const Context& context = call.statement;
  const auto* relation = Find<catalog::Relation>(context, call[0].oid());
  if (relation == nullptr) return {};
  int64_t bytes = kOwn ? OwnBytes(context, *relation) : 0;
  if (kIndexes) {
    for (const catalog::Relation* index : context.catalog().Indexes(relation->oid))
      bytes += OwnBytes(context, *index);
  }
  return Value::Int(bytes);
}

Value DatabaseSize(const StatementCall& call) {
  const Context& context = call.statement;
  const catalog::Snapshot& snapshot = context.catalog();
  const bool by_name = call.types[0].oid == kName;
  const auto* database =
      by_name ? snapshot.FindDatabase(call[0].text()) : snapshot.Find<catalog::Database>(call[0].oid());
  if (database == nullptr && by_name) {
    throw SqlError(sqlstate::kInvalidCatalogName, "database \"{}\" does not exist", call[0].text());
  }
  if (database == nullptr) return {};
  context.scope->access().RequireAny(database->oid, catalog::kConnect);
  int64_t bytes = 0;
  for (const catalog::Schema* schema : snapshot.Schemas(database->oid)) {
    for (const catalog::Relation* relation : snapshot.Relations(schema->oid))
      bytes += OwnBytes(context, *relation);
  }
  return Value::Int(bytes);
}

// A unit is kept up to five digits.
Value PrettySize(const Call& call) {
  static constexpr std::array kUnits{"kB", "MB", "GB", "TB", "PB"};
  constexpr int64_t kLimit = 10 * 1024;
  const auto below = [](const Value& size, int64_t limit) {
    return numeric::Compare(size, numeric::FromInt(limit)) < 0 &&
           numeric::Compare(size, numeric::FromInt(-limit)) > 0;
  };
  const Value bytes = call.types[0].oid == kInt8 ? numeric::FromInt(call[0].integer()) : call[0];
  if (below(bytes, kLimit) || !numeric::IsFinite(bytes))
    return Value::Text(numeric::ToText(bytes) + " bytes");
  // Counted in halves of the unit, for rounding.
  Value halves = numeric::DivideTruncating(bytes, numeric::FromInt(512));
  size_t unit = 0;
  for (; unit + 1 < kUnits.size() && !below(halves, 2 * kLimit - 1); ++unit) {
    halves = numeric::DivideTruncating(halves, numeric::FromInt(1024));
  }
  const Value rounded = numeric::Round(numeric::Divide(halves, numeric::FromInt(2)), 0);
  return Value::Text(numeric::ToText(rounded) + " " + kUnits[unit]);
}

constexpr StatementFunction kSizeFunctions[] = {
    {"pg_relation_size", {kRegclass}, kInt8, RelationSize<true, false>, kVolatile},
    {"pg_table_size", {kRegclass}, kInt8, RelationSize<true, false>, kVolatile},
    {"pg_indexes_size", {kRegclass}, kInt8, RelationSize<false, true>, kVolatile},
    {"pg_total_relation_size", {kRegclass}, kInt8, RelationSize<true, true>, kVolatile},
    {"pg_database_size", {kName}, kInt8, DatabaseSize, kVolatile},
    {"pg_database_size", {kOid}, kInt8, DatabaseSize, kVolatile},
};

// These need no statement.
constexpr Function kSizeHelpers[] = {
    {"pg_size_pretty", {kInt8}, kText, PrettySize},
    {"pg_size_pretty", {kNumeric}, kText, PrettySize},
};

}  // namespace

void AddSizeFunctions(StatementFunctions& functions) {
  functions.Add(kSizeFunctions);
  functions.registry().Add(kSizeHelpers);
}

}  // namespace rigor::system
