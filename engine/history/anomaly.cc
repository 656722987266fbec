#include "engine/history/anomaly.h"

namespace rigor::history {
namespace {

struct KindInfo {
  std::string_view name;
  int levels_allowing = 0;  // Counted from the weakest.
  std::string_view meaning;
};

KindInfo InfoOf(AnomalyKind kind) {
  switch (kind) {
    case AnomalyKind::kDirtyWrite:
      return {"dirty write", 0, "A transaction overwrote a change that was not committed."};
    case AnomalyKind::kDirtyRead:
      return {"dirty read", 1, "A transaction read a change that was not committed."};
    case AnomalyKind::kLostUpdate:
      return {"lost update", 2,
              "A transaction read a row and then overwrote it, though another had changed it in between."};
    case AnomalyKind::kUnrepeatableRead:
      return {"unrepeatable read", 2, "A transaction used a row twice, and another changed it in between."};
    case AnomalyKind::kReadSkew:
      return {"read skew", 2,
              "A transaction saw one row before another's work, and met a second row after it."};
    case AnomalyKind::kWriteSkew:
      return {"write skew", 2,
              "Transactions each changed what another had read, and none saw the others' changes."};
    case AnomalyKind::kPhantom:
      return {"phantom", 3, "A row entered or left the result of a query that a transaction relied on."};
    case AnomalyKind::kMissingTransaction: break;
  }
  return {"missing transaction", 4,
          "A connection read a row and overwrote it in its next transaction, though another had changed "
          "it in between."};
}

}  // namespace

std::string_view NameOf(AnomalyKind kind) { return InfoOf(kind).name; }
std::string_view MeaningOf(AnomalyKind kind) { return InfoOf(kind).meaning; }

std::vector<IsolationLevel> LevelsAllowing(AnomalyKind kind) {
  std::vector<IsolationLevel> levels(InfoOf(kind).levels_allowing);
  for (size_t level = 0; level < levels.size(); ++level) levels[level] = static_cast<IsolationLevel>(level);
  return levels;
}

}  // namespace rigor::history
