#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/error.h"
#include "common/ids.h"
#include "common/logger.h"
#include "engine/lock/options.h"
#include "engine/table/transaction.h"
#include "engine/types/eval_context.h"

namespace rigor::session {

class Settings;

inline constexpr size_t kMaxCustomSettings = 10'000;

// Who may change a setting: nobody, the start of the server, also a reload of its file, and also sessions.
enum class SettingContext : uint8_t { kInternal, kServer, kReload, kSuperuser, kUser };

enum class SettingKind : uint8_t { kBool, kInteger, kEnum, kString };

// What an integer counts.
enum class Unit : uint8_t { kNone, kKilobytes, kPages, kMegabytes, kMilliseconds, kSeconds };

enum class SettingSource : uint8_t { kDefault, kFile, kCommandLine, kDatabase, kRole, kClient, kSession };

using SettingFlags = uint8_t;
inline constexpr SettingFlags kReported = 1;     // Clients are told of each change.
inline constexpr SettingFlags kList = 2;         // SET takes several values.
inline constexpr SettingFlags kListOfNames = 4;  // ... and quotes each as an identifier.
inline constexpr SettingFlags kOnlyDefault = 8;  // Any other value fails with 0A000.
// The session checks and applies it. RESET ALL leaves it alone.
inline constexpr SettingFlags kOfSession = 16;
inline constexpr SettingFlags kSecret = 32;  // Only a superuser may read it.
// SET changes it for the whole server, at once, and no rollback takes that back.
inline constexpr SettingFlags kOfServer = 64;

struct SettingDefinition {
  std::string_view name;
  SettingKind kind = SettingKind::kString;
  SettingContext context = SettingContext::kUser;
  std::string_view default_value;
  std::string_view description;
  SettingFlags flags = 0;
  Unit unit = Unit::kNone;
  int64_t minimum = 0;
  int64_t maximum = 0;
  std::string_view choices;  // Separated by commas, in the order of the enumeration that holds them.
  // Keeps a boolean, an integer or the position of a choice in its member of Settings.
  void (*store)(Settings&, int64_t) = nullptr;
  // Checks a string, keeps what follows from it, and returns its usual spelling.
  std::string (*interpret)(Settings&, std::string_view) = nullptr;
};

// Every setting, by name without regard to case.
std::span<const SettingDefinition> SettingDefinitions();
const SettingDefinition* FindSetting(std::string_view name);
// 42704, with the nearest defined name as a hint if one is near.
SqlError UnknownSetting(std::string_view name);
// Throws that unless the name is a defined one, or one with a dot, which applications may make up.
// Returns null for the latter.
const SettingDefinition* RequireSetting(std::string_view name);

std::string_view UnitName(Unit unit);
std::vector<std::string> ChoicesOf(const SettingDefinition& definition);

enum class MessageLevel : uint8_t {
  kDebug5,
  kDebug4,
  kDebug3,
  kDebug2,
  kDebug1,
  kLog,
  kNotice,
  kWarning,
  kError
};

// A value for every setting. The members repeat, as their own types, those that the server acts on.
// Sessions share these and copy one to change it, so that rolling a change back is moving a pointer.
class Settings {
 public:
  // The defaults.
  Settings();

  // Checks the value, but not who asks. Throws 22023 for a bad one.
  void Set(const SettingDefinition& definition, std::string_view text, SettingSource source);
  // For whoever starts the server. Also throws 42704 or 55P02.
  void Configure(std::string_view name, std::string_view text, SettingSource source);
  void SetCustom(std::string_view name, std::string_view text);
  // Takes one setting's value, or that of all which RESET ALL covers, from `from`.
  void Restore(const SettingDefinition& definition, const Settings& from);
  void RestoreAll(const Settings& from);
  // For a session's, when the server's have been reloaded: takes the values that it had only inherited.
  void FollowServer(const Settings& before, const Settings& after);

  // An integer is in its base unit here, and in the largest that divides it in Show.
  const std::string& Text(const SettingDefinition& definition) const { return entry(definition).text; }
  const std::string& Text(std::string_view defined_name) const { return Text(*FindSetting(defined_name)); }
  std::string Show(const SettingDefinition& definition) const;
  std::optional<std::string> Custom(std::string_view name) const;
  SettingSource SourceOf(const SettingDefinition& definition) const { return entry(definition).source; }

  // The server's.
  uint16_t port = 0;
  size_t max_connections = 0;
  size_t superuser_reserved_connections = 0;
  size_t connection_threads = 0;
  std::chrono::seconds authentication_timeout{};
  bool trust_unix_socket = false;
  bool ssl = false;
  bool require_ssl = false;
  size_t shared_buffers_pages = 0;
  bool fsync = true;
  uint64_t max_wal_megabytes = 0;
  uint64_t max_snapshot_log_megabytes = 0;
  std::chrono::seconds checkpoint_timeout{};
  size_t max_prepared_transactions = 0;
  LogLevel log_min_messages = LogLevel::kInfo;
  bool log_as_json = false;
  bool log_connections = false;
  int metrics_port = -1;
  uint64_t record_history_megabytes = 0;

  // A session's.
  Oid session_role = Oid::kNone;
  Oid current_role = Oid::kNone;
  std::vector<std::string> search_path;
  IsolationLevel default_isolation = IsolationLevel::kSerializable;
  bool default_read_only = false;
  bool default_deferrable = false;
  lock::DeadlockPolicy deadlock_policy = lock::DeadlockPolicy::kDetect;
  std::chrono::milliseconds deadlock_timeout{};
  size_t lock_escalation_threshold = 0;
  std::chrono::milliseconds turn_patience{};
  std::chrono::milliseconds idle_reader_timeout{};
  bool deadlock_replay = true;
  bool adaptive_update_locks = true;
  bool early_lock_release = true;
  bool read_committed_snapshot = false;
  bool synchronous_commit = true;
  bool log_lock_waits = false;
  std::chrono::milliseconds log_min_duration_statement{};
  std::chrono::milliseconds lock_timeout{};
  std::chrono::milliseconds statement_timeout{};
  std::chrono::milliseconds idle_in_transaction_timeout{};
  std::chrono::milliseconds idle_session_timeout{};
  std::chrono::seconds tcp_keepalives_idle{};
  std::chrono::seconds tcp_keepalives_interval{};
  int tcp_keepalives_count = 0;
  std::chrono::milliseconds tcp_user_timeout{};
  size_t work_mem_kilobytes = 0;
  size_t maintenance_work_mem_kilobytes = 0;
  MessageLevel client_min_messages = MessageLevel::kNotice;
  Encoding client_encoding = Encoding::kUtf8;
  TimeZone time_zone;
  DateStyle date_style;
  IntervalStyle interval_style = IntervalStyle::kPostgres;
  ByteaOutput bytea_output = ByteaOutput::kHex;
  int extra_float_digits = 0;

 private:
  struct Entry {
    std::string text;
    SettingSource source = SettingSource::kDefault;
  };

  const Entry& entry(const SettingDefinition& definition) const {
    return entries_[&definition - SettingDefinitions().data()];
  }

  std::vector<Entry> entries_;
  std::map<std::string, std::string> custom_;
};

// The value of a boolean or an enumerated setting, as SettingDefinition::store is given it. Throws 22023.
int64_t ParseChoice(const SettingDefinition& definition, std::string_view text);

}  // namespace rigor::session
