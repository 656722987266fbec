#include "engine/types/json/jsonb.h"

#include <algorithm>

#include "engine/types/forms.h"
#include "engine/types/limits.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace json {
namespace {

constexpr uint8_t kJsonbWireVersion = 1;

// Shorter keys come first. Of members with the same key, only the last is kept.
std::vector<const Node*> StoredMembers(const Node& object) {
  std::vector<const Node*> members;
  members.reserve(object.children.size());
  for (const Node& member : object.children) members.push_back(&member);
  std::ranges::sort(members, [](const Node* left, const Node* right) {
    if (left->key.size() != right->key.size()) return left->key.size() < right->key.size();
    return left->key != right->key ? left->key < right->key : left > right;
  });
  members.erase(std::ranges::unique(members, {}, &Node::key).begin(), members.end());
  return members;
}

void AppendNormalised(std::string& out, const Node& node) {
  if (node.kind == Kind::kNumber) {
    numeric::AppendText(out, numeric::Parse(node.text));
  } else if (node.kind == Kind::kString && node.text.find('\\') != std::string_view::npos) {
    AppendQuoted(out, Unquote(node.text));
  } else if (!node.expanded) {
    out += node.text;
  } else if (node.kind == Kind::kArray) {
    out += '[';
    for (const Node& element : node.children) {
      if (&element != node.children.data()) out += ", ";
      AppendNormalised(out, element);
    }
    out += ']';
  } else {
    out += '{';
    for (const Node* member : StoredMembers(node)) {
      if (out.back() != '{') out += ", ";
      AppendQuoted(out, member->key);
      AppendNormalised(out += ": ", *member);
    }
    out += '}';
  }
  CheckValueSize(out.size());
}

// A node is its kind, then its value or its count of children, then each child after its key.
void AppendOrderForm(std::vector<Value>& form, const Node& node) {
  form.push_back(Value::Int(Raw(node.kind)));
  switch (node.kind) {
    case Kind::kString: form.push_back(Value::Text(Unquote(node.text))); break;
    case Kind::kNumber: form.push_back(numeric::Parse(node.text)); break;
    case Kind::kBoolean: form.push_back(Value::Bool(node.text == "true")); break;
    default: form.push_back(Value::Int(std::ssize(node.children)));
  }
  for (const Node& child : node.children) {
    if (node.kind == Kind::kObject) form.push_back(Value::Text(child.key));
    AppendOrderForm(form, child);
  }
}

const Value& TakeFromForm(std::span<const Value>& form, Value::Kind kind) {
  if (form.empty() || form[0].kind() != kind)
    throw SqlError(sqlstate::kDataCorrupted, "a stored key is malformed");
  return std::exchange(form, form.subspan(1))[0];
}

void AppendFromOrderForm(std::string& out, std::span<const Value>& form, int depth) {
  const auto kind = static_cast<Kind>(TakeFromForm(form, Value::Kind::kInt).integer());
  if (kind == Kind::kString) return AppendQuoted(out, TakeFromForm(form, Value::Kind::kText).text());
  if (kind == Kind::kNumber) return numeric::AppendText(out, TakeFromForm(form, Value::Kind::kNumeric));
  if (kind == Kind::kBoolean) {
    out += TakeFromForm(form, Value::Kind::kBool).boolean() ? "true" : "false";
    return;
  }
  const int64_t children = TakeFromForm(form, Value::Kind::kInt).integer();
  if (kind == Kind::kNull || depth >= kMaxDepth) {
    out += "null";
    return;
  }
  out += kind == Kind::kObject ? '{' : '[';
  for (int64_t i = 0; i < children; ++i) {
    if (i > 0) out += ", ";
    if (kind == Kind::kObject) {
      AppendQuoted(out, TakeFromForm(form, Value::Kind::kText).text());
      out += ": ";
    }
    AppendFromOrderForm(out, form, depth + 1);
  }
  out += kind == Kind::kObject ? '}' : ']';
}

Value ParseJsonText(std::string_view text, Type type, const EvalContext& /*context*/) {
  if (type.oid == type::kJsonb) return ParseJsonb(text);
  Parse(text, 0);
  return Value::Text(text);
}

Value ParseJsonWire(WireReader& reader, Oid type, const EvalContext& context) {
  if (type == type::kJsonb && reader.Integer<uint8_t>() != kJsonbWireVersion) {
    throw SqlError(sqlstate::kInvalidBinaryRepresentation, "unsupported jsonb version number");
  }
  return ParseTextAsBinary(reader, type, context);
}

}  // namespace

Value MakeJsonb(const Node& root) {
  std::string text;
  AppendNormalised(text, root);
  return Value::String(Value::Kind::kJsonb, text);
}

Value ParseJsonb(std::string_view text) { return MakeJsonb(Parse(text)); }

Value OrderForm(const Value& jsonb) {
  std::vector<Value> form;
  // PostgreSQL sorts an empty array before everything, at the top level only.
  if (jsonb.text() != "[]") AppendOrderForm(form, Parse(jsonb.text()));
  return Value::Array(std::move(form));
}

Value FromOrderForm(const Value& form) {
  std::span<const Value> rest(&form, 1);
  rest = TakeFromForm(rest, Value::Kind::kArray).elements();
  std::string text = rest.empty() ? "[]" : "";
  if (!rest.empty()) AppendFromOrderForm(text, rest, 0);
  return Value::String(Value::Kind::kJsonb, text);
}

}  // namespace json

constinit const TypeForms kJsonForms = {
    json::ParseJsonText,
    [](std::string& out, const Value& value, Oid, const EvalContext&) { out += value.text(); },
    json::ParseJsonWire,
    [](std::string& out, const Value& value, Oid type, const EvalContext& context) {
      if (type == type::kJsonb) out += static_cast<char>(json::kJsonbWireVersion);
      AppendTextAsBinary(out, value, type, context);
    },
};

}  // namespace rigor
