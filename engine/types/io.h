#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/types/eval_context.h"
#include "engine/types/value.h"

// Values in PostgreSQL's text and binary forms. None of these takes or gives NULL.
namespace rigor {

// Requires valid UTF-8. Applies the typmod as an assignment does. Throws a class 22 error that names the
// input.
Value ParseText(std::string_view text, Type type, const EvalContext& context);
void AppendText(std::string& out, const Value& value, Oid type, const EvalContext& context);
std::string ToText(const Value& value, Oid type, const EvalContext& context);

// Takes any bytes, and applies the typmod. Strings are in the context's client_encoding, in and out.
Value ParseBinary(std::string_view bytes, Type type, const EvalContext& context);
void AppendBinary(std::string& out, const Value& value, Oid type, const EvalContext& context);

// Whether ParseText for this type can depend on the context, so that its result must not be kept in a plan
// that outlives the statement: 'now', time zones, DateStyle, names of objects.
bool InputDependsOnContext(Oid type);

// The spellings of boolean input: true, t, yes, on, 1 and so on.
std::optional<bool> ParseBool(std::string_view text);

}  // namespace rigor
