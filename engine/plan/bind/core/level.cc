#include "engine/plan/bind/core/level.h"

#include <absl/strings/str_join.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "engine/plan/bind/core/ctid.h"

namespace rigor::plan {
namespace {

constexpr std::array<std::string_view, 4> kVersionColumns{"xmin", "xmax", "cmin", "cmax"};
constexpr size_t kMaxSuggestionDistance = 3;

size_t EditDistance(std::string_view left, std::string_view right) {
  std::vector<size_t> row(right.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : left) {
    size_t diagonal = row[0]++;
    for (size_t i = 0; i < right.size(); ++i) {
      const size_t cost = std::min({row[i] + 1, row[i + 1] + 1, diagonal + (letter == right[i] ? 0 : 1)});
      diagonal = std::exchange(row[i + 1], cost);
    }
  }
  return row.back();
}

// Finds the columns that a misspelt name comes closest to.
class Suggestions {
 public:
  Suggestions(const std::string& table, const std::string& name) : table_(table), name_(name) {}

  void Consider(const Range& range) {
    if (range.is_join) return;
    const size_t penalty = table_.empty() ? 0 : EditDistance(table_, range.name);
    for (const RangeColumn& column : range.columns) {
      const size_t own = EditDistance(column.name, name_);
      if (own > name_.size() / 2 || own + penalty > best_) continue;
      if (own + penalty < best_) closest_.clear();
      best_ = own + penalty;
      closest_.emplace_back(range.name, column.name);
    }
  }

  std::string Hint() const {
    if (closest_.empty() || closest_.size() > 2) return "";
    const auto& [table, column] = closest_.front();
    if (best_ == 0) {
      return fmt::format(
          "There is a column named \"{}\" in table \"{}\", but it cannot be referenced from this part of the "
          "query.",
          column, table);
    }
    std::string hint = fmt::format("Perhaps you meant to reference the column \"{}.{}\"", table, column);
    if (closest_.size() == 2)
      hint += fmt::format(" or the column \"{}.{}\"", closest_[1].first, closest_[1].second);
    return hint + ".";
  }

