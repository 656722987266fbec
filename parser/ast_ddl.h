#pragma once

#include "parser/ast_query.h"

// The syntax tree: statements that change the catalog. Their literals are never lifted.
namespace rigor::ast {

// name [=] [value], in any list of options. A word arrives in lower case, a string as it is, a number
// as its digits with their sign.
struct Option {
  std::string name;
  std::optional<std::string> value;
  std::vector<std::string> list;  // For a bracketed list of names, such as FORCE_NULL (a, b).
  Position position{};
};

struct RoleSpec {
  enum class Kind : uint8_t { kNamed, kPublic, kCurrentUser, kSessionUser };
  Kind kind = Kind::kNamed;
  std::string name;
  Position position{};
};

// SET and RESET, alone or inside ALTER ROLE and ALTER DATABASE. The special spellings arrive under their
// settings' names: timezone, client_encoding, search_path, role, session_authorization, xmloption.
struct SetVariable {
  enum class Kind : uint8_t { kValue, kDefault, kFromCurrent, kReset, kResetAll };
  struct Value {
    std::string text;
    bool is_number = false;  // Otherwise a word or a string, which a list of names must quote again.
  };
  Kind kind = Kind::kValue;
  std::string name;  // In lower case unless it was quoted. May hold dots.
  std::vector<Value> values;
  bool local = false;
};

enum class ObjectKind : uint8_t {
  kTable,
  kView,
  kIndex,
  kSequence,
  kType,
  kSchema,
  kDatabase,
  kRole,
  kColumn,
  kConstraint,
  kStatistics,
};

// Each clause is set only if it was written; the parser has refused one that is repeated.
struct SequenceOptions {
  // The inner value is empty for NO MINVALUE, NO MAXVALUE and a bare RESTART.
  using Clause = std::optional<std::optional<int64_t>>;
  std::optional<TypeName> type;
  std::optional<int64_t> increment;
  Clause minimum;
  Clause maximum;
  std::optional<int64_t> start;
  Clause restart;
  std::optional<int64_t> cache;
  std::optional<bool> cycle;
  struct Owner {
    QualifiedName table;  // Empty for OWNED BY NONE.
    std::string column;
  };
  std::optional<Owner> owned_by;
  std::optional<QualifiedName> sequence_name;
};

struct CheckConstraint {
  ExprPtr condition;
};

// PRIMARY KEY or UNIQUE.
struct KeyConstraint {
  bool primary = false;
  bool nulls_not_distinct = false;
  std::vector<std::string> columns;
  std::vector<std::string> include;
  std::vector<Option> options;
  std::string using_index;  // ADD ... USING INDEX name, in place of the columns.
};

enum class ReferentialAction : uint8_t { kNoAction, kRestrict, kCascade, kSetNull, kSetDefault };

struct ForeignKeyConstraint {
  std::vector<std::string> columns;
  QualifiedName referenced_table;
  std::vector<std::string> referenced_columns;
  bool match_full = false;
  ReferentialAction on_delete = ReferentialAction::kNoAction;
  ReferentialAction on_update = ReferentialAction::kNoAction;
  std::vector<std::string> on_delete_columns;  // ON DELETE SET NULL (a, b)
};

struct Constraint {
  std::string name;
  std::variant<CheckConstraint, KeyConstraint, ForeignKeyConstraint> node;
  bool deferrable = false;  // Also set by INITIALLY DEFERRED.
  bool initially_deferred = false;
  bool not_valid = false;
  Position position{};
};

// GENERATED ALWAYS | BY DEFAULT AS IDENTITY
struct Identity {
  bool always = false;
  SequenceOptions options;
};

// The parser has refused clauses that contradict each other, such as two defaults.
struct ColumnDefinition {
  std::string name;
  TypeName type;
  std::string compression;
  std::optional<QualifiedName> collation;
  std::optional<bool> not_null;  // False for an explicit NULL.
  ExprPtr default_value;         // Optional.
  ExprPtr generated;             // Optional: GENERATED ALWAYS AS (...) STORED.
  std::optional<Identity> identity;
  std::vector<Constraint> constraints;  // Keys and foreign keys have this column in `columns`.
  Position position{};
};

// LIKE table INCLUDING ...
struct LikeTable {
  QualifiedName table;
  bool comments = false;
  bool compression = false;
  bool constraints = false;
  bool defaults = false;
  bool generated = false;
  bool identity = false;
  bool indexes = false;
  bool statistics = false;
  bool storage = false;
};

enum class Persistence : uint8_t { kPermanent, kTemporary, kUnlogged };
enum class OnCommit : uint8_t { kUnspecified, kPreserveRows, kDeleteRows, kDrop };

// What CREATE TABLE and CREATE TABLE AS share.
struct NewTable {
  QualifiedName name;
  Persistence persistence = Persistence::kPermanent;
  bool if_not_exists = false;
  std::vector<Option> options;  // WITH (...)
  OnCommit on_commit = OnCommit::kUnspecified;
};

struct CreateTable {
  NewTable table;
  std::vector<std::variant<ColumnDefinition, Constraint, LikeTable>> elements;
};

// SELECT ... INTO arrives as this too.
struct CreateTableAs {
  NewTable table;
  std::vector<std::string> columns;
  Ptr<Dml> query;  // Holds a Query.
  bool with_data = true;
};

struct CreateIndex {
  std::string name;
  QualifiedName table;
  bool unique = false;
  bool nulls_not_distinct = false;
  bool concurrently = false;
  bool if_not_exists = false;
  std::string method;  // USING
  std::vector<IndexElement> keys;
  std::vector<std::string> include;
  std::vector<Option> options;
  ExprPtr where;  // Optional.
};

struct CreateView {
  QualifiedName name;
  bool or_replace = false;
  bool temporary = false;
  std::vector<std::string> columns;
  std::vector<Option> options;  // WITH CHECK OPTION arrives here as check_option.
  Ptr<Dml> query;               // Holds a Query.
};

struct CreateSequence {
  QualifiedName name;
  Persistence persistence = Persistence::kPermanent;
  bool if_not_exists = false;
  SequenceOptions options;
};

struct AlterSequence {
  QualifiedName name;
  bool if_exists = false;
  SequenceOptions options;
};

struct CreateStatistics {
  QualifiedName name;
  bool if_not_exists = false;
  std::vector<std::string> kinds;
  ExprList keys;  // Columns or expressions.
  QualifiedName table;
};

// ALTER STATISTICS ... SET STATISTICS
struct AlterStatistics {
  QualifiedName name;
  bool if_exists = false;
  int32_t target = -1;
};

struct Cluster {
  std::optional<QualifiedName> table;
  std::string index;
  std::vector<Option> options;
};

// CONCURRENTLY arrives as an option.
struct Reindex {
  enum class Kind : uint8_t { kIndex, kTable, kSchema, kDatabase, kSystem };
  Kind kind = Kind::kIndex;
  QualifiedName name;
  std::vector<Option> options;
};

struct CreateEnum {
  QualifiedName name;
  std::vector<std::string> labels;
};

struct AddEnumLabel {
  QualifiedName type;
  std::string label;
  bool if_not_exists = false;
  std::optional<std::string> neighbor;
  bool before = false;  // Otherwise after the neighbor, or last.
};

struct RenameEnumLabel {
  QualifiedName type;
  std::string label;
  std::string new_label;
};

// CONNECTION LIMIT arrives as the option connection_limit, and DEFAULT as no value.
struct CreateDatabase {
  std::string name;
  std::vector<Option> options;
};

struct AlterDatabase {
  std::string name;
  std::vector<Option> options;
};

struct DropDatabase {
  std::string name;
  bool if_exists = false;
  bool force = false;
};

// The actions of ALTER TABLE.
namespace alter {

struct AddColumn {
  ColumnDefinition column;
  bool if_not_exists = false;
};

struct DropColumn {
  std::string column;
  bool if_exists = false;
  bool cascade = false;
};

struct SetColumnType {
  std::string column;
  TypeName type;
  std::optional<QualifiedName> collation;
  ExprPtr conversion;  // Optional: USING.
};

struct SetDefault {
  std::string column;
  ExprPtr value;  // Optional: none for DROP DEFAULT.
};

struct SetNotNull {
  std::string column;
  bool not_null = true;  // False for DROP NOT NULL.
};

struct AddIdentity {
  std::string column;
  Identity identity;
};

struct SetIdentity {
  std::string column;
  std::optional<bool> always;
  SequenceOptions options;
};

struct DropIdentity {
  std::string column;
  bool if_exists = false;
};

// SET (...) or RESET (...), of a column or, if `column` is empty, of the relation.
struct SetOptions {
  std::string column;
  bool reset = false;
  std::vector<Option> options;
};

struct AddConstraint {
  Constraint constraint;
};

struct DropConstraint {
  std::string name;
  bool if_exists = false;
  bool cascade = false;
};

struct AlterConstraint {
  std::string name;
  bool deferrable = false;
  bool initially_deferred = false;
};

struct ValidateConstraint {
  std::string name;
};

struct SetOwner {
  RoleSpec owner;
};

struct SetStatistics {
  std::string column;  // Empty if it is given by its number.
  int32_t number = 0;
  int32_t target = -1;
};

struct SetStorage {
  std::string column;
  std::string storage;
};

struct SetCompression {
  std::string column;
  std::string method;
};

struct ClusterOn {
  std::string index;  // Empty for SET WITHOUT CLUSTER.
};

struct SetReplicaIdentity {
  enum class Kind : uint8_t { kDefault, kFull, kNothing, kIndex };
  Kind kind = Kind::kDefault;
  std::string index;
};

struct SetLogged {
  bool logged = true;
};

// SET TABLESPACE pg_default, SET ACCESS METHOD heap and SET WITHOUT OIDS, which ask for what already holds.
struct KeepStorage {
  bool applies_to_index = false;
};

// The actions that tune PostgreSQL's storage or planner, and can change no result.
using Hint = std::variant<SetStatistics, SetStorage, SetCompression, ClusterOn, SetReplicaIdentity, SetLogged,
                          KeepStorage>;

using Action = std::variant<AddColumn, DropColumn, SetColumnType, SetDefault, SetNotNull, AddIdentity,
                            SetIdentity, DropIdentity, SetOptions, AddConstraint, DropConstraint,
                            AlterConstraint, ValidateConstraint, SetOwner, Hint>;

}  // namespace alter

// ALTER TABLE, VIEW, INDEX or SEQUENCE.
struct AlterTable {
  ObjectKind kind = ObjectKind::kTable;
  QualifiedName name;
  bool if_exists = false;
  std::vector<alter::Action> actions;
};

// ALTER TYPE, SCHEMA, DATABASE or STATISTICS ... OWNER TO.
struct AlterOwner {
  ObjectKind kind = ObjectKind::kType;
  QualifiedName name;
  RoleSpec owner;
};

// ALTER kind name RENAME [COLUMN column | CONSTRAINT constraint] TO new_name
struct Rename {
  ObjectKind kind = ObjectKind::kTable;
  QualifiedName name;
  bool if_exists = false;
  std::string column;
  std::string constraint;
  std::string new_name;
};

// ALTER kind name SET SCHEMA schema
struct SetSchema {
  ObjectKind kind = ObjectKind::kTable;
  QualifiedName name;
  bool if_exists = false;
  std::string schema;
};

// Of tables, views, indexes, sequences, types, schemas or statistics objects.
struct Drop {
  ObjectKind kind = ObjectKind::kTable;
  std::vector<QualifiedName> names;
  bool if_exists = false;
  bool cascade = false;
  bool concurrently = false;
};

struct Truncate {
  std::vector<QualifiedName> tables;
  bool restart_identity = false;
  bool cascade = false;
};

// For a column or a constraint, `name` is the table and `member` the object itself.
struct Comment {
  ObjectKind kind = ObjectKind::kTable;
  QualifiedName name;
  std::string member;
  std::optional<std::string> text;
};

// Each clause is set only if it was written; the parser has refused one that is repeated.
struct RoleOptions {
  std::optional<bool> superuser;
  std::optional<bool> create_database;
  std::optional<bool> create_role;
  std::optional<bool> inherit;
  std::optional<bool> login;  // CREATE USER sets it unless NOLOGIN is written.
  std::optional<bool> replication;
  std::optional<bool> bypass_row_security;
  std::optional<int32_t> connection_limit;
  std::optional<std::optional<std::string>> password;  // The inner value is empty for PASSWORD NULL.
  std::optional<std::string> valid_until;
  std::vector<RoleSpec> in_roles;
  std::vector<RoleSpec> members;
  std::vector<RoleSpec> admins;
};

struct CreateRole {
  std::string name;
  RoleOptions options;
};

struct AlterRole {
  RoleSpec role;
  RoleOptions options;
};

// ALTER ROLE ... [IN DATABASE ...] SET or RESET, and ALTER DATABASE ... SET or RESET.
struct AlterDefaultSetting {
  std::optional<RoleSpec> role;  // None for ALTER ROLE ALL and ALTER DATABASE.
  std::string database;
  bool is_alter_database = false;
  SetVariable setting;
};

struct DropRole {
  std::vector<RoleSpec> roles;
  bool if_exists = false;
};

struct DropOwned {
  std::vector<RoleSpec> roles;
  bool cascade = false;
};

struct ReassignOwned {
  std::vector<RoleSpec> roles;
  RoleSpec new_owner;
};

struct Privilege {
  std::string name;  // In lower case, and not yet checked. Empty for ALL PRIVILEGES.
  std::vector<std::string> columns;
};

// GRANT or REVOKE on tables (views too), sequences, schemas, databases or types.
struct Grant {
  bool revoke = false;
  std::vector<Privilege> privileges;
  ObjectKind kind = ObjectKind::kTable;
  bool all_in_schema = false;  // ON ALL TABLES | SEQUENCES IN SCHEMA: `objects` names schemas.
  std::vector<QualifiedName> objects;
  std::vector<RoleSpec> grantees;
  bool grant_option = false;  // WITH GRANT OPTION, or GRANT OPTION FOR.
  std::optional<RoleSpec> granted_by;
  bool cascade = false;
};

// GRANT or REVOKE of membership.
struct GrantRole {
  bool revoke = false;
  std::vector<std::string> roles;
  std::vector<RoleSpec> grantees;
  bool admin_option = false;  // WITH ADMIN OPTION, or ADMIN OPTION FOR.
  std::optional<RoleSpec> granted_by;
  bool cascade = false;
};

// ALTER DEFAULT PRIVILEGES. `grant` has no objects.
struct AlterDefaultPrivileges {
  std::vector<RoleSpec> roles;
  std::vector<std::string> schemas;
  Grant grant;
};

struct CreateSchema {
  using Element = std::variant<CreateSequence, CreateTable, CreateView, CreateIndex, Grant>;
  std::string name;  // Empty if it is named after its owner.
  std::optional<RoleSpec> owner;
  bool if_not_exists = false;
  std::vector<Element> elements;  // As written.
};

struct Ddl {
  std::variant<CreateTable, CreateTableAs, CreateIndex, CreateView, CreateSequence, AlterSequence,
               CreateSchema, CreateEnum, AddEnumLabel, RenameEnumLabel, CreateDatabase, AlterDatabase,
               DropDatabase, AlterTable, AlterOwner, Rename, SetSchema, Drop, Truncate, Comment, CreateRole,
               AlterRole, AlterDefaultSetting, DropRole, DropOwned, ReassignOwned, Grant, GrantRole,
               AlterDefaultPrivileges, CreateStatistics, AlterStatistics, Cluster, Reindex>
      node;
};

}  // namespace rigor::ast
