#pragma once

#include <optional>
#include <string_view>

#include "common/error.h"

namespace rigor::plan {

// 0A000 for the name of a function or an operator that PostgreSQL has and Rigor lacks.
std::optional<SqlError> RefusalOfMissing(std::string_view name);

}  // namespace rigor::plan
