#pragma once

#include "engine/session/statements/query_stream.h"

namespace rigor::session {

// Both throw for a bad option.
ColumnsPtr ExplainColumns(const ast::Explain& explain);
Started Explain(QueryStream& run, const ast::Explain& explain, bool ends_request);

}  // namespace rigor::session
