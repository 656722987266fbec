#include "engine/ddl/drop.h"

#include <algorithm>
#include <map>
#include <ranges>
#include <utility>

#include "engine/ddl/statements.h"
#include "engine/ddl/table/rewrite.h"

namespace rigor::ddl {
namespace {

using catalog::Dependency;
using catalog::DependencyKind;

constexpr size_t kMaxDependentsListed = 100;

// An object, a column, or just a column's default.
struct Victim {
  Address address;
  bool only_default = false;

  auto operator<=>(const Victim&) const = default;
};

// Finds all that goes with some objects, locking it on the way, and then drops it.
class Deletion {
 public:
  Deletion(Command& command, std::span<const Address> roots) : command_(command), roots_(roots) {
    for (const Address& root : std::views::reverse(roots)) pending_.push_back({{root}, {}, false});
    while (!pending_.empty()) {
      const Finding finding = pending_.back();
      pending_.pop_back();
      Visit(finding);
    }
    for (const Address& root : roots) RequireNotPartOfSurvivor(root);
  }

  void Report(bool cascade);
  void Apply();

 private:
  struct Finding {
    Victim victim;
    Address cause;
    bool needs_cascade = false;
    size_t depth = 0;  // How many causes lie between it and what the statement names.
  };

  const catalog::Snapshot& catalog() const { return command_.catalog(); }
  bool IsDropped(Oid object) const { return positions_.contains({{object}}); }
  bool IsInsideAnother(const Victim& victim) const;
  std::string Describe(const Victim& victim) const;

  void Visit(const Finding& finding);
  void Lock(const Victim& victim);
  Victim VictimOf(const Dependency& dependency) const;
  void RequireNotPartOfSurvivor(Address root) const;
  void DropFromColumn(const Victim& victim);

