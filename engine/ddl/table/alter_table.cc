#include <algorithm>
#include <set>
#include <utility>

#include "engine/ddl/drop.h"
#include "engine/ddl/security/owner.h"
#include "engine/ddl/sequence.h"
#include "engine/ddl/statements.h"
#include "engine/ddl/table/alter_type.h"
#include "engine/ddl/table/column.h"
#include "engine/ddl/table/constraint.h"
#include "engine/ddl/table/hints.h"
#include "engine/ddl/table/options.h"
#include "engine/ddl/table/rewrite.h"
#include "engine/exec/write/validation.h"
#include "engine/types/codec.h"

namespace rigor::ddl {
namespace {

namespace alter = ast::alter;

// A statement's actions run in this order, whatever the order in which they are written.
enum class Pass : uint8_t {
  kDrop,
  kRetype,
  kLateDrop,
  kAddColumn,
  kColumnSettings,
  kAddKey,
  kAddConstraint,
  kRest
};

Pass PassOf(const alter::Action& action) {
  if (const auto* add = std::get_if<alter::AddConstraint>(&action)) {
    return std::holds_alternative<ast::KeyConstraint>(add->constraint.node) ? Pass::kAddKey
                                                                            : Pass::kAddConstraint;
  }
  if (const auto* set = std::get_if<alter::SetDefault>(&action))
    return set->value ? Pass::kAddConstraint : Pass::kDrop;
  if (const auto* set = std::get_if<alter::SetNotNull>(&action)) {
    return set->not_null ? Pass::kColumnSettings : Pass::kDrop;
  }
  if (std::holds_alternative<alter::DropColumn>(action) ||
      std::holds_alternative<alter::DropConstraint>(action) ||
      std::holds_alternative<alter::DropIdentity>(action)) {
    return Pass::kDrop;
  }
  if (std::holds_alternative<alter::SetColumnType>(action)) return Pass::kRetype;
  if (std::holds_alternative<alter::AddColumn>(action)) return Pass::kAddColumn;
  return std::holds_alternative<alter::AddIdentity>(action) ? Pass::kAddConstraint : Pass::kRest;
}

// Who must wait while an action runs. Each includes those before it.
enum class Exclusion : uint8_t { kOtherDdl, kWriters, kReaders };

Exclusion ExclusionFor(const alter::Action& action) {
  if (const auto* hint = std::get_if<alter::Hint>(&action)) {
    const bool for_planner = std::holds_alternative<alter::SetStatistics>(*hint) ||
                             std::holds_alternative<alter::ClusterOn>(*hint);
    return for_planner ? Exclusion::kOtherDdl : Exclusion::kReaders;
  }
  if (const auto* set = std::get_if<alter::SetOptions>(&action)) {
    const bool only_hints = !set->column.empty() && std::ranges::count(set->options, std::string("increment"),
                                                                       &ast::Option::name) == 0;
    return only_hints ? Exclusion::kOtherDdl : Exclusion::kReaders;
  }
  const auto* add = std::get_if<alter::AddConstraint>(&action);
  const bool only_checks_rows = add != nullptr
                                    ? std::holds_alternative<ast::ForeignKeyConstraint>(add->constraint.node)
                                    : std::holds_alternative<alter::ValidateConstraint>(action);
  return only_checks_rows ? Exclusion::kWriters : Exclusion::kReaders;
}

lock::Mode LockModeFor(std::span<const alter::Action> actions) {
  switch (ExclusionFor(*std::ranges::max_element(actions, {}, ExclusionFor))) {
    case Exclusion::kOtherDdl: return lock::Mode::kShareUpdateExclusive;
    case Exclusion::kWriters: return lock::Mode::kShareRowExclusive;
    case Exclusion::kReaders: break;
  }
  return lock::Mode::kAccessExclusive;
}

// ApplyHint checks the kind of relation itself.
bool NeedsTable(const alter::Action& action) {
  if (const auto* options = std::get_if<alter::SetOptions>(&action)) return !options->column.empty();
  return !std::holds_alternative<alter::SetOwner>(action) && !std::holds_alternative<alter::Hint>(action);
}

class Alteration {
 public:
  Alteration(Command& command, Oid oid) : command_(command), oid_(oid) {}

  void Run(std::span<const alter::Action> actions);

