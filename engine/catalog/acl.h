#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/ids.h"

namespace rigor::catalog {

// A set of the bits below, which have PostgreSQL's values.
using Privileges = uint16_t;

inline constexpr Privileges kInsert = 1 << 0;
inline constexpr Privileges kSelect = 1 << 1;
inline constexpr Privileges kUpdate = 1 << 2;
inline constexpr Privileges kDelete = 1 << 3;
inline constexpr Privileges kTruncate = 1 << 4;
inline constexpr Privileges kReferences = 1 << 5;
inline constexpr Privileges kTrigger = 1 << 6;
inline constexpr Privileges kExecute = 1 << 7;
inline constexpr Privileges kUsage = 1 << 8;
inline constexpr Privileges kCreate = 1 << 9;
inline constexpr Privileges kTemporary = 1 << 10;
inline constexpr Privileges kConnect = 1 << 11;

inline constexpr Privileges kColumnPrivileges = kInsert | kSelect | kUpdate | kReferences;
inline constexpr Privileges kTablePrivileges = kColumnPrivileges | kDelete | kTruncate | kTrigger;
inline constexpr Privileges kSequencePrivileges = kSelect | kUpdate | kUsage;
inline constexpr Privileges kSchemaPrivileges = kUsage | kCreate;
inline constexpr Privileges kDatabasePrivileges = kCreate | kTemporary | kConnect;
inline constexpr Privileges kTypePrivileges = kUsage;

struct PrivilegeName {
  Privileges bit;
  char letter;  // As an aclitem shows it.
  std::string_view keyword;
};

inline constexpr std::array<PrivilegeName, 12> kPrivilegeNames{{
    {kInsert, 'a', "INSERT"},
    {kSelect, 'r', "SELECT"},
    {kUpdate, 'w', "UPDATE"},
    {kDelete, 'd', "DELETE"},
    {kTruncate, 'D', "TRUNCATE"},
    {kReferences, 'x', "REFERENCES"},
    {kTrigger, 't', "TRIGGER"},
    {kExecute, 'X', "EXECUTE"},
    {kUsage, 'U', "USAGE"},
    {kCreate, 'C', "CREATE"},
    {kTemporary, 'T', "TEMPORARY"},
    {kConnect, 'c', "CONNECT"},
}};

// The privilege with this keyword, in any letter case ("TEMP" too), or 0.
Privileges FindPrivilege(std::string_view keyword);

// The grantee that stands for every role.
inline constexpr Oid kPublic = Oid::kNone;

// One edge of an object's grant graph.
struct AclItem {
  Oid grantee = kPublic;
  Oid grantor = Oid::kNone;
  Privileges privileges = 0;
  Privileges grantable = 0;  // A subset of `privileges`.

  bool operator==(const AclItem&) const = default;
};

// At most one item for each grantee and grantor, in the order of their first grants.
using Acl = std::vector<AclItem>;

// Adds the bits of `item`.
void AddGrant(Acl& acl, const AclItem& item);

// Takes away the bits of `item`: `privileges` with their grant options, `grantable` as options alone.
void RemoveGrant(Acl& acl, const AclItem& item);

// Gives to `new_owner` all that `old_owner` granted and was granted.
void ReplaceOwner(Acl& acl, Oid old_owner, Oid new_owner);

// Such as "ar*w".
std::string PrivilegeLetters(const AclItem& item);

}  // namespace rigor::catalog
