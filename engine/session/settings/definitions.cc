// The one table of settings. SET, SHOW, pg_settings and the configuration file all follow it, and
// docs/configuration.md is checked against it.

#include <absl/strings/ascii.h>

#include <algorithm>
#include <limits>
#include <type_traits>

#include "common/error.h"
#include "engine/session/settings/settings.h"

namespace rigor::session {
namespace {

using Store = void (*)(Settings&, int64_t);
using enum SettingContext;

constexpr int64_t kLargest = std::numeric_limits<int32_t>::max();

template <auto member>
void Into(Settings& settings, int64_t value) {
  settings.*member = static_cast<std::remove_reference_t<decltype(settings.*member)>>(value);
}

struct Range {
  int64_t minimum = 0;
  int64_t maximum = kLargest;
  Unit unit = Unit::kNone;
};

constexpr Range kTimeout{.unit = Unit::kMilliseconds};

constexpr SettingDefinition Boolean(std::string_view name, SettingContext context, std::string_view value,
                                    Store store, std::string_view description, SettingFlags flags = 0) {
  return {name, SettingKind::kBool, context, value, description, flags, Unit::kNone, 0, 0, {}, store};
}

constexpr SettingDefinition Integer(std::string_view name, SettingContext context, std::string_view value,
                                    Range range, Store store, std::string_view description) {
  return {name,       SettingKind::kInteger, context,       value, description, 0,
          range.unit, range.minimum,         range.maximum, {},    store};
}

constexpr SettingDefinition Choice(std::string_view name, SettingContext context, std::string_view value,
                                   std::string_view choices, Store store, std::string_view description,
                                   SettingFlags flags = 0) {
  return {name, SettingKind::kEnum, context, value, description, flags, Unit::kNone, 0, 0, choices, store};
}

constexpr SettingDefinition String(std::string_view name, SettingContext context, std::string_view value,
                                   std::string_view description, SettingFlags flags = 0,
                                   std::string (*interpret)(Settings&, std::string_view) = nullptr) {
  return {.name = name,
          .context = context,
          .default_value = value,
          .description = description,
          .flags = flags,
          .interpret = interpret};
}

std::string InterpretApplicationName(Settings& /*settings*/, std::string_view text) {
  std::string name(ClipToBytes(text, kMaxNameBytes));
  std::ranges::replace_if(name, [](char c) { return !absl::ascii_isprint(c); }, '?');
  return name;
}

std::string InterpretClientEncoding(Settings& settings, std::string_view text) {
  const std::optional<Encoding> encoding = FindEncoding(text);
  if (!encoding) {
    throw SqlError(sqlstate::kInvalidParameterValue,
                   "invalid value for parameter \"client_encoding\": \"{}\"", text)
        .Hint("The supported encodings are UTF8, LATIN1, WIN1252 and SQL_ASCII.");
  }
  settings.client_encoding = *encoding;
  return std::string(EncodingName(*encoding));
}

std::string InterpretDateStyle(Settings& settings, std::string_view text) {
  settings.date_style = ParseDateStyle(text, settings.date_style);
  return DateStyleName(settings.date_style);
}

std::string InterpretTimeZone(Settings& settings, std::string_view text) {
  TimeZoneSetting setting = ParseTimeZoneSetting(text);
  settings.time_zone = setting.zone;
  return std::move(setting.name);
}

// Takes one name, quoted or not, and the blanks around it. Returns nothing if there is none.
std::optional<std::string> TakeListedName(std::string_view& rest) {
  const auto skip_blanks = [&rest] {
    while (!rest.empty() && absl::ascii_isspace(rest[0])) rest.remove_prefix(1);
  };
  skip_blanks();
  std::string name;
  if (rest.starts_with('"')) {
    for (rest.remove_prefix(1); rest.starts_with("\"\"") || !rest.starts_with('"'); rest.remove_prefix(1)) {
      if (rest.empty()) return std::nullopt;
      if (rest[0] == '"') rest.remove_prefix(1);
      name += rest[0];
    }
    rest.remove_prefix(1);
  } else {
    for (; !rest.empty() && rest[0] != ',' && !absl::ascii_isspace(rest[0]); rest.remove_prefix(1)) {
      name += absl::ascii_tolower(rest[0]);
    }
    if (name.empty()) return std::nullopt;
  }
  skip_blanks();
  return std::string(ClipToBytes(name, kMaxNameBytes));
}

std::string InterpretSearchPath(Settings& settings, std::string_view text) {
  std::vector<std::string> path;
  std::string_view rest = text;
  for (bool more = text.find_first_not_of(" \t\r\n") != std::string_view::npos; more;) {
    std::optional<std::string> name = TakeListedName(rest);
    more = rest.starts_with(',');
    if (!name || (!more && !rest.empty())) {
      throw SqlError(sqlstate::kInvalidParameterValue, "invalid value for parameter \"search_path\": \"{}\"",
                     text)
          .Detail("List syntax is invalid.");
    }
    path.push_back(std::move(*name));
    rest.remove_prefix(more ? 1 : 0);
  }
  settings.search_path = std::move(path);
  return std::string(text);
}

constexpr std::string_view kLevels = "read uncommitted,read committed,repeatable read,serializable";

constexpr SettingDefinition kDefinitions[] = {
    // Connections.
    String("listen_addresses", kServer, "localhost",
           "Addresses or host names to listen on; * for all, empty for no TCP."),
    Integer("port", kServer, "5432", {0, 65535}, Into<&Settings::port>, "TCP port; 0 takes a free one."),
    String("unix_socket_directories", kServer, "/tmp", "Folders to put a Unix socket in; empty for none.",
           kSecret),
    Integer("max_connections", kServer, "20000", {1, 262143}, Into<&Settings::max_connections>,
            "Sessions at once."),
    Integer("superuser_reserved_connections", kServer, "3", {0, 262143},
            Into<&Settings::superuser_reserved_connections>, "How many of those only superusers may use."),
    Integer("connection_threads", kServer, "0", {0, 1024}, Into<&Settings::connection_threads>,
            "Threads that serve connections; 0 is one for each core that the process may use."),
    Integer("authentication_timeout", kReload, "60", {1, 600, Unit::kSeconds},
            Into<&Settings::authentication_timeout>, "Time that a client has to log in."),
    Boolean("trust_unix_socket", kReload, "off", Into<&Settings::trust_unix_socket>,
            "Ask no password of clients on a Unix socket."),
    Boolean("ssl", kReload, "off", Into<&Settings::ssl>, "Offer TLS."),
    Boolean("require_ssl", kReload, "off", Into<&Settings::require_ssl>,
            "Refuse TCP clients that do not use TLS."),
    String("ssl_cert_file", kReload, "server.crt", "Certificate chain, as PEM; relative to the data folder.",
           kSecret),
    String("ssl_key_file", kReload, "server.key", "Its private key, as PEM; relative to the data folder.",
           kSecret),

    // Storage and memory.
    Integer("shared_buffers", kServer, "16384", {128, 1 << 30, Unit::kPages},
            Into<&Settings::shared_buffers_pages>, "Memory for cached pages."),
    Integer("work_mem", kUser, "4096", {64, kLargest, Unit::kKilobytes}, Into<&Settings::work_mem_kilobytes>,
            "Memory that a sort or a hash table uses before it spills to disk."),
    Integer("maintenance_work_mem", kUser, "65536", {1024, kLargest, Unit::kKilobytes},
            Into<&Settings::maintenance_work_mem_kilobytes>, "The same for DDL."),
    Boolean("fsync", kServer, "on", Into<&Settings::fsync>,
            "Flush to disk. Without it a power cut can ruin the data."),
    Choice("synchronous_commit", kUser, "on", "off,on,local,remote_write,remote_apply",
           Into<&Settings::synchronous_commit>,
           "Acknowledge a commit only once it is flushed. All values but off mean on."),
    Integer("max_wal_size", kServer, "1024", {2, kLargest, Unit::kMegabytes},
            Into<&Settings::max_wal_megabytes>, "Growth of the log that starts a checkpoint."),
    Integer("checkpoint_timeout", kServer, "300", {1, 86400, Unit::kSeconds},
            Into<&Settings::checkpoint_timeout>, "Longest time between checkpoints."),
    Integer("max_snapshot_log_size", kServer, "8192", {1, kLargest, Unit::kMegabytes},
            Into<&Settings::max_snapshot_log_megabytes>,
            "Log that a snapshot may hold back before it fails with 72000."),

    // Transactions and locks.
    Choice("default_transaction_isolation", kUser, "serializable", kLevels,
           Into<&Settings::default_isolation>, "Isolation level of new transactions."),
    Boolean("default_transaction_read_only", kUser, "off", Into<&Settings::default_read_only>,
            "New transactions are READ ONLY.", kReported),
    Boolean("default_transaction_deferrable", kUser, "off", Into<&Settings::default_deferrable>,
            "New transactions are DEFERRABLE. Snapshots are always safe, so none has to wait."),
    Choice("transaction_isolation", kUser, "serializable", kLevels, nullptr, "This transaction's level.",
           kOfSession),
    Boolean("transaction_read_only", kUser, "off", nullptr, "This transaction is READ ONLY.", kOfSession),
    Boolean("transaction_deferrable", kUser, "off", nullptr, "This transaction is DEFERRABLE.", kOfSession),
    Boolean("read_committed_snapshot", kUser, "off", Into<&Settings::read_committed_snapshot>,
            "READ COMMITTED reads a snapshot for each statement instead of waiting."),
    Choice("deadlock_policy", kSuperuser, "detect", "detect,wound_wait,wait_die,timeout",
           Into<&Settings::deadlock_policy>, "How deadlocks are ended or prevented."),
    Integer("deadlock_timeout", kSuperuser, "1000", {1, kLargest, Unit::kMilliseconds},
            Into<&Settings::deadlock_timeout>,
            "Wait after which the timeout policy gives up, and log_lock_waits reports."),
    Integer("lock_escalation_threshold", kSuperuser, "5000", {1}, Into<&Settings::lock_escalation_threshold>,
            "Locks on one table past which a transaction holds further ones outside the lock table."),
    Integer("turn_patience", kUser, "100", {0, kLargest, Unit::kMilliseconds}, Into<&Settings::turn_patience>,
            "Idle time after which a transaction is no longer waited for as a program. 0 turns off turns."),
    Boolean("deadlock_replay", kUser, "on", Into<&Settings::deadlock_replay>,
            "A deadlock's victim is run again, unseen by its client, where that gives the same answers."),
    Integer("idle_reader_timeout", kUser, "5000", {0, kLargest, Unit::kMilliseconds},
            Into<&Settings::idle_reader_timeout>,
            "Wait after which a transaction that has only read trades its locks for a snapshot. 0 is never."),
    Boolean("adaptive_update_locks", kUser, "on", Into<&Settings::adaptive_update_locks>,
            "Reads that have deadlocked on a later write take update locks."),
    Boolean("early_lock_release", kUser, "on", Into<&Settings::early_lock_release>,
            "Free locks when the commit is logged, before it is flushed."),
    Integer("max_prepared_transactions", kServer, "100", {0, 262143},
            Into<&Settings::max_prepared_transactions>,
            "Transactions that may be prepared for two-phase commit at once."),

    // Timeouts.
    Integer("statement_timeout", kUser, "0", kTimeout, Into<&Settings::statement_timeout>,
            "Longest that a statement may take; 0 is no limit."),
    Integer("lock_timeout", kUser, "0", kTimeout, Into<&Settings::lock_timeout>,
            "Longest wait for one lock; 0 is no limit."),
    Integer("idle_in_transaction_session_timeout", kUser, "0", kTimeout,
            Into<&Settings::idle_in_transaction_timeout>,
            "Ends a session that is idle for this long in a transaction; 0 is never."),
    Integer("idle_session_timeout", kUser, "0", kTimeout, Into<&Settings::idle_session_timeout>,
            "Ends a session that is idle for this long outside one; 0 is never."),
    Integer("tcp_keepalives_idle", kUser, "60", {.unit = Unit::kSeconds},
            Into<&Settings::tcp_keepalives_idle>,
            "Silence after which TCP asks whether the client is still there; 0 is the system's."),
    Integer("tcp_keepalives_interval", kUser, "10", {.unit = Unit::kSeconds},
            Into<&Settings::tcp_keepalives_interval>, "Time between those probes; 0 is the system's."),
    Integer("tcp_keepalives_count", kUser, "6", {}, Into<&Settings::tcp_keepalives_count>,
            "Unanswered probes that end the session, if tcp_user_timeout is 0; 0 is the system's."),
    Integer(
        "tcp_user_timeout", kUser, "120000", kTimeout, Into<&Settings::tcp_user_timeout>,
        "Ends a session whose client takes no data, or answers no probe, for this long; 0 is the system's."),

    // The log.
    Choice("log_min_messages", kReload, "info", "debug,info,warning,error", Into<&Settings::log_min_messages>,
           "Least level that is logged."),
    Choice("log_destination", kReload, "stderr", "stderr,jsonlog", Into<&Settings::log_as_json>,
           "Lines of text, or JSON objects. Both go to standard error."),
    Boolean("log_connections", kReload, "off", Into<&Settings::log_connections>, "Log each login."),
    Boolean("log_lock_waits", kSuperuser, "off", Into<&Settings::log_lock_waits>,
            "Log waits that outlast deadlock_timeout."),
    Integer("log_min_duration_statement", kSuperuser, "-1", {-1, kLargest, Unit::kMilliseconds},
            Into<&Settings::log_min_duration_statement>,
            "Log statements that take this long; 0 is all, -1 none."),

    // Histories.
    String("record_history", kSuperuser, "", "File to record all reads and writes in, for rigor audit.",
           kSecret | kOfServer),
    Integer("record_history_limit", kReload, "1024", {1, 16384, Unit::kMegabytes},
            Into<&Settings::record_history_megabytes>, "Size at which a recording stops."),

    // Metrics.
    Integer("metrics_port", kServer, "-1", {-1, 65535}, Into<&Settings::metrics_port>,
            "HTTP port for Prometheus; -1 is none, 0 takes a free one."),
    String("metrics_listen_addresses", kServer, "localhost", "Addresses to serve metrics on; * for all."),

    // The client.
    String("application_name", kUser, "", "Shown in pg_stat_activity.", kReported, InterpretApplicationName),
    String("search_path", kUser, "\"$user\", public", "Schemas in which names are looked up.",
           kList | kListOfNames, InterpretSearchPath),
    String("role", kUser, "none", "What SET ROLE chose.", kOfSession),
    String("session_authorization", kUser, "", "The session's user.", kOfSession | kReported),
    String("client_encoding", kUser, "UTF8", "UTF8, LATIN1, WIN1252 or SQL_ASCII.", kReported,
           InterpretClientEncoding),
    Choice("client_min_messages", kUser, "notice",
           "debug5,debug4,debug3,debug2,debug1,log,notice,warning,error",
           Into<&Settings::client_min_messages>, "Least level that is sent to the client."),
    String("TimeZone", kUser, "UTC", "Zone in which times are read and shown.", kReported, InterpretTimeZone),
    String("DateStyle", kUser, "ISO, MDY", "Output format and field order of dates.", kReported | kList,
           InterpretDateStyle),
    Choice("IntervalStyle", kUser, "postgres", "postgres,postgres_verbose,sql_standard,iso_8601",
           Into<&Settings::interval_style>, "Output format of intervals.", kReported),
    Choice("bytea_output", kUser, "hex", "hex,escape", Into<&Settings::bytea_output>,
           "Output format of bytea."),
    Integer("extra_float_digits", kUser, "1", {-15, 3}, Into<&Settings::extra_float_digits>,
            "Above 0, floats are shown exactly; otherwise with this many digits more."),

    // What clients set and Rigor has no use for. Each value that is accepted describes what it does.
    Boolean("check_function_bodies", kUser, "on", nullptr, "There are no user functions to check."),
    Boolean("row_security", kUser, "on", nullptr, "There are no row policies to apply."),
    Boolean("synchronize_seqscans", kUser, "on", nullptr, "Scans always start at the beginning."),
    Boolean("escape_string_warning", kUser, "on", nullptr,
            "A backslash in a plain string is never an escape."),
    Boolean("geqo", kUser, "on", nullptr, "There is no genetic optimizer."),
    Integer("ssl_renegotiation_limit", kUser, "0", {0, 0}, nullptr, "Always 0: TLS is never renegotiated."),
    Choice("xmloption", kUser, "content", "content,document", nullptr, "There is no xml type."),
    Boolean("standard_conforming_strings", kUser, "on", nullptr, "Always on.", kReported | kOnlyDefault),
    Boolean("array_nulls", kUser, "on", nullptr, "Always on.", kOnlyDefault),
    Boolean("default_with_oids", kUser, "off", nullptr, "Always off.", kOnlyDefault),
    Boolean("jit", kUser, "off", nullptr, "Always off.", kOnlyDefault),
    Boolean("full_page_writes", kServer, "off", nullptr, "Always off: pages cannot be torn.", kOnlyDefault),
    String("default_tablespace", kUser, "", "Always empty.", kOnlyDefault),
    String("default_table_access_method", kUser, "heap", "Always heap.", kOnlyDefault),
    String("password_encryption", kUser, "scram-sha-256", "Always scram-sha-256.", kOnlyDefault),
    String("session_replication_role", kSuperuser, "origin", "Always origin.", kOnlyDefault),
    String("lc_messages", kUser, "C", "Always C.", kOnlyDefault),
    String("lc_monetary", kUser, "C", "Always C.", kOnlyDefault),
    String("lc_numeric", kUser, "C", "Always C.", kOnlyDefault),
    String("lc_time", kUser, "C", "Always C.", kOnlyDefault),

    // Facts.
    String("server_version", kInternal, "15.0 (Rigor " RIGOR_VERSION ")",
           "The dialect's version, and Rigor's.", kReported),
    Integer("server_version_num", kInternal, "150000", {}, nullptr, "The dialect's version as a number."),
    String("server_encoding", kInternal, "UTF8", "Encoding of stored text.", kReported),
    String("lc_collate", kInternal, "C", "Text sorts by code point."),
    String("lc_ctype", kInternal, "C", "Classification of characters."),
    String("data_directory", kInternal, "", "The data folder.", kSecret),
    Boolean("is_superuser", kInternal, "off", nullptr, "The current role is a superuser.",
            kOfSession | kReported),
    Boolean("integer_datetimes", kInternal, "on", nullptr, "Times are held as integers.", kReported),
    Boolean("in_hot_standby", kInternal, "off", nullptr, "The server is not a standby.", kReported),
    Boolean("data_checksums", kInternal, "on", nullptr, "Pages carry checksums."),
    Integer("block_size", kInternal, "8192", {}, nullptr, "Bytes in a page."),
    Integer("max_identifier_length", kInternal, "63", {}, nullptr, "Bytes in a name."),
    Integer("max_index_keys", kInternal, "32", {}, nullptr, "Columns in an index."),
    Integer("max_function_args", kInternal, "100", {}, nullptr, "Arguments in a call."),
};

}  // namespace

std::span<const SettingDefinition> SettingDefinitions() { return kDefinitions; }

}  // namespace rigor::session
