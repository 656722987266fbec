#include "common/memory.h"
#include "engine/session/check/folder_check.h"
#include "tests/exec/engine_fixture.h"

namespace rigor::exec {
namespace {

using ::testing::IsEmpty;
using ::testing::StartsWith;

class OutOfMemory : public EngineFixture {
 protected:
  void SetUp() override {
    mine.Run(
        "create table parent (id int primary key, name text unique, body text);"
        "create table child (id int primary key, parent int references parent on delete cascade);"
        "create index on child (parent);"
        "insert into parent select n, 'p' || n, repeat(md5(n::text), n * 20) from generate_series(1, 20) n;"
        "insert into child select n, n % 20 + 1 from generate_series(1, 60) n");
  }

  std::string Contents() {
    return other.Run("select md5(string_agg(p::text, '' order by id)) from parent p") +
           other.Run("select md5(string_agg(c::text, '' order by id)) from child c") +
           other.Run("select count(*) from pg_class");
  }

  // Runs `sql` with one allocation refused. It must take effect whole or fail with 53200 and leave nothing.
  // Returns whether it failed.
  bool RunRefusing(const std::string& sql, uint64_t count, size_t min_bytes) {
    const std::string before = Contents();
    memory::RefuseAllocation(count, min_bytes);
    const std::string outcome = mine.Try(sql);
    memory::RefuseAllocation(0);
    FailureOf(memory::ThrowIfShort);  // The refusal may have come after the statement's last safe point.
    if (outcome.empty()) {
      EXPECT_NE(Contents(), before);
      return false;
    }
    EXPECT_THAT(outcome, StartsWith("53200"));
    mine.Run("rollback");
    EXPECT_EQ(Contents(), before);
    return true;
  }

  void ExpectSound() {
    EXPECT_EQ(other.Run("select count(*) from rigor_locks where pid <> pg_backend_pid()"), "0");
    const std::unique_ptr<SimulatedFileSystem> after_power_cut = disk.Restart();
    EXPECT_THAT(session::CheckEngine(LocalEngine(*after_power_cut, logger).engine()).faults, IsEmpty());
  }
};

TEST_F(OutOfMemory, AWriteFailsWholeAtAnyAllocation) {
  constexpr std::array<std::string_view, 7> kWrites{
      "update parent set body = md5(body || '{0}') || left(body, 9000)",
      "insert into parent select {0} * 100 + n, 'n' || {0} * 100 + n, repeat('b', n * 900) from "
      "generate_series(1, 9) n",
      "with gone as (delete from parent where id > 100) update child set parent = parent % 20 + 1",
      "insert into parent select id, name, '{0}' from parent on conflict (name) do update set body = '{0}'",
      "begin; savepoint s; delete from parent; rollback to s; update child set id = id + 100; commit",
      "create index index_{0} on child (parent, id)",
      "alter table child add c_{0} float default random(); create table t_{0} (id serial primary key)"};
  int failures = 0;
  for (const uint64_t seed : SeedsToRun(200)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Dice dice(seed);
    const std::string sql = fmt::format(fmt::runtime(kWrites[dice.Below(dice.OneIn(4) ? 7 : 5)]), seed);
    failures += RunRefusing(sql, 1 + dice.Below(uint64_t{2} << dice.Below(12)), 0) ? 1 : 0;
    ASSERT_FALSE(HasFailure()) << sql;
  }
  EXPECT_GT(failures, 0);
  ExpectSound();
}

// These are beyond the reserve, and so throw where they are made.
TEST_F(OutOfMemory, AWriteOfALargeValueFailsWholeAtEachLargeAllocation) {
  for (const std::string sql : {"insert into parent values (50, 'large', repeat('x', 9000000))",
                                "update parent set body = body || 'y', id = id + 100 where id = 50"}) {
    uint64_t count = 1;
    while (RunRefusing(sql, count, memory::kMaxServedBytes + 1)) ++count;
    EXPECT_GT(count, 1) << sql;
  }
  ExpectSound();
}

}  // namespace
}  // namespace rigor::exec
