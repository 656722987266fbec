#pragma once

#include <string>

#include "engine/txn/record.h"

namespace rigor::txn {

// One line of printable ASCII. Keys and values are cut short after `max_bytes`.
std::string DescribeRecord(const Record& record, size_t max_bytes);

}  // namespace rigor::txn
