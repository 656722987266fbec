#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/types/eval_context.h"
#include "engine/types/value.h"

namespace rigor {

// Where a cast may be applied. Each includes those before it.
enum class CastContext : uint8_t { kImplicit, kAssignment, kExplicit };

using CastBody = Value (*)(const Value& value, Oid from, Oid to, const EvalContext& context);

struct Cast {
  Oid from = Oid::kNone;
  Oid to = Oid::kNone;
  CastContext context = CastContext::kExplicit;  // The weakest that allows it.
  CastBody body = nullptr;                       // Null if the value stays as it is, as from int4 to int8.
  bool stable = false;                           // Depends on the EvalContext, so is not immutable.

  // NULL stays NULL. Follow with ApplyTypmod if the target has one.
  Value Apply(const Value& value, const EvalContext& eval_context) const {
    return body == nullptr || value.is_null() ? value : body(value, from, to, eval_context);
  }
};

// PostgreSQL's casts: those of pg_cast, a type to itself, arrays by their elements, anything to a string
// (assignment) and a string to anything (explicit) through the text form, and unknown to anything (implicit).
std::optional<Cast> FindCast(Oid from, Oid to, const CatalogLookup* catalog);

// From an array to the int2vector or oidvector of its elements. Only ARRAY[...] may be cast so.
Cast CastToVector(Oid from, Oid to);

// Those that pg_cast lists. One from a type to itself stands for ApplyTypmod.
std::vector<Cast> BuiltinCasts();

// Fits a value of type.oid to type.typmod: pads, rounds, or throws 22001 or 22003. An explicit cast cuts a
// long string instead. Takes NULL and kNoTypmod.
Value ApplyTypmod(const Value& value, Type type, CastContext context);

}  // namespace rigor
