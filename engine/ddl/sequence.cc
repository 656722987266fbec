#include "engine/ddl/sequence.h"

#include <limits>
#include <utility>

#include "engine/ddl/names.h"
#include "engine/ddl/security/grant.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {
namespace {

using catalog::Position;
using catalog::Sequence;

struct IntegerRange {
  int64_t minimum;
  int64_t maximum;
};

template <typename Integer>
constexpr IntegerRange kRangeOf{std::numeric_limits<Integer>::min(), std::numeric_limits<Integer>::max()};

IntegerRange RangeOfType(Type type) {
  if (type.oid == type::kInt2) return kRangeOf<int16_t>;
  return type.oid == type::kInt4 ? kRangeOf<int32_t> : kRangeOf<int64_t>;
}

void RequireWithinBounds(const Sequence& sequence, std::string_view clause, int64_t value) {
  if (value < sequence.minimum) {
    throw SqlError(sqlstate::kInvalidParameterValue, "{} value ({}) cannot be less than MINVALUE ({})",
                   clause, value, sequence.minimum);
  }
  if (value > sequence.maximum) {
    throw SqlError(sqlstate::kInvalidParameterValue, "{} value ({}) cannot be greater than MAXVALUE ({})",
                   clause, value, sequence.maximum);
  }
}

// A bound that was the old type's own becomes the new type's.
void SetSequenceType(Sequence& sequence, Type type) {
  if (!IsIntegerType(type.oid)) {
    throw SqlError(sqlstate::kInvalidParameterValue, "{} type must be smallint, integer, or bigint",
                   sequence.identity ? "identity column" : "sequence");
  }
  if (sequence.minimum == RangeOfType(sequence.type).minimum) sequence.minimum = RangeOfType(type).minimum;
  if (sequence.maximum == RangeOfType(sequence.type).maximum) sequence.maximum = RangeOfType(type).maximum;
  sequence.type = type;
}

void SetSequenceBounds(Sequence& sequence, const ast::SequenceOptions& options, bool is_new) {
  const IntegerRange range = RangeOfType(sequence.type);
  const bool ascending = sequence.increment > 0;
  const auto set = [&](int64_t& bound, std::string_view name, const ast::SequenceOptions::Clause& clause,
                       int64_t usual) {
    if (clause || is_new) bound = clause.value_or(std::nullopt).value_or(usual);
    if (bound >= range.minimum && bound <= range.maximum) return;
    throw SqlError(sqlstate::kInvalidParameterValue, "{} ({}) is out of range for sequence data type {}",
                   name, bound, FormatType(sequence.type, nullptr));
  };
  set(sequence.maximum, "MAXVALUE", options.maximum, ascending ? range.maximum : -1);
  set(sequence.minimum, "MINVALUE", options.minimum, ascending ? 1 : range.minimum);
  if (sequence.minimum >= sequence.maximum) {
    throw SqlError(sqlstate::kInvalidParameterValue, "MINVALUE ({}) must be less than MAXVALUE ({})",
                   sequence.minimum, sequence.maximum);
  }
}

// `position` is absent for a new sequence. Gives it a new counter, so that all of this can be rolled back.
void ApplySequenceOptions(Command& command, Sequence& sequence, const ast::SequenceOptions& options,
                          std::optional<Type> type, std::optional<Position> position) {
  if (!type && options.type) type = plan::ResolveType(command.scope(), *options.type);
  if (type) SetSequenceType(sequence, *type);
  sequence.increment = options.increment.value_or(sequence.increment);
  if (sequence.increment == 0) throw SqlError(sqlstate::kInvalidParameterValue, "INCREMENT must not be zero");
  sequence.cycle = options.cycle.value_or(sequence.cycle);
  SetSequenceBounds(sequence, options, !position);

  if (!position) sequence.start = sequence.increment > 0 ? sequence.minimum : sequence.maximum;
  sequence.start = options.start.value_or(sequence.start);
  RequireWithinBounds(sequence, "START", sequence.start);
  if (options.restart || !position)
    position = {options.restart.value_or(std::nullopt).value_or(sequence.start)};
  RequireWithinBounds(sequence, "RESTART", position->value);

  sequence.cache = options.cache.value_or(sequence.cache);
  if (sequence.cache <= 0) {
    throw SqlError(sqlstate::kInvalidParameterValue, "CACHE ({}) must be greater than zero", sequence.cache);
  }
  sequence.counter = command.editor().NewCounter(*position);
}

void MakeSequence(Command& command, Relation& relation, Sequence sequence,
                  const ast::SequenceOptions& options, std::optional<Type> type) {
  sequence.type = {type::kInt8};
  ApplySequenceOptions(command, sequence, options, type, std::nullopt);
  relation.body = sequence;
  relation.columns = {{.number = 1, .name = "last_value", .type = {type::kInt8}, .not_null = true},
                      {.number = 2, .name = "log_cnt", .type = {type::kInt8}, .not_null = true},
                      {.number = 3, .name = "is_called", .type = {type::kBool}, .not_null = true}};
}

Address FindOwningColumn(Command& command, const Relation& sequence,
                         const ast::SequenceOptions::Owner& owner) {
  if (owner.table.name.empty()) return {};
  const Relation& table = command.GetRelation(owner.table);
  RequireKind(table, {RelationKind::kTable, RelationKind::kView});
  if (table.owner != sequence.owner) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "sequence must have same owner as table it is linked to");
  }
  if (table.parent != sequence.parent) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "sequence must be in same schema as table it is linked to");
  }
  command.editor().LockRelation(table, lock::Mode::kAccessShare);
  return {table.oid, GetColumn(table, owner.column).number};
}

