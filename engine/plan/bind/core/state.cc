#include "engine/plan/bind/core/state.h"

#include <algorithm>

#include "engine/plan/bind/core/literals.h"
#include "engine/plan/bound/walk.h"
#include "engine/types/io.h"

namespace rigor::plan {
namespace {

// Of expressions, FROM items and queries inside each other. Only views can exceed the parser's own limit.
constexpr int kMaxNesting = 2 * ast::kMaxTreeDepth;

bool HoldsRecords(Type type) { return type.oid == type::kRecord || type.oid == type::kRecordArray; }

SqlError TooDeep() {
  return SqlError(sqlstate::kStatementTooComplex, "statement is nested too deeply")
      .Detail(fmt::format("Queries, views and WITH items may be {} levels deep.", kMaxQueryDepth));
}

}  // namespace

StoredEnvironment::StoredEnvironment(const Environment& environment)
    : scope_(std::make_shared<catalog::Scope>(environment.scope.ForStoredSql())),
      functions_(&environment.functions) {
  context_.catalog = MakeCatalogLookup(scope_, environment.functions);
  context_.waiter = environment.context.waiter;
}

BindState::Nesting::Nesting(BindState& state) : state_(state) {
  state.environment().context.Tick();
  if (state.nesting_ >= kMaxNesting) throw TooDeep();
  ++state.nesting_;
}

BindState::BindState(const Environment& environment, const parser::ParsedStatement* text,
                     ParameterTypes parameters)
    : source_{&environment, text},
      types_(environment.context.catalog.get()),
      infer_parameters_(parameters.infer) {
  for (const Oid given : parameters.given) {
    statement_.parameter_types.push_back(given == Oid::kNone ? type::kUnknown : types_.Describe(given).oid);
  }
}

BoundStatement BindState::Finish(Body body) && {
  const auto open = std::ranges::find(statement_.parameter_types, type::kUnknown);
  if (open != statement_.parameter_types.end()) {
    throw SqlError(sqlstate::kIndeterminateDatatype, "could not determine data type of parameter ${}",
                   open - statement_.parameter_types.begin() + 1);
  }
  statement_.body = std::move(body);
  for (const Target& target : OutputOf(statement_.body)) statement_.result.push_back(info(target.id));
  statement_.returns_rows = statement_.query() != nullptr || !statement_.result.empty();
  statement_.pinned_slots.assign(pinned_.begin(), pinned_.end());
  statement_.references = References();
  const auto absorb = [&](const ExprPtr& expr) { statement_.traits |= expr->traits; };
  ForEachExpr(statement_.body, absorb);
  for (const CommonTable& table : statement_.common_tables) ForEachExpr(table.body, absorb);
  return std::move(statement_);
}

std::vector<catalog::Address> BindState::References() const {
  std::set<catalog::Address> all = references_;
  for (const Oid relation : relations_named_) {
    const auto first = all.lower_bound({relation});
    if (first == all.end() || first->object != relation) all.insert({relation});
  }
  return {all.begin(), all.end()};
}

void BindState::Locate(ast::Position position, SqlError& error) const {
  error.diagnostic().offset_bytes.reset();
  if (source_.text != nullptr) error.diagnostic().offset_bytes = source_.text->OffsetOf(position);
}

void BindState::Fail(ast::Position position, SqlError error) const {
  Locate(position, error);
  throw SqlError(std::move(error));
}

void BindState::InsideView(const catalog::Relation& view, absl::FunctionRef<void()> bind) {
  if (!stored_) stored_.emplace(environment());
  const Environment stored = stored_->get();
  // An error ends the whole binding, so nothing needs restoring then.
  const Source outer = std::exchange(source_, {&stored, nullptr, view.owner});
  bind();
  source_ = outer;
}

void BindState::ReachDepth(int depth) {
  if (depth > kMaxQueryDepth) throw TooDeep();
  deepest_ = std::max(deepest_, depth);
}

int BindState::MeasureHeight(int depth, absl::FunctionRef<void()> bind) {
  const int before = std::exchange(deepest_, depth);
  bind();
  return std::exchange(deepest_, std::max(before, deepest_)) - depth;
}

ColumnId BindState::AddColumn(ColumnInfo info, ColumnFacts facts) {
  if (facts_.size() >= kMaxStatementColumns) {
    throw SqlError(sqlstate::kStatementTooComplex, "statement has more than {} columns in all its parts",
                   kMaxStatementColumns);
  }
  statement_.columns.push_back(std::move(info));
  facts_.push_back(std::move(facts));
  return static_cast<ColumnId>(facts_.size() - 1);
}

Target BindState::MakeTarget(ExprPtr expr, std::string name, int depth) {
  ColumnInfo made{name, expr->type};
  if (const auto* column = expr->As<ColumnRef>()) {
    made.table = info(column->id).table;
    made.number = info(column->id).number;
  }
  const ColumnId id = AddColumn(std::move(made), {.depth = depth, .shape = ShapeOf(*expr)});
  return {id, std::move(expr), std::move(name)};
}

ExprPtr BindState::Read(ColumnId id, ast::Position position) {
  const ColumnInfo& column = info(id);
  if (const std::optional<size_t> index = facts(id).use) {
    catalog::RelationUse& use = statement_.uses[*index];
    use.privileges |= catalog::kSelect;
    if (std::ranges::find(use.selected, column.number) == use.selected.end()) {
      use.selected.push_back(column.number);
    }
    if (column.table >= catalog::kFirstUserOid) Reference({column.table, column.number});
  }
  return MakeExpr(ColumnRef{id}, column.type, {}, position);
}

std::shared_ptr<const RecordShape> BindState::ShapeOf(const Expr& expr) const {
  if (!HoldsRecords(expr.type)) return nullptr;
  if (const auto* row = expr.As<RowConstructor>()) return row->shape;
  if (const auto* column = expr.As<ColumnRef>()) return facts_[Raw(column->id)].shape;
  if (const auto* subquery = expr.As<Subquery>()) {
    return facts_[Raw(subquery->query->targets[subquery->column].id)].shape;
  }
  if (const auto* call = expr.As<FunctionCall>()) return ShapeOfResult(*call->function, expr.args);
  return expr.Is<FieldSelect>() ? nullptr : CommonShape(expr.args);
}

std::shared_ptr<const RecordShape> BindState::ShapeOfResult(const Function& function,
                                                            const ExprList& args) const {
  return IsPolymorphicType(function.result) ? CommonShape(args) : nullptr;
}

std::shared_ptr<const RecordShape> BindState::CommonShape(const ExprList& inputs) const {
  std::shared_ptr<const RecordShape> common;
  for (const ExprPtr& input : inputs) {
    const auto* constant = input->As<Constant>();
    if (!HoldsRecords(input->type) || (constant != nullptr && constant->value.is_null())) continue;
    auto shape = ShapeOf(*input);
    if (shape == nullptr ||
        (common != nullptr && !std::ranges::equal(common->types, shape->types, {}, &Type::oid, &Type::oid))) {
      return nullptr;
    }
    if (common == nullptr) common = std::move(shape);
  }
  return common;
}

ExprPtr BindState::FindColumn(const ExprPtr& expr, absl::FunctionRef<bool(const ColumnFacts&)> test) const {
  ExprPtr found;
  Walk(expr, [&](const ExprPtr& node) {
    const auto* column = node->As<ColumnRef>();
    if (found == nullptr && column != nullptr && test(facts_[Raw(column->id)])) found = node;
    return found == nullptr && node->has(kReadsColumns);
  });
  return found;
}

void BindState::CheckDatabase(const ast::QualifiedName& name) const {
  if (name.database.empty() || name.database == snapshot().Get<catalog::Database>(scope().database()).name) {
    return;
  }
  Fail(name.position,
       SqlError(sqlstate::kFeatureNotSupported, "cross-database references are not implemented: \"{}.{}.{}\"",
                name.database, name.schema, name.name));
}

const catalog::Relation& BindState::GetRelation(const ast::QualifiedName& name) const {
  CheckDatabase(name);
  const catalog::Relation& relation =
      *At(name.position, [&] { return &scope().GetRelation(name.schema, name.name); });
  if (relation.index() != nullptr) {
    Fail(name.position, SqlError(sqlstate::kWrongObjectType, "\"{}\" is an index", relation.name));
  }
  return relation;
}

size_t BindState::UseRelation(const catalog::Relation& relation, catalog::Privileges privileges,
                              lock::Mode mode) {
  if (!relation.system()) {
    const auto held = std::ranges::find(statement_.locks, relation.oid, &RelationLock::relation);
    if (held == statement_.locks.end()) {
      statement_.locks.push_back({relation.oid, mode});
    } else {
      held->mode = std::max(held->mode, mode);
    }
    if (source_.view_owner == Oid::kNone) relations_named_.insert(relation.oid);
  }
  statement_.uses.push_back({relation.oid, source_.view_owner, privileges});
  return statement_.uses.size() - 1;
}

void BindState::Reference(catalog::Address address) {
  if (source_.view_owner == Oid::kNone && address.object >= catalog::kFirstUserOid)
    references_.insert(address);
}

Type BindState::GetType(const ast::TypeName& name) {
  CheckDatabase(name.name);
  const Type type = At(name.name.position, [&] { return ResolveType(scope(), name); });
  Reference({type.oid});
  return type;
}

ExprPtr BindState::MakeLiteralConstant(const parser::LiteralValue& literal, Type type,
                                       ast::Position position) {
  Value value;
  try {
    value = constants_.Charge(ConvertLiteral(literal, type, environment().context));
  } catch (SqlError& error) {
    Locate(position, error);
    throw;
  }
  if (type.oid == type::kRegclass && !value.is_null() && snapshot().FindObject(value.oid()) != nullptr) {
    Reference({value.oid()});
  }
  Reference({type.oid});
  return MakeExpr(Constant{std::move(value)}, type, {}, position);
}

ExprPtr BindState::BindLiteral(const ast::Literal& literal, ast::Position position) {
  const Type type{TypeOfLiteral(literal.kind)};
  if (!literal.slot) {
    return MakeLiteralConstant({.kind = literal.kind, .integer = literal.integer, .text = literal.text}, type,
                               position);
  }
  statement_.literals.push_back({.slot = *literal.slot, .type = type});
  return MakeExpr(Literal{static_cast<uint32_t>(statement_.literals.size() - 1)}, type, {}, position);
}

ExprPtr BindState::BindParameter(uint32_t number, ast::Position position) {
  std::vector<Oid>& known = statement_.parameter_types;
  if (number == 0 || number > (infer_parameters_ ? kMaxParameters : known.size())) {
    Fail(position, SqlError(sqlstate::kUndefinedParameter, "there is no parameter ${}", number));
  }
  if (number > known.size()) known.resize(number, type::kUnknown);
  return MakeExpr(Parameter{number - 1}, {known[number - 1]}, {}, position);
}

parser::LiteralValue BindState::Pin(const ast::Literal& literal) {
  if (!literal.slot) return {.kind = literal.kind, .integer = literal.integer, .text = literal.text};
  pinned_.insert(*literal.slot);
  return source_.text->ValueOf(literal);
}

ExprPtr BindState::BindBlock(uint32_t block, Oid element, ast::Position position) {
  statement_.literals.push_back({.slot = block, .block = true, .type = {element}});
  return MakeExpr(Literal{static_cast<uint32_t>(statement_.literals.size() - 1)}, {types_.ArrayOf(element)},
                  {}, position);
}

ExprList BindState::PinBlock(uint32_t block, ast::Position position) {
  statement_.pins_blocks = true;
  ExprList cells;
  for (const parser::LiteralValue& cell : source_.text->block(block)) {
    cells.push_back(MakeLiteralConstant(cell, {TypeOfLiteral(cell.kind)}, position));
  }
  return cells;
}

std::optional<Value> BindState::ValueInThisText(const Expr& expr) const {
  if (const auto* constant = expr.As<Constant>()) return constant->value;
  const auto* literal = expr.As<Literal>();
  if (literal == nullptr) return std::nullopt;
  const LiteralUse& use = statement_.literals[literal->index];
  const EvalContext& context = environment().context;
  if (!use.block) return ConvertLiteral(source_.text->literals()[use.slot], use.type, context);
  std::vector<Value> elements;
  ValueBudget budget;
  for (const auto& cell : source_.text->block(use.slot)) {
    elements.push_back(budget.Charge(ConvertLiteral(cell, use.type, context)));
  }
  return Value::Array(std::move(elements));
}

bool BindState::Same(const ExprPtr& left, const ExprPtr& right) {
  if (left == right) return true;
  std::vector<LiteralUse> relied_on;
  const bool same = Equal(left, right, [&](const Expr& first, const Expr& second) {
    if (first.type != second.type) return false;
    if (first.Is<ColumnRef>() || second.Is<ColumnRef>()) {
      return first.node.index() == second.node.index() &&
             first.As<ColumnRef>()->id == second.As<ColumnRef>()->id;
    }
    const std::optional<Value> first_value = ValueInThisText(first);
    const std::optional<Value> second_value = ValueInThisText(second);
    for (const auto* literal : {first.As<Literal>(), second.As<Literal>()}) {
      if (literal != nullptr && &first != &second) relied_on.push_back(statement_.literals[literal->index]);
    }
    return first_value && second_value && Identical(*first_value, *second_value);
  });
  if (!same) return false;
  for (const LiteralUse& use : relied_on) PinUse(use);
  return true;
}

void BindState::PinUse(const LiteralUse& use) {
  if (use.block) {
    statement_.pins_blocks = true;
  } else {
    pinned_.insert(use.slot);
  }
}

KnownValues BindState::MakeKnownValues() {
  return {environment().context, [this](const ExprPtr& literal) {
            const LiteralUse& use = statement_.literals[literal->As<Literal>()->index];
            PinUse(use);
            // A pin holds the literal's text, but 'today' or '1/2/2024' may be another date in the next
            // statement.
            statement_.pins_blocks |=
                FindBuiltinType(use.type.oid) != nullptr && InputDependsOnContext(use.type.oid);
            return ValueInThisText(*literal).value();
          }};
}

bool BindState::Same(const ExprList& left, const ExprList& right) {
  return std::ranges::equal(left, right,
                            [&](const ExprPtr& first, const ExprPtr& second) { return Same(first, second); });
}

bool BindState::Same(const std::vector<SortKey>& left, const std::vector<SortKey>& right) {
  return std::ranges::equal(left, right, [&](const SortKey& first, const SortKey& second) {
    return first.descending == second.descending && first.nulls_first == second.nulls_first &&
           Same(first.expr, second.expr);
  });
}

}  // namespace rigor::plan
