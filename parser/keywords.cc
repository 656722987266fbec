#include "parser/keywords.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>
#include <vector>

namespace rigor::parser {
namespace {

struct KeywordGroup {
  KeywordCategory category;
  bool bare_label;
  std::string_view words;  // Each is followed by a space.
};

constexpr auto kKeywordGroups = std::to_array<KeywordGroup>({
    {KeywordCategory::kColumnName, true,
     "between bigint bit boolean coalesce dec decimal exists extract float greatest grouping inout int "
     "integer interval least national nchar none normalize nullif numeric out overlay position real row "
     "setof smallint substring time timestamp treat trim values varchar xmlattributes xmlconcat xmlelement "
     "xmlexists xmlforest xmlnamespaces xmlparse xmlpi xmlroot xmlserialize xmltable "},
    {KeywordCategory::kColumnName, false, "char character precision "},
    {KeywordCategory::kReserved, true,
     "all analyse analyze and any asc asymmetric both case cast check collate column constraint "
     "current_catalog current_date current_role current_time current_timestamp current_user default "
     "deferrable desc distinct do else end false foreign in initially lateral leading localtime "
     "localtimestamp not null only or placing primary references select session_user some symmetric table "
     "then trailing true unique user using variadic when "},
    {KeywordCategory::kReserved, false,
     "array as create except fetch for from grant group having intersect into limit offset on order "
     "returning to union where window with "},
    {KeywordCategory::kFunctionName, true,
     "authorization binary collation concurrently cross current_schema freeze full ilike inner is join "
     "left like natural outer right similar tablesample verbose "},
    {KeywordCategory::kFunctionName, false, "isnull notnull overlaps "},
    {KeywordCategory::kUnreserved, true,
     "abort absolute access action add admin after aggregate also alter always asensitive assertion "
     "assignment at atomic attach attribute backward before begin breadth by cache call called cascade "
     "cascaded catalog chain characteristics checkpoint class close cluster columns comment comments "
     "commit committed compression configuration conflict connection constraints content continue "
     "conversion copy cost csv cube current cursor cycle data database deallocate declare defaults "
     "deferred definer delete delimiter delimiters depends depth detach dictionary disable discard "
     "document domain double drop each enable encoding encrypted enum escape event exclude excluding "
     "exclusive execute explain expression extension external family finalize first following force "
     "forward function functions generated global granted groups handler header hold identity if immediate "
     "immutable implicit import include including increment index indexes inherit inherits inline input "
     "insensitive insert instead invoker isolation key label language large last leakproof level listen "
     "load local location lock locked logged mapping match matched materialized maxvalue merge method "
     "minvalue mode move name names new next nfc nfd nfkc nfkd no normalized nothing notify nowait nulls "
     "object of off oids old operator option options ordinality others overriding owned owner parallel "
     "parameter parser partial partition passing password plans policy preceding prepare prepared preserve "
     "prior privileges procedural procedure procedures program publication quote range read reassign "
     "recheck recursive ref referencing refresh reindex relative release rename repeatable replace replica "
     "reset restart restrict return returns revoke role rollback rollup routine routines rows rule "
     "savepoint schema schemas scroll search security sequence sequences serializable server session set "
     "sets share show simple skip snapshot sql stable standalone start statement statistics stdin stdout "
     "storage stored strict strip subscription support sysid system tables tablespace temp template "
     "temporary text ties transaction transform trigger truncate trusted type types uescape unbounded "
     "uncommitted unencrypted unknown unlisten unlogged until update vacuum valid validate validator value "
     "version view views volatile whitespace work wrapper write xml yes zone "},
    {KeywordCategory::kUnreserved, false,
     "day filter hour minute month over second varying within without year "},
});

// The reserved words that can be the last of an operand.
constexpr auto kOperandEndings = std::to_array<std::string_view>(
    {"current_catalog", "current_date", "current_role", "current_schema", "current_time", "current_timestamp",
     "current_user", "end", "false", "isnull", "localtime", "localtimestamp", "notnull", "null",
     "session_user", "true", "user"});

struct KeywordTable {
  KeywordTable() {
    for (const KeywordGroup& group : kKeywordGroups) {
      for (std::string_view rest = group.words; !rest.empty();) {
        const size_t length = rest.find(' ');
        sorted.push_back({rest.substr(0, length), group.category, group.bare_label});
        rest.remove_prefix(length + 1);
      }
    }
    std::ranges::sort(sorted, {}, &Keyword::word);
    for (const Keyword& keyword : sorted) by_word.emplace(keyword.word, &keyword);
  }

  std::vector<Keyword> sorted;
  absl::flat_hash_map<std::string_view, const Keyword*> by_word;
};

const KeywordTable& TheKeywordTable() {
  static const KeywordTable table;
  return table;
}

bool IsPlainWord(std::string_view name) {
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || c == '_'; };
  return !name.empty() && is_letter(name.front()) &&
         std::ranges::all_of(name, [&](char c) { return is_letter(c) || (c >= '0' && c <= '9'); });
}

std::string Enclose(std::string_view text, char quote) {
  std::string quoted(1, quote);
  for (const char c : text) quoted.append(c == quote ? 2 : 1, c);
  return quoted + quote;
}

}  // namespace

std::span<const Keyword> Keywords() { return TheKeywordTable().sorted; }

const Keyword* FindKeyword(std::string_view word) {
  const auto& by_word = TheKeywordTable().by_word;
  const auto found = by_word.find(word);
  return found == by_word.end() ? nullptr : found->second;
}

bool CanEndOperand(std::string_view word) {
  const Keyword* keyword = FindKeyword(word);
  return keyword == nullptr || keyword->can_name_column() ||
         std::ranges::binary_search(kOperandEndings, word);
}

std::string QuoteIdentifier(std::string_view name) {
  const Keyword* keyword = FindKeyword(name);
  const bool reserved = keyword != nullptr && keyword->category != KeywordCategory::kUnreserved;
  return IsPlainWord(name) && !reserved ? std::string(name) : Enclose(name, '"');
}

std::string QuoteLiteral(std::string_view text) { return Enclose(text, '\''); }

}  // namespace rigor::parser
