#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/client.h"
#include "tests/support/raw_client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

ServerOptions WithPassword(std::vector<std::string> settings = {}) {
  return {
      .settings = std::move(settings), .auth = "scram", .environment = {"POSTGRES_PASSWORD=first-secret"}};
}

Client ConnectWith(const ServerProcess& server, const std::string& more) {
  return Client(ConnectionString(server.port()) + " " + more);
}

// The user that gets in, or why none does.
std::string TryLogin(const ServerProcess& server, const std::string& more) {
  try {
    return ConnectWith(server, more).Run("select current_user");
  } catch (const std::runtime_error& error) {
    return error.what();
  }
}

std::string FirstScramMessage(const std::string& mechanism, const std::string& text) {
  return wire::Message('p', wire::String(mechanism) + wire::Int32(std::ssize(text)) + text);
}

std::string SaltOfferedTo(const ServerProcess& server, const std::string& user) {
  RawClient raw(server.port());
  EXPECT_EQ(raw.Exchange(wire::Startup({{"user", user}}), 'R'), "R(10)");
  EXPECT_EQ(raw.Exchange(FirstScramMessage("SCRAM-SHA-256", "n,,n=,r=nonce"), 'R'), "R(11)");
  return raw.last_body().substr(raw.last_body().find(",s="));
}

TEST(Passwords, LetInOnlyWhoKnowsOne) {
  const ServerProcess server(WithPassword());
  Client admin = ConnectWith(server, "password=first-secret");
  admin.Run(
      "create user sally password 'hers'; create user nopass; create role nologin password 'x';"
      "create user expired password 'x' valid until '2001-01-01'");
  EXPECT_EQ(TryLogin(server, "user=sally password=hers"), "sally");
  for (const std::string user : {"sally", "nobody", "nopass", "expired"}) {
    EXPECT_THAT(TryLogin(server, "password=x user=" + user),
                HasSubstr("password authentication failed for user \"" + user + "\""));
  }
  EXPECT_THAT(TryLogin(server, "user=nologin password=x"), HasSubstr("not permitted to log in"));
  EXPECT_EQ(std::filesystem::status(server.data()).permissions(), std::filesystem::perms::owner_all);
}

TEST(Passwords, AreNormalisedAsClientsDo) {
  const ServerProcess server(WithPassword());
  ConnectWith(server, "password=first-secret")
      .Run("create user roman password 'I\u00adX\u00aa'; create user odd password 'a\u0007\u00aa'");
  EXPECT_EQ(TryLogin(server, "user=roman password=\u2168a"), "roman");
  EXPECT_EQ(TryLogin(server, "user=odd password=a\u0007\u00aa"), "odd");
}

TEST(Passwords, AreNormalisedAsLibpqDoesWhereItDepartsFromTheStandard) {
  const ServerProcess server(WithPassword());
  Client admin = ConnectWith(server, "password=first-secret");
  admin.Run("create user sally");
  for (const std::string password :
       {"e\u0341", "\u05d0\ufb2a", "\u05d0\u2122\u05d0", "x\u2135", "\ufe70\u0627", "\U0002f868",
        "\u0b47\u0300\u0b3e", "a\u200bb", "\u00ad", "\ufdfa"}) {
    admin.Run("alter user sally password '" + password + "'");
    EXPECT_EQ(TryLogin(server, "user=sally password='" + password + "'"), "sally") << password;
  }
}

TEST(Passwords, MayBeginWithTheMechanismAlone) {
  const ServerProcess server(WithPassword());
  RawClient raw(server.port());
  raw.Exchange(wire::Startup({{"user", "postgres"}}), 'R');
  EXPECT_EQ(raw.Exchange(wire::Message('p', wire::String("SCRAM-SHA-256") + wire::Int32(-1)), 'R'), "R(11)");
  EXPECT_EQ(raw.last_body(), wire::Int32(11));
  EXPECT_EQ(raw.Exchange(wire::Message('p', "n,,n=,r=nonce"), 'R'), "R(11)");
  EXPECT_THAT(raw.last_body(), HasSubstr("r=nonce"));
}

TEST(Passwords, OfAnUnknownUserLookLikeAnyOther) {
  ServerProcess server(WithPassword());
  const std::string salt = SaltOfferedTo(server, "nobody");
  EXPECT_EQ(salt.size(), SaltOfferedTo(server, "postgres").size());
  EXPECT_NE(salt, SaltOfferedTo(server, "nobody else"));
  server.Stop();
  server.Start();
  EXPECT_EQ(salt, SaltOfferedTo(server, "nobody"));
}

TEST(Passwords, ReachNoLogViewOrFile) {
  ServerProcess server(WithPassword({"log_min_duration_statement=0"}));
  Client admin = ConnectWith(server, "password=first-secret");
  Client watcher = ConnectWith(server, "password=first-secret");
  EXPECT_EQ(admin.Try("create user sally password 'second-secret' nonsense"), "error 42601");
  admin.Run("begin; create user sally password 'second-secret'; alter user sally password 'third-secret'");
  EXPECT_THAT(watcher.Run("select * from pg_stat_activity") + watcher.Run("select * from rigor_locks"),
              Not(HasSubstr("-secret")));
  admin.Run("commit");
  server.Stop();
  EXPECT_THAT(server.Log(), ::testing::AllOf(HasSubstr("ALTER ROLE"), Not(HasSubstr("-secret"))));
  for (const auto& entry : std::filesystem::recursive_directory_iterator(server.data())) {
    EXPECT_TRUE(!entry.is_regular_file() || ReadFile(entry).find("-secret") == std::string::npos) << entry;
  }
}

