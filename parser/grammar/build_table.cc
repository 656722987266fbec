#include "parser/grammar/builder.h"

// Columns, constraints and the options of sequences.
namespace rigor::parser {
namespace {

void ApplySequenceOption(Builder& builder, const Sql::SequenceOptionContext* option,
                         ast::SequenceOptions& options) {
  const antlr4::Token* kind = option->kind;
  std::optional<int64_t> number;
  if (option->value != nullptr) number = BuildBigint(builder, option->value);
  const auto set = [&](auto& clause, auto value) {
    SetOnce(builder, option->start, clause, std::move(value));
  };
  if (Is(kind, "as")) return set(options.type, BuildTypeName(builder, option->type));
  if (Is(kind, "increment")) return set(options.increment, *number);
  if (Is(kind, "start")) return set(options.start, *number);
  if (Is(kind, "cache")) return set(options.cache, *number);
  if (Is(kind, "minvalue")) return set(options.minimum, number);
  if (Is(kind, "maxvalue")) return set(options.maximum, number);
  if (Is(kind, "restart")) return set(options.restart, number);
  if (Is(kind, "cycle")) return set(options.cycle, option->negated == nullptr);
  if (Is(kind, "sequence")) return set(options.sequence_name, BuildQualifiedName(builder, option->name));

  ast::SequenceOptions::Owner owner;
  if (!option->name->rest.empty()) {
    std::tie(owner.table, owner.column) = BuildColumnName(builder, option->name);
  } else if (NameOf(option->name) != "none") {
    throw SqlError(sqlstate::kSyntaxError, "invalid OWNED BY option")
        .Hint("Specify OWNED BY table.column or OWNED BY NONE.");
  }
  set(options.owned_by, std::move(owner));
}

ast::ForeignKeyConstraint BuildForeignKey(Builder& builder, std::vector<std::string> columns,
                                          const Sql::ReferencesClauseContext* clause) {
  using enum ast::ReferentialAction;
  if (Is(clause->match, "partial")) throw builder.ErrorAt(clause->match, Unsupported("MATCH PARTIAL"));
  ast::ForeignKeyConstraint key{.columns = std::move(columns),
                                .referenced_table = BuildQualifiedName(builder, clause->table),
                                .referenced_columns = BuildColumnNames(clause->columns),
                                .match_full = Is(clause->match, "full")};
  for (size_t i = 0; i < clause->actions.size(); ++i) {
    const Sql::ReferentialActionContext* rule = clause->actions[i];
    if (i > 1 || (i == 1 && TextOf(rule->event) == TextOf(clause->actions[0]->event)))
      throw builder.SyntaxError(rule->event);
    const bool on_delete = Is(rule->event, "delete");
    (on_delete ? key.on_delete : key.on_update) =
        Choose(rule->action,
               {{"restrict", kRestrict}, {"cascade", kCascade}, {"null", kSetNull}, {"default", kSetDefault}},
               kNoAction);
    if (rule->columns == nullptr) continue;
    if (!on_delete) throw builder.ErrorAt(rule->start, Unsupported("a column list in an ON UPDATE action"));
    key.on_delete_columns = BuildColumnNames(rule->columns);
  }
  return key;
}

// A CHECK, key or foreign key, written with a column or on its own.
template <typename Clause>
ast::Constraint BuildConstraint(Builder& builder, const Clause* clause, std::vector<std::string> columns) {
  ast::Constraint constraint{.name = NameOf(clause->name), .position = PositionOf(clause->start)};
  if (clause->references != nullptr) {
    constraint.node = BuildForeignKey(builder, std::move(columns), clause->references);
  } else if (clause->condition != nullptr) {
    constraint.node = ast::CheckConstraint{BuildExpr(builder, clause->condition->value)};
  } else {
    if (clause->tablespace != nullptr) RequireDefaultTablespace(builder, clause->tablespace->name);
    constraint.node = ast::KeyConstraint{
        .primary = Is(clause->kind, "primary"),
        .nulls_not_distinct = clause->nulls != nullptr && clause->nulls->negated != nullptr,
        .columns = std::move(columns),
        .options = BuildOptions(builder, clause->settings)};
  }
  return constraint;
}

// Builds a column from its clauses, and refuses those that contradict each other.
class ColumnBuilder {
 public:
  ColumnBuilder(Builder& builder, ast::ColumnDefinition& column, std::string_view table)
      : builder_(builder), column_(column), table_(table) {}

  void Add(const Sql::ColumnClauseContext* clause) {
    if (clause->collation != nullptr) {
      if (column_.collation)
        throw builder_.Malformed(clause->collation->start, "multiple COLLATE clauses not allowed");
      column_.collation = BuildCollation(builder_, clause->collation);
    }
    if (clause->attribute != nullptr) return AddAttribute(clause->attribute);
    attributes_.clear();
    takes_attributes_ = false;
    if (Is(clause->kind, "not") || Is(clause->kind, "null"))
      return SetNotNull(clause, Is(clause->kind, "not"));
    if (Is(clause->kind, "default") || Is(clause->kind, "generated") || clause->identity != nullptr)
      return AddValueSource(clause);
    column_.constraints.push_back(BuildConstraint(builder_, clause, {column_.name}));
    takes_attributes_ = !Is(clause->kind, "check");
  }

