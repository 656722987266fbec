#include <absl/strings/str_join.h>

#include <algorithm>
#include <array>

#include "parser/grammar/builder.h"
#include "parser/keywords.h"

// Transactions, settings, cursors, COPY and the other statements about the session.
namespace rigor::parser {
namespace {

ast::TransactionModes BuildTransactionModes(const Sql::TransactionModesContext* list) {
  using enum IsolationLevel;
  ast::TransactionModes modes;
  if (list == nullptr) return modes;
  for (const Sql::TransactionModeContext* mode : list->items) {
    if (Is(mode->start, "isolation")) {
      modes.level = Choose(
          mode->stop,
          {{"uncommitted", kReadUncommitted}, {"committed", kReadCommitted}, {"read", kRepeatableRead}},
          kSerializable);
    } else if (Is(mode->start, "read")) {
      modes.read_only = Is(mode->stop, "only");
    } else {
      modes.deferrable = !Is(mode->start, "not");
    }
  }
  return modes;
}

ast::TransactionControl BuildTransactionControl(const Sql::TransactionStatementContext* rule) {
  using enum ast::TransactionControl::Kind;
  if (rule->global_id != nullptr) {
    return {
        .kind = Choose(rule->start, {{"commit", kCommitPrepared}, {"rollback", kRollbackPrepared}}, kPrepare),
        .name = TextOf(rule->global_id)};
  }
  if (rule->savepoint != nullptr) {
    return {.kind = Choose(rule->start, {{"release", kRelease}, {"rollback", kRollbackTo}}, kSavepoint),
            .name = NameOf(rule->savepoint)};
  }
  return {.kind = Choose(rule->start,
                         {{"begin", kBegin}, {"start", kStart}, {"commit", kCommit}, {"end", kCommit}},
                         kRollback),
          .modes = BuildTransactionModes(rule->modes),
          .chain = rule->chain != nullptr && rule->no_chain == nullptr};
}

// The setting that a special spelling, such as TIME ZONE, stands for.
std::string SpecialSettingName(const antlr4::Token* first_word) {
  return Choose<const char*>(first_word,
                             {{"time", "timezone"},
                              {"session", "session_authorization"},
                              {"transaction", "transaction_isolation"},
                              {"xml", "xmloption"},
                              {"schema", "search_path"},
                              {"names", "client_encoding"}},
                             "role");
}

// Takes an optional rule.
std::string BuildSettingName(const Sql::SettingNameContext* name) {
  if (name == nullptr) return {};
  return name->special != nullptr ? SpecialSettingName(name->special)
                                  : absl::StrJoin(DottedNames(name->first, name->rest), ".");
}

// SET TIME ZONE INTERVAL '-5' HOUR
std::string BuildZoneInterval(const Sql::SetStatementContext* set) {
  std::string offset = TextOf(set->interval);
  if (set->fields != nullptr && offset.find(':') == std::string::npos)
    offset += " " + TextOf(set->fields->stop);
  return "INTERVAL " + QuoteLiteral(offset);
}

ast::Statement BuildSet(Builder& builder, const Sql::SetStatementContext* set) {
  if (set->modes == nullptr) return {BuildSetVariable(builder, set)};
  return {ast::SetTransaction{BuildTransactionModes(set->modes), set->characteristics != nullptr}};
}

ast::SetConstraints BuildSetConstraints(Builder& builder, const Sql::SetConstraintsStatementContext* rule) {
  ast::SetConstraints set{.deferred = Is(rule->stop, "deferred")};
  if (rule->names != nullptr) set.names = BuildEach(builder, rule->names->items, BuildQualifiedName);
  return set;
}

ast::StatementPtr BuildNestedDml(Builder& builder, const Sql::DmlStatementContext* dml) {
  return Share(ast::Statement{BuildDml(builder, dml)});
}

ast::Prepare BuildPrepare(Builder& builder, const Sql::PrepareStatementContext* rule) {
  return {NameOf(rule->name), BuildEach(builder, rule->types, BuildTypeName),
          BuildNestedDml(builder, rule->dml)};
}

ast::Execute BuildExecute(Builder& builder, const Sql::ExecuteStatementContext* rule) {
  ast::Execute execute{NameOf(rule->name)};
  if (rule->arguments != nullptr) execute.arguments = BuildEach(builder, rule->arguments->items, BuildExpr);
  return execute;
}

ast::DeclareCursor BuildDeclare(Builder& builder, const Sql::DeclareStatementContext* rule) {
  ast::DeclareCursor declare{.name = NameOf(rule->name),
                             .binary = rule->binary != nullptr,
                             .with_hold = Is(rule->hold, "with"),
                             .statement = Share(ast::Statement{ast::Dml{BuildQuery(builder, rule->source)}})};
  if (rule->scroll != nullptr) declare.scroll = rule->no_scroll == nullptr;
  return declare;
}

ast::Fetch BuildFetch(Builder& builder, const Sql::FetchStatementContext* rule) {
  using enum ast::Fetch::Direction;
  ast::Fetch fetch{NameOf(rule->cursor), Is(rule->start, "move"),
                   Choose(rule->direction,
                          {{"prior", kBackward},
                           {"backward", kBackward},
                           {"first", kAbsolute},
                           {"last", kAbsolute},
                           {"absolute", kAbsolute},
                           {"relative", kRelative}},
                          kForward),
                   Is(rule->direction, "last") ? -1 : 1};
  if (rule->count != nullptr) fetch.count = BuildInteger(builder, rule->count);
  if (rule->all != nullptr) fetch.count.reset();
  return fetch;
}

// An option that is written as a bare word.
ast::Option FlagOption(const antlr4::Token* word) {
  return {.name = Is(word, "analyse") ? "analyze" : TextOf(word), .position = PositionOf(word)};
}

ast::Explain BuildExplain(Builder& builder, const Sql::ExplainStatementContext* rule) {
  ast::Explain explain{BuildOptions(builder, rule->settings)};
  for (const antlr4::Token* word : {rule->analyze, rule->verbose}) {
    if (word != nullptr) explain.options.push_back(FlagOption(word));
  }
  explain.statement = rule->dml != nullptr ? BuildNestedDml(builder, rule->dml)
                                           : Share(ast::Statement{BuildExecute(builder, rule->execute)});
  return explain;
}

ast::Option BuildOldCopyOption(Builder& builder, const Sql::OldCopyOptionContext* rule) {
  ast::Option option = FlagOption(rule->kind);
  if (Is(rule->kind, "binary") || Is(rule->kind, "csv")) {
    option.value = std::exchange(option.name, "format");
  } else if (Is(rule->kind, "force")) {
    option.name =
        Choose<const char*>(rule->what, {{"quote", "force_quote"}, {"not", "force_not_null"}}, "force_null");
    if (rule->star != nullptr) option.value = "*";
    for (const auto* column : rule->columns) option.list.push_back(NameOf(column));
  } else if (rule->text != nullptr) {
    // ESCAPE may arrive as an identifier, but no other may.
    if (rule->kind->getType() == Sql::IDENTIFIER && !Is(rule->kind, "escape"))
      throw builder.SyntaxError(rule->kind);
    option.value = TextOf(rule->text);
  }
  return option;
}

ast::Copy BuildCopy(Builder& builder, const Sql::CopyStatementContext* rule) {
  ast::Copy copy{.columns = BuildColumnIdentifiers(rule->columns),
                 .from = Is(rule->direction, "from"),
                 .where = BuildExpr(builder, rule->where)};
  if (rule->dml == nullptr) {
    copy.table = BuildQualifiedName(builder, rule->table);
  } else {
    if (copy.from) throw builder.SyntaxError(rule->direction);
    copy.query = BuildNestedDml(builder, rule->dml);
  }
  if (rule->where != nullptr && !copy.from)
    throw builder.Malformed(rule->where->start, "WHERE clause not allowed with COPY TO");
  if (rule->file != nullptr) copy.file = TextOf(rule->file);
  copy.options = rule->settings != nullptr ? BuildOptions(builder, rule->settings)
                                           : BuildEach(builder, rule->old_settings, BuildOldCopyOption);
  if (rule->binary != nullptr)
    copy.options.push_back({.name = "format", .value = "binary", .position = PositionOf(rule->binary)});
  if (rule->delimiter != nullptr) {
    copy.options.push_back(
        {.name = "delimiter", .value = TextOf(rule->delimiter), .position = PositionOf(rule->delimiter)});
  }
  return copy;
}

ast::LockTable BuildLock(Builder& builder, const Sql::LockStatementContext* rule) {
  ast::LockTable lock{.tables = BuildEach(builder, rule->tables->items, BuildRelationName),
                      .nowait = rule->nowait != nullptr};
  if (rule->words.empty()) return lock;
  std::vector<std::string> words;
  words.reserve(rule->words.size());
  for (const auto* word : rule->words) words.push_back(NameOf(word));
  lock.mode = absl::StrJoin(words, " ");
  lock.mode_position = PositionOf(rule->words.back()->start);
  return lock;
}

ast::Vacuum BuildVacuum(Builder& builder, const Sql::VacuumStatementContext* rule) {
  ast::Vacuum vacuum{!Is(rule->start, "vacuum"), BuildOptions(builder, rule->settings)};
  for (const auto* table : rule->tables)
    vacuum.tables.push_back({BuildQualifiedName(builder, table->name), BuildColumnNames(table->columns)});
  for (const antlr4::Token* word : rule->flags) vacuum.options.push_back(FlagOption(word));
  return vacuum;
}

// The INTO of the statement's leftmost SELECT, or null.
const Sql::IntoClauseContext* FindInto(const Sql::QueryBodyContext* body) {
  if (body == nullptr) return nullptr;
  const Sql::QueryTermContext* first = body->terms.front();
  if (first->nested != nullptr) return FindInto(first->nested->value->body);
  return first->select == nullptr ? nullptr : first->select->into;
}

std::optional<ast::Ddl> BuildDdl(Builder& builder, const Sql::StatementContext* rule) {
  if (rule->create != nullptr) return BuildCreate(builder, rule->create);
  if (rule->alter != nullptr) return BuildAlter(builder, rule->alter);
  if (rule->drop != nullptr) return BuildDrop(builder, rule->drop);
  if (rule->truncate != nullptr) return BuildTruncate(builder, rule->truncate);
  if (rule->comment != nullptr) return BuildComment(builder, rule->comment);
  if (rule->grant != nullptr) return BuildGrant(builder, rule->grant);
  if (rule->cluster != nullptr) return ast::Ddl{BuildCluster(builder, rule->cluster)};
  if (rule->reindex != nullptr) return ast::Ddl{BuildReindex(builder, rule->reindex)};
  if (rule->reassign == nullptr) return std::nullopt;
  return ast::Ddl{ast::ReassignOwned{BuildRoleList(builder, rule->reassign->roles),
                                     BuildRoleSpec(builder, rule->reassign->owner)}};
}

ast::Statement BuildSessionStatement(Builder& builder, const Sql::StatementContext* rule) {
  using enum ast::Discard::Kind;
  if (rule->transaction != nullptr) return {BuildTransactionControl(rule->transaction)};
  if (rule->set != nullptr) return BuildSet(builder, rule->set);
  if (rule->set_constraints != nullptr) return {BuildSetConstraints(builder, rule->set_constraints)};
  if (rule->show != nullptr) return {ast::Show{BuildSettingName(rule->show->name)}};
  if (rule->prepare != nullptr) return {BuildPrepare(builder, rule->prepare)};
  if (rule->execute != nullptr) return {BuildExecute(builder, rule->execute)};
  if (rule->declare != nullptr) return {BuildDeclare(builder, rule->declare)};
  if (rule->fetch != nullptr) return {BuildFetch(builder, rule->fetch)};
  if (rule->explain != nullptr) return {BuildExplain(builder, rule->explain)};
  if (rule->copy != nullptr) return {BuildCopy(builder, rule->copy)};
  if (rule->lock != nullptr) return {BuildLock(builder, rule->lock)};
  if (rule->vacuum != nullptr) return {BuildVacuum(builder, rule->vacuum)};
  if (Is(rule->start, "deallocate")) return {ast::Deallocate{NameOf(rule->name)}};
  if (Is(rule->start, "close")) return {ast::CloseCursor{NameOf(rule->name)}};
  if (Is(rule->start, "unlisten")) return {ast::Unlisten{}};
  if (Is(rule->start, "checkpoint")) return {ast::Checkpoint{}};
  return {ast::Discard{
      Choose(rule->what, {{"all", kAll}, {"plans", kPlans}, {"sequences", kSequences}}, kTemporary)}};
}

}  // namespace

ast::SetVariable BuildSetVariable(Builder& builder, const Sql::SetStatementContext* set) {
  using enum ast::SetVariable::Kind;
  ast::SetVariable built{
      .name = set->special != nullptr ? SpecialSettingName(set->special) : BuildSettingName(set->name),
      .local = Is(set->scope, "local")};
  if (Is(set->start, "reset")) built.kind = set->name != nullptr ? kReset : kResetAll;
  if (set->current != nullptr) built.kind = kFromCurrent;
  if (set->interval != nullptr) built.values.push_back({BuildZoneInterval(set)});
  for (const Sql::SettingValueContext* value : set->values) {
    if (Is(value->start, "default") || (Is(set->special, "time") && Is(value->start, "local"))) {
      if (set->values.size() > 1) throw builder.SyntaxError(value->start);
      built.kind = kDefault;
    } else if (value->number != nullptr) {
      built.values.push_back({BuildNumberText(builder, value->number), true});
    } else {
      built.values.push_back({TextOf(value->start)});
    }
  }
  return built;
}

ast::Statement BuildStatement(Builder& builder, const Sql::StatementContext* statement) {
  if (const auto* dml = statement->dml) {
    if (const auto* into = FindInto(dml->body)) return {BuildSelectInto(builder, dml, into)};
    return {BuildDml(builder, dml)};
  }
  if (std::optional<ast::Ddl> ddl = BuildDdl(builder, statement)) return {std::move(*ddl)};
  return BuildSessionStatement(builder, statement);
}

}  // namespace rigor::parser
