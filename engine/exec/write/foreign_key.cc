#include "engine/exec/write/foreign_key.h"

#include <algorithm>

#include "engine/exec/write/row_writer.h"
#include "engine/exec/write/violation.h"
#include "engine/exec/write/write_plan.h"
#include "engine/table/row_codec.h"
#include "engine/types/io.h"
#include "parser/keywords.h"

namespace rigor::exec {
namespace {

// The rows that have one key. As a predicate lock, it keeps new children away.
class HasKey final : public table::RowCondition {
 public:
  struct Part {
    int position;
    std::string name;
    Cast cast;  // Of the column, to the type of `value`.
    Value value;
  };

  HasKey(std::vector<Part> parts, const EvalContext& context)
      : parts_(std::move(parts)), context_(context.Frozen()) {}

  bool Matches(std::span<const Value> row) const override { return MayMatch(row, {}); }

  bool MayMatch(std::span<const Value> row, std::span<const int> unknown) const override {
    return std::ranges::all_of(parts_, [&](const Part& part) {
      return std::ranges::find(unknown, part.position) != unknown.end() ||
             part.cast.Apply(row[part.position], context_) == part.value;
    });
  }

  void AddEqualities(lock::Equalities& equalities) const override {
    for (const Part& part : parts_) {
      if (part.cast.from == part.cast.to && !part.value.is_null())
        equalities.push_back({part.position, part.value});
    }
  }

  std::string Describe() const override {
    std::string text;
    for (const Part& part : parts_) {
      text += (text.empty() ? "" : " AND ") + parser::QuoteIdentifier(part.name);
      text += part.value.is_null() ? " IS NULL"
                                   : " = " + parser::QuoteLiteral(ToText(part.value, part.cast.to, context_));
    }
    return text;
  }

