#pragma once

#include "engine/session/statements/row_stream.h"

// DECLARE, FETCH and MOVE.
namespace rigor::session {

// `statement` is that of `declare`.
void DeclareCursor(SessionState& session, const std::shared_ptr<PreparedStatement>& statement,
                   const ast::DeclareCursor& declare, Row parameters);
Started Fetch(SessionState& session, const ast::Fetch& fetch);

}  // namespace rigor::session
