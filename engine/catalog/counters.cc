#include "engine/catalog/counters.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <string>
#include <utility>

#include "common/bytes.h"
#include "common/error.h"

namespace rigor::catalog {
namespace {

// In the store, a counter's key is this letter and its id, and its value is the position's two fields.
constexpr char kCounterPrefix = 's';

std::string CounterKey(uint64_t id) {
  std::string key(1, kCounterPrefix);
  AppendVarint(key, id);
  return key;
}

}  // namespace

std::unique_lock<std::mutex> Counter::Enter(Waiter& waiter) {
  std::unique_lock latch(latch_);
  while (logging_) {
    waiting_.push_back(&waiter);
    latch.unlock();
    waiter.Park(kNoDeadline);
    latch.lock();
    std::erase(waiting_, &waiter);
  }
  return latch;
}

void Counter::Log(table::Transaction& transaction, std::unique_lock<std::mutex>& latch, Position position) {
  std::string bytes;
  AppendFixed(bytes, position.value);
  AppendFixed(bytes, static_cast<uint8_t>(position.called));
  Lsn lsn = Lsn::kNone;
  {
    logging_ = true;
    latch.unlock();
    const absl::Cleanup reenter = [&] {
      latch.lock();
      logging_ = false;
      for (Waiter* waiter : waiting_) waiter->Wake();
    };
    lsn = transaction.WriteCounter(CounterKey(id_), bytes);
  }
  logged_at_ = lsn;
  spare_ = 0;
}

std::optional<Counter::Block> Counter::Take(table::Transaction& transaction, const Sequence& sequence) {
  auto latch = Enter(transaction.waiter());
  const bool ascending = sequence.increment > 0;
  const Int128 bound = ascending ? sequence.maximum : sequence.minimum;
  Int128 first = Int128{position_.value} + (position_.called ? sequence.increment : 0);
  if (ascending ? first > bound : first < bound) {
    if (!sequence.cycle) return std::nullopt;
    first = ascending ? sequence.minimum : sequence.maximum;
  }
  const Int128 available = (bound - first) / sequence.increment + 1;
  const Int128 count = std::min<Int128>(sequence.cache, available);
  const Int128 last = first + (count - 1) * sequence.increment;
  if (count <= spare_) {
    spare_ -= static_cast<int64_t>(count);
  } else {
    const Int128 ahead = std::min<Int128>(kLoggedAhead, available - count);
    Log(transaction, latch, {static_cast<int64_t>(last + ahead * sequence.increment), true});
    spare_ = static_cast<int64_t>(ahead);
  }
  position_ = {static_cast<int64_t>(last), true};
  transaction.DependOn(logged_at_);
  return Block{static_cast<int64_t>(first), static_cast<int64_t>(last)};
}

void Counter::Set(table::Transaction& transaction, Position position) {
  auto latch = Enter(transaction.waiter());
  Log(transaction, latch, position);
  position_ = position;
  transaction.DependOn(logged_at_);
}

Position Counter::Read(table::Transaction& transaction) {
  const auto latch = Enter(transaction.waiter());
  transaction.DependOn(logged_at_);
  return position_;
}

void Counter::Settle(table::Transaction& transaction) {
  auto latch = Enter(transaction.waiter());
  if (spare_ > 0) Log(transaction, latch, position_);
}

Counters::Counters(table::TableStore& store) {
  store.ReadCounters([&](std::string_view key, std::string_view value) {
    if (!key.starts_with(kCounterPrefix)) return;
    const uint64_t id = ByteReader(key.substr(1)).Varint();
    ByteReader fields(value);
    const Position position{fields.Fixed<int64_t>(), fields.Fixed<uint8_t>() != 0};
    counters_[id] = std::make_shared<Counter>(id, position);
  });
}

void Counters::Create(table::Transaction& transaction, uint64_t id, Position position) {
  EraseRetired(transaction);
  auto counter = std::make_shared<Counter>(id, position);
  counter->Set(transaction, position);
  const std::lock_guard latch(latch_);
  counters_[id] = std::move(counter);
}

CounterPtr Counters::Get(uint64_t id) const {
  const std::lock_guard latch(latch_);
  const auto found = counters_.find(id);
  if (found == counters_.end())
    throw SqlError(sqlstate::kDataCorrupted, "sequence counter {} is missing", id);
  return found->second;
}

std::vector<uint64_t> Counters::Ids() const {
  const std::lock_guard latch(latch_);
  std::vector<uint64_t> ids;
  ids.reserve(counters_.size());
  for (const auto& [id, counter] : counters_) ids.push_back(id);
  return ids;
}

void Counters::Retire(uint64_t id) {
  const std::lock_guard latch(latch_);
  if (counters_.erase(id) > 0) retired_.push_back(id);
}

void Counters::Settle(table::Transaction& transaction) {
  EraseRetired(transaction);
  for (const uint64_t id : Ids()) Get(id)->Settle(transaction);
}

void Counters::EraseRetired(table::Transaction& transaction) {
  std::unique_lock latch(latch_);
  const std::vector<uint64_t> retired = std::exchange(retired_, {});
  latch.unlock();
  for (const uint64_t id : retired) transaction.WriteCounter(CounterKey(id), std::nullopt);
}

std::optional<uint64_t> CounterOf(const Object* object) {
  const auto* relation = std::get_if<Relation>(object);
  if (relation == nullptr || relation->sequence() == nullptr) return std::nullopt;
  return relation->sequence()->counter;
}

}  // namespace rigor::catalog
