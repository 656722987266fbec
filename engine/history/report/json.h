#pragma once

#include <span>
#include <string>

#include "engine/history/analysis/analysis.h"
#include "engine/history/audit/audit.h"
#include "engine/history/schedule/schedule.h"

// What the commands tell a program. Programs rely on it, so a field may be added but never changed.
namespace rigor::history {

std::string ToJson(const History& history, const Analysis& analysis);
// One schedule is the object itself, and several are its list "schedules".
std::string ToJson(std::span<const Schedule> schedules);
std::string ToJson(const Audit& audit);

}  // namespace rigor::history
