#include "parser/grammar/unsupported.h"

#include <absl/strings/ascii.h>

#include <array>
#include <string_view>

namespace rigor::parser {
namespace {

// In a phrase, words are separated by spaces, and `?` stands for any one token.
struct Feature {
  std::string_view phrase;
  std::string_view name = {};  // If it is empty, the phrase serves.
};

// What may follow CREATE, ALTER, DROP, COMMENT ON or GRANT ... ON.
constexpr auto kObjectFeatures = std::to_array<Feature>({
    {"access method"},
    {"aggregate"},
    {"cast"},
    {"collation"},
    {"constraint trigger", "triggers"},
    {"conversion"},
    {"domain"},
    {"event trigger", "triggers"},
    {"extension", "extensions"},
    {"foreign data wrapper"},
    {"foreign server"},
    {"foreign table"},
    {"function", "stored procedures"},
    {"functions", "stored procedures"},
    {"language", "stored procedures"},
    {"large object"},
    {"materialized view"},
    {"operator"},
    {"parameter"},
    {"policy", "row-level security"},
    {"procedural language", "stored procedures"},
    {"procedure", "stored procedures"},
    {"procedures", "stored procedures"},
    {"publication", "replication"},
    {"routine", "stored procedures"},
    {"routines", "stored procedures"},
    {"rule"},
    {"server"},
    {"subscription", "replication"},
    {"system"},
    {"tablespace"},
    {"text search", "full-text search"},
    {"transform"},
    {"trigger", "triggers"},
    {"user mapping"},
});

// How a statement starts.
constexpr auto kStatementFeatures = std::to_array<Feature>({
    {"alter index all in tablespace"},
    {"alter table all in tablespace"},
    {"call", "CALL (stored procedures)"},
    {"create table ? of", "a typed table"},
    {"create type ? (", "a base type"},
    {"do", "DO (stored procedures)"},
    {"import foreign schema"},
    {"listen"},
    {"load"},
    {"merge"},
    {"notify"},
    {"refresh materialized view"},
    {"security label"},
    {"set transaction snapshot"},
});

// Phrases that the failing token is a part of.
constexpr auto kClauseFeatures = std::to_array<Feature>({
    {") as (", "a column definition list without an alias"},
    {") create table", "EXPLAIN CREATE TABLE AS"},
    {") cycle ?", "the CYCLE clause"},
    {") declare ?", "EXPLAIN DECLARE"},
    {") partition by", "table partitioning"},
    {"? row level security", "row-level security"},
    {"] [ ? ] =", "assignment through several subscripts"},
    {"add attribute", "a composite type"},
    {"alter attribute", "a composite type"},
    {"analyze create table", "EXPLAIN CREATE TABLE AS"},
    {"as execute", "CREATE TABLE AS EXECUTE"},
    {"attach partition", "table partitioning"},
    {"collation for ("},
    {"create constraint trigger", "a trigger"},
    {"create trigger", "a trigger"},
    {"current of", "WHERE CURRENT OF"},
    {"detach partition", "table partitioning"},
    {"disable rule", "a rule"},
    {"disable trigger", "a trigger"},
    {"drop attribute", "a composite type"},
    {"drop expression"},
    {"enable always", "a trigger"},
    {"enable replica", "a trigger"},
    {"enable rule", "a rule"},
    {"enable trigger", "a trigger"},
    {"exclude (", "an exclusion constraint"},
    {"exclude using", "an exclusion constraint"},
    {"explain create table", "EXPLAIN CREATE TABLE AS"},
    {"explain declare"},
    {"from program", "COPY FROM PROGRAM"},
    {"grouping sets ("},
    {"inherits (", "table inheritance"},
    {"is ? normalized", "IS NORMALIZED"},
    {"is document", "XML"},
    {"is normalized"},
    {"merge into", "MERGE"},
    {"no force row level security", "row-level security"},
    {"no inherit ?", "table inheritance"},
    {"partition of", "table partitioning"},
    {"search breadth first", "the SEARCH clause"},
    {"search depth first", "the SEARCH clause"},
    {"substring ( ? similar ?", "SUBSTRING ... SIMILAR"},
    {"table ? inherit", "table inheritance"},
    {"tablesample ? (", "TABLESAMPLE"},
    {"to program", "COPY TO PROGRAM"},
    {"type ? . ? as (", "a composite type"},
    {"type ? . ? as range", "a range type"},
    {"type ? as (", "a composite type"},
    {"type ? as range", "a range type"},
    {"xmlelement ( name ?", "XML"},
    {"xmlparse ( ? ?", "XML"},
});

constexpr size_t kLongestPhraseTokens = 6;

// The number of tokens that `phrase` matches from `start`, or 0.
size_t MatchPhrase(std::string_view phrase, std::span<const Token> tokens, size_t start) {
  size_t next = start;
  for (; !phrase.empty(); ++next) {
    const std::string_view word = phrase.substr(0, phrase.find(' '));
    if (next + 1 >= tokens.size() || (word != "?" && !tokens[next].Is(word))) return 0;
    phrase.remove_prefix(std::min(word.size() + 1, phrase.size()));
  }
  return next - start;
}

std::string UpperCase(std::string_view text) { return absl::AsciiStrToUpper(std::string(text)); }

std::string NameOf(const Feature& feature) {
  return feature.name.empty() ? UpperCase(feature.phrase.substr(0, feature.phrase.find(" (")))
                              : std::string(feature.name);
}

// Where the statement names the kind of its object, or 0.
size_t FindObjectKind(std::span<const Token> tokens, size_t failed) {
  if (MatchPhrase("create or replace", tokens, 0) > 0) return 3;
  if (MatchPhrase("comment on", tokens, 0) > 0) return 2;
  for (size_t i = 1; i < failed && i + 1 < tokens.size(); ++i) {
    const bool grants = tokens[0].Is("grant") || tokens[0].Is("revoke") || tokens[1].Is("default");
    if (grants && tokens[i].Is("on")) return tokens[i + 1].Is("all") ? i + 2 : i + 1;
  }
  return tokens[0].Is("create") || tokens[0].Is("alter") || tokens[0].Is("drop") ? 1 : 0;
}

}  // namespace

std::optional<std::string> FindUnsupportedFeature(std::span<const Token> tokens, size_t failed) {
  for (const Feature& feature : kStatementFeatures) {
    if (MatchPhrase(feature.phrase, tokens, 0) > 0) return NameOf(feature);
  }
  if (const size_t kind = FindObjectKind(tokens, failed); kind != 0) {
    for (const Feature& feature : kObjectFeatures) {
      if (MatchPhrase(feature.phrase, tokens, kind) == 0) continue;
      const std::string command = UpperCase(
          fmt::format("{} {}{}", tokens[0].text, tokens[kind - 1].Is("on") ? "on " : "", feature.phrase));
      return feature.name.empty() ? command : fmt::format("{} ({})", command, feature.name);
    }
  }
  for (size_t start = failed - std::min(failed, kLongestPhraseTokens); start <= failed; ++start) {
    for (const Feature& feature : kClauseFeatures) {
      if (start + MatchPhrase(feature.phrase, tokens, start) > failed) return NameOf(feature);
    }
  }
  return std::nullopt;
}

}  // namespace rigor::parser
