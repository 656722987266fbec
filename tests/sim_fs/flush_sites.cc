#include "tests/sim_fs/flush_sites.h"

#include <array>

namespace rigor {
namespace {

using Calls = const FlushSite::Trail&;
using CallKind = FlushSite::Operation::Kind;

bool WroteRoot(Calls trail) {
  constexpr uint64_t kRootBytes = uint64_t{4} * 4096;
  return trail.last.kind == CallKind::kWrite && trail.last.path.ends_with("trees") &&
         trail.last.offset < kRootBytes;
}

bool Renamed(Calls trail) { return trail.last.kind == CallKind::kRename; }
bool AnyCall(Calls /*trail*/) { return true; }

// The flush of the log's trimmed end is not here: random crashes too seldom need it, so LogTest has a case.
constexpr auto kFlushSites = std::to_array<FlushSite>({
    {"LogBatch", CallKind::kSync, ".log", [](Calls trail) { return trail.last.kind == CallKind::kWrite; }},
    {"NewLogFile", CallKind::kSync, "next.tmp", [](Calls trail) { return trail.last.offset == 0; }},
    {"CopiedLogFile", CallKind::kSync, "next.tmp", [](Calls trail) { return trail.last.offset != 0; }},
    {"NewLogName", CallKind::kSyncFolder, "wal", Renamed},
    {"LogNamesAtOpen", CallKind::kSyncFolder, "wal", [](Calls trail) { return !Renamed(trail); }},
    {"NewDataFile", CallKind::kSync, "trees.tmp", AnyCall},
    // Opening flushes after each copy of the root, and a checkpoint after both.
    {"DataFileAtOpen", CallKind::kSync, "trees",
     [](Calls trail) { return WroteRoot(trail) && trail.writes_in_a_row == 1; }},
    {"DataFileName", CallKind::kSyncFolder, "db", AnyCall},
    {"Pages", CallKind::kSync, "trees", [](Calls trail) { return !WroteRoot(trail); }},
    {"RootRecord", CallKind::kSync, "trees",
     [](Calls trail) { return WroteRoot(trail) && trail.writes_in_a_row > 1; }},
});

}  // namespace

SimulatedFileSystem::Hook FlushSite::Skip() const {
  return [this, trail = Trail{}](const Operation& call) mutable {
    const bool skip = call.kind == kind && call.path.ends_with(path_suffix) && follows(trail);
    if (call.kind != CallKind::kSync && call.kind != CallKind::kSyncFolder) trail.last = call;
    trail.writes_in_a_row = call.kind == CallKind::kWrite ? trail.writes_in_a_row + 1 : 0;
    return skip ? SimulatedFileSystem::Outcome::kSkipSync : SimulatedFileSystem::Outcome::kProceed;
  };
}

std::span<const FlushSite> FlushSites() { return kFlushSites; }

}  // namespace rigor
