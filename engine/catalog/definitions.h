#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "common/ids.h"
#include "engine/catalog/acl.h"
#include "engine/catalog/index_method.h"
#include "engine/types/type.h"

// What the catalog holds. A definition never changes once a snapshot has it: DDL puts a changed copy in
// its place. Enumerations have the letters that pg_catalog shows, and are stored as those.
namespace rigor::catalog {

inline constexpr size_t kMaxColumns = 1600;  // Dropped ones count.
inline constexpr size_t kMaxIndexColumns = 32;
inline constexpr size_t kMaxStatisticsKeys = 8;

// Objects that every data folder has. Those made later have oids from kFirstUserOid.
inline constexpr Oid kTemplate1Database{1};
inline constexpr Oid kTemplate0Database{4};
inline constexpr Oid kPostgresDatabase{5};
inline constexpr Oid kBootstrapRole{10};
inline constexpr Oid kCatalogSchema{11};
inline constexpr Oid kDatabaseOwnerRole{6171};
inline constexpr Oid kReadAllDataRole{6181};
inline constexpr Oid kWriteAllDataRole{6182};
inline constexpr Oid kInformationSchema{13000};
inline constexpr Oid kFirstUserOid{16384};

// Counts a relation's columns from 1. A column keeps its number for life, and its position in a row is
// always the number less one.
using ColumnNumber = int16_t;

// An object, or one column of a relation.
struct Address {
  Oid object = Oid::kNone;
  ColumnNumber column = 0;

