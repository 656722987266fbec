#include "engine/ddl/command.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <utility>

#include "engine/types/io.h"

namespace rigor::ddl {

Command::Command(Context& context, Host& host, catalog::Editor& editor, const parser::ParsedStatement* text,
                 std::vector<Notice>& notices)
    : context_(context),
      host_(host),
      editor_(editor),
      text_(text),
      notices_(notices),
      viewpoint_(context.owner.overlay().viewpoint()) {}

Context& Command::context() {
  if (!context_.scope || context_.scope->shared_snapshot() != editor_.view() ||
      context_.scope->viewpoint() != viewpoint_) {
    context_.scope = std::make_shared<catalog::Scope>(editor_.view(), viewpoint_);
    context_.eval.catalog = plan::MakeCatalogLookup(context_.scope, context_.services.functions);
  }
  return context_;
}

void Command::EnterDatabase(Oid database) { viewpoint_.database = database; }

void Command::RunInside(const catalog::Schema& schema, absl::FunctionRef<void()> body) {
  // An error ends the attempt and this Command with it, so only success needs the viewpoint back.
  catalog::Viewpoint outside = viewpoint_;
  viewpoint_.role = schema.owner;
  viewpoint_.search_path.insert(viewpoint_.search_path.begin(), schema.name);
  body();
  viewpoint_ = std::move(outside);
}

void Command::Note(std::string message, std::string detail) {
  notices_.push_back({"NOTICE", {.message = std::move(message), .detail = std::move(detail)}});
}

void Command::Warn(SqlState state, std::string message) {
  notices_.push_back({"WARNING", {.state = state, .message = std::move(message)}});
}

void Command::FailUnless(bool tolerated, SqlError error) {
  if (!tolerated) throw std::move(error);
  const std::string& message = error.diagnostic().message;
  // As in PostgreSQL, a notice about what is already there keeps the error's code.
  const SqlState state =
      message.find("already exists") != std::string::npos ? error.state() : sqlstate::kSuccessfulCompletion;
  notices_.push_back({"NOTICE", {.state = state, .message = message + ", skipping"}});
}

SqlError Command::At(ast::Position position, SqlError error) const {
  return std::move(error).At(text_->OffsetOf(position));
}

void Command::RequireThisDatabase(const ast::QualifiedName& name) const {
  if (name.database.empty() || name.database == catalog().Get<catalog::Database>(database()).name) return;
  throw SqlError(sqlstate::kFeatureNotSupported, "cross-database references are not implemented: \"{}.{}\"",
                 name.database, Spelling(name));
}

const Relation* Command::FindRelation(const ast::QualifiedName& name, bool if_exists) {
  RequireThisDatabase(name);
  if (!if_exists && !name.schema.empty()) scope().GetSchema(name.schema);
  const Relation* found = scope().FindRelation(name.schema, name.name);
  if (found == nullptr) {
    FailUnless(if_exists, SqlError(sqlstate::kUndefinedTable, "relation \"{}\" does not exist",
                                   if_exists ? name.name : Spelling(name)));
  }
  return found;
}

const catalog::UserType& Command::GetUserType(const ast::QualifiedName& name) {
  RequireThisDatabase(name);
  if (!name.schema.empty()) scope().GetSchema(name.schema);
  if (const catalog::UserType* type = scope().FindUserType(name.schema, name.name)) return *type;
  if (FindBuiltinType(name.name) != nullptr || scope().FindRelation(name.schema, name.name) != nullptr) {
    throw SqlError(sqlstate::kWrongObjectType, "{} is not an enum", Spelling(name));
  }
  throw SqlError(sqlstate::kUndefinedObject, "type \"{}\" does not exist", Spelling(name));
}

const catalog::StatisticsObject* Command::FindStatistics(const ast::QualifiedName& name, bool if_exists) {
  RequireThisDatabase(name);
  if (!if_exists && !name.schema.empty()) scope().GetSchema(name.schema);
  const catalog::StatisticsObject* found = scope().FindStatistics(name.schema, name.name);
  if (found == nullptr) {
    FailUnless(if_exists, SqlError(sqlstate::kUndefinedObject, "statistics object \"{}\" does not exist",
                                   Spelling(name)));
  }
  return found;
}

const catalog::Schema& Command::GetSchema(std::string_view name) {
  if (const catalog::Schema* schema = scope().FindSchema(name)) return *schema;
  throw SqlError(sqlstate::kInvalidSchemaName, "schema \"{}\" does not exist", name);
}

const catalog::Database& Command::GetDatabase(std::string_view name) const {
  if (const catalog::Database* found = catalog().FindDatabase(name)) return *found;
  throw SqlError(sqlstate::kInvalidCatalogName, "database \"{}\" does not exist", name);
}

const catalog::Role& Command::GetRole(std::string_view name) const {
  if (const catalog::Role* found = catalog().FindRole(name)) return *found;
  throw SqlError(sqlstate::kUndefinedObject, "role \"{}\" does not exist", name);
}

const catalog::Role& Command::GetRole(const ast::RoleSpec& role) const {
  using enum ast::RoleSpec::Kind;
  if (role.kind == kCurrentUser) return catalog().Get<catalog::Role>(viewpoint_.role);
  if (role.kind == kSessionUser) return catalog().Get<catalog::Role>(context_.session.session_role());
  return GetRole(role.kind == kPublic ? "public" : role.name);
}

Oid Command::GetObject(ast::ObjectKind kind, const ast::QualifiedName& name) {
  switch (kind) {
    case ast::ObjectKind::kSchema: return GetSchema(name.name).oid;
    case ast::ObjectKind::kDatabase: return GetDatabase(name.name).oid;
    case ast::ObjectKind::kRole: return GetRole(name.name).oid;
    case ast::ObjectKind::kType: return GetUserType(name).oid;
    case ast::ObjectKind::kStatistics: return FindStatistics(name, false)->oid;
    default: return GetRelation(name).oid;
  }
}

void Command::LockOwned(const Relation& relation, lock::Mode mode) {
  access().RequireOwner(relation.oid);
  if (relation.system()) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied: \"{}\" is a system catalog",
                   relation.name);
  }
  // An index has no lock of its own. Whoever uses or changes it locks its table.
  editor_.LockRelation(relation.index() ? this->relation(relation.index()->table) : relation, mode);
}

