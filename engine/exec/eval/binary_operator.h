#pragma once

#include <array>

#include "engine/functions/function.h"

namespace rigor::exec {

// A strict operator that gives a boolean, for a node that applies it to values of its own choosing.
class BinaryOperator {
 public:
  BinaryOperator(const Function& function, Type left, Type right)
      : function_(&function), types_{left, right} {}

  Value Apply(const Value& left, const Value& right, const EvalContext& context) const {
    if (left.is_null() || right.is_null()) return {};
    if (function_->comparison != Comparison::kNone) {
      return Value::Bool(Satisfies(function_->comparison, Compare(left, right)));
    }
    const std::array arguments{left, right};
    return function_->scalar({*function_, arguments, types_, {type::kBool}, context});
  }

 private:
  const Function* function_;
  std::array<Type, 2> types_;
};

}  // namespace rigor::exec
