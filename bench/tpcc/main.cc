// Runs a workload like TPC-C, with no think times, on a database that schema.sql has filled.
//   bench_tpcc CONNECTION_STRING CLIENTS SECONDS
// Prints transactions a second, the 99th percentile of their latency in milliseconds, and retries per commit.
#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <deque>
#include <future>
#include <vector>

#include "bench/tpcc/terminal.h"

namespace {

using Clock = std::chrono::steady_clock;

struct Tally {
  std::vector<double> latencies_ms;
  int retries = 0;
};

Tally RunUntil(rigor::bench::Terminal& terminal, Clock::time_point end) {
  Tally tally;
  for (Clock::time_point start = Clock::now(); start < end; start = Clock::now()) {
    tally.retries += terminal.RunOne();
    tally.latencies_ms.push_back(std::chrono::duration<double, std::milli>(Clock::now() - start).count());
  }
  return tally;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  std::deque<rigor::bench::Terminal> terminals;
  for (int number = 0; number < std::stoi(argv[2]); ++number) terminals.emplace_back(argv[1], number);

  const Clock::time_point start = Clock::now();
  const Clock::time_point end = start + std::chrono::seconds(std::stoi(argv[3]));
  std::vector<std::future<Tally>> runs;
  runs.reserve(terminals.size());
  for (auto& terminal : terminals)
    runs.push_back(std::async(std::launch::async, RunUntil, std::ref(terminal), end));
  Tally all;
  for (std::future<Tally>& run : runs) {
    const Tally tally = run.get();
    all.latencies_ms.insert(all.latencies_ms.end(), tally.latencies_ms.begin(), tally.latencies_ms.end());
    all.retries += tally.retries;
  }
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  std::ranges::sort(all.latencies_ms);
  const size_t count = all.latencies_ms.size();
  fmt::print("{} {} {}\n", count / seconds, all.latencies_ms[count * 99 / 100], 1.0 * all.retries / count);
}
