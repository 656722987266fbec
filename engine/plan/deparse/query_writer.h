#pragma once

#include <map>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "engine/plan/bind/binder.h"
#include "engine/plan/deparse/expression_writer.h"

namespace rigor::plan {

// Writes the queries of one statement, laid out as PostgreSQL lays out a view.
class QueryWriter final : public ExpressionWriter {
 public:
  QueryWriter(const Environment& environment, const BoundStatement& statement, bool pretty)
      : ExpressionWriter(environment.context, pretty, true),
        scope_(environment.scope),
        statement_(statement) {}

  // `names` replace those of the first result columns. Without `named`, nothing reads the names.
  void WriteQuery(const Query& query, std::span<const std::string> names = {}, bool named = true);

 private:
  struct InputColumn {
    std::string item;
    std::string name;
  };
  struct WindowResult {
    const Window* window;
    const WindowCall* call;
  };
  // What a column stands for. An expression is a group key.
  using Meaning = std::variant<InputColumn, const Expr*, const Aggregate*, WindowResult, const SetCall*>;

  void WriteColumn(ColumnId id) override;
  void WriteSubquery(const Expr& expr) override;
  bool WriteWholeRow(const Expr& row) override;
  void WriteCtid() override;
  const Expr& Unfold(const Expr& expr) const override;

  void LearnColumns(const Query& query);
  void NameItem(const FromItem& item);
  std::vector<std::string> OwnColumnNames(const FromItem& item) const;
  const std::string& NameOf(ColumnId id) const { return std::get<InputColumn>(meanings_.at(id)).name; }

  void WriteWith(const Query& query);
  void WriteSelect(const Query& query, std::span<const std::string> names, bool named);
  void WriteTargets(const Query& query, std::span<const std::string> names, bool named);
  void WriteSetOperation(const SetOperation& operation, std::span<const std::string> names, bool named);
  void WriteValues(const ValuesList& values);
  void WriteTail(const Query& query, bool by_position);
  void WriteLocks(const FromItem& item);
  void WriteKey(const Query& query, ColumnId id, const Expr& key);
  void WriteTargetKey(const Query& query, const Expr& reference, bool by_position);
  void WriteDirection(const SortKey& key);
  void WriteSortKeys(const std::vector<SortKey>& keys);

  void WriteItem(const FromItem& item);
  void WriteJoin(const Join& join);
  void WriteFunctions(const FunctionScan& scan);
  void WriteAlias(const FromItem& item, const std::string& own_name);
  std::string WriteRelationName(Oid relation);

  void WriteCall(const Function& function, const ExprList& args);
  void WriteFilter(const ExprPtr& filter);
  void WriteAggregate(const Aggregate& aggregate);
  void WriteWindow(const Window& window);
  void WriteFrameBound(const FrameBound& bound);

  const catalog::Scope& scope_;
  const BoundStatement& statement_;
  std::map<ColumnId, Meaning> meanings_;
  std::map<const FromItem*, std::string> item_names_;
  std::vector<std::string> names_in_use_;  // Of the FROM items of the queries that are being written.
};

}  // namespace rigor::plan
