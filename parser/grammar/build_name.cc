#include <absl/strings/str_join.h>

#include <charconv>

#include "parser/grammar/builder.h"

// Names, numbers and lists of options.
namespace rigor::parser {
namespace {

template <typename Integer>
std::optional<Integer> ToInteger(std::string_view text) {
  Integer value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

ast::Option BuildOption(Builder& builder, const Sql::OptionContext* option) {
  ast::Option built{.name = NameOf(option->name),
                    .list = BuildColumnNames(option->list),
                    .position = PositionOf(option->start)};
  if (built.name == "analyse") built.name = "analyze";
  if (option->member != nullptr) built.name += "." + TextOf(option->member);
  if (option->value != nullptr) built.value = BuildOptionValue(builder, option->value);
  return built;
}

}  // namespace

std::vector<std::string> DottedNames(const Sql::IdentifierContext* first,
                                     const std::vector<antlr4::Token*>& rest) {
  std::vector<std::string> names;
  names.reserve(1 + rest.size());
  names.push_back(NameOf(first));
  for (const antlr4::Token* name : rest) names.push_back(TextOf(name));
  return names;
}

ast::QualifiedName Qualify(Builder& builder, std::vector<std::string> names, const antlr4::Token* start) {
  const size_t count = names.size();
  if (count > 3) {
    throw builder.Malformed(start,
                            "improper qualified name (too many dotted names): " + absl::StrJoin(names, "."));
  }
  ast::QualifiedName name{.name = std::move(names.back()), .position = PositionOf(start)};
  if (count > 1) name.schema = std::move(names[count - 2]);
  if (count > 2) name.database = std::move(names[0]);
  return name;
}

ast::QualifiedName BuildQualifiedName(Builder& builder, const Sql::QualifiedNameContext* name) {
  return Qualify(builder, DottedNames(name->first, name->rest), name->start);
}

std::optional<ast::QualifiedName> BuildCollation(Builder& builder, const Sql::QualifiedNameContext* name) {
  if (name == nullptr) return std::nullopt;
  return BuildQualifiedName(builder, name);
}

ast::QualifiedName BuildRelationName(Builder& builder, const Sql::RelationNameContext* relation) {
  return BuildQualifiedName(builder, relation->name);
}

std::pair<ast::QualifiedName, std::string> BuildColumnName(Builder& builder,
                                                           const Sql::QualifiedNameContext* name) {
  if (name->rest.empty()) throw SqlError(sqlstate::kSyntaxError, "column name must be qualified");
  std::vector<std::string> names = DottedNames(name->first, name->rest);
  names.pop_back();
  return {Qualify(builder, std::move(names), name->start), TextOf(name->stop)};
}

std::vector<std::string> BuildColumnNames(const Sql::ColumnListContext* list) {
  std::vector<std::string> names;
  if (list == nullptr) return names;
  for (const auto* name : list->names) names.push_back(NameOf(name));
  return names;
}

std::vector<ast::Identifier> BuildColumnIdentifiers(const Sql::ColumnListContext* list) {
  std::vector<ast::Identifier> names;
  if (list == nullptr) return names;
  for (const auto* name : list->names) names.push_back({NameOf(name), PositionOf(name->start)});
  return names;
}

std::vector<ast::Option> BuildOptions(Builder& builder, const Sql::OptionListContext* list) {
  if (list == nullptr) return {};
  return BuildEach(builder, list->items, BuildOption);
}

std::string BuildOptionValue(Builder& builder, const Sql::OptionValueContext* value) {
  return value->number != nullptr ? BuildNumberText(builder, value->number) : TextOf(value->start);
}

std::string BuildNumberText(Builder& builder, const Sql::SignedNumberContext* number) {
  const std::string_view digits = builder.Pin(number->value);
  if (number->sign != nullptr && digits.starts_with('-')) throw builder.SyntaxError(number->value);
  return (Is(number->sign, "-") ? "-" : "") + std::string(digits);
}

int64_t BuildBigint(Builder& builder, const Sql::SignedNumberContext* number) {
  const std::string text = BuildNumberText(builder, number);
  if (const auto value = ToInteger<int64_t>(text)) return *value;
  if (text.find_first_of(".eE") != std::string::npos) {
    throw SqlError(sqlstate::kInvalidTextRepresentation, "invalid input syntax for type bigint: \"{}\"",
                   text);
  }
  throw SqlError(sqlstate::kNumericValueOutOfRange, "value \"{}\" is out of range for type bigint", text);
}

int32_t BuildInteger(Builder& builder, const Sql::SignedNumberContext* number) {
  const auto value = ToInteger<int32_t>(BuildNumberText(builder, number));
  if (!value) throw builder.SyntaxError(number->value);
  return *value;
}

int32_t BuildUnsigned(Builder& builder, const antlr4::Token* integer) {
  const auto value = ToInteger<int32_t>(builder.Pin(integer));
  if (!value || *value < 0) throw builder.SyntaxError(integer);
  return *value;
}

}  // namespace rigor::parser