  Command& command_;
  std::span<const Address> roots_;
  std::vector<Finding> pending_;
  std::vector<Finding> found_;  // Each after its cause.
  std::map<Victim, size_t> positions_;
};

void Deletion::Visit(const Finding& finding) {
  const auto [position, is_new] = positions_.emplace(finding.victim, found_.size());
  if (!is_new) {
    Finding& known = found_[position->second];
    known.needs_cascade &= finding.needs_cascade;
    if (finding.depth < known.depth) {
      known.cause = finding.cause;
      known.depth = finding.depth;
    }
    return;
  }
  found_.push_back(finding);
  Lock(finding.victim);
  if (finding.victim.only_default) return;

  const Address address = finding.victim.address;
  std::vector<Dependency> dependents = catalog().Dependents(address.object);
  if (const auto* type = catalog().Find<catalog::UserType>(address.object)) {
    std::ranges::copy(catalog().Dependents(type->array_type), std::back_inserter(dependents));
  }
  for (const Dependency& dependency : std::views::reverse(dependents)) {
    if (dependency.kind == DependencyKind::kMention) continue;
    if (address.column != 0 && dependency.referenced.column != address.column) continue;
    const Address cause = {dependency.referenced.object, address.column};
    pending_.push_back(
        {VictimOf(dependency), cause, dependency.kind == DependencyKind::kNormal, finding.depth + 1});
  }
}

void Deletion::Lock(const Victim& victim) {
  const Oid oid = victim.address.object;
  const Relation* relation = catalog().Find<Relation>(oid);
  if (const auto* constraint = catalog().Find<Constraint>(oid)) {
    relation = &command_.relation(constraint->table());
    if (constraint->references) {
      const Relation& referenced = command_.relation(constraint->references->table);
      command_.editor().LockRelation(referenced, lock::Mode::kAccessExclusive);
      command_.host().RequireUnused(referenced, "ALTER TABLE");
    }
  } else if (relation != nullptr && relation->index()) {
    relation = &command_.relation(relation->index()->table);
  }
  if (relation != nullptr) {
    command_.editor().LockRelation(*relation, lock::Mode::kAccessExclusive);
    const bool whole = victim == Victim{{relation->oid}};
    command_.host().RequireUnused(*relation, whole ? "DROP TABLE" : "ALTER TABLE");
  }
  command_.editor().LockExclusively(oid);
}

Victim Deletion::VictimOf(const Dependency& dependency) const {
  const Address address = dependency.dependent;
  const auto* relation = catalog().Find<Relation>(address.object);
  if (relation == nullptr) return {address};
  if (dependency.part == catalog::Part::kColumnDefault) {
    return {address, /*only_default=*/!relation->column(address.column).generated};
  }
  if (relation->view()) return {{address.object}};
  const catalog::Index* index = relation->index();
  if (index && index->constraint != Oid::kNone && dependency.kind != DependencyKind::kInternal) {
    return {{index->constraint}};
  }
  return {address};
}

void Deletion::RequireNotPartOfSurvivor(Address root) const {
  if (root.column != 0) return;
  for (const Dependency& dependency : DependenciesOf(catalog().GetObject(root.object))) {
    if (dependency.kind != DependencyKind::kInternal || IsDropped(dependency.referenced.object)) continue;
    const std::string whole = command_.scope().Describe(dependency.referenced);
    throw SqlError(sqlstate::kDependentObjectsStillExist, "cannot drop {} because {} requires it",
                   Describe({root}), whole)
        .Hint(fmt::format("You can drop {} instead.", whole));
  }
}

bool Deletion::IsInsideAnother(const Victim& victim) const {
  return (victim.address.column != 0 && IsDropped(victim.address.object)) ||
         (victim.only_default && positions_.contains({victim.address}));
}

std::string Deletion::Describe(const Victim& victim) const {
  return (victim.only_default ? "default value for " : "") + command_.scope().Describe(victim.address);
}

void Deletion::Report(bool cascade) {
  std::string lines;
  size_t count = 0;
  for (const Finding& finding : found_) {
    if (!finding.needs_cascade || IsInsideAnother(finding.victim) || ++count > kMaxDependentsListed) continue;
    if (count > 1) lines += '\n';
    lines += cascade ? "drop cascades to " + Describe(finding.victim)
                     : Describe(finding.victim) + " depends on " + Describe({finding.cause});
  }
  if (count == 0) return;
  if (count > kMaxDependentsListed)
    lines += fmt::format("\nand {} other objects", count - kMaxDependentsListed);
  if (!cascade) {
    const std::string message =
        roots_.size() == 1
            ? fmt::format("cannot drop {} because other objects depend on it", Describe({roots_[0]}))
            : "cannot drop desired object(s) because other objects depend on them";
    throw SqlError(sqlstate::kDependentObjectsStillExist, message)
        .Detail(lines)
        .Hint("Use DROP ... CASCADE to drop the dependent objects too.");
  }
  if (count == 1) {
    command_.Note(lines);
  } else {
    command_.Note(fmt::format("drop cascades to {} other objects", count), lines);
  }
}

void Deletion::Apply() {
  // A table that outlives the primary key that orders it must be stored anew.
  std::vector<Rewrite> rewrites;
  for (const Finding& finding : found_) {
    const auto* relation = catalog().Find<Relation>(finding.victim.address.object);
    const catalog::Index* index = relation == nullptr ? nullptr : relation->index();
    if (index != nullptr && index->clustered() && !IsDropped(index->table)) {
      rewrites.emplace_back(command_, command_.relation(index->table));
    }
  }
  for (const Finding& finding : std::views::reverse(found_)) {
    const Address address = finding.victim.address;
    if (address.column == 0) {
      if (catalog().Find<catalog::Schema>(address.object)) RemoveMentions(command_, address.object);
      command_.editor().Remove(address.object);
    } else if (!IsInsideAnother(finding.victim)) {
      DropFromColumn(finding.victim);
    }
  }
  for (Rewrite& rewrite : rewrites) rewrite.Run();
}

void Deletion::DropFromColumn(const Victim& victim) {
  const ColumnNumber number = victim.address.column;
  command_.editor().Modify<Relation>(victim.address.object, [&](Relation& relation) {
    Column& column = relation.column(number);
    if (victim.only_default) {
      column.default_value = std::nullopt;
      column.default_oid = Oid::kNone;
    } else {
      // Old rows keep their values, which describe themselves, so the type need not survive.
      column = {.number = number,
                .name = fmt::format("........pg.dropped.{}........", number),
                .type = {type::kText},
                .dropped = true};
    }
  });
}

// None if it is absent and that is tolerated.
Oid FindDropTarget(Command& command, const ast::Drop& statement, const ast::QualifiedName& name) {
  command.RequireThisDatabase(name);
  const bool is_schema = statement.kind == ast::ObjectKind::kSchema;
  const std::string& schema_name = is_schema ? name.name : name.schema;
  const catalog::Schema* schema = command.scope().FindSchema(schema_name);
  if (schema == nullptr && !schema_name.empty()) {
    command.FailUnless(statement.if_exists,
                       SqlError(sqlstate::kInvalidSchemaName, "schema \"{}\" does not exist", schema_name));
    return Oid::kNone;
  }
  if (is_schema) return schema->oid;
  if (statement.kind == ast::ObjectKind::kStatistics) {
    const catalog::StatisticsObject* statistics = command.FindStatistics(name, statement.if_exists);
    return statistics != nullptr ? statistics->oid : Oid::kNone;
  }

  const bool is_type = statement.kind == ast::ObjectKind::kType;
  const Relation* relation = command.scope().FindRelation(name.schema, name.name);
  if (is_type) {
    if (const auto* type = command.scope().FindUserType(name.schema, name.name)) return type->oid;
    if (FindBuiltinType(name.name) != nullptr || (relation != nullptr && relation->row_type != Oid::kNone)) {
      throw SqlError(sqlstate::kDependentObjectsStillExist, "cannot drop type {} because {} requires it",
                     name.name,
                     relation == nullptr ? "the database system" : command.scope().Describe({relation->oid}));
    }
  } else if (relation != nullptr) {
    RequireKind(*relation, statement.kind);
    return relation->oid;
  }
  const bool like_table = !is_type && statement.kind != ast::ObjectKind::kIndex;
  command.FailUnless(
      statement.if_exists,
      SqlError(like_table ? sqlstate::kUndefinedTable : sqlstate::kUndefinedObject,
               "{} \"{}\" does not exist", KindName(statement.kind), is_type ? Spelling(name) : name.name));
  return Oid::kNone;
}

}  // namespace

void DropObjects(Command& command, std::span<const Address> addresses, bool cascade) {
  Deletion deletion(command, addresses);
  deletion.Report(cascade);
  deletion.Apply();
}

void RemoveMentions(Command& command, Oid oid) {
  for (const Dependency& dependency : command.catalog().Dependents(oid)) {
    if (dependency.kind != DependencyKind::kMention) continue;
    command.editor().Modify<catalog::Role>(dependency.dependent.object, [&](catalog::Role& role) {
      std::erase_if(role.member_of, [&](const catalog::Membership& item) { return item.role == oid; });
      std::erase_if(role.settings, [&](const catalog::Setting& item) { return item.database == oid; });
      std::erase_if(role.default_privileges, [&](const catalog::DefaultPrivileges& item) {
        return item.database == oid || item.schema == oid;
      });
    });
  }
}

void Run(Command& command, const ast::Drop& statement) {
  if (statement.concurrently) throw Unsupported("DROP INDEX CONCURRENTLY").Hint("Leave out CONCURRENTLY.");
  std::vector<Address> roots;
  for (const ast::QualifiedName& name : statement.names) {
    const Oid oid = FindDropTarget(command, statement, name);
    if (oid == Oid::kNone) continue;
    // A schema's owner may drop what is in it.
    const auto* schema =
        command.catalog().Find<catalog::Schema>(DefinitionOf(command.catalog().GetObject(oid)).parent);
    if (schema == nullptr || !command.access().HasPrivilegesOf(schema->owner))
      command.access().RequireOwner(oid);
    if (statement.kind == ast::ObjectKind::kSchema && oid < catalog::kFirstUserOid) {
      throw SqlError(sqlstate::kDependentObjectsStillExist,
                     "cannot drop schema {} because it is required by the database system", name.name);
    }
    roots.push_back({oid});
  }
  DropObjects(command, roots, statement.cascade);
}

}  // namespace rigor::ddl
