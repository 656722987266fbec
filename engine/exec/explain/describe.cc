// Says what each node of a plan does, in PostgreSQL's words where it has them.
#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

#include "engine/exec/access/table_scan.h"
#include "engine/exec/explain/report.h"
#include "engine/plan/bound/walk.h"
#include "engine/plan/deparse/deparse.h"
#include "parser/keywords.h"

namespace rigor::exec::explain {
namespace {

using parser::QuoteIdentifier;
using plan::ColumnId;

// A computed column is shown as its expression unless that is longer than this.
constexpr size_t kMaxUnfoldedBytes = 200;

std::string_view JoinName(plan::JoinKind kind) {
  switch (kind) {
    case plan::JoinKind::kLeft: return "Left";
    case plan::JoinKind::kFull: return "Full";
    case plan::JoinKind::kSemi: return "Semi";
    case plan::JoinKind::kAnti: return "Anti";
    case plan::JoinKind::kInner: break;
  }
  return "Inner";
}

size_t CountNamedItems(const plan::PlanNode& node) {
  const bool named = node.As<plan::ScanNode>() != nullptr || node.As<plan::SystemScanNode>() != nullptr ||
                     node.As<plan::CommonScanNode>() != nullptr;
  size_t count = named ? 1 : 0;
  for (const plan::NodePtr& input : node.inputs) count += CountNamedItems(*input);
  return count;
}

template <typename Range, typename Show>
std::string CommaList(const Range& range, Show show) {
  std::string text;
  for (const auto& element : range) text.append(text.empty() ? "" : ", ").append(show(element));
  return text;
}

class Describer {
 public:
  Describer(const Executable& executable, const Context& context, Arguments arguments,
            const ExplainOptions& options)
      : bound_(executable.bound()),
        plan_(executable.plan()),
        context_(context),
        options_(options),
        qualifies_(options.verbose || !plan_.subplans.empty() || CountNamedItems(*plan_.root) > 1),
        display_{.column = [this](ColumnId id) { return NameOf(id); },
                 .subquery = [this](const plan::Expr& expr) { return NameOf(expr); },
                 .parameters = arguments.parameters,
                 .literals = arguments.literals.scalars} {}

  Step DescribePlan() {
    Step root = Visit(*plan_.root, false);
    const std::string output = Show(plan_.result);
    if (options_.verbose && !output.empty())
      root.properties.insert(root.properties.begin(), {"Output", output});
    AddSubplans(root);
    return root;
  }

 private:
  Step Visit(const plan::PlanNode& node, bool shows_output = true) {
    context_.waiter().Tick();
    Step step{.node = &node};
    for (const plan::NodePtr& input : node.inputs) {
      // The row of no columns that stands for a missing FROM needs no line of its own.
      const auto* values = input->As<plan::ValuesNode>();
      const bool is_implied =
          node.As<plan::SetCallsNode>() != nullptr && values != nullptr && values->columns.empty();
      if (!is_implied) step.children.push_back(Visit(*input));
    }
    std::visit([&](const auto& kind) { Fill(step, kind); }, node.step);
    if (step.type.empty()) {
      // What only computes columns or names tables is shown as part of its input.
      Step input = std::move(step.children.front());
      input.children.insert(input.children.begin(), std::make_move_iterator(step.children.begin() + 1),
                            std::make_move_iterator(step.children.end()));
      step = std::move(input);
      std::erase_if(step.properties, [](const Property& property) { return property.name == "Output"; });
    }
    if (step.title.empty()) step.title = step.type;
    if (options_.verbose && shows_output && !node.outputs.empty()) {
      step.properties.insert(step.properties.begin(),
                             {"Output", CommaList(node.outputs, [&](ColumnId id) { return NameOf(id); })});
    }
    AddSubplans(step);
    return step;
  }

  void AddSubplans(Step& step) {
    for (const plan::Subplan* subplan : std::exchange(mentioned_, {})) {
      step.children.push_back(Visit(*subplan->root));
      step.children.back().subplan = SubplanName(*subplan);
    }
  }

