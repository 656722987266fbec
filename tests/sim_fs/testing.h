#pragma once

#include <cstdint>
#include <cstdlib>
#include <mutex>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "common/error.h"
#include "common/logger.h"

// What the tests that use the simulated disk have in common.
namespace rigor {

// RIGOR_SEEDS seeds, or else `usual_count`, starting from RIGOR_SEED or 1.
inline std::vector<uint64_t> SeedsToRun(uint64_t usual_count) {
  const char* const first = std::getenv("RIGOR_SEED");
  const char* const count = std::getenv("RIGOR_SEEDS");
  std::vector<uint64_t> seeds(count != nullptr ? std::stoull(count) : usual_count);
  uint64_t next = first != nullptr ? std::stoull(first) : 1;
  for (uint64_t& seed : seeds) seed = next++;
  return seeds;
}

class Dice {
 public:
  explicit Dice(uint64_t seed) : random_(seed) {}

  uint64_t Below(uint64_t limit) { return random_() % limit; }
  bool OneIn(uint64_t count) { return Below(count) == 0; }
  std::string Bytes(size_t count) {
    std::string bytes;
    while (bytes.size() < count) {
      const uint64_t word = random_();
      bytes.append(reinterpret_cast<const char*>(&word), sizeof(word));
    }
    bytes.resize(count);
    return bytes;
  }

 private:
  std::mt19937_64 random_;
};

class RecordingLogger final : public Logger {
 public:
  void Write(LogLevel /*level*/, std::string_view message) override {
    const std::lock_guard guard(latch_);
    text_.append(message).append("\n");
  }

  std::string text() const {
    const std::lock_guard guard(latch_);
    return text_;
  }

 private:
  mutable std::mutex latch_;
  std::string text_;
};

// The SQLSTATE and message that `action` throws, or nothing if it returns.
template <typename Action>
std::string FailureOf(Action action) {
  try {
    action();
    return {};
  } catch (const SqlError& error) {
    return fmt::format("{} {}", error.state().code(), error.what());
  }
}

}  // namespace rigor
