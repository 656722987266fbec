#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

namespace rigor {

// A count that many threads raise often and few read. Each thread writes a cache line of its own.
class StripedCounter {
 public:
  void Increment() { stripes_[StripeOfThisThread()].count.fetch_add(1, std::memory_order_relaxed); }
  // Cheaper, but can lose a count if there are more threads than stripes.
  void IncrementRoughly() {
    std::atomic<uint64_t>& count = stripes_[StripeOfThisThread()].count;
    count.store(count.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }

  uint64_t Sum() const {
    uint64_t sum = 0;
    for (const Stripe& stripe : stripes_) sum += stripe.count.load(std::memory_order_relaxed);
    return sum;
  }

 private:
  static constexpr size_t kStripeCount = 64;

  struct alignas(64) Stripe {
    std::atomic<uint64_t> count = 0;
  };

  static size_t StripeOfThisThread() {
    static std::atomic<size_t> threads = 0;
    thread_local const size_t stripe = threads++ % kStripeCount;
    return stripe;
  }

  std::array<Stripe, kStripeCount> stripes_;
};

}  // namespace rigor
