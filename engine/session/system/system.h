#pragma once

#include <absl/container/flat_hash_map.h>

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

// What gives each view its rows, by its oid.
using SessionViews = absl::flat_hash_map<Oid, void (*)(SessionState&, system::SystemScan&)>;
SessionViews AddSessionViews(system::SystemCatalog& system_catalog);

}  // namespace rigor::session
