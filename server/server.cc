#include "server/server.h"

#include <absl/strings/ascii.h>
#include <absl/strings/escaping.h>
#include <absl/strings/str_split.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>

#include "common/thread_waiter.h"
#include "engine/catalog/password/scram.h"
#include "engine/session/engine.h"
#include "server/configuration.h"
#include "server/log/server_log.h"
#include "server/machine.h"
#include "server/metrics/endpoint.h"
#include "server/net/network.h"
#include "server/wire/connection.h"

namespace rigor::server {
namespace {

using session::Settings;
using session::SettingSource;

std::vector<std::string> SplitList(const std::string& text) {
  std::vector<std::string> items = absl::StrSplit(text, ',', absl::SkipWhitespace());
  for (std::string& item : items) absl::StripAsciiWhitespace(&item);
  return items;
}

// Blocks the signals that steer the server, in this thread and in all that it starts, and returns them.
sigset_t BlockSignals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

void PrepareProcess() {
  // A thread that wakes then takes an idle core or waits its turn, and preempts nobody. So a busy server
  // finds more requests and commits at each wake-up. A policy that the operator chose stays.
  const sched_param no_priority{};
  if (sched_getscheduler(0) == SCHED_OTHER) sched_setscheduler(0, SCHED_BATCH, &no_priority);
  std::signal(SIGPIPE, SIG_IGN);
  // A file that may not grow is then a write that fails, as on a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
}

using Announcements = std::vector<std::pair<LogLevel, std::string>>;

// Opens the sockets, and sets the port if the system chose it. Returns what to log if the start succeeds.
Announcements Listen(Network& network, HandlerFactory& connections, Settings& settings, bool trust) {
  Announcements lines;
  for (const std::string& host : SplitList(settings.Text("listen_addresses"))) {
    const Network::TcpListener listener = network.ListenOnTcp(host, settings.port, connections);
    if (settings.port == 0)
      settings.Configure("port", std::to_string(listener.port), SettingSource::kCommandLine);
    lines.emplace_back(LogLevel::kInfo, fmt::format("listening on {} port {}", host, listener.port));
    if (trust && !listener.loopback_only) {
      lines.emplace_back(LogLevel::kWarning,
                         fmt::format("*** WARNING: --auth trust on {} lets ANYONE who can reach this "
                                     "machine log in as ANY user, WITHOUT A PASSWORD ***",
                                     host));
    }
  }
  const session::SettingDefinition& folders = *session::FindSetting("unix_socket_directories");
  for (const std::string& folder : SplitList(settings.Text(folders))) {
    const std::string path = fmt::format("{}/.s.PGSQL.{}", folder, settings.port);
    try {
      network.ListenOnUnixSocket(path, connections);
      lines.emplace_back(LogLevel::kInfo, "listening on " + path);
    } catch (const SqlError& error) {
      if (settings.SourceOf(folders) != SettingSource::kDefault) throw;
      lines.emplace_back(LogLevel::kWarning, error.what());
    }
  }
  if (lines.empty())
    throw SqlError(sqlstate::kConfigFileError, "listen_addresses and unix_socket_directories are both empty");
  return lines;
}

void ListenForScrapes(Network& network, HandlerFactory& endpoint, Settings& settings, Announcements& lines) {
  if (settings.metrics_port < 0) return;
  for (const std::string& host : SplitList(settings.Text("metrics_listen_addresses"))) {
    const uint16_t port = network.ListenOnTcp(host, settings.metrics_port, endpoint).port;
    if (settings.metrics_port == 0)
      settings.Configure("metrics_port", std::to_string(port), SettingSource::kCommandLine);
    lines.emplace_back(LogLevel::kInfo, fmt::format("serving metrics on {} port {}", host, port));
  }
}

void WarnOfTooFewStacks(const Settings& settings, Announcements& lines) {
  const std::optional<size_t> stacks = MaxStacks();
  if (!stacks || *stacks >= settings.max_connections) return;
  lines.emplace_back(
      LogLevel::kWarning,
      fmt::format("max_connections is {}, but vm.max_map_count lets fewer than {} sessions run "
                  "or wait at once",
                  settings.max_connections, *stacks));
}

std::shared_ptr<const DoorRules> RulesOf(const Settings& settings, const std::filesystem::path& folder) {
  auto rules = std::make_shared<DoorRules>(DoorRules{settings});
  if (settings.ssl)
    rules->tls.emplace(folder / settings.Text("ssl_cert_file"), folder / settings.Text("ssl_key_file"));
  return rules;
}

// Reads the file and the certificate again. If anything is wrong, nothing changes.
void Reload(const SettingsSource& source, const ServeOptions& options, const Settings& at_start,
            FrontDoor& door, ServerLog& logger) {
  session::Engine& engine = *door.engine.load();
  try {
    const std::shared_ptr<const Settings> before = engine.settings();
    const Settings loaded = source.Load();
    const Settings settings = KeepFixedSettings(loaded, *before);
    door.set_rules(RulesOf(settings, options.data_folder));
    engine.ReplaceSettings(settings);
    logger.Configure(settings.log_min_messages, settings.log_as_json);
    LogReload(logger, at_start, *before, loaded);
  } catch (const SqlError& error) {
    const std::string& hint = error.diagnostic().hint;
    logger.Write(LogLevel::kError, fmt::format("the configuration was not reloaded: {}{}{}", error.what(),
                                               hint.empty() ? "" : ". ", hint));
  }
}

std::string VerifierOf(const std::string& password) {
  ThreadWaiter waiter;
  return catalog::MakeScramVerifier(password, waiter);
}

// A folder with other things in it may be one that others need, such as /tmp. The server's own files are
// private in any case.
void MakePrivate(const std::string& folder, const std::vector<std::string>& earlier_contents,
                 Logger& logger) {
  using std::filesystem::perms;
  std::error_code ignored;
  if (std::ranges::all_of(earlier_contents, [](const std::string& name) { return name == "lost+found"; })) {
    std::filesystem::permissions(folder, perms::owner_all, ignored);
  } else if (std::filesystem::status(folder, ignored).permissions() != perms::owner_all) {
    logger.Write(
        LogLevel::kWarning,
        fmt::format("the new data folder {} holds other files too, so its mode was not set to 0700", folder));
  }
}

std::unique_ptr<session::Engine> OpenEngine(FileSystem& files, const ServeOptions& options,
                                            const Settings& settings, Logger& logger) {
  const std::vector<std::string> contents =
      files.Exists(options.data_folder) ? files.List(options.data_folder) : std::vector<std::string>();
  if (std::ranges::count(contents, "PG_VERSION") != 0) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "{} holds PostgreSQL's own data, which Rigor cannot read: use a new folder, and pg_dump "
                   "to move the data",
                   options.data_folder);
  }
  const std::string password = options.password.value_or(options.trust ? "" : MakePassword());
  catalog::Bootstrap bootstrap{.superuser = options.superuser, .database = options.database};
  if (!password.empty()) bootstrap.verifier = VerifierOf(password);
  auto engine = std::make_unique<session::Engine>(files, options.data_folder, settings, bootstrap, logger);
  if (engine->catalog().bootstrapped()) {
    MakePrivate(options.data_folder, contents, logger);
    if (!options.password && !password.empty()) options.show_password(password);
  }
  return engine;
}

