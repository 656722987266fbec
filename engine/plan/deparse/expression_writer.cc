#include "engine/plan/deparse/expression_writer.h"

#include <absl/strings/str_replace.h>

#include <algorithm>
#include <array>

#include "engine/plan/bind/core/ctid.h"
#include "engine/plan/bound/keywords.h"
#include "engine/types/io.h"
#include "parser/keywords.h"

namespace rigor::plan {
namespace {

constexpr int kCaseIndent = 4;
constexpr int kMaxIndent = 80;  // Or deep nesting would take quadratic space.

// How a call that has a syntax of its own is written. A digit stands for that argument.
struct Spelling {
  std::string_view function;
  size_t arity;
  std::string_view pattern;
};

constexpr std::array<Spelling, 10> kSpellings{{
    {"timezone", 2, "(1 AT TIME ZONE 0)"},
    {"position", 2, "POSITION((1) IN (0))"},
    {"substring", 2, "SUBSTRING(0 FROM 1)"},
    {"substring", 3, "SUBSTRING(0 FROM 1 FOR 2)"},
    {"btrim", 1, "TRIM(BOTH FROM 0)"},
    {"btrim", 2, "TRIM(BOTH 1 FROM 0)"},
    {"ltrim", 1, "TRIM(LEADING FROM 0)"},
    {"ltrim", 2, "TRIM(LEADING 1 FROM 0)"},
    {"rtrim", 1, "TRIM(TRAILING FROM 0)"},
    {"rtrim", 2, "TRIM(TRAILING 1 FROM 0)"},
}};

const Function* OperatorOf(const Expr& expr) {
  const auto* call = expr.As<FunctionCall>();
  return call != nullptr && call->function->is_operator() ? call->function : nullptr;
}

// 1 for + and -, 2 for *, / and %, and 0 for all else.
int ArithmeticRank(const Expr& expr) {
  const Function* function = OperatorOf(expr);
  if (function == nullptr || expr.args.size() != 2 || function->name.size() != 1) return 0;
  if (function->name == "+" || function->name == "-") return 1;
  return function->name.find_first_of("*/%") == 0 ? 2 : 0;
}

bool NeedsBrackets(const Expr& operand, const Expr& parent, bool first) {
  if (const auto* inner = operand.As<Logical>()) {
    const auto* outer = parent.As<Logical>();
    return outer == nullptr || outer->kind == Logical::Kind::kNot ||
           (inner->kind == Logical::Kind::kOr && outer->kind == Logical::Kind::kAnd);
  }
  if (operand.Is<ArrayComparison>()) return true;
  if (OperatorOf(operand) == nullptr && !operand.Is<IsTest>() && !operand.Is<IsDistinct>() &&
      !operand.Is<Subquery>()) {
    return false;
  }
  if (parent.Is<Logical>()) return false;
  const int inner = ArithmeticRank(operand);
  const int outer = ArithmeticRank(parent);
  return inner == 0 || outer == 0 || inner < outer || (inner == outer && !first);
}

bool IsWholeRow(const Expr& expr) {
  const auto* row = expr.As<RowConstructor>();
  return row != nullptr && row->whole_row;
}

// The row itself, if `expr` only keeps an outer join from making up a row of NULLs: binding adds that again.
const Expr& WithoutGuard(const Expr& expr) {
  const bool guard = expr.Is<Case>() && expr.args.size() == 3 && IsWholeRow(*expr.args[2]) &&
                     expr.args[0]->Is<IsTest>() && expr.args[0]->args[0] == expr.args[2];
  return guard ? *expr.args[2] : expr;
}

}  // namespace

void ExpressionWriter::Write(const Expr& expr) {
  context_.Tick();
  const Expr& shown = WithoutGuard(Unfold(expr));
  std::visit([&](const auto& node) { WriteNode(node, shown); }, shown.node);
}

void ExpressionWriter::WriteUncast(const Expr& expr) {
  const auto* cast = expr.As<Coercion>();
  Write(cast != nullptr && cast->context != CastContext::kExplicit ? *expr.args[0] : expr);
}

void ExpressionWriter::WriteField(const Expr& expr) {
  const size_t start = out_.size();
  Write(expr);
  if (out_.ends_with(".*")) out_.insert(start, "COALESCE(").push_back(')');
}

void ExpressionWriter::WriteList(std::span<const ExprPtr> exprs) {
  for (const ExprPtr& expr : exprs) {
    if (&expr != exprs.data()) out_ += ", ";
    Write(*expr);
  }
}

void ExpressionWriter::WriteBracketed(const Expr& expr) {
  out_ += '(';
  Write(expr);
  out_ += ')';
}

void ExpressionWriter::WriteOperand(const Expr& operand, const Expr& parent) {
  if (pretty_ && NeedsBrackets(Unfold(operand), parent, &operand == parent.args[0].get())) {
    WriteBracketed(operand);
  } else {
    Write(operand);
  }
}

void ExpressionWriter::NewLine(std::string_view keyword, int before, int after, int extra) {
  indentation_ += before;
  out_.erase(out_.find_last_not_of(' ') + 1);
  if (multiline_) {
    out_.append("\n").append(std::clamp(indentation_, 0, kMaxIndent) + extra, ' ');
  } else if (!out_.empty() && out_.back() != '(') {
    out_ += ' ';
  }
  out_ += keyword;
  indentation_ = std::max(indentation_ + after, 0);
}

void ExpressionWriter::WriteType(Type type) {
  const TypeInfo* built_in = FindBuiltinType(type.oid);
  if (built_in == nullptr) {
    out_ += context_.catalog->ObjectName(type::kRegtype, type.oid).value_or("???");
  } else if (type.typmod == kNoTypmod && (type.oid == type::kBpchar || built_in->element == type::kBpchar)) {
    out_ += built_in->is_array() ? "bpchar[]" : "bpchar";  // "character" would be read as character(1).
  } else {
    out_ += FormatType(type, nullptr);
  }
}

void ExpressionWriter::WriteValue(const Value& value, Type type, bool labelled) {
  if (value.is_null()) {
    out_ += "NULL";
  } else if (type.oid == type::kBool) {
    out_ += value.boolean() ? "true" : "false";
    return;
  } else {
    const std::string text =
        type.oid == type::kUnknown ? std::string(value.text()) : ToText(value, type.oid, context_);
    const bool digits = !text.empty() && text.front() >= '0' && text.front() <= '9';
    if (digits &&
        (type.oid == type::kInt4 || (type.oid == type::kNumeric && text.find('.') != std::string::npos))) {
      out_ += text;
      return;
    }
    out_.append("'").append(absl::StrReplaceAll(text, {{"'", "''"}})).append("'");
  }
  if (!labelled || type.oid == type::kUnknown) return;
  out_ += "::";
  WriteType(type);
}

void ExpressionWriter::WriteFunctionName(const Function& function) {
  if (function.schema != "pg_catalog") out_.append(function.schema).append(".");
  out_ += parser::QuoteIdentifier(function.name);
}

void ExpressionWriter::WriteSlot(const Expr& expr) {
  const auto* parameter = expr.As<Parameter>();
  out_ += parameter != nullptr ? "$" + std::to_string(parameter->index + 1) : "?";
}

void ExpressionWriter::WriteNode(const Constant& node, const Expr& expr) {
  WriteValue(node.value, expr.type);
}

void ExpressionWriter::WriteNode(const ColumnRef& node, const Expr& /*expr*/) { WriteColumn(node.id); }

void ExpressionWriter::WriteNode(const Parameter& /*node*/, const Expr& expr) { WriteSlot(expr); }

void ExpressionWriter::WriteNode(const Literal& /*node*/, const Expr& expr) { WriteSlot(expr); }

bool ExpressionWriter::WriteSpecialSyntax(const Function& function, const Expr& expr) {
  if (const std::string_view keyword = KeywordOfFunction(function.name); !keyword.empty()) {
    out_ += keyword;
    return true;
  }
  if (function.name == "extract") {
    const auto* field = expr.args[0]->As<Constant>();
    if (field == nullptr || field->value.is_null() ||
        field->value.text().find_first_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_") !=
            std::string_view::npos) {
      return false;
    }
    out_.append("EXTRACT(").append(field->value.text()).append(" FROM ");
    Write(*expr.args[1]);
    out_ += ')';
    return true;
  }
  const auto* spelling = std::ranges::find_if(kSpellings, [&](const Spelling& candidate) {
    return candidate.function == function.name && candidate.arity == expr.args.size();
  });
  if (spelling == kSpellings.end()) return false;
  for (const char letter : spelling->pattern) {
    if (letter < '0' || letter > '9') {
      out_ += letter;
    } else if (function.name == "timezone") {
      WriteOperand(*expr.args[letter - '0'], expr);
    } else {
      Write(*expr.args[letter - '0']);
    }
  }
  return true;
}

void ExpressionWriter::WriteNode(const FunctionCall& node, const Expr& expr) {
  const Function& function = *node.function;
  if (function.is_operator()) {
    Open();
    if (expr.args.size() == 2) {
      WriteOperand(*expr.args[0], expr);
      out_ += ' ';
    }
    out_.append(function.name).append(" ");
    WriteOperand(*expr.args.back(), expr);
    Close();
    return;
  }
  if (function.has(kInternal) && function.name == kCtidOfRow) return WriteCtid();
  if (node.sql_syntax && WriteSpecialSyntax(function, expr)) return;
  WriteFunctionName(function);
  out_ += '(';
  WriteList(expr.args);
  out_ += ')';
}

// CURRENT_TIMESTAMP(3) and its kin, which are bound as casts.
bool ExpressionWriter::WriteSessionValue(const Expr& expr) {
  const Expr& operand = *expr.args[0];
  const auto* call = operand.As<FunctionCall>();
  if (call == nullptr || !call->sql_syntax || !operand.args.empty() || operand.type.oid != expr.type.oid ||
      expr.type.typmod == kNoTypmod) {
    return false;
  }
  Write(operand);
  out_ += "(" + std::to_string(expr.type.typmod) + ")";
  return true;
}

void ExpressionWriter::WriteNode(const Coercion& /*node*/, const Expr& expr) {
  const Expr& operand = *expr.args[0];
  if (WriteSessionValue(expr)) return;
  if (const auto* constant = operand.As<Constant>();
      constant != nullptr && operand.type == Type{expr.type.oid} && expr.type.oid != type::kInterval) {
    WriteValue(constant->value, operand.type, false);
  } else {
    Open();
    WriteOperand(operand, expr);
    Close();
  }
  out_ += "::";
  WriteType(expr.type);
}

void ExpressionWriter::WriteNode(const Logical& node, const Expr& expr) {
  Open();
  if (node.kind == Logical::Kind::kNot) out_ += "NOT ";
  for (const ExprPtr& operand : expr.args) {
    if (&operand != expr.args.data()) out_.append(" ").append(KeywordOf(node.kind)).append(" ");
    WriteOperand(*operand, expr);
  }
  Close();
}

void ExpressionWriter::WriteNode(const RowComparison& node, const Expr& expr) {
  const auto write_row = [&](size_t first) {
    for (size_t i = first; i < expr.args.size(); i += 2) {
      out_ += i == first ? "ROW(" : ", ";
      WriteField(*expr.args[i]);
    }
    out_ += ')';
  };
  out_ += '(';
  write_row(0);
  out_.append(" ").append(node.comparison->name).append(" ");
  write_row(1);
  out_ += ')';
}

void ExpressionWriter::WriteNode(const IsTest& node, const Expr& expr) {
  Open();
  WriteOperand(*expr.args[0], expr);
  out_.append(node.negated ? " IS NOT " : " IS ").append(KeywordOf(node.kind));
  Close();
}

void ExpressionWriter::WriteNode(const IsDistinct& node, const Expr& expr) {
  Open();
  WriteOperand(*expr.args[0], expr);
  out_ += node.negated ? " IS NOT DISTINCT FROM " : " IS DISTINCT FROM ";
  WriteOperand(*expr.args[1], expr);
  Close();
}

void ExpressionWriter::WriteNode(const ArrayComparison& node, const Expr& expr) {
  Open();
  WriteOperand(*expr.args[0], expr);
  out_.append(" ").append(node.comparison->name).append(node.all ? " ALL (" : " ANY (");
  WriteOperand(*expr.args[1], expr);
  // Without a cast, a subquery that gives one array would be read as one that gives the elements.
  const auto* subquery = Unfold(*expr.args[1]).As<Subquery>();
  if (subquery != nullptr && subquery->kind == Subquery::Kind::kScalar) {
    out_ += "::";
    WriteType(expr.args[1]->type);
  }
  out_ += ')';
  Close();
}

void ExpressionWriter::WriteNode(const Case& node, const Expr& expr) {
  NewLine("CASE", 0, kCaseIndent);
  size_t next = 0;
  if (node.equal != nullptr) {
    out_ += ' ';
    WriteUncast(*expr.args[next++]);
  }
  while (next + 1 < expr.args.size()) {
    NewLine("WHEN ");
    Write(*expr.args[next++]);
    out_ += " THEN ";
    Write(*expr.args[next++]);
  }
  NewLine("ELSE ");
  Write(*expr.args.back());
  NewLine("END", -kCaseIndent);
}

void ExpressionWriter::WriteNode(const Conditional& node, const Expr& expr) {
  if (expr.args.size() == 1 && IsWholeRow(WithoutGuard(*expr.args[0]))) {
    Write(*expr.args[0]);  // The call is WriteField's own.
    return;
  }
  out_.append(KeywordOf(node.kind)).append("(");
  WriteList(expr.args);
  out_ += ')';
}

void ExpressionWriter::WriteNode(const ArrayConstructor& /*node*/, const Expr& expr) {
  out_ += "ARRAY[";
  WriteList(expr.args);
  out_ += ']';
  if (!expr.args.empty()) return;
  out_ += "::";
  WriteType(expr.type);
}

void ExpressionWriter::WriteNode(const RowConstructor& node, const Expr& expr) {
  if (node.whole_row && WriteWholeRow(expr)) return;
  out_ += "ROW(";
  for (const ExprPtr& field : expr.args) {
    if (&field != expr.args.data()) out_ += ", ";
    WriteField(*field);
  }
  out_ += ')';
}

void ExpressionWriter::WriteNode(const FieldSelect& node, const Expr& expr) {
  WriteBracketed(*expr.args[0]);
  out_ += "." + parser::QuoteIdentifier(node.name);
}

void ExpressionWriter::WriteNode(const Subscript& node, const Expr& expr) {
  const size_t start = out_.size();
  Write(*expr.args[0]);
  if (!Unfold(*expr.args[0]).Is<ColumnRef>() || out_.back() == ')') out_.insert(start, "(").push_back(')');
  out_ += '[';
  if (node.kind != Subscript::Kind::kSlice || node.has_lower) WriteUncast(*expr.args[1]);
  if (node.kind == Subscript::Kind::kSlice) out_ += ':';
  if (node.has_upper) WriteUncast(*expr.args.back());
  out_ += ']';
  if (node.kind != Subscript::Kind::kStore) return;
  out_ += " := ";
  Write(*expr.args[2]);
}

void ExpressionWriter::WriteNode(const Subquery& node, const Expr& expr) {
  using enum Subquery::Kind;
  if (node.kind == kScalar || node.kind == kArray) {
    out_ += node.kind == kArray ? "ARRAY" : "";
    WriteSubquery(expr);
    return;
  }
  out_ += '(';
  if (node.kind == kExists) {
    out_ += "EXISTS ";
  } else {
    if (expr.args.size() == 1) {
      WriteOperand(*expr.args[0], expr);
    } else {
      out_ += '(';
      WriteList(expr.args);
      out_ += ')';
    }
    const std::string_view symbol = node.comparisons.front()->name;
    if (node.kind == kAny && symbol == "=") {
      out_ += " IN ";
    } else {
      out_.append(" ").append(symbol).append(node.kind == kAny ? " ANY " : " ALL ");
    }
  }
  WriteSubquery(expr);
  out_ += ')';
}

}  // namespace rigor::plan
