// Reading parts of json and jsonb.

#include <algorithm>

#include "common/error.h"
#include "engine/functions/builtin_functions.h"
#include "engine/functions/json/path.h"
#include "engine/types/json/jsonb.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace json {
namespace {

// As text a string loses its quotes, and null is NULL.
Value ValueOfNode(const Node& node, Oid type) {
  if (type == type::kJsonb) return Value::String(Value::Kind::kJsonb, node.text);
  if (type == type::kText && node.kind == Kind::kNull) return {};
  return type == type::kText && node.kind == Kind::kString ? Value::Text(Unquote(node.text))
                                                           : Value::Text(node.text);
}

Value GetChild(const Call& call) {
  const Node root = Parse(call[0].text(), 1);
  const bool by_index = call[1].kind() == Value::Kind::kInt;
  // A jsonb scalar behaves as an array with that one element.
  if (by_index && !root.is_container() && call.types[0].oid == type::kJsonb) {
    return call[1].integer() == 0 || call[1].integer() == -1 ? ValueOfNode(root, call.result.oid) : Value();
  }
  const std::optional<size_t> found =
      by_index ? FindElement(root, call[1].integer()) : FindMember(root, call[1].text());
  return found ? ValueOfNode(root.children[*found], call.result.oid) : Value();
}

// The path is an array, or all the further arguments.
Value GetAtPath(const Call& call) {
  const std::span<const Value> path =
      call[1].kind() == Value::Kind::kArray ? call[1].elements() : call.arguments.subspan(1);
  const Node root = Parse(call[0].text(), static_cast<int>(path.size()));
  const Node* node = &root;
  for (const Value& step : path) {
    const std::optional<size_t> found = step.is_null() ? std::nullopt : FindStep(*node, step.text());
    if (!found) return {};
    node = &node->children[*found];
  }
  return ValueOfNode(*node, call.result.oid);
}

Node ParseContainer(const Call& call, Kind kind, std::string_view action) {
  Node root = Parse(call[0].text(), 1);
  if (root.kind != kind) {
    throw SqlError(sqlstate::kInvalidParameterValue, "cannot {} {}", action,
                   root.is_container() ? fmt::format("an {}", KindName(root.kind)) : "a scalar");
  }
  return root;
}

Value ArrayLength(const Call& call) {
  return Value::Int(std::ssize(ParseContainer(call, Kind::kArray, "get array length of").children));
}

Value TypeOf(const Call& call) { return Value::Text(KindName(KindOf(call[0].text()))); }

template <bool kKeys, bool kValues, bool kAsText>
std::unique_ptr<RowSource> ListChildren(const Call& call) {
  const Node root = kKeys ? ParseContainer(call, Kind::kObject, "list the keys of")
                          : ParseContainer(call, Kind::kArray, "extract elements from");
  std::vector<Value> values;
  for (const Node& child : root.children) {
    if (kKeys) values.push_back(Value::Text(child.key));
    if (kValues) values.push_back(ValueOfNode(child, kAsText ? type::kText : call.types[0].oid));
  }
  return ListRows(std::move(values));
}

bool Contains(const Node& whole, const Node& part, const EvalContext& context) {
  context.Tick();
  if (whole.kind != part.kind) return false;
  if (part.kind == Kind::kNumber)
    return whole.text == part.text || numeric::Parse(whole.text) == numeric::Parse(part.text);
  if (!part.is_container()) return whole.text == part.text;
  return std::ranges::all_of(part.children, [&](const Node& wanted) {
    return std::ranges::any_of(whole.children, [&](const Node& child) {
      return child.key == wanted.key && Contains(child, wanted, context);
    });
  });
}

template <size_t kContainer>
Value JsonbContains(const Call& call) {
  const Node whole = Parse(call[kContainer].text());
  Node part = Parse(call[1 - kContainer].text());
  // At the top level an array also contains a bare scalar.
  if (whole.kind == Kind::kArray && !part.is_container()) part = {.kind = Kind::kArray, .children = {part}};
  return Value::Bool(Contains(whole, part, call.context));
}

// As a key of an object, a string in an array, or the string itself.
bool HasString(const Node& root, std::string_view text) {
  if (root.kind == Kind::kObject) return FindMember(root, text).has_value();
  const auto is_it = [&](const Node& node) {
    return node.kind == Kind::kString && Unquote(node.text) == text;
  };
  return is_it(root) || std::ranges::any_of(root.children, is_it);
}

Value Exists(const Call& call) { return Value::Bool(HasString(Parse(call[0].text(), 1), call[1].text())); }

template <bool kAll>
Value ExistsAmong(const Call& call) {
  const Node root = Parse(call[0].text(), 1);
  for (const Value& key : call[1].elements()) {
    call.context.Tick();
    if (!key.is_null() && HasString(root, key.text()) != kAll) return Value::Bool(!kAll);
  }
  return Value::Bool(kAll);
}

constexpr OutputColumn kJsonMember[] = {{"key", type::kText}, {"value", type::kJson}};
constexpr OutputColumn kJsonbMember[] = {{"key", type::kText}, {"value", type::kJsonb}};
constexpr OutputColumn kTextMember[] = {{"key", type::kText}, {"value", type::kText}};

constexpr Function kAccessors[] = {
    {"json_extract_path", {type::kJson, type::kText}, type::kJson, GetAtPath, kVariadic},
    {"jsonb_extract_path", {type::kJsonb, type::kText}, type::kJsonb, GetAtPath, kVariadic},
    {"json_extract_path_text", {type::kJson, type::kText}, type::kText, GetAtPath, kVariadic},
    {"jsonb_extract_path_text", {type::kJsonb, type::kText}, type::kText, GetAtPath, kVariadic},
    {"json_array_length", {type::kJson}, type::kInt4, ArrayLength},
    {"jsonb_array_length", {type::kJsonb}, type::kInt4, ArrayLength},
    {"json_typeof", {type::kJson}, type::kText, TypeOf},
    {"jsonb_typeof", {type::kJsonb}, type::kText, TypeOf},
    SetFunction("json_object_keys", {type::kJson}, type::kText, ListChildren<true, false, false>),
    SetFunction("jsonb_object_keys", {type::kJsonb}, type::kText, ListChildren<true, false, false>),
    SetFunction("json_each", {type::kJson}, type::kRecord, ListChildren<true, true, false>, 0, kJsonMember),
    SetFunction("jsonb_each", {type::kJsonb}, type::kRecord, ListChildren<true, true, false>, 0,
                kJsonbMember),
    SetFunction("json_each_text", {type::kJson}, type::kRecord, ListChildren<true, true, true>, 0,
                kTextMember),
    SetFunction("jsonb_each_text", {type::kJsonb}, type::kRecord, ListChildren<true, true, true>, 0,
                kTextMember),
    SetFunction("json_array_elements", {type::kJson}, type::kJson, ListChildren<false, true, false>, 0,
                std::span(kJsonMember).last(1)),
    SetFunction("jsonb_array_elements", {type::kJsonb}, type::kJsonb, ListChildren<false, true, false>, 0,
                std::span(kJsonbMember).last(1)),
    SetFunction("json_array_elements_text", {type::kJson}, type::kText, ListChildren<false, true, true>, 0,
                std::span(kTextMember).last(1)),
    SetFunction("jsonb_array_elements_text", {type::kJsonb}, type::kText, ListChildren<false, true, true>, 0,
                std::span(kTextMember).last(1)),
    {"@>", {type::kJsonb, type::kJsonb}, type::kBool, JsonbContains<0>},
    {"<@", {type::kJsonb, type::kJsonb}, type::kBool, JsonbContains<1>},
    {"?", {type::kJsonb, type::kText}, type::kBool, Exists},
    {"?|", {type::kJsonb, type::kTextArray}, type::kBool, ExistsAmong<false>},
    {"?&", {type::kJsonb, type::kTextArray}, type::kBool, ExistsAmong<true>},
    // For drivers that take ? for a parameter.
    {"jsonb_exists", {type::kJsonb, type::kText}, type::kBool, Exists},
    {"jsonb_exists_any", {type::kJsonb, type::kTextArray}, type::kBool, ExistsAmong<false>},
    {"jsonb_exists_all", {type::kJsonb, type::kTextArray}, type::kBool, ExistsAmong<true>},
};

}  // namespace
}  // namespace json

void AddJsonAccessors(FunctionRegistry& registry) {
  registry.Add(json::kAccessors);
  for (const Oid type : {type::kJson, type::kJsonb}) {
    for (const Oid step : {type::kText, type::kInt4}) {
      registry.Add({"->", {type, step}, type, json::GetChild});
      registry.Add({"->>", {type, step}, type::kText, json::GetChild});
    }
    registry.Add({"#>", {type, type::kTextArray}, type, json::GetAtPath});
    registry.Add({"#>>", {type, type::kTextArray}, type::kText, json::GetAtPath});
  }
}

}  // namespace rigor
