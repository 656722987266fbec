// The last pass over a plan. It visits each node before its inputs, and the right side of a join before the
// left, so on reaching a node it has seen everything that reads the node's columns.
#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "engine/plan/bound/walk.h"
#include "engine/plan/optimize/index_match.h"

namespace rigor::plan::optimize {
namespace {

// Turns a scan's condition into one over a bare row and captured values.
class Capturer {
 public:
  Capturer(Planning& planning, ScanNode& scan) : planning_(planning), scan_(scan) {}

  // A capture is evaluated before the scan, whether or not any row needs it. In CASE WHEN n > 0 THEN 1 / $1
  // END that could fail needlessly, as could an expression over an outer row. So there only the leaves are
  // captured.
  ExprPtr Capture(const ExprPtr& expr, bool guarded) {
    if (expr->Is<Constant>()) return expr;
    const auto* column = expr->As<ColumnRef>();
    const bool reads_row = ReadsItem(planning_, expr, *scan_.item);
    if (reads_row && column != nullptr) {
      return MakeColumnRef(ColumnId{Raw(column->id) - Raw(scan_.item->columns.front())}, expr->type);
    }
    if (!reads_row &&
        (expr->args.empty() || NeedsSession(*expr) || (!guarded && !expr->has(kReadsColumns)))) {
      scan_.captures.push_back(expr);
      return MakeExpr(Parameter{static_cast<uint32_t>(scan_.captures.size() - 1)}, expr->type);
    }
    ExprList args;
    args.reserve(expr->args.size());
    for (const ExprPtr& arg : expr->args) {
      args.push_back(Capture(arg, guarded || expr->Is<Case>() || expr->Is<Conditional>()));
    }
    return WithArgs(*expr, std::move(args));
  }

 private:
  Planning& planning_;
  ScanNode& scan_;
};

class Finisher {
 public:
  explicit Finisher(Planning& planning) : planning_(planning) {}

  void FinishPlan() {
    Plan& plan = planning_.plan;
    // The last projection goes straight into the result.
    if (const auto* project = plan.root->As<ProjectNode>()) {
      for (ExprPtr& expr : plan.result) {
        const auto target = std::ranges::find(project->targets, expr->As<ColumnRef>()->id, &Target::id);
        if (target != project->targets.end()) expr = target->expr;
      }
      plan.root = NodePtr(plan.root->inputs[0]);
    }
    Uses uses;
    Read(plan.result, uses);
    Visit(plan.root);
  }

 private:
  // What one step does with columns, leaving its inputs aside.
  struct Uses {
    std::vector<ColumnId> read;
    std::vector<ColumnId> set;
    bool hides_inputs = false;
    bool calls_volatile = false;
  };

  void Visit(NodePtr& node) {
    const size_t arrival = read_count_;
    Uses uses;
    std::visit([&](auto& step) { Note(step, uses); }, node->step);
    std::ranges::for_each(node->inputs.rbegin(), node->inputs.rend(), [&](NodePtr& input) { Visit(input); });

    node->calls_volatile = uses.calls_volatile;
    ColumnSet available;
    for (const NodePtr& input : node->inputs) {
      node->calls_volatile |= input->calls_volatile;
      const bool reads_left = node->As<NestedLoopNode>() != nullptr;
      node->dependencies = Union(
          node->dependencies, reads_left ? Difference(input->dependencies, available) : input->dependencies);
      available = Union(available, input->outputs);
    }
    const ColumnSet set = ToSet(std::move(uses.set));
    // A column that a step both sets and reads is no outside dependency. A grouping is the exception: a key
    // keeps the id of the column that it reads.
    const ColumnSet own = node->As<AggregateNode>() != nullptr ? available : Union(available, set);
    node->dependencies = Union(node->dependencies, Difference(ToSet(std::move(uses.read)), own));
    if (const auto* recursion = node->As<RecursionNode>()) std::erase(node->dependencies, recursion->round);
    node->outputs = uses.hides_inputs ? set : Union(available, set);
    std::erase_if(node->outputs, [&](ColumnId id) { return FirstRead(id) > arrival; });

    const auto* project = node->As<ProjectNode>();
    if (project != nullptr && project->targets.empty()) node = NodePtr(node->inputs[0]);
  }

  // The value of `read_count_` when this pass first met a reader of the column, or kNever.
  size_t& FirstRead(ColumnId id) {
    if (first_read_.size() <= Raw(id)) first_read_.resize(planning_.columns.size(), kNever);
    return first_read_[Raw(id)];
  }
  bool IsRead(ColumnId id) { return FirstRead(id) != kNever; }

