#include "engine/plan/deparse/deparse.h"

#include "engine/plan/bind/core/state.h"
#include "engine/plan/deparse/query_writer.h"
#include "parser/keywords.h"

namespace rigor::plan {
namespace {

class DisplayWriter final : public ExpressionWriter {
 public:
  DisplayWriter(const ExpressionDisplay& display, const EvalContext& context, bool multiline)
      : ExpressionWriter(context, display.pretty, multiline), display_(display) {}

 private:
  void WriteColumn(ColumnId id) override { out() += display_.column(id); }

  void WriteSubquery(const Expr& expr) override {
    out() += display_.subquery ? display_.subquery(expr) : "(subquery)";
  }

  void WriteSlot(const Expr& expr) override {
    const auto* parameter = expr.As<Parameter>();
    const std::span<const Value> values = parameter != nullptr ? display_.parameters : display_.literals;
    const size_t index = parameter != nullptr ? parameter->index : expr.As<Literal>()->index;
    if (index < values.size()) {
      WriteValue(values[index], expr.type);
    } else {
      ExpressionWriter::WriteSlot(expr);
    }
  }

  const ExpressionDisplay& display_;
};

}  // namespace

std::string DisplayExpression(const ExprPtr& expr, const ExpressionDisplay& display,
                              const EvalContext& context) {
  DisplayWriter writer(display, context, false);
  writer.Write(*expr);
  return writer.Take();
}

std::string DeparseExpression(const Environment& environment, const ExprPtr& expr,
                              const catalog::Relation& table, bool pretty) {
  const ExpressionDisplay display{
      .column = [&](ColumnId id) { return parser::QuoteIdentifier(table.columns[Raw(id)].name); },
      .pretty = pretty};
  DisplayWriter writer(display, environment.context, true);
  writer.WriteUncast(*expr);
  return writer.Take();
}

std::string DeparseQuery(const Environment& environment, const BoundStatement& statement,
                         std::span<const std::string> column_names, bool pretty) {
  QueryWriter writer(environment, statement, pretty);
  writer.WriteQuery(*statement.query(), column_names);
  return writer.Take();
}

// Stored SQL is the pretty form, since needless brackets would count against the limit on nesting.
catalog::StoredSql StoreExpression(const Environment& environment, const BoundExpression& expression,
                                   const catalog::Relation& table) {
  const StoredEnvironment stored(environment);
  return {DeparseExpression(stored.get(), expression.expr, table, true), expression.references};
}

catalog::StoredSql StoreQuery(const Environment& environment, const BoundStatement& statement,
                              std::span<const std::string> column_names) {
  const StoredEnvironment stored(environment);
  return {DeparseQuery(stored.get(), statement, column_names, true), statement.references};
}

}  // namespace rigor::plan
