#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>

#include "wal/segments.h"

// Finding one's way in log files that may be torn or damaged.
namespace rigor::wal {

struct LogEnd {
  enum class Kind {
    kClean,    // No sign of anything further.
    kTorn,     // Parts of a batch follow that is not known to have been flushed.
    kDamaged,  // A mark further on says that the log was durable past here.
  };

  uint64_t position;  // Of the first frame that is not intact.
  Kind kind;
  // What lies before this was flushed, as a mark or the start of the search proves. The rest may be readable
  // only because the kernel's cache holds it.
  uint64_t vouched;
  uint64_t records_end;  // Only marks follow.
};

// `from` must be the start of a frame, and all before it durable.
LogEnd FindEnd(const Segments& segments, uint64_t from);

bool StartsIntactFrame(const Segments& segments, uint64_t position);

// Calls `found` for each intact mark at or after `from`, until it returns false.
void SearchMarks(const Segments& segments, uint64_t from,
                 absl::FunctionRef<bool(uint64_t position, uint64_t durable)> found);

}  // namespace rigor::wal
