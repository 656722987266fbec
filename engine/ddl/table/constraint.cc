#include "engine/ddl/table/constraint.h"

#include <algorithm>
#include <array>
#include <utility>

#include "common/overloaded.h"
#include "engine/ddl/names.h"
#include "engine/ddl/rewrite_dependents.h"
#include "engine/ddl/table/options.h"
#include "engine/exec/write/validation.h"
#include "engine/plan/deparse/deparse.h"

namespace rigor::ddl {
namespace {

using catalog::ReferentialAction;

// Checks existing rows unless it is NOT VALID.
void PutRowConstraint(Command& command, const Relation& table, Constraint constraint, Rows rows) {
  RequireFreeConstraintName(command, table, constraint.name);
  const Oid oid = constraint.oid = command.editor().NewOid();
  constraint.parent = table.oid;
  const bool must_check = constraint.validated && rows == Rows::kExisting;
  constraint.validated = constraint.validated || rows == Rows::kNone;
  command.editor().Put(std::move(constraint));
  RequireIncrementsQualify(command, table.oid);
  if (must_check) exec::ValidateConstraint(command.context(), command.catalog().Get<Constraint>(oid));
}

void AddCheck(Command& command, const Relation& table, const ast::CheckConstraint& check,
              Constraint constraint, Rows rows) {
  const plan::BoundExpression bound = plan::BindExpression(
      command.environment(), command.text(), *check.condition, {plan::ExpressionUse::kCheck, &table});
  constraint.check = plan::StoreExpression(command.environment(), bound, table);
  constraint.columns = CheckedColumns(*constraint.check, table.oid);
  const std::string column = constraint.columns.size() == 1 ? table.column(constraint.columns[0]).name : "";
  if (constraint.name.empty()) constraint.name = ChooseConstraintName(command, table, column, "check");
  PutRowConstraint(command, table, std::move(constraint), rows);
}

ColumnNumber KeyColumn(const Relation& table, const std::string& name) {
  if (const Column* column = table.FindColumn(name)) return column->number;
  throw SqlError(sqlstate::kUndefinedColumn, "column \"{}\" named in key does not exist", name);
}

Relation IndexForKey(Command& command, const Relation& table, const ast::KeyConstraint& key,
                     const Constraint& constraint) {
  catalog::Index definition{.unique = true, .nulls_distinct = !key.nulls_not_distinct};
  for (const std::string& name : key.columns) {
    const ColumnNumber number = KeyColumn(table, name);
    if (std::ranges::count(definition.keys, number, &catalog::IndexKey::column) > 0) {
      throw SqlError(sqlstate::kDuplicateColumn, "column \"{}\" appears twice in {} constraint", name,
                     key.primary ? "primary key" : "unique");
    }
    definition.keys.push_back({number});
  }
  for (const std::string& name : key.include) definition.included.push_back(KeyColumn(table, name));
  Relation index = NewIndex(command, table, std::move(definition));
  SetRelationOptions(index, key.options);
  index.name = constraint.name;
  if (!table.temporary()) command.access().RequireAny(table.parent, catalog::kCreate);
  return index;
}

bool IsPlainKey(const catalog::IndexKey& key) {
  return !key.expression && !key.descending && !key.nulls_first && key.operator_class.empty();
}

// For USING INDEX.
Relation AdoptIndex(Command& command, const Relation& table, const std::string& name,
                    const Constraint& constraint) {
  const Relation* found = command.catalog().FindRelation(table.parent, name);
  if (found == nullptr) throw SqlError(sqlstate::kUndefinedObject, "index \"{}\" does not exist", name);
  RequireKind(*found, {RelationKind::kIndex});
  const catalog::Index& index = *found->index();
  if (index.constraint != Oid::kNone) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "index \"{}\" is already associated with a constraint", name);
  }
  if (index.table != table.oid) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState, "index \"{}\" does not belong to table \"{}\"",
                   name, table.name);
  }
  if (!index.unique || index.predicate || !std::ranges::all_of(index.keys, IsPlainKey)) {
    throw SqlError(sqlstate::kWrongObjectType, "\"{}\" is not a unique index of plain, ascending columns",
                   name)
        .Detail("Cannot create a primary key or unique constraint using such an index.");
  }
  if (constraint.deferrable &&
      std::ranges::count(command.catalog().ForeignKeysTo(table.oid), found->oid, &Constraint::index) > 0) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "cannot defer index \"{}\", since a foreign key relies on it", name);
  }
  if (!constraint.name.empty() && constraint.name != name) {
    command.Note(fmt::format("ALTER TABLE / ADD CONSTRAINT USING INDEX will rename index \"{}\" to \"{}\"",
                             name, constraint.name));
    ClaimRelationName(command, table.parent, constraint.name, RelationKind::kIndex);
    RewriteDependents(command, {&found->oid, 1}, [&] {
      command.editor().Modify<Relation>(found->oid,
                                        [&](Relation& changed) { changed.name = constraint.name; });
    });
  }
  return command.relation(found->oid);
}

