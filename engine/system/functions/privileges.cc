#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <array>

#include "engine/plan/bind/names/object_names.h"
#include "engine/system/functions/functions.h"
#include "engine/system/objects.h"

// has_*_privilege and the functions on ACLs. Each of the former takes an optional role, then the object, and
// last a list of privileges of which any one will do. Roles and objects are given by name or by oid.
namespace rigor::system {
namespace {

using namespace type;
using catalog::Privileges;

struct Asked {
  std::string keyword;
  bool with_option = false;
};

std::vector<Asked> AskedList(const StatementCall& call) {
  const std::vector<std::string> items = absl::StrSplit(std::string(call.arguments.back().text()), ',');
  std::vector<Asked> asked;
  for (const std::string& item : items) {
    Asked& one = asked.emplace_back(absl::AsciiStrToUpper(absl::StripAsciiWhitespace(item)));
    for (const std::string_view suffix : {" WITH GRANT OPTION", " WITH ADMIN OPTION"}) {
      if (!one.keyword.ends_with(suffix)) continue;
      one.keyword.resize(one.keyword.size() - suffix.size());
      one.with_option = true;
    }
  }
  return asked;
}

SqlError UnknownPrivilege(const Asked& asked) {
  return {sqlstate::kInvalidParameterValue, "unrecognized privilege type: \"{}\"", asked.keyword};
}

// Whether `held`, or where an option is asked for `grantable`, has any of the privileges that are asked for.
Value HasAny(const StatementCall& call, Privileges applicable, Privileges held, Privileges grantable) {
  bool any = false;
  for (const Asked& asked : AskedList(call)) {
    const Privileges bit = catalog::FindPrivilege(asked.keyword) & applicable;
    if (bit == 0) throw UnknownPrivilege(asked);
    any |= ((asked.with_option ? grantable : held) & bit) != 0;
  }
  return Value::Bool(any);
}

Oid RoleArgument(const StatementCall& call, size_t index) {
  if (call.types[index].oid == kOid) return call[index].oid();
  if (const catalog::Role* role = call.statement.catalog().FindRole(call[index].text())) return role->oid;
  if (index == 0 && call[index].text() == "public") return catalog::kPublic;
  throw SqlError(sqlstate::kUndefinedObject, "role \"{}\" does not exist", call[index].text());
}

// `object` is the index of the argument that names the object: 1 if a role comes first.
catalog::Access AccessOf(const StatementCall& call, size_t object) {
  const Context& context = call.statement;
  return object == 0 ? context.scope->access()
                     : catalog::Access(context.catalog(), context.scope->database(), RoleArgument(call, 0));
}

const catalog::Relation* RelationArgument(const StatementCall& call, size_t index) {
  if (call.types[index].oid == kOid) return Find<catalog::Relation>(call.statement, call[index].oid());
  return &plan::GetRelationByText(*call.statement.scope, call[index].text());
}

Value HasOnObject(const StatementCall& call, const catalog::Definition* object, Privileges applicable) {
  const catalog::Access access = AccessOf(call, call.size() - 2);
  if (object == nullptr) return {};
  return HasAny(call, applicable, access.Held(object->oid), access.Grantable(object->oid));
}

Value HasTablePrivilege(const StatementCall& call) {
  return HasOnObject(call, RelationArgument(call, call.size() - 2), catalog::kTablePrivileges);
}

Value HasSequencePrivilege(const StatementCall& call) {
  const catalog::Relation* relation = RelationArgument(call, call.size() - 2);
  if (relation != nullptr && relation->sequence() == nullptr) {
    throw SqlError(sqlstate::kWrongObjectType, "\"{}\" is not a sequence", relation->name);
  }
  return HasOnObject(call, relation, catalog::kSequencePrivileges);
}

Value HasSchemaPrivilege(const StatementCall& call) {
  const Context& context = call.statement;
  const size_t index = call.size() - 2;
  const bool by_name = call.types[index].oid == kText;
  const auto* schema = by_name ? context.scope->FindSchema(call[index].text())
                               : Find<catalog::Schema>(context, call[index].oid());
  if (schema == nullptr && by_name) {
    throw SqlError(sqlstate::kInvalidSchemaName, "schema \"{}\" does not exist", call[index].text());
  }
  return HasOnObject(call, schema, catalog::kSchemaPrivileges);
}

Value HasDatabasePrivilege(const StatementCall& call) {
  const catalog::Snapshot& snapshot = call.statement.catalog();
  const size_t index = call.size() - 2;
  const bool by_name = call.types[index].oid == kText;
  const auto* database = by_name ? snapshot.FindDatabase(call[index].text())
                                 : snapshot.Find<catalog::Database>(call[index].oid());
  if (database == nullptr && by_name) {
    throw SqlError(sqlstate::kInvalidCatalogName, "database \"{}\" does not exist", call[index].text());
  }
  return HasOnObject(call, database, catalog::kDatabasePrivileges);
}

Value HasTypePrivilege(const StatementCall& call) {
  const size_t index = call.size() - 2;
  const Oid type = call.types[index].oid == kOid
                       ? call[index].oid()
                       : call.context.catalog->ResolveObject(kRegtype, call[index].text());
  if (FindBuiltinType(type) == nullptr) {
    return HasOnObject(call, Find<catalog::UserType>(call.statement, type), catalog::kTypePrivileges);
  }
  return HasAny(call, catalog::kUsage, catalog::kUsage,
                AccessOf(call, index).superuser() ? catalog::kUsage : 0);
}

Value HasAnyColumnPrivilege(const StatementCall& call) {
  const catalog::Access access = AccessOf(call, call.size() - 2);
  const catalog::Relation* relation = RelationArgument(call, call.size() - 2);
  if (relation == nullptr) return {};
  Privileges held = access.Held(relation->oid);
  Privileges grantable = access.Grantable(relation->oid);
  for (const catalog::Column& column : relation->columns) {
    if (column.dropped) continue;
    held |= access.Held(*relation, column.number);
    grantable |= access.Grantable(*relation, column.number);
  }
  return HasAny(call, catalog::kColumnPrivileges, held, grantable);
}

Value HasColumnPrivilege(const StatementCall& call) {
  const size_t index = call.size() - 3;
  const catalog::Access access = AccessOf(call, index);
  const catalog::Relation* relation = RelationArgument(call, index);
  if (relation == nullptr) return {};
  const Value& given = call[index + 1];
  const catalog::Column* column = nullptr;
  if (call.types[index + 1].oid == kText) {
    column = relation->FindColumn(given.text());
    if (column == nullptr) {
      throw SqlError(sqlstate::kUndefinedColumn, "column \"{}\" of relation \"{}\" does not exist",
                     given.text(), relation->name);
    }
  } else if (given.integer() >= 1 && given.integer() <= std::ssize(relation->columns)) {
    column = &relation->columns[given.integer() - 1];
  }
  if (column == nullptr || column->dropped) return {};
  return HasAny(call, catalog::kColumnPrivileges, access.Held(*relation, column->number),
                access.Grantable(*relation, column->number));
}

Value HasRole(const StatementCall& call) {
  const catalog::Access access = AccessOf(call, call.size() - 2);
  const Oid role = RoleArgument(call, call.size() - 2);
  bool any = false;
  for (const Asked& asked : AskedList(call)) {
    if (asked.keyword != "USAGE" && asked.keyword != "MEMBER") throw UnknownPrivilege(asked);
    if (asked.with_option) {
      any |= access.IsAdminOf(role);
    } else {
      any |= asked.keyword == "USAGE" ? access.HasPrivilegesOf(role) : access.IsMemberOf(role);
    }
  }
  return Value::Bool(any);
}

Value DefaultAclOfKind(const StatementCall& call) {
  struct Defaults {
    char kind;
    Privileges for_owner;
    Privileges for_public = 0;
  };
  static constexpr std::array<Defaults, 13> kDefaults{{
      {'c', 0},
      {'r', catalog::kTablePrivileges},
      {'s', catalog::kSequencePrivileges},
      {'d', catalog::kDatabasePrivileges, catalog::kTemporary | catalog::kConnect},
      {'f', catalog::kExecute, catalog::kExecute},
      {'l', catalog::kUsage, catalog::kUsage},
      {'L', catalog::kSelect | catalog::kUpdate},
      {'n', catalog::kSchemaPrivileges},
      {'p', 0},
      {'t', catalog::kCreate},
      {'F', catalog::kUsage},
      {'S', catalog::kUsage},
      {'T', catalog::kUsage, catalog::kUsage},
  }};
  const auto* found = std::ranges::find_if(
      kDefaults, [&](const Defaults& entry) { return call[0].text().starts_with(entry.kind); });
  if (found == kDefaults.end()) {
    throw SqlError(sqlstate::kInvalidParameterValue, "unrecognized object type abbreviation: {}",
                   call[0].text());
  }
  const Oid owner = call[1].oid();
  catalog::Acl acl;
  if (found->for_public != 0) acl.push_back({catalog::kPublic, owner, found->for_public});
  if (found->for_owner != 0) acl.push_back({owner, owner, found->for_owner});
  return AclValue(call.statement, acl);
}

// Takes a role's name off the front of an aclitem's text, and gives its oid.
Oid TakeAclRole(const Context& context, std::string_view& text) {
  size_t end = 0;
  for (bool quoted = false; end < text.size() && (quoted || text[end] != '='); ++end)
    quoted ^= text[end] == '"';
  std::string name(text.substr(0, end));
  text.remove_prefix(std::min(end + 1, text.size()));
  if (name.empty()) return catalog::kPublic;
  if (name.size() > 1 && name.front() == '"')
    name = absl::StrReplaceAll(name.substr(1, name.size() - 2), {{"\"\"", "\""}});
  if (const catalog::Role* role = context.catalog().FindRole(name)) return role->oid;
  throw SqlError(sqlstate::kUndefinedObject, "role \"{}\" does not exist", name);
}

std::unique_ptr<RowSource> ExplodeAcl(const StatementCall& call) {
  Row cells;
  for (const Value& item : call[0].elements()) {
    if (item.is_null())
      throw SqlError(sqlstate::kNullValueNotAllowed, "ACL arrays must not contain null values");
    std::string_view text = item.text();
    const Oid grantee = TakeAclRole(call.statement, text);
    const std::string_view letters = text.substr(0, text.find('/'));
    text.remove_prefix(std::min(letters.size() + 1, text.size()));
    const Oid grantor = TakeAclRole(call.statement, text);
    for (const catalog::PrivilegeName& privilege : catalog::kPrivilegeNames) {
      const size_t place = letters.find(privilege.letter);
      if (place == std::string_view::npos) continue;
      cells.insert(cells.end(), {Id(grantor), Id(grantee), Value::Text(privilege.keyword),
                                 Value::Bool(letters.substr(place + 1).starts_with('*'))});
    }
  }
  return ListRows(std::move(cells));
}

struct Inquiry {
  std::string_view name;
  Oid named_object;  // The type by which it takes the object's name.
  Value (*body)(const StatementCall&);
};

constexpr Inquiry kInquiries[] = {
    {"has_table_privilege", kText, HasTablePrivilege},
    {"has_sequence_privilege", kText, HasSequencePrivilege},
    {"has_any_column_privilege", kText, HasAnyColumnPrivilege},
    {"has_schema_privilege", kText, HasSchemaPrivilege},
    {"has_database_privilege", kText, HasDatabasePrivilege},
    {"has_type_privilege", kText, HasTypePrivilege},
    {"pg_has_role", kName, HasRole},
};

constexpr OutputColumn kGrantFields[] = {
    {"grantor", kOid}, {"grantee", kOid}, {"privilege_type", kText}, {"is_grantable", kBool}};

}  // namespace

void AddPrivilegeFunctions(StatementFunctions& functions) {
  const auto add = [&](std::string_view name, Value (*body)(const StatementCall&), auto... object) {
    functions.Add(StatementFunction{name, {object..., kText}, kBool, body});
    for (const Oid role : {kName, kOid})
      functions.Add(StatementFunction{name, {role, object..., kText}, kBool, body});
  };
  for (const Inquiry& inquiry : kInquiries) {
    for (const Oid object : {inquiry.named_object, kOid}) add(inquiry.name, inquiry.body, object);
  }
  for (const Oid table : {kText, kOid}) {
    for (const Oid column : {kText, kInt2}) add("has_column_privilege", HasColumnPrivilege, table, column);
  }
  functions.Add(StatementFunction{"acldefault", {kChar, kOid}, kAclItemArray, DefaultAclOfKind});
  functions.Add(StatementFunction{.name = "aclexplode",
                                  .arguments = {kAclItemArray},
                                  .result = kRecord,
                                  .set = ExplodeAcl,
                                  .columns = kGrantFields});
}

}  // namespace rigor::system
