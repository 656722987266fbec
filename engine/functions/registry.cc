#include "engine/functions/registry.h"

#include <algorithm>

#include "engine/functions/builtin_functions.h"

namespace rigor {
namespace {

class ListedRows final : public RowSource {
 public:
  explicit ListedRows(std::vector<Value> values) : values_(std::move(values)) {}

  bool Next(std::span<Value> row) override {
    if (next_ == values_.size()) return false;
    for (Value& value : row) value = std::move(values_[next_++]);
    return true;
  }

 private:
  std::vector<Value> values_;
  size_t next_ = 0;
};

}  // namespace

std::unique_ptr<RowSource> ListRows(std::vector<Value> values) {
  return std::make_unique<ListedRows>(std::move(values));
}

FunctionRegistry::FunctionRegistry() {
  AddComparisons(*this);
  AddGeneralAggregates(*this);
  AddArithmetic(*this);
  AddNumberAggregates(*this);
  AddMathFunctions(*this);
  AddSeries(*this);
  AddStringFunctions(*this);
  AddByteFunctions(*this);
  AddLikeOperators(*this);
  AddRegexFunctions(*this);
  AddFormatFunctions(*this);
  AddDateTimeArithmetic(*this);
  AddDateTimeFields(*this);
  AddDateTimeConstructors(*this);
  AddArrayFunctions(*this);
  AddJsonBuilders(*this);
  AddJsonAccessors(*this);
  AddJsonEditors(*this);
  AddDateFormatting(*this);
  AddDateParsing(*this);
  AddNumberFormatting(*this);
}

void FunctionRegistry::Add(std::span<const Function> functions) {
  for (const Function& function : functions) Add(function);
}

const Function& FunctionRegistry::Add(const Function& function) {
  if (function.has(kInternal)) return internal_.emplace(function.name, function).first->second;
  return *by_name_[function.name].emplace_back(&functions_.emplace_back(function));
}

std::span<const Function* const> FunctionRegistry::Find(std::string_view name) const {
  const auto found = by_name_.find(name);
  if (found == by_name_.end()) return {};
  return found->second;
}

const Function* FunctionRegistry::FindExact(std::string_view name, Signature arguments) const {
  for (const Function* function : Find(name)) {
    if (std::ranges::equal(function->arguments, arguments)) return function;
  }
  return nullptr;
}

}  // namespace rigor