  auto operator<=>(const Address&) const = default;
};

// An expression or a query, as the deparser wrote it: it means the same under any search path.
struct StoredSql {
  std::string text;
  // The columns, relations and types that it names, its own table's columns included. A relation none of
  // whose columns is named, or that is read as a whole row, appears with column 0.
  std::vector<Address> references;
};

// What all objects have.
struct Definition {
  Oid oid = Oid::kNone;
  std::string name;
  // The database of a schema, the table of a constraint, and otherwise the object's schema. None for
  // databases and roles, and for the two system schemas, which all databases share.
  Oid parent = Oid::kNone;
  Oid owner = Oid::kNone;  // None for roles and constraints.
  std::optional<Acl> acl;  // Absent until the first GRANT or REVOKE: see DefaultAcl.
  std::optional<std::string> comment;
};

// A value that a session starts with.
struct Setting {
  Oid database = Oid::kNone;  // In a role's settings: the one database that it is for, if any.
  std::string name;
  std::string value;
};

struct Database : Definition {
  bool is_template = false;
  bool allows_connections = true;
  int32_t connection_limit = -1;
  std::vector<Setting> settings;
};

struct Membership {
  Oid role = Oid::kNone;
  Oid grantor = Oid::kNone;
  bool admin = false;
};

enum class DefaultPrivilegesKind : char { kTables = 'r', kSequences = 'S', kTypes = 'T', kSchemas = 'n' };

// What a role's new objects start with. Without a schema it replaces the usual ACL; with one it adds.
struct DefaultPrivileges {
  Oid oid = Oid::kNone;
  Oid database = Oid::kNone;
  Oid schema = Oid::kNone;
  DefaultPrivilegesKind kind = DefaultPrivilegesKind::kTables;
  Acl acl;
};

struct Role : Definition {
  bool superuser = false;
  bool inherit = true;
  bool create_role = false;
  bool create_database = false;
  bool login = false;
  bool replication = false;
  bool bypass_row_security = false;
  int32_t connection_limit = -1;
  std::optional<std::string> verifier;  // "SCRAM-SHA-256$iterations:salt$stored key:server key".
  std::optional<int64_t> valid_until;   // As a timestamptz holds it.
  std::vector<Membership> member_of;
  std::vector<Setting> settings;
  std::vector<DefaultPrivileges> default_privileges;
};

struct Schema : Definition {
  bool temporary = false;  // Belongs to one session, and ends with it.
};

enum class Identity : char { kNone = '\0', kAlways = 'a', kByDefault = 'd' };

// The internal function of a regclass that gives an identity column its default. Unlike nextval, it needs no
// privilege on the sequence.
inline constexpr std::string_view kNextIdentityValue = "next_identity_value";

enum class Storage : char { kOfType = '\0', kPlain = 'p', kExternal = 'e', kMain = 'm', kExtended = 'x' };
enum class Compression : char { kDefault = '\0', kPglz = 'p', kLz4 = 'l' };
inline constexpr int32_t kDefaultStatisticsTarget = -1;

// These tune PostgreSQL. They are kept and shown, and have no effect.
struct ColumnHints {
  Storage storage = Storage::kOfType;
  Compression compression = Compression::kDefault;
  int32_t statistics_target = kDefaultStatisticsTarget;
  std::vector<std::string> options;  // As "name=value".
};

struct Column {
  ColumnNumber number = 0;
  std::string name;
  Type type;
  bool not_null = false;
  bool dropped = false;    // Keeps its place in rows. Writers put null there, and readers ignore it.
  bool increment = false;  // SET (increment = on).
  // The default, or with `generated` the stored value, already cast to `type`.
  std::optional<StoredSql> default_value;
  Oid default_oid = Oid::kNone;
  bool generated = false;
  Identity identity = Identity::kNone;
  Oid identity_sequence = Oid::kNone;  // Gives an identity column its default.
  // What the column reads as in rows written before it was added, in the stored encoding. Absent for null.
  std::optional<std::string> missing_value;
  Oid collation = Oid::kNone;  // If one was named. All that are accepted sort by code point.
  Acl acl;
  std::optional<std::string> comment;
  ColumnHints hints;
};

enum class OnCommit : char { kPreserveRows = 'p', kDeleteRows = 'd', kDrop = 'x' };

enum class ReplicaIdentity : char { kDefault = 'd', kFull = 'f', kNothing = 'n', kIndex = 'i' };

struct Table {
  // None for a system relation. TRUNCATE and a rewrite give the table and its indexes new trees.
  TreeId tree = TreeId::kNone;
  // The columns that order the tree: those of a primary key that is not deferrable. If there are none, a
  // hidden row id does.
  std::vector<ColumnNumber> key;
  OnCommit on_commit = OnCommit::kPreserveRows;
  ReplicaIdentity replica_identity = ReplicaIdentity::kDefault;  // A hint.
};

struct View {
  StoredSql query;  // Its result columns are the relation's, by position.
  Oid rule_oid = Oid::kNone;
};

struct IndexKey {
  ColumnNumber column = 0;  // Of the table; 0 for an expression.
  std::optional<StoredSql> expression;
  bool descending = false;
  bool nulls_first = false;
  std::string operator_class;  // If one other than the type's default was named. It changes no order.
};

// The relation's columns give the names and types of the keys, and then of the included columns.
struct Index {
  Oid table = Oid::kNone;
  TreeId tree = TreeId::kNone;  // None if this is the primary key that orders the table's own tree.
  std::vector<IndexKey> keys;
  std::vector<ColumnNumber> included;
  std::optional<StoredSql> predicate;
  bool unique = false;
  bool nulls_distinct = true;
  bool primary = false;
  bool deferrable = false;      // Its constraint is, so duplicates may exist until that is checked.
  Oid constraint = Oid::kNone;  // The PRIMARY KEY or UNIQUE constraint that it implements.
  Oid method = kBtreeMethod;
  // Hints, each true of at most one index of a table. The first has no bearing on clustered().
  bool named_by_cluster = false;
  bool replica_identity = false;

  bool clustered() const { return tree == TreeId::kNone; }
};

// The relation's columns are last_value, log_cnt and is_called.
struct Sequence {
  Type type;
  int64_t start = 1;
  int64_t increment = 1;
  int64_t minimum = 1;
  int64_t maximum = 0;
  int64_t cache = 1;
  bool cycle = false;
  Address owned_by;
  bool identity = false;  // `owned_by` is an identity column.
  uint64_t counter = 0;   // Names its position in the store. RESTART makes a new one, so it can roll back.
};

// In the order of Relation::body.
enum class RelationKind : uint8_t { kTable, kView, kIndex, kSequence };

// UNLOGGED is a hint that is kept and shown. Such a relation is as durable as any other.
enum class Persistence : char { kPermanent = 'p', kUnlogged = 'u', kTemporary = 't' };

struct Relation : Definition {
  Persistence persistence = Persistence::kPermanent;
  Oid row_type = Oid::kNone;         // What pg_type lists for a table or a view.
  std::vector<Column> columns;       // Dropped ones too.
  std::vector<std::string> options;  // Storage hints, as "name=value".
  std::variant<Table, View, Index, Sequence> body;

