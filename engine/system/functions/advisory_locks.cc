#include "engine/system/functions/functions.h"

namespace rigor::system {
namespace {

using lock::Mode;
using table::AdvisoryScope;
using table::WaitPolicy;

table::AdvisoryKey KeyOf(const StatementCall& call) {
  const Oid database = call.statement.scope->database();
  if (call.size() == 1) return {database, call[0].integer(), false};
  return {database, call[0].integer() << 32 | static_cast<uint32_t>(call[1].integer()), true};
}

template <Mode mode, AdvisoryScope scope, WaitPolicy policy>
Value LockKey(const StatementCall& call) {
  const bool granted = call.statement.transaction.LockAdvisory(KeyOf(call), mode, scope, policy);
  return policy == WaitPolicy::kSkip ? Value::Bool(granted) : Value::Text("");
}

template <Mode mode>
Value UnlockKey(const StatementCall& call) {
  const bool held = call.statement.transaction.UnlockAdvisory(KeyOf(call), mode);
  if (!held) {
    call.statement.session.Notify(
        "WARNING", {.state = sqlstate::kWarning,
                    .message = fmt::format("you don't own a lock of type {}", lock::NameOf(mode))});
  }
  return Value::Bool(held);
}

Value UnlockAllKeys(const StatementCall& call) {
  call.statement.transaction.UnlockAllAdvisory();
  return Value::Text("");
}

// Each takes one bigint or two integers.
struct KeyFunction {
  std::string_view name;
  Oid result;
  Value (*body)(const StatementCall&);
};

constexpr KeyFunction kKeyFunctions[] = {
    {"pg_advisory_lock", type::kVoid, LockKey<Mode::kExclusive, AdvisoryScope::kSession, WaitPolicy::kWait>},
    {"pg_advisory_lock_shared", type::kVoid,
     LockKey<Mode::kShare, AdvisoryScope::kSession, WaitPolicy::kWait>},
    {"pg_advisory_xact_lock", type::kVoid,
     LockKey<Mode::kExclusive, AdvisoryScope::kTransaction, WaitPolicy::kWait>},
    {"pg_advisory_xact_lock_shared", type::kVoid,
     LockKey<Mode::kShare, AdvisoryScope::kTransaction, WaitPolicy::kWait>},
    {"pg_try_advisory_lock", type::kBool,
     LockKey<Mode::kExclusive, AdvisoryScope::kSession, WaitPolicy::kSkip>},
    {"pg_try_advisory_lock_shared", type::kBool,
     LockKey<Mode::kShare, AdvisoryScope::kSession, WaitPolicy::kSkip>},
    {"pg_try_advisory_xact_lock", type::kBool,
     LockKey<Mode::kExclusive, AdvisoryScope::kTransaction, WaitPolicy::kSkip>},
    {"pg_try_advisory_xact_lock_shared", type::kBool,
     LockKey<Mode::kShare, AdvisoryScope::kTransaction, WaitPolicy::kSkip>},
    {"pg_advisory_unlock", type::kBool, UnlockKey<Mode::kExclusive>},
    {"pg_advisory_unlock_shared", type::kBool, UnlockKey<Mode::kShare>},
};

}  // namespace

void AddAdvisoryLockFunctions(StatementFunctions& functions) {
  constexpr FunctionFlags kFlags = kVolatile | kLasting;
  for (const KeyFunction& function : kKeyFunctions) {
    functions.Add(StatementFunction{function.name, {type::kInt8}, function.result, function.body, kFlags});
    functions.Add(
        StatementFunction{function.name, {type::kInt4, type::kInt4}, function.result, function.body, kFlags});
  }
  functions.Add(StatementFunction{"pg_advisory_unlock_all", {}, type::kVoid, UnlockAllKeys, kFlags});
}

}  // namespace rigor::system
