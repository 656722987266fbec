#pragma once

#include <cstdint>
#include <tuple>

#include "engine/catalog/definitions.h"

// The stored fields of each definition, for stored_form.cc. These numbers are on disk.
//
// To store a new member, list it last as Added<n>, with a number that the structure has never used. An entry
// that was written without it reads as the member's default initialiser, which from then on must not change.
// Never remove, reorder or renumber a field.
namespace rigor::catalog::stored {

template <uint64_t kNumber, bool kInVersion1, typename Member>
struct Field {
  static constexpr uint64_t kTag = kNumber;
  static constexpr bool kIsInVersion1 = kInVersion1;
  Member& member;
};

// A field that version 1 has too. That version has no tags: it holds all of these, in order.
template <uint64_t kNumber, typename Member>
Field<kNumber, true, Member> Tag(Member& member) {
  return {member};
}

template <uint64_t kNumber, typename Member>
Field<kNumber, false, Member> Added(Member& member) {
  return {member};
}

// The alternatives of Object.
constexpr uint64_t CodeOf(const Database& /*unused*/) { return 0; }
constexpr uint64_t CodeOf(const Role& /*unused*/) { return 1; }
constexpr uint64_t CodeOf(const Schema& /*unused*/) { return 2; }
constexpr uint64_t CodeOf(const Relation& /*unused*/) { return 3; }
constexpr uint64_t CodeOf(const Constraint& /*unused*/) { return 4; }
constexpr uint64_t CodeOf(const UserType& /*unused*/) { return 5; }
constexpr uint64_t CodeOf(const StatisticsObject& /*unused*/) { return 6; }

// Those of Relation::body.
constexpr uint64_t CodeOf(const Table& /*unused*/) { return 0; }
constexpr uint64_t CodeOf(const View& /*unused*/) { return 1; }
constexpr uint64_t CodeOf(const Index& /*unused*/) { return 2; }
constexpr uint64_t CodeOf(const Sequence& /*unused*/) { return 3; }

// Those of UserType::body. Version 1 has only the first, and stores no code for it.
constexpr uint64_t CodeOf(const Enumeration& /*unused*/) { return 0; }

inline auto Fields(Type& type) { return std::tuple(Tag<1>(type.oid), Tag<2>(type.typmod)); }

inline auto Fields(Address& address) { return std::tuple(Tag<1>(address.object), Tag<2>(address.column)); }

inline auto Fields(StoredSql& sql) { return std::tuple(Tag<1>(sql.text), Tag<2>(sql.references)); }

inline auto Fields(AclItem& item) {
  return std::tuple(Tag<1>(item.grantee), Tag<2>(item.grantor), Tag<3>(item.privileges),
                    Tag<4>(item.grantable));
}

inline auto Fields(Setting& setting) {
  return std::tuple(Tag<1>(setting.database), Tag<2>(setting.name), Tag<3>(setting.value));
}

inline auto Fields(Membership& membership) {
  return std::tuple(Tag<1>(membership.role), Tag<2>(membership.grantor), Tag<3>(membership.admin));
}

inline auto Fields(EnumLabel& label) {
  return std::tuple(Tag<1>(label.oid), Tag<2>(label.label), Tag<3>(label.order));
}

inline auto Fields(Definition& definition) {
  return std::tuple(Tag<1>(definition.oid), Tag<2>(definition.name), Tag<3>(definition.parent),
                    Tag<4>(definition.owner), Tag<5>(definition.acl), Tag<6>(definition.comment));
}

inline auto Fields(Database& database) {
  return std::tuple(Tag<1>(static_cast<Definition&>(database)), Tag<2>(database.is_template),
                    Tag<3>(database.allows_connections), Tag<4>(database.connection_limit),
                    Tag<5>(database.settings));
}

inline auto Fields(DefaultPrivileges& defaults) {
  return std::tuple(Tag<1>(defaults.oid), Tag<2>(defaults.database), Tag<3>(defaults.schema),
                    Tag<4>(defaults.kind), Tag<5>(defaults.acl));
}

inline auto Fields(Role& role) {
  return std::tuple(Tag<1>(static_cast<Definition&>(role)), Tag<2>(role.superuser), Tag<3>(role.inherit),
                    Tag<4>(role.create_role), Tag<5>(role.create_database), Tag<6>(role.login),
                    Tag<7>(role.replication), Tag<8>(role.bypass_row_security), Tag<9>(role.connection_limit),
                    Tag<10>(role.verifier), Tag<11>(role.valid_until), Tag<12>(role.member_of),
                    Tag<13>(role.settings), Tag<14>(role.default_privileges));
}

inline auto Fields(Schema& schema) {
  return std::tuple(Tag<1>(static_cast<Definition&>(schema)), Tag<2>(schema.temporary));
}

inline auto Fields(ColumnHints& hints) {
  return std::tuple(Added<1>(hints.storage), Added<2>(hints.compression), Added<3>(hints.statistics_target),
                    Added<4>(hints.options));
}

inline auto Fields(Column& column) {
  return std::tuple(Tag<1>(column.number), Tag<2>(column.name), Tag<3>(column.type), Tag<4>(column.not_null),
                    Tag<5>(column.dropped), Tag<6>(column.increment), Tag<7>(column.default_value),
                    Tag<8>(column.default_oid), Tag<9>(column.generated), Tag<10>(column.identity),
                    Tag<11>(column.identity_sequence), Tag<12>(column.missing_value),
                    Tag<13>(column.collation), Tag<14>(column.acl), Tag<15>(column.comment),
                    Added<16>(column.hints));
}

inline auto Fields(Table& table) {
  return std::tuple(Tag<1>(table.tree), Tag<2>(table.key), Tag<3>(table.on_commit),
                    Added<4>(table.replica_identity));
}

inline auto Fields(View& view) { return std::tuple(Tag<1>(view.query), Tag<2>(view.rule_oid)); }

inline auto Fields(IndexKey& key) {
  return std::tuple(Tag<1>(key.column), Tag<2>(key.expression), Tag<3>(key.descending),
                    Tag<4>(key.nulls_first), Tag<5>(key.operator_class));
}

inline auto Fields(Index& index) {
  return std::tuple(Tag<1>(index.table), Tag<2>(index.tree), Tag<3>(index.keys), Tag<4>(index.included),
                    Tag<5>(index.predicate), Tag<6>(index.unique), Tag<7>(index.nulls_distinct),
                    Tag<8>(index.primary), Tag<9>(index.deferrable), Tag<10>(index.constraint),
                    Added<11>(index.method), Added<12>(index.named_by_cluster),
                    Added<13>(index.replica_identity));
}

inline auto Fields(Sequence& sequence) {
  return std::tuple(Tag<1>(sequence.type), Tag<2>(sequence.start), Tag<3>(sequence.increment),
                    Tag<4>(sequence.minimum), Tag<5>(sequence.maximum), Tag<6>(sequence.cache),
                    Tag<7>(sequence.cycle), Tag<8>(sequence.owned_by), Tag<9>(sequence.identity),
                    Tag<10>(sequence.counter));
}

inline auto Fields(Relation& relation) {
  return std::tuple(Tag<1>(static_cast<Definition&>(relation)), Tag<2>(relation.persistence),
                    Tag<3>(relation.row_type), Tag<4>(relation.columns), Tag<5>(relation.options),
                    Tag<6>(relation.body));
}

inline auto Fields(ForeignKey& key) {
  return std::tuple(Tag<1>(key.table), Tag<2>(key.columns), Tag<3>(key.match_full), Tag<4>(key.on_update),
                    Tag<5>(key.on_delete), Tag<6>(key.on_delete_columns));
}

inline auto Fields(Constraint& constraint) {
  return std::tuple(Tag<1>(static_cast<Definition&>(constraint)), Tag<2>(constraint.kind),
                    Tag<3>(constraint.columns), Tag<4>(constraint.deferrable),
                    Tag<5>(constraint.initially_deferred), Tag<6>(constraint.validated),
                    Tag<7>(constraint.index), Tag<8>(constraint.check), Tag<9>(constraint.references));
}

inline auto Fields(Enumeration& enumeration) { return std::tuple(Tag<1>(enumeration.labels)); }

inline auto Fields(UserType& type) {
  return std::tuple(Tag<1>(static_cast<Definition&>(type)), Tag<2>(type.array_type), Tag<3>(type.body));
}

inline auto Fields(StatisticsObject& statistics) {
  return std::tuple(Added<1>(static_cast<Definition&>(statistics)), Added<2>(statistics.table),
                    Added<3>(statistics.columns), Added<4>(statistics.expressions),
                    Added<5>(statistics.kinds), Added<6>(statistics.target));
}

}  // namespace rigor::catalog::stored