  void operator()(const alter::AddColumn& action);
  void operator()(const alter::DropColumn& action);
  void operator()(const alter::SetColumnType& action) { retypings_.push_back(&action); }
  void operator()(const alter::SetDefault& action);
  void operator()(const alter::SetNotNull& action);
  void operator()(const alter::AddIdentity& action);
  void operator()(const alter::SetIdentity& action);
  void operator()(const alter::DropIdentity& action);
  void operator()(const alter::SetOptions& action);
  void operator()(const alter::AddConstraint& action) {
    AddConstraint(command_, oid_, action.constraint, Rows::kExisting);
  }
  void operator()(const alter::DropConstraint& action);
  void operator()(const alter::AlterConstraint& action);
  void operator()(const alter::ValidateConstraint& action);
  void operator()(const alter::SetOwner& action) {
    ChangeOwner(command_, oid_, command_.GetRole(action.owner));
  }
  void operator()(const alter::Hint& action) { ApplyHint(command_, table(), action); }

 private:
  const Relation& table() const { return command_.relation(oid_); }

  template <typename Function>
  void ModifyColumn(const std::string& name, const Function& change) {
    const ColumnNumber number = GetColumn(table(), name).number;
    command_.editor().Modify<Relation>(oid_, [&](Relation& changed) { change(changed.column(number)); });
  }

  // Such as: column "a" of relation "t" is an identity column.
  SqlError ColumnError(SqlState state, const std::string& column, std::string_view complaint) const {
    return SqlError(state, R"(column "{}" of relation "{}" {})", column, table().name, complaint);
  }
  std::set<std::string> ColumnsReadByConversions(std::span<const alter::Action> actions) const;
  // Null only if it is absent and `if_exists`.
  const Constraint* FindConstraint(const std::string& name, bool if_exists = false);