  // For a step that needs the columns of a row, but looks at none.
  void Carry(std::span<const ColumnId> ids, Uses& uses) {
    for (const ColumnId id : ids) {
      if (!IsRead(id)) FirstRead(id) = ++read_count_;
      uses.read.push_back(id);
    }
  }
  std::vector<int> EvaluatedPositions(const FromItem& table) const {
    std::vector<int> positions;
    for (size_t position = 0; position < table.columns.size(); ++position) {
      if (evaluated_.contains(table.columns[position])) positions.push_back(static_cast<int>(position));
    }
    return positions;
  }

  void Read(ColumnId id, Uses& uses) {
    Carry({&id, 1}, uses);
    evaluated_.insert(id);
  }
  void Read(std::span<const ColumnId> ids, Uses& uses) {
    for (const ColumnId id : ids) Read(id, uses);
  }
  void Read(ExprPtr& expr, Uses& uses) {
    expr = Simplify(planning_, expr);
    if (expr != nullptr) ReadSimplified(expr, uses);
  }
  void Read(ExprList& exprs, Uses& uses) {
    for (ExprPtr& expr : exprs) Read(expr, uses);
  }
  void Read(std::vector<SortKey>& keys, Uses& uses) {
    for (SortKey& key : keys) Read(key.expr, uses);
  }
  void Read(std::vector<Assignment>& assignments, Uses& uses) {
    for (Assignment& assignment : assignments) Read(assignment.value, uses);
  }
  void Read(KeyFilter& filter, Uses& uses) {
    Read(filter.value, uses);
    for (KeyFilter& operand : filter.operands) Read(operand, uses);
  }

  void ReadSimplified(const ExprPtr& expr, Uses& uses) {
    uses.calls_volatile |= expr->has(kCallsVolatile);
    if (!expr->has(kReadsColumns | kHasSubquery)) return;
    if (const auto* column = expr->As<ColumnRef>()) Read(column->id, uses);
    if (const auto* subquery = expr->As<Subquery>()) Read(PlanSubquery(*subquery).dependencies, uses);
    for (const ExprPtr& arg : expr->args) ReadSimplified(arg, uses);
  }

  const PlanNode& PlanSubquery(const Subquery& subquery) {
    const Query& query = *subquery.query;
    auto& subplans = planning_.plan.subplans;
    const auto [entry, added] = subplans.try_emplace(&query);
    Subplan& subplan = entry->second;
    if (!added) return *subplan.root;
    subplan = {PlanQuery(planning_, query), static_cast<int>(subplans.size()),
               planning_.dependencies.Of(query).is_volatile};
    Uses uses;
    if (subquery.kind != Subquery::Kind::kExists) {
      for (const Target& target : query.visible()) Read(target.id, uses);
    }
    Visit(subplan.root);
    return *subplan.root;
  }

  void Note(ScanNode& scan, Uses& uses) {
    uses.set = scan.item->columns;
    if (scan.row_key) uses.set.push_back(*scan.row_key);
    for (KeyPart& key : scan.keys) Read(key.filter, uses);
    Read(scan.conditions, uses);
    Capturer capturer(planning_, scan);
    for (const ExprPtr& condition : scan.conditions) {
      scan.row_conditions.push_back(capturer.Capture(condition, false));
    }
    for (size_t position = 0; position < scan.item->columns.size(); ++position) {
      if (IsRead(scan.item->columns[position])) scan.positions.push_back(static_cast<int>(position));
    }
    scan.evaluated = EvaluatedPositions(*scan.item);
  }

  void Note(SystemScanNode& scan, Uses& uses) {
    uses.set = scan.item->columns;
    Read(scan.lookup, uses);
    Read(scan.matches, uses);
    scan.positions.clear();
    for (size_t position = 0; position < scan.item->columns.size(); ++position) {
      if (IsRead(scan.item->columns[position])) scan.positions.push_back(position);
    }
  }

  void Note(ValuesNode& values, Uses& uses) {
    uses.set = values.columns;
    for (ExprList& row : values.rows) Read(row, uses);
  }

  static void Note(LiteralTableNode& table, Uses& uses) { uses.set = table.columns; }

  void Note(CommonScanNode& scan, Uses& uses) {
    uses.set = scan.item->columns;
    Read(planning_.dependencies.Of(*scan.item).columns, uses);
  }

  void Note(SetCallsNode& node, Uses& uses) {
    if (node.ordinality) uses.set.push_back(*node.ordinality);
    for (SetCall& call : node.calls) {
      uses.set.insert(uses.set.end(), call.columns.begin(), call.columns.end());
      Read(call.args, uses);
    }
  }

