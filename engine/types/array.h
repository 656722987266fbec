#pragma once

#include <cstdint>
#include <optional>

#include "engine/types/value.h"

// Subscripts. Each takes a NULL array.
namespace rigor {

// array[index], or NULL if that is out of bounds.
Value ArrayElement(const Value& array, int64_t index);
// array[lower:upper]. A bound that is left out is the array's own.
Value ArraySlice(const Value& array, std::optional<int64_t> lower, std::optional<int64_t> upper);
// The result of SET array[index] = element, which grows the array with NULLs if need be.
Value WithArrayElement(const Value& array, int64_t index, const Value& element);

// name[index]: a "char", counted from 0.
Value NameElement(const Value& name, int64_t index);

}  // namespace rigor