 private:
  SqlError Conflict(const Sql::ColumnClauseContext* clause, std::string_view problem) const {
    return builder_.Malformed(
        clause->start, fmt::format(R"({} for column "{}" of table "{}")", problem, column_.name, table_));
  }

  void AddAttribute(Sql::ConstraintAttributeContext* attribute) {
    if (!takes_attributes_)
      throw builder_.Malformed(attribute->start, "misplaced DEFERRABLE or INITIALLY clause");
    attributes_.push_back(attribute);
    ApplyAttributes(builder_, attributes_, column_.constraints.back());
  }

  void SetNotNull(const Sql::ColumnClauseContext* clause, bool not_null) {
    if (column_.not_null == !not_null) throw Conflict(clause, "conflicting NULL/NOT NULL declarations");
    column_.not_null = not_null;
  }

  // A default, an identity or a generation expression: a column has at most one.
  void AddValueSource(const Sql::ColumnClauseContext* clause) {
    const std::string_view source = clause->identity != nullptr ? "identity"
                                    : clause->value != nullptr  ? "default"
                                                                : "generation expression";
    if (source == value_source_) throw Conflict(clause, fmt::format("multiple {} values specified", source));
    if (!value_source_.empty())
      throw Conflict(clause, fmt::format("both {} and {} specified", value_source_, source));
    value_source_ = source;
    if (clause->identity != nullptr) {
      SetNotNull(clause, true);
      column_.identity = BuildIdentity(builder_, clause->identity);
    } else if (clause->value != nullptr) {
      column_.default_value = BuildExpr(builder_, clause->value);
    } else {
      column_.generated = BuildExpr(builder_, clause->condition->value);
    }
  }

  Builder& builder_;
  ast::ColumnDefinition& column_;
  std::string_view table_;
  std::string_view value_source_;
  bool takes_attributes_ = false;  // Of the last clause.
  std::vector<Sql::ConstraintAttributeContext*> attributes_;
};

}  // namespace

ast::SequenceOptions BuildSequenceOptions(Builder& builder,
                                          const std::vector<Sql::SequenceOptionContext*>& options) {
  ast::SequenceOptions built;
  for (const auto* option : options) ApplySequenceOption(builder, option, built);
  return built;
}

ast::Identity BuildIdentity(Builder& builder, const Sql::IdentityClauseContext* identity) {
  return {identity->always != nullptr, BuildSequenceOptions(builder, identity->settings)};
}

void ApplyAttributes(Builder& builder, const std::vector<Sql::ConstraintAttributeContext*>& attributes,
                     ast::Constraint& constraint) {
  std::optional<bool> deferrable;
  std::optional<bool> deferred;
  for (const auto* attribute : attributes) {
    const bool initially = Is(attribute->start, "initially");
    std::optional<bool>& property = initially ? deferred : deferrable;
    if (property) throw builder.Malformed(attribute->start, "conflicting constraint properties");
    property = initially ? Is(attribute->stop, "deferred") : !Is(attribute->start, "not");
    if (deferred == true && deferrable == false) {
      throw builder.Malformed(attribute->start, "constraint declared INITIALLY DEFERRED must be DEFERRABLE");
    }
  }
  constraint.initially_deferred = deferred.value_or(false);
  constraint.deferrable = deferrable.value_or(constraint.initially_deferred);
}

ast::Constraint BuildTableConstraint(Builder& builder, const Sql::TableConstraintContext* constraint) {
  ast::Constraint built = BuildConstraint(builder, constraint, BuildColumnNames(constraint->columns));
  ApplyAttributes(builder, constraint->attributes, built);
  built.not_valid = constraint->not_valid != nullptr;
  if (auto* key = std::get_if<ast::KeyConstraint>(&built.node)) {
    if (built.not_valid) {
      throw SqlError(sqlstate::kFeatureNotSupported, "{} constraints cannot be marked NOT VALID",
                     key->primary ? "PRIMARY KEY" : "UNIQUE");
    }
    key->include = BuildColumnNames(constraint->include);
    key->using_index = NameOf(constraint->index);
  } else if (built.deferrable && constraint->condition != nullptr) {
    throw SqlError(sqlstate::kFeatureNotSupported, "CHECK constraints cannot be marked DEFERRABLE");
  }
  return built;
}

ast::ColumnDefinition BuildColumn(Builder& builder, const Sql::ColumnDefinitionContext* column,
                                  std::string_view table) {
  ast::ColumnDefinition built{.name = NameOf(column->name),
                              .type = BuildTypeName(builder, column->type),
                              .collation = BuildCollation(builder, column->collation),
                              .position = PositionOf(column->start)};
  if (column->compression != nullptr) built.compression = TextOf(column->compression->stop);
  ColumnBuilder clauses(builder, built, table);
  for (const auto* clause : column->clauses) clauses.Add(clause);
  return built;
}

}  // namespace rigor::parser
