#pragma once

#include "engine/functions/registry.h"

// The tables of functions that this layer defines, one for each file. Private to this layer.
namespace rigor {

void AddComparisons(FunctionRegistry& registry);
void AddGeneralAggregates(FunctionRegistry& registry);
void AddArithmetic(FunctionRegistry& registry);
void AddNumberAggregates(FunctionRegistry& registry);
void AddMathFunctions(FunctionRegistry& registry);
void AddSeries(FunctionRegistry& registry);
void AddStringFunctions(FunctionRegistry& registry);
void AddByteFunctions(FunctionRegistry& registry);
void AddLikeOperators(FunctionRegistry& registry);
void AddRegexFunctions(FunctionRegistry& registry);
void AddFormatFunctions(FunctionRegistry& registry);
void AddDateTimeArithmetic(FunctionRegistry& registry);
void AddDateTimeFields(FunctionRegistry& registry);
void AddDateTimeConstructors(FunctionRegistry& registry);
void AddArrayFunctions(FunctionRegistry& registry);
void AddJsonBuilders(FunctionRegistry& registry);
void AddJsonAccessors(FunctionRegistry& registry);
void AddJsonEditors(FunctionRegistry& registry);
void AddDateFormatting(FunctionRegistry& registry);
void AddDateParsing(FunctionRegistry& registry);
void AddNumberFormatting(FunctionRegistry& registry);

}  // namespace rigor