  static std::string SubplanName(const plan::Subplan& subplan) {
    return fmt::format("{} {}", subplan.root->dependencies.empty() ? "InitPlan" : "SubPlan", subplan.number);
  }

  std::string NameOf(const plan::Expr& subquery) {
    const plan::Subplan& subplan = plan_.subplans.at(subquery.As<plan::Subquery>()->query.get());
    if (shown_.insert(&subplan).second) mentioned_.push_back(&subplan);
    return fmt::format("({})", SubplanName(subplan));
  }

  std::string NameOf(ColumnId id) const {
    if (const auto known = names_.find(id); known != names_.end()) return known->second;
    const bool named = Raw(id) < bound_.columns.size() && !bound_.column(id).name.empty();
    return named ? QuoteIdentifier(bound_.column(id).name) : "?column?";
  }

  // Of the operands of a set operation, the first names the columns.
  void Define(ColumnId id, std::string_view text) {
    if (text.size() <= kMaxUnfoldedBytes) names_.try_emplace(id, text);
  }

  std::string Show(const plan::ExprPtr& expr) const {
    return plan::DisplayExpression(expr, display_, context_.eval);
  }
  std::string Show(const plan::ExprList& list) const {
    return CommaList(list, [&](const plan::ExprPtr& expr) { return Show(expr); });
  }
  std::string Show(const std::vector<plan::SortKey>& keys) const {
    return CommaList(keys, [&](const plan::SortKey& key) {
      const char* nulls = key.nulls_first == key.descending ? ""
                          : key.nulls_first                 ? " NULLS FIRST"
                                                            : " NULLS LAST";
      return Show(key.expr) + (key.descending ? " DESC" : "") + nulls;
    });
  }
  std::string ShowCall(const Function& function, const plan::ExprList& args, bool distinct = false) const {
    const bool star = args.empty() && function.aggregate != nullptr;
    return fmt::format("{}({}{})", function.name, distinct ? "DISTINCT " : "", star ? "*" : Show(args));
  }
  // For expressions that are not shown, so that their subqueries are.
  void Mention(const plan::ExprPtr& expr) const {
    if (expr != nullptr && expr->has(plan::kHasSubquery)) Show(expr);
  }

  static void Add(Step& step, std::string_view name, std::string value) {
    if (!value.empty()) step.properties.push_back({name, std::move(value)});
  }
  void AddConditions(Step& step, std::string_view name, const plan::ExprList& conditions) const {
    if (!conditions.empty()) Add(step, name, Show(plan::MakeAnd(conditions)));
  }

  const std::string& RelationName(Oid relation) const {
    return context_.catalog().Get<catalog::Relation>(relation).name;
  }

  // Ends the title with "on relation alias".
  void NameItem(Step& step, const plan::FromItem& item, std::string_view property, const std::string& name) {
    step.title = fmt::format("{} on {}", step.title.empty() ? step.type : step.title, QuoteIdentifier(name));
    if (item.alias != name) step.title += " " + QuoteIdentifier(item.alias);
    step.in_title.push_back({property, name});
    step.in_title.push_back({"Alias", item.alias});
    if (!qualifies_) return;
    for (const ColumnId id : item.columns)
      names_.try_emplace(id, QuoteIdentifier(item.alias) + "." + NameOf(id));
  }

  std::string LocksOf(const plan::ScanNode& scan, bool later) const {
    table::ScanOptions options = LockOptions(scan.lock);
    if (scan.locks_later && !later) options.lock = table::RowLock::kNone;
    const table::StatementView* statement = context_.statement;
    return table::DescribeLocks(
        statement != nullptr ? statement->level() : context_.transaction.level(),
        statement != nullptr ? statement->snapshot() != Lsn::kNone : options_.snapshot, options,
        scan.whole_key);
  }

