#include <algorithm>
#include <map>
#include <set>

#include "common/overloaded.h"
#include "engine/plan/bind/core/literals.h"
#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bind/query/arbiters.h"
#include "engine/plan/bind/query/from_binder.h"
#include "engine/plan/bind/query/query_binder.h"
#include "engine/plan/bind/query/with_scope.h"
#include "engine/plan/bind/query/write_target.h"

namespace rigor::plan {
namespace {

using Columns = std::vector<const catalog::Column*>;

bool IsDefault(const ast::Expr& expr) { return std::holds_alternative<ast::Default>(expr.node); }

// The VALUES list, if the source of an INSERT is nothing but one. Its cells then take the columns' types.
const ast::Values* PlainValues(const ast::Query& query) {
  const bool plain = query.with.tables.empty() && query.order_by.empty() && query.limit == nullptr &&
                     query.offset == nullptr && query.locking.empty();
  return plain ? std::get_if<ast::Values>(&query.body) : nullptr;
}

SqlError GeneratedAlways(std::string message, const catalog::Column& column) {
  return SqlError(sqlstate::kGeneratedAlways, std::move(message))
      .Detail(fmt::format(
          "Column \"{}\" is {}.", column.name,
          column.generated ? "a generated column" : "an identity column defined as GENERATED ALWAYS"));
}

SqlError AssignedTwice(const catalog::Column& column) {
  return {sqlstate::kSyntaxError, "multiple assignments to same column \"{}\"", column.name};
}

// Binds one INSERT, UPDATE or DELETE. Wherever a list of values has a null pointer, DEFAULT was written.
class ModifyBinder {
 public:
  explicit ModifyBinder(Level& level) : level_(level), state_(level.state) {}

  ModifyPtr Bind(const ast::Insert& insert) {
    const WithScope with(level_, insert.with, modify_->with);
    OpenTarget(insert.table, Modify::Kind::kInsert);
    insert_ = &insert;
    ListInsertedColumns();
    const ast::Values* values = insert.source != nullptr ? PlainValues(*insert.source) : nullptr;
    if (insert.source == nullptr) {
      AddRow({});
    } else if (values == nullptr) {
      InsertFromQuery(*insert.source);
    } else if (values->block) {
      InsertFromBlock(*values->block, insert.source->position);
    } else {
      InsertValues(values->rows);
    }
    level_.visible.push_back({&target_->range()});
    if (insert.on_conflict) BindOnConflict(*insert.on_conflict);
    if (!insert.returning.empty()) {
      const Override inserted(state_.notes().inserted, &target_->range());
      const Override xmax(state_.notes().xmax, MakeXmax());
      BindReturning(insert.returning);
    }
    return Finish();
  }

  ModifyPtr Bind(const ast::Update& update) {
    const WithScope with(level_, update.with, modify_->with);
    OpenTarget(update.table, Modify::Kind::kUpdate);
    BindSearch(update.from, update.where);
    BindReturning(update.returning);
    modify_->assignments = BindAssignments(update.assignments);
    return Finish();
  }

  ModifyPtr Bind(const ast::Delete& removal) {
    const WithScope with(level_, removal.with, modify_->with);
    OpenTarget(removal.table, Modify::Kind::kDelete);
    BindSearch(removal.from, removal.where);
    BindReturning(removal.returning);
    return Finish();
  }

 private:
  void OpenTarget(const ast::TargetTable& written, Modify::Kind kind) {
    target_.emplace(level_, state_.GetRelation(written.name), written.alias, kind);
    table_ = &target_->table();
    state_.statement().writes = true;
    modify_->kind = kind;
    modify_->table = table_->oid;
    modify_->target = target_->scan();
  }

  ModifyPtr Finish() {
    target_->PassPrivilegesDown();
    return modify_;
  }

  void BindSearch(std::span<const ast::FromItemPtr> from, const ast::ExprPtr& where) {
    level_.visible.push_back({.range = &target_->range(), .lateral_only = true, .lateral_allowed = false});
    modify_->from = FromBinder(level_).BindList(from);
    ExprList conditions = target_->conditions();
    if (where != nullptr)
      conditions.push_back(ExpressionBinder(level_, clause::kWhere).BindCondition(where, "WHERE"));
    if (!conditions.empty()) modify_->where = MakeAnd(conditions);
  }

