#include "common/check.h"

#include <fmt/core.h>

#include <cstdio>
#include <cstdlib>

namespace rigor {

void Panic(std::string_view reason, const char* file, int line) {
  fmt::print(stderr, "PANIC: {} ({}:{})\n", reason, file, line);
  std::abort();
}

}  // namespace rigor
