#include <algorithm>
#include <array>

#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bind/expression/missing.h"
#include "engine/plan/bound/keywords.h"

namespace rigor::plan {
namespace {

std::string WrittenName(const ast::QualifiedName& name) {
  return name.schema.empty() ? name.name : name.schema + "." + name.name;
}

// For each argument as written, its place in the function's signature. Empty if the call cannot be this
// function's.
std::optional<std::vector<size_t>> PlaceArguments(const Function& function, const ast::FunctionCall& call,
                                                  size_t count) {
  const size_t arity = function.arguments.size();
  const bool variadic = function.has(kVariadic);
  if ((count > arity && !variadic) || (call.variadic && !variadic)) return std::nullopt;
  std::vector<size_t> places;
  std::vector<bool> given(arity);
  for (size_t i = 0; i < count; ++i) {
    size_t place = std::min(i, arity - 1);
    if (i < call.argument_names.size() && !call.argument_names[i].empty()) {
      const auto named = std::ranges::find(function.named, call.argument_names[i], &NamedArgument::name);
      place = named - function.named.begin();
      if (named == function.named.end() || given[place]) return std::nullopt;
    }
    given[place] = true;
    places.push_back(place);
  }
  for (size_t place = 0; place < arity; ++place) {
    if (!given[place] && (function.named.empty() || function.named[place].default_text.empty())) return {};
  }
  return places;
}

void CheckArgumentNames(const BindState& state, const ast::FunctionCall& call) {
  const std::vector<std::string>& names = call.argument_names;
  for (size_t i = 1; i < names.size(); ++i) {
    const ast::Position position = call.arguments[i]->start;
    if (names[i].empty() && !names[i - 1].empty()) {
      state.Fail(position,
                 SqlError(sqlstate::kSyntaxError, "positional argument cannot follow named argument"));
    }
    if (!names[i].empty() && std::ranges::count(names, names[i]) > 1) {
      state.Fail(position,
                 SqlError(sqlstate::kSyntaxError, "argument name \"{}\" used more than once", names[i]));
    }
  }
}

}  // namespace

ResolvedCall ExpressionBinder::CastArguments(const Candidate& candidate, ExprList args,
                                             ast::Position position) {
  const TypeRules& types = state_.types();
  TypeList actual;
  for (const ExprPtr& arg : args) actual.push_back(arg->type.oid);
  const PolymorphicTypes polymorphic = types.Unify(candidate.declared, actual).value();
  for (size_t i = 0; i < args.size(); ++i) {
    if (candidate.declared[i] != type::kAny) {
      args[i] = state_.CoerceImplicitly(args[i], types.Resolve(candidate.declared[i], polymorphic));
    } else if (candidate.function->result != type::kRegtype) {  // pg_typeof must see that a type is unknown.
      args[i] = state_.ResolveUnknown(args[i]);
    }
  }
  const Oid result =
      state_.At(position, [&] { return types.Resolve(candidate.function->result, polymorphic); });
  return {candidate.function, std::move(args), result, polymorphic};
}

std::vector<Candidate> ExpressionBinder::FindCandidates(const ast::FunctionCall& node, size_t count) {
  const catalog::Scope& scope = state_.scope();
  state_.CheckDatabase(node.name);
  if (!node.name.schema.empty()) state_.At(node.name.position, [&] { scope.GetSchema(node.name.schema); });
  const auto reachable = [&](std::string_view schema) {
    if (!node.name.schema.empty()) return schema == node.name.schema;
    return schema == "pg_catalog" || std::ranges::count(scope.path(), scope.FindSchema(schema)->oid) > 0;
  };
  std::vector<Candidate> candidates;
  for (const Function* function : state_.environment().functions.Find(node.name.name)) {
    if (function->is_operator() || !reachable(function->schema)) continue;
    const auto places = PlaceArguments(*function, node, count);
    if (!places) continue;
    Candidate& candidate = candidates.emplace_back(function);
    for (const size_t place : *places) candidate.declared.push_back(function->arguments[place]);
  }
  return candidates;
}

// type(x) is a cast, unless a function of that name fits better.
ExprPtr ExpressionBinder::TryCastByName(const ast::FunctionCall& node, const ExprList& args) {
  if (args.size() != 1 || !node.argument_names.empty() || node.over != nullptr || node.distinct)
    return nullptr;
  const bool built_in = node.name.schema.empty() || node.name.schema == "pg_catalog";
  const TypeInfo* info = built_in ? FindBuiltinType(node.name.name) : nullptr;
  if (info != nullptr && info->category == TypeCategory::kPseudo) return nullptr;
  if (info == nullptr && state_.scope().FindUserType(node.name.schema, node.name.name) == nullptr)
    return nullptr;
  return state_.TryCoerce(args.front(), state_.GetType({node.name}), CastContext::kExplicit);
}

void ExpressionBinder::FailNoFunction(const ast::FunctionCall& node, const TypeList& types, bool ambiguous) {
  if (const auto refusal = RefusalOfMissing(node.name.name)) state_.Fail(node.name.position, *refusal);
  if (node.within_group && node.name.name.ends_with("rank")) {
    state_.Fail(node.name.position, Unsupported("a hypothetical-set aggregate"));
  }
  std::string written = WrittenName(node.name) + "(";
  for (size_t i = 0; i < types.size(); ++i) {
    if (i > 0) written += ", ";
    if (i < node.argument_names.size() && !node.argument_names[i].empty())
      written += node.argument_names[i] + " => ";
    written += state_.types().NameOf(types[i]);
  }
  if (ambiguous) {
    state_.Fail(
        node.name.position,
        SqlError(sqlstate::kAmbiguousFunction, "function {}) is not unique", written)
            .Hint("Could not choose a best candidate function. You might need to add explicit type casts."));
  }
  state_.Fail(
      node.name.position,
      SqlError(sqlstate::kUndefinedFunction, "function {}) does not exist", written)
          .Hint("No function matches the given name and argument types. You might need to add explicit "
                "type casts."));
}

// Puts the arguments into the order of the signature, and supplies those that were left out.
void ExpressionBinder::PlaceNamedArguments(const ast::FunctionCall& node, ResolvedCall& call) {
  const Function& function = *call.function;
  if (function.named.empty() || call.args.size() > function.named.size()) return;
  const std::vector<size_t> places = PlaceArguments(function, node, call.args.size()).value();
  ExprList placed(function.named.size());
  for (size_t i = 0; i < places.size(); ++i) placed[places[i]] = call.args[i];
  for (size_t place = 0; place < placed.size(); ++place) {
    if (placed[place] != nullptr) continue;
    const ExprPtr text = MakeConstant(Value::Text(function.named[place].default_text), {type::kUnknown});
    placed[place] =
        state_.CoerceImplicitly(text, state_.types().Resolve(function.arguments[place], call.polymorphic));
  }
  call.args = std::move(placed);
}

void ExpressionBinder::CheckCallSyntax(const ast::FunctionCall& node, const Function& function) {
  const std::string name = WrittenName(node.name);
  const auto refuse = [&](std::string message) {
    state_.Fail(node.name.position, SqlError(sqlstate::kWrongObjectType, std::move(message)));
  };
  if (function.aggregate != nullptr) {
    if (function.has(kOrderedSet) && !node.within_group) {
      refuse("WITHIN GROUP is required for ordered-set aggregate " + name);
    }
    if (!function.has(kOrderedSet) && node.within_group) {
      refuse(name + " is not an ordered-set aggregate, so it cannot have WITHIN GROUP");
    }
    if (function.arguments.empty() && !node.star) {
      refuse(name + "(*) must be used to call a parameterless aggregate function");
    }
    return;
  }
  if (function.window != WindowFunction::kNone) {
    if (node.over == nullptr) refuse("window function " + name + " requires an OVER clause");
    return;
  }
  const std::string not_aggregate = " specified, but " + name + " is not an aggregate function";
  if (node.star) refuse(name + "(*)" + not_aggregate);
  if (node.distinct) refuse("DISTINCT" + not_aggregate);
  if (node.within_group) refuse("WITHIN GROUP" + not_aggregate);
  if (!node.order_by.empty()) refuse("ORDER BY" + not_aggregate);
  if (node.filter != nullptr) refuse("FILTER" + not_aggregate);
  if (node.over != nullptr) {
    refuse("OVER specified, but " + name + " is not a window function nor an aggregate function");
  }
}

ExprPtr ExpressionBinder::BindNode(const ast::FunctionCall& node, const ast::Expr& expr) {
  CheckArgumentNames(state_, node);
  ExprList args = BindAll(node.arguments);
  if (node.within_group) {
    for (const ast::SortKey& key : node.order_by) args.push_back(Bind(*key.expr));
  }
  if (node.variadic) {
    const ExprPtr array = std::move(args.back());
    if (!array->Is<ArrayConstructor>())
      state_.Fail(array->position, Unsupported("VARIADIC without ARRAY[...]"));
    args.pop_back();
    args.insert(args.end(), array->args.begin(), array->args.end());
  }
  if (args.size() > kMaxFunctionArguments) {
    state_.Fail(expr.position,
                SqlError(sqlstate::kTooManyArguments, "cannot pass more than {} arguments to a function",
                         kMaxFunctionArguments));
  }
  TypeList types;
  for (const ExprPtr& arg : args) types.push_back(arg->type.oid);
  const std::vector<Candidate> best = state_.types().Choose(FindCandidates(node, args.size()), types);
  if (best.size() != 1 || best.front().declared != types) {
    if (ExprPtr cast = TryCastByName(node, args)) return cast;
    if (best.size() != 1) FailNoFunction(node, types, !best.empty());
  }
  CheckCallSyntax(node, *best.front().function);
  ResolvedCall call = CastArguments(best.front(), std::move(args), expr.position);
  PlaceNamedArguments(node, call);
  if (node.over != nullptr) return AddWindowCall(node, std::move(call), expr.position);
  if (call.function->aggregate != nullptr) return AddAggregate(node, std::move(call), expr.position);
  if (call.function->set != nullptr) return AddSetCall(std::move(call), expr.position);
  return MakeExpr(FunctionCall{call.function, node.sql_syntax}, {call.result}, std::move(call.args),
                  expr.start);
}

ExprPtr ExpressionBinder::BindNode(const ast::SessionValue& node, const ast::Expr& expr) {
  const std::string_view name = FunctionOf(node.kind);
  const Function* function = name.empty() ? nullptr : state_.environment().functions.FindExact(name, {});
  if (function == nullptr) state_.Fail(expr.position, Unsupported(SuggestName(expr)));
  ExprPtr call = MakeExpr(FunctionCall{function, true}, {function->result}, {}, expr.start);
  if (!node.precision) return call;
  const std::array<int64_t, 1> modifiers{*node.precision};
  const int32_t typmod = state_.At(
      expr.position, [&] { return MakeTypmod(state_.types().Describe(function->result), modifiers); });
  return CastExplicitly(call, {function->result, typmod}, expr.position);
}

ExprPtr ExpressionBinder::AddSetCall(ResolvedCall call, ast::Position position) {
  if (call.function->has(kMayWrite)) state_.statement().traits |= kCallsWriter;
  if (!level_.clause->Allows(Clause::kSets)) {
    state_.Fail(position, SqlError(sqlstate::kFeatureNotSupported,
                                   "set-returning functions are not allowed in {}", level_.clause->plural));
  }
  size_t set_level = 0;
  for (const ExprPtr& arg : call.args) {
    state_.FindColumn(arg, [&](const ColumnFacts& facts) {
      if (facts.kind == ColumnFacts::Kind::kSetCall && facts.depth == level_.depth) {
        set_level = std::max(set_level, facts.set_level + 1);
      }
      return false;
    });
  }
  auto& levels = level_.query->set_calls;
  if (levels.size() <= set_level) levels.resize(set_level + 1);
  std::vector<SetCall>& calls = levels[set_level];

  const Function& function = *call.function;
  const bool may_share = MayShareCall(function.is_volatile() || AnyVolatile(call.args));
  auto found = std::ranges::find_if(calls, [&](const SetCall& other) {
    return may_share && other.function == &function && state_.Same(other.args, call.args);
  });
  if (found == calls.end()) {
    SetCall added{&function, std::move(call.args), {call.result}};
    const ColumnFacts facts{.kind = ColumnFacts::Kind::kSetCall,
                            .depth = level_.depth,
                            .shape = state_.ShapeOfResult(function, added.args),
                            .set_level = set_level};
    for (const OutputColumn& column : function.columns) {
      const Type type{state_.types().Resolve(column.type, call.polymorphic)};
      added.columns.push_back(state_.AddColumn({std::string(column.name), type}, facts));
    }
    if (added.columns.empty()) {
      added.columns.push_back(state_.AddColumn({std::string(function.name), added.result}, facts));
    }
    found = calls.insert(calls.end(), std::move(added));
  }
  if (found->columns.size() == 1) return state_.Read(found->columns.front(), position);

  auto shape = std::make_shared<RecordShape>();
  ExprList fields;
  for (const ColumnId id : found->columns) {
    shape->names.push_back(state_.info(id).name);
    shape->types.push_back(state_.info(id).type);
    fields.push_back(state_.Read(id, position));
  }
  return MakeExpr(RowConstructor{std::move(shape), true}, {type::kRecord}, std::move(fields), position);
}

}  // namespace rigor::plan
