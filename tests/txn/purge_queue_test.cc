#include "engine/txn/purge_queue.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>

#include "tests/sim_fs/testing.h"

namespace rigor::txn {
namespace {

struct Queued {
  TxnEntry txn_entry;
  Lsn commit;
};

std::string StoredForm(const TxnEntry& txn_entry) {
  std::string bytes;
  txn_entry.AppendTo(bytes);
  return bytes;
}

void CompareContents(const PurgeQueue& queue, const std::deque<Queued>& model, Lsn bound) {
  std::string expected;
  Lsn oldest = bound;
  for (const Queued& queued : model) {
    queued.txn_entry.AppendTo(expected);
    oldest = std::min(oldest, queued.txn_entry.first);
  }
  std::string stored;
  queue.AppendTo(stored);
  ASSERT_TRUE(stored == expected);
  ASSERT_EQ(queue.size(), model.size());
  ASSERT_EQ(queue.FindOldestRecord(bound), oldest);
  ASSERT_GE(queue.bytes(), expected.size());
  ASSERT_EQ(queue.CountBytesFrom(Lsn::kNone), queue.bytes());
  ASSERT_EQ(queue.CountBytesFrom(bound), 0);
}

TEST(PurgeQueueTest, AgreesWithADeque) {
  for (const uint64_t seed : SeedsToRun(2)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Dice dice(seed);
    PurgeQueue queue;
    std::deque<Queued> model;
    uint64_t end = 1 << 30;
    // It grows to several chunks and drains, twice.
    for (uint64_t step = 0; step < 40'000; ++step) {
      if (const bool growing = step / 10'000 % 2 == 0; dice.OneIn(12) != growing) {
        end += dice.Below(300);
        const Lsn first{end - dice.Below(dice.OneIn(500) ? 1 << 21 : 1000)};
        model.push_back({{TxnId{step}, first, Lsn{end}, Lsn::kNone, true}, Lsn{end}});
        queue.Push(model.back().txn_entry, model.back().commit);
      } else if (model.empty()) {
        ASSERT_FALSE(queue.PopBefore(Lsn{end + 1}));
        ASSERT_EQ(queue.bytes(), 0);
      } else {
        ASSERT_FALSE(queue.PopBefore(model.front().commit));
        const std::optional<TxnEntry> popped = queue.PopBefore(Lsn{Raw(model.front().commit) + 1});
        ASSERT_TRUE(popped);
        ASSERT_EQ(StoredForm(*popped), StoredForm(model.front().txn_entry));
        model.pop_front();
      }
      if (step % 1000 != 0) continue;
      ASSERT_NO_FATAL_FAILURE(CompareContents(queue, model, Lsn{end + 1}));
    }
  }
}

}  // namespace
}  // namespace rigor::txn
