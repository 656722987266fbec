#include "engine/history/anomaly.h"

#include <array>

namespace rigor::history {
namespace {

struct KindInfo {
  std::string_view name;
  int levels_allowing = 0;  // Counted from the weakest.
  std::string_view meaning;
};

constexpr std::array kKinds = {
    KindInfo{"dirty write", 0, "A transaction overwrote a change that was not committed."},
    KindInfo{"dirty read", 1, "A transaction read a change that was not committed."},
    KindInfo{"lost update", 2,
             "A transaction read a row and then overwrote it, though another had changed it in between."},
    KindInfo{"unrepeatable read", 2, "A transaction used a row twice, and another changed it in between."},
    KindInfo{"read skew", 2,
             "A transaction saw one row before another's work, and met a second row after it."},
    KindInfo{"write skew", 2,
             "Transactions each changed what another had read, and none saw the others' changes."},
    KindInfo{"phantom", 3, "A row entered or left the result of a query that a transaction relied on."},
    KindInfo{"missing transaction", 4,
             "A connection read a row and overwrote it in its next transaction, though another had changed "
             "it in between."},
};

const KindInfo& InfoOf(AnomalyKind kind) { return kKinds[static_cast<size_t>(kind)]; }

}  // namespace

std::string_view NameOf(AnomalyKind kind) { return InfoOf(kind).name; }
std::string_view MeaningOf(AnomalyKind kind) { return InfoOf(kind).meaning; }

std::vector<IsolationLevel> LevelsAllowing(AnomalyKind kind) {
  std::vector<IsolationLevel> levels(InfoOf(kind).levels_allowing);
  for (size_t level = 0; level < levels.size(); ++level) levels[level] = static_cast<IsolationLevel>(level);
  return levels;
}

}  // namespace rigor::history
