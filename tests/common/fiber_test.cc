#include "common/fiber/fiber.h"

#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <new>
#include <optional>

namespace rigor {
namespace {

// The sanitizers need maps of their own.
#if !defined(RIGOR_ASAN) && !defined(RIGOR_TSAN)
// Exits with 0 if making fibers ends in bad_alloc, once all but about `spare_maps` are taken.
void MakeFibersWithFewMaps(size_t max_maps, size_t spare_maps) {
  const size_t page_bytes = sysconf(_SC_PAGESIZE);
  char* pages =
      static_cast<char*>(mmap(nullptr, max_maps * page_bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  // Neighbours that differ in their protection are separate maps.
  size_t count = 0;
  while (mprotect(pages + count * page_bytes, page_bytes, count % 2 == 0 ? PROT_READ : PROT_NONE) == 0)
    ++count;
  munmap(pages, spare_maps * page_bytes);
  std::array<std::optional<Fiber>, 16> fibers;
  try {
    for (std::optional<Fiber>& fiber : fibers) fiber.emplace();
  } catch (const std::bad_alloc&) {
    _exit(0);
  }
  _exit(1);
}

TEST(FiberDeathTest, RunningOutOfMapsIsAnException) {
  size_t max_maps = 0;
  std::ifstream("/proc/sys/vm/max_map_count") >> max_maps;
  if (max_maps == 0 || max_maps > (size_t{1} << 21)) GTEST_SKIP() << "vm.max_map_count is out of reach";
  for (const size_t spare_maps : {4, 5}) {
    EXPECT_EXIT(MakeFibersWithFewMaps(max_maps, spare_maps), ::testing::ExitedWithCode(0), "");
  }
}
#endif

}  // namespace
}  // namespace rigor
