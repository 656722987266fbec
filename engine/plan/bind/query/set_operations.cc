#include <algorithm>

#include "engine/plan/bind/core/literals.h"
#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bind/query/query_binder.h"
#include "engine/plan/bind/query/with_scope.h"
#include "engine/plan/bound/keywords.h"

// VALUES lists and set operations: the queries whose columns take the common type of several inputs.
namespace rigor::plan {
namespace {

using Operands = std::vector<std::shared_ptr<Query>>;

void AddValuesColumn(Level& level, FromItem& item, Type type,
                     std::shared_ptr<const RecordShape> shape = nullptr) {
  if (item.columns.size() >= kMaxTargets) throw TooManyTargets();
  item.columns.push_back(level.state.AddColumn({fmt::format("column{}", item.columns.size() + 1), type},
                                               {.depth = level.depth, .shape = std::move(shape)}));
}

std::shared_ptr<FromItem> BindLiteralValues(Level& level, const ast::LiteralBlock& block,
                                            ast::Position position) {
  std::vector<Type> types;
  for (const ast::LiteralKinds kinds : block.columns) {
    ExprList samples;
    for (const Oid type : TypesOfLiterals(kinds))
      samples.push_back(MakeExpr(Constant{}, {type}, {}, position));
    types.push_back(level.state.CommonTypeOf(samples, "VALUES"));
  }
  return MakeLiteralTable(level, block.index, std::move(types));
}

std::vector<CombinedColumn> CommonColumns(BindState& state, const Operands& operands,
                                          std::string_view construct) {
  std::vector<CombinedColumn> columns;
  for (size_t i = 0; i < operands.front()->width; ++i) {
    ExprList inputs;
    for (const auto& operand : operands) inputs.push_back(operand->targets[i].expr);
    columns.push_back({{operands.front()->targets[i].name, state.CommonTypeOf(inputs, construct)},
                       state.CommonShape(inputs)});
  }
  return columns;
}

// The work table was read with the types of the first operands, so the last must not have changed them.
void CheckRecursiveTypes(const BindState& state, const WithItem& item, const Query& first,
                         const std::vector<CombinedColumn>& columns) {
  const CatalogLookup* catalog = state.environment().context.catalog.get();
  for (size_t i = 0; i < columns.size(); ++i) {
    const Type initial = (*item.work_columns)[i].info.type;
    if (initial == columns[i].info.type) continue;
    state.Fail(
        first.targets[i].expr->position,
        SqlError(sqlstate::kDatatypeMismatch,
                 "recursive query \"{}\" column {} has type {} in non-recursive term but type {} overall",
                 item.written->name, i + 1, FormatType(initial, catalog),
                 FormatType(columns[i].info.type, catalog))
            .Hint("Cast the output of the non-recursive term to the correct type."));
  }
}

// Whether the recursive term gives records with other fields than the work table was assumed to have.
bool ChangesFields(const WithItem& item, const std::vector<CombinedColumn>& columns) {
  return !std::ranges::equal(*item.work_columns, columns,
                             [](const CombinedColumn& initial, const CombinedColumn& overall) {
                               return initial.shape == nullptr || overall.shape != nullptr;
                             });
}

Operands BindOperands(Level& level, const ast::SetOperation& operation, WithItem* recursive) {
  const std::string_view name = KeywordOf(operation.kind);
  Operands operands;
  for (const ast::QueryPtr& written : operation.operands) {
    if (recursive != nullptr && &written == &operation.operands.back()) {
      recursive->work_columns = CommonColumns(level.state, operands, name);
    }
    const bool monotonic =
        operation.kind == SetOperation::Kind::kUnion ||
        (!operation.all && (operation.kind == SetOperation::Kind::kIntersect || operands.empty()));
    const Override within(level.set_operator, monotonic ? "" : name);
    const Query& operand = *operands.emplace_back(BindNestedQuery(level, *written, {.keep_unknown = true}));
    if (operand.width != operands.front()->width) {
      level.state.Fail(
          operand.width > 0 ? operand.targets.front().expr->position : written->position,
          SqlError(sqlstate::kSyntaxError, "each {} query must have the same number of columns", name));
    }
  }
  if (recursive != nullptr && recursive->reads_itself && !operands.back()->aggregates.empty()) {
    throw SqlError(sqlstate::kInvalidRecursion,
                   "aggregate functions are not allowed in a recursive query's recursive term");
  }
  return operands;
}

}  // namespace

std::shared_ptr<FromItem> MakeLiteralTable(Level& level, uint32_t block, std::vector<Type> types) {
  std::vector<LiteralTableUse>& tables = level.state.statement().literal_tables;
  auto item = std::make_shared<FromItem>(
      FromItem{.node = LiteralTable{static_cast<uint32_t>(tables.size())}, .alias = "*VALUES*"});
  for (const Type type : types) AddValuesColumn(level, *item, type);
  tables.push_back({block, std::move(types)});
  return item;
}

std::shared_ptr<FromItem> BindValues(Level& level, const ast::Values& values, ast::Position position) {
  if (values.block) return BindLiteralValues(level, *values.block, position);
  ExpressionBinder binder(level, clause::kValues);
  ValuesList list;
  for (const ast::ExprList& written : values.rows) {
    ExprList& row = list.rows.emplace_back();
    for (const ast::ExprPtr& cell : written) {
      for (NamedExpr& value : binder.BindExpanding(*cell)) row.push_back(std::move(value.expr));
    }
    if (row.size() != list.rows.front().size()) {
      level.state.Fail(written.front()->start,
                       SqlError(sqlstate::kSyntaxError, "VALUES lists must all be the same length"));
    }
  }
  auto item = std::make_shared<FromItem>(FromItem{.alias = "*VALUES*"});
  for (size_t i = 0; i < list.rows.front().size(); ++i) {
    ExprList cells;
    for (const ExprList& row : list.rows) cells.push_back(row[i]);
    const Type type = level.state.Unify(cells, "VALUES");
    AddValuesColumn(level, *item, type, level.state.CommonShape(cells));
    for (size_t row = 0; row < cells.size(); ++row) list.rows[row][i] = std::move(cells[row]);
  }
  item->node = std::move(list);
  return item;
}

std::shared_ptr<FromItem> BindSetOperation(Level& level, const ast::SetOperation& operation,
                                           WithItem* recursive) {
  BindState& state = level.state;
  const std::string_view name = KeywordOf(operation.kind);
  const int fields_selected = state.notes().fields_selected;
  Operands operands = BindOperands(level, operation, recursive);
  std::vector<CombinedColumn> columns = CommonColumns(state, operands, name);
  const bool recurses = recursive != nullptr && recursive->reads_itself;
  if (recurses) CheckRecursiveTypes(state, *recursive, *operands.front(), columns);
  if (recurses && ChangesFields(*recursive, columns)) {
    if (state.notes().fields_selected != fields_selected) {
      throw SqlError(sqlstate::kDatatypeMismatch,
                     "the terms of recursive query \"{}\" give records with different fields",
                     recursive->written->name);
    }
    // The recursive term may copy the changed records into any other column.
    for (CombinedColumn& column : columns) column.shape = nullptr;
  }

  auto item = std::make_shared<FromItem>();
  TypeList types;
  for (const auto& [column, shape] : columns) {
    if (!operation.all || operation.kind != SetOperation::Kind::kUnion) {
      const ast::Position position = operands.front()->targets[types.size()].expr->position;
      state.RequireComparable({.type = column.type, .position = position}, false);
    }
    types.push_back(column.type.oid);
    item->columns.push_back(state.AddColumn(column, {.depth = level.depth, .shape = shape}));
  }
  SetOperation bound{operation.kind, operation.all};
  for (auto& operand : operands)
    bound.operands.push_back(CastTargets(level, std::move(operand), types, name));
  item->node = std::move(bound);
  return item;
}

}  // namespace rigor::plan
