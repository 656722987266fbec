// Runs each fuzz target on its seeds, and on the inputs that once made it fail.
#include <gtest/gtest.h>

#include "common/file_system.h"
#include "tests/fuzz_targets/targets.h"

namespace rigor::fuzz {
namespace {

class CorpusTest : public ::testing::TestWithParam<size_t> {};

TEST_P(CorpusTest, RunsClean) {
  const Target& target = Targets()[GetParam()];
  const std::unique_ptr<FileSystem> files = MakePosixFileSystem();
  const std::string folder = "tests/fuzz/corpus/" + std::string(target.name) + "/";
  ASSERT_FALSE(files->List(folder).empty());
  for (const std::string& name : files->List(folder)) {
    EXPECT_NO_THROW(target.run(ReadWholeFile(*files, folder + name))) << name;
  }
}

INSTANTIATE_TEST_SUITE_P(EachTarget, CorpusTest, ::testing::Range<size_t>(0, Targets().size()),
                         [](const auto& test) { return std::string(Targets()[test.param].name); });

}  // namespace
}  // namespace rigor::fuzz
