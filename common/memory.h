#pragma once

#include <cstddef>
#include <cstdint>

// What happens when the system refuses memory.
//
// Much of the engine cannot stop halfway: a lock queue that is being changed, a page whose log record is
// written, a rollback. So operator new is replaced, and a refused allocation is as a rule served from a
// reserve of address space that is set aside for that. The statement then fails with 53200 at its next safe
// point, where it could also be canceled, and frees what it holds. The reserve is filled again afterwards.
//
// Only an allocation that the reserve cannot afford throws std::bad_alloc. Those are of values and of a
// statement's own buffers, and the code that makes them may fail anywhere.
namespace rigor::memory {

inline constexpr size_t kReserveBytes = 64 << 20;
// More than this is never served from the reserve, but under MustNotFail.
inline constexpr size_t kMaxServedBytes = 8 << 20;

// Sets the reserve aside. It takes no real memory. Without this call, every refusal throws.
void KeepReserve();

// The safe point. Throws 53200 if this thread has drawn on the reserve since the last call.
void ThrowIfShort();

// Call before a step that cannot fail and will allocate about this much. Throws std::bad_alloc if that is
// more than the reserve would serve, and cannot be had now.
void RequireAvailable(size_t bytes);

// While one lives, its thread may use up the whole reserve. Never park or yield under it.
class MustNotFail {
 public:
  MustNotFail();
  MustNotFail(const MustNotFail&) = delete;
  MustNotFail& operator=(const MustNotFail&) = delete;
  ~MustNotFail();
};

// For tests: refuses, once, the `count`-th allocation from now of at least `min_bytes`. 0 refuses none.
// Returns whether the refusal that was asked for before has happened.
bool RefuseAllocation(uint64_t count, size_t min_bytes = 0);

}  // namespace rigor::memory
