#include "engine/exec/transaction/sequences.h"

#include <algorithm>
#include "engine/catalog/overlay.h"
#include "engine/exec/context.h"

namespace rigor::exec {
namespace {

using catalog::Relation;

// The sequence as it is once locked against ALTER and DROP, whatever catalog the statement was planned in.
// With no `privileges`, none is checked.
const Relation& LockSequence(Context& context, Oid oid, catalog::Privileges privileges) {
  catalog::Overlay& overlay = context.owner.overlay();
  for (uint64_t locked_in = 0;;) {
    const catalog::Scope& scope = *overlay.CurrentScope();
    const auto* relation = scope.snapshot().Find<Relation>(oid);
    if (relation != nullptr && relation->sequence() == nullptr)
      throw SqlError(sqlstate::kWrongObjectType, "\"{}\" is not a sequence", relation->name);
    // An oid can point at what no name can reach.
    if (relation == nullptr || scope.snapshot().DatabaseOf(relation->parent) != scope.database() ||
        (relation->temporary() && relation->parent != scope.temporary_schema())) {
      throw SqlError(sqlstate::kUndefinedTable, "sequence {} does not exist", Raw(oid));
    }
    if (privileges != 0) scope.access().RequireAny(oid, privileges);
    if (locked_in != 0) return *relation;
    locked_in = scope.snapshot().version();
    context.transaction.LockTable(oid, relation->name, lock::Mode::kRowExclusive);
    if (overlay.Current()->version() == locked_in) return *relation;
  }
}

void RequireWritable(const Context& context, const Relation& sequence, std::string_view function) {
  if (!context.session.read_only() || sequence.temporary()) return;
  throw SqlError(sqlstate::kReadOnlySqlTransaction, "cannot execute {}() in a read-only transaction",
                 function);
}

SqlError SequenceExhausted(const Relation& relation) {
  const catalog::Sequence& sequence = *relation.sequence();
  const bool ascending = sequence.increment > 0;
  return SqlError(sqlstate::kSequenceGeneratorLimitExceeded,
                  "nextval: reached {} value of sequence \"{}\" ({})", ascending ? "maximum" : "minimum",
                  relation.name, ascending ? sequence.maximum : sequence.minimum);
}

catalog::Position ReadPosition(Context& context, Oid oid, catalog::Privileges privileges) {
  const Relation& relation = LockSequence(context, oid, privileges);
  return context.owner.overlay()
      .catalog()
      .counters()
      .Get(relation.sequence()->counter)
      ->Read(context.transaction);
}

SessionSequences& SequencesOf(const StatementCall& call) { return call.statement.owner.sequences(); }

template <bool kChecksPrivilege>
Value CallNextValue(const StatementCall& call) {
  return Value::Int(SequencesOf(call).NextValue(call.statement, call[0].oid(), kChecksPrivilege));
}

Value CallCurrentValue(const StatementCall& call) {
  return Value::Int(SequencesOf(call).CurrentValue(call.statement, call[0].oid()));
}

Value CallLastValue(const StatementCall& call) {
  return Value::Int(SequencesOf(call).LastValue(call.statement));
}

Value CallSetValue(const StatementCall& call) {
  const catalog::Position position{call[1].integer(), call.size() < 3 || call[2].boolean()};
  SequencesOf(call).SetValue(call.statement, call[0].oid(), position);
  return call[1];
}

Value CallLastValueOf(const StatementCall& call) {
  const catalog::Position position =
      ReadPosition(call.statement, call[0].oid(), catalog::kSelect | catalog::kUsage);
  return position.called ? Value::Int(position.value) : Value();
}

constexpr StatementFunction kSequenceFunctions[] = {
    {"nextval", {type::kRegclass}, type::kInt8, CallNextValue<true>, kVolatile},
    {catalog::kNextIdentityValue,
     {type::kRegclass},
     type::kInt8,
     CallNextValue<false>,
     kVolatile | kInternal},
    {"currval", {type::kRegclass}, type::kInt8, CallCurrentValue, kVolatile},
    {"lastval", {}, type::kInt8, CallLastValue, kVolatile},
    {"setval", {type::kRegclass, type::kInt8}, type::kInt8, CallSetValue, kVolatile | kLasting},
    {"setval", {type::kRegclass, type::kInt8, type::kBool}, type::kInt8, CallSetValue, kVolatile | kLasting},
    {"pg_sequence_last_value", {type::kRegclass}, type::kInt8, CallLastValueOf, kVolatile},
};

}  // namespace

SessionSequences::Entry& SessionSequences::EntryFor(Context& context, const Relation& relation) {
  if (entries_.size() >= sweep_at_) {
    const catalog::Snapshot& snapshot = context.catalog();
    std::erase_if(entries_, [&](const auto& entry) { return snapshot.FindObject(entry.first) == nullptr; });
    sweep_at_ = 2 * entries_.size() + kFirstSweep;
  }
  Entry& entry = entries_[relation.oid];
  const uint64_t id = relation.sequence()->counter;
  if (entry.counter_id != id) {
    entry.counter = context.owner.overlay().catalog().counters().Get(id);
    entry.counter_id = id;
    entry.cached_until = entry.drawn;
  }
  return entry;
}

int64_t SessionSequences::NextValue(Context& context, Oid sequence, bool check_privilege) {
  const Relation& relation =
      LockSequence(context, sequence, check_privilege ? catalog::kUsage | catalog::kUpdate : 0);
  RequireWritable(context, relation, "nextval");
  Entry& entry = EntryFor(context, relation);
  const auto draw = [&] {
    if (entry.drawn != entry.cached_until) {
      entry.drawn += relation.sequence()->increment;
    } else {
      const auto block = entry.counter->Take(context.transaction, *relation.sequence());
      if (!block) throw SequenceExhausted(relation);
      entry.drawn = block->first;
      entry.cached_until = block->last;
    }
    return Value::Int(entry.drawn);
  };
  CallTape* tape = context.eval.tape;
  const int64_t value = (tape != nullptr ? tape->Recall(entry.counter_id, draw) : draw()).integer();
  for (Mark& mark : marks_) {
    if (std::ranges::find(mark.currents, sequence, &Mark::Current::first) == mark.currents.end()) {
      mark.currents.emplace_back(sequence, entry.current);
    }
  }
  entry.current = value;
  last_used_ = sequence;
  return value;
}

void SessionSequences::SetMark(Scope scope) {
  Mark& mark = marks_[Raw(scope)];
  mark.currents.clear();
  mark.last_used = last_used_;
}

void SessionSequences::RollbackTo(Scope scope) {
  const Mark& mark = marks_[Raw(scope)];
  for (const auto& [sequence, current] : mark.currents) {
    if (const auto entry = entries_.find(sequence); entry != entries_.end()) entry->second.current = current;
  }
  last_used_ = mark.last_used;
}

int64_t SessionSequences::CurrentValue(Context& context, Oid sequence) {
  const Relation& relation = LockSequence(context, sequence, catalog::kSelect | catalog::kUsage);
  if (const std::optional<int64_t> current = EntryFor(context, relation).current) return *current;
  throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                 "currval of sequence \"{}\" is not yet defined in this session", relation.name);
}

