#pragma once

#include <string_view>

#include "engine/types/json/document.h"
#include "engine/types/value.h"

// A jsonb is held as its output form: keys unique and sorted, numbers and strings in one spelling.
namespace rigor::json {

// Containers that are not expanded must be in that form already.
Value MakeJsonb(const Node& root);
Value ParseJsonb(std::string_view text);

// A flat array that compares, hashes and encodes as a key the way the jsonb should.
Value OrderForm(const Value& jsonb);
Value FromOrderForm(const Value& form);

}  // namespace rigor::json
