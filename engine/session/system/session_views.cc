#include <absl/container/flat_hash_map.h>

#include <array>

#include "engine/session/session_state.h"
#include "engine/session/settings/set_and_show.h"
#include "engine/session/system/system.h"
#include "engine/session/two_phase.h"

namespace rigor::session {
namespace {

Value TextOrNull(std::string_view text) { return text.empty() ? Value() : Value::Text(text); }

Value TimeOrNull(int64_t time) { return time == 0 ? Value() : Value::Int(time); }

Value NameOrNull(const exec::Context& context, Oid oid) {
  const catalog::Object* object = context.catalog().FindObject(oid);
  return object != nullptr ? Value::Text(catalog::DefinitionOf(*object).name) : Value();
}

Row SettingRow(SessionState& session, const SettingDefinition& definition) {
  constexpr std::array kContexts = {"internal", "postmaster", "sighup", "superuser", "user"};
  constexpr std::array kKinds = {"bool", "integer", "enum", "string"};
  constexpr std::array kSources = {
      "default", "configuration file", "command line", "database", "user", "client", "session"};
  const Settings& settings = session.settings();
  const bool is_integer = definition.kind == SettingKind::kInteger;
  std::vector<Value> choices;
  for (const std::string& choice : ChoicesOf(definition)) choices.push_back(Value::Text(choice));
  return {Value::Text(definition.name),
          Value::Text(is_integer ? settings.Text(definition) : session.ShowSetting(definition.name)),
          TextOrNull(UnitName(definition.unit)),
          Value(),
          Value::Text(definition.description),
          Value(),
          Value::Text(kContexts[Raw(definition.context)]),
          Value::Text(kKinds[Raw(definition.kind)]),
          Value::Text(kSources[Raw(settings.SourceOf(definition))]),
          is_integer ? Value::Text(std::to_string(definition.minimum)) : Value(),
          is_integer ? Value::Text(std::to_string(definition.maximum)) : Value(),
          definition.kind == SettingKind::kEnum ? Value::Array(std::move(choices)) : Value(),
          Value::Text(definition.default_value),
          Value::Text(session.versions().initial().Text(definition)),
          Value(),
          Value(),
          Value::Bool(false)};
}

void ListSettings(SessionState& session, system::SystemScan& scan) {
  for (const SettingDefinition& definition : SettingDefinitions()) {
    if (MayRead(session, definition)) scan.Add(SettingRow(session, definition));
  }
}

// The columns of pg_stat_activity after application_name.
Row ActivityDetails(const Activity& activity, std::optional<lock::TargetKind> awaited) {
  constexpr std::array kStates = {"idle", "active", "idle in transaction", "idle in transaction (aborted)"};
  constexpr std::array kLockEvents = {"relation", "tuple", "predicate", "advisory",
                                      "object",   "turn",  "tuple"};
  const bool idle = activity.state != Activity::State::kActive;
  return {TextOrNull(activity.client_address),
          Value(),
          Value::Int(activity.client_address.empty() ? -1 : activity.client_port),
          Value::Int(activity.session_time),
          TimeOrNull(activity.transaction_time),
          TimeOrNull(activity.statement_time),
          Value::Int(activity.state_time),
          TextOrNull(awaited ? "Lock" : (idle ? "Client" : "")),
          TextOrNull(awaited ? kLockEvents[Raw(*awaited)] : (idle ? "ClientRead" : "")),
          Value::Text(kStates[Raw(activity.state)]),
          Value(),
          Value(),
          Value(),
          Value::Text(activity.statement ? std::string_view(activity.statement->text) : ""),
          Value::Text("client backend")};
}

void ListActivity(SessionState& session, system::SystemScan& scan) {
  absl::flat_hash_map<int32_t, std::optional<lock::TargetKind>> awaited;
  for (const lock::WaitReport& wait : session.engine().store().ListWaits())
    awaited[wait.waiter.backend] = wait.waiter.kind;
  for (const Activity& activity : session.engine().backends().List()) {
    Row details = ActivityDetails(activity, awaited[activity.id]);
    if (!session.MaySeeStatementsOf(activity.role)) {
      details = Row(details.size());
      details.end()[-2] = Value::Text("<insufficient privilege>");
    }
    details.insert(details.begin(),
                   {Value::ObjectId(activity.database), NameOrNull(scan.context, activity.database),
                    Value::Int(activity.id), Value(), Value::ObjectId(activity.role),
                    NameOrNull(scan.context, activity.role), Value::Text(activity.application_name)});
    scan.Add(std::move(details));
  }
}

void ListEncryption(SessionState& session, system::SystemScan& scan) {
  for (const Activity& activity : session.engine().backends().List()) {
    if (session.MaySeeStatementsOf(activity.role))
      scan.Add({Value::Int(activity.id), Value::Bool(activity.encrypted)});
  }
}

void ListPreparedTransactions(SessionState& session, system::SystemScan& scan) {
  for (const PreparedTransaction& prepared : ListPrepared(session.engine().store())) {
    scan.Add({Value::Int(static_cast<uint32_t>(prepared.id)), Value::Text(prepared.gid),
              Value::Int(prepared.time), NameOrNull(scan.context, prepared.owner),
              NameOrNull(scan.context, prepared.database)});
  }
}

void ListPreparedStatements(SessionState& session, system::SystemScan& scan) {
  for (const auto& [name, statement] : session.statements().named()) {
    std::vector<Value> types;
    for (const Oid type : statement->parameter_types()) types.push_back(Value::ObjectId(type));
    scan.Add({Value::Text(name), Value::Text(statement->shown_text()), Value::Int(statement->prepare_time),
              Value::Array(std::move(types)), Value::Bool(statement->from_sql)});
  }
}

void ListCursors(SessionState& session, system::SystemScan& scan) {
  for (const auto& [name, portal] : session.portals().all()) {
    const Portal::CursorOptions& options = portal->options();
    scan.Add({Value::Text(name), Value::Text(portal->statement().shown_text()), Value::Bool(options.holdable),
              Value::Bool(options.binary), Value::Bool(options.scrollable),
              Value::Int(portal->statement().prepare_time)});
  }
}

void ListMetrics(SessionState& session, system::SystemScan& scan) {
  for (const Metric& metric : ReadMetrics(session.engine())) {
    scan.Add({Value::Text(metric.name), TextOrNull(metric.cause), Value::Float(metric.value),
              Value::Text(metric.description)});
  }
}

}  // namespace

SessionViews AddSessionViews(system::SystemCatalog& system_catalog) {
  SessionViews views;
  const auto add = [&](std::string_view name, std::string_view columns, SessionViews::mapped_type list) {
    views[system_catalog.Add({.name = name, .columns = columns})] = list;
  };
  add("pg_settings",
      "name text, setting text, unit text, category text, short_desc text, extra_desc text, "
      "context text, vartype text, source text, min_val text, max_val text, enumvals _text, "
      "boot_val text, reset_val text, sourcefile text, sourceline int4, pending_restart bool",
      ListSettings);
  add("pg_stat_activity",
      "datid oid, datname name, pid int4, leader_pid int4, usesysid oid, usename name, "
      "application_name text, client_addr text, client_hostname text, client_port int4, "
      "backend_start timestamptz, xact_start timestamptz, query_start timestamptz, "
      "state_change timestamptz, wait_event_type text, wait_event text, state text, "
      "backend_xid xid, backend_xmin xid, query_id int8, query text, backend_type text",
      ListActivity);
  add("pg_stat_ssl", "pid int4, ssl bool", ListEncryption);
  add("pg_prepared_xacts", "transaction xid, gid text, prepared timestamptz, owner name, database name",
      ListPreparedTransactions);
  add("pg_prepared_statements",
      "name text, statement text, prepare_time timestamptz, parameter_types _regtype, from_sql bool",
      ListPreparedStatements);
  add("pg_cursors",
      "name text, statement text, is_holdable bool, is_binary bool, is_scrollable bool, "
      "creation_time timestamptz",
      ListCursors);
  add("rigor_metrics", "name text, cause text, value float8, description text", ListMetrics);
  return views;
}

}  // namespace rigor::session
