#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/local_engine/local_engine.h"
#include "tests/sim_fs/simulated_file_system.h"

namespace rigor {

class EngineFixture : public ::testing::Test {
 public:
  NullLogger logger;
  SimulatedFileSystem disk;
  LocalEngine engine{disk, logger};
  LocalSession mine{engine};
  LocalSession other{engine};
};

}  // namespace rigor
