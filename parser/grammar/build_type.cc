#include <algorithm>
#include <array>

#include "parser/grammar/builder.h"

// Type names, and the standard's spellings of them.
namespace rigor::parser {
namespace {

struct StandardType {
  std::string_view word;
  std::string_view second_word;
  std::string_view name;
};

constexpr auto kStandardTypes = std::to_array<StandardType>({
    {"bigint", "", "int8"},
    {"bit", "", "bit"},
    {"bit", "varying", "varbit"},
    {"boolean", "", "bool"},
    {"char", "", "bpchar"},
    {"char", "varying", "varchar"},
    {"character", "", "bpchar"},
    {"character", "varying", "varchar"},
    {"dec", "", "numeric"},
    {"decimal", "", "numeric"},
    {"double", "precision", "float8"},
    {"float", "", "float8"},
    {"int", "", "int4"},
    {"integer", "", "int4"},
    {"interval", "", "interval"},
    {"nchar", "", "bpchar"},
    {"nchar", "varying", "varchar"},
    {"numeric", "", "numeric"},
    {"real", "", "float4"},
    {"smallint", "", "int2"},
    {"time", "", "time"},
    {"timestamp", "", "timestamp"},
    {"varchar", "", "varchar"},
});

struct IntervalField {
  std::string_view word;
  int32_t bit;
};

constexpr auto kIntervalFields = std::to_array<IntervalField>({
    {"year", ast::interval_fields::kYear},
    {"month", ast::interval_fields::kMonth},
    {"day", ast::interval_fields::kDay},
    {"hour", ast::interval_fields::kHour},
    {"minute", ast::interval_fields::kMinute},
    {"second", ast::interval_fields::kSecond},
});

constexpr int32_t kFloat4Bits = 24;
constexpr int32_t kFloat8Bits = 53;

// What may stand around a type's name. All but `first` are optional.
struct TypeWords {
  const antlr4::Token* first;
  const antlr4::Token* second;
  const Sql::TimeZoneContext* zone;
  const Sql::IntervalFieldsContext* fields;
};

std::vector<int32_t> BuildIntervalModifiers(Builder& builder, const Sql::IntervalFieldsContext* fields) {
  const antlr4::Token* last_word = fields->last != nullptr ? fields->last : fields->start;
  const auto* first = std::ranges::find(kIntervalFields, AsToken(fields->start).text, &IntervalField::word);
  const auto* last = std::ranges::find(kIntervalFields, AsToken(last_word).text, &IntervalField::word);
  const auto is_calendar = [](const IntervalField* field) {
    return field->word == "year" || field->word == "month";
  };
  if (fields->last != nullptr && (last <= first || is_calendar(first) != is_calendar(last))) {
    throw builder.SyntaxError(last_word);
  }
  int32_t bits = 0;
  for (const auto* field = first; field <= last; ++field) bits |= field->bit;
  if (fields->precision == nullptr) return {bits};
  if (last->word != "second") throw builder.SyntaxError(fields->precision);
  return {bits, BuildUnsigned(builder, fields->precision)};
}

void ApplyFloatPrecision(Builder& builder, const antlr4::Token* word, ast::TypeName& type) {
  if (type.modifiers.size() != 1) return;
  const int32_t bits = type.modifiers[0];
  if (bits < 1 || bits > kFloat8Bits) {
    throw builder.ErrorAt(TokenAfter(TokenAfter(word)),
                          SqlError(sqlstate::kInvalidParameterValue, "precision for type float must be {}",
                                   bits < 1 ? "at least 1 bit" : "less than 54 bits"));
  }
  if (bits <= kFloat4Bits) type.name.name = "float4";
  type.modifiers.clear();
}

// Rewrites a standard spelling as the name in pg_catalog. Returns whether it was one.
bool ApplyStandardSpelling(Builder& builder, const TypeWords& words, ast::TypeName& type) {
  const std::string_view second = words.second == nullptr ? "" : AsToken(words.second).text;
  const auto* found = std::ranges::find_if(kStandardTypes, [&](const StandardType& candidate) {
    return Is(words.first, candidate.word) && candidate.second_word == second && type.name.schema.empty();
  });
  const std::string_view name = found == kStandardTypes.end() ? "" : found->name;
  if (words.second != nullptr && name.empty()) throw builder.SyntaxError(words.second);
  if (words.zone != nullptr && !name.starts_with("time")) throw builder.SyntaxError(words.zone->start);
  if (words.fields != nullptr && (name != "interval" || !type.modifiers.empty())) {
    throw builder.SyntaxError(words.fields->start);
  }
  if (name.empty()) return false;

  type.name.schema = "pg_catalog";
  type.name.name = name;
  if (words.zone != nullptr && Is(words.zone->start, "with")) type.name.name += "tz";
  if (found->word == "float") ApplyFloatPrecision(builder, words.first, type);
  if (name == "interval" && !type.modifiers.empty()) {
    type.modifiers.insert(type.modifiers.begin(), ast::interval_fields::kAll);
  }
  if (words.fields != nullptr) type.modifiers = BuildIntervalModifiers(builder, words.fields);
  return true;
}

}  // namespace

ast::TypeName BuildTypeName(Builder& builder, const Sql::TypeNameContext* type) {
  ast::TypeName built{.name = BuildQualifiedName(builder, type->name),
                      .modifiers = BuildEach(builder, type->modifiers, BuildInteger),
                      .array = type->array != nullptr};
  const bool standard =
      ApplyStandardSpelling(builder, {type->start, type->second_word, type->zone, type->fields}, built);
  if (standard && built.name.name == "bpchar" && built.modifiers.empty()) built.modifiers = {1};
  return built;
}

ast::TypeName BuildLiteralType(Builder& builder, const Sql::ReferenceContext* reference) {
  ast::TypeName built{.name =
                          Qualify(builder, DottedNames(reference->first, reference->rest), reference->start)};
  if (reference->clauses != nullptr) throw builder.SyntaxError(reference->literal);
  if (const auto* arguments = reference->arguments) {
    const bool only_commas =
        std::ranges::all_of(arguments->separators, [](const auto* word) { return Is(word, ","); });
    if (arguments->values.empty() || !only_commas) throw builder.SyntaxError(reference->literal);
    for (const Sql::ExprContext* value : arguments->values) {
      if (value->start != value->stop || value->start->getType() != Sql::INTEGER) {
        throw builder.Malformed(value->start, "type modifiers must be simple constants or identifiers");
      }
      built.modifiers.push_back(BuildUnsigned(builder, value->start));
    }
  }
  ApplyStandardSpelling(
      builder, {reference->start, reference->second_word, reference->zone, reference->fields}, built);
  return built;
}

}  // namespace rigor::parser
