#include "engine/plan/bind/query/with_scope.h"

#include <algorithm>
#include <set>

#include "engine/plan/bind/query/query_binder.h"
#include "engine/plan/bound/walk.h"

namespace rigor::plan {
namespace {

ExprList OuterReads(BindState& state, const Body& body, int depth) {
  std::set<ColumnId> ids;
  ExprList reads;
  ForEachExpr(body, [&](const ExprPtr& root) {
    Walk(root, [&](const ExprPtr& node) {
      const auto* column = node->As<ColumnRef>();
      if (column != nullptr && state.facts(column->id).depth <= depth && ids.insert(column->id).second) {
        reads.push_back(node);
      }
      return node->has(kReadsColumns);
    });
  });
  return reads;
}

// The query, if the item has the form that recursion needs.
const ast::Query* UnionOf(const ast::CommonTable& table) {
  const auto* query = std::get_if<ast::Query>(&table.body->node);
  const auto* operation = query != nullptr ? std::get_if<ast::SetOperation>(&query->body) : nullptr;
  return operation != nullptr && operation->kind == ast::SetOperation::Kind::kUnion ? query : nullptr;
}

}  // namespace

WithScope::WithScope(Level& level, const ast::With& with, std::vector<uint32_t>& defined)
    : level_(level), recursive_(with.recursive), defined_(defined), installed_(level.with, this) {
  std::set<std::string_view> names;
  for (const ast::CommonTable& table : with.tables) {
    if (!names.insert(table.name).second) {
      level.state.Fail(
          table.position,
          SqlError(sqlstate::kDuplicateAlias, "WITH query name \"{}\" specified more than once", table.name));
    }
    items_.push_back({&table});
  }
  for (WithItem& item : items_) {
    if (item.progress == WithItem::Progress::kWaiting) BindItem(item);
  }
}

void WithScope::BindItem(WithItem& item) {
  BindState& state = level_.state;
  const BindState::Nesting nesting(state);
  const ast::CommonTable& written = *item.written;
  if (level_.depth > 0 && !std::holds_alternative<ast::Query>(written.body->node)) {
    state.Fail(written.position,
               SqlError(sqlstate::kFeatureNotSupported,
                        "WITH clause containing a data-modifying statement must be at the top level"));
  }
  Body body;
  item.progress = WithItem::Progress::kBinding;
  item.index = state.statement().common_tables.size();
  state.statement().common_tables.push_back({written.name, written.columns, {}, written.materialized});
  item.height = state.MeasureHeight(level_.depth, [&] {
    Level inner(state, &level_, level_.depth + 1);
    const Override<const Level*> binding(item.body, &inner);
    body = BindBody(inner, *written.body, {.recursive = recursive_ ? &item : nullptr});
  });
  if (written.columns.size() > OutputOf(body).size()) {
    state.Fail(written.position,
               SqlError(sqlstate::kInvalidColumnReference,
                        "WITH query \"{}\" has {} columns available but {} columns specified", written.name,
                        OutputOf(body).size(), written.columns.size()));
  }
  item.progress = WithItem::Progress::kDone;
  item.outer_reads = OuterReads(state, body, level_.depth);
  CommonTable& table = state.statement().common_tables[item.index];
  table.body = std::move(body);
  table.recursive = item.reads_itself;
  defined_.push_back(item.index);
}

void WithScope::CheckSelfReference(const WithItem& item, const Level& reader, ast::Position position) const {
  const BindState& state = level_.state;
  const ast::CommonTable& written = *item.written;
  const auto refuse = [&](std::string_view how) {
    state.Fail(position,
               SqlError(sqlstate::kInvalidRecursion, "recursive reference to query \"{}\" must not appear {}",
                        written.name, how));
  };
  const auto unsupported = [&](std::string_view what) {
    state.Fail(position, SqlError(sqlstate::kFeatureNotSupported, "{} is not implemented", what));
  };
  for (const Level* level = &reader; level != item.body; level = level->parent) {
    if (level == nullptr) unsupported("mutual recursion between WITH items");
  }
  const ast::Query* query = UnionOf(written);
  if (query == nullptr) {
    state.Fail(
        written.position,
        SqlError(
            sqlstate::kInvalidRecursion,
            "recursive query \"{}\" does not have the form non-recursive-term UNION [ALL] recursive-term",
            written.name));
  }
  if (!item.work_columns) refuse("within its non-recursive term");
  for (const Level* level = &reader; level != item.body; level = level->parent) {
    if (level->clause != &clause::kFrom) refuse("within a subquery");
    if (level->nullable_sides > 0) refuse("within an outer join");
    if (!level->set_operator.empty()) refuse(fmt::format("within {}", level->set_operator));
  }
  if (item.reads_itself) refuse("more than once");
  if (!query->order_by.empty()) unsupported("ORDER BY in a recursive query");
  if (query->offset != nullptr) unsupported("OFFSET in a recursive query");
  if (query->limit != nullptr) unsupported("LIMIT in a recursive query");
}

void WithScope::ScanItem(WithItem& found, Level& reader, ast::Position position, FromItem& item) {
  BindState& state = level_.state;
  if (found.progress == WithItem::Progress::kWaiting) BindItem(found);
  if (found.progress == WithItem::Progress::kBinding) {
    CheckSelfReference(found, reader, position);
    found.reads_itself = true;
    item.node = CommonTableScan{found.index, true};
    for (const CombinedColumn& column : *found.work_columns) {
      item.columns.push_back(state.AddColumn(column.info, {.shape = column.shape}));
    }
  } else {
    CommonTable& table = state.statement().common_tables[found.index];
    if (std::holds_alternative<ModifyPtr>(table.body) && OutputOf(table.body).empty()) {
      state.Fail(position, SqlError(sqlstate::kFeatureNotSupported,
                                    "WITH query \"{}\" does not have a RETURNING clause", table.name));
    }
    ++table.reference_count;
    state.ReachDepth(reader.depth + found.height);
    item.node = CommonTableScan{found.index, false, found.outer_reads};
    for (const Target& target : OutputOf(table.body)) {
      item.columns.push_back(state.AddColumn(state.info(target.id), {.shape = state.facts(target.id).shape}));
    }
  }
  const std::vector<std::string>& names = found.written->columns;
  for (size_t i = 0; i < std::min(names.size(), item.columns.size()); ++i)
    state.info(item.columns[i]).name = names[i];
}

bool WithScope::Scan(Level& reader, const ast::QualifiedName& name, FromItem& item) {
  if (!name.schema.empty()) return false;
  for (Level* level = &reader; level != nullptr; level = level->parent) {
    WithScope* scope = level->with;
    if (scope == nullptr) continue;
    for (WithItem& candidate : scope->items_) {
      if (candidate.written->name != name.name) continue;
      if (!scope->recursive_ && candidate.progress != WithItem::Progress::kDone) break;
      scope->ScanItem(candidate, reader, name.position, item);
      return true;
    }
  }
  return false;
}

}  // namespace rigor::plan
