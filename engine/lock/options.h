#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>

#include "common/error.h"
#include "common/ids.h"

// What higher layers tell the lock table about a request.
namespace rigor::lock {

enum class DeadlockPolicy : uint8_t { kDetect, kWoundWait, kWaitDie, kTimeout };

// A session's settings for waiting.
struct WaitOptions {
  DeadlockPolicy policy = DeadlockPolicy::kDetect;
  std::chrono::milliseconds lock_timeout{0};  // 0 is none. Gives 55P03.
  // How long a wait may last under the timeout policy, and before log_waits reports it.
  std::chrono::milliseconds deadlock_timeout{1000};
  bool log_waits = false;
  // A transaction stays lively for this long after it goes idle. See WaitGraph::FindStall.
  std::chrono::milliseconds turn_patience{100};
};

// The statement that took a lock or waits for one. Make one for each prepared statement or query text.
struct StatementTag {
  std::string text;
  uint64_t shape = 0;     // The same for statements that differ only in literals. 0 if unknown.
  Oid role = Oid::kNone;  // Who ran it.
};
using StatementTagPtr = std::shared_ptr<const StatementTag>;

// One run of a statement.
struct StatementRun {
  StatementTagPtr tag;  // May be null.
  uint64_t number = 0;  // Among its locker's. 0 is that of no statement.
  std::chrono::system_clock::time_point start;
};

// Thrown in place of an error if the running statement is to be undone and run again, unseen by its client.
// Only a session that has promised to catch it gets it.
struct StatementRestart {
  bool frees_locks = false;
};

// What the reader of an explanation may be shown.
class Viewer {
 public:
  virtual ~Viewer() = default;
  virtual bool MaySeeKeysOf(Oid table) const = 0;
  virtual bool MaySeeStatementsOf(Oid role) const = 0;
};

// A session, as its waits see it.
class WaitClient : public Viewer {
 public:
  // Tells the client at once, while its statement goes on waiting. May park.
  virtual void NotifyOfWait(Diagnostic notice) = 0;
};

}  // namespace rigor::lock