  void Fill(Step& step, const plan::ScanNode& scan) {
    step.type = scan.index == Oid::kNone ? "Seq Scan" : "Index Scan";
    if (scan.index != Oid::kNone) {
      const std::string& index = RelationName(scan.index);
      step.title =
          fmt::format("Index Scan {}using {}", scan.backward ? "Backward " : "", QuoteIdentifier(index));
      step.in_title = {{"Scan Direction", scan.backward ? "Backward" : "Forward"}, {"Index Name", index}};
    }
    NameItem(step, *scan.item, "Relation Name", RelationName(scan.table));
    AddConditions(step, "Index Cond", scan.key_conditions);
    AddConditions(step, "Filter", scan.conditions);
    Add(step, "Locks", LocksOf(scan, false));
  }

  void Fill(Step& step, const plan::SystemScanNode& scan) {
    step.type = "System Scan";
    NameItem(step, *scan.item, "Relation Name", RelationName(scan.relation));
    if (scan.lookup == nullptr) return;
    Add(step, "Lookup",
        fmt::format("({} = {})", NameOf(scan.item->columns[scan.lookup_position]), Show(scan.lookup)));
  }

  void Fill(Step& step, const plan::ValuesNode& values) const {
    step.type = values.columns.empty() ? "Result" : "Values Scan";
    for (const plan::ExprList& row : values.rows) {
      for (const plan::ExprPtr& expr : row) Mention(expr);
    }
  }

  static void Fill(Step& step, const plan::LiteralTableNode& /*table*/) { step.type = "Values Scan"; }

  void Fill(Step& step, const plan::CommonScanNode& scan) {
    step.type = scan.work_table ? "WorkTable Scan" : "CTE Scan";
    NameItem(step, *scan.item, "CTE Name", bound_.common_tables[scan.index].name);
  }

  void Fill(Step& step, const plan::SetCallsNode& node) const {
    step.type = step.children.empty() ? "Function Scan" : "ProjectSet";
    Add(step, "Function Call", CommaList(node.calls, [&](const plan::SetCall& call) {
          return ShowCall(*call.function, call.args);
        }));
  }

  void Fill(Step& step, const plan::FilterNode& filter) const {
    step.type = filter.once ? "Result" : "Filter";
    AddConditions(step, filter.once ? "One-Time Filter" : "Filter", filter.conditions);
  }

  void Fill(Step& /*step*/, const plan::ProjectNode& project) {
    for (const plan::Target& target : project.targets) Define(target.id, Show(target.expr));
  }

  void Fill(Step& step, const plan::NestedLoopNode& join) const {
    step.type = "Nested Loop";
    if (join.kind != plan::JoinKind::kInner)
      step.title = fmt::format("Nested Loop {} Join", JoinName(join.kind));
    step.in_title.push_back({"Join Type", std::string(JoinName(join.kind))});
    AddConditions(step, "Join Filter", join.conditions);
  }

  void Fill(Step& step, const plan::HashJoinNode& join) const {
    const std::string_view method = join.left_keys.empty() ? "Materialized" : "Hash";
    step.type = fmt::format("{} Join", method);
    if (join.kind != plan::JoinKind::kInner)
      step.title = fmt::format("{} {} Join", method, JoinName(join.kind));
    step.in_title.push_back({"Join Type", std::string(JoinName(join.kind))});
    std::string keys;
    for (size_t i = 0; i < join.left_keys.size(); ++i) {
      keys += fmt::format("{}({} = {})", i == 0 ? "" : " AND ", Show(join.left_keys[i]),
                          Show(join.right_keys[i]));
    }
    Add(step, "Hash Cond", join.left_keys.size() > 1 ? "(" + keys + ")" : keys);
    AddConditions(step, "Join Filter", join.conditions);
  }

  void Fill(Step& step, const plan::SortNode& sort) const {
    step.type = "Sort";
    if (sort.limit != nullptr) step.title = "Top-N Sort";
    Add(step, "Sort Key", Show(sort.keys));
  }

  static void Fill(Step& step, const plan::UniqueNode& /*unique*/) { step.type = "Unique"; }

  void Fill(Step& step, const plan::AggregateNode& node) {
    step.type = "Aggregate";
    if (!node.keys.empty()) step.title = "HashAggregate";
    Add(step, "Group Key", CommaList(node.keys, [&](const plan::GroupKey& key) { return Show(key.expr); }));
    for (const plan::GroupKey& key : node.keys) Define(key.id, Show(key.expr));
    for (const plan::Aggregate& call : node.aggregates) {
      Mention(call.filter);
      Define(call.id, ShowCall(*call.function, call.args, call.distinct));
    }
  }

