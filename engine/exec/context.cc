#include "engine/exec/context.h"

#include <bit>

namespace rigor::exec {
namespace {

// A fiber's stack has 8 MB. The rest is for the deepest expressions of the outermost and innermost
// statements.
constexpr uintptr_t kMaxNestedStackBytes = 2 << 20;

}  // namespace

Context::Context(const Services& services, SessionHost& session, TransactionContext& owner)
    : services(services), session(session), owner(owner), transaction(owner.transaction()) {
  Refresh();
}

Context::Context(const Context& outer, Nested /*tag*/) : Context(outer.services, outer.session, outer.owner) {
  first_own_check = owner.constraints().end_of_immediate();
  const auto frame = std::bit_cast<uintptr_t>(__builtin_frame_address(0));
  outermost_frame_ = outer.outermost_frame_ != 0 ? outer.outermost_frame_ : frame;
  if (outermost_frame_ - frame > kMaxNestedStackBytes) {
    throw SqlError(sqlstate::kStatementTooComplex, "stack depth limit exceeded")
        .Detail(
            fmt::format("Statements inside statements may take {} kB of stack.", kMaxNestedStackBytes >> 10));
  }
}

void Context::Refresh() {
  session.Refresh(*this);
  eval.host = this;
}

Value Context::CallScalar(const Call& call) {
  const StatementCall here{call, *this};
  const StatementFunction* function = services.statement_functions.Find(call.function);
  return function != nullptr ? function->scalar(here) : session.CallFunction(here);
}

std::unique_ptr<RowSource> Context::CallSet(const Call& call) {
  return services.statement_functions.Find(call.function)->set({call, *this});
}

}  // namespace rigor::exec