void RequireNotNullKey(Command& command, Oid table, const Constraint& key, Rows rows) {
  for (const ColumnNumber number : key.columns) {
    if (command.relation(table).column(number).not_null) continue;
    command.editor().Modify<Relation>(table,
                                      [&](Relation& changed) { changed.column(number).not_null = true; });
    // Otherwise the table is about to be rewritten, which checks this.
    if (rows == Rows::kExisting && key.deferrable) {
      exec::ValidateNotNull(command.context(), command.relation(table),
                            command.relation(table).column(number));
    }
  }
}

std::vector<ColumnNumber> ForeignKeyColumns(const Relation& table, const std::vector<std::string>& names) {
  if (names.size() > catalog::kMaxIndexColumns) {
    throw SqlError(sqlstate::kTooManyColumns, "cannot have more than {} keys in a foreign key",
                   catalog::kMaxIndexColumns);
  }
  std::vector<ColumnNumber> numbers;
  for (const std::string& name : names) {
    const Column* column = table.FindColumn(name);
    if (column == nullptr) {
      throw SqlError(sqlstate::kUndefinedColumn,
                     "column \"{}\" referenced in foreign key constraint does not exist", name);
    }
    numbers.push_back(column->number);
  }
  return numbers;
}

// Fills in `columns` with the primary key's if there are none.
Oid FindReferencedIndex(const Command& command, const Relation& table, std::vector<ColumnNumber>& columns) {
  if (columns.empty()) {
    const Constraint* key = command.catalog().PrimaryKey(table.oid);
    if (key == nullptr) {
      throw SqlError(sqlstate::kUndefinedObject, "there is no primary key for referenced table \"{}\"",
                     table.name);
    }
    if (key->deferrable) {
      throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                     "cannot use a deferrable primary key for referenced table \"{}\"", table.name);
    }
    columns = key->columns;
    return key->index;
  }
  if (std::ranges::any_of(columns,
                          [&](ColumnNumber column) { return std::ranges::count(columns, column) > 1; })) {
    throw SqlError(sqlstate::kInvalidForeignKey,
                   "foreign key referenced-columns list must not contain duplicates");
  }
  bool found_deferrable = false;
  for (const Relation* relation : command.catalog().Indexes(table.oid)) {
    const catalog::Index& index = *relation->index();
    if (!index.unique || index.predicate ||
        !std::ranges::is_permutation(index.keys, columns, {}, &catalog::IndexKey::column)) {
      continue;
    }
    if (!index.deferrable) return relation->oid;
    found_deferrable = true;
  }
  if (found_deferrable) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "cannot use a deferrable unique constraint for referenced table \"{}\"", table.name);
  }
  throw SqlError(sqlstate::kInvalidForeignKey,
                 "there is no unique constraint matching given keys for referenced table \"{}\"", table.name);
}