TEST(Passwords, AreMadeUpShownOnceAndCanBeReset) {
  ServerProcess server({.auth = "scram", .environment = {"POSTGRES_PASSWORD="}});
  const std::string log = server.Log();
  const std::string password = log.substr(log.find("once: ") + 6, 32);
  EXPECT_EQ(TryLogin(server, "password=" + password), "postgres");

  const Command reset{{RigorProgram(), "reset-password", "--data", server.data()}, {"POSTGRES_PASSWORD=new"}};
  EXPECT_EQ(RunCommand(reset).status, 1);
  server.Stop();
  EXPECT_EQ(RunCommand(reset).status, 0);
  server.Start();
  EXPECT_THAT(server.Log(), Not(HasSubstr("password")));
  EXPECT_EQ(TryLogin(server, "password=new"), "postgres");
  EXPECT_THAT(TryLogin(server, "password=" + password), HasSubstr("authentication failed"));
}

TEST(Passwords, CannotBeSkipped) {
  const ServerProcess server(WithPassword());
  const std::string first = FirstScramMessage("SCRAM-SHA-256", "n,,n=,r=nonce");
  for (const std::string& bytes :
       {wire::Query("select 1"), wire::Message('p', wire::String("first-secret")),
        FirstScramMessage("SCRAM-SHA-256-PLUS", "p=tls-server-end-point,,n=,r=x"),
        FirstScramMessage("SCRAM-SHA-256", ""), first + wire::Message('p'), first + wire::Sync(),
        first + wire::Message('p', "c=biws,r=other,p=" + std::string(43, 'A') + "="),
        "p" + wire::Int32(1 << 20)}) {
    EXPECT_THAT(RawClient(server.port()).Exchange(wire::Startup({{"user", "postgres"}}) + bytes),
                ::testing::AllOf(::testing::EndsWith("E(FATAL 08P01) closed"), Not(HasSubstr("R(0)"))));
  }
}

TEST(UnixSocket, AsksForAPasswordUnlessTrusted) {
  const TemporaryFolder folder;
  ServerProcess server(WithPassword({"unix_socket_directories=" + folder.path().string()}));
  const std::string host = "host=" + folder.path().string();
  EXPECT_EQ(TryLogin(server, host + " password=first-secret"), "postgres");
  EXPECT_THAT(TryLogin(server, host + " password=wrong"), HasSubstr("authentication failed"));
  server.Stop();
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));

  server.options().settings.emplace_back("trust_unix_socket=on");
  server.Start();
  EXPECT_EQ(TryLogin(server, host), "postgres");
  EXPECT_THAT(TryLogin(server, "password=wrong"), HasSubstr("authentication failed"));
}

class Tls : public ::testing::Test {
 protected:
  ServerOptions Options() {
    MakeCertificate(certificate, key);
    return WithPassword({"ssl=on", "require_ssl=on", "ssl_cert_file=" + certificate, "ssl_key_file=" + key});
  }

  TemporaryFolder folder;
  std::string certificate = folder.path() / "server.crt";
  std::string key = folder.path() / "server.key";
  ServerProcess server{Options()};
  std::string verified =
      "host=localhost hostaddr=127.0.0.1 password=first-secret sslmode=verify-full sslrootcert=" +
      certificate;
};

TEST_F(Tls, CarriesAVerifiedAndBoundSession) {
  Client client = ConnectWith(server, verified + " channel_binding=require");
  EXPECT_EQ(client.Run("select ssl from pg_stat_ssl"), "t");
  const std::string large(8 << 20, 'x');
  EXPECT_TRUE(client.Run("select '" + large + "'") == large);
  client.Send("select pg_sleep(600)");
  while (!client.Poll(std::chrono::milliseconds(20))) client.Cancel();
  EXPECT_EQ(client.Await().sqlstate, "57014");
  EXPECT_EQ(TryLogin(server, verified + " channel_binding=disable ssl_max_protocol_version=TLSv1.2"),
            "postgres");
  server.Stop();
}

TEST_F(Tls, TakesANewCertificateOnAReload) {
  Client client = ConnectWith(server, verified);
  MakeCertificate(certificate, key);
  EXPECT_THAT(TryLogin(server, verified), HasSubstr("certificate verify failed"));
  client.Run("select pg_reload_conf()");
  server.AwaitLog("has been reloaded");
  EXPECT_EQ(TryLogin(server, verified + " channel_binding=require"), "postgres");
  EXPECT_EQ(client.Run("select 1"), "1");
}

TEST_F(Tls, CanBeRequired) {
  EXPECT_THAT(TryLogin(server, "password=first-secret sslmode=disable"), HasSubstr("requires TLS"));
}

TEST_F(Tls, NeverTakesPlainBytesForEncryptedOnes) {
  const std::string startup = wire::Startup({{"user", "postgres"}});
  EXPECT_EQ(RawClient(server.port()).Exchange(wire::Packet(wire::kSslCode) + startup),
            "E(FATAL 08P01) closed");
  RawClient late(server.port());
  late.Send(wire::Packet(wire::kSslCode));
  ASSERT_EQ(late.ReadBytes(1), "S");
  late.Send(startup);
  EXPECT_THAT(late.ReadBytes(1000), Not(HasSubstr("SCRAM")));
}

TEST_F(Tls, RefusesAKeyThatAnyoneCanRead) {
  server.Stop();
  std::filesystem::permissions(key, std::filesystem::perms::others_read, std::filesystem::perm_options::add);
  EXPECT_THAT([&] { server.Start(); },
              ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("open to other users")));
}

}  // namespace
}  // namespace rigor::testing
