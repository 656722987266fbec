#include "engine/catalog/stored_form.h"

#include <absl/strings/escaping.h>
#include <gtest/gtest.h>

#include <set>

#include "common/error.h"

namespace rigor::catalog {
namespace {

Relation SampleTable() {
  Relation table{
      {Oid{20000}, "t", Oid{17000}, kBootstrapRole, Acl{{kPublic, kBootstrapRole, kSelect}}, "note"}};
  table.row_type = Oid{20001};
  table.columns.push_back({.number = 1,
                           .name = "a",
                           .type = {type::kVarchar, 14},
                           .not_null = true,
                           .default_value = StoredSql{"'x'", {{Oid{18000}, 2}}},
                           .default_oid = Oid{20002},
                           .missing_value = "m"});
  table.body = Table{TreeId{300}, {1}};
  return table;
}

TEST(StoredForm, IsFrozen) {
  EXPECT_EQ(absl::BytesToHexString(EncodeObject(SampleTable())),
            "0103a09c010174e884010a0101000a020001046e6f746570a19c010101016193080e010000010327782701d08c0102"
            "a29c0100000001016d0000000000ac02010170");
}

TEST(StoredForm, KeepsEveryKindOfObject) {
  Role role{{Oid{20003}, "r"}};
  role.valid_until = -5;
  role.member_of = {{Oid{20004}, kBootstrapRole, true}};
  role.default_privileges = {{Oid{20005}, kPostgresDatabase, Oid::kNone, DefaultPrivilegesKind::kTypes, {}}};
  Relation sequence{{Oid{20006}, "s"}};
  sequence.body = Sequence{.increment = -1, .minimum = INT64_MIN};
  Constraint key{{Oid{20007}, "k"}, ConstraintKind::kForeignKey};
  key.references = ForeignKey{Oid{20000}, {1}, true, ReferentialAction::kCascade};
  const std::vector<Object> objects{SampleTable(),
                                    role,
                                    sequence,
                                    key,
                                    Database{{kPostgresDatabase, "d"}},
                                    Schema{{Oid{20008}, "n"}, true},
                                    UserType{{Oid{20009}}, Oid{20010}, {{"a", 1.5}}}};
  for (const Object& object : objects) {
    const std::string bytes = EncodeObject(object);
    EXPECT_EQ(EncodeObject(DecodeObject(bytes)), bytes);
  }
  EXPECT_EQ(std::get<Role>(DecodeObject(EncodeObject(role))).valid_until, -5);
  EXPECT_EQ(std::get<Relation>(DecodeObject(EncodeObject(sequence))).sequence()->minimum, INT64_MIN);
  EXPECT_EQ(std::get<UserType>(DecodeObject(EncodeObject(objects.back()))).labels.at(0).order, 1.5);
}

TEST(StoredForm, RefusesWhatIsCutShortOrNewer) {
  std::string bytes = EncodeObject(SampleTable());
  for (size_t size = 0; size < bytes.size(); ++size)
    EXPECT_THROW(DecodeObject(bytes.substr(0, size)), SqlError);
  EXPECT_THROW(DecodeObject(bytes + "x"), SqlError);
  ++bytes[0];
  EXPECT_THROW(DecodeObject(bytes), SqlError);
}

TEST(StoredForm, VisitsOidsAtEveryDepth) {
  Object object = SampleTable();
  std::set<uint32_t> seen;
  VisitOids(object, [&](const Oid& oid) { seen.insert(Raw(oid)); });
  EXPECT_EQ(seen, (std::set<uint32_t>{0, 10, 1043, 17000, 18000, 20000, 20001, 20002}));
}

}  // namespace
}  // namespace rigor::catalog