  RelationKind kind() const { return static_cast<RelationKind>(body.index()); }
  // Each is null unless the relation is of that kind.
  const Table* table() const { return std::get_if<Table>(&body); }
  const View* view() const { return std::get_if<View>(&body); }
  const Index* index() const { return std::get_if<Index>(&body); }
  const Sequence* sequence() const { return std::get_if<Sequence>(&body); }

  bool system() const { return oid < kFirstUserOid; }
  bool temporary() const { return persistence == Persistence::kTemporary; }

  const Column& column(ColumnNumber number) const { return columns[number - 1]; }
  Column& column(ColumnNumber number) { return columns[number - 1]; }
  // Null if there is none. Never a dropped one.
  const Column* FindColumn(std::string_view column_name) const;
};

enum class ConstraintKind : char { kCheck = 'c', kPrimaryKey = 'p', kUnique = 'u', kForeignKey = 'f' };

enum class ReferentialAction : char {
  kNoAction = 'a',
  kRestrict = 'r',
  kCascade = 'c',
  kSetNull = 'n',
  kSetDefault = 'd',
};

struct ForeignKey {
  Oid table = Oid::kNone;
  std::vector<ColumnNumber> columns;  // Paired with the constraint's. The index may order them otherwise.
  bool match_full = false;
  ReferentialAction on_update = ReferentialAction::kNoAction;
  ReferentialAction on_delete = ReferentialAction::kNoAction;
  std::vector<ColumnNumber> on_delete_columns;  // Those that SET NULL or SET DEFAULT sets; empty for all.
};

// NOT NULL is not one of these, but a flag of the column.
struct Constraint : Definition {
  ConstraintKind kind = ConstraintKind::kCheck;
  std::vector<ColumnNumber> columns;
  bool deferrable = false;
  bool initially_deferred = false;
  bool validated = true;   // If not, rows older than the constraint may break it.
  Oid index = Oid::kNone;  // Its own, or for a foreign key the unique one on the referenced table.
  std::optional<StoredSql> check;
  std::optional<ForeignKey> references;

  Oid table() const { return parent; }
};

struct Enumeration {
  std::vector<EnumLabel> labels;  // In order.
};

// A type that SQL has made. Names, owners, privileges, dependencies and its array type work alike for every
// kind; DescribeUserType tells the types layer the rest.
struct UserType : Definition {
  Oid array_type = Oid::kNone;
  std::variant<Enumeration> body;

  // Null unless the type is of that kind.
  const Enumeration* enumeration() const { return std::get_if<Enumeration>(&body); }
};

TypeInfo DescribeUserType(const UserType& type);
TypeInfo DescribeArrayOf(const UserType& type);

enum class StatisticsKind : char { kDistinct = 'd', kDependencies = 'f', kCommonValues = 'm' };

// What CREATE STATISTICS makes. It is a hint: the planner does not read it.
struct StatisticsObject : Definition {
  Oid table = Oid::kNone;
  std::vector<ColumnNumber> columns;  // Ascending.
  std::vector<StoredSql> expressions;
  std::vector<StatisticsKind>
      kinds;  // In the order of their letters. Empty if it is on one expression alone.
  int32_t target = kDefaultStatisticsTarget;
};

struct StatisticsKindName {
  StatisticsKind kind;
  std::string_view name;
};

inline constexpr StatisticsKindName kStatisticsKinds[] = {{StatisticsKind::kDistinct, "ndistinct"},
                                                          {StatisticsKind::kDependencies, "dependencies"},
                                                          {StatisticsKind::kCommonValues, "mcv"}};

using Object = std::variant<Database, Role, Schema, Relation, Constraint, UserType, StatisticsObject>;
using ObjectPtr = std::shared_ptr<const Object>;

const Definition& DefinitionOf(const Object& object);
Definition& DefinitionOf(Object& object);

// As messages name it: "table", "view", "schema", "type" and so on.
std::string_view KindName(RelationKind kind);
std::string_view KindName(const Object& object);

// Every privilege that can be held on the object.
Privileges AllPrivileges(const Object& object);

// What an absent ACL stands for.
Acl DefaultAcl(const Object& object);

}  // namespace rigor::catalog
