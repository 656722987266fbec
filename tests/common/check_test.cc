#include "common/check.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <string>

namespace rigor {
namespace {

void PanicOntoAFullDisk() {
  dup2(open("/dev/full", O_WRONLY), STDERR_FILENO);
  Panic("reason");
}

void PanicIntoAFullPipe() {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  const std::string filling(fcntl(ends[1], F_GETPIPE_SZ), 'x');
  ASSERT_EQ(write(ends[1], filling.data(), filling.size()), std::ssize(filling));
  dup2(ends[1], STDERR_FILENO);
  Panic("reason");
}

TEST(PanicDeathTest, SaysWhyAndWhere) {
  EXPECT_EXIT(RIGOR_CHECK(getpid() < 0), ::testing::KilledBySignal(SIGABRT),
              "PANIC: check failed: getpid.* < 0 .*check_test.cc:[0-9]+");
}

TEST(PanicDeathTest, StopsThoughItCannotSayWhy) {
  EXPECT_EXIT(PanicOntoAFullDisk(), ::testing::KilledBySignal(SIGABRT), "");
  EXPECT_EXIT(PanicIntoAFullPipe(), ::testing::KilledBySignal(SIGABRT), "");
}

}  // namespace
}  // namespace rigor
