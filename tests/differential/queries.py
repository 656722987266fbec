"""Random queries and writes over a few small tables.

Each has one right answer: no expression can fail, equal values print alike, and whatever depends on an order
is given a total one. Where it calls a volatile function, the answer does not depend on the values drawn.
"""

import collections
import itertools

from servers import Case

Column = collections.namedtuple("Column", "sql type")

COLUMNS = {"id": "int", "a": "int", "b": "int", "n": "numeric", "s": "text", "d": "date", "f": "bool"}
TYPES = ["int", "int", "int", "numeric", "text", "date", "bool"]
TABLES = ["t1", "t2", "t3", "t4"]
INDEXES = ["(a)", "(b desc)", "(a, b)", "(s, a desc)", "(n)", "(d nulls first)", "(b) where a > 1",
           "(lower(s))", "((a + b))", "(f, d)", "(a) where b is not null"]
LITERALS = {"int": ["0", "1", "2", "3", "4", "5", "(-1)"], "numeric": ["0.00", "1.00", "1.50", "2.00"],
            "text": ["'a'", "'b'", "'ab'", "'B'", "''", "'abc'"], "bool": ["true", "false"],
            "date": ["date '2024-01-01'", "date '2024-01-02'", "date '2024-01-04'", "date '2024-02-29'"]}
COMPARISONS = ["=", "=", "=", "<>", "<", "<=", ">", ">="]

# In these, {T} is a value of the result's type, and {U} one of any other.
ANY_TYPE = ["coalesce({T}, {T})", "nullif({T}, {T})", "case when {bool} then {T} else {T} end",
            "case when {bool} then {T} end", "greatest({T}, {T})", "case {U} when {U} then {T} else {T} end",
            "case when random() < 2 then {T} end"]
FORMS = {
    "int": ["({int} + {int})", "({int} - {int})", "({int} % 3)", "({int} / 2)", "abs({int})",
            "length({text})", "({int} * 2)", "({date} - {date})", "{int}::bigint"],
    "numeric": ["({numeric} + {numeric})", "({numeric} - {int})", "round({int}::numeric, 2)"],
    "text": ["({text} || {text})", "lower({text})", "left({text}, 1)", "{int}::text"],
    "date": ["({date} + {int}::int)"],
    "bool": ["({U} {compare} {U})"] * 5 + ["({bool} and {bool})", "({bool} or {bool})"] * 2 + [
        "(not {bool})",
        "({U} is {not} null)", "({U} is {not} distinct from {U})", "({U} {not} between {U} and {U})",
        "({U} {not} in ({U}, {U}, {U}))", "({text} like 'a%')", "({int} {compare} {numeric})",
        "(({int}, {U}) {compare} ({int}, {U}))", "({bool} is {not} true)", "({U} = any (array[{U}, {U}]))"],
}
AGGREGATES = {
    "int": ["count(*)", "count({U})", "count(distinct {U})", "sum({int}::int)", "min({int})", "max({int})",
            "sum(distinct {int}::int)"],
    "numeric": ["sum({numeric})", "min({numeric})", "max({numeric})"],
    "text": ["min({text})", "max({text})"], "date": ["min({date})", "max({date})"],
    "bool": ["bool_and({bool})", "bool_or({bool})"],
}
# Each has a volatile column r, with one value for each row of the query {0}.
DRAWS = ["select random() r from ({0}) q", "select distinct random() r from ({0}) q",
         "select random() r from ({0}) q group by 1", "select random() r, rank() over () from ({0}) q",
         "select random() r from ({0}) q union all select random() from t1",
         "select random() r from ({0}) q union select random() from t1",
         "with d as not materialized (select random() r from ({0}) q) select r from d",
         "select r from ({0}) q, lateral (select random() + 0 * num_nulls(q.*) r) d",
         "select max(random()) over (rows current row) r from ({0}) q"]
