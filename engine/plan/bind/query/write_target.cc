#include "engine/plan/bind/query/write_target.h"

#include <algorithm>
#include <array>

#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bind/query/query_binder.h"
#include "parser/parser.h"

namespace rigor::plan {
namespace {

std::string_view VerbOf(Modify::Kind kind) {
  switch (kind) {
    case Modify::Kind::kInsert: return "insert into";
    case Modify::Kind::kUpdate: return "update";
    case Modify::Kind::kDelete: break;
  }
  return "delete from";
}

catalog::Privileges PrivilegeOf(Modify::Kind kind) {
  switch (kind) {
    case Modify::Kind::kInsert: return catalog::kInsert;
    case Modify::Kind::kUpdate: return catalog::kUpdate;
    case Modify::Kind::kDelete: break;
  }
  return catalog::kDelete;
}

// Why a row of the query does not stand for one row of a relation, as far as its syntax shows.
std::string_view ObstacleToWriting(const ast::Query& query) {
  if (std::holds_alternative<ast::SetOperation>(query.body)) return "containing UNION, INTERSECT, or EXCEPT";
  const auto* select = std::get_if<ast::Select>(&query.body);
  if (select != nullptr && select->distinct) return "containing DISTINCT";
  if (select != nullptr && (!select->group_by.empty() || select->group_by_nothing))
    return "containing GROUP BY";
  if (select != nullptr && select->having != nullptr) return "containing HAVING";
  if (!query.with.tables.empty()) return "containing WITH";
  if (query.limit != nullptr || query.offset != nullptr) return "containing LIMIT or OFFSET";
  const bool one_relation = select != nullptr && select->from.size() == 1 &&
                            std::holds_alternative<ast::TableRef>(select->from.front()->node);
  return one_relation ? "" : "that do not select from a single table or view";
}

}  // namespace

WriteTarget::WriteTarget(Level& level, const catalog::Relation& named, const std::string& alias,
                         Modify::Kind kind)
    : state_(level.state), kind_(kind) {
  range_ = &level.AddRange(Open(level, named, alias));
}

void WriteTarget::Refuse(const catalog::Relation& view, std::string_view which_views) const {
  throw SqlError(sqlstate::kObjectNotInPrerequisiteState, "cannot {} view \"{}\"", VerbOf(kind_), view.name)
      .Detail(fmt::format("Views {} are not automatically updatable.", which_views));
}

Range WriteTarget::Open(Level& level, const catalog::Relation& relation, const std::string& alias) {
  const BindState::Nesting nesting(state_);
  if (relation.system()) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied: \"{}\" is a system catalog",
                   relation.name);
  }
  if (relation.sequence() != nullptr) {
    throw SqlError(sqlstate::kWrongObjectType, "cannot change sequence \"{}\"", relation.name);
  }
  const size_t use = state_.UseRelation(relation, PrivilegeOf(kind_), lock::Mode::kRowExclusive);
  Range range;
  if (relation.view() != nullptr) {
    range = OpenView(level, relation, use);
  } else {
    FromItem item{.node = TableScan{relation.oid},
                  .alias = alias.empty() ? relation.name : alias,
                  .aliased = !alias.empty()};
    range = level.MakeRelationRange(relation, use, item);
    scan_ = std::make_shared<FromItem>(std::move(item));
    layers_.push_back({&relation, use});
  }
  range.aliased = !alias.empty();
  if (range.aliased) range.name = alias;
  return range;
}

