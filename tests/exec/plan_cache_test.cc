#include "tests/exec/engine_fixture.h"

namespace rigor::exec {
namespace {

class CachedPlans : public EngineFixture {
 protected:
  static constexpr std::string_view kQuery = "select * from shown";

  void SetUp() override {
    mine.Run("create table t (a int); insert into t values (1); create view shown as select a from t");
    mine.Run(kQuery);
  }

  bool IsPlannedAgainAfter(std::string_view ddl) {
    other.Run(ddl);
    const uint64_t before = engine.engine().CountPlansMade();
    mine.Run(kQuery);
    return engine.engine().CountPlansMade() > before;
  }
};

TEST_F(CachedPlans, OutliveDdlOnOtherTables) {
  EXPECT_FALSE(IsPlannedAgainAfter("create table unrelated (id serial primary key)"));
  EXPECT_FALSE(IsPlannedAgainAfter("alter table unrelated add b int; create index on unrelated (b)"));
  EXPECT_FALSE(IsPlannedAgainAfter("drop table unrelated"));
  EXPECT_FALSE(IsPlannedAgainAfter("create temp table scratch (a int)"));
  EXPECT_FALSE(IsPlannedAgainAfter("create temp table shown (a int); drop table scratch"));
}

TEST_F(CachedPlans, GoWithAnythingThatTheyUsed) {
  EXPECT_TRUE(IsPlannedAgainAfter("create index on t (a)"));
  EXPECT_TRUE(IsPlannedAgainAfter("create or replace view shown as select a + 1 as a from t"));
  EXPECT_EQ(mine.Run(kQuery), "2");
}

TEST_F(CachedPlans, SeeARelationThatHidesTheirs) {
  other.Run("create schema postgres");
  EXPECT_EQ(mine.Run(kQuery), "1");
  other.Run("create view postgres.shown as select 2");
  EXPECT_EQ(mine.Run(kQuery), "2");
  mine.Run("create temp table shown as select 3");
  EXPECT_EQ(mine.Run(kQuery), "3");
  EXPECT_EQ(other.Run(kQuery), "2");
}

}  // namespace
}  // namespace rigor::exec
