#pragma once

#include "engine/types/value.h"

namespace rigor {

// `type` is float4 or float8. Throws 22003 on overflow.
Value AddFloats(double left, double right, Oid type);

}  // namespace rigor
