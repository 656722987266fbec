#include "engine/ddl/table/hints.h"

#include <absl/strings/match.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "engine/ddl/table/column.h"

namespace rigor::ddl {
namespace {

constexpr int32_t kMaxStatisticsTarget = 10'000;

// Whether PostgreSQL could compress a value of the type, or move it out of its row.
bool IsToastable(const TypeInfo& type) {
  return type.length == -1 && type.oid != type::kInt2Vector && type.oid != type::kOidVector;
}

catalog::Storage StorageNamed(const std::string& name) {
  using enum catalog::Storage;
  static constexpr std::pair<const char*, catalog::Storage> kStorages[] = {
      {"plain", kPlain}, {"external", kExternal}, {"main", kMain}, {"extended", kExtended}};
  for (const auto& [spelling, storage] : kStorages) {
    if (absl::EqualsIgnoreCase(name, spelling)) return storage;
  }
  throw SqlError(sqlstate::kInvalidParameterValue, "invalid storage type \"{}\"", name);
}

catalog::ReplicaIdentity ReplicaIdentityOf(ast::alter::SetReplicaIdentity::Kind kind) {
  using enum ast::alter::SetReplicaIdentity::Kind;
  switch (kind) {
    case kFull: return catalog::ReplicaIdentity::kFull;
    case kNothing: return catalog::ReplicaIdentity::kNothing;
    case kIndex: return catalog::ReplicaIdentity::kIndex;
    case kDefault: break;
  }
  return catalog::ReplicaIdentity::kDefault;
}

class HintApplier {
 public:
  HintApplier(Command& command, const Relation& relation) : command_(command), relation_(relation) {}

  void operator()(const ast::alter::SetStatistics& hint) const;
  void operator()(const ast::alter::SetStorage& hint) const;
  void operator()(const ast::alter::SetCompression& hint) const;
  void operator()(const ast::alter::ClusterOn& hint) const;
  void operator()(const ast::alter::SetReplicaIdentity& hint) const;
  void operator()(const ast::alter::SetLogged& hint) const;
  void operator()(const ast::alter::KeepStorage& hint) const {
    if (!hint.applies_to_index || relation_.index() == nullptr)
      RequireKind(relation_, {RelationKind::kTable});
  }

 private:
  const Column& ColumnNamed(const std::string& name) const;
  const Column& ColumnNumbered(int32_t number) const;
  const Relation& IndexNamed(const std::string& name) const;
  void RequireIdentifiesRows(const Relation& index) const;
  void RequireKeysAllow(bool logged) const;
  // Sets the flag on `chosen`, which may be null, and clears it on the table's other indexes.
  void MarkOnly(const Relation* chosen, bool catalog::Index::* flag) const;

  template <typename Function>
  void ModifyColumn(const Column& column, const Function& change) const {
    command_.editor().Modify<Relation>(relation_.oid,
                                       [&](Relation& changed) { change(changed.column(column.number)); });
  }

  Command& command_;
  const Relation& relation_;
};

const Column& HintApplier::ColumnNamed(const std::string& name) const {
  if (IsSystemColumnName(relation_, name)) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot alter system column \"{}\"", name);
  }
  return GetColumn(relation_, name);
}

const Column& HintApplier::ColumnNumbered(int32_t number) const {
  constexpr int32_t kLargestNumber = std::numeric_limits<ColumnNumber>::max();
  if (number < 1 || number > kLargestNumber) {
    throw SqlError(sqlstate::kInvalidParameterValue, "column number must be in range from 1 to {}",
                   kLargestNumber);
  }
  if (relation_.index() == nullptr) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot refer to non-index column by number");
  }
  if (number > std::ssize(relation_.columns)) {
    throw SqlError(sqlstate::kUndefinedColumn, "column number {} of relation \"{}\" does not exist", number,
                   relation_.name);
  }
  return relation_.column(static_cast<ColumnNumber>(number));
}