  void BindReturning(std::span<const ast::Target> targets) {
    modify_->returning = BindTargets(level_, clause::kReturning, targets);
    for (Target& target : modify_->returning) ResolveTarget(state_, target);
    if (modify_->returning.empty() && !targets.empty()) {
      throw SqlError(sqlstate::kSyntaxError, "RETURNING must have at least one column");
    }
  }

  // In PostgreSQL a new row has the xmax 0. One that ON CONFLICT updated keeps the lock that was taken on it,
  // so its xmax is this transaction. Applications use that to tell the two apart.
  ExprPtr MakeXmax() const {
    const Type xid{type::kXid};
    ExprPtr zero = MakeConstant(Value::Int(0), xid);
    if (!modify_->on_conflict || !modify_->on_conflict->updated) return zero;
    const FunctionRegistry& functions = state_.environment().functions;
    const ExprPtr transaction =
        MakeExpr(FunctionCall{functions.FindExact("txid_current", {})}, {type::kInt8});
    return MakeExpr(Case{}, xid,
                    {MakeColumnRef(*modify_->on_conflict->updated, {type::kBool}),
                     MakeExpr(FunctionCall{&functions.GetInternal(kXidOfTransaction)}, xid, {transaction}),
                     std::move(zero)});
  }

  // A column of what the statement names, which may be a view.
  const catalog::Column& GetColumn(const std::string& name, ast::Position position) const {
    if (const catalog::Column* column = target_->named().FindColumn(name)) return *column;
    state_.Fail(position,
                SqlError(sqlstate::kUndefinedColumn, "column \"{}\" of relation \"{}\" does not exist", name,
                         target_->named().name));
  }

  const ExprPtr& DefaultOf(const catalog::Column& column) {
    defaults_.resize(table_->columns.size());
    ExprPtr& known = defaults_[column.number - 1];
    if (known == nullptr) known = target_->DefaultOf(column);
    return known;
  }

  void ListInsertedColumns() {
    for (const ast::Identifier& name : insert_->columns) {
      const catalog::Column* column = &GetColumn(name.name, name.position);
      if (std::ranges::count(inserted_, column) > 0) {
        state_.Fail(name.position, SqlError(sqlstate::kDuplicateColumn,
                                            "column \"{}\" specified more than once", name.name));
      }
      inserted_.push_back(column);
    }
    if (!inserted_.empty()) return;
    for (const catalog::Column& column : target_->named().columns) {
      if (!column.dropped) inserted_.push_back(&column);
    }
  }

  // `surplus` is the position of the first value that has no column, if there is one.
  void CheckValueCount(size_t count, ast::Position surplus) const {
    if (count > inserted_.size()) {
      state_.Fail(surplus,
                  SqlError(sqlstate::kSyntaxError, "INSERT has more expressions than target columns"));
    }
    if (count < insert_->columns.size()) {
      state_.Fail(insert_->columns[count].position,
                  SqlError(sqlstate::kSyntaxError, "INSERT has more target columns than expressions"));
    }
  }

  // Whether a value that was given for the column is used.
  bool TakesValue(const catalog::Column& column) const {
    using enum ast::Insert::Overriding;
    if (column.generated || (column.identity == catalog::Identity::kAlways && insert_->overriding == kNone)) {
      throw GeneratedAlways(fmt::format("cannot insert a non-DEFAULT value into column \"{}\"", column.name),
                            column)
          .Hint(column.generated ? "" : "Use OVERRIDING SYSTEM VALUE to override.");
    }
    return column.identity == catalog::Identity::kNone || insert_->overriding != kUserValue;
  }

  void AddRow(const ExprList& values) {
    ExprList& row = modify_->rows.emplace_back(table_->columns.size());
    for (size_t i = 0; i < values.size(); ++i) {
      const catalog::Column& column = modify_->rows.size() == 1
                                          ? target_->Write(*inserted_[i], Modify::Kind::kInsert)
                                          : *target_->FindBase(*inserted_[i]);
      if (values[i] == nullptr) continue;
      if (row[column.number - 1] != nullptr) throw AssignedTwice(column);
      ExprPtr value = state_.CoerceToColumn(values[i], *inserted_[i]);
      if (TakesValue(column)) row[column.number - 1] = std::move(value);
    }
    for (size_t position = 0; position < row.size(); ++position) {
      if (row[position] == nullptr) row[position] = DefaultOf(table_->columns[position]);
    }
  }

