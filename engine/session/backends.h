#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "common/waiter.h"
#include "engine/catalog/definitions.h"
#include "engine/lock/options.h"

namespace rigor::session {

class Backends;

// What others may see of a session. Times are as from CurrentTimestamp(), and 0 if there is none.
struct Activity {
  enum class State : uint8_t { kIdle, kActive, kIdleInTransaction, kIdleInFailedTransaction };

  int32_t id = 0;
  Oid database = Oid::kNone;
  Oid role = Oid::kNone;  // The one that logged in.
  std::string application_name;
  std::string client_address;  // Empty for a Unix socket.
  uint16_t client_port = 0;
  bool encrypted = false;
  State state = State::kIdle;
  int64_t session_time = 0;
  int64_t transaction_time = 0;
  int64_t statement_time = 0;
  int64_t state_time = 0;
  lock::StatementTagPtr statement;  // The current one, or the last.
};

// One session's entry in Backends, for as long as this lives.
class Backend {
 public:
  Backend(Backends& backends, Waiter& waiter);
  ~Backend();
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;

  int32_t id() const { return activity_.id; }
  // A request to cancel must know it.
  int32_t secret() const { return secret_; }

  void Update(absl::FunctionRef<void(Activity&)> change) {
    const std::lock_guard latch(latch_);
    change(activity_);
  }
  Activity activity() const;

 private:
  friend class Backends;

  Backends& backends_;
  Waiter& waiter_;
  int32_t secret_;
  bool admitted_ = false;
  mutable std::mutex latch_;  // Taken after that of Backends.
  Activity activity_;
};

// All sessions of a server. Thread-safe.
class Backends {
 public:
  struct Limits {
    size_t sessions = 0;
    size_t reserved_for_superusers = 0;
  };

  explicit Backends(Limits limits) : limits_(limits) {}

  // Makes `backend` visible as a session of `role` in `database`. Throws 53300 if a limit forbids that.
  void Admit(Backend& backend, const catalog::Role& role, const catalog::Database& database);

  // In the order of ids.
  std::vector<Activity> List() const;
  std::optional<Activity> Find(int32_t id) const;
  size_t Count() const;

  // Both do nothing if there is no such session.
  void Raise(int32_t id, Interrupt cause);
  void Cancel(int32_t id, int32_t secret);

 private:
  friend class Backend;

  void Add(Backend& backend);
  void Remove(const Backend& backend);
  // Whether `limit` sessions or more, if it is not negative, have this role or database.
  bool Reached(int32_t limit, Oid Activity::* member, Oid value) const;

  const Limits limits_;
  mutable std::mutex latch_;
  std::map<int32_t, Backend*> by_id_;
  size_t admitted_ = 0;
  int32_t last_id_ = 0;
};

}  // namespace rigor::session
