#pragma once

#include <span>
#include <string>
#include <string_view>

#include "engine/plan/bound/query.h"

namespace rigor::plan {

// Writes expressions as SQL. A subclass knows what their columns and subqueries are called.
class ExpressionWriter {
 public:
  // With `multiline`, a CASE takes several lines.
  ExpressionWriter(const EvalContext& context, bool pretty, bool multiline)
      : context_(context), pretty_(pretty), multiline_(multiline) {}
  ExpressionWriter(const ExpressionWriter&) = delete;
  ExpressionWriter& operator=(const ExpressionWriter&) = delete;
  virtual ~ExpressionWriter() = default;

  void Write(const Expr& expr);
  // Leaves out a cast at the top that the place of the expression implies.
  void WriteUncast(const Expr& expr);
  std::string Take() { return std::move(out_); }

 protected:
  virtual void WriteColumn(ColumnId id) = 0;
  // The part in brackets.
  virtual void WriteSubquery(const Expr& expr) = 0;
  // A Parameter or a Literal.
  virtual void WriteSlot(const Expr& expr);
  // Writes a row of all the columns of something by that thing's name, if it can.
  virtual bool WriteWholeRow(const Expr& /*row*/) { return false; }
  virtual void WriteCtid() { out_ += "ctid"; }
  // The expression that a column stands for, if it is to be shown as that. Otherwise `expr`.
  // NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): nodes belong to their tree.
  virtual const Expr& Unfold(const Expr& expr) const { return expr; }

  // Where `t.*` would stand for its columns one by one: in a select list or a ROW.
  void WriteField(const Expr& expr);
  void WriteList(std::span<const ExprPtr> exprs);
  void WriteValue(const Value& value, Type type, bool labelled = true);
  void WriteType(Type type);
  void WriteFunctionName(const Function& function);
  // Starts a line. The indentation changes by `before` first and by `after` afterwards, and this one line has
  // `extra` more.
  void NewLine(std::string_view keyword, int before = 0, int after = 0, int extra = 0);

  std::string& out() { return out_; }
  int& indentation() { return indentation_; }
  bool pretty() const { return pretty_; }
  void Open() { out_ += pretty_ ? "" : "("; }
  void Close() { out_ += pretty_ ? "" : ")"; }

 private:
  // Adds the brackets that a pretty operand of `parent` needs.
  void WriteOperand(const Expr& operand, const Expr& parent);
  void WriteBracketed(const Expr& expr);
  bool WriteSpecialSyntax(const Function& function, const Expr& expr);
  bool WriteSessionValue(const Expr& expr);

  void WriteNode(const Constant& node, const Expr& expr);
  void WriteNode(const ColumnRef& node, const Expr& expr);
  void WriteNode(const Parameter& node, const Expr& expr);
  void WriteNode(const Literal& node, const Expr& expr);
  void WriteNode(const FunctionCall& node, const Expr& expr);
  void WriteNode(const Coercion& node, const Expr& expr);
  void WriteNode(const Logical& node, const Expr& expr);
  void WriteNode(const RowComparison& node, const Expr& expr);
  void WriteNode(const IsTest& node, const Expr& expr);
  void WriteNode(const IsDistinct& node, const Expr& expr);
  void WriteNode(const ArrayComparison& node, const Expr& expr);
  void WriteNode(const Case& node, const Expr& expr);
  void WriteNode(const Conditional& node, const Expr& expr);
  void WriteNode(const ArrayConstructor& node, const Expr& expr);
  void WriteNode(const RowConstructor& node, const Expr& expr);
  void WriteNode(const FieldSelect& node, const Expr& expr);
  void WriteNode(const Subscript& node, const Expr& expr);
  void WriteNode(const Subquery& node, const Expr& expr);

  const EvalContext& context_;
  const bool pretty_;
  const bool multiline_;
  std::string out_;
  int indentation_ = 0;
};

}  // namespace rigor::plan