void Command::RequireOwnTransaction(std::string_view statement) const {
  if (!host_.in_transaction_block()) return;
  throw SqlError(sqlstate::kActiveSqlTransaction, "{} cannot run inside a transaction block", statement);
}

void Command::RequireMemberOf(const catalog::Role& role) {
  if (access().IsMemberOf(role.oid)) return;
  throw SqlError(sqlstate::kInsufficientPrivilege, "must be member of role \"{}\"", role.name);
}

const catalog::Schema& Command::CreationSchema(const ast::QualifiedName& name, bool temporary) {
  RequireThisDatabase(name);
  const std::vector<std::string>& search_path = viewpoint_.search_path;
  const bool unqualified = name.schema.empty();
  if (unqualified ? temporary || (!search_path.empty() && search_path.front() == "pg_temp")
                  : name.schema == "pg_temp" || name.schema == viewpoint_.temporary_schema) {
    return TemporarySchema();
  }
  if (unqualified && scope().explicit_path().empty()) {
    throw At(name.position,
             SqlError(sqlstate::kInvalidSchemaName, "no schema has been selected to create in"));
  }
  const catalog::Schema& schema =
      unqualified ? catalog().Get<catalog::Schema>(scope().explicit_path().front()) : GetSchema(name.schema);
  if (schema.oid == scope().temporary_schema()) return schema;
  if (schema.temporary) {
    throw SqlError(sqlstate::kInvalidTableDefinition,
                   "cannot create relations in temporary schemas of other sessions");
  }
  if (temporary) {
    throw SqlError(sqlstate::kInvalidTableDefinition,
                   "cannot create temporary relation in non-temporary schema");
  }
  access().RequireAny(schema.oid, catalog::kCreate);
  if (schema.parent == Oid::kNone) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied to create \"{}.{}\"", schema.name,
                   name.name)
        .Detail("The system schemas cannot be changed.");
  }
  return schema;
}

