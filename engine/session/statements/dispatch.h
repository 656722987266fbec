#pragma once

#include "engine/session/statements/row_stream.h"

namespace rigor::session {

// Does all that a statement does before its first row. Requires TransactionBlock::Enter. `ends_request` says
// that an implicit transaction ends with it.
Started StartStatement(SessionState& session, const std::shared_ptr<PreparedStatement>& statement,
                       Row parameters, bool ends_request);

// What it would return if it started now, or null if no rows. Requires that it has been analysed.
ColumnsPtr ResultColumns(SessionState& session, PreparedStatement& statement);

}  // namespace rigor::session
