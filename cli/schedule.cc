#include <fmt/core.h>

#include <memory>

#include "cli/commands.h"
#include "cli/history_options.h"
#include "engine/history/report/json.h"

namespace rigor::cli {
namespace {

struct ScheduleArguments {
  explicit ScheduleArguments(CLI::App& command) : source(command), format(command) {}

  HistoryArgument source;
  FormatOption format;
  std::string scheduler = "rigorous";
  std::vector<std::string> levels;
  bool thomas = false;
};

void RunSchedule(const ScheduleArguments& arguments) {
  const history::History requests = arguments.source.Read();
  history::ScheduleOptions options{.thomas = arguments.thomas};
  for (const std::string& level : arguments.levels) history::ParseLevels(level, requests, options);

  std::span<const history::Scheduler> schedulers = history::AllSchedulers();
  if (const history::Scheduler* one = history::FindScheduler(arguments.scheduler)) {
    schedulers = {one, 1};
    if (!arguments.levels.empty() && !one->takes_levels) {
      throw SqlError(sqlstate::kInvalidParameterValue, "the scheduler {} has no isolation levels", one->name);
    }
    if (arguments.thomas && one->name != "timestamp") {
      throw SqlError(sqlstate::kInvalidParameterValue, "--thomas needs --scheduler timestamp");
    }
  }
  std::vector<history::Schedule> schedules;
  for (const history::Scheduler& scheduler : schedulers) {
    schedules.push_back(history::RunScheduler(scheduler, requests, options));
  }
  arguments.format.Print([&] { return history::ReportOn(requests, schedules); },
                         [&] { return history::ToJson(schedules); });
}

}  // namespace

void AddScheduleCommand(CLI::App& app) {
  CLI::App& command =
      *app.add_subcommand("schedule", "Show what a scheduler does with requests in this order");
  const auto arguments = std::make_shared<ScheduleArguments>(command);
  std::vector<std::string> names = {"all"};
  std::string footer = "Schedulers:";
  for (const history::Scheduler& scheduler : history::AllSchedulers()) {
    names.emplace_back(scheduler.name);
    footer += fmt::format("\n  {:<14}{}", scheduler.name, scheduler.summary);
  }
  command
      .add_option("--scheduler", arguments->scheduler,
                  "One of those below (rigorous), or all to compare them")
      ->transform(CLI::IsMember(names, CLI::ignore_case).description(""))
      ->type_name("NAME");
  command
      .add_option("--level", arguments->levels,
                  "ru, rc, rr or ser for all transactions, or such as 1=rc,2=rr")
      ->allow_extra_args(false)
      ->type_name("LEVELS");
  command.add_flag("--thomas", arguments->thomas, "For timestamp: skip an obsolete write rather than abort");
  command.footer(footer);
  SetHistoryCallback(command, [arguments] { RunSchedule(*arguments); });
}

}  // namespace rigor::cli