void SetOwningColumn(Command& command, Oid oid, const ast::SequenceOptions& options) {
  if (options.sequence_name) throw SqlError(sqlstate::kSyntaxError, "invalid sequence option SEQUENCE NAME");
  if (!options.owned_by) return;
  const Relation& relation = command.relation(oid);
  const Address column = FindOwningColumn(command, relation, *options.owned_by);
  if (relation.sequence()->identity) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot change ownership of identity sequence");
  }
  command.editor().Modify<Relation>(
      oid, [&](Relation& changed) { std::get<Sequence>(changed.body).owned_by = column; });
}

}  // namespace

const Relation& CreateColumnSequence(Command& command, const Relation& table, const Column& column,
                                     const ast::SequenceOptions& options) {
  if (options.type || options.owned_by)
    throw SqlError(sqlstate::kSyntaxError, "conflicting or redundant options");
  std::string name;
  if (const auto& given = options.sequence_name) {
    if (!given->schema.empty() && command.GetSchema(given->schema).oid != table.parent) {
      throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                     "sequence must be in same schema as table it is linked to");
    }
    name = given->name;
    ClaimRelationName(command, table.parent, name, RelationKind::kSequence);
  } else {
    name = ChooseRelationName(command, table, column.name, "seq");
  }
  if (!table.temporary()) command.access().RequireAny(table.parent, catalog::kCreate);
  const Oid oid = command.editor().NewOid();
  Relation relation{{oid, std::move(name), table.parent, table.owner}, table.persistence};
  MakeSequence(
      command, relation,
      {.owned_by = {table.oid, column.number}, .identity = column.identity != catalog::Identity::kNone},
      options, column.type);
  PutNew(command, std::move(relation));
  return command.relation(oid);
}

void AlterSequence(Command& command, const Relation& relation, const ast::SequenceOptions& options,
                   std::optional<Type> type) {
  // This lock shuts out nextval, so the position that is copied is the last.
  command.LockOwned(relation, lock::Mode::kShareRowExclusive);
  catalog::Editor& editor = command.editor();
  editor.Modify<Relation>(relation.oid, [&](Relation& changed) {
    auto& sequence = std::get<Sequence>(changed.body);
    const Position position = editor.counters().Get(sequence.counter)->Read(editor.transaction());
    ApplySequenceOptions(command, sequence, options, type, position);
  });
}

void Run(Command& command, const ast::CreateSequence& statement) {
  const catalog::Schema& schema =
      command.CreationSchema(statement.name, statement.persistence == ast::Persistence::kTemporary);
  if (!ClaimRelationName(command, schema.oid, statement.name.name, RelationKind::kSequence,
                         statement.if_not_exists)) {
    return;
  }
  Relation relation = NewRelation(command, schema, statement.name.name);
  if (statement.persistence == ast::Persistence::kUnlogged && !relation.temporary()) {
    relation.persistence = catalog::Persistence::kUnlogged;
  }
  const Oid oid = relation.oid;
  MakeSequence(command, relation, {}, statement.options, std::nullopt);
  PutNew(command, std::move(relation));
  SetOwningColumn(command, oid, statement.options);
}

void Run(Command& command, const ast::AlterSequence& statement) {
  const Relation* relation = command.FindRelation(statement.name, statement.if_exists);
  if (relation == nullptr) return;
  command.access().RequireOwner(relation->oid);
  RequireKind(*relation, {RelationKind::kSequence});
  const ast::SequenceOptions& options = statement.options;
  // OWNED BY alone keeps the counter, so that a rollback cannot bring back values given out since.
  if (options.type || options.increment || options.minimum || options.maximum || options.start ||
      options.restart || options.cache || options.cycle) {
    AlterSequence(command, *relation, options);
  }
  SetOwningColumn(command, relation->oid, options);
}

}  // namespace rigor::ddl