const Relation& HintApplier::IndexNamed(const std::string& name) const {
  const Relation* index = command_.catalog().FindRelation(relation_.parent, name);
  if (index == nullptr) {
    throw SqlError(sqlstate::kUndefinedObject, R"(index "{}" for table "{}" does not exist)", name,
                   relation_.name);
  }
  RequireKind(*index, {RelationKind::kIndex});
  if (index->index()->table != relation_.oid) {
    throw SqlError(sqlstate::kWrongObjectType, R"("{}" is not an index for table "{}")", name,
                   relation_.name);
  }
  return *index;
}

void HintApplier::MarkOnly(const Relation* chosen, bool catalog::Index::* flag) const {
  for (const Relation* index : command_.catalog().Indexes(relation_.oid)) {
    const bool marked = index == chosen;
    if (index->index()->*flag == marked) continue;
    command_.editor().Modify<Relation>(
        index->oid, [&](Relation& changed) { std::get<catalog::Index>(changed.body).*flag = marked; });
  }
}

void HintApplier::operator()(const ast::alter::SetStatistics& hint) const {
  RequireKind(relation_, {RelationKind::kTable, RelationKind::kIndex});
  const int32_t target = CheckStatisticsTarget(command_, hint.target);
  const Column& column = hint.column.empty() ? ColumnNumbered(hint.number) : ColumnNamed(hint.column);
  if (const catalog::Index* index = relation_.index()) {
    const bool included = column.number > std::ssize(index->keys);
    if (included || !index->keys[column.number - 1].expression) {
      throw SqlError(sqlstate::kFeatureNotSupported,
                     R"(cannot alter statistics on {} column "{}" of index "{}")",
                     included ? "included" : "non-expression", column.name, relation_.name);
    }
  }
  ModifyColumn(column, [&](Column& changed) { changed.hints.statistics_target = target; });
}

void HintApplier::operator()(const ast::alter::SetStorage& hint) const {
  RequireKind(relation_, {RelationKind::kTable});
  const catalog::Storage storage = StorageNamed(hint.storage);
  const Column& column = ColumnNamed(hint.column);
  const TypeInfo& type = command_.context().eval.Describe(column.type.oid);
  if (storage != catalog::Storage::kPlain && !IsToastable(type)) {
    throw SqlError(sqlstate::kFeatureNotSupported, "column data type {} can only have storage PLAIN",
                   type.sql_name);
  }
  ModifyColumn(column, [&](Column& changed) { changed.hints.storage = storage; });
}

void HintApplier::operator()(const ast::alter::SetCompression& hint) const {
  RequireKind(relation_, {RelationKind::kTable});
  ModifyColumn(ColumnNamed(hint.column),
               [&](Column& changed) { SetCompression(command_, changed, hint.method); });
}

void HintApplier::operator()(const ast::alter::ClusterOn& hint) const {
  RequireKind(relation_, {RelationKind::kTable});
  const Relation* index = hint.index.empty() ? nullptr : &IndexNamed(hint.index);
  if (index != nullptr && !catalog::GetIndexMethod(index->index()->method).can_order) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "cannot cluster on index \"{}\" because access method does not support clustering",
                   index->name);
  }
  if (index != nullptr && index->index()->predicate) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot cluster on partial index \"{}\"", index->name);
  }
  MarkOnly(index, &catalog::Index::named_by_cluster);
}

void HintApplier::RequireIdentifiesRows(const Relation& index) const {
  const catalog::Index& body = *index.index();
  const auto refuse = [&](SqlState state, std::string_view kind) {
    return SqlError(state, "cannot use {} index \"{}\" as replica identity", kind, index.name);
  };
  if (!body.unique) throw refuse(sqlstate::kWrongObjectType, "non-unique");
  if (body.deferrable) throw refuse(sqlstate::kFeatureNotSupported, "non-immediate");
  if (std::ranges::count(body.keys, 0, &catalog::IndexKey::column) > 0)
    throw refuse(sqlstate::kFeatureNotSupported, "expression");
  if (body.predicate) throw refuse(sqlstate::kFeatureNotSupported, "partial");
  for (const catalog::IndexKey& key : body.keys) {
    const Column& column = relation_.column(key.column);
    if (column.not_null) continue;
    throw SqlError(sqlstate::kWrongObjectType,
                   R"(index "{}" cannot be used as replica identity because column "{}" is nullable)",
                   index.name, column.name);
  }
}

