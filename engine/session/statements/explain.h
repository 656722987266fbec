#pragma once

#include "engine/session/statements/query_run.h"

namespace rigor::session {

// Both throw for a bad option.
ColumnsPtr ExplainColumns(const ast::Explain& explain);
Started Explain(QueryRun& run, const ast::Explain& explain, bool ends_request);

}  // namespace rigor::session
