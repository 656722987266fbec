#include "server/machine.h"

#include <gtest/gtest.h>

#include <string>

#include "tests/support/process.h"

namespace rigor::testing {
namespace {

class Machine : public ::testing::Test {
 protected:
  void Put(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((root.path() / name).parent_path());
    WriteFile(root.path() / name, text);
  }

  TemporaryFolder root;
};

TEST_F(Machine, HasTheLeastQuotaOfItsGroupAndTheGroupsAbove) {
  EXPECT_EQ(server::CpuQuota(root.path()), std::nullopt);
  Put("proc/self/cgroup", "0::/system.slice/rigor.service\n");
  Put("sys/fs/cgroup/system.slice/rigor.service/cpu.max", "max 100000\n");
  EXPECT_EQ(server::CpuQuota(root.path()), std::nullopt);
  Put("sys/fs/cgroup/system.slice/cpu.max", "250000 100000\n");
  EXPECT_EQ(server::CpuQuota(root.path()), 3);
  Put("sys/fs/cgroup/system.slice/rigor.service/cpu.max", "10000 100000\n");
  EXPECT_EQ(server::CpuQuota(root.path()), 1);
  EXPECT_EQ(server::CountCores(root.path()), 1);
}

TEST_F(Machine, HasTheQuotaOfAContainerUnderVersionOne) {
  Put("proc/self/cgroup", "5:cpuset:/docker/1\n4:cpu,cpuacct:/docker/1\n0::/\n");
  Put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  Put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(server::CpuQuota(root.path()), std::nullopt);
  Put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "200000\n");
  EXPECT_EQ(server::CpuQuota(root.path()), 2);
}

TEST_F(Machine, HasAStackForEveryTwoMaps) {
  EXPECT_EQ(server::MaxStacks(root.path()), std::nullopt);
  Put("proc/sys/vm/max_map_count", "65530\n");
  EXPECT_EQ(server::MaxStacks(root.path()), 32765);
}

}  // namespace
}  // namespace rigor::testing
