#include <algorithm>
#include <chrono>

#include "engine/exec/explain/report.h"
#include "engine/exec/program.h"

namespace rigor::exec {
namespace {

// Adds the time of its life to a total.
class Stopwatch {
 public:
  Stopwatch(bool on, double& total_ms) : total_ms_(on ? &total_ms : nullptr) {
    if (on) start_ = std::chrono::steady_clock::now();
  }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() {
    if (total_ms_ == nullptr) return;
    *total_ms_ +=
        std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  double* total_ms_;
  std::chrono::steady_clock::time_point start_;
};

class MeasuredOperator final : public Operator {
 public:
  MeasuredOperator(OperatorPtr inner, explain::Measurement& measurement, bool timing)
      : inner_(std::move(inner)), measurement_(measurement), timing_(timing) {}

  void Open() override {
    const Stopwatch stopwatch(timing_, measurement_.total_ms);
    ++measurement_.loops;
    inner_->Open();
  }

  bool Next() override {
    const Stopwatch stopwatch(timing_, measurement_.total_ms);
    const bool found = inner_->Next();
    if (found) ++measurement_.rows;
    measurement_.spilled_bytes = std::max(measurement_.spilled_bytes, inner_->spilled_bytes());
    return found;
  }

  void Stop() noexcept override { inner_->Stop(); }
  void Close() noexcept override { inner_->Close(); }

 private:
  OperatorPtr inner_;
  explain::Measurement& measurement_;
  bool timing_;
};

void Measure(const Executable& executable, Context& context, Arguments arguments, explain::Report& report) {
  const Stopwatch stopwatch(true, report.execution_ms);
  Program program(executable, context, [&](const plan::PlanNode& node, OperatorPtr inner) -> OperatorPtr {
    return std::make_unique<MeasuredOperator>(std::move(inner), report.measurements[&node],
                                              report.options.timing);
  });
  program.Begin(context, arguments);
  while (program.Next() != nullptr) {
  }
}

}  // namespace

std::vector<std::string> Explain(const Executable& executable, Context& context, Arguments arguments,
                                 const ExplainOptions& options) {
  explain::Report report{options, explain::Describe(executable, context, arguments, options)};
  if (options.analyze) Measure(executable, context, arguments, report);
  if (options.json) return {explain::WriteJson(report)};
  return explain::WriteText(report);
}

}  // namespace rigor::exec
