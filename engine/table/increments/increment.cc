#include <limits>

#include "engine/table/row_codec.h"
#include "engine/table/txn_state.h"
#include "engine/types/numeric/numeric.h"

namespace rigor::table {
namespace {

using lock::Mode;

void Tighten(std::optional<Value>& bound, bool& inclusive, const Value& limit, bool limit_inclusive,
             int side) {
  const int order = bound ? numeric::Compare(limit, *bound) * side : -1;
  if (order > 0) return;
  inclusive = order < 0 ? limit_inclusive : inclusive && limit_inclusive;
  bound = limit;
}

// Empty if adding `amount` to this column could involve rounding.
std::optional<IncrementBounds> BoundsFor(const ColumnLayout& column, const Value& amount) {
  IncrementBounds bounds = *column.increment;
  Value lowest;
  Value highest;
  if (IsIntegerType(column.type.oid)) {
    if (amount.kind() != Value::Kind::kInt) return std::nullopt;
    const int64_t most =
        std::numeric_limits<int64_t>::max() >> (64 - 8 * FindBuiltinType(column.type.oid)->length);
    lowest = numeric::FromInt(-most - 1);
    highest = numeric::FromInt(most);
  } else if (column.type.typmod != kNoTypmod) {
    const numeric::Shape shape = numeric::ShapeOfTypmod(column.type.typmod);
    if (numeric::Scale(AsAmount(amount)) > shape.scale) return std::nullopt;
    highest = numeric::Parse(fmt::format("1e{}", shape.precision - shape.scale));
    lowest = numeric::Negate(highest);
  } else {
    return bounds;
  }
  const bool inclusive = IsIntegerType(column.type.oid);
  Tighten(bounds.lower, bounds.lower_inclusive, lowest, inclusive, -1);
  Tighten(bounds.upper, bounds.upper_inclusive, highest, inclusive, 1);
  return bounds;
}

// One UPDATE's increments to one row.
class RowIncrement {
 public:
  RowIncrement(TxnState& txn, const Table& table, std::span<const Value> primary_key)
      : txn_(txn),
        table_(table),
        primary_(table.parts().primary()),
        use_(txn.Use(table)),
        state_(use_.state()) {
    primary_.AppendValues(primary_key, key_);
  }

  bool Run(std::span<const Increment> increments) {
    txn_.HoldOn();
    use_.Prepare(Mode::kIncrement);
    if (IsLockedAlready() || !PlanTotals(increments)) return false;
    Row row(table_.layout().columns.size());
    const lock::Write write{.row = primary_.LockTarget(key_),
                            .mode = Mode::kIncrement,
                            .old_row = row,
                            .unknown = table_.parts().increment_columns,
                            .spaces = table_.parts().spaces};
    lock::PredicateSet::Check check(state_.predicates, txn_.locker, write, use_.predicate_count());
    while (true) {
      fresh_ = use_.Lock(primary_, key_, Mode::kIncrement);
      if (!Read(row)) break;
      if (!check.Pass()) {
        GiveBack();
        use_.AwaitPredicates(check, write);
        continue;
      }
      const Escrow::Answer answer =
          state_.escrow.Reserve(txn_.locker, write.row, totals_, [&] { GiveBack(); });
      check.Finish();
      if (answer == Escrow::Answer::kImpossible) break;
      if (answer == Escrow::Answer::kGranted) {
        for (WantedTotal& wanted : totals_) txn_.increments.SetTotal(use_, key_, wanted.column, wanted.total);
        if (txn_.observer != nullptr) txn_.observer->PlanIncrement(table_, key_);
        use_.NoteWrite();
        return true;
      }
      use_.Await(write);
    }
    GiveBack();
    return false;
  }

 private:
  // An I lock beside a lock that shuts out other increments would gain nothing. A bulk writer may have such a
  // lock on any row.
  bool IsLockedAlready() const {
    bool locked = use_.writes_in_bulk();
    txn_.store.locks.ForEachClaim(txn_.locker, primary_.LockTarget(key_), [&](const lock::Claim& claim) {
      locked |= (lock::ConflictsOf(claim.mode) & lock::SetOf(Mode::kIncrement)) != 0;
    });
    return locked;
  }

  bool PlanTotals(std::span<const Increment> increments) {
    if (txn_.increments.count() >= PendingIncrements::kMaxSteps) return false;
    for (const Increment& increment : increments) {
      const Value amount = AsAmount(increment.amount);
      if (amount.is_null()) return false;
      std::optional<IncrementBounds> bounds =
          BoundsFor(table_.layout().columns[increment.column], increment.amount);
      if (!bounds) return false;
      const Value total = numeric::Add(txn_.increments.Total(state_, key_, increment.column), amount);
      totals_.push_back({increment.column, total, std::move(*bounds)});
    }
    return true;
  }

  bool Read(Row& row) const {
    bool live = false;
    state_.rows->Get(
        key_,
        [&](std::string_view value) {
          const txn::Version version = txn::Version::Of(value);
          txn_.NoteExistence(*version.header);
          live = version.live();
          if (live) DecodeRow(table_.layout(), version.payload, row);
        },
        *txn_.waiter);
    return live;
  }

  void GiveBack() {
    if (fresh_) use_.Unlock(primary_, key_, Mode::kIncrement);
    fresh_ = false;
  }

  TxnState& txn_;
  const Table& table_;
  const Index& primary_;
  TableUse& use_;
  TableState& state_;
  std::string key_;
  std::vector<WantedTotal> totals_;
  bool fresh_ = false;
};

}  // namespace

bool Table::TryIncrement(const StatementView& statement, std::span<const Value> primary_key,
                         std::span<const Increment> increments) const {
  return RowIncrement(statement.transaction().state(), *this, primary_key).Run(increments);
}

}  // namespace rigor::table