const catalog::Schema& Command::TemporarySchema() {
  if ((access().Held(database()) & catalog::kTemporary) == 0) {
    throw SqlError(sqlstate::kInsufficientPrivilege,
                   "permission denied to create temporary tables in database \"{}\"",
                   catalog().Get<catalog::Database>(database()).name);
  }
  if (scope().temporary_schema() == Oid::kNone) {
    editor_.Put(
        catalog::Schema{{editor_.NewOid(), viewpoint_.temporary_schema, database(), catalog::kBootstrapRole},
                        /*temporary=*/true});
  }
  return catalog().Get<catalog::Schema>(scope().temporary_schema());
}

const Column& GetColumn(const Relation& relation, std::string_view name) {
  if (const Column* column = relation.FindColumn(name)) return *column;
  throw SqlError(sqlstate::kUndefinedColumn, "column \"{}\" of relation \"{}\" does not exist", name,
                 relation.name);
}

void RequireKind(const Relation& relation, std::initializer_list<RelationKind> kinds) {
  if (std::ranges::count(kinds, relation.kind()) > 0) return;
  const RelationKind wanted = *kinds.begin();
  throw SqlError(sqlstate::kWrongObjectType, "\"{}\" is not {} {}", relation.name,
                 wanted == RelationKind::kIndex ? "an" : "a", catalog::KindName(wanted));
}

void RequireKind(const Relation& relation, ast::ObjectKind kind) {
  switch (kind) {
    case ast::ObjectKind::kView: return RequireKind(relation, {RelationKind::kView});
    case ast::ObjectKind::kIndex: return RequireKind(relation, {RelationKind::kIndex});
    case ast::ObjectKind::kSequence: return RequireKind(relation, {RelationKind::kSequence});
    default: return RequireKind(relation, {RelationKind::kTable});
  }
}

std::string_view KindName(ast::ObjectKind kind) {
  switch (kind) {
    case ast::ObjectKind::kTable: return "table";
    case ast::ObjectKind::kView: return "view";
    case ast::ObjectKind::kIndex: return "index";
    case ast::ObjectKind::kSequence: return "sequence";
    case ast::ObjectKind::kType: return "type";
    case ast::ObjectKind::kSchema: return "schema";
    case ast::ObjectKind::kDatabase: return "database";
    case ast::ObjectKind::kRole: return "role";
    case ast::ObjectKind::kColumn: return "column";
    case ast::ObjectKind::kConstraint: return "constraint";
    case ast::ObjectKind::kStatistics: break;
  }
  return "statistics";
}

std::string Upper(std::string_view text) {
  std::string upper(text);
  for (char& letter : upper) letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  return upper;
}

bool BooleanOption(const ast::Option& option) {
  if (const std::optional<bool> value = option.value ? ParseBool(*option.value) : true) return *value;
  throw SqlError(sqlstate::kInvalidParameterValue, "invalid value for boolean option \"{}\": {}", option.name,
                 *option.value);
}

int32_t IntegerOption(const ast::Option& option) {
  const std::string text = option.value.value_or("true");
  int32_t value = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (failure == std::errc() && end == text.data() + text.size()) return value;
  throw SqlError(sqlstate::kInvalidParameterValue, "invalid value for integer option \"{}\": {}", option.name,
                 text);
}

bool StatementFlag(const ast::Option& option) {
  if (const std::optional<bool> value = option.value ? ParseBool(*option.value) : true) return *value;
  throw SqlError(sqlstate::kSyntaxError, "{} requires a Boolean value", option.name);
}

SqlError UnknownOption(std::string_view statement, const ast::Option& option) {
  return SqlError(sqlstate::kSyntaxError, "unrecognized {} option \"{}\"", statement, option.name);
}

std::string Spelling(const ast::QualifiedName& name) {
  return name.schema.empty() ? name.name : name.schema + "." + name.name;
}

}  // namespace rigor::ddl
