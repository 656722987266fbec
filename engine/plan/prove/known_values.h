#pragma once

#include <absl/container/node_hash_map.h>

#include <functional>
#include <optional>

#include "engine/plan/bound/expression.h"

namespace rigor::plan {

// Whether the text alone decides the value: it is made of constants, literals and immutable calls on them.
bool IsConstantInText(const Expr& expr);

// Computes such values for the text at hand.
class KnownValues {
 public:
  // Gives the value of a Literal node. What is concluded may rely on that value, so the reader must keep its
  // plan or statement from serving a text with another.
  using LiteralReader = std::function<Value(const ExprPtr&)>;

  KnownValues(const EvalContext& context, LiteralReader read_literal)
      : context_(context), read_literal_(std::move(read_literal)) {}

  const EvalContext& context() const { return context_; }

  // Null unless IsConstantInText, and also if computing it fails, as 1 / 0 does. Lives as long as this
  // object.
  const Value* Find(const ExprPtr& expr);

  // Whether the two give the same value for every row, however their constants are spelled. It reads a
  // literal only once all else is known to agree. Requires that one of them is not volatile.
  bool Same(const ExprPtr& left, const ExprPtr& right);

 private:
  Value Compute(const ExprPtr& expr);

  const EvalContext& context_;
  LiteralReader read_literal_;
  absl::node_hash_map<ExprPtr, std::optional<Value>> computed_;
};

}  // namespace rigor::plan
