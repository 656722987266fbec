#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>

#include "parser/grammar/token_stream.h"

namespace rigor::parser {

// If the syntax error at tokens[failed] comes from valid PostgreSQL that the grammar leaves out, names it.
std::optional<std::string> FindUnsupportedFeature(std::span<const Token> tokens, size_t failed);

}  // namespace rigor::parser