  void Fill(Step& step, const plan::WindowNode& node) {
    step.type = "WindowAgg";
    for (const plan::WindowCall& call : node.window.calls) {
      Mention(call.filter);
      Define(call.id, ShowCall(*call.function, call.args) + " OVER (?)");
    }
  }

  void Fill(Step& step, const plan::LimitNode& limit) const {
    step.type = "Limit";
    Mention(limit.limit);
    Mention(limit.offset);
  }

  static void Fill(Step& step, const plan::AppendNode& /*append*/) { step.type = "Append"; }

  static void Fill(Step& step, const plan::SetOperationNode& node) {
    const std::string command =
        fmt::format("{}{}", node.kind == plan::SetOperation::Kind::kExcept ? "Except" : "Intersect",
                    node.all ? " All" : "");
    step.type = "SetOp";
    step.title = "SetOp " + command;
    step.in_title.push_back({"Command", command});
  }

  static void Fill(Step& step, const plan::RecursionNode& /*recursion*/) { step.type = "Recursive Union"; }

  void Fill(Step& step, const plan::WithNode& with) const {
    for (size_t i = 0; i < with.tables.size(); ++i) {
      step.children[i + 1].subplan = "CTE " + QuoteIdentifier(bound_.common_tables[with.tables[i]].name);
    }
  }

  static void Fill(Step& /*step*/, const plan::KeepNode& /*keep*/) {}

  void Fill(Step& step, const plan::LockRowsNode& node) const {
    step.type = "LockRows";
    Add(step, "Locks", CommaList(node.scans, [&](const plan::ScanNode* scan) {
          return fmt::format("{} of {}", LocksOf(*scan, true), QuoteIdentifier(scan->item->alias));
        }));
  }

  void Fill(Step& step, const plan::ModifyNode& node) {
    using Kind = plan::Modify::Kind;
    const plan::Modify& modify = *node.modify;
    step.type = "ModifyTable";
    step.title = modify.kind == Kind::kInsert ? "Insert" : modify.kind == Kind::kUpdate ? "Update" : "Delete";
    step.in_title.push_back({"Operation", step.title});
    NameItem(step, *modify.target, "Relation Name", RelationName(modify.table));
    if (modify.kind == Kind::kInsert) Add(step, "Locks", "X on each new key");
    if (!node.increments.empty()) step.children.front().properties.back().value = "I on the key";
    for (const plan::ExprList& row : modify.rows) {
      for (const plan::ExprPtr& expr : row) Mention(expr);
    }
    for (const plan::Assignment& assignment : modify.assignments) Mention(assignment.value);
    if (!modify.on_conflict) return;
    const plan::OnConflict& conflict = *modify.on_conflict;
    for (const ColumnId id : conflict.excluded) Define(id, "excluded." + NameOf(id));
    Add(step, "Conflict Resolution", conflict.assignments.empty() ? "NOTHING" : "UPDATE");
    Add(step, "Conflict Arbiter Indexes",
        CommaList(conflict.arbiters, [&](Oid index) { return QuoteIdentifier(RelationName(index)); }));
    AddConditions(step, "Conflict Filter", plan::Conjuncts(conflict.where));
    for (const plan::Assignment& assignment : conflict.assignments) Mention(assignment.value);
  }

  const plan::BoundStatement& bound_;
  const plan::Plan& plan_;
  const Context& context_;
  const ExplainOptions& options_;
  const bool qualifies_;
  const plan::ExpressionDisplay display_;
  std::unordered_map<ColumnId, std::string> names_;
  std::unordered_set<const plan::Subplan*> shown_;
  std::vector<const plan::Subplan*> mentioned_;  // By the step at hand, and by none before it.
};

}  // namespace

Step Describe(const Executable& executable, const Context& context, Arguments arguments,
              const ExplainOptions& options) {
  return Describer(executable, context, arguments, options).DescribePlan();
}

}  // namespace rigor::exec::explain
