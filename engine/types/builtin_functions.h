#pragma once

#include "engine/types/registry.h"

// The tables of functions that this layer defines, one for each file. Private to this layer.
namespace rigor {

void AddComparisons(FunctionRegistry& registry);
void AddGeneralAggregates(FunctionRegistry& registry);
void AddArithmetic(FunctionRegistry& registry);
void AddNumberAggregates(FunctionRegistry& registry);

}  // namespace rigor
