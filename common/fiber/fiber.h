#pragma once

#include <boost/context/fiber.hpp>
#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

namespace rigor {

// A stack that runs one job after another on its thread. Its pages cost memory only once touched.
class Fiber {
 public:
  // Throws std::bad_alloc if no stack can be mapped.
  Fiber();
  // Requires that no job is unfinished.
  ~Fiber();
  Fiber(const Fiber&) = delete;
  Fiber& operator=(const Fiber&) = delete;

  // The next Resume starts `job`, which must not throw.
  void Assign(std::function<void()> job) { job_ = std::move(job); }
  // Runs the job until it ends or suspends.
  void Resume();
  // Called by the job: returns from Resume.
  void Suspend();

  bool busy() const { return static_cast<bool>(job_); }

 private:
  class Sanitizer;

  boost::context::fiber RunJobs(boost::context::fiber&& caller);

  std::unique_ptr<Sanitizer> sanitizer_;
  std::function<void()> job_;
  boost::context::fiber self_;
  boost::context::fiber caller_;
};

// The idle fibers of one thread. The most recently used goes out first, as its stack is in the cache.
class FiberPool {
 public:
  static constexpr size_t kMaxIdleFibers = 1024;

  std::unique_ptr<Fiber> Take();
  void Give(std::unique_ptr<Fiber> fiber);
  // Frees the fibers that nothing has needed since the last call.
  void Shrink();

 private:
  std::vector<std::unique_ptr<Fiber>> idle_;
  size_t unneeded_ = 0;
};

}  // namespace rigor
