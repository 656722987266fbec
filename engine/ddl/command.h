#pragma once

#include <absl/functional/function_ref.h>

#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "engine/catalog/editor.h"
#include "engine/ddl/ddl.h"

namespace rigor::ddl {

using catalog::Address;
using catalog::Column;
using catalog::ColumnNumber;
using catalog::Constraint;
using catalog::ConstraintKind;
using catalog::Relation;
using catalog::RelationKind;

struct Notice {
  std::string_view severity;
  Diagnostic diagnostic;
};

// One attempt at one statement: the session's context, kept in step with an Editor, and the look-ups that
// all statements share. Definitions stay valid to the end of the attempt, but the snapshot, the scope and the
// environment only until the next change.
class Command {
 public:
  // `text` may be null if no syntax tree is run.
  Command(Context& context, Host& host, catalog::Editor& editor, const parser::ParsedStatement* text,
          std::vector<Notice>& notices);

  catalog::Editor& editor() const { return editor_; }
  Host& host() const { return host_; }
  const parser::ParsedStatement& text() const { return *text_; }
  const catalog::Snapshot& catalog() const { return *editor_.view(); }
  const Relation& relation(Oid oid) const { return catalog().Get<Relation>(oid); }
  Oid role() const { return viewpoint_.role; }
  Oid database() const { return viewpoint_.database; }

  // These see every change made so far.
  Context& context();
  const catalog::Scope& scope() { return *context().scope; }
  const catalog::Access& access() { return scope().access(); }
  plan::Environment environment() { return context().environment(); }
  // From here on, names are those of another database.
  void EnterDatabase(Oid database);
  // Runs `body` as the schema's owner, with the schema first on the search path.
  void RunInside(const catalog::Schema& schema, absl::FunctionRef<void()> body);

  // The client gets these once the statement will not be attempted again.
  void Note(std::string message, std::string detail = "");
  void Warn(SqlState state, std::string message);
  // For IF [NOT] EXISTS: throws `error`, unless `tolerated`, and then only notes it.
  void FailUnless(bool tolerated, SqlError error);

  SqlError At(ast::Position position, SqlError error) const;

  // Null only if it is absent and `if_exists`, which is noted.
  const Relation* FindRelation(const ast::QualifiedName& name, bool if_exists);
  const Relation& GetRelation(const ast::QualifiedName& name) { return *FindRelation(name, false); }
  const catalog::UserType& GetUserType(const ast::QualifiedName& name);
  const catalog::StatisticsObject* FindStatistics(const ast::QualifiedName& name, bool if_exists);
  const catalog::Schema& GetSchema(std::string_view name);  // Checks no privilege.
  const catalog::Database& GetDatabase(std::string_view name) const;
  const catalog::Role& GetRole(std::string_view name) const;
  const catalog::Role& GetRole(const ast::RoleSpec& role) const;
  // A schema, a database, a role, a type or a statistics object; else a relation, of whatever kind.
  Oid GetObject(ast::ObjectKind kind, const ast::QualifiedName& name);
  // Throws 0A000 if the name is qualified by another database.
  void RequireThisDatabase(const ast::QualifiedName& name) const;

  // Checks that the role owns the relation and that it is no system one, and locks it.
  void LockOwned(const Relation& relation, lock::Mode mode);
  // Throws 25001 inside a transaction block. `statement` is for the message: "VACUUM".
  void RequireOwnTransaction(std::string_view statement) const;
  // Throws 42501 unless the role may SET ROLE to this one.
  void RequireMemberOf(const catalog::Role& role);

  // Where a new object of this name goes, which the role must be allowed to create in. Makes the session's
  // temporary schema if that is the one.
  const catalog::Schema& CreationSchema(const ast::QualifiedName& name, bool temporary);

 private:
  const catalog::Schema& TemporarySchema();

  Context& context_;
  Host& host_;
  catalog::Editor& editor_;
  const parser::ParsedStatement* text_;
  std::vector<Notice>& notices_;
  catalog::Viewpoint viewpoint_;
};

// Throws 42703 if there is none.
const Column& GetColumn(const Relation& relation, std::string_view name);

// Throws 42809 unless the relation is of one of these kinds. The message names the first.
void RequireKind(const Relation& relation, std::initializer_list<RelationKind> kinds);

// The same, for a statement that says TABLE, VIEW, INDEX or SEQUENCE.
void RequireKind(const Relation& relation, ast::ObjectKind kind);

// "table", "view" and so on.
std::string_view KindName(ast::ObjectKind kind);

std::string Upper(std::string_view text);

// An option with no value is true. Throws 22023 if its value is no boolean.
bool BooleanOption(const ast::Option& option);
// Throws 22023 unless its value is an integer.
int32_t IntegerOption(const ast::Option& option);

// For the options of a statement such as VACUUM, where a value that is no boolean is a syntax error.
bool StatementFlag(const ast::Option& option);
SqlError UnknownOption(std::string_view statement, const ast::Option& option);

// As messages show it: with its schema if that was written.
std::string Spelling(const ast::QualifiedName& name);

}  // namespace rigor::ddl
