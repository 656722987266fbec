// How a QueryWriter writes the calls of aggregates and window functions.

#include "engine/plan/bound/keywords.h"
#include "engine/plan/deparse/query_writer.h"
#include "parser/keywords.h"

namespace rigor::plan {

void QueryWriter::WriteCall(const Function& function, const ExprList& args) {
  WriteFunctionName(function);
  out() += function.aggregate != nullptr && args.empty() ? "(*" : "(";
  WriteList(args);
  out() += ')';
}

void QueryWriter::WriteFilter(const ExprPtr& filter) {
  if (filter == nullptr) return;
  out() += " FILTER (WHERE ";
  Write(*filter);
  out() += ')';
}

void QueryWriter::WriteAggregate(const Aggregate& aggregate) {
  const bool ordered_set = aggregate.function->has(kOrderedSet);
  WriteFunctionName(*aggregate.function);
  out() += aggregate.distinct ? "(DISTINCT " : "(";
  if (aggregate.args.empty()) out() += '*';
  WriteList(std::span(aggregate.args).first(aggregate.args.size() - (ordered_set ? 1 : 0)));
  if (!aggregate.order_by.empty()) {
    out() += ordered_set ? ") WITHIN GROUP (ORDER BY " : " ORDER BY ";
    WriteSortKeys(aggregate.order_by);
  }
  out() += ')';
  WriteFilter(aggregate.filter);
}

void QueryWriter::WriteFrameBound(const FrameBound& bound) {
  if (bound.offset != nullptr) WriteUncast(*bound.offset);
  out().append(bound.offset != nullptr ? " " : "").append(KeywordOf(bound.kind));
}

void QueryWriter::WriteWindow(const Window& window) {
  out() += " OVER (";
  const size_t start = out().size();
  const auto begin_part = [&](std::string_view keyword) {
    out().append(out().size() > start ? " " : "").append(keyword);
  };
  if (!window.partition_by.empty()) {
    begin_part("PARTITION BY ");
    WriteList(window.partition_by);
  }
  if (!window.order_by.empty()) {
    begin_part("ORDER BY ");
    WriteSortKeys(window.order_by);
  }
  const Frame& frame = window.frame;
  const Frame usual;
  if (frame.unit != usual.unit || frame.start.kind != usual.start.kind || frame.end.kind != usual.end.kind ||
      frame.exclusion != usual.exclusion) {
    begin_part(KeywordOf(frame.unit));
    out() += " BETWEEN ";
    WriteFrameBound(frame.start);
    out() += " AND ";
    WriteFrameBound(frame.end);
    if (frame.exclusion != usual.exclusion) begin_part(KeywordOf(frame.exclusion));
  }
  out() += ')';
}

void QueryWriter::WriteDirection(const SortKey& key) {
  if (key.descending) out() += " DESC";
  if (key.nulls_first != key.descending) out() += key.nulls_first ? " NULLS FIRST" : " NULLS LAST";
}

void QueryWriter::WriteSortKeys(const std::vector<SortKey>& keys) {
  for (const SortKey& key : keys) {
    if (&key != keys.data()) out() += ", ";
    Write(*key.expr);
    WriteDirection(key);
  }
}

}  // namespace rigor::plan
