#pragma once

#include "engine/history/schedule/schedule.h"

namespace rigor::history {

// Basic timestamp ordering. An increment counts as a read and a write.
Schedule RunTimestampOrdering(const History& requests, const ScheduleOptions& options);

}  // namespace rigor::history
