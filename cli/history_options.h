#pragma once

#include <CLI/CLI.hpp>
#include <functional>
#include <string>
#include <vector>

#include "engine/history/report/report.h"

// What analyze, schedule and audit have in common.
namespace rigor::cli {

// A history as it was given: in words on the command line, as a file's name, or on standard input.
class HistoryArgument {
 public:
  static constexpr size_t kMaxBytes = size_t{4} << 20;

  explicit HistoryArgument(CLI::App& command);

  history::History Read() const;

 private:
  std::vector<std::string> words_;
};

class FormatOption {
 public:
  explicit FormatOption(CLI::App& command);

  // Calls the one that the format needs.
  void Print(const std::function<history::Report()>& report, const std::function<std::string()>& json) const;

 private:
  std::string name_ = "text";
};

// Sets the command's callback. An error exits with 2, since 1 is an answer.
void SetHistoryCallback(CLI::App& command, std::function<void()> run);

}  // namespace rigor::cli
