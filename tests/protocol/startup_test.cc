#include "tests/protocol/protocol_fixture.h"

namespace rigor::testing {
namespace {

using ::testing::EndsWith;
using ::testing::StartsWith;

std::string StartAsPostgres(std::map<std::string, std::string> parameters = {},
                            uint32_t version = wire::kVersion3) {
  parameters.emplace("user", "postgres");
  return wire::Startup(parameters, version);
}

TEST_F(Protocol, ReportsTheSettingsThatDriversRead) {
  const auto& parameters = client.parameters();
  EXPECT_THAT(parameters.at("server_version"), StartsWith("15."));
  EXPECT_EQ(parameters.at("client_encoding"), "UTF8");
  EXPECT_EQ(parameters.at("DateStyle"), "ISO, MDY");
  EXPECT_EQ(parameters.at("integer_datetimes"), "on");
  EXPECT_EQ(parameters.at("is_superuser"), "on");
  EXPECT_EQ(parameters.at("session_authorization"), "postgres");
  EXPECT_EQ(parameters.at("standard_conforming_strings"), "on");
  EXPECT_EQ(parameters.size(), 13);
}

TEST_F(Protocol, DeclinesTlsAndGoesOn) {
  RawClient raw(port);
  raw.Send(wire::Packet(wire::kSslCode));
  EXPECT_EQ(raw.ReadBytes(1), "N");
  EXPECT_THAT(raw.Exchange(StartAsPostgres()), EndsWith("Z(I)"));
}

TEST_F(RigorProtocol, AnswersEachRequestForEncryptionOnce) {
  RawClient raw(port);
  raw.Send(wire::Packet(wire::kGssCode) + wire::Packet(wire::kSslCode));
  EXPECT_EQ(raw.ReadBytes(2), "NN");
  EXPECT_EQ(raw.Exchange(wire::Packet(wire::kSslCode)), "E(FATAL 08P01) closed");
}

TEST_F(Protocol, NegotiatesANewerMinorVersionAndUnknownOptionsDown) {
  RawClient raw(port);
  EXPECT_EQ(raw.Exchange(StartAsPostgres({{"_pq_.new", "1"}}, wire::kVersion3 + 2), 'v'), "v");
  EXPECT_EQ(raw.last_body(), wire::Int32(wire::kVersion3) + wire::Int32(1) + wire::String("_pq_.new"));
  EXPECT_THAT(raw.ReadThrough(), EndsWith("Z(I)"));
}

TEST_F(Protocol, StartsWithTheClientsSettingsAndResetsToThem) {
  RawClient raw(port);
  raw.Exchange(StartAsPostgres(
      {{"options", "-c work_mem=2MB --lock-timeout=5s -capplication_name=a\\ b -c timezone=UTC"},
       {"TimeZone", "Europe/Berlin"},
       {"client_encoding", "'utf-8'"}}));
  EXPECT_EQ(raw.parameters().at("application_name"), "a b");
  EXPECT_EQ(raw.parameters().at("TimeZone"), "Europe/Berlin");
  raw.Exchange(wire::Query("set work_mem = '9MB'; reset all"));
  EXPECT_EQ(raw.Exchange(wire::Query("show work_mem; show lock_timeout")),
            "T(work_mem:25) D(2MB) C(SHOW) T(lock_timeout:25) D(5s) C(SHOW) Z(I)");
}

TEST_F(Protocol, RefusesABadStart) {
  const std::pair<std::string, std::string> cases[] = {
      {wire::Startup({{"database", "postgres"}}), "28000"},
      {wire::Startup({{"user", "nobody"}, {"database", "postgres"}}), "28000"},
      {StartAsPostgres({{"database", "nothing"}}), "3D000"},
      {StartAsPostgres({{"database", "template0"}}), "55000"},
      {StartAsPostgres({{"no_such_setting", "1"}}), "42704"},
      {StartAsPostgres({{"work_mem", "lots"}}), "22023"},
      {StartAsPostgres({{"shared_buffers", "1GB"}}), "55P02"},
      {StartAsPostgres({{"options", "-c work_mem"}}), "42601"},
      {StartAsPostgres({}, 4 << 16), "0A000"},
      {wire::Packet(wire::kVersion3, wire::String("user") + "postgres"), "08P01"},
  };
  for (const auto& [packet, sqlstate] : cases) {
    EXPECT_THAT(RawClient(port).Exchange(packet), EndsWith("E(FATAL " + sqlstate + ") closed"));
  }
}

TEST_F(Protocol, ClosesOnWhatIsNoStartupPacket) {
  for (const std::string& bytes :
       {std::string("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"), wire::Int32(0), wire::Int32(-1),
        wire::Int32(7) + "abc", wire::Int32(1 << 20) + wire::Int32(wire::kVersion3)}) {
    EXPECT_THAT(RawClient(port).Exchange(bytes), EndsWith("closed"));
  }
}

TEST_F(Protocol, TakesMessagesAByteAtATime) {
  RawClient raw(port);
  for (const char byte : StartAsPostgres() + wire::Query("select 1 as a")) raw.Send({&byte, 1});
  raw.ReadThrough();
  EXPECT_EQ(raw.ReadThrough(), "T(a:23) D(1) C(SELECT 1) Z(I)");
}

TEST_F(Protocol, TakesAnApplicationNameInAnyEncoding) {
  for (const auto& [name, value] : {std::pair{"application_name", "Gesti\xf3n"},
                                    std::pair{"options", "-c application_name=Gesti\xf3n"}}) {
    RawClient raw(port);
    ASSERT_THAT(raw.Exchange(StartAsPostgres({{name, value}})), EndsWith("Z(I)"));
    EXPECT_EQ(raw.parameters().at("application_name"), "Gesti?n");
  }
}

TEST_F(RigorProtocol, RefusesOtherStartUpTextThatIsNotUtf8) {
  for (const char* name : {"user", "database", "search_path", "app.tenant"}) {
    EXPECT_EQ(RawClient(port).Exchange(StartAsPostgres({{name, "\xf3n"}})), "E(FATAL 22021) closed");
  }
}

TEST_F(Protocol, TakesTheSettingsThatOlderDriversStartWith) {
  EXPECT_THAT(RawClient(port).Exchange(StartAsPostgres({{"ssl_renegotiation_limit", "0"}, {"geqo", "off"}})),
              EndsWith("Z(I)"));
  EXPECT_THAT(RawClient(port).Exchange(StartAsPostgres({{"ssl_renegotiation_limit", "1"}})),
              EndsWith("E(FATAL 22023) closed"));
}

}  // namespace
}  // namespace rigor::testing
