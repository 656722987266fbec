#include <algorithm>
#include <array>

#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bound/keywords.h"

namespace rigor::plan {
namespace {

// The offset that a RANGE frame takes for each type of sort key, and the type in which it is added. Integers
// are added as numerics, which cannot overflow.
struct RangeArithmetic {
  Oid key;
  Oid offset;
  Oid computed_as;
};

constexpr std::array<RangeArithmetic, 11> kRangeArithmetic{{
    {type::kInt2, type::kInt8, type::kNumeric},
    {type::kInt4, type::kInt8, type::kNumeric},
    {type::kInt8, type::kInt8, type::kNumeric},
    {type::kNumeric, type::kNumeric, type::kNumeric},
    {type::kFloat4, type::kFloat8, type::kFloat8},
    {type::kFloat8, type::kFloat8, type::kFloat8},
    {type::kDate, type::kInterval, type::kTimestamp},
    {type::kTime, type::kInterval, type::kInterval},
    {type::kTimestamp, type::kInterval, type::kTimestamp},
    {type::kTimestampTz, type::kInterval, type::kTimestampTz},
    {type::kInterval, type::kInterval, type::kInterval},
}};

bool SameWindow(BindState& state, const Window& left, const Window& right) {
  const auto same_bound = [&](const FrameBound& first, const FrameBound& second) {
    return first.kind == second.kind && state.Same(first.offset, second.offset);
  };
  return left.frame.unit == right.frame.unit && left.frame.exclusion == right.frame.exclusion &&
         same_bound(left.frame.start, right.frame.start) && same_bound(left.frame.end, right.frame.end) &&
         state.Same(left.partition_by, right.partition_by) && state.Same(left.order_by, right.order_by);
}

}  // namespace

SortKey ExpressionBinder::BindSortKey(const ast::SortKey& key) {
  ExprPtr expr = state_.ResolveUnknown(Bind(*key.expr));
  state_.RequireComparable(*expr, true);
  return MakeSortKey(std::move(expr), key);
}

// An aggregate belongs to the innermost query whose columns it reads.
Level& ExpressionBinder::LevelOfAggregate(const ExprList& inputs) {
  int depth = -1;
  for (const ExprPtr& input : inputs) {
    state_.FindColumn(input, [&](const ColumnFacts& facts) {
      if (facts.depth <= level_.depth) depth = std::max(depth, facts.depth);
      return false;
    });
  }
  Level* level = &level_;
  while (depth >= 0 && level->depth > depth) level = level->parent;
  return *level;
}

void ExpressionBinder::RefuseNested(const ExprList& inputs, int depth, bool in_aggregate) {
  using enum ColumnFacts::Kind;
  const std::string_view outer = in_aggregate ? "aggregate" : "window";
  for (const ExprPtr& input : inputs) {
    const ExprPtr inner = state_.FindColumn(input, [&](const ColumnFacts& facts) {
      return facts.depth == depth && facts.kind != kInput && (in_aggregate || facts.kind != kAggregate);
    });
    if (inner == nullptr) continue;
    const ColumnFacts::Kind kind = state_.facts(inner->As<ColumnRef>()->id).kind;
    if (kind == kSetCall) {
      state_.Fail(
          inner->position,
          SqlError(sqlstate::kFeatureNotSupported,
                   "{} function calls cannot contain set-returning function calls", outer)
              .Hint("You might be able to move the set-returning function into a LATERAL FROM item."));
    }
    const bool mixed = in_aggregate && kind == kWindow;
    state_.Fail(inner->position, SqlError(in_aggregate ? sqlstate::kGroupingError : sqlstate::kWindowingError,
                                          "{} function calls cannot {}", outer,
                                          mixed ? "contain window function calls" : "be nested"));
  }
}

ExprPtr ExpressionBinder::AddAggregate(const ast::FunctionCall& node, ResolvedCall call,
                                       ast::Position position) {
  Aggregate aggregate{.function = call.function,
                      .type = {call.result},
                      .args = std::move(call.args),
                      .distinct = node.distinct};
  ExprList inputs = aggregate.args;
  for (const ast::SortKey& key : node.order_by) {
    if (node.within_group) {
      state_.RequireComparable(*aggregate.args.back(), true);
      aggregate.order_by.push_back(MakeSortKey(aggregate.args.back(), key));
      continue;
    }
    SortKey& bound = aggregate.order_by.emplace_back(BindSortKey(key));
    inputs.push_back(bound.expr);
    if (!node.distinct && !bound.expr->has(kCallsVolatile)) continue;
    const auto arg = std::ranges::find_if(aggregate.args, [&](const ExprPtr& candidate) {
      const auto* cast = candidate->As<Coercion>();
      const bool implicit = cast != nullptr && cast->context == CastContext::kImplicit;
      return state_.Same(candidate, bound.expr) || (implicit && state_.Same(candidate->args[0], bound.expr));
    });
    if (arg != aggregate.args.end()) {
      bound.expr = *arg;
    } else if (node.distinct) {
      state_.Fail(
          key.expr->start,
          SqlError(sqlstate::kInvalidColumnReference,
                   "in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list"));
    }
  }
  if (node.distinct) {
    for (const ExprPtr& arg : aggregate.args) state_.RequireComparable(*arg, false);
  }
  aggregate.filter = ExpressionBinder(level_, clause::kFilter).BindCondition(node.filter, "FILTER");
  if (aggregate.filter != nullptr) inputs.push_back(aggregate.filter);

  Level& owner = LevelOfAggregate(inputs);
  RefuseNested(inputs, owner.depth, true);
  if (!owner.clause->Allows(Clause::kAggregates)) {
    state_.Fail(position, SqlError(sqlstate::kGroupingError, "aggregate functions are not allowed in {}",
                                   owner.clause->plural));
  }
  std::vector<Aggregate>& known = owner.query->aggregates;
  for (const Aggregate& other : known) {
    if (other.function == aggregate.function && other.distinct == aggregate.distinct &&
        MayShareCall(AnyVolatile(inputs)) && state_.Same(other.args, aggregate.args) &&
        state_.Same(other.order_by, aggregate.order_by) && state_.Same(other.filter, aggregate.filter)) {
      return state_.Read(other.id, position);
    }
  }
  aggregate.id = state_.AddColumn({"", aggregate.type},
                                  {.kind = ColumnFacts::Kind::kAggregate,
                                   .depth = owner.depth,
                                   .shape = state_.ShapeOfResult(*aggregate.function, aggregate.args)});
  return state_.Read(known.emplace_back(std::move(aggregate)).id, position);
}

ExprPtr ExpressionBinder::AddWindowCall(const ast::FunctionCall& node, ResolvedCall call,
                                        ast::Position position) {
  const auto refuse = [&](const char* message) {
    state_.Fail(position, SqlError(sqlstate::kFeatureNotSupported, message));
  };
  if (node.within_group) refuse("OVER is not supported for ordered-set aggregates");
  if (node.distinct) refuse("DISTINCT is not implemented for window functions");
  if (!node.order_by.empty()) refuse("aggregate ORDER BY is not implemented for window functions");
  if (node.filter != nullptr && call.function->aggregate == nullptr) {
    refuse("FILTER is not implemented for non-aggregate window functions");
  }
  RefuseNested(call.args, level_.depth, false);
  if (!level_.clause->Allows(Clause::kWindows)) {
    state_.Fail(position, SqlError(sqlstate::kWindowingError, "window functions are not allowed in {}",
                                   level_.clause->plural));
  }
  WindowCall added{.function = call.function, .type = {call.result}, .args = std::move(call.args)};
  added.filter = ExpressionBinder(level_, clause::kFilter).BindCondition(node.filter, "FILTER");

  Window wanted = ExpressionBinder(level_, clause::kWindow).BindWindow(*node.over, level_.windows);
  std::vector<Window>& windows = level_.query->windows;
  auto window =
      std::ranges::find_if(windows, [&](const Window& other) { return SameWindow(state_, other, wanted); });
  if (window == windows.end()) window = windows.insert(window, std::move(wanted));
  for (const WindowCall& other : window->calls) {
    if (other.function == added.function && MayShareCall(AnyVolatile(added.args)) &&
        state_.Same(other.args, added.args) && state_.Same(other.filter, added.filter)) {
      return state_.Read(other.id, position);
    }
  }
  added.id = state_.AddColumn({"", added.type}, {.kind = ColumnFacts::Kind::kWindow,
                                                 .depth = level_.depth,
                                                 .shape = state_.ShapeOfResult(*added.function, added.args)});
  return state_.Read(window->calls.emplace_back(std::move(added)).id, position);
}

void ExpressionBinder::CheckWindow(const ast::NamedWindow& window) {
  const auto earlier = level_.windows.first(&window - level_.windows.data());
  if (std::ranges::find(earlier, window.name, &ast::NamedWindow::name) != earlier.end()) {
    state_.Fail(window.spec.position,
                SqlError(sqlstate::kWindowingError, "window \"{}\" is already defined", window.name));
  }
  BindWindow(window.spec, earlier);
}

Window ExpressionBinder::BindWindow(const ast::WindowSpec& spec, std::span<const ast::NamedWindow> known) {
  const BindState::Nesting nesting(state_);
  Window window;
  if (!spec.base.empty()) {
    const auto base = std::ranges::find(known, spec.base, &ast::NamedWindow::name);
    const auto refuse = [&](SqlState state, fmt::format_string<const std::string&> message) {
      state_.Fail(spec.position, SqlError(state, message, spec.base));
    };
    if (base == known.end()) refuse(sqlstate::kUndefinedObject, "window \"{}\" does not exist");
    window = BindWindow(base->spec, known.first(base - known.begin()));
    if (spec.bare_name) return window;
    if (!spec.partition_by.empty()) {
      refuse(sqlstate::kWindowingError, "cannot override PARTITION BY clause of window \"{}\"");
    }
    if (!spec.order_by.empty() && !window.order_by.empty()) {
      refuse(sqlstate::kWindowingError, "cannot override ORDER BY clause of window \"{}\"");
    }
    if (base->spec.frame)
      refuse(sqlstate::kWindowingError, "cannot copy window \"{}\" because it has a frame clause");
  }
  for (const ast::ExprPtr& key : spec.partition_by) {
    state_.RequireComparable(*window.partition_by.emplace_back(state_.ResolveUnknown(Bind(*key))), false);
  }
  for (const ast::SortKey& key : spec.order_by) window.order_by.push_back(BindSortKey(key));
  if (!spec.frame) return window;

  window.frame.unit = spec.frame->unit;
  window.frame.exclusion = spec.frame->exclusion;
  if (window.frame.unit == ast::Frame::Unit::kGroups && window.order_by.empty()) {
    state_.Fail(spec.position,
                SqlError(sqlstate::kWindowingError, "GROUPS mode requires an ORDER BY clause"));
  }
  ExpressionBinder frame_binder(level_, clause::kFrame);
  window.frame.start = frame_binder.BindFrameBound(spec.frame->start, window, spec.position);
  window.frame.end = frame_binder.BindFrameBound(spec.frame->end, window, spec.position);
  return window;
}

FrameBound ExpressionBinder::BindFrameBound(const ast::FrameBound& bound, const Window& window,
                                            ast::Position position) {
  FrameBound result{bound.kind};
  if (bound.offset == nullptr) return result;
  if (window.frame.unit != ast::Frame::Unit::kRange) {
    result.offset = BindRowIndependent(*bound.offset, type::kInt8, KeywordOf(window.frame.unit));
    return result;
  }
  if (window.order_by.size() != 1) {
    state_.Fail(position,
                SqlError(sqlstate::kWindowingError,
                         "RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column"));
  }
  BindRangeOffset(*bound.offset, window.order_by.front(), result);
  return result;
}

void ExpressionBinder::BindRangeOffset(const ast::Expr& offset, const SortKey& key, FrameBound& bound) {
  const ExprPtr written = BindRowIndependent(offset, type::kUnknown, "RANGE");
  const auto* arithmetic = std::ranges::find(kRangeArithmetic, key.expr->type.oid, &RangeArithmetic::key);
  const bool known = arithmetic != kRangeArithmetic.end();
  if (known) bound.offset = state_.TryCoerce(written, {arithmetic->offset}, CastContext::kImplicit);
  if (bound.offset == nullptr) {
    const TypeRules& types = state_.types();
    state_.Fail(offset.start,
                SqlError(sqlstate::kFeatureNotSupported,
                         "RANGE with offset PRECEDING/FOLLOWING is not supported for column type {}{}",
                         types.NameOf(key.expr->type.oid),
                         known ? " and offset type " + types.NameOf(written->type.oid) : ""));
  }
  bound.range_key = state_.CoerceImplicitly(key.expr, arithmetic->computed_as);
  const bool adds = (bound.kind == FrameBound::Kind::kFollowing) != key.descending;
  bound.range_limit = MakeOperator(adds ? "+" : "-", bound.range_key, bound.offset, offset.start);
}

}  // namespace rigor::plan