int64_t SessionSequences::LastValue(Context& context) {
  if (context.owner.overlay().Current()->FindObject(last_used_) == nullptr) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState, "lastval is not yet defined in this session");
  }
  return CurrentValue(context, last_used_);
}

void SessionSequences::SetValue(Context& context, Oid sequence, catalog::Position position) {
  const Relation& relation = LockSequence(context, sequence, catalog::kUpdate);
  RequireWritable(context, relation, "setval");
  const catalog::Sequence& bounds = *relation.sequence();
  if (position.value < bounds.minimum || position.value > bounds.maximum) {
    throw SqlError(sqlstate::kNumericValueOutOfRange,
                   "setval: value {} is out of bounds for sequence \"{}\" ({}..{})", position.value,
                   relation.name, bounds.minimum, bounds.maximum);
  }
  Entry& entry = EntryFor(context, relation);
  entry.counter->Set(context.transaction, position);
  if (position.called) entry.current = position.value;
  entry.cached_until = entry.drawn;
}

void SessionSequences::Clear() {
  entries_.clear();
  last_used_ = Oid::kNone;
}

void AddSequenceFunctions(StatementFunctions& functions) { functions.Add(kSequenceFunctions); }

Row ReadSequence(Context& context, const Relation& sequence) {
  const catalog::Position position = ReadPosition(context, sequence.oid, 0);
  return {Value::Int(position.value), Value::Int(0), Value::Bool(position.called)};
}

}  // namespace rigor::exec
