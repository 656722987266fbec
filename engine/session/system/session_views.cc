#include <absl/container/flat_hash_map.h>

#include <utility>

#include "engine/session/session_state.h"
#include "engine/session/settings/set_and_show.h"
#include "engine/session/system/system.h"
#include "engine/session/two_phase.h"

namespace rigor::session {
namespace {

using namespace type;
using system::Context;
using system::kNull;
using system::Sink;
using system::ValueIf;

struct SessionView {
  system::SystemRelation relation;
  SessionViews::mapped_type list;
};

template <typename Subject>
SessionView Declare(std::string_view name, void (*list)(SessionState&, Sink<Subject>),
                    system::ColumnsOf<Subject> columns) {
  return {{{name}, {columns.begin(), columns.end()}},
          [list](SessionState& session, system::SystemScan& scan) { list(session, Sink<Subject>(scan)); }};
}

Value TextOrNull(std::string_view text) { return text.empty() ? Value() : Value::Text(text); }

Value TimeOrNull(int64_t time) { return time == 0 ? Value() : Value::Int(time); }

Value NameOrNull(const exec::Context& context, Oid oid) {
  const catalog::Object* object = context.catalog().FindObject(oid);
  return object != nullptr ? Value::Text(catalog::DefinitionOf(*object).name) : Value();
}

std::string_view ContextName(SettingContext context) {
  switch (context) {
    case SettingContext::kInternal: return "internal";
    case SettingContext::kServer: return "postmaster";
    case SettingContext::kReload: return "sighup";
    case SettingContext::kSuperuser: return "superuser";
    case SettingContext::kUser: break;
  }
  return "user";
}

std::string_view SettingKindName(SettingKind kind) {
  switch (kind) {
    case SettingKind::kBool: return "bool";
    case SettingKind::kInteger: return "integer";
    case SettingKind::kEnum: return "enum";
    case SettingKind::kString: break;
  }
  return "string";
}

std::string_view SourceName(SettingSource source) {
  switch (source) {
    case SettingSource::kFile: return "configuration file";
    case SettingSource::kCommandLine: return "command line";
    case SettingSource::kDatabase: return "database";
    case SettingSource::kRole: return "user";
    case SettingSource::kClient: return "client";
    case SettingSource::kSession: return "session";
    case SettingSource::kDefault: break;
  }
  return "default";
}

struct SettingRow {
  SessionState& session;
  const SettingDefinition& definition;

  bool is_integer() const { return definition.kind == SettingKind::kInteger; }
  // An integer is in its base unit.
  std::string Text() const {
    return is_integer() ? session.settings().Text(definition) : session.ShowSetting(definition.name);
  }
};

Value ChoiceArray(const SettingDefinition& definition) {
  if (definition.kind != SettingKind::kEnum) return {};
  Row choices;
  for (const std::string& choice : ChoicesOf(definition)) choices.push_back(Value::Text(choice));
  return Value::Array(std::move(choices));
}

void ListSettings(SessionState& session, Sink<SettingRow> add) {
  for (const SettingDefinition& definition : SettingDefinitions()) {
    if (MayRead(session, definition)) add({session, definition});
  }
}

SessionView PgSettings() {
  return Declare(
      "pg_settings", ListSettings,
      {
          {"name", kText, [](const auto& row) { return row.definition.name; }},
          {"setting", kText, [](const auto& row) { return row.Text(); }},
          {"unit", kText, [](const auto& row) { return TextOrNull(UnitName(row.definition.unit)); }},
          {"category", kText, kNull},
          {"short_desc", kText, [](const auto& row) { return row.definition.description; }},
          {"extra_desc", kText, kNull},
          {"context", kText, [](const auto& row) { return ContextName(row.definition.context); }},
          {"vartype", kText, [](const auto& row) { return SettingKindName(row.definition.kind); }},
          {"source", kText,
           [](const auto& row) { return SourceName(row.session.settings().SourceOf(row.definition)); }},
          {"min_val", kText,
           [](const auto& row) { return ValueIf(row.is_integer(), std::to_string(row.definition.minimum)); }},
          {"max_val", kText,
           [](const auto& row) { return ValueIf(row.is_integer(), std::to_string(row.definition.maximum)); }},
          {"enumvals", kTextArray, [](const auto& row) { return ChoiceArray(row.definition); }},
          {"boot_val", kText, [](const auto& row) { return row.definition.default_value; }},
          {"reset_val", kText,
           [](const auto& row) { return row.session.versions().initial().Text(row.definition); }},
          {"sourcefile", kText, kNull},
          {"sourceline", kInt4, kNull},
          {"pending_restart", kBool, false},
      });
}

std::string_view StateName(Activity::State state) {
  switch (state) {
    case Activity::State::kActive: return "active";
    case Activity::State::kIdleInTransaction: return "idle in transaction";
    case Activity::State::kIdleInFailedTransaction: return "idle in transaction (aborted)";
    case Activity::State::kIdle: break;
  }
  return "idle";
}

std::string_view LockEventName(lock::TargetKind kind) {
  switch (kind) {
    case lock::TargetKind::kTable: return "relation";
    case lock::TargetKind::kPredicate: return "predicate";
    case lock::TargetKind::kAdvisory: return "advisory";
    case lock::TargetKind::kName: return "object";
    case lock::TargetKind::kTurn: return "turn";
    case lock::TargetKind::kRange:
    case lock::TargetKind::kKey: break;
  }
  return "tuple";
}

struct ActivityRow {
  const Activity& activity;
  std::optional<lock::TargetKind> awaited;
  bool visible;  // Whether the reader may see what this session is doing.

