#include "engine/plan/deparse/query_writer.h"

#include <algorithm>

#include "common/error.h"
#include "common/overloaded.h"
#include "engine/plan/bound/keywords.h"
#include "engine/plan/bound/walk.h"
#include "engine/types/encoding.h"
#include "parser/keywords.h"

namespace rigor::plan {
namespace {

constexpr int kQueryIndent = 8;
constexpr int kItemIndent = 4;

std::string Quoted(std::string_view name) { return parser::QuoteIdentifier(name); }

std::string AfterSpace(std::string_view keyword) { return keyword.empty() ? "" : " " + std::string(keyword); }

std::string QuotedList(std::span<const std::string> names) {
  std::string list;
  for (const std::string& name : names) list += (list.empty() ? "" : ", ") + Quoted(name);
  return "(" + list + ")";
}

// Adds to `taken` and gives `wanted`, with a number after it if it is there already.
std::string TakeName(const std::string& wanted, std::vector<std::string>& taken) {
  std::string name = wanted;
  for (int number = 1; std::ranges::count(taken, name) > 0; ++number) {
    const std::string suffix = "_" + std::to_string(number);
    name = std::string(ClipToBytes(wanted, kMaxNameBytes - suffix.size())) + suffix;
  }
  return taken.emplace_back(name);
}

// The only FROM item of a query that the binder made around it, if it is of that kind.
template <typename Kind>
const Kind* SyntheticItem(const Query& query) {
  return query.synthetic ? query.from.front()->As<Kind>() : nullptr;
}

// Skips the queries that only hold casts, which binding adds again.
const Query& WithoutCasts(const Query& query) {
  const auto* inner = SyntheticItem<DerivedTable>(query);
  return inner != nullptr ? WithoutCasts(*inner->query) : query;
}

bool HasOwnClauses(const Query& query) {
  return !query.with.empty() || !query.order_by.empty() || query.offset != nullptr || query.limit != nullptr;
}

}  // namespace

// The names that the item's columns have if no alias gives them others.
std::vector<std::string> QueryWriter::OwnColumnNames(const FromItem& item) const {
  std::vector<std::string> names;
  const auto of_relation = [&](Oid oid) {
    for (const catalog::Column& column : scope_.snapshot().Get<catalog::Relation>(oid).columns) {
      names.push_back(column.dropped ? "" : column.name);
    }
  };
  const auto of_targets = [&](std::span<const Target> targets) {
    for (const Target& target : targets) names.push_back(target.name);
  };
  if (const auto* scan = item.As<TableScan>()) {
    of_relation(scan->relation);
  } else if (const auto* derived = item.As<DerivedTable>()) {
    derived->view != Oid::kNone ? of_relation(derived->view) : of_targets(derived->query->visible());
  } else if (const auto* common = item.As<CommonTableScan>()) {
    const CommonTable& table = statement_.common_tables[common->index];
    of_targets(OutputOf(table.body));
    std::ranges::copy(table.column_aliases, names.begin());
  }
  names.resize(item.columns.size());
  return names;
}

void QueryWriter::NameItem(const FromItem& item) {
  const auto* scan = item.As<TableScan>();
  const auto* derived = item.As<DerivedTable>();
  Oid relation = scan != nullptr ? scan->relation : Oid::kNone;
  if (derived != nullptr) relation = derived->view;
  const bool follows_relation = relation != Oid::kNone && !item.aliased;
  const std::string name = TakeName(
      follows_relation ? scope_.snapshot().Get<catalog::Relation>(relation).name : item.alias, names_in_use_);
  item_names_[&item] = name;

  // A relation's columns go by their names in the catalog, which stay right when others are added or dropped.
  const std::vector<std::string> own = OwnColumnNames(item);
  std::vector<std::string> taken;
  for (size_t i = 0; i < item.columns.size(); ++i) {
    const ColumnId id = item.columns[i];
    meanings_[id] =
        InputColumn{name, relation != Oid::kNone ? own[i] : TakeName(statement_.column(id).name, taken)};
  }
}

void QueryWriter::LearnColumns(const Query& query) {
  for (const FromItemPtr& top : query.from) {
    ForEachFromItem(*top, [&](const FromItem& item) {
      if (item.As<Join>() == nullptr && item.As<SetOperation>() == nullptr) NameItem(item);
    });
  }
  for (const GroupKey& key : query.group_by) {
    const auto* column = key.expr->As<ColumnRef>();
    if (column == nullptr || column->id != key.id) meanings_[key.id] = key.expr.get();
  }
  for (const Aggregate& aggregate : query.aggregates) meanings_[aggregate.id] = &aggregate;
  for (const Window& window : query.windows) {
    for (const WindowCall& call : window.calls) meanings_[call.id] = WindowResult{&window, &call};
  }
  for (const std::vector<SetCall>& calls : query.set_calls) {
    for (const SetCall& call : calls) {
      for (const ColumnId id : call.columns) meanings_[id] = &call;
    }
  }
}

const Expr& QueryWriter::Unfold(const Expr& expr) const {
  const auto* column = expr.As<ColumnRef>();
  const auto* key = column != nullptr ? std::get_if<const Expr*>(&meanings_.at(column->id)) : nullptr;
  return key != nullptr ? **key : expr;
}

void QueryWriter::WriteColumn(ColumnId id) {
  std::visit(Overloaded{
                 [&](const InputColumn& column) { out() += Quoted(column.item) + "." + Quoted(column.name); },
                 [&](const Expr* key) { Write(*key); },
                 [&](const Aggregate* aggregate) { WriteAggregate(*aggregate); },
                 [&](const WindowResult& result) {
                   WriteCall(*result.call->function, result.call->args);
                   WriteFilter(result.call->filter);
                   WriteWindow(*result.window);
                 },
                 [&](const SetCall* call) {
                   const bool field = call->columns.size() > 1;
                   out() += field ? "(" : "";
                   WriteCall(*call->function, call->args);
                   out() += field ? ")." + Quoted(statement_.column(id).name) : "";
                 },
             },
             Meaning(meanings_.at(id)));
}

bool QueryWriter::WriteWholeRow(const Expr& row) {
  const Meaning meaning = meanings_.at(row.args.front()->As<ColumnRef>()->id);
  if (const auto* column = std::get_if<InputColumn>(&meaning)) {
    out() += Quoted(column->item) + ".*";
  } else {
    WriteCall(*std::get<const SetCall*>(meaning)->function, std::get<const SetCall*>(meaning)->args);
  }
  return true;
}

void QueryWriter::WriteCtid() { throw Unsupported("the system column \"ctid\" in a view"); }

void QueryWriter::WriteSubquery(const Expr& expr) {
  const Subquery& subquery = *expr.As<Subquery>();
  const bool one_of_several = subquery.kind == Subquery::Kind::kScalar && subquery.query->width > 1;
  out() += one_of_several ? "(SELECT field FROM (" : "(";
  WriteQuery(*subquery.query, {}, false);
  if (one_of_several) {
    std::vector<std::string> names(subquery.column, "earlier");
    names.emplace_back("field");
    out() += ") fields" + QuotedList(names);
  }
  out() += ')';
}

// A key of GROUP BY, ORDER BY or DISTINCT ON, which the column `id` holds.
void QueryWriter::WriteKey(const Query& query, ColumnId id, const Expr& key) {
  // Some keys are written as the position of their target. Spelled out and bound again, a constant would be
  // taken for a position, a subquery would not match its target, and a volatile call might match another
  // target.
  const Expr& shown = Unfold(key);
  bool has_subquery = shown.has(kHasSubquery);
  // The keys of DISTINCT ON must match those of ORDER BY, even if a subquery hides in an aggregate or a
  // window.
  if (query.distinct_on)
    ForEachExpr(query, [&](const ExprPtr& part) { has_subquery |= part->has(kHasSubquery); });
  if (shown.Is<Constant>() || has_subquery || shown.has(kCallsVolatile)) {
    const auto target = std::ranges::find_if(query.visible(), [&](const Target& candidate) {
      const auto* column = candidate.expr->As<ColumnRef>();
      return candidate.id == id || candidate.expr.get() == &key || (column != nullptr && column->id == id);
    });
    if (target != query.visible().end()) {
      out() += std::to_string(target - query.visible().begin() + 1);
      return;
    }
  }
  const auto* column = shown.As<ColumnRef>();
  const bool call = column != nullptr ? !std::holds_alternative<InputColumn>(meanings_.at(column->id))
                                      : pretty() || shown.Is<FunctionCall>() || shown.Is<Coercion>();
  out() += call ? "(" : "";
  Write(shown);
  out() += call ? ")" : "";
  if (!shown.Is<Constant>()) return;
  out() += "::";
  WriteType(shown.type);
}

void QueryWriter::WriteTargetKey(const Query& query, const Expr& reference, bool by_position) {
  const auto target = std::ranges::find(query.targets, reference.As<ColumnRef>()->id, &Target::id);
  if (by_position) {
    out() += std::to_string(target - query.targets.begin() + 1);
  } else {
    WriteKey(query, target->id, *target->expr);
  }
}

// Gives the bare name.
std::string QueryWriter::WriteRelationName(Oid oid) {
  const auto& relation = scope_.snapshot().Get<catalog::Relation>(oid);
  const bool hidden = std::ranges::count(statement_.common_tables, relation.name, &CommonTable::name) > 0;
  out() += hidden ? Quoted(scope_.snapshot().Get<catalog::Schema>(relation.parent).name) + "." +
                        Quoted(relation.name)
                  : scope_.DisplayName(relation);
  return relation.name;
}

void QueryWriter::WriteAlias(const FromItem& item, const std::string& own_name) {
  std::vector<std::string> names;
  names.reserve(item.columns.size());
  for (const ColumnId id : item.columns) names.push_back(NameOf(id));
  const bool renames_columns = names != OwnColumnNames(item);
  const std::string& name = item_names_.at(&item);
  if (item.aliased || name != own_name || renames_columns) out() += " " + Quoted(name);
  if (renames_columns) out() += QuotedList(names);
}

void QueryWriter::WriteFunctions(const FunctionScan& scan) {
  out() += scan.calls.size() > 1 ? "ROWS FROM(" : "";
  for (const SetCall& call : scan.calls) {
    if (&call != scan.calls.data()) out() += ", ";
    WriteCall(*call.function, call.args);
  }
  out().append(scan.calls.size() > 1 ? ")" : "").append(scan.ordinality ? " WITH ORDINALITY" : "");
}

void QueryWriter::WriteJoin(const Join& join) {
  Open();
  WriteItem(*join.left);
  const bool cross = join.condition == nullptr && join.kind == Join::Kind::kInner;
  NewLine(fmt::format(" {} ", cross ? "CROSS JOIN" : KeywordOf(join.kind)), -kQueryIndent, kQueryIndent,
          kItemIndent);
  const bool nested = pretty() && join.right->As<Join>() != nullptr;
  out() += nested ? "(" : "";
  WriteItem(*join.right);
  out() += nested ? ")" : "";

  // USING must go on meaning the same columns, whatever is added to the tables of a nested join.
  std::vector<std::string> common;
  for (const auto& [left, right] : join.using_columns) {
    if (NameOf(left) == NameOf(right)) common.push_back(NameOf(left));
  }
  if (!common.empty() && common.size() == join.using_columns.size() && join.left->As<Join>() == nullptr &&
      join.right->As<Join>() == nullptr) {
    out() += " USING " + QuotedList(common);
  } else if (join.condition != nullptr) {
    out() += " ON ";
    Open();
    Write(*join.condition);
    Close();
  } else if (!cross) {
    out() += " ON TRUE";
  }
  Close();
}

void QueryWriter::WriteItem(const FromItem& item) {
  if (const auto* join = item.As<Join>()) {
    WriteJoin(*join);
    return;
  }
  out() += item.lateral ? "LATERAL " : "";
  std::string own_name;
  const auto* derived = item.As<DerivedTable>();
  if (const auto* scan = item.As<TableScan>()) {
    own_name = WriteRelationName(scan->relation);
  } else if (derived != nullptr && derived->view != Oid::kNone) {
    own_name = WriteRelationName(derived->view);
  } else if (const auto* common = item.As<CommonTableScan>()) {
    own_name = statement_.common_tables[common->index].name;
    out() += Quoted(own_name);
  } else if (const auto* functions = item.As<FunctionScan>()) {
    WriteFunctions(*functions);
  } else {
    out() += '(';
    derived != nullptr ? WriteQuery(*derived->query) : WriteValues(std::get<ValuesList>(item.node));
    out() += ')';
  }
  WriteAlias(item, own_name);
}

void QueryWriter::WriteValues(const ValuesList& values) {
  out() += "VALUES ";
  for (const ExprList& row : values.rows) {
    out() += &row != values.rows.data() ? ", (" : "(";
    for (const ExprPtr& cell : row) {
      if (&cell != row.data()) out() += ',';
      WriteField(*cell);
    }
    out() += ')';
  }
}

void QueryWriter::WriteWith(const Query& query) {
  if (query.with.empty()) return;
  const bool recursive = std::ranges::any_of(
      query.with, [&](uint32_t index) { return statement_.common_tables[index].recursive; });
  indentation() += kQueryIndent;
  out() += recursive ? " WITH RECURSIVE " : " WITH ";
  for (const uint32_t index : query.with) {
    const CommonTable& table = statement_.common_tables[index];
    if (!std::holds_alternative<QueryPtr>(table.body)) {
      throw SqlError(sqlstate::kFeatureNotSupported,
                     "views must not contain data-modifying statements in WITH");
    }
    out() += (index != query.with.front() ? ", " : "") + Quoted(table.name);
    if (!table.column_aliases.empty()) out() += QuotedList(table.column_aliases);
    out() += " AS" + AfterSpace(KeywordOf(table.materialized)) + " (";
    NewLine("");
    WriteQuery(*std::get<QueryPtr>(table.body));
    NewLine(")");
  }
  NewLine("", -kQueryIndent);
}

void QueryWriter::WriteTargets(const Query& query, std::span<const std::string> names, bool named) {
  for (size_t i = 0; i < query.width; ++i) {
    const Target& target = query.targets[i];
    out() += i > 0 ? ", " : " ";
    const size_t line = out().size() - 1;
    if (i > 0) NewLine("", -kQueryIndent, kQueryIndent, kItemIndent);
    WriteField(*target.expr);
    // A value that starts a line of its own, as a CASE does, needs no other.
    if (i > 0 && out().compare(line, 2, "\n\n") == 0) out().erase(line, 1);

    const std::string& name = i < names.size() ? names[i] : target.name;
    const auto* column = Unfold(*target.expr).As<ColumnRef>();
    const auto* input = column != nullptr ? std::get_if<InputColumn>(&meanings_.at(column->id)) : nullptr;
    if (input != nullptr ? input->name != name : named || name != "?column?") out() += " AS " + Quoted(name);
  }
}

void QueryWriter::WriteSelect(const Query& query, std::span<const std::string> names, bool named) {
  out() += query.distinct ? "SELECT DISTINCT" : "SELECT";
  if (query.distinct_on) {
    for (const ExprPtr& key : query.distinct_keys) {
      out() += &key != query.distinct_keys.data() ? ", " : " ON (";
      WriteTargetKey(query, *key, false);
    }
    out() += ')';
  }
  WriteTargets(query, names, named);
  for (const FromItemPtr& item : query.from) {
    const bool first = &item == query.from.data();
    out() += first ? "" : ",";
    NewLine(first ? " FROM " : "", -kQueryIndent, kQueryIndent, first ? 2 : kItemIndent);
    WriteItem(*item);
  }
  if (query.where != nullptr) {
    NewLine(" WHERE ", -kQueryIndent, kQueryIndent, 1);
    Write(*query.where);
  }
  if (!query.group_by.empty() || (query.grouped && query.aggregates.empty() && query.having == nullptr)) {
    NewLine(query.group_by.empty() ? " GROUP BY ()" : " GROUP BY ", -kQueryIndent, kQueryIndent, 1);
  }
  for (const GroupKey& key : query.group_by) {
    if (key.implied) continue;
    if (&key != query.group_by.data()) out() += ", ";
    WriteKey(query, key.id, *key.expr);
  }
  if (query.having != nullptr) {
    NewLine(" HAVING ", -kQueryIndent, kQueryIndent);
    Write(*query.having);
  }
}

void QueryWriter::WriteSetOperation(const SetOperation& operation, std::span<const std::string> names,
                                    bool named) {
  for (const QueryPtr& held : operation.operands) {
    const Query& operand = WithoutCasts(*held);
    const bool first = &held == operation.operands.data();
    if (!first) {
      NewLine(std::string(KeywordOf(operation.kind)) + (operation.all ? " ALL" : ""));
      NewLine("");
    }
    const bool nested = SyntheticItem<SetOperation>(operand) != nullptr;
    const bool bracketed = nested || HasOwnClauses(operand);
    out() += bracketed ? "(" : "";
    if (nested) NewLine("", kQueryIndent);
    WriteQuery(operand, names, named && first);
    if (nested) NewLine("", -kQueryIndent);
    out() += bracketed ? ")" : "";
  }
}

void QueryWriter::WriteLocks(const FromItem& item) {
  std::optional<RowLock> lock;
  if (const auto* scan = item.As<TableScan>()) lock = scan->lock;
  if (const auto* derived = item.As<DerivedTable>()) lock = derived->lock;
  if (!lock) return;
  NewLine(" ", -kQueryIndent, kQueryIndent);
  out() += fmt::format("{} OF {}{}", KeywordOf(lock->strength), Quoted(item_names_.at(&item)),
                       AfterSpace(KeywordOf(lock->wait)));
}

void QueryWriter::WriteTail(const Query& query, bool by_position) {
  for (const SortKey& key : query.order_by) {
    if (&key == query.order_by.data()) {
      NewLine(" ORDER BY ", -kQueryIndent, kQueryIndent, 1);
    } else {
      out() += ", ";
    }
    WriteTargetKey(query, *key.expr, by_position);
    WriteDirection(key);
  }
  if (query.offset != nullptr) {
    NewLine(" OFFSET ", -kQueryIndent, kQueryIndent);
    WriteUncast(*query.offset);
  }
  if (query.limit != nullptr) {
    NewLine(query.with_ties ? " FETCH FIRST (" : " LIMIT ", -kQueryIndent, kQueryIndent);
    WriteUncast(*query.limit);
    if (query.with_ties) out() += ") ROWS WITH TIES";
  }
  for (const FromItemPtr& top : query.from)
    ForEachFromItem(*top, [&](const FromItem& item) { WriteLocks(item); });
}

void QueryWriter::WriteQuery(const Query& written, std::span<const std::string> names, bool named) {
  const Query& query = WithoutCasts(written);
  const int outer_indentation = indentation();
  const size_t outer_names = names_in_use_.size();
  LearnColumns(query);
  WriteWith(query);
  const auto* operation = SyntheticItem<SetOperation>(query);
  if (operation != nullptr) {
    WriteSetOperation(*operation, names, named);
  } else {
    indentation() += kQueryIndent;
    out() += ' ';
    const auto* values = SyntheticItem<ValuesList>(query);
    const bool renamed = !std::ranges::equal(
        names, query.visible().first(std::min(names.size(), query.width)), {}, {}, &Target::name);
    values != nullptr && !renamed && query.order_by.empty() ? WriteValues(*values)
                                                            : WriteSelect(query, names, named);
  }
  WriteTail(query, operation != nullptr);
  names_in_use_.resize(outer_names);
  indentation() = outer_indentation;
}

}  // namespace rigor::plan
