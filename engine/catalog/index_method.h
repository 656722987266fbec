#pragma once

#include <algorithm>
#include <span>
#include <string_view>

#include "common/ids.h"

namespace rigor::catalog {

// A kind of index, as CREATE INDEX ... USING names it. DDL and the system catalogs know of each only what its
// entry here says. Every kind is stored in a B+tree.
struct IndexMethod {
  Oid oid;  // PostgreSQL's, in pg_am. It is what a definition stores.
  std::string_view name;
  bool can_order = false;  // Takes ASC, DESC and NULLS FIRST.
  bool can_be_unique = false;
  bool can_have_many_keys = false;
  bool can_include = false;
};

inline constexpr Oid kBtreeMethod{403};

inline constexpr IndexMethod kIndexMethods[] = {
    {.oid = kBtreeMethod,
     .name = "btree",
     .can_order = true,
     .can_be_unique = true,
     .can_have_many_keys = true,
     .can_include = true},
    {.oid = Oid{405}, .name = "hash"},
};

// Null if there is none.
inline const IndexMethod* FindIndexMethod(std::string_view name) {
  const auto* found = std::ranges::find(kIndexMethods, name, &IndexMethod::name);
  return found != std::end(kIndexMethods) ? found : nullptr;
}

// Requires that there is one.
inline const IndexMethod& GetIndexMethod(Oid oid) {
  return *std::ranges::find(kIndexMethods, oid, &IndexMethod::oid);
}

}  // namespace rigor::catalog
