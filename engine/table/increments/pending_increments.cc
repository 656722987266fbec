#include "engine/table/increments/pending_increments.h"

#include <algorithm>
#include <ranges>

#include "common/check.h"
#include "engine/table/row_codec.h"
#include "engine/table/txn_state.h"
#include "engine/types/numeric/numeric.h"

namespace rigor::table {
namespace {

// The escrow has seen to it that the sum fits the column.
Value AddTotal(const Value& value, const Value& total) {
  if (value.kind() != Value::Kind::kInt) return numeric::Add(value, total);
  return Value::Int(static_cast<int64_t>(value.integer() + total.decimal().coefficient));
}

void AddToPayload(std::string& payload, int column, const Value& total) {
  const std::string_view old_bytes = FindColumn(payload, column);
  std::string_view rest = old_bytes;
  Value value;
  ReadStored(rest, value);
  std::string new_bytes;
  AppendStored(new_bytes, AddTotal(value, total));
  payload.replace(old_bytes.data() - payload.data(), old_bytes.size(), new_bytes);
}

void AppendAmount(std::string& out, const Value& amount) { AppendSized(out, numeric::ToText(amount)); }
Value ReadAmount(ByteReader& reader) { return numeric::Parse(reader.Sized()); }

}  // namespace

PendingIncrements::Totals PendingIncrements::PendingRow::TotalsAfter(size_t count) const {
  Totals totals;
  for (auto step = steps.rbegin(); step != steps.rend() && totals.size() < columns.size(); ++step) {
    if (step->number >= count) continue;
    if (step->column == kAbsorbed) break;
    if (std::ranges::find(totals, step->column, &Totals::value_type::first) == totals.end()) {
      totals.emplace_back(step->column, step->total);
    }
  }
  return totals;
}

const PendingIncrements::PendingRow* PendingIncrements::Find(const TableState& table,
                                                             std::string_view key) const {
  if (rows_.empty()) return nullptr;
  const auto found = rows_.find({table.rows->id(), std::string(key)});
  return found == rows_.end() ? nullptr : &found->second;
}

void PendingIncrements::RollbackTo(size_t count) {
  for (; steps_.size() > count; steps_.pop_back()) steps_.back()->steps.pop_back();
}

Value PendingIncrements::Total(const TableState& table, std::string_view key, int column) const {
  if (const PendingRow* row = Find(table, key)) {
    for (const auto& [added_column, total] : row->TotalsAfter(count())) {
      if (added_column == column) return total;
    }
  }
  return numeric::FromInt(0);
}

void PendingIncrements::SetTotal(TableUse& use, std::string_view key, int column, Value total) {
  PendingRow& row = rows_[{use.state().rows->id(), std::string(key)}];
  row.use = &use;
  if (std::ranges::find(row.columns, column) == row.columns.end()) row.columns.push_back(column);
  row.steps.push_back({count(), column, std::move(total)});
  steps_.push_back(&row);
}

void PendingIncrements::Absorb(const TableState& table, std::string_view key) {
  if (rows_.empty()) return;
  const auto found = rows_.find({table.rows->id(), std::string(key)});
  if (found == rows_.end() || found->second.TotalsAfter(count()).empty()) return;
  found->second.steps.push_back({count(), kAbsorbed, {}});
  steps_.push_back(&found->second);
}

void PendingIncrements::AddTo(const TableState& table, std::string_view key, size_t count,
                              std::span<Value> row) const {
  const PendingRow* pending = Find(table, key);
  if (pending == nullptr) return;
  for (const auto& [column, total] : pending->TotalsAfter(count)) {
    // A snapshot's version may be one that could not have been added to.
    if (!row[column].is_null()) row[column] = AddTotal(row[column], total);
  }
}

lock::Target PendingIncrements::ApplyTarget(const RowId& id, const PendingRow& row) {
  return {.space = Raw(id.first),
          .key = id.second,
          .object = row.use->table(),
          .object_name = row.use->name(),
          .format = row.use->key_format()};
}

void PendingIncrements::Apply(Waiter& task, lock::Locker& applier) {
  constexpr size_t kMaxGrowthBytes = 64;
  std::string value;
  for (const auto& [id, row] : rows_) {
    const Totals totals = row.TotalsAfter(count());
    if (totals.empty()) continue;
    storage::BTree& tree = *row.use->state().rows;
    txn_.store.locks.Acquire(applier, {ApplyTarget(id, row), lock::Mode::kApply});
    RIGOR_CHECK(tree.Get(id.second, value, task));
    std::string payload = value.substr(txn::Header::kBytes);
    for (const auto& [column, total] : totals) AddToPayload(payload, column, total);
    txn_.writer.Reserve(txn_.locker.txn(), task, 1, id.second.size() + 2 * payload.size() + kMaxGrowthBytes);
    txn_.writer.Write(tree, id.second, payload);
    if (txn_.observer != nullptr) {
      txn_.observer->Incremented(id.first, id.second, txn::Version::Of(value).payload, payload,
                                 txn_.writer.last());
    }
  }
}

void PendingIncrements::Settle(bool committed, lock::Locker& applier) {
  for (const auto& [id, row] : std::views::reverse(rows_)) {
    row.use->state().escrow.Settle(txn_.locker, id.second, committed ? row.TotalsAfter(count()) : Totals());
    if (committed) txn_.store.locks.Release(applier, ApplyTarget(id, row), lock::Mode::kApply);
  }
  rows_.clear();
  steps_.clear();
}

void PendingIncrements::Save(std::string& out) const {
  AppendVarint(out, rows_.size());
  for (const auto& [id, row] : rows_) {
    AppendVarint(out, Raw(id.first));
    AppendSized(out, id.second);
    const Totals totals = row.TotalsAfter(count());
    AppendVarint(out, totals.size());
    for (const auto& [column, total] : totals) {
      AppendVarint(out, column);
      AppendAmount(out, total);
    }
  }
}

void PendingIncrements::Restore(ByteReader& reader) {
  for (uint64_t rows = reader.Varint(); rows > 0; --rows) {
    const TreeId tree{reader.Varint()};
    const std::string_view key = reader.Sized();
    for (uint64_t totals = reader.Varint(); totals > 0; --totals) {
      TableUse& use = txn_.Use(txn_.store.StateOf(tree), Oid::kNone, "");
      const auto column = static_cast<int>(reader.Varint());
      const Value total = ReadAmount(reader);
      use.state().escrow.Restore(txn_.locker, key, column, total);
      SetTotal(use, key, column, total);
    }
  }
}

}  // namespace rigor::table
