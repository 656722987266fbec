#include "engine/exec/write/row_writer.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>

#include "engine/exec/write/foreign_key.h"
#include "engine/exec/write/violation.h"
#include "engine/exec/write/write_plan.h"

namespace rigor::exec {
namespace {

bool SameIn(std::span<const catalog::ColumnNumber> columns, std::span<const Value> left,
            std::span<const Value> right) {
  return std::ranges::all_of(
      columns, [&](catalog::ColumnNumber number) { return Identical(left[number - 1], right[number - 1]); });
}

size_t NullsIn(std::span<const catalog::ColumnNumber> columns, std::span<const Value> row) {
  return std::ranges::count_if(columns,
                               [&](catalog::ColumnNumber number) { return row[number - 1].is_null(); });
}

// If so, the statement changes none of these columns. See WritePlan::ColumnsToCheck.
bool AnyUnread(std::span<const int> positions, std::span<const Value> row) {
  return std::ranges::any_of(positions, [&](int position) { return row[position].is_unread(); });
}

SqlError UpsertedTwice() {
  return SqlError(sqlstate::kCardinalityViolation,
                  "ON CONFLICT DO UPDATE command cannot affect row a second time")
      .Hint(
          "Ensure that no rows proposed for insertion within the same command have duplicate constrained "
          "values.");
}

}  // namespace

RowWriter::RowWriter(const WritePlan& plan, Context& context)
    : RowWriter(plan, context, *context.statement) {}

RowWriter::RowWriter(const WritePlan& plan, Context& context, const table::StatementView& statement)
    : plan_(plan), context_(context), statement_(statement) {}

RowWriter::~RowWriter() = default;

void RowWriter::Insert(Row& row) {
  Prepare({}, row);
  Conclude(plan_.table->Insert(statement_, row), {}, row);
}

bool RowWriter::InsertUnlessConflict(Row& row, std::span<const Oid> arbiters, Conflict* existing) {
  absl::InlinedVector<int, 4> positions;
  for (const Oid index : arbiters) positions.push_back(IndexPosition(*plan_.table, index));
  Prepare({}, row);
  const table::Arbiters expected{positions, existing != nullptr};
  while (true) {
    const table::WriteResult result = plan_.table->Insert(statement_, row, expected);
    if (result.status != Status::kDuplicate || !(positions.empty() || expected.Has(result.index))) {
      Conclude(result, {}, row);
      return true;
    }
    if (existing == nullptr || LockConflict(result, row, *existing)) return false;
  }
}

// Returns false if the row has gone or changed its value meanwhile.
bool RowWriter::LockConflict(const table::WriteResult& duplicate, const Row& row, Conflict& existing) {
  const table::Table& table = *plan_.table;
  existing.key = duplicate.row_key;
  existing.row.resize(plan_.relation->columns.size());
  if (table.WasWrittenBy(statement_, existing.key)) throw UpsertedTwice();
  table::Cursor cursor(statement_, table,
                       {.columns = existing.columns,
                        .all_columns = true,
                        .spares_large_values = true,
                        .lock = table::RowLock::kNoKeyUpdate,
                        .newest = true});
  cursor.SeekRow(existing.key);
  if (!cursor.Next(existing.row)) return false;
  if (table.ShareKey(duplicate.index, row, existing.row)) return true;
  cursor.Reject();
  return false;
}

RowWriter::Status RowWriter::Update(std::string_view key, std::span<const Value> old_row, Row& new_row,
                                    table::Cursor* source) {
  Prepare(old_row, new_row);
  return Conclude(plan_.table->Update(statement_, key, old_row, new_row, source), old_row, new_row);
}

RowWriter::Status RowWriter::Delete(std::string_view key, std::span<const Value> old_row,
                                    table::Cursor* source) {
  unsettled_.clear();
  return Conclude(plan_.table->Delete(statement_, key, old_row, source), old_row, {});
}

void RowWriter::Prepare(std::span<const Value> old_row, Row& new_row) {
  const catalog::Relation& table = *plan_.relation;
  for (const WritePlan::Generated& column : plan_.generated) {
    if (AnyUnread(column.reads, new_row)) continue;
    new_row[column.position] = column.value.Evaluate(new_row, context_.eval);
  }
  for (const int position : plan_.not_null) {
    if (new_row[position].is_null())
      throw NotNullViolation(context_, table, table.columns[position], new_row);
  }
  for (const WritePlan::Check& check : plan_.checks) {
    if (AnyUnread(check.reads, new_row)) continue;
    if (check.condition.Evaluate(new_row, context_.eval).is_false())
      throw CheckViolation(context_, table, *check.constraint, new_row);
  }
  if (!plan_.references.empty()) LockParents(old_row, new_row);
}

// This comes before the write. Were the child written first, a transaction that has deleted the parent would
// wait for it while this one waits for the parent. And a key whose parent is found needs no place in the
// queue.
void RowWriter::LockParents(std::span<const Value> old_row, std::span<const Value> new_row) {
  unsettled_.clear();
  for (size_t i = 0; i < plan_.references.size(); ++i) {
    const catalog::Constraint& key = *plan_.references[i];
    if (NullsIn(key.columns, new_row) == key.columns.size()) continue;
    if (!old_row.empty() && SameIn(key.columns, old_row, new_row)) continue;
    if (!context_.owner.constraints().IsDeferred(key)) {
      guards_.resize(plan_.references.size());
      if (guards_[i] == nullptr)
        guards_[i] = std::make_unique<ForeignKeyGuard>(context_, *plan_.catalog, key);
      if (guards_[i]->Accepts(Project(new_row, key.columns))) continue;
    }
    unsettled_.push_back(&key);
  }
}

RowWriter::Status RowWriter::Conclude(const table::WriteResult& result, std::span<const Value> old_row,
                                      std::span<const Value> new_row) {
  if (result.status == Status::kDuplicate)
    throw UniqueViolation(context_, *plan_.relation, *plan_.table, result.index, new_row);
  if (result.status != Status::kDone) return result.status;
  // In the order of PostgreSQL's triggers, which decides the error if several are broken.
  QueueUniqueChecks(result.deferred, catalog::ConstraintKind::kPrimaryKey, new_row);
  if (!old_row.empty()) QueueForReferrers(old_row, new_row);
  for (const catalog::Constraint* key : unsettled_)
    Queue(PendingCheck::Kind::kChildKey, *key, Project(new_row, key->columns));
  QueueUniqueChecks(result.deferred, catalog::ConstraintKind::kUnique, new_row);
  return Status::kDone;
}

void RowWriter::QueueUniqueChecks(std::span<const int> positions, catalog::ConstraintKind kind,
                                  std::span<const Value> row) {
  for (const int position : positions) {
    const auto& index = plan_.catalog->Get<catalog::Relation>(plan_.table->layout().indexes[position].id);
    const auto& constraint = plan_.catalog->Get<catalog::Constraint>(index.index()->constraint);
    if (constraint.kind == kind) Queue(PendingCheck::Kind::kUnique, constraint, Row(row.begin(), row.end()));
  }
}

void RowWriter::QueueForReferrers(std::span<const Value> old_row, std::span<const Value> new_row) {
  for (const catalog::Constraint* referrer : plan_.referrers) {
    const catalog::ForeignKey& key = *referrer->references;
    if (NullsIn(key.columns, old_row) > 0 || (!new_row.empty() && SameIn(key.columns, old_row, new_row)))
      continue;
    const bool acts =
        (new_row.empty() ? key.on_delete : key.on_update) != catalog::ReferentialAction::kNoAction;
    Row values = Project(old_row, key.columns);
    if (acts && !new_row.empty())
      std::ranges::move(Project(new_row, key.columns), std::back_inserter(values));
    Queue(acts ? PendingCheck::Kind::kAction : PendingCheck::Kind::kParentKey, *referrer, std::move(values));
  }
}

void RowWriter::Queue(PendingCheck::Kind kind, const catalog::Constraint& constraint, Row values) {
  ConstraintQueue& queue = context_.owner.constraints();
  queue.Add({kind, constraint.oid, plan_.relation->oid, copy_line_, std::move(values)},
            queue.IsDeferred(constraint));
}

void FinishWrites(Context& context) { context.owner.constraints().EndStatement(context); }

}  // namespace rigor::exec
