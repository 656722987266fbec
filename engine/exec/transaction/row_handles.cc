#include "engine/exec/transaction/row_handles.h"

#include <algorithm>
#include <deque>
#include <random>
#include <unordered_map>

#include "engine/exec/context.h"
#include "engine/plan/bind/core/ctid.h"
#include "engine/types/codec.h"
#include "engine/types/tid.h"

namespace rigor::exec {
namespace {

constexpr size_t kHandleOverheadBytes = 96;

RowHandles& HandlesOf(const StatementCall& call) { return call.statement.owner.row_handles(); }

// Each transaction counts from a random place, so that another's tid is not taken for one of its own.
Tid RandomTid() {
  std::random_device source;
  return {source(), std::uniform_int_distribution<uint16_t>(1)(source)};
}

// (0,0) lies before every row, here as in PostgreSQL, so it may start a walk through a table.
template <Comparison kComparison>
Value OrderCtids(const StatementCall& call) {
  const auto is_made_up = [&](const Value& tid) {
    return tid.integer() != 0 && !HandlesOf(call).WasIssued(tid);
  };
  const auto is_handle = [&](const Value& tid) { return HandlesOf(call).WasIssued(tid); };
  if (std::ranges::any_of(call.arguments, is_handle) && std::ranges::any_of(call.arguments, is_made_up)) {
    throw Unsupported("a range comparison of ctid with a tid that this transaction did not read")
        .Hint("Rows have no block numbers. Divide a table by ranges of its primary key.");
  }
  return Value::Bool(Satisfies(kComparison, Compare(call[0], call[1])));
}

template <Comparison kComparison>
constexpr StatementFunction CtidOrdering(std::string_view symbol) {
  return {symbol, {type::kTid, type::kTid}, type::kBool, OrderCtids<kComparison>, kStable | kInternal};
}

constexpr StatementFunction kRowHandleFunctions[] = {
    CtidOrdering<Comparison::kLess>("<"),
    CtidOrdering<Comparison::kLessOrEqual>("<="),
    CtidOrdering<Comparison::kGreater>(">"),
    CtidOrdering<Comparison::kGreaterOrEqual>(">="),
    {plan::kCtidOfRow,
     {type::kInt8, type::kRecord, type::kAny},
     type::kTid,
     [](const StatementCall& call) {
       return HandlesOf(call).HandleOf(call[0].integer(), call[1], call.arguments.subspan(2));
     },
     kStable | kInternal | kVariadic},
    {plan::kKeyOfCtid,
     {type::kInt8, type::kTid, type::kInt4},
     type::kAny,
     [](const StatementCall& call) {
       return HandlesOf(call).KeyOf(call[0].integer(), call[1], call[2].integer());
     },
     kStable | kInternal},
};

}  // namespace

struct RowHandles::Issued {
  const Tid first = RandomTid();
  std::deque<std::string> rows;  // Stored values: the table, a hash of the row, and the key.
  std::unordered_map<std::string_view, uint32_t> numbers;
  size_t bytes = 0;
};

RowHandles::RowHandles() = default;
RowHandles::~RowHandles() = default;

void RowHandles::Clear() { issued_.reset(); }

Value RowHandles::HandleOf(int64_t table, const Value& row, std::span<const Value> key) {
  if (!issued_) issued_ = std::make_unique<Issued>();
  std::string identity;
  AppendStored(identity, Value::Int(table));
  AppendStored(identity, Value::Int(static_cast<int64_t>(Hash(row))));
  for (const Value& column : key) AppendStored(identity, column);

  auto found = issued_->numbers.find(identity);
  if (found == issued_->numbers.end()) {
    if (issued_->bytes > kMaxBytes) {
      throw SqlError(sqlstate::kProgramLimitExceeded, "the ctids of a transaction can take at most {} MB",
                     kMaxBytes >> 20);
    }
    issued_->bytes += identity.size() + kHandleOverheadBytes;
    const size_t number = issued_->rows.size();
    found = issued_->numbers.emplace(issued_->rows.emplace_back(std::move(identity)), number).first;
  }
  return Tid{issued_->first.block + found->second, issued_->first.offset}.ToValue();
}

bool RowHandles::WasIssued(const Value& tid) const {
  const Tid wanted = Tid::Of(tid);
  return issued_ && wanted.offset == issued_->first.offset &&
         wanted.block - issued_->first.block < issued_->rows.size();
}

Value RowHandles::KeyOf(int64_t table, const Value& tid, size_t position) const {
  const Tid wanted = Tid::Of(tid);
  if (!WasIssued(tid)) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState, "ctid ({},{}) was not read in this transaction",
                   wanted.block, wanted.offset)
        .Hint("A ctid lasts only until its transaction ends. Find the row by its primary key.");
  }
  std::string_view identity = issued_->rows[wanted.block - issued_->first.block];
  Value value;
  ReadStored(identity, value);
  if (value.integer() != table) return {};
  for (size_t skipped = 0; skipped <= position; ++skipped) SkipStored(identity);
  ReadStored(identity, value);
  return value;
}

void AddRowHandleFunctions(StatementFunctions& functions) { functions.Add(kRowHandleFunctions); }

}  // namespace rigor::exec
