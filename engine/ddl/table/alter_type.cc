#include "engine/ddl/table/alter_type.h"

#include <algorithm>
#include <set>
#include <utility>

#include "engine/ddl/rewrite_dependents.h"
#include "engine/ddl/sequence.h"
#include "engine/ddl/table/column.h"
#include "engine/ddl/table/constraint.h"
#include "engine/ddl/table/rewrite.h"
#include "engine/exec/write/validation.h"
#include "engine/plan/deparse/deparse.h"
#include "parser/keywords.h"

namespace rigor::ddl {
namespace {

// Whether the conversion gives every stored value of the column back as it stands.
bool KeepsStoredValues(const plan::ExprPtr& conversion, ColumnNumber column) {
  if (const auto* reference = conversion->As<plan::ColumnRef>()) {
    return static_cast<int>(Raw(reference->id)) == column - 1;
  }
  const auto* coercion = conversion->As<plan::Coercion>();
  if (coercion == nullptr || coercion->cast.body != nullptr) return false;
  const Type from = conversion->args[0]->type;
  const Type to = conversion->type;
  const bool is_longer_varchar = from.oid == type::kVarchar && to.oid == type::kVarchar &&
                                 from.typmod != kNoTypmod && from.typmod <= to.typmod;
  return (to.typmod == kNoTypmod || is_longer_varchar) && KeepsStoredValues(conversion->args[0], column);
}

class Retyping {
 public:
  Retyping(Command& command, const Relation& table)
      : command_(command), old_(table), new_(table), rewrite_(command, table) {}

  void Add(const ast::alter::SetColumnType& action);
  void Run();

 private:
  std::string NameOf(Type type) const {
    return FormatType({type.oid}, command_.context().eval.catalog.get());
  }
  void FindDependents(const Column& column);
  plan::ExprPtr BindConversion(const ast::alter::SetColumnType& action, const Column& column);
  void RetypeDefault(Column& column);
  void RebindDependent(Oid oid);

  Command& command_;
  const Relation& old_;
  Relation new_;
  Rewrite rewrite_;
  bool must_rewrite_ = false;
  std::set<ColumnNumber> retyped_;
  std::set<Oid> dependents_;  // Indexes, constraints and statistics objects.
};

void Retyping::Add(const ast::alter::SetColumnType& action) {
  Column& column = new_.column(GetColumn(old_, action.column).number);
  if (!retyped_.insert(column.number).second) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot alter type of column \"{}\" twice", column.name);
  }
  column.type = plan::ResolveType(command_.scope(), action.type);
  RequireColumnType(command_, column.name, column.type);
  column.collation = ColumnCollation(command_, column.type, action.collation);
  column.hints.storage = catalog::Storage::kOfType;
  column.hints.compression = catalog::Compression::kDefault;
  const plan::ExprPtr conversion = BindConversion(action, column);
  must_rewrite_ |= !KeepsStoredValues(conversion, column.number);
  rewrite_.Convert(column.number, conversion);
  FindDependents(column);
  if (column.default_value) RetypeDefault(column);
  if (column.identity != catalog::Identity::kNone) {
    AlterSequence(command_, command_.relation(column.identity_sequence), {}, column.type);
  }
}

plan::ExprPtr Retyping::BindConversion(const ast::alter::SetColumnType& action, const Column& column) {
  if (action.conversion) {
    if (column.generated) {
      throw SqlError(sqlstate::kInvalidColumnDefinition,
                     "cannot specify USING when altering type of generated column");
    }
    return plan::BindExpression(command_.environment(), command_.text(), *action.conversion,
                                {plan::ExpressionUse::kTransform, &old_, &column})
        .expr;
  }
  const plan::ExprPtr value =
      plan::MakeColumnRef(static_cast<plan::ColumnId>(column.number - 1), old_.column(column.number).type);
  if (auto cast = plan::CoerceTo(command_.environment(), value, column.type, CastContext::kAssignment))
    return cast;
  throw SqlError(sqlstate::kDatatypeMismatch, "column \"{}\" cannot be cast automatically to type {}",
                 column.name, NameOf(column.type))
      .Hint(fmt::format("You might need to specify \"USING {}::{}\".", parser::QuoteIdentifier(column.name),
                        FormatType(column.type, command_.context().eval.catalog.get())));
}