const Relation& LockReferencedTable(Command& command, const Relation& table, const ast::QualifiedName& name) {
  const Relation& referenced = command.GetRelation(name);
  if (!referenced.table()) {
    throw SqlError(sqlstate::kWrongObjectType, "referenced relation \"{}\" is not a table", referenced.name);
  }
  if (referenced.system()) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied: \"{}\" is a system catalog",
                   referenced.name);
  }
  if (referenced.temporary() != table.temporary()) {
    const std::string_view kind = table.temporary() ? "temporary" : "permanent";
    throw SqlError(sqlstate::kInvalidTableDefinition, "constraints on {} tables may reference only {} tables",
                   kind, kind);
  }
  command.editor().LockRelation(referenced, lock::Mode::kShareRowExclusive);
  return referenced;
}

ReferentialAction ActionFor(ast::ReferentialAction action) {
  using enum ReferentialAction;
  switch (action) {
    case ast::ReferentialAction::kRestrict: return kRestrict;
    case ast::ReferentialAction::kCascade: return kCascade;
    case ast::ReferentialAction::kSetNull: return kSetNull;
    case ast::ReferentialAction::kSetDefault: return kSetDefault;
    case ast::ReferentialAction::kNoAction: break;
  }
  return kNoAction;
}

void CheckActions(const Relation& table, const Constraint& constraint) {
  using enum ReferentialAction;
  const catalog::ForeignKey& key = *constraint.references;
  for (const ColumnNumber number : key.on_delete_columns) {
    if (std::ranges::count(constraint.columns, number) > 0) continue;
    throw SqlError(sqlstate::kInvalidColumnReference,
                   "column \"{}\" referenced in ON DELETE SET action must be part of foreign key",
                   table.column(number).name);
  }
  const bool update_writes = key.on_update != kNoAction && key.on_update != kRestrict;
  const bool delete_writes = key.on_delete == kSetNull || key.on_delete == kSetDefault;
  for (const ColumnNumber number : constraint.columns) {
    if (!table.column(number).generated || !(update_writes || delete_writes)) continue;
    throw SqlError(sqlstate::kSyntaxError,
                   "invalid ON {} action for foreign key constraint containing generated column",
                   update_writes ? "UPDATE" : "DELETE");
  }
}

void AddForeignKey(Command& command, const Relation& table, const ast::ForeignKeyConstraint& definition,
                   Constraint constraint, Rows rows) {
  const Relation& referenced = LockReferencedTable(command, table, definition.referenced_table);
  constraint.kind = ConstraintKind::kForeignKey;
  constraint.parent = table.oid;
  constraint.columns = ForeignKeyColumns(table, definition.columns);
  catalog::ForeignKey& key = constraint.references.emplace(
      catalog::ForeignKey{.table = referenced.oid,
                          .columns = ForeignKeyColumns(referenced, definition.referenced_columns),
                          .match_full = definition.match_full,
                          .on_update = ActionFor(definition.on_update),
                          .on_delete = ActionFor(definition.on_delete),
                          .on_delete_columns = ForeignKeyColumns(table, definition.on_delete_columns)});
  constraint.index = FindReferencedIndex(command, referenced, key.columns);
  for (const ColumnNumber number : key.columns) {
    if ((command.access().Held(referenced, number) & catalog::kReferences) != 0) continue;
    command.access().RequireAny(referenced.oid, catalog::kReferences);
  }
  CheckActions(table, constraint);
  if (key.columns.size() != constraint.columns.size()) {
    throw SqlError(sqlstate::kInvalidForeignKey,
                   "number of referencing and referenced columns for foreign key disagree");
  }
  if (constraint.name.empty()) {
    constraint.name = ChooseConstraintName(command, table, JoinNames(definition.columns), "fkey");
  }
  RequireComparableKeys(command, constraint);
  PutRowConstraint(command, table, std::move(constraint), rows);
}

bool AreComparableKeys(Oid referencing, Oid referenced, const CatalogLookup* types) {
  const auto in_family = [&](std::initializer_list<Oid> family) {
    return std::ranges::count(family, referencing) > 0 && std::ranges::count(family, referenced) > 0;
  };
  if (in_family({type::kInt2, type::kInt4, type::kInt8}) || in_family({type::kFloat4, type::kFloat8}) ||
      in_family({type::kDate, type::kTimestamp, type::kTimestampTz})) {
    return true;
  }
  if (DescribeType(referenced, types).is_array()) return referencing == referenced;
  const std::optional<Cast> cast = FindCast(referencing, referenced, types);
  return cast && cast->context == CastContext::kImplicit;
}

}  // namespace