void OpenDoor(FrontDoor& door, session::Engine& engine) {
  const catalog::SnapshotPtr snapshot = engine.catalog().Latest();
  const auto& superuser = snapshot->Get<catalog::Role>(catalog::kBootstrapRole);
  if (!superuser.verifier && !door.trust) {
    door.logger.Write(
        LogLevel::kWarning,
        fmt::format("role \"{}\" has no password: rigor reset-password gives it one", superuser.name));
  }
  // A secret that outlasts a restart, as the salt of a real role does.
  door.decoy_secret = superuser.verifier.value_or(catalog::RandomBytes(catalog::kScramKeyBytes));
  engine.request_reload = [] { kill(getpid(), SIGHUP); };
  door.engine = &engine;
}

}  // namespace

void Serve(const ServeOptions& options) {
  PrepareProcess();
  const std::unique_ptr<FileSystem> files = MakePosixFileSystem();
  const sigset_t signals = BlockSignals();
  const SettingsSource source(*files, options);
  const Settings at_start = source.Load();
  const std::unique_ptr<ServerLog> logger =
      NewServerLog(at_start.log_min_messages, at_start.log_as_json, SlowReader::kDropLines);
  FrontDoor door(*logger, options.trust, RulesOf(at_start, options.data_folder));

  std::unique_ptr<session::Engine> engine;
  {
    ConnectionFactory connections(door);
    MetricsEndpoint metrics(door.engine);
    Settings settings = at_start;
    Network network(settings.connection_threads != 0 ? settings.connection_threads : CountCores(), *logger);
    Announcements announcements = Listen(network, connections, settings, options.trust);
    ListenForScrapes(network, metrics, settings, announcements);
    WarnOfTooFewStacks(settings, announcements);
    engine = OpenEngine(*files, options, settings, *logger);
    OpenDoor(door, *engine);
    for (const auto& [level, line] : announcements) logger->Write(level, line);
    logger->Write(LogLevel::kInfo, "database system is ready to accept connections");
    for (int signal = 0; sigwait(&signals, &signal) == 0 && signal == SIGHUP;) {
      Reload(source, options, at_start, door, *logger);
    }
    logger->Write(LogLevel::kInfo, "shutting down");
  }
  engine->Shutdown();
  engine.reset();
  logger->Write(LogLevel::kInfo, "database system is shut down");
}

void ResetPassword(const std::string& data_folder, const std::string& role, const std::string& password) {
  const std::unique_ptr<FileSystem> files = MakePosixFileSystem();
  if (!files->Exists(data_folder + "/wal"))
    throw SqlError(sqlstate::kUndefinedFile, "{} is not a data folder", data_folder);
  const std::unique_ptr<Logger> logger = NewServerLog(LogLevel::kWarning);
  session::Engine engine(*files, data_folder, Settings(), {}, *logger);
  engine.catalog().ResetPassword(role, VerifierOf(password));
  engine.Shutdown();
}

std::string MakePassword() {
  constexpr size_t kRandomBytes = 16;
  return absl::BytesToHexString(catalog::RandomBytes(kRandomBytes));
}

}  // namespace rigor::server
