#include "tests/sim_fs/flush_sites.h"

#include <array>

namespace rigor {
namespace {

using Call = const FlushSite::Operation&;
using CallKind = FlushSite::Operation::Kind;

bool TouchesRoot(Call call, CallKind kind) {
  constexpr uint64_t kRootBytes = uint64_t{4} * 4096;
  return call.kind == kind && call.path.ends_with("trees") && call.offset < kRootBytes;
}

bool WritesRoot(Call call) { return TouchesRoot(call, CallKind::kWrite); }
bool ReadsRoot(Call call) { return TouchesRoot(call, CallKind::kRead); }
bool AnyCall(Call /*call*/) { return true; }

constexpr auto kFlushSites = std::to_array<FlushSite>({
    {"LogBatch", CallKind::kSync, ".log", [](Call last) { return last.kind == CallKind::kWrite; }},
    {"LogAtOpen", CallKind::kSync, ".log", [](Call last) { return last.kind == CallKind::kResize; }},
    {"NewLogFile", CallKind::kSync, "next.tmp", AnyCall},
    {"NewLogName", CallKind::kSyncFolder, "wal", [](Call last) { return last.kind == CallKind::kRename; }},
    {"LogNamesAtOpen", CallKind::kSyncFolder, "wal",
     [](Call last) { return last.kind != CallKind::kRename; }},
    {"NewDataFile", CallKind::kSync, "trees.tmp", AnyCall},
    {"DataFileAtOpen", CallKind::kSync, "trees", ReadsRoot},
    {"DataFileName", CallKind::kSyncFolder, "db", AnyCall},
    {"Pages", CallKind::kSync, "trees", [](Call last) { return !WritesRoot(last) && !ReadsRoot(last); }},
    {"RootRecord", CallKind::kSync, "trees", WritesRoot},
});

}  // namespace

SimulatedFileSystem::Hook FlushSite::Skip() const {
  return [this, previous = Operation{}](Call call) mutable {
    if (call.kind != CallKind::kSync && call.kind != CallKind::kSyncFolder) previous = call;
    const bool skip = call.kind == kind && call.path.ends_with(path_suffix) && follows(previous);
    return skip ? SimulatedFileSystem::Outcome::kSkipSync : SimulatedFileSystem::Outcome::kProceed;
  };
}

std::span<const FlushSite> FlushSites() { return kFlushSites; }

}  // namespace rigor
