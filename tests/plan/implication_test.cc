// Checks the prover against the executor, which evaluates both conditions on every row that could tell them
// apart.
#include "engine/plan/prove/implication.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "engine/exec/eval/evaluator.h"
#include "engine/functions/registry.h"
#include "engine/plan/deparse/deparse.h"
#include "tests/sim_fs/testing.h"

namespace rigor::plan {
namespace {

// Builds conditions on the integers a and b and the boolean f.
class Implication : public ::testing::Test {
 protected:
  static constexpr int kHighestConstant = 2;

  static ExprPtr Number(int value) { return MakeConstant(Value::Int(value), {type::kInt4}); }
  static ExprPtr Tested(IsTest::Kind kind, bool negated, const ExprPtr& operand) {
    return MakeExpr(IsTest{kind, negated}, {type::kBool}, {operand});
  }

  ExprPtr Lifted(Value value, Oid type = type::kInt4) {
    literals.push_back(std::move(value));
    return MakeExpr(Literal{static_cast<uint32_t>(literals.size() - 1)}, {type});
  }

  const Function* Operator(std::string_view symbol, Oid type) const {
    return functions.FindExact(symbol, {type, type});
  }

  ExprPtr Apply(const ExprPtr& left, std::string_view symbol, const ExprPtr& right) const {
    const Function* function = Operator(symbol, left->type.oid);
    return MakeExpr(FunctionCall{function}, {function->result}, {left, right});
  }

  ExprPtr WithList(const ExprPtr& operand, std::string_view symbol, bool all, ExprList items) const {
    return MakeExpr(ArrayComparison{Operator(symbol, type::kInt4), all}, {type::kBool},
                    {operand, MakeExpr(ArrayConstructor{}, {type::kInt4Array}, std::move(items))});
  }

  bool Proves(const ExprPtr& given, const ExprPtr& wanted) {
    read_literals.clear();
    KnownValues values(context, [this](const ExprPtr& literal) {
      read_literals.insert(literal->As<Literal>()->index);
      return literals[literal->As<Literal>()->index];
    });
    return Implies(Conjuncts(given), Conjuncts(wanted), values);
  }

  bool HoldsOnEveryRow(const ExprPtr& given, const ExprPtr& wanted) const {
    const exec::EvaluatorPtr premise = exec::CompileExpression(given);
    const exec::EvaluatorPtr conclusion = exec::CompileExpression(wanted);
    std::vector<Value> numbers(1);
    for (int number = -2; number <= kHighestConstant + 2; ++number) numbers.push_back(Value::Int(number));
    for (const Value& first : numbers) {
      for (const Value& second : numbers) {
        for (const Value& flag : {Value(), Value::Bool(false), Value::Bool(true)}) {
          const std::array row{first, second, flag};
          const exec::EvalFrame frame{
              .columns = row.data(), .literals = literals.data(), .context = &context};
          if (premise->Holds(frame) && !conclusion->Holds(frame)) return false;
        }
      }
    }
    return true;
  }

  std::string Show(const ExprPtr& expr) const {
    const auto name = [](ColumnId id) { return std::string(1, "abf"[Raw(id)]); };
    return DisplayExpression(expr, {.column = name, .literals = literals}, context);
  }

  const FunctionRegistry functions;
  const EvalContext context{};
  std::vector<Value> literals;
  std::set<uint32_t> read_literals;
  const ExprPtr a = MakeColumnRef(ColumnId{0}, {type::kInt4});
  const ExprPtr b = MakeColumnRef(ColumnId{1}, {type::kInt4});
  const ExprPtr f = MakeColumnRef(ColumnId{2}, {type::kBool});
};

TEST_F(Implication, FindsTheUsualProofs) {
  const ExprPtr no = MakeConstant(Value::Bool(false), {type::kBool});
  EXPECT_TRUE(Proves(Apply(f, "=", no), MakeNot(f)));
  EXPECT_TRUE(Proves(Apply(Number(5), "<", a), Apply(a, ">=", Apply(Number(1), "+", Number(1)))));
  EXPECT_TRUE(Proves(Apply(a, "<", b), MakeNot(Apply(b, "<=", a))));
  EXPECT_TRUE(Proves(Apply(Apply(a, "+", b), ">", Number(0)), Tested(IsTest::Kind::kNull, true, b)));
  EXPECT_TRUE(Proves(WithList(a, "=", false, {Number(2), Number(1)}),
                     WithList(a, "<>", true, {Number(0), Number(3)})));
  EXPECT_TRUE(Proves(MakeOr({MakeAnd({f, Apply(a, "=", Number(1))}), Apply(a, ">", Number(7))}),
                     Apply(a, ">", Number(0))));
}

TEST_F(Implication, ReadsOnlyTheLiteralsThatMatter) {
  const ExprPtr given =
      MakeAnd({Apply(a, "=", Lifted(Value::Int(1))), WithList(b, "=", false, {Lifted(Value::Int(2))})});
  EXPECT_TRUE(Proves(given, Tested(IsTest::Kind::kNull, true, b)));
  EXPECT_EQ(read_literals, std::set<uint32_t>{});
  EXPECT_TRUE(Proves(given, Apply(b, ">", Number(0))));
  EXPECT_EQ(read_literals, std::set<uint32_t>{1});
}

TEST_F(Implication, ConstantThatFailsProvesNothing) {
  EXPECT_FALSE(Proves(Apply(a, ">", Apply(Number(1), "/", Number(0))), Apply(a, ">", Number(0))));
}

TEST_F(Implication, GivesUpOnLongListsUnlessTheyAreRepeated) {
  ExprList items(2000);
  std::ranges::generate(items, [next = 0]() mutable { return Number(next++); });
  const ExprPtr list = WithList(a, "=", false, items);
  EXPECT_TRUE(Proves(WithList(a, "=", false, items), list));
  EXPECT_FALSE(Proves(WithList(a, "=", false, {items.rbegin(), items.rend()}), list));
}

class RandomImplication : public Implication {
 protected:
  int Below(int count) { return std::uniform_int_distribution(0, count - 1)(random); }