# Each has a fixed answer, as long as every reader of r in {0} sees the same value.
DRAW_CHECKS = ["select count(*) from ({0}) s where r < 0.5 or r >= 0.5",
               "select coalesce(max(r), 0) < 0.5 from ({0}) s where r < 0.5",
               "select count(*) from ({0}) s join t2 on r between r and r",
               "select count(r) from t2 left join ({0}) s on r <> r",
               "select count(*) from ({0}) s where (r, 0) < (r, 1) and r in (r, 2)",
               "select count(*) from (select r from ({0}) s group by r having r <> r) g",
               "select count(*) from t2 where exists (select from ({0}) s where r + id <> r + id)"]
BOUNDS = ["unbounded preceding", "2 preceding", "1 preceding", "current row", "1 following", "3 following",
          "unbounded following"]


def is_plain(scope):
    """Whether it has no aggregates, which cannot be repeated in a subquery or a FILTER."""
    return all("(" not in column.sql for column in scope)


class Filler(dict):
    """Lets str.format_map ask for a new piece at each placeholder."""

    def __init__(self, make):
        super().__init__()
        self.make = make

    def __missing__(self, name):
        return self.make(name)


class QueryMaker:
    def __init__(self, rng):
        self.rng = rng
        self.names = itertools.count()
        self.common_tables = []  # Each a name and its columns' types.
        self.scans_left = 0  # Keeps a statement cheap.

    def set_up(self):
        for table in TABLES:
            key = self.rng.choice(["primary key", "primary key", "unique not null", ""])
            yield (f"create table {table} (id int {key}, a int, b {self.rng.choice(['int', 'bigint'])}, "
                   "n numeric(8, 2), s text, d date, f bool)")
            for index in self.rng.sample(INDEXES, self.rng.randint(0, 4)):
                yield f"create index on {table} {index}"
            rows = [f"({number}, {', '.join(map(self.literal, list(COLUMNS.values())[1:]))})"
                    for number in range(self.rng.randint(3, 10))]
            yield f"insert into {table} values {', '.join(rows)}"

    def chance(self, probability):
        return self.rng.random() < probability

    def some(self, items, most):
        return self.rng.sample(items, self.rng.randint(1, min(most, len(items))))

    def some_types(self, most):
        return self.rng.choices(TYPES, k=self.rng.randint(1, most))

    def literal(self, kind):
        if self.chance(0.12):
            return f"null::{kind}"
        return self.rng.choice(LITERALS[kind]) + ("::text" if kind == "text" else "")

    # Expressions. A scope is a list of columns.

    def fill(self, template, kind, scope, depth):
        kinds = {"T": kind, "U": self.rng.choice(TYPES)}
        words = {"compare": COMPARISONS, "not": ["", "not"]}
        return template.format_map(Filler(lambda name: self.rng.choice(words[name]) if name in words
                                          else self.expression(kinds.get(name, name), scope, depth - 1)))

    def expression(self, kind, scope, depth):
        if depth <= 0 or self.chance(0.1 if kind == "bool" else 0.55):
            columns = [column.sql for column in scope if column.type == kind]
            return self.rng.choice(columns) if columns and self.chance(0.75) else self.literal(kind)
        if self.scans_left > 0 and self.chance(0.2):
            return self.subquery_test(scope) if kind == "bool" else self.scalar_subquery(kind, scope)
        return self.fill(self.rng.choice(ANY_TYPE if self.chance(0.15) else FORMS[kind]), kind, scope, depth)

    def scalar_subquery(self, kind, scope):
        if self.chance(0.4):
            return f"(select * from ({self.query([kind], scope)}) q order by 1 {self.direction()} limit 1)"
        source, own = self.from_list(scope)
        return f"(select {self.aggregate(kind, own)} from {source}{self.where(own, scope)})"

    def subquery_test(self, scope):
        kinds = self.some_types(2)
        query = self.query(kinds, scope if self.chance(0.6) else [])
        left = ", ".join(self.expression(kind, scope, 1) for kind in kinds)
        tests = [f"exists ({query})", f"not exists ({query})", f"({left}) in ({query})",
                 f"({left}) not in ({query})"]
        tests.append(f"({left}) {self.rng.choice(COMPARISONS)} {self.rng.choice(['any', 'all'])} ({query})")
        return f"({self.rng.choice(tests)})"

    def link(self, left, right):
        """A condition that is mostly an equality between the two scopes."""
        first = self.rng.choice(left)
        partners = [column for column in right if column.type == first.type]
        if not partners or self.chance(0.15):
            return self.expression("bool", left + right, 2)
        condition = f"{first.sql} {self.rng.choice(COMPARISONS + ['='] * 8)} {self.rng.choice(partners).sql}"
        if self.chance(0.3):
            condition += self.rng.choice([" and ", " and ", " or "])
            condition += self.expression("bool", left + right, 2)
        return f"({condition})"

    def where(self, own, outer):
        conditions = [self.link(own, outer)] if outer and self.chance(0.7) else []
        if self.chance(0.2):
            column = self.rng.choice(own)
            conditions.append(f"{column.sql} {self.rng.choice(COMPARISONS)} {self.literal(column.type)}")
        if self.chance(0.35):
            conditions.append(self.expression("bool", own + outer, 2))
        return " where " + " and ".join(conditions) if conditions else ""

    def direction(self):
        return self.rng.choice(["", "", "desc", "nulls first", "desc nulls last"])

    def aggregate(self, kind, scope, as_window=False):
        """It sees only the columns of its own query, or else it might belong to an outer one."""
        if kind == "text" and not as_window and self.chance(0.5):
            value = self.rng.choice(scope).sql + "::text"
            call = self.rng.choice(["string_agg({0}, ',' order by {0} {1})",
                                    "array_agg({0} order by {0} {1})::text",
                                    "string_agg(distinct {0}, ',' order by {0} {1})"])
            return call.format(value, self.direction())
        call = self.rng.choice([call for call in AGGREGATES[kind] if not as_window or "distinct" not in call])
        if self.chance(0.2) and is_plain(scope):
            call += " filter (where {bool})"
        return self.fill(call, kind, scope, 2)

    def window_call(self, kind, scope, total_order):
        """With `total_order`, rows that tie are equal, so which of them comes first cannot be seen."""
        keys = self.rng.sample(scope, len(scope)) if total_order else self.some(scope, 2)
        window = "order by " + ", ".join(f"{key.sql} {self.direction()}" for key in keys)
        if self.chance(0.6):
            window = f"partition by {self.rng.choice(scope).sql} {window}"
        offsets = total_order or (len(keys) == 1 and keys[0].type in ("int", "numeric"))
        if self.chance(0.6):
            unit = "rows" if total_order else self.rng.choice(["groups", "range"] if offsets else ["groups"])
            start = self.rng.randrange(len(BOUNDS) - 1)
            end = self.rng.randrange(max(start, 1), len(BOUNDS))
            window += f" {unit} between {BOUNDS[start]} and {BOUNDS[end]}"
            window += self.rng.choice(["", "", "", " exclude current row", " exclude group", " exclude ties"])
        calls = ["rank()", "dense_rank()"] if kind == "int" else []
        if total_order:
            calls += ["lag({T})", "lead({T}, 2, {T})", "first_value({T})", "last_value({T})",
                      "nth_value({T}, 2)"]
            calls += ["row_number()", "ntile(3)"] if kind == "int" else []
        if calls and self.chance(0.6):
            return f"{self.fill(self.rng.choice(calls), kind, scope, 1)} over ({window})"
        if kind == "numeric" and self.chance(0.3):
            return f"round({self.rng.choice(['percent_rank', 'cume_dist'])}() over ({window})::numeric, 2)"
        return f"{self.aggregate(kind, scope, True)} over ({window})"

    # FROM. Each gives the text and its scope.

    def aliased(self, source, kinds):
        alias = f"r{next(self.names)}"
        names = [f"c{number}" for number in range(len(kinds))]
        return (f"{source} {alias}({', '.join(names)})",
                [Column(f"{alias}.{name}", kind) for name, kind in zip(names, kinds)])

    def table(self, name=None):
        alias = f"r{next(self.names)}"
        return (f"{name or self.rng.choice(TABLES)} {alias}",
                [Column(f"{alias}.{column}", kind) for column, kind in COLUMNS.items()])

    def from_item(self, outer, left=()):
        self.scans_left -= 1
        kinds = self.some_types(3)
        if self.common_tables and self.chance(0.4):
            return self.aliased(*self.rng.choice(self.common_tables))
        if self.scans_left > 0 and self.chance(0.25):
            lateral = left and self.chance(0.5)
            query = self.query(kinds, outer + list(left) if lateral else outer)
            return self.aliased(f"{'lateral ' if lateral else ''}({query})", kinds)
        if self.chance(0.06):
            rows = [f"({', '.join(map(self.literal, kinds))})" for _ in range(self.rng.randint(1, 4))]
            return self.aliased(f"(values {', '.join(rows)})", kinds)
        if self.chance(0.04):
            end = self.expression("int", outer + list(left), 0)
            return self.aliased(f"generate_series(1, {end} % 4) with ordinality", ["int", "int"])
        return self.table()

    def join_using(self):
        self.scans_left -= 2
        (left, left_scope), (right, right_scope) = self.table(), self.table()
        names = self.some(list(COLUMNS), 2)
        kind, alias = self.rng.choice(["inner", "left", "right", "full"]), f"r{next(self.names)}"
        return (f"{left} {kind} join {right} using ({', '.join(names)}) as {alias}",
                left_scope + right_scope + [Column(f"{alias}.{name}", COLUMNS[name]) for name in names])

    def join_tree(self, outer):
        using = self.scans_left > 1 and self.chance(0.08)
        source, scope = self.join_using() if using else self.from_item(outer)
        while self.scans_left > 0 and self.chance(0.4):
            kind = self.rng.choice(["inner", "inner", "left", "left", "left", "right", "full"])
            if self.scans_left > 1 and self.chance(0.2):
                right, added = self.join_tree(outer)
                right = f"({right})" if " join " in right.partition("(")[0] else right
            else:
                right, added = self.from_item(outer, scope if kind in ("inner", "left") else ())
            condition = self.link(scope, added)
            if kind == "full":  # PostgreSQL needs an equality between the sides.
                sides = [self.rng.choice(side).sql + "::text" for side in (scope, added)]
                condition = " = ".join(sides) + (f" and {condition}" if self.chance(0.3) else "")
            source, scope = f"{source} {kind} join {right} on {condition}", scope + added
        return source, scope

    def from_list(self, outer):
        source, scope = self.join_tree(outer)
        if self.scans_left > 0 and len(scope) < 10 and self.chance(0.12):
            right, added = self.from_item(outer, scope)
            return f"{source}, {right}", scope + added
        return source, scope

    # Queries. Each has columns of the types `kinds`, and may read the scope `outer`.

    def select(self, kinds, outer):
        source, scope = self.from_list(outer)
        tail = self.where(scope, outer)
        if self.chance(0.25):
            keys = self.some(scope, 2) if self.chance(0.75) else []
            aggregates = [Column(self.aggregate(kind, scope), kind) for kind in kinds]
            tail += " group by " + (", ".join(key.sql for key in keys) or "()")
            scope = keys + aggregates
        plain = is_plain(scope)
        budget, self.scans_left = self.scans_left, self.scans_left if plain else 0
        if not plain and self.chance(0.3):
            tail += " having " + self.expression("bool", scope + outer, 1)
        windows = self.chance(0.2)
        targets = [self.window_call(kind, scope, number == 0 and self.chance(0.6))
                   if windows and self.chance(0.6) else self.expression(kind, scope + outer, 2)
                   for number, kind in enumerate(kinds)]
        self.scans_left = self.scans_left if plain else budget
        listed = ", ".join(f"{target} c{number}" for number, target in enumerate(targets))
        if self.chance(0.05):
            return f"(select distinct on (c0) {listed} from {source}{tail}{self.order_by_all(kinds, False)})"
        return f"select {'distinct ' if self.chance(0.12) else ''}{listed} from {source}{tail}"

    def order_by_all(self, kinds, shuffled=True):
        positions = range(1, len(kinds) + 1)
        positions = self.rng.sample(positions, len(kinds)) if shuffled else positions
        return " order by " + ", ".join(f"{position} {self.direction()}" for position in positions)

    def query(self, kinds, outer):
        query = self.select(kinds, outer)
        while self.scans_left > 0 and self.chance(0.12):
            operator = self.rng.choice(["union", "intersect", "except"]) + self.rng.choice(["", " all"])
            query += f" {operator} {self.select(kinds, outer)}"
        if "distinct on" in query or not self.chance(0.15):
            return query
        count = self.rng.randint(0, 5)
        if self.chance(0.2):
            return f"({query} order by 1 {self.direction()} fetch first {count} rows with ties)"
        return f"({query}{self.order_by_all(kinds)} limit {count} offset {self.rng.choice([0, 0, 1, 2])})"

    def with_clause(self):
        name, kinds = f"w{next(self.names)}", self.some_types(3)
        if self.chance(0.7):
            hint = self.rng.choice(["", "materialized", "not materialized"])
            clause = f"with {name} as {hint} ({self.query(kinds, [])}) "
        else:
            kinds = ["int", "int"]
            first, second = self.rng.choices(TABLES, k=2)
            clause = (f"with recursive {name}(node, depth) as (select id, 0 from {first} where id < 2 union "
                      f"{self.rng.choice(['', 'all'])} select a, depth + 1 "
                      f"from {name} join {second} on id = node where depth < 3) ")
        self.common_tables.append((name, kinds))
        return clause

    def write(self, table):
        """No change depends on which row of a join is met first."""
        target, scope = self.table(table)
        changed = self.some(list(COLUMNS)[1:], 3)
        if self.chance(0.3):
            kinds = [COLUMNS[name] for name in changed]
            return (f"insert into {table} (id, {', '.join(changed)}) "
                    "select 100 + row_number() over (order by q), * "
                    f"from ({self.query(kinds, [])}) q returning *")
        values = ", ".join(f"{name} = {self.expression(COLUMNS[name], scope, 2)}" for name in changed)
        head, word = self.rng.choice([(f"update {target} set {values}", "from"),
                                      (f"delete from {target}", "using")])
        if self.chance(0.4):
            source, joined = self.from_item([])
            return f"{head} {word} {source} where {self.link(scope, joined)} returning {target.split()[1]}.*"
        return f"{head}{self.where(scope, [])} returning *"

    def next_case(self, check):
        self.names, self.common_tables, self.scans_left = itertools.count(), [], self.rng.randint(1, 5)
        if self.chance(0.1):
            table = self.rng.choice(TABLES)
            write = self.write(table)
            after = f"select * from {table} where {self.rng.choice(['true', 'a > 0', 'b > 0'])}"
            check(Case(after, False, write) if self.chance(0.5) else Case(write, False, "select"))
            return
        kinds = self.some_types(4)
        if self.chance(0.06):
            draw = self.rng.choice(DRAWS).format(self.query(kinds, []))
            check(Case(self.rng.choice(DRAW_CHECKS).format(draw)))
            return
        prefix = self.with_clause() if self.chance(0.15) else ""
        query = self.query(kinds, [])
        if self.chance(0.08):
            check(Case("select * from stored", False, f"create view stored as {prefix}{query}"))
        elif self.chance(0.3):
            bare = query.startswith("select")
            check(Case(prefix + (query if bare else f"select * from ({query}) q") + self.order_by_all(kinds)))
        else:
            check(Case(prefix + query, False))