  void Note(FilterNode& filter, Uses& uses) { Read(filter.conditions, uses); }

  void Note(ProjectNode& project, Uses& uses) {
    std::erase_if(project.targets, [&](const Target& target) {
      return !IsRead(target.id) && !target.expr->has(kCallsVolatile);
    });
    for (Target& target : project.targets) {
      uses.set.push_back(target.id);
      Read(target.expr, uses);
    }
  }

  void Note(NestedLoopNode& join, Uses& uses) { Read(join.conditions, uses); }

  void Note(HashJoinNode& join, Uses& uses) {
    Read(join.left_keys, uses);
    Read(join.right_keys, uses);
    Read(join.conditions, uses);
  }

  void Note(SortNode& sort, Uses& uses) {
    Read(sort.keys, uses);
    Read(sort.limit, uses);
    Read(sort.offset, uses);
  }

  void Note(UniqueNode& unique, Uses& uses) { Read(unique.keys, uses); }

  void Note(AggregateNode& node, Uses& uses) {
    uses.hides_inputs = true;
    std::erase_if(node.keys, [&](const GroupKey& key) { return key.implied && !IsRead(key.id); });
    std::erase_if(node.aggregates, [&](const Aggregate& call) {
      return !IsRead(call.id) &&
             std::ranges::none_of(call.args, [](const ExprPtr& arg) { return arg->has(kCallsVolatile); });
    });
    for (GroupKey& key : node.keys) {
      uses.set.push_back(key.id);
      Read(key.expr, uses);
    }
    for (Aggregate& call : node.aggregates) {
      uses.set.push_back(call.id);
      Read(call.args, uses);
      Read(call.order_by, uses);
      Read(call.filter, uses);
    }
  }

  void Note(WindowNode& node, Uses& uses) {
    Window& window = node.window;
    Read(window.partition_by, uses);
    Read(window.order_by, uses);
    for (FrameBound* bound : {&window.frame.start, &window.frame.end}) {
      if (bound->offset_column) uses.set.push_back(*bound->offset_column);
      Read(bound->offset, uses);
      Read(bound->range_limit, uses);
      Read(bound->range_key, uses);
    }
    for (WindowCall& call : window.calls) {
      uses.set.push_back(call.id);
      Read(call.args, uses);
      Read(call.filter, uses);
    }
  }

  void Note(LimitNode& limit, Uses& uses) {
    Read(limit.limit, uses);
    Read(limit.offset, uses);
    Read(limit.tie_keys, uses);
  }

  static void Note(AppendNode& /*append*/, Uses& /*uses*/) {}
  static void Note(KeepNode& /*keep*/, Uses& /*uses*/) {}

  void Note(SetOperationNode& operation, Uses& uses) {
    Read(operation.columns, uses);
    Read(operation.operand, uses);
  }

  void Note(RecursionNode& recursion, Uses& uses) { Read(recursion.columns, uses); }

  void Note(WithNode& with, Uses& uses) {
    for (const uint32_t index : with.tables) {
      for (const Target& target : OutputOf(planning_.statement.common_tables[index].body))
        Read(target.id, uses);
    }
  }

  void Note(LockRowsNode& node, Uses& uses) {
    for (const ScanNode* scan : node.scans) {
      Carry(scan->item->columns, uses);
      Read(*scan->row_key, uses);
    }
  }

  void Note(ModifyNode& node, Uses& uses) {
    auto modify = std::make_shared<Modify>(*node.modify);
    if (node.scan != nullptr) {
      Carry(modify->target->columns, uses);
      if (node.scan->row_key) Read(*node.scan->row_key, uses);
    }
    uses.set = modify->target->columns;
    for (ExprList& row : modify->rows) Read(row, uses);
    Read(modify->assignments, uses);
    if (std::optional<OnConflict>& conflict = modify->on_conflict) {
      uses.set.insert(uses.set.end(), conflict->excluded.begin(), conflict->excluded.end());
      if (conflict->updated) uses.set.push_back(*conflict->updated);
      Read(conflict->assignments, uses);
      Read(conflict->where, uses);
      node.evaluated = EvaluatedPositions(*modify->target);
    }
    node.modify = std::move(modify);
  }

  static constexpr size_t kNever = SIZE_MAX;

  Planning& planning_;
  std::vector<size_t> first_read_;
  size_t read_count_ = 0;
  absl::flat_hash_set<ColumnId> evaluated_;
};

}  // namespace

void Finish(Planning& planning) { Finisher(planning).FinishPlan(); }

}  // namespace rigor::plan::optimize