void Retyping::FindDependents(const Column& column) {
  for (const catalog::Dependency& dependency : command_.catalog().Dependents(old_.oid)) {
    if (dependency.referenced.column != column.number) continue;
    const Address dependent = dependency.dependent;
    if (dependency.part == catalog::Part::kViewQuery) {
      throw SqlError(sqlstate::kFeatureNotSupported, "cannot alter type of a column used by a view or rule")
          .Detail(fmt::format("rule _RETURN on {} depends on column \"{}\"",
                              command_.scope().Describe(dependent), column.name));
    }
    if (dependency.part == catalog::Part::kColumnDefault) {
      throw SqlError(sqlstate::kFeatureNotSupported,
                     "cannot alter type of a column used by a generated column")
          .Detail(fmt::format(R"(Column "{}" is used by generated column "{}".)", column.name,
                              old_.column(dependent.column).name));
    }
    const auto* constraint = command_.catalog().Find<Constraint>(dependent.object);
    if (constraint != nullptr && constraint->references) {
      for (const Oid side : {constraint->table(), constraint->references->table}) {
        command_.editor().LockRelation(command_.relation(side), lock::Mode::kAccessExclusive);
        command_.host().RequireUnused(command_.relation(side), "ALTER TABLE");
      }
    }
    const bool is_key = constraint != nullptr && !constraint->check && !constraint->references;
    dependents_.insert(is_key ? constraint->index : dependent.object);
  }
}

void Retyping::RetypeDefault(Column& column) {
  plan::BoundExpression value =
      plan::BindStoredExpression(command_.environment(), *column.default_value, old_);
  // The casts that fitted it to the old type are not the user's.
  while (value.expr->Is<plan::Coercion>() &&
         value.expr->As<plan::Coercion>()->context != CastContext::kExplicit) {
    value.expr = plan::ExprPtr(value.expr->args[0]);
  }
  value.expr = plan::CoerceTo(command_.environment(), value.expr, column.type, CastContext::kAssignment);
  if (!value.expr) {
    throw SqlError(sqlstate::kDatatypeMismatch,
                   "{} for column \"{}\" cannot be cast automatically to type {}",
                   column.generated ? "generation expression" : "default", column.name, NameOf(column.type));
  }
  StoreDefault(command_, old_, column, value);
}

// The same text may now mean other operators and casts, or nothing at all.
void Retyping::RebindDependent(Oid oid) {
  const Relation& table = command_.relation(old_.oid);
  catalog::Object object = command_.catalog().GetObject(oid);
  auto* relation = std::get_if<Relation>(&object);
  if (relation != nullptr && !relation->index()) return;
  for (catalog::StoredSql* sql : ExpressionsOf(object)) {
    const plan::BoundExpression bound = plan::BindStoredExpression(command_.environment(), *sql, table);
    const bool is_condition =
        std::holds_alternative<Constraint>(object) ||
        (relation != nullptr && relation->index()->predicate && sql == &*relation->index()->predicate);
    if (is_condition && bound.expr->type.oid != type::kBool) {
      throw SqlError(sqlstate::kDatatypeMismatch, "the condition of {} must be type boolean, not type {}",
                     command_.scope().Describe({oid}), NameOf(bound.expr->type));
    }
    if (relation != nullptr && bound.expr->has(plan::kReadsContext)) {
      throw SqlError(sqlstate::kInvalidObjectDefinition,
                     "functions in index expression must be marked IMMUTABLE");
    }
    *sql = plan::StoreExpression(command_.environment(), bound, table);
    must_rewrite_ |= relation != nullptr;
  }
  // PostgreSQL makes a statistics object anew, which forgets its target.
  if (auto* statistics = std::get_if<catalog::StatisticsObject>(&object))
    statistics->target = catalog::kDefaultStatisticsTarget;
  if (relation != nullptr) SetIndexTypes(command_, table, *relation);
  const auto* constraint = std::get_if<Constraint>(&object);
  if (constraint != nullptr && constraint->references) RequireComparableKeys(command_, *constraint);
  command_.editor().Put(std::move(object));
}

void Retyping::Run() {
  command_.editor().Put(new_);
  for (const Oid oid : dependents_) RebindDependent(oid);
  RequireIncrementsQualify(command_, old_.oid);
  if (must_rewrite_) rewrite_.Run();
  for (const Oid oid : dependents_) {
    const auto* constraint = command_.catalog().Find<Constraint>(oid);
    if (constraint != nullptr && constraint->validated && (must_rewrite_ || constraint->check)) {
      exec::ValidateConstraint(command_.context(), *constraint);
    }
  }
}

}  // namespace

void SetColumnTypes(Command& command, Oid table, std::span<const ast::alter::SetColumnType* const> actions) {
  command.editor().LockExclusively(table);
  Retyping retyping(command, command.relation(table));
  for (const ast::alter::SetColumnType* action : actions) retyping.Add(*action);
  retyping.Run();
}

}  // namespace rigor::ddl
