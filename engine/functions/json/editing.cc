// Functions that give a changed copy of a jsonb, or of its text.

#include <algorithm>

#include "engine/functions/builtin_functions.h"
#include "engine/functions/json/path.h"
#include "engine/types/forms.h"
#include "engine/types/json/jsonb.h"
#include "engine/types/limits.h"

namespace rigor {
namespace json {
namespace {

// Requires that it is a container.
Node ParseForEditing(const Value& jsonb, size_t levels, std::string_view action) {
  Node root = Parse(jsonb.text(), static_cast<int>(levels));
  if (!root.is_container()) throw SqlError(sqlstate::kInvalidParameterValue, "cannot {} scalar", action);
  return root;
}

// Two objects are merged. Otherwise arrays are joined, and any other operand counts as an array of one
// element.
Value ConcatenateJsonb(const Call& call) {
  Node left = Parse(call[0].text(), 1);
  Node right = Parse(call[1].text(), 1);
  Node result{
      .kind = left.kind == Kind::kObject && right.kind == Kind::kObject ? Kind::kObject : Kind::kArray,
      .expanded = true};
  for (Node* side : {&left, &right}) {
    if (side->kind == result.kind) {
      std::ranges::move(side->children, std::back_inserter(result.children));
    } else {
      result.children.push_back(std::move(*side));
    }
  }
  return MakeJsonb(result);
}

Value DeleteStrings(const Call& call) {
  const std::span<const Value> unwanted =
      call[1].kind() == Value::Kind::kArray ? call[1].elements() : call.arguments.last(1);
  Node root = ParseForEditing(call[0], 1, "delete from");
  std::erase_if(root.children, [&](const Node& child) {
    call.context.Tick();
    if (root.kind == Kind::kArray && child.kind != Kind::kString) return false;
    return std::ranges::count(unwanted,
                              Value::Text(root.kind == Kind::kArray ? Unquote(child.text) : child.key)) != 0;
  });
  return MakeJsonb(root);
}

Value DeleteElement(const Call& call) {
  Node root = ParseForEditing(call[0], 1, "delete from");
  if (root.kind == Kind::kObject)
    throw SqlError(sqlstate::kInvalidParameterValue, "cannot delete from object using integer index");
  if (const std::optional<size_t> found = FindElement(root, call[1].integer()))
    root.children.erase(root.children.begin() + *found);
  return MakeJsonb(root);
}

enum class Edit : uint8_t { kDelete, kReplace, kReplaceOrAdd, kInsertBefore, kInsertAfter };

void EditChild(Node& parent, std::string_view step, Edit edit, Node child) {
  std::vector<Node>& children = parent.children;
  const std::optional<size_t> found = FindStep(parent, step);
  child.key = step;
  if (!found) {
    const bool at_front = parent.kind == Kind::kArray && ParseIndex(step) < 0;
    if (edit >= Edit::kReplaceOrAdd)
      children.insert(at_front ? children.begin() : children.end(), std::move(child));
  } else if (edit == Edit::kDelete) {
    children.erase(children.begin() + *found);
  } else if (edit < Edit::kInsertBefore) {
    children[*found] = std::move(child);
  } else if (parent.kind == Kind::kArray) {
    children.insert(children.begin() + *found + (edit == Edit::kInsertAfter ? 1 : 0), std::move(child));
  } else {
    throw SqlError(sqlstate::kInvalidParameterValue, "cannot replace existing key")
        .Hint("Try using the function jsonb_set to replace key value.");
  }
}

// The arguments are the jsonb, the path and, unless deleting, the new value. All but the path's last step
// must exist, or nothing changes.
Value EditAtPath(const Call& call, Edit edit) {
  const std::span<const Value> path = call[1].elements();
  Node root = ParseForEditing(call[0], path.size(), edit == Edit::kDelete ? "delete path in" : "set path in");
  if (root.children.empty() && edit < Edit::kReplaceOrAdd) return call[0];
  Node* node = &root;
  for (size_t i = 0; i < path.size(); ++i) {
    if (path[i].is_null())
      throw SqlError(sqlstate::kNullValueNotAllowed, "path element at position {} is null", i + 1);
    const std::string_view step = path[i].text();
    if (!node->is_container()) break;
    if (node->kind == Kind::kArray && !ParseIndex(step)) {
      throw SqlError(sqlstate::kInvalidTextRepresentation,
                     "path element at position {} is not an integer: \"{}\"", i + 1, Excerpt(step));
    }
    if (i + 1 == path.size()) {
      EditChild(*node, step, edit, edit == Edit::kDelete ? Node() : Parse(call[2].text(), 0));
    } else if (const std::optional<size_t> found = FindStep(*node, step)) {
      node = &node->children[*found];
    } else {
      break;
    }
  }
  Value result = MakeJsonb(root);
  Parse(result.text(), 0);  // The new value may have nested the document too deeply.
  return result;
}

// With no spaces, as the json type gets it.
void AppendCompact(std::string& out, const Node& node) {
  if (node.kind == Kind::kString) return AppendQuoted(out, Unquote(node.text));
  out += node.is_container() ? node.text.substr(0, 1) : node.text;
  for (const Node& child : node.children) {
    if (&child != node.children.data()) out += ',';
    if (node.kind == Kind::kObject) {
      AppendQuoted(out, child.key);
      out += ':';
    }
    AppendCompact(out, child);
  }
  if (node.is_container()) out += node.text.back();
}

void RemoveNullMembers(Node& node) {
  if (node.kind == Kind::kObject)
    std::erase_if(node.children, [](const Node& child) { return child.kind == Kind::kNull; });
  for (Node& child : node.children) RemoveNullMembers(child);
}

Value StripNulls(const Call& call) {
  Node root = Parse(call[0].text());
  RemoveNullMembers(root);
  if (call.result.oid == type::kJsonb) return MakeJsonb(root);
  std::string text;
  AppendCompact(text, root);
  return Value::Text(text);
}

void AppendIndented(std::string& out, const Node& node, size_t indent) {
  constexpr size_t kIndentStep = 4;
  CheckValueSize((out += node.is_container() ? node.text.substr(0, 1) : node.text).size());
  for (const Node& child : node.children) {
    out.append(&child == node.children.data() ? "\n" : ",\n").append(indent + kIndentStep, ' ');
    if (node.kind == Kind::kObject) {
      AppendQuoted(out, child.key);
      out += ": ";
    }
    AppendIndented(out, child, indent + kIndentStep);
  }
  if (node.is_container()) out.append(1, '\n').append(indent, ' ').append(1, node.text.back());
}

Value Pretty(const Call& call) {
  std::string text;
  AppendIndented(text, Parse(call[0].text()), 0);
  return Value::Text(text);
}

constexpr Signature kPathEdit = {type::kJsonb, type::kTextArray, type::kJsonb, type::kBool};
constexpr NamedArgument kSetArguments[] = {
    {"jsonb_in"}, {"path"}, {"replacement"}, {"create_if_missing", "true"}};
constexpr NamedArgument kInsertArguments[] = {
    {"jsonb_in"}, {"path"}, {"replacement"}, {"insert_after", "false"}};

constexpr Function kEditors[] = {
    {"||", {type::kJsonb, type::kJsonb}, type::kJsonb, ConcatenateJsonb},
    {"-", {type::kJsonb, type::kText}, type::kJsonb, DeleteStrings},
    {"-", {type::kJsonb, type::kTextArray}, type::kJsonb, DeleteStrings},
    {"-", {type::kJsonb, type::kInt4}, type::kJsonb, DeleteElement},
    {"#-",
     {type::kJsonb, type::kTextArray},
     type::kJsonb,
     [](const Call& call) { return EditAtPath(call, Edit::kDelete); }},
    {.name = "jsonb_set",
     .arguments = kPathEdit,
     .result = type::kJsonb,
     .scalar =
         [](const Call& call) {
           return EditAtPath(call, call[3].boolean() ? Edit::kReplaceOrAdd : Edit::kReplace);
         },
     .named = kSetArguments},
    {.name = "jsonb_insert",
     .arguments = kPathEdit,
     .result = type::kJsonb,
     .scalar =
         [](const Call& call) {
           return EditAtPath(call, call[3].boolean() ? Edit::kInsertAfter : Edit::kInsertBefore);
         },
     .named = kInsertArguments},
    {"json_strip_nulls", {type::kJson}, type::kJson, StripNulls},
    {"jsonb_strip_nulls", {type::kJsonb}, type::kJsonb, StripNulls},
    {"jsonb_pretty", {type::kJsonb}, type::kText, Pretty},
};

}  // namespace
}  // namespace json

void AddJsonEditors(FunctionRegistry& registry) { registry.Add(json::kEditors); }

}  // namespace rigor