// The view's columns and its condition become expressions over the table's row.
Range WriteTarget::OpenView(Level& level, const catalog::Relation& view, size_t use) {
  const ast::QueryPtr query = parser::ParseQuery(view.view()->query.text);
  if (const std::string_view obstacle = ObstacleToWriting(*query); !obstacle.empty()) Refuse(view, obstacle);
  const auto& select = std::get<ast::Select>(query->body);
  const ast::FromItem& from = *select.from.front();

  Layer layer{&view, use};
  FromItem own_columns;
  Range range = level.MakeRelationRange(view, use, own_columns);
  state_.InsideView(view, [&] {
    Level inner(state_, nullptr, level.depth);
    const catalog::Relation& source = state_.GetRelation(std::get<ast::TableRef>(from.node).name);
    inner.visible.push_back({&inner.AddRange(Open(inner, source, from.alias.name))});
    const std::vector<Target> targets = BindTargets(inner, clause::kSelectList, select.targets);
    for (size_t i = 0; i < range.columns.size(); ++i) {
      range.columns[i].computed = state_.ResolveUnknown(targets[i].expr);
      const auto* shown = std::get_if<ast::ColumnRef>(&select.targets[i].expr->node);
      const catalog::Column* column = shown != nullptr ? source.FindColumn(shown->names.back()) : nullptr;
      layer.below.push_back(column != nullptr ? column->number : 0);
    }
    if (!inner.query->aggregates.empty()) Refuse(view, "that return aggregate functions");
    if (!inner.query->windows.empty()) Refuse(view, "that return window functions");
    if (!inner.query->set_calls.empty()) Refuse(view, "that return set-returning functions");
    if (ExprPtr condition = ExpressionBinder(inner, clause::kWhere).BindCondition(select.where, "WHERE")) {
      conditions_.push_back(std::move(condition));
    }
  });
  layers_.push_back(std::move(layer));
  return range;
}

catalog::ColumnNumber WriteTarget::BaseNumber(size_t layer, catalog::ColumnNumber number) const {
  for (; layer > 0 && number != 0; --layer) number = layers_[layer].below[number - 1];
  return number;
}

const catalog::Column* WriteTarget::FindBase(const catalog::Column& column) const {
  const catalog::ColumnNumber number = BaseNumber(layers_.size() - 1, column.number);
  return number != 0 ? &table().column(number) : nullptr;
}

const catalog::Column& WriteTarget::Write(const catalog::Column& column, Modify::Kind how) {
  catalog::ColumnNumber number = column.number;
  for (size_t i = layers_.size(); i-- > 0;) {
    const Layer& layer = layers_[i];
    catalog::RelationUse& use = state_.statement().uses[layer.use];
    use.privileges |= PrivilegeOf(how);
    (how == Modify::Kind::kInsert ? use.inserted : use.updated).push_back(number);
    if (i == 0) break;
    if (layer.below[number - 1] == 0) {
      throw SqlError(sqlstate::kFeatureNotSupported, "cannot {} column \"{}\" of view \"{}\"", VerbOf(how),
                     layer.relation->column(number).name, layer.relation->name)
          .Detail("View columns that are not columns of their base relation are not updatable.");
    }
    number = layer.below[number - 1];
  }
  return table().column(number);
}

ExprPtr WriteTarget::DefaultOf(const catalog::Column& base) const {
  if (base.generated || base.dropped) return MakeConstant({}, base.type);
  for (size_t layer = layers_.size() - 1; layer > 0; --layer) {
    const catalog::Relation& view = *layers_[layer].relation;
    for (const catalog::Column& column : view.columns) {
      if (column.default_value && BaseNumber(layer, column.number) == base.number) {
        return BindDefault(state_.environment(), view, column);
      }
    }
  }
  return BindDefault(state_.environment(), table(), base);
}

void WriteTarget::PassPrivilegesDown() {
  std::vector<catalog::RelationUse>& uses = state_.statement().uses;
  for (const Layer& layer : layers_) uses[layer.use].privileges = uses[layers_.back().use].privileges;
}

std::optional<std::vector<bool>> WritableColumns(const Environment& environment,
                                                 const catalog::Relation& relation) {
  BindState state(environment, nullptr);
  Level level(state, nullptr, 0);
  try {
    const WriteTarget target(level, relation, "", Modify::Kind::kUpdate);
    std::vector<bool> writable;
    writable.reserve(relation.columns.size());
    for (const catalog::Column& column : relation.columns)
      writable.push_back(target.FindBase(column) != nullptr);
    return writable;
  } catch (const SqlError& error) {
    static constexpr std::array kRefusals{sqlstate::kObjectNotInPrerequisiteState,
                                          sqlstate::kInsufficientPrivilege, sqlstate::kWrongObjectType};
    if (std::ranges::count(kRefusals, error.state()) == 0) throw;
    return std::nullopt;
  }
}

}  // namespace rigor::plan
