#include "engine/catalog/dependency.h"

#include <algorithm>
#include <utility>

namespace rigor::catalog {
namespace {

using enum DependencyKind;

class DependencyCollector {
 public:
  explicit DependencyCollector(const Definition& definition) : self_{definition.oid} {
    Add(self_, {definition.owner}, kOwner);
    if (definition.acl) AddRoles(self_, *definition.acl, definition.owner);
  }

  void operator()(const Database& /*database*/) {}
  void operator()(const Schema& /*schema*/) {}
  void operator()(const UserType& type) { Add(self_, {type.parent}, kNormal); }

  void operator()(const Role& role) {
    for (const Membership& membership : role.member_of) AddMention(membership.role);
    for (const Setting& setting : role.settings) AddMention(setting.database);
    for (const DefaultPrivileges& defaults : role.default_privileges) {
      AddMention(defaults.database);
      AddMention(defaults.schema);
      AddRoles(self_, defaults.acl, role.oid);
    }
  }

  void operator()(const Relation& relation) {
    if (const Index* index = relation.index()) {
      AddIndex(*index);
      return;
    }
    Add(self_, {relation.parent}, kNormal);
    for (const Column& column : relation.columns) {
      if (!column.dropped) AddColumn(column, relation.owner);
    }
    if (const View* view = relation.view()) AddSql(self_, Part::kViewQuery, view->query);
    if (const Sequence* sequence = relation.sequence()) {
      Add(self_, sequence->owned_by, sequence->identity ? kInternal : kAuto);
    }
  }

  void operator()(const Constraint& constraint) {
    for (const ColumnNumber column : constraint.columns) Add(self_, {constraint.table(), column}, kAuto);
    if (constraint.columns.empty()) Add(self_, {constraint.table()}, kAuto);
    if (constraint.check) AddSql(self_, Part::kWhole, *constraint.check, constraint.table());
    if (const auto& references = constraint.references) {
      for (const ColumnNumber column : references->columns) Add(self_, {references->table, column}, kNormal);
      Add(self_, {constraint.index}, kNormal);
    }
  }

  void operator()(const StatisticsObject& statistics) {
    Add(self_, {statistics.parent}, kNormal);
    for (const ColumnNumber column : statistics.columns) Add(self_, {statistics.table, column}, kAuto);
    if (statistics.columns.empty()) Add(self_, {statistics.table}, kAuto);
    for (const StoredSql& sql : statistics.expressions) AddSql(self_, Part::kWhole, sql, statistics.table);
  }

  std::vector<Dependency> Finish() && {
    std::ranges::sort(found_);
    found_.erase(std::unique(found_.begin(), found_.end()), found_.end());
    return std::move(found_);
  }

 private:
  // What is built in cannot be dropped, so nothing records a dependency on it.
  void Add(Address dependent, Address referenced, DependencyKind kind, Part part = Part::kWhole) {
    if (referenced.object >= kFirstUserOid) found_.push_back({dependent, part, referenced, kind});
  }

  void AddMention(Oid referenced) {
    if (referenced != Oid::kNone) found_.push_back({self_, Part::kWhole, {referenced}, kMention});
  }

  void AddRoles(Address dependent, const Acl& acl, Oid owner) {
    for (const AclItem& item : acl) {
      for (const Oid role : {item.grantee, item.grantor}) {
        if (role != owner) Add(dependent, {role}, kAcl);
      }
    }
  }

  // An index, a constraint or a statistics object is dropped, without CASCADE, with a column of its own
  // table.
  void AddSql(Address dependent, Part part, const StoredSql& sql, Oid own_table = Oid::kNone) {
    for (const Address& reference : sql.references) {
      Add(dependent, reference, reference.object == own_table ? kAuto : kNormal, part);
    }
  }

  void AddColumn(const Column& column, Oid owner) {
    const Address address{self_.object, column.number};
    Add(address, {column.type.oid}, kNormal);
    AddRoles(address, column.acl, owner);
    if (column.default_value) AddSql(address, Part::kColumnDefault, *column.default_value);
  }

  void AddIndex(const Index& index) {
    if (index.constraint != Oid::kNone) {
      Add(self_, {index.constraint}, kInternal);
      for (const ColumnNumber column : index.included) Add(self_, {index.table, column}, kAuto);
      return;
    }
    for (const IndexKey& key : index.keys) {
      Add(self_, {index.table, key.column}, kAuto);
      if (key.expression) AddSql(self_, Part::kWhole, *key.expression, index.table);
    }
    for (const ColumnNumber column : index.included) Add(self_, {index.table, column}, kAuto);
    if (index.predicate) AddSql(self_, Part::kWhole, *index.predicate, index.table);
  }

  Address self_;
  std::vector<Dependency> found_;
};

}  // namespace

std::vector<Dependency> DependenciesOf(const Object& object) {
  DependencyCollector collector(DefinitionOf(object));
  std::visit(collector, object);
  return std::move(collector).Finish();
}

}  // namespace rigor::catalog