 private:
  const std::string& table_;
  const std::string& name_;
  size_t best_ = kMaxSuggestionDistance;
  std::vector<std::pair<std::string, std::string>> closest_;
};

std::string OutOfReachHint(const std::string& table) {
  return fmt::format(
      "There is an entry for table \"{}\", but it cannot be referenced from this part of the query.", table);
}

SqlError InvalidReference(SqlState state, const std::string& table) {
  return {state, "invalid reference to FROM-clause entry for table \"{}\"", table};
}

SqlError AmbiguousColumn(const std::string& name) {
  return {sqlstate::kAmbiguousColumn, "column reference \"{}\" is ambiguous", name};
}

void CheckNameCount(const BindState& state, const ast::ColumnRef& reference, ast::Position position) {
  if (reference.names.size() <= (reference.star ? 3 : 4)) return;
  state.Fail(position,
             SqlError(sqlstate::kSyntaxError, "improper qualified name (too many dotted names): {}{}",
                      absl::StrJoin(reference.names, "."), reference.star ? ".*" : ""));
}

ExprPtr Repositioned(const Expr& expr, ast::Position position) {
  return MakeExpr(expr.node, expr.type, expr.args, position);
}

// `value`, or NULL if `witness` IS NULL, as the whole row is when an outer join found no match.
ExprPtr NullWhenMadeUp(ExprPtr witness, ExprPtr value) {
  const Type type = value->type;
  const ast::Position position = value->position;
  ExprPtr made_up = MakeExpr(IsTest{}, {type::kBool}, {std::move(witness)}, position);
  return MakeExpr(Case{}, type, {std::move(made_up), MakeConstant({}, type), std::move(value)}, position);
}

}  // namespace

Level::Level(BindState& bind_state, Level* outer, int level_depth)
    : state(bind_state), parent(outer), depth(level_depth) {
  state.ReachDepth(depth);
}

const Range& Level::AddRange(Range range) {
  range.nullable = nullable_sides > 0;
  const Range& added = ranges_.emplace_back(std::move(range));
  if (added.is_join) return added;
  for (const RangeColumn& column : added.columns) {
    ColumnFacts& facts = state.facts(column.id);
    facts.kind = ColumnFacts::Kind::kInput;
    facts.depth = depth;
    facts.range = &added;
    state.info(column.id).name = column.name;
  }
  return added;
}

Range Level::MakeRelationRange(const catalog::Relation& relation, std::optional<size_t> use, FromItem& item) {
  Range range{.name = relation.name, .relation = &relation};
  range.columns.reserve(relation.columns.size());
  for (const catalog::Column& column : relation.columns) {
    const ColumnId id = state.AddColumn({column.name, column.type, relation.oid, column.number},
                                        {.depth = depth, .use = use});
    item.columns.push_back(id);
    if (!column.dropped) range.columns.push_back({column.name, id});
  }
  return range;
}

void Level::CheckDistinctNames(std::span<const Visible> left, std::span<const Visible> right) {
  for (const Visible& second : right) {
    if (!second.by_name) continue;
    for (const Visible& first : left) {
      const Range& one = *first.range;
      const Range& other = *second.range;
      if (!first.by_name || one.name != other.name) continue;
      // Tables of one name in two schemas can be told apart.
      if (one.relation != nullptr && other.relation != nullptr && !one.aliased && !other.aliased &&
          one.relation != other.relation) {
        continue;
      }
      throw SqlError(sqlstate::kDuplicateAlias, "table name \"{}\" specified more than once", one.name);
    }
  }
}

ExprPtr Level::Read(const RangeColumn& column, ast::Position position) {
  if (column.merged != nullptr) return Repositioned(*column.merged, position);
  ExprPtr reference = state.Read(column.id, position);
  return column.computed != nullptr ? Repositioned(*column.computed, position) : reference;
}

void Level::CheckLateral(const Visible& entry, ast::Position position) const {
  if (!entry.lateral_only || entry.lateral_allowed) return;
  state.Fail(position, InvalidReference(sqlstate::kInvalidColumnReference, entry.range->name)
                           .Detail("A LATERAL reference cannot reach the table that is written, nor the left "
                                   "side of a RIGHT or FULL join."));
}

const RangeColumn* Level::FindIn(const Range& range, const std::string& name, ast::Position position) const {
  const RangeColumn* found = nullptr;
  for (const RangeColumn& column : range.columns) {
    if (column.name != name) continue;
    if (found != nullptr) state.Fail(position, AmbiguousColumn(name));
    found = &column;
  }
  return found;
}

ExprPtr Level::FindSystemColumn(const Range& range, const std::string& name, ast::Position position) {
  if (range.relation == nullptr || range.relation->table() == nullptr) return nullptr;
  if (name == "xmax" && &range == state.notes().inserted) {
    WholeRow(range, position);  // A system column needs the privilege to read the whole table.
    return Repositioned(*state.notes().xmax, position);
  }
  if (std::ranges::find(kVersionColumns, name) != kVersionColumns.end()) {
    state.Fail(position,
               Unsupported(fmt::format("the system column \"{}\"", name))
                   .Hint(name == "xmax" ? "Only the RETURNING list of an INSERT can read it." : ""));
  }
  if (name == "ctid") {
    if (!clause->singular.empty()) {
      state.Fail(position, SqlError(sqlstate::kInvalidColumnReference,
                                    "cannot use system column \"ctid\" in {}", clause->singular));
    }
    state.notes().reads_ctid = true;
    return state.At(
        position, [&] { return MakeCtid(state.environment(), *range.relation, WholeRow(range, position)); });
  }
  if (name != "tableoid") return nullptr;
  ExprPtr oid = MakeExpr(Constant{Value::ObjectId(range.relation->oid)}, {type::kOid}, {}, position);
  return range.nullable ? NullWhenMadeUp(WholeRow(range, position), std::move(oid)) : oid;
}

ExprPtr Level::FindOwnColumn(const std::string& name, ast::Position position) {
  ExprPtr found;
  for (const Visible& entry : visible) {
    if (!entry.by_columns || !CanSee(entry)) continue;
    const RangeColumn* column = FindIn(*entry.range, name, position);
    ExprPtr expr =
        column != nullptr ? Read(*column, position) : FindSystemColumn(*entry.range, name, position);
    if (expr == nullptr) continue;
    if (found != nullptr) state.Fail(position, AmbiguousColumn(name));
    CheckLateral(entry, position);
    found = std::move(expr);
  }
  return found;
}

bool Level::HasColumn(const std::string& name, ast::Position position) {
  return FindOwnColumn(name, position) != nullptr;
}

// `names` is [[database.]schema.]table.
const Range* Level::FindRange(std::span<const std::string> names, ast::Position position) const {
  const catalog::Relation* relation = nullptr;
  if (names.size() > 1) {
    const std::string& schema = names[names.size() - 2];
    if (names.size() > 2) state.CheckDatabase({names[0], schema, names.back(), position});
    relation = state.scope().FindRelation(schema, names.back());
    if (relation == nullptr) return nullptr;
  }
  for (const Level* level = this; level != nullptr; level = level->parent) {
    const Range* found = nullptr;
    for (const Visible& entry : level->visible) {
      const Range& range = *entry.range;
      const bool named =
          relation != nullptr ? range.relation == relation && !range.aliased : range.name == names.back();
      if (!entry.by_name || !level->CanSee(entry) || !named) continue;
      if (found != nullptr) {
        state.Fail(position,
                   SqlError(sqlstate::kAmbiguousAlias, "table reference \"{}\" is ambiguous", range.name));
      }
      CheckLateral(entry, position);
      found = &range;
    }
    if (found != nullptr) return found;
  }
  return nullptr;
}

const Range& Level::GetRange(std::span<const std::string> names, ast::Position position) const {
  if (const Range* range = FindRange(names, position)) return *range;
  const std::string& table = names.back();
  for (const Level* level = this; level != nullptr; level = level->parent) {
    for (const Range& range : level->ranges_) {
      if (range.name != table && (range.relation == nullptr || range.relation->name != table)) continue;
      const bool renamed = range.name != table && FindRange({&range.name, 1}, position) == &range;
      state.Fail(position,
                 InvalidReference(sqlstate::kUndefinedTable, table)
                     .Hint(renamed ? fmt::format("Perhaps you meant to reference the table alias \"{}\".",
                                                 range.name)
                                   : OutOfReachHint(range.name)));
    }
  }
  state.Fail(position,
             SqlError(sqlstate::kUndefinedTable, "missing FROM-clause entry for table \"{}\"", table));
}

void Level::FailMissingColumn(const std::string& table, const std::string& name,
                              ast::Position position) const {
  Suggestions suggestions(table, name);
  for (const Level* level = this; level != nullptr; level = level->parent) {
    for (const Range& range : level->ranges_) suggestions.Consider(range);
  }
  const std::string shown = table.empty() ? "\"" + name + "\"" : table + "." + name;
  state.Fail(
      position,
      SqlError(sqlstate::kUndefinedColumn, "column {} does not exist", shown).Hint(suggestions.Hint()));
}

ExprPtr Level::WholeRow(const Range& range, ast::Position position) {
  auto shape = std::make_shared<RecordShape>();
  ExprList fields;
  for (const RangeColumn& column : range.columns) {
    fields.push_back(Read(column, position));
    shape->names.push_back(column.name);
    shape->types.push_back(fields.back()->type);
  }
  const bool whole_row = !range.is_join && !fields.empty();
  return MakeExpr(RowConstructor{std::move(shape), whole_row}, {type::kRecord}, std::move(fields), position);
}

ExprPtr Level::Resolve(const ast::ColumnRef& reference, ast::Position position) {
  const std::span<const std::string> names = reference.names;
  if (names.empty()) state.Fail(position, SqlError(sqlstate::kSyntaxError, "syntax error at or near \"*\""));
  CheckNameCount(state, reference, position);
  const Range* whole = reference.star ? &GetRange(names, position) : nullptr;
  if (whole == nullptr && names.size() > 1) {
    const Range& range = GetRange(names.first(names.size() - 1), position);
    if (const RangeColumn* column = FindIn(range, names.back(), position)) return Read(*column, position);
    if (ExprPtr system = FindSystemColumn(range, names.back(), position)) return system;
    FailMissingColumn(range.name, names.back(), position);
  }
  if (whole == nullptr) {
    for (Level* level = this; level != nullptr; level = level->parent) {
      if (ExprPtr column = level->FindOwnColumn(names.front(), position)) return column;
    }
    whole = FindRange(names, position);
    if (whole == nullptr) FailMissingColumn("", names.front(), position);
  }
  if (whole->scalar) return Read(whole->columns.front(), position);
  const ExprPtr row = WholeRow(*whole, position);
  return whole->nullable ? NullWhenMadeUp(row, row) : row;
}

std::vector<NamedExpr> Level::Expand(const ast::ColumnRef& reference, ast::Position position) {
  std::vector<NamedExpr> columns;
  const auto add = [&](const Range& range) {
    for (const RangeColumn& column : range.columns) columns.push_back({column.name, Read(column, position)});
  };
  if (!reference.names.empty()) {
    CheckNameCount(state, reference, position);
    add(GetRange(reference.names, position));
    return columns;
  }
  if (std::ranges::none_of(visible, &Visible::by_columns)) {
    state.Fail(position, SqlError(sqlstate::kSyntaxError, "SELECT * with no tables specified is not valid"));
  }
  for (const Visible& entry : visible) {
    if (entry.by_columns) add(*entry.range);
  }
  return columns;
}

}  // namespace rigor::plan
