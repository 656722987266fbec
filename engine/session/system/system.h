#pragma once

#include <absl/container/flat_hash_map.h>

#include <functional>

#include "engine/exec/hosted_functions.h"
#include "engine/system/system_catalog.h"

// The functions and views that show or steer sessions.
namespace rigor::session {

class SessionState;

struct SessionCall : exec::StatementCall {
  SessionState& session;
};

using SessionFunctions = exec::HostedFunctions<SessionCall>;
void AddSessionFunctions(SessionFunctions& functions);

// What lists the subjects of each view, by the view's oid.
using SessionViews = absl::flat_hash_map<Oid, std::function<void(SessionState&, system::SystemScan&)>>;
SessionViews AddSessionViews(system::SystemCatalog& system_catalog);

}  // namespace rigor::session
