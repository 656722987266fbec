#pragma once

#include <cstdint>
#include <memory>

namespace rigor::exec {

// Runs one step of a plan. It gives a row by setting its Program's columns, where the row stays until the
// next call. It is kept for later runs of the statement, so its buffers need be allocated only once.
class Operator {
 public:
  virtual ~Operator() = default;

  // Begins a pass, abandoning any that is under way. Opens its inputs when it needs them.
  virtual void Open() = 0;
  // Not called again in a pass once it has returned false. A step that gives rows without asking an input for
  // each calls Waiter::Tick.
  virtual bool Next() = 0;
  // The rest of this pass is not wanted: closes cursors, so that what they read ahead is not kept locked.
  // Passed on to the inputs. May be called in any state.
  virtual void Stop() noexcept = 0;
  // Ends the run: stops, and frees large buffers and all that the next run must not see. Passed on to the
  // inputs. May be called in any state, also after an exception.
  virtual void Close() noexcept = 0;

  // What this step itself now has in temporary files, for EXPLAIN ANALYZE.
  virtual uint64_t spilled_bytes() const { return 0; }
};

using OperatorPtr = std::unique_ptr<Operator>;

}  // namespace rigor::exec