  void InsertValues(const std::vector<ast::ExprList>& rows) {
    ExpressionBinder binder(level_, rows.size() == 1 ? clause::kInsertRow : clause::kValues);
    std::optional<size_t> width;
    for (const ast::ExprList& written : rows) {
      ExprList values;
      for (const ast::ExprPtr& cell : written) {
        if (IsDefault(*cell)) {
          values.emplace_back();
          continue;
        }
        for (NamedExpr& value : binder.BindExpanding(*cell)) values.push_back(std::move(value.expr));
      }
      if (width.value_or(values.size()) != values.size()) {
        state_.Fail(written.front()->start,
                    SqlError(sqlstate::kSyntaxError, "VALUES lists must all be the same length"));
      }
      width = values.size();
      CheckValueCount(values.size(), written[std::min(inserted_.size(), written.size() - 1)]->start);
      AddRow(values);
    }
    if (!level_.query->set_calls.empty()) InsertFromSetCalls();
  }

  // VALUES (generate_series(...)) gives several rows, so the calls need a query to run in.
  void InsertFromSetCalls() {
    Query& query = *level_.query;
    for (ExprPtr& value : modify_->rows.front()) {
      if (!value->has(kReadsColumns)) continue;
      const Target& target = query.targets.emplace_back(state_.MakeTarget(value, "", level_.depth));
      value = MakeColumnRef(target.id, value->type);
    }
    query.width = query.targets.size();
    modify_->source = level_.query;
  }

  void InsertFromBlock(const ast::LiteralBlock& block, ast::Position position) {
    CheckValueCount(block.columns.size(), position);
    std::vector<Type> types;
    for (const ast::LiteralKinds kinds : block.columns) {
      const catalog::Column& column = *inserted_[types.size()];
      for (const Oid type : TypesOfLiterals(kinds))
        state_.CoerceToColumn(MakeExpr(Constant{}, {type}, {}, position), column);
      types.push_back(column.type);
    }
    auto query = std::make_shared<Query>();
    SelectAllOf(state_, *query, MakeLiteralTable(level_, block.index, std::move(types)), level_.depth);
    InsertResultOf(std::move(query));
  }

  void InsertFromQuery(const ast::Query& written) {
    const std::shared_ptr<Query> query = BindNestedQuery(level_, written, {.keep_unknown = true});
    CheckValueCount(query->width, query->width > inserted_.size()
                                      ? query->targets[inserted_.size()].expr->position
                                      : written.position);
    TypeList types;
    for (const Target& target : query->visible()) {
      const Oid type = target.expr->type.oid;
      types.push_back(type == type::kUnknown ? inserted_[types.size()]->type.oid : type);
    }
    InsertResultOf(CastTargets(level_, query, types, "INSERT"));
  }

  void InsertResultOf(QueryPtr query) {
    ExprList values;
    for (const Target& target : query->visible())
      values.push_back(state_.Read(target.id, target.expr->position));
    AddRow(values);
    modify_->source = std::move(query);
  }

  void BindOnConflict(const ast::OnConflict& written) {
    if (&target_->named() != table_ && (!written.keys.empty() || !written.assignments.empty())) {
      state_.Fail(written.position, Unsupported("ON CONFLICT with columns or DO UPDATE on a view"));
    }
    OnConflict& conflict = modify_->on_conflict.emplace();
    conflict.arbiters = FindArbiters(level_, *table_, modify_->target->columns, written);
    if (written.assignments.empty()) return;

    FromItem proposed;
    Range excluded = level_.MakeRelationRange(*table_, target_->table_use(), proposed);
    excluded.name = "excluded";
    excluded.aliased = true;
    conflict.excluded = std::move(proposed.columns);
    conflict.updated = state_.AddColumn({"updated", {type::kBool}}, {.depth = level_.depth});
    const Override both_rows(level_.visible, {{&target_->range()}, {&level_.AddRange(std::move(excluded))}});
    conflict.assignments = BindAssignments(written.assignments);
    conflict.where = ExpressionBinder(level_, clause::kWhere).BindCondition(written.where, "WHERE");
  }

