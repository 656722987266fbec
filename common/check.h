#pragma once

#include <string_view>

namespace rigor {

// Stops the server at once. For broken invariants only: nothing that a client sends may get here.
// It gives standard error a quarter of a second to take the reason, and stops whether or not it does.
[[noreturn]] void Panic(std::string_view reason, const char* file = __builtin_FILE(),
                        int line = __builtin_LINE()) noexcept;

}  // namespace rigor

// An assertion that stays on in production.
#define RIGOR_CHECK(condition) \
  (__builtin_expect(static_cast<bool>(condition), 1) ? void() : ::rigor::Panic("check failed: " #condition))
