#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "engine/plan/bind/core/level.h"

namespace rigor::plan {

struct WithItem;

struct QueryOptions {
  bool keep_unknown = false;      // The caller gives unknown results their types. Otherwise they are text.
  std::optional<RowLock> lock;    // That of the query whose FROM item this is.
  WithItem* recursive = nullptr;  // The item of WITH RECURSIVE whose body this is.
};

// Fills in `level.query`.
void BindQuery(Level& level, const ast::Query& query, const QueryOptions& options = {});
// The same in a new level below `parent`.
std::shared_ptr<Query> BindNestedQuery(Level& parent, const ast::Query& query,
                                       const QueryOptions& options = {});
// A query or a write, in `level`.
Body BindBody(Level& level, const ast::Dml& dml, const QueryOptions& options = {});

// A select list or RETURNING.
std::vector<Target> BindTargets(Level& level, const Clause& clause, std::span<const ast::Target> targets);
// Makes text of a target of unknown type.
void ResolveTarget(BindState& state, Target& target);

// Makes `query`, which lies below `parent`, give results of these types.
std::shared_ptr<Query> CastTargets(Level& parent, std::shared_ptr<Query> query, std::span<const Oid> types,
                                   std::string_view construct);
// A scalar subquery for each result column.
ExprList ColumnsOfOnlyRow(const QueryPtr& query, ast::Position position);

// Each makes the item that a synthetic query reads, with the names of its columns.
std::shared_ptr<FromItem> BindValues(Level& level, const ast::Values& values, ast::Position position);
std::shared_ptr<FromItem> BindSetOperation(Level& level, const ast::SetOperation& operation,
                                           WithItem* recursive);
// The item for a literal block whose cells get these types.
std::shared_ptr<FromItem> MakeLiteralTable(Level& level, uint32_t block, std::vector<Type> types);
// Makes `query` a synthetic one that gives all the columns of `item`.
void SelectAllOf(BindState& state, Query& query, FromItemPtr item, int depth);

// Makes the later steps of a grouped query read its keys, and reports the columns that are not among them.
void ApplyGrouping(Level& level, const ExprList& keys);

SqlError TooManyTargets();

}  // namespace rigor::plan