  template <typename Plain>
  Value Detail(const Plain& plain) const {
    return ValueIf(visible, plain);
  }
  bool is_idle() const { return activity.state != Activity::State::kActive; }
  Value WaitType() const { return awaited ? Value::Text("Lock") : ValueIf(is_idle(), "Client"); }
  Value WaitEvent() const {
    return awaited ? Value::Text(LockEventName(*awaited)) : ValueIf(is_idle(), "ClientRead");
  }
  std::string_view Query() const {
    if (!visible) return "<insufficient privilege>";
    return activity.statement ? std::string_view(activity.statement->text) : "";
  }
};

void ListActivity(SessionState& session, Sink<ActivityRow> add) {
  absl::flat_hash_map<int32_t, std::optional<lock::TargetKind>> awaited;
  for (const lock::WaitReport& wait : session.engine().store().ListWaits())
    awaited[wait.waiter.backend] = wait.waiter.kind;
  for (const Activity& activity : session.engine().backends().List()) {
    add({activity, awaited[activity.id], session.MaySeeStatementsOf(activity.role)});
  }
}

SessionView PgStatActivity() {
  return Declare(
      "pg_stat_activity", ListActivity,
      {
          {"datid", kOid, [](const auto& row) { return row.activity.database; }},
          {"datname", kName,
           [](const auto& row, Context& context) { return NameOrNull(context, row.activity.database); }},
          {"pid", kInt4, [](const auto& row) { return row.activity.id; }},
          {"leader_pid", kInt4, kNull},
          {"usesysid", kOid, [](const auto& row) { return row.activity.role; }},
          {"usename", kName,
           [](const auto& row, Context& context) { return NameOrNull(context, row.activity.role); }},
          {"application_name", kText, [](const auto& row) { return row.activity.application_name; }},
          {"client_addr", kText,
           [](const auto& row) { return row.Detail(TextOrNull(row.activity.client_address)); }},
          {"client_hostname", kText, kNull},
          {"client_port", kInt4,
           [](const auto& row) {
             return row.Detail(row.activity.client_address.empty() ? -1 : row.activity.client_port);
           }},
          {"backend_start", kTimestampTz,
           [](const auto& row) { return row.Detail(row.activity.session_time); }},
          {"xact_start", kTimestampTz,
           [](const auto& row) { return row.Detail(TimeOrNull(row.activity.transaction_time)); }},
          {"query_start", kTimestampTz,
           [](const auto& row) { return row.Detail(TimeOrNull(row.activity.statement_time)); }},
          {"state_change", kTimestampTz, [](const auto& row) { return row.Detail(row.activity.state_time); }},
          {"wait_event_type", kText, [](const auto& row) { return row.Detail(row.WaitType()); }},
          {"wait_event", kText, [](const auto& row) { return row.Detail(row.WaitEvent()); }},
          {"state", kText, [](const auto& row) { return row.Detail(StateName(row.activity.state)); }},
          {"backend_xid", kXid, kNull},
          {"backend_xmin", kXid, kNull},
          {"query_id", kInt8, kNull},
          {"query", kText, [](const auto& row) { return row.Query(); }},
          {"backend_type", kText, [](const auto& row) { return row.Detail("client backend"); }},
      });
}

void ListEncryption(SessionState& session, Sink<Activity> add) {
  for (const Activity& activity : session.engine().backends().List()) {
    if (session.MaySeeStatementsOf(activity.role)) add(activity);
  }
}

SessionView PgStatSsl() {
  return Declare("pg_stat_ssl", ListEncryption,
                 {
                     {"pid", kInt4, [](const auto& activity) { return activity.id; }},
                     {"ssl", kBool, [](const auto& activity) { return activity.encrypted; }},
                 });
}

void ListPreparedTransactions(SessionState& session, Sink<PreparedTransaction> add) {
  for (const PreparedTransaction& prepared : ListPrepared(session.engine().store())) add(prepared);
}

SessionView PgPreparedXacts() {
  return Declare(
      "pg_prepared_xacts", ListPreparedTransactions,
      {
          {"transaction", kXid, [](const auto& row) { return static_cast<uint32_t>(row.id); }},
          {"gid", kText, [](const auto& row) { return row.gid; }},
          {"prepared", kTimestampTz, [](const auto& row) { return row.time; }},
          {"owner", kName, [](const auto& row, Context& context) { return NameOrNull(context, row.owner); }},
          {"database", kName,
           [](const auto& row, Context& context) { return NameOrNull(context, row.database); }},
      });
}

struct StatementRow {
  std::string_view name;
  const PreparedStatement& statement;
};

Value ParameterTypeArray(const PreparedStatement& statement) {
  Row types;
  for (const Oid type : statement.parameter_types()) types.push_back(Value::ObjectId(type));
  return Value::Array(std::move(types));
}

void ListPreparedStatements(SessionState& session, Sink<StatementRow> add) {
  for (const auto& [name, statement] : session.statements().named()) add({name, *statement});
}

SessionView PgPreparedStatements() {
  return Declare(
      "pg_prepared_statements", ListPreparedStatements,
      {
          {"name", kText, [](const auto& row) { return row.name; }},
          {"statement", kText, [](const auto& row) { return row.statement.shown_text(); }},
          {"prepare_time", kTimestampTz, [](const auto& row) { return row.statement.prepare_time; }},
          {"parameter_types", system::ArrayOf(kRegtype),
           [](const auto& row) { return ParameterTypeArray(row.statement); }},
          {"from_sql", kBool, [](const auto& row) { return row.statement.from_sql; }},
      });
}

struct CursorRow {
  std::string_view name;
  const Portal& portal;
};

void ListCursors(SessionState& session, Sink<CursorRow> add) {
  for (const auto& [name, portal] : session.portals().all()) add({name, *portal});
}

SessionView PgCursors() {
  return Declare(
      "pg_cursors", ListCursors,
      {
          {"name", kText, [](const auto& row) { return row.name; }},
          {"statement", kText, [](const auto& row) { return row.portal.statement().shown_text(); }},
          {"is_holdable", kBool, [](const auto& row) { return row.portal.options().holdable; }},
          {"is_binary", kBool, [](const auto& row) { return row.portal.options().binary; }},
          {"is_scrollable", kBool, [](const auto& row) { return row.portal.options().scrollable; }},
          {"creation_time", kTimestampTz,
           [](const auto& row) { return row.portal.statement().prepare_time; }},
      });
}

void ListMetrics(SessionState& session, Sink<Metric> add) {
  for (const Metric& metric : ReadMetrics(session.engine())) add(metric);
}

SessionView RigorMetrics() {
  return Declare("rigor_metrics", ListMetrics,
                 {
                     {"name", kText, [](const auto& metric) { return metric.name; }},
                     {"cause", kText, [](const auto& metric) { return TextOrNull(metric.cause); }},
                     {"value", kFloat8, [](const auto& metric) { return metric.value; }},
                     {"description", kText, [](const auto& metric) { return metric.description; }},
                 });
}

}  // namespace

SessionViews AddSessionViews(system::SystemCatalog& system_catalog) {
  SessionViews views;
  for (const auto declare : {PgSettings, PgStatActivity, PgStatSsl, PgPreparedXacts, PgPreparedStatements,
                             PgCursors, RigorMetrics}) {
    SessionView view = declare();
    views[system_catalog.Add(std::move(view.relation))] = std::move(view.list);
  }
  return views;
}

}  // namespace rigor::session