void HintApplier::operator()(const ast::alter::SetReplicaIdentity& hint) const {
  RequireKind(relation_, {RelationKind::kTable});
  const Relation* index = hint.index.empty() ? nullptr : &IndexNamed(hint.index);
  if (index != nullptr) RequireIdentifiesRows(*index);
  MarkOnly(index, &catalog::Index::replica_identity);
  command_.editor().Modify<Relation>(relation_.oid, [&](Relation& changed) {
    std::get<catalog::Table>(changed.body).replica_identity = ReplicaIdentityOf(hint.kind);
  });
}

// PostgreSQL lets no logged table reference an unlogged one, and a dump must restore there.
void HintApplier::RequireKeysAllow(bool logged) const {
  const catalog::Snapshot& snapshot = command_.catalog();
  for (const Constraint* key :
       logged ? snapshot.Constraints(relation_.oid) : snapshot.ForeignKeysTo(relation_.oid)) {
    if (!key->references) continue;
    const Relation& other = command_.relation(logged ? key->references->table : key->table());
    if (other.oid == relation_.oid || (other.persistence == catalog::Persistence::kPermanent) == logged)
      continue;
    throw SqlError(sqlstate::kInvalidTableDefinition,
                   R"(could not change table "{}" to {} because it references {} table "{}")", relation_.name,
                   logged ? "logged" : "unlogged", logged ? "unlogged" : "logged", other.name);
  }
}

void HintApplier::operator()(const ast::alter::SetLogged& hint) const {
  RequireKind(relation_, {RelationKind::kTable, RelationKind::kSequence});
  if (relation_.temporary()) {
    throw SqlError(sqlstate::kInvalidTableDefinition,
                   "cannot change logged status of table \"{}\" because it is temporary", relation_.name);
  }
  const auto persistence = hint.logged ? catalog::Persistence::kPermanent : catalog::Persistence::kUnlogged;
  if (relation_.persistence == persistence) return;
  RequireKeysAllow(hint.logged);
  std::vector<const Relation*> parts = command_.catalog().Indexes(relation_.oid);
  std::ranges::copy(command_.catalog().OwnedSequences(relation_.oid), std::back_inserter(parts));
  parts.push_back(&relation_);
  for (const Relation* part : parts) {
    command_.editor().Modify<Relation>(part->oid,
                                       [&](Relation& changed) { changed.persistence = persistence; });
  }
}

}  // namespace

void ApplyHint(Command& command, const Relation& relation, const ast::alter::Hint& hint) {
  std::visit(HintApplier(command, relation), hint);
}

void SetCompression(Command& command, Column& column, std::string_view method) {
  if (method == "default") {
    column.hints.compression = catalog::Compression::kDefault;
    return;
  }
  const TypeInfo& type = command.context().eval.Describe(column.type.oid);
  if (!IsToastable(type)) {
    throw SqlError(sqlstate::kFeatureNotSupported, "column data type {} does not support compression",
                   type.sql_name);
  }
  if (method != "pglz" && method != "lz4") {
    throw SqlError(sqlstate::kInvalidParameterValue, "invalid compression method \"{}\"", method);
  }
  column.hints.compression = method == "lz4" ? catalog::Compression::kLz4 : catalog::Compression::kPglz;
}

int32_t CheckStatisticsTarget(Command& command, int32_t target) {
  if (target < catalog::kDefaultStatisticsTarget) {
    throw SqlError(sqlstate::kInvalidParameterValue, "statistics target {} is too low", target);
  }
  if (target <= kMaxStatisticsTarget) return target;
  command.Warn(sqlstate::kInvalidParameterValue,
               fmt::format("lowering statistics target to {}", kMaxStatisticsTarget));
  return kMaxStatisticsTarget;
}

}  // namespace rigor::ddl
