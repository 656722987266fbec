#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

#include "engine/catalog/counters.h"
#include "engine/exec/hosted_functions.h"

namespace rigor::exec {

// What one session remembers of sequences. It outlasts transactions, and no rollback changes it.
class SessionSequences {
 public:
  // These lock the sequence and check privileges.
  int64_t NextValue(Context& context, Oid sequence, bool check_privilege = true);
  int64_t CurrentValue(Context& context, Oid sequence);
  int64_t LastValue(Context& context);
  void SetValue(Context& context, Oid sequence, catalog::Position position);

  // For work that is run again unseen: currval and lastval go back to what they gave at the mark.
  enum class Scope : uint8_t { kTransaction, kStatement };
  void SetMark(Scope scope);
  void RollbackTo(Scope scope);

  // For DISCARD SEQUENCES.
  void Clear();

 private:
  struct Entry {
    uint64_t counter_id = 0;
    catalog::CounterPtr counter;
    std::optional<int64_t> current;  // For currval.
    int64_t drawn = 0;
    int64_t cached_until = 0;  // The values after `drawn`, up to this one, are the session's.
  };
  struct Mark {
    using Current = std::pair<Oid, std::optional<int64_t>>;
    std::vector<Current> currents;  // As they were, of the sequences that have been used since.
    Oid last_used = Oid::kNone;
  };

  static constexpr size_t kFirstSweep = 64;

  Entry& EntryFor(Context& context, const catalog::Relation& relation);

  std::unordered_map<Oid, Entry> entries_;
  size_t sweep_at_ = kFirstSweep;  // With this many entries, those of dropped sequences are removed.
  Oid last_used_ = Oid::kNone;
  std::array<Mark, 2> marks_;  // By Scope.
};

// Adds nextval, currval, lastval, setval and pg_sequence_last_value; and catalog::kNextIdentityValue.
void AddSequenceFunctions(StatementFunctions& functions);

// The only row of a sequence that is read as a table. Checks no privilege.
Row ReadSequence(Context& context, const catalog::Relation& sequence);

}  // namespace rigor::exec
