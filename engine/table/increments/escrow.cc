#include "engine/table/increments/escrow.h"

#include <algorithm>

#include "engine/table/row_codec.h"
#include "engine/txn/version.h"
#include "engine/types/numeric/numeric.h"

namespace rigor::table {
namespace {

absl::string_view AsMapKey(std::string_view key) { return {key.data(), key.size()}; }

bool IsAboveLower(const Value& value, const IncrementBounds& bounds) {
  return !bounds.lower || numeric::Compare(value, *bounds.lower) >= (bounds.lower_inclusive ? 0 : 1);
}

bool IsBelowUpper(const Value& value, const IncrementBounds& bounds) {
  return !bounds.upper || numeric::Compare(*bounds.upper, value) >= (bounds.upper_inclusive ? 0 : 1);
}

}  // namespace

Value AsAmount(const Value& value) {
  if (value.kind() == Value::Kind::kInt) return numeric::FromInt(value.integer());
  const bool usable = value.kind() == Value::Kind::kNumeric && value.is_decimal() && numeric::IsFinite(value);
  return usable ? value : Value();
}

Escrow::Answer Escrow::Reserve(lock::Locker& locker, const lock::Target& row,
                               std::span<const WantedTotal> totals, absl::FunctionRef<void()> before_wait) {
  const std::lock_guard guard(change_latch_);
  const auto account = accounts_.find(AsMapKey(row.key));
  const std::span<const Share> shares =
      account == accounts_.end() ? std::span<const Share>() : account->second.shares;
  std::vector<lock::Edge> blockers;
  for (const WantedTotal& wanted : totals) {
    const Value committed = CommittedValue(row.key, wanted.column);
    if (committed.is_null()) return Answer::kImpossible;
    const auto is_rival = [&](const Share& share) {
      return share.locker != &locker && share.column == wanted.column;
    };
    Value least = numeric::Add(committed, wanted.total);
    Value most = least;
    for (const Share& share : shares) {
      if (!is_rival(share)) continue;
      least = numeric::Add(least, share.low);
      most = numeric::Add(most, share.high);
    }
    if (!IsAboveLower(most, wanted.bounds) || !IsBelowUpper(least, wanted.bounds)) return Answer::kImpossible;

    const bool may_be_low = !IsAboveLower(least, wanted.bounds);
    const bool may_be_high = !IsBelowUpper(most, wanted.bounds);
    for (const Share& share : shares) {
      // One that moves the value the other way can also decide the matter, by committing.
      if (!is_rival(share) || !(may_be_low || may_be_high)) continue;
      const lock::Claim claim{
          .locker = share.locker, .mode = lock::Mode::kIncrement, .statement = share.statement};
      blockers.push_back({share.locker, MakeReport(row, claim, true)});
    }
  }
  if (!blockers.empty()) {
    before_wait();
    has_waiters_ = true;
    const lock::Claim claim{
        .locker = &locker, .mode = lock::Mode::kIncrement, .statement = locker.statement()};
    graph_.Enter(locker, this, MakeReport(row, claim, false), std::move(blockers));
    return Answer::kWait;
  }
  for (const WantedTotal& wanted : totals) Widen(locker, row.key, wanted.column, wanted.total);
  return Answer::kGranted;
}

void Escrow::Restore(lock::Locker& locker, std::string_view key, int column, const Value& total) {
  const std::lock_guard guard(change_latch_);
  Widen(locker, key, column, total);
}

Value Escrow::CommittedValue(std::string_view key, int column) const {
  if (const auto account = accounts_.find(AsMapKey(key)); account != accounts_.end()) {
    for (const auto& [known_column, value] : account->second.committed) {
      if (known_column == column) return value;
    }
  }
  Value value;
  rows_.Get(key, [&](std::string_view stored) {
    std::string_view bytes = FindColumn(txn::Version::Of(stored).payload, column);
    if (!bytes.empty()) ReadStored(bytes, value);
  });
  return AsAmount(value);
}

void Escrow::Widen(lock::Locker& locker, std::string_view key, int column, const Value& total) {
  Value committed = CommittedValue(key, column);
  const std::lock_guard guard(lookup_latch_);
  Account& account = accounts_[AsMapKey(key)];
  account_count_ = accounts_.size();
  if (std::ranges::find(account.committed, column, &std::pair<int, Value>::first) ==
      account.committed.end()) {
    account.committed.emplace_back(column, std::move(committed));
  }
  auto share = std::ranges::find_if(
      account.shares, [&](const Share& s) { return s.locker == &locker && s.column == column; });
  if (share == account.shares.end()) {
    share = account.shares.insert(
        share, {&locker, locker.statement(), column, numeric::FromInt(0), numeric::FromInt(0)});
  }
  if (numeric::Compare(total, share->low) < 0) share->low = total;
  if (numeric::Compare(total, share->high) > 0) share->high = total;
}

void Escrow::Settle(lock::Locker& locker, std::string_view key,
                    std::span<const std::pair<int, Value>> committed) {
  const std::lock_guard guard(change_latch_);
  {
    const std::lock_guard lookup_guard(lookup_latch_);
    const auto found = accounts_.find(AsMapKey(key));
    Account& account = found->second;
    for (auto& [column, value] : account.committed) {
      for (const auto& [added_column, total] : committed) {
        if (added_column == column) value = numeric::Add(value, total);
      }
    }
    std::erase_if(account.shares, [&](const Share& share) { return share.locker == &locker; });
    if (account.shares.empty()) accounts_.erase(found);
    account_count_ = accounts_.size();
  }
  if (has_waiters_) graph_.Wake(this, locker);
  if (accounts_.empty()) has_waiters_ = false;
}

bool Escrow::FindOthers(std::string_view key, const lock::Locker& locker) const {
  const std::lock_guard guard(lookup_latch_);
  const auto account = accounts_.find(AsMapKey(key));
  return account != accounts_.end() && std::ranges::any_of(account->second.shares, [&](const Share& share) {
           return share.locker != &locker;
         });
}

}  // namespace rigor::table