  Value AnyValue(bool boolean) {
    if (Below(10) == 0) return {};
    return boolean ? Value::Bool(Below(2) == 0) : Value::Int(Below(kHighestConstant + 1));
  }

  ExprPtr AnyConstant(Oid type) {
    Value value = AnyValue(type == type::kBool);
    return Below(2) == 0 ? Lifted(std::move(value), type) : MakeConstant(std::move(value), {type});
  }

  ExprPtr AnyNumber() {
    switch (Below(10)) {
      case 0: return Apply(a, "+", Below(2) == 0 ? b : AnyConstant(type::kInt4));
      case 1: return MakeExpr(Conditional{}, {type::kInt4}, {a, AnyConstant(type::kInt4)});
      case 2: return AnyConstant(type::kInt4);
      case 3:
      case 4: return b;
      default: return a;
    }
  }

  std::string_view AnySymbol() {
    static constexpr std::array kSymbols{"=", "<>", "<", "<=", ">", ">="};
    return kSymbols[Below(kSymbols.size())];
  }

  ExprPtr AnyCondition(int depth) {
    const bool negated = Below(2) == 0;
    const auto operand = [&] { return Below(3) == 0 ? AnyNumber() : AnyConstant(type::kInt4); };
    switch (Below(depth > 0 ? 15 : 8)) {
      case 0: return f;
      case 1: return Tested(IsTest::Kind::kNull, negated, AnyNumber());
      case 2:
        return MakeExpr(IsDistinct{Operator("=", type::kInt4), negated}, {type::kBool},
                        {AnyNumber(), operand()});
      case 3: {
        ExprList items(Below(4));
        std::ranges::generate(items, operand);
        return WithList(AnyNumber(), AnySymbol(), negated, std::move(items));
      }
      case 8:
      case 9: return MakeAnd({AnyCondition(depth - 1), AnyCondition(depth - 1)});
      case 10:
      case 11: return MakeOr({AnyCondition(depth - 1), AnyCondition(depth - 1)});
      case 12: return MakeNot(AnyCondition(depth - 1));
      case 13: return Tested(static_cast<IsTest::Kind>(Below(4)), negated, AnyCondition(depth - 1));
      case 14:
        return Apply(AnyCondition(depth - 1), AnySymbol(), Below(4) == 0 ? f : AnyConstant(type::kBool));
      default: return Apply(AnyNumber(), AnySymbol(), operand());
    }
  }

  std::mt19937 random;
};

// The literals that a proof did not read are changed before it is checked, as a cached plan would see them.
TEST_F(RandomImplication, IsSoundWithNullsAndOtherLiterals) {
  constexpr int kPairs = 20'000;
  for (const uint64_t seed : SeedsToRun(5)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    random.seed(seed);
    int proved = 0;
    for (int i = 0; i < kPairs; ++i) {
      literals.clear();
      const ExprPtr given = AnyCondition(Below(4));
      const ExprPtr wanted = AnyCondition(Below(3));
      if (!Proves(given, wanted)) continue;
      ++proved;
      for (uint32_t index = 0; index < literals.size(); ++index) {
        if (read_literals.contains(index) || literals[index].is_null()) continue;
        literals[index] = AnyValue(literals[index].kind() == Value::Kind::kBool);
      }
      ASSERT_TRUE(HoldsOnEveryRow(given, wanted)) << Show(given) << " does not imply " << Show(wanted);
    }
    EXPECT_GT(proved, kPairs / 20);
  }
}

}  // namespace
}  // namespace rigor::plan