  Command& command_;
  Oid oid_;
  std::vector<const alter::SetColumnType*> retypings_;
  std::vector<const ast::Constraint*> column_constraints_;  // Of the columns that were added.
};

void Alteration::Run(std::span<const alter::Action> actions) {
  using enum Pass;
  const std::set<std::string> converted_from = ColumnsReadByConversions(actions);
  for (const Pass pass :
       {kDrop, kRetype, kLateDrop, kAddColumn, kColumnSettings, kAddKey, kAddConstraint, kRest}) {
    for (const ast::Constraint* constraint : column_constraints_) {
      const bool is_key = std::holds_alternative<ast::KeyConstraint>(constraint->node);
      if (pass == (is_key ? kAddKey : kAddConstraint))
        AddConstraint(command_, oid_, *constraint, Rows::kExisting);
    }
    for (const alter::Action& action : actions) {
      const auto* drop = std::get_if<alter::DropColumn>(&action);
      const bool is_late = drop != nullptr && converted_from.contains(drop->column);
      if ((is_late ? kLateDrop : PassOf(action)) == pass) std::visit(*this, action);
    }
    if (pass == kRetype && !retypings_.empty()) SetColumnTypes(command_, oid_, retypings_);
  }
}

// USING sees the row as it was, with the columns that the same statement drops.
std::set<std::string> Alteration::ColumnsReadByConversions(std::span<const alter::Action> actions) const {
  std::set<std::string> names;
  for (const alter::Action& action : actions) {
    const auto* retyping = std::get_if<alter::SetColumnType>(&action);
    if (retyping == nullptr || !retyping->conversion) continue;
    const plan::BoundExpression bound =
        plan::BindExpression(command_.environment(), command_.text(), *retyping->conversion,
                             {plan::ExpressionUse::kTransform, &table()});
    for (const Address& read : bound.references) {
      if (read.object == oid_ && read.column > 0) names.insert(table().column(read.column).name);
    }
  }
  return names;
}

void Alteration::operator()(const alter::AddColumn& action) {
  const ast::ColumnDefinition& definition = action.column;
  if (table().FindColumn(definition.name) != nullptr) {
    command_.FailUnless(action.if_not_exists, DuplicateColumn(table(), definition.name));
    return;
  }
  for (const ast::Constraint& constraint : definition.constraints) column_constraints_.push_back(&constraint);
  Rewrite rewrite(command_, table());
  Relation changed = table();
  Column& column = DefineColumn(command_, changed, definition);
  BindColumnExpression(command_, changed, definition);
  const plan::ExprPtr value = plan::BindDefault(command_.environment(), changed, column);
  if (value->has(plan::kReadsColumns | plan::kCallsVolatile)) {
    rewrite.Convert(column.number, value);
    command_.editor().Put(std::move(changed));
    RequireIncrementsQualify(command_, oid_);
    rewrite.Run();
    return;
  }
  const Value missing = exec::RowExpression(value).Evaluate({}, command_.context().eval);
  if (!missing.is_null()) AppendStored(column.missing_value.emplace(), missing);
  const bool must_be_empty = column.not_null && missing.is_null();
  command_.editor().Put(std::move(changed));
  if (must_be_empty) exec::ValidateNotNull(command_.context(), table(), table().columns.back());
}

void Alteration::operator()(const alter::DropColumn& action) {
  const Column* column = table().FindColumn(action.column);
  if (column == nullptr) {
    command_.FailUnless(action.if_exists,
                        ColumnError(sqlstate::kUndefinedColumn, action.column, "does not exist"));
    return;
  }
  const Address address{oid_, column->number};
  DropObjects(command_, {&address, 1}, action.cascade);
}

void Alteration::operator()(const alter::SetDefault& action) {
  ModifyColumn(action.column, [&](Column& column) {
    if (column.identity != catalog::Identity::kNone || column.generated) {
      throw ColumnError(sqlstate::kSyntaxError, column.name,
                        column.generated ? "is a generated column" : "is an identity column");
    }
    plan::BoundExpression value{plan::MakeConstant(Value(), column.type)};
    if (action.value) {
      value = plan::BindExpression(command_.environment(), command_.text(), *action.value,
                                   {plan::ExpressionUse::kDefault, &table(), &column});
    }
    StoreDefault(command_, table(), column, value);
  });
}

void Alteration::operator()(const alter::SetNotNull& action) {
  const Column& old = GetColumn(table(), action.column);
  if (old.not_null == action.not_null) return;
  if (old.identity != catalog::Identity::kNone) {
    throw ColumnError(sqlstate::kSyntaxError, old.name, "is an identity column");
  }
  const Constraint* key = command_.catalog().PrimaryKey(oid_);
  if (key != nullptr && std::ranges::count(key->columns, old.number) > 0) {
    throw SqlError(sqlstate::kInvalidTableDefinition, "column \"{}\" is in a primary key", old.name);
  }
  for (const Relation* index : command_.catalog().Indexes(oid_)) {
    if (index->index()->replica_identity &&
        std::ranges::count(index->index()->keys, old.number, &catalog::IndexKey::column) > 0) {
      throw SqlError(sqlstate::kInvalidTableDefinition, "column \"{}\" is in index used as replica identity",
                     old.name);
    }
  }
  ModifyColumn(action.column, [&](Column& column) { column.not_null = action.not_null; });
  if (action.not_null) exec::ValidateNotNull(command_.context(), table(), table().column(old.number));
}

void Alteration::operator()(const alter::AddIdentity& action) {
  ModifyColumn(action.column, [&](Column& column) {
    constexpr SqlState kState = sqlstate::kObjectNotInPrerequisiteState;
    if (!column.not_null)
      throw ColumnError(kState, column.name, "must be declared NOT NULL before identity can be added");
    if (column.identity != catalog::Identity::kNone)
      throw ColumnError(kState, column.name, "is already an identity column");
    if (column.default_value) throw ColumnError(kState, column.name, "already has a default value");
    MakeIdentity(command_, table(), column, action.identity);
  });
}

void Alteration::operator()(const alter::SetIdentity& action) {
  ModifyColumn(action.column, [&](Column& column) {
    if (column.identity == catalog::Identity::kNone) {
      throw ColumnError(sqlstate::kObjectNotInPrerequisiteState, column.name, "is not an identity column");
    }
    if (action.options.type || action.options.owned_by || action.options.sequence_name) {
      throw SqlError(sqlstate::kSyntaxError,
                     "AS, OWNED BY and SEQUENCE NAME cannot be set for an identity column");
    }
    if (action.always)
      column.identity = *action.always ? catalog::Identity::kAlways : catalog::Identity::kByDefault;
    AlterSequence(command_, command_.relation(column.identity_sequence), action.options);
  });
}

void Alteration::operator()(const alter::DropIdentity& action) {
  const Address sequence{GetColumn(table(), action.column).identity_sequence};
  if (sequence.object == Oid::kNone) {
    command_.FailUnless(action.if_exists, ColumnError(sqlstate::kObjectNotInPrerequisiteState, action.column,
                                                      "is not an identity column"));
    return;
  }
  ModifyColumn(action.column, [](Column& column) {
    column.identity = catalog::Identity::kNone;
    column.identity_sequence = Oid::kNone;
  });
  command_.editor().Modify<Relation>(
      sequence.object, [](Relation& changed) { std::get<catalog::Sequence>(changed.body).identity = false; });
  DropObjects(command_, {&sequence, 1}, false);
}

void Alteration::operator()(const alter::SetOptions& action) {
  if (action.column.empty()) {
    RequireKind(table(), {RelationKind::kTable, RelationKind::kView, RelationKind::kIndex});
    command_.editor().Modify<Relation>(
        oid_, [&](Relation& changed) { SetRelationOptions(changed, action.options, action.reset); });
    return;
  }
  ModifyColumn(action.column,
               [&](Column& column) { SetColumnOptions(column, action.options, action.reset); });
  RequireIncrementsQualify(command_, oid_);
}

const Constraint* Alteration::FindConstraint(const std::string& name, bool if_exists) {
  const Constraint* constraint = command_.catalog().FindConstraint(oid_, name);
  if (constraint == nullptr) {
    command_.FailUnless(
        if_exists, SqlError(sqlstate::kUndefinedObject, R"(constraint "{}" of relation "{}" does not exist)",
                            name, table().name));
  }
  return constraint;
}

void Alteration::operator()(const alter::DropConstraint& action) {
  const Constraint* constraint = FindConstraint(action.name, action.if_exists);
  if (constraint == nullptr) return;
  const Address address{constraint->oid};
  DropObjects(command_, {&address, 1}, action.cascade);
}

void Alteration::operator()(const alter::AlterConstraint& action) {
  const Constraint& constraint = *FindConstraint(action.name);
  if (!constraint.references) {
    throw SqlError(sqlstate::kWrongObjectType,
                   R"(constraint "{}" of relation "{}" is not a foreign key constraint)", action.name,
                   table().name);
  }
  // Writers of the referenced table act on it too.
  const Relation& referenced = command_.relation(constraint.references->table);
  command_.editor().LockRelation(referenced, lock::Mode::kShareRowExclusive);
  command_.editor().Modify<Constraint>(constraint.oid, [&](Constraint& changed) {
    changed.deferrable = action.deferrable;
    changed.initially_deferred = action.initially_deferred;
  });
}

void Alteration::operator()(const alter::ValidateConstraint& action) {
  const Constraint& constraint = *FindConstraint(action.name);
  if (!constraint.references && !constraint.check) {
    throw SqlError(sqlstate::kWrongObjectType,
                   R"(constraint "{}" of relation "{}" is not a foreign key or check constraint)",
                   action.name, table().name);
  }
  if (constraint.validated) return;
  if (constraint.references) {
    command_.editor().LockRelation(command_.relation(constraint.references->table), lock::Mode::kShare);
  }
  command_.editor().Modify<Constraint>(constraint.oid, [](Constraint& changed) { changed.validated = true; });
  exec::ValidateConstraint(command_.context(), command_.catalog().Get<Constraint>(constraint.oid));
}

}  // namespace

void Run(Command& command, const ast::AlterTable& statement) {
  const Relation* relation = command.FindRelation(statement.name, statement.if_exists);
  if (relation == nullptr) return;
  command.access().RequireOwner(relation->oid);
  if (statement.kind != ast::ObjectKind::kTable) RequireKind(*relation, statement.kind);
  if (relation->view() && std::holds_alternative<alter::SetDefault>(statement.actions.front())) {
    throw Unsupported("a default for a view's column");
  }
  if (std::ranges::any_of(statement.actions, NeedsTable)) RequireKind(*relation, {RelationKind::kTable});
  command.LockOwned(*relation, LockModeFor(statement.actions));
  command.host().RequireUnused(*relation, "ALTER TABLE");
  Alteration(command, relation->oid).Run(statement.actions);
}

}  // namespace rigor::ddl