 private:
  std::vector<Part> parts_;
  EvalContext context_;
};

size_t CountNulls(std::span<const Value> key) { return std::ranges::count_if(key, &Value::is_null); }

size_t PlaceIn(std::span<const catalog::ColumnNumber> columns, int position) {
  return std::ranges::find(columns, position + 1) - columns.begin();
}

Row Reorder(std::span<const Value> key, std::span<const size_t> order) {
  Row values;
  values.reserve(order.size());
  for (const size_t place : order) values.push_back(key[place]);
  return values;
}

}  // namespace

ForeignKeyGuard::ForeignKeyGuard(Context& context, const catalog::Snapshot& catalog,
                                 const catalog::Constraint& constraint)
    : context_(context), catalog_(catalog), constraint_(constraint), references_(*constraint.references) {
  const auto& child = catalog.Get<catalog::Relation>(constraint.table());
  const auto& parent = catalog.Get<catalog::Relation>(references_.table);
  const CatalogLookup* types = context.eval.catalog.get();
  for (size_t i = 0; i < constraint.columns.size(); ++i) {
    const Type child_type = child.column(constraint.columns[i]).type;
    const Type parent_type = parent.column(references_.columns[i]).type;
    const Cast to_parent = FindCast(child_type.oid, parent_type.oid, types).value();
    pairs_.push_back({child_type, parent_type, to_parent, FindCast(parent_type.oid, child_type.oid, types),
                      to_parent.context == CastContext::kImplicit});
  }
}

ForeignKeyGuard::LockedTable ForeignKeyGuard::Lock(Oid table, lock::Mode mode) const {
  context_.transaction.LockTable(table, catalog_.Get<catalog::Relation>(table).name, mode);
  // DDL may have changed the table until now. It cannot have dropped the constraint, which takes a lock on
  // both.
  catalog::ScopePtr scope = context_.LatestScope();
  if (scope->snapshot().FindObject(constraint_.oid) == nullptr) {
    throw SqlError(sqlstate::kInternalError, "foreign key \"{}\" was dropped while in use", constraint_.name);
  }
  const auto& relation = scope->snapshot().Get<catalog::Relation>(table);
  table::TablePtr opened = context_.services.tables.Open(context_, scope, relation);
  return {std::move(scope), &relation, std::move(opened)};
}

void ForeignKeyGuard::OpenParent() {
  if (parent_.table != nullptr) return;
  parent_ = Lock(references_.table, lock::Mode::kRowShare);
  parent_index_ = IndexPosition(*parent_.table, constraint_.index);
  for (const int position : LeadingColumns(*parent_.table, parent_index_)) {
    parent_order_.push_back(PlaceIn(references_.columns, position));
  }
}

// Picks the index that has the most leading columns of the key. One whose column needs a cast is of no use.
void ForeignKeyGuard::OpenChild(lock::Mode mode) {
  child_ = Lock(constraint_.table(), mode);
  child_index_ = table::kPrimaryIndex;
  child_order_.clear();
  const auto& indexes = child_.table->layout().indexes;
  for (int index = table::kPrimaryIndex; index < std::ssize(indexes); ++index) {
    if (index != table::kPrimaryIndex && indexes[index].where != nullptr) continue;
    std::vector<size_t> order;
    for (const int position : LeadingColumns(*child_.table, index)) {
      const size_t place = PlaceIn(constraint_.columns, position);
      if (place == pairs_.size() || (pairs_[place].casts_child && pairs_[place].to_parent.body != nullptr))
        break;
      order.push_back(place);
    }
    if (order.size() > child_order_.size()) {
      child_index_ = index;
      child_order_ = std::move(order);
    }
  }
}

bool ForeignKeyGuard::ParentExists(std::span<const Value> parent_key) {
  OpenParent();
  const table::StatementView statement(context_.transaction, table::StatementKind::kConstraint);
  return parent_.table->LockReferenced(statement, parent_index_, Reorder(parent_key, parent_order_));
}

std::optional<Row> ForeignKeyGuard::ToParentKey(std::span<const Value> child_key) const {
  Row key(child_key.begin(), child_key.end());
  for (size_t i = 0; i < key.size(); ++i) {
    const ColumnPair& pair = pairs_[i];
    // An integer that is too large for the parent's column is simply not found there.
    if (pair.to_parent.body == nullptr ||
        (IsIntegerType(pair.child_type.oid) && IsIntegerType(pair.parent_type.oid)))
      continue;
    key[i] = pair.to_parent.Apply(child_key[i], context_.eval);
    if (!pair.casts_child && pair.to_child->Apply(key[i], context_.eval) != child_key[i]) return std::nullopt;
  }
  return key;
}

Row ForeignKeyGuard::ToCompared(std::span<const Value> key, bool of_child) const {
  Row compared(key.begin(), key.end());
  for (size_t i = 0; i < key.size(); ++i) {
    if (pairs_[i].casts_child == of_child)
      compared[i] = (of_child ? pairs_[i].to_parent : *pairs_[i].to_child).Apply(key[i], context_.eval);
  }
  return compared;
}

bool ForeignKeyGuard::Accepts(std::span<const Value> child_key) {
  if (const size_t nulls = CountNulls(child_key); nulls > 0)
    return !references_.match_full || nulls == child_key.size();
  // Should this statement remove that parent meanwhile, the parent's side of the constraint will notice.
  if (std::ranges::equal(child_key, last_accepted_)) return true;
  const std::optional<Row> parent_key = ToParentKey(child_key);
  if (!parent_key || !ParentExists(*parent_key)) return false;
  last_accepted_.assign(child_key.begin(), child_key.end());
  return true;
}

void ForeignKeyGuard::VisitChildren(const Row& compared_key, table::RowLock lock, ChildVisitor visit) {
  if (child_.table == nullptr) OpenChild(lock::Mode::kRowShare);
  std::vector<HasKey::Part> parts;
  std::vector<int> positions;
  for (size_t i = 0; i < pairs_.size(); ++i) {
    const catalog::Column& column = child_.relation->column(constraint_.columns[i]);
    const Cast cast = pairs_[i].casts_child ? pairs_[i].to_parent : Cast{column.type.oid, column.type.oid};
    parts.push_back({column.number - 1, column.name, cast, compared_key[i]});
    positions.push_back(column.number - 1);
  }
  table::AddPositions(positions, lock != table::RowLock::kNone ? child_writes_->ColumnsToCheck(positions)
                                                               : std::vector<int>());

  const table::StatementView statement(context_.transaction, table::StatementKind::kConstraint);
  table::Cursor cursor(statement, *child_.table,
                       {.index = child_index_,
                        .columns = positions,
                        .all_columns = lock != table::RowLock::kNone,
                        .spares_large_values = true,
                        .lock = lock});
  cursor.Seek({.equal = Reorder(compared_key, child_order_)},
              std::make_shared<HasKey>(std::move(parts), context_.eval));
  Row row(child_.relation->columns.size());
  while (cursor.Next(row) && visit(statement, cursor, row)) context_.waiter().Tick();
}

bool ForeignKeyGuard::ChildExists(const Row& compared_key) {
  bool found = false;
  VisitChildren(compared_key, table::RowLock::kNone,
                [&](const table::StatementView&, table::Cursor&, const Row&) {
                  found = true;
                  return false;
                });
  return found;
}

void ForeignKeyGuard::CheckChildKey(std::span<const Value> child_key) {
  if (!Accepts(child_key) && ChildExists(ToCompared(child_key, true))) throw MissingParent(child_key);
}

void ForeignKeyGuard::CheckParentKey(std::span<const Value> parent_key) {
  if (!ParentExists(parent_key) && ChildExists(ToCompared(parent_key, false)))
    throw StillReferenced(parent_key);
}

void ForeignKeyGuard::Act(std::span<const Value> parent_key, std::span<const Value> new_key) {
  const catalog::ReferentialAction action = new_key.empty() ? references_.on_delete : references_.on_update;
  if (action == catalog::ReferentialAction::kRestrict) {
    if (ChildExists(ToCompared(parent_key, false))) throw StillReferenced(parent_key);
    return;
  }
  ChangeChildren(parent_key, action, new_key);
  // The default may be the very key that has gone.
  if (action == catalog::ReferentialAction::kSetDefault) CheckParentKey(parent_key);
}

void ForeignKeyGuard::ChangeChildren(std::span<const Value> parent_key, catalog::ReferentialAction action,
                                     std::span<const Value> new_key) {
  using enum catalog::ReferentialAction;
  if (child_writes_ == nullptr) {
    OpenChild(lock::Mode::kRowExclusive);
    child_writes_ = context_.services.tables.PlanWrites(context_, child_.scope, *child_.relation);
    // The cursor and the writer must agree on the table.
    child_.table = child_writes_->table;
  }
  const bool deletes = action == kCascade && new_key.empty();
  const auto& columns = new_key.empty() && !references_.on_delete_columns.empty()
                            ? references_.on_delete_columns
                            : constraint_.columns;
  std::vector<RowExpression> defaults;
  if (action == kSetDefault) {
    const TableCompiler compiler(context_, child_.scope, *child_.relation);
    for (const catalog::ColumnNumber number : columns)
      defaults.push_back(compiler.Default(child_.relation->column(number)));
  }
  const auto new_value = [&](size_t i) {
    if (action == kSetDefault) return defaults[i].Evaluate({}, context_.eval);
    if (action == kSetNull) return Value();
    return ApplyTypmod(ToChildType(pairs_[i], new_key[i]), pairs_[i].child_type, CastContext::kAssignment);
  };

  std::optional<RowWriter> writer;
  VisitChildren(ToCompared(parent_key, false),
                deletes ? table::RowLock::kUpdate : table::RowLock::kNoKeyUpdate,
                [&](const table::StatementView& statement, table::Cursor& cursor, const Row& row) {
                  if (!writer) writer.emplace(*child_writes_, context_, statement);
                  if (deletes) {
                    writer->Delete(cursor.row_key(), row, &cursor);
                    return true;
                  }
                  Row changed = row;
                  for (size_t i = 0; i < columns.size(); ++i) changed[columns[i] - 1] = new_value(i);
                  writer->Update(cursor.row_key(), row, changed, &cursor);
                  return true;
                });
}

Value ForeignKeyGuard::ToChildType(const ColumnPair& pair, const Value& value) const {
  if (!pair.to_child) {
    throw SqlError(sqlstate::kDatatypeMismatch,
                   "foreign key \"{}\" cannot cascade a value of type {} to a column of type {}",
                   constraint_.name, context_.eval.Describe(pair.parent_type.oid).sql_name,
                   context_.eval.Describe(pair.child_type.oid).sql_name);
  }
  return pair.to_child->Apply(value, context_.eval);
}

SqlError ForeignKeyGuard::MissingParent(std::span<const Value> child_key) const {
  const auto& child = catalog_.Get<catalog::Relation>(constraint_.table());
  const auto key = ShowColumns(context_, child, constraint_.columns, child_key);
  SqlError error(sqlstate::kForeignKeyViolation,
                 R"(insert or update on table "{}" violates foreign key constraint "{}")", child.name,
                 constraint_.name);
  error.diagnostic().detail =
      CountNulls(child_key) > 0 ? "MATCH FULL does not allow mixing of null and nonnull key values."
                                : fmt::format("Key {}is not present in table \"{}\".", key ? *key + " " : "",
                                              catalog_.Get<catalog::Relation>(references_.table).name);
  return AboutTable(std::move(error), context_, child, constraint_.name);
}

SqlError ForeignKeyGuard::StillReferenced(std::span<const Value> parent_key) const {
  const auto& child = catalog_.Get<catalog::Relation>(constraint_.table());
  const auto& parent = catalog_.Get<catalog::Relation>(references_.table);
  const auto key = ShowColumns(context_, parent, references_.columns, parent_key);
  SqlError error(sqlstate::kForeignKeyViolation,
                 R"(update or delete on table "{}" violates foreign key constraint "{}" on table "{}")",
                 parent.name, constraint_.name, child.name);
  error.diagnostic().detail =
      fmt::format("Key {}is still referenced from table \"{}\".", key ? *key + " " : "", child.name);
  return AboutTable(std::move(error), context_, child, constraint_.name);
}

}  // namespace rigor::exec
