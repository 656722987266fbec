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

std::string StateOfDecoding(std::string_view bytes) {
  try {
    DecodeObject(bytes);
  } catch (const SqlError& error) {
    return std::string(error.state().code());
  }
  return "";
}

TEST(StoredForm, ReadsVersion1) {
  const std::string table = absl::HexStringToBytes(
      "0103a09c010174e884010a0101000a020001046e6f746570a19c010101016193080e010000010327782701d08c0102"
      "a29c0100000001016d0000000000ac02010170");
  EXPECT_EQ(EncodeObject(DecodeObject(table)), EncodeObject(SampleTable()));

  // An enum with oid 1, the name "e" and array type 2, whose one label "a" has oid 3 and order 0.
  const Object type = DecodeObject(absl::HexStringToBytes("010501016500000000020103016100"));
  EXPECT_EQ(std::get<UserType>(type).enumeration()->labels.at(0).label, "a");
}

TEST(StoredForm, IsFrozen) {
  const Schema schema{{Oid{7}, "n", Oid{5}, kBootstrapRole}, true};
  // Version, kind; field 1 with its own six fields and their end; field 2; the end.
  EXPECT_EQ(absl::BytesToHexString(EncodeObject(schema)),
            "0202"
            "01"
            "0107"
            "02016e"
            "0305"
            "040a"
            "0500"
            "0600"
            "00"
            "0201"
            "00");
}

TEST(StoredForm, GivesAnAbsentFieldItsDefault) {
  // A role that has only field 4, create_role.
  const auto role = std::get<Role>(DecodeObject(absl::HexStringToBytes("0201040100")));
  EXPECT_TRUE(role.create_role);
  EXPECT_TRUE(role.inherit);
  EXPECT_EQ(role.connection_limit, -1);
}

TEST(StoredForm, SaysWhatOnlyANewerServerKnows) {
  EXPECT_EQ(StateOfDecoding(absl::HexStringToBytes("0201630100")), "55000");  // Field 99.
  EXPECT_EQ(StateOfDecoding(absl::HexStringToBytes("026300")), "55000");      // Kind 99.
  EXPECT_EQ(StateOfDecoding(absl::HexStringToBytes("030100")), "55000");      // Version 3.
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
                                    UserType{{Oid{20009}}, Oid{20010}, Enumeration{{{"a", 1.5}}}}};
  for (const Object& object : objects) {
    const std::string bytes = EncodeObject(object);
    EXPECT_EQ(EncodeObject(DecodeObject(bytes)), bytes);
  }
  EXPECT_EQ(std::get<Role>(DecodeObject(EncodeObject(role))).valid_until, -5);
  EXPECT_EQ(std::get<Relation>(DecodeObject(EncodeObject(sequence))).sequence()->minimum, INT64_MIN);
  EXPECT_EQ(std::get<UserType>(DecodeObject(EncodeObject(objects.back()))).enumeration()->labels.at(0).order,
            1.5);
}

TEST(StoredForm, RefusesWhatIsCutShortOrTooLong) {
  const std::string bytes = EncodeObject(SampleTable());
  for (size_t size = 0; size < bytes.size(); ++size)
    EXPECT_EQ(StateOfDecoding(bytes.substr(0, size)), "XX001");
  EXPECT_EQ(StateOfDecoding(bytes + "x"), "XX001");
}

TEST(StoredForm, VisitsOidsAtEveryDepth) {
  Object object = SampleTable();
  std::set<uint32_t> seen;
  VisitOids(object, [&](const Oid& oid) { seen.insert(Raw(oid)); });
  EXPECT_EQ(seen, (std::set<uint32_t>{0, 10, 1043, 17000, 18000, 20000, 20001, 20002}));
}

}  // namespace
}  // namespace rigor::catalog
