#pragma once

#include <memory>

#include "engine/functions/function.h"

// Parts for declaring aggregates. Private to this layer.
namespace rigor {

template <typename State>
std::unique_ptr<Accumulator> NewAccumulator() {
  return std::make_unique<State>();
}

// Starts from the first value and combines each further one into it. NULL for no rows.
template <Value (*kCombine)(const Value& state, const Value& next, const Call& call)>
class FoldAccumulator final : public Accumulator {
 public:
  void Add(const Call& call) override {
    state_ = state_.is_null() ? call[0] : kCombine(state_, call[0], call);
  }
  Value Result(const Call& /*call*/) const override { return state_; }
  size_t HeapBytes() const override { return state_.HeapBytes(); }

 private:
  Value state_;
};

}  // namespace rigor