std::vector<ColumnNumber> CheckedColumns(const catalog::StoredSql& check, Oid table) {
  std::vector<ColumnNumber> columns;
  for (const Address& reference : check.references) {
    if (reference.object == table && reference.column > 0 &&
        std::ranges::count(columns, reference.column) == 0) {
      columns.push_back(reference.column);
    }
  }
  return columns;
}

void RequireComparableKeys(Command& command, const Constraint& foreign_key) {
  const CatalogLookup* types = command.context().eval.catalog.get();
  const catalog::ForeignKey& key = *foreign_key.references;
  for (size_t i = 0; i < key.columns.size(); ++i) {
    const Column& referencing = command.relation(foreign_key.table()).column(foreign_key.columns[i]);
    const Column& referenced = command.relation(key.table).column(key.columns[i]);
    if (AreComparableKeys(referencing.type.oid, referenced.type.oid, types)) continue;
    throw SqlError(sqlstate::kDatatypeMismatch, "foreign key constraint \"{}\" cannot be implemented",
                   foreign_key.name)
        .Detail(fmt::format(R"(Key columns "{}" and "{}" are of incompatible types: {} and {}.)",
                            referencing.name, referenced.name, FormatType({referencing.type.oid}, types),
                            FormatType({referenced.type.oid}, types)));
  }
}

void AddKey(Command& command, Relation index, Constraint constraint, Rows rows) {
  auto& definition = std::get<catalog::Index>(index.body);
  const Relation& table = command.relation(definition.table);
  if (definition.primary && command.catalog().PrimaryKey(table.oid) != nullptr) {
    throw SqlError(sqlstate::kInvalidTableDefinition,
                   "multiple primary keys for table \"{}\" are not allowed", table.name);
  }
  definition.constraint = constraint.oid = command.editor().NewOid();
  definition.deferrable = constraint.deferrable;
  if (index.name.empty()) index.name = ChooseIndexName(command, table, index);
  if (command.catalog().FindObject(index.oid) == nullptr) {
    ClaimRelationName(command, table.parent, index.name, RelationKind::kIndex);
  }
  RequireFreeConstraintName(command, table, index.name);

  constraint.name = index.name;
  constraint.parent = table.oid;
  constraint.kind = definition.primary ? ConstraintKind::kPrimaryKey : ConstraintKind::kUnique;
  constraint.index = index.oid;
  for (const catalog::IndexKey& key : definition.keys) constraint.columns.push_back(key.column);
  if (definition.primary) RequireNotNullKey(command, table.oid, constraint, rows);
  command.editor().Put(std::move(constraint));
  BuildIndex(command, std::move(index), rows);
}

void AddConstraint(Command& command, Oid table, const ast::Constraint& definition, Rows rows) {
  const Relation& relation = command.relation(table);
  Constraint constraint{{.name = definition.name}};
  constraint.deferrable = definition.deferrable;
  constraint.initially_deferred = definition.initially_deferred;
  constraint.validated = !definition.not_valid;
  std::visit(
      Overloaded{
          [&](const ast::CheckConstraint& check) { AddCheck(command, relation, check, constraint, rows); },
          [&](const ast::ForeignKeyConstraint& key) {
            AddForeignKey(command, relation, key, constraint, rows);
          },
          [&](const ast::KeyConstraint& key) {
            if (!key.using_index.empty() && rows == Rows::kNone) {
              throw SqlError(sqlstate::kFeatureNotSupported, "cannot use an existing index in CREATE TABLE");
            }
            Relation index = key.using_index.empty()
                                 ? IndexForKey(command, relation, key, constraint)
                                 : AdoptIndex(command, relation, key.using_index, constraint);
            std::get<catalog::Index>(index.body).primary = key.primary;
            AddKey(command, std::move(index), constraint, rows);
          },
      },
      definition.node);
}

}  // namespace rigor::ddl