  // One value for each of its columns.
  ExprList BindAssignedValues(const ast::Assignment& assignment) {
    ExpressionBinder binder(level_, clause::kUpdate);
    const ast::Expr& written = *assignment.value;
    if (!assignment.multiple) return {IsDefault(written) ? nullptr : binder.Bind(written)};
    ExprList values;
    const auto* subquery = std::get_if<ast::Subquery>(&written.node);
    if (subquery != nullptr && subquery->kind == ast::Subquery::Kind::kScalar) {
      values = ColumnsOfOnlyRow(binder.BindSubquery(*subquery->query, written.position), written.position);
    } else if (const auto* row = std::get_if<ast::RowConstructor>(&written.node)) {
      for (const ast::ExprPtr& field : row->fields) {
        if (IsDefault(*field)) {
          values.emplace_back();
          continue;
        }
        for (NamedExpr& value : binder.BindExpanding(*field)) values.push_back(std::move(value.expr));
      }
    } else {
      state_.Fail(
          written.start,
          SqlError(sqlstate::kFeatureNotSupported,
                   "source for a multiple-column UPDATE item must be a sub-SELECT or ROW() expression"));
    }
    if (values.size() != assignment.columns.size()) {
      state_.Fail(written.start,
                  SqlError(sqlstate::kSyntaxError, "number of columns does not match number of values"));
    }
    return values;
  }

  // `array` with one element replaced.
  ExprPtr StoreElement(const catalog::Column& column, const ast::AssignedColumn& written, ExprPtr array,
                       const ExprPtr& value) {
    const Oid element = state_.types().Describe(column.type.oid).element;
    if (element == Oid::kNone || value == nullptr) {
      state_.Fail(written.position, value == nullptr
                                        ? Unsupported("setting an array element to DEFAULT")
                                        : Unsupported("assigning to a part of a value that is no array"));
    }
    ExprPtr index = state_.CoerceArgument(ExpressionBinder(level_, clause::kUpdate).Bind(*written.subscript),
                                          type::kInt4, "a subscript");
    ExprPtr stored =
        state_.CoerceToColumn(value, {.name = column.name, .type = {element, column.type.typmod}});
    if (array == nullptr) array = state_.Read(modify_->target->columns[column.number - 1], written.position);
    return MakeExpr(Subscript{Subscript::Kind::kStore}, column.type,
                    {std::move(array), std::move(index), std::move(stored)}, written.position);
  }

  std::vector<Assignment> BindAssignments(std::span<const ast::Assignment> written) {
    std::map<uint32_t, ExprPtr> values;  // By position.
    std::set<uint32_t> set_whole;
    for (const ast::Assignment& assignment : written) {
      const ExprList given = BindAssignedValues(assignment);
      for (size_t i = 0; i < given.size(); ++i) {
        const ast::AssignedColumn& target = assignment.columns[i];
        const catalog::Column& column =
            target_->Write(GetColumn(target.name, target.position), Modify::Kind::kUpdate);
        if (given[i] != nullptr && (column.generated || column.identity == catalog::Identity::kAlways)) {
          throw GeneratedAlways(fmt::format("column \"{}\" can only be updated to DEFAULT", column.name),
                                column);
        }
        const uint32_t position = column.number - 1;
        ExprPtr& value = values[position];
        if (value != nullptr && (target.subscript == nullptr || set_whole.contains(position))) {
          throw AssignedTwice(column);
        }
        if (target.subscript != nullptr) {
          value = StoreElement(column, target, value, given[i]);
        } else {
          value = given[i] != nullptr ? state_.CoerceToColumn(given[i], column) : DefaultOf(column);
          set_whole.insert(position);
        }
      }
    }
    std::vector<Assignment> assignments;
    for (auto& [position, value] : values) {
      if (!table_->columns[position].generated) assignments.push_back({position, std::move(value)});
    }
    return assignments;
  }

  Level& level_;
  BindState& state_;
  const std::shared_ptr<Modify> modify_ = std::make_shared<Modify>();
  std::optional<WriteTarget> target_;
  const catalog::Relation* table_ = nullptr;
  const ast::Insert* insert_ = nullptr;
  Columns inserted_;
  ExprList defaults_;  // By position, as they are needed.
};

}  // namespace

Body BindBody(Level& level, const ast::Dml& dml, const QueryOptions& options) {
  return std::visit(Overloaded{
                        [&](const ast::Query& query) -> Body {
                          BindQuery(level, query, options);
                          return level.query;
                        },
                        [&](const auto& write) -> Body { return ModifyBinder(level).Bind(write); },
                    },
                    dml.node);
}

}  // namespace rigor::plan
